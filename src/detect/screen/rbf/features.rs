//! Third-order cumulants of a window's Radon projections (Harkat 3.5.1 and 5.2.2.3).
//!
//! They are odd in the signal. The window is cut with its apex turned positive, so polarity never reaches them.

use multiversion::multiversion;

pub const SIDE: usize = 41;
/// Column by column, time fastest.
pub type Patch = [f32; SIDE * SIDE];

const ANGLES: usize = 18;
pub const LAGS: usize = 11;
pub const CUMULANTS: usize = ANGLES * LAGS;

const LANES: usize = 8;
/// Holds a projection at any angle, with room for the lags on both sides.
const BINS: usize = 96;
const FIRST_BIN: usize = (BINS - SIDE) / 2;

/// The whole pool: the cumulants, then the caller's features.
pub fn names(extra_names: &[&str]) -> Vec<String> {
    let cumulant =
        |at: usize| format!("angle {} lag {}", degrees(at / LAGS), (at % LAGS) as i32 - LAGS as i32 / 2);
    (0..CUMULANTS).map(cumulant).chain(extra_names.iter().map(|&name| name.to_owned())).collect()
}

/// The slope of the lines that are summed: 180 is flat, and 90 is straight down a trace.
fn degrees(angle: usize) -> usize {
    10 * (angle + 1)
}

pub fn finite(value: f32) -> f32 {
    if value.is_finite() { value } else { 0.0 }
}

/// A projection by shearing: whole columns, or whole rows at steep angles, are shifted and added.
#[derive(Clone)]
struct Shear {
    by_rows: bool,
    starts: [u8; SIDE],
}

#[derive(Clone)]
pub struct Projector {
    shears: [Shear; ANGLES],
    transposed: Box<Patch>,
}

impl Default for Projector {
    fn default() -> Self {
        let shear = |angle| {
            let (sine, cosine) = (degrees(angle) as f64).to_radians().sin_cos();
            let by_rows = sine.abs() > cosine.abs();
            let slope = if by_rows { cosine / sine } else { sine / cosine };
            let start =
                |line: usize| (FIRST_BIN as f64 - slope * (line as f64 - (SIDE / 2) as f64)).round() as u8;
            Shear { by_rows, starts: std::array::from_fn(start) }
        };
        Self { shears: std::array::from_fn(shear), transposed: Box::new([0.0; SIDE * SIDE]) }
    }
}

impl Projector {
    pub fn view<'a>(&'a mut self, patch: &'a Patch) -> Projections<'a> {
        let (mean, deviation) = moments(patch);
        let scale = finite(1.0 / (deviation * (SIDE as f32).sqrt()));
        Projections {
            projector: self,
            patch,
            mean,
            scale,
            has_transposed: false,
            angle: None,
            bins: [0.0; BINS],
        }
    }

    /// The whole pool, in the order of [`names`].
    pub fn all(&mut self, patch: &Patch, extras: &[f32]) -> Vec<f32> {
        let mut view = self.view(patch);
        let cumulants = (0..CUMULANTS).map(|at| view.cumulant(at / LAGS, at % LAGS));
        cumulants.chain(extras.iter().copied().map(finite)).collect()
    }
}

/// One window, with its latest projection.
pub struct Projections<'a> {
    projector: &'a mut Projector,
    patch: &'a Patch,
    mean: f32,
    /// Gives a projection of white noise unit variance, whatever the amplitude.
    scale: f32,
    has_transposed: bool,
    angle: Option<usize>,
    bins: [f32; BINS],
}

impl Projections<'_> {
    /// The signed root of E[p(t)² p(t + lag)]. The root shortens the long tails of a cubed signal.
    pub fn cumulant(&mut self, angle: usize, lag: usize) -> f32 {
        if self.angle.replace(angle) != Some(angle) {
            let Projector { shears, transposed } = &mut *self.projector;
            let shear = &shears[angle];
            if shear.by_rows && !std::mem::replace(&mut self.has_transposed, true) {
                for (column, values) in self.patch.chunks_exact(SIDE).enumerate() {
                    transposed
                        .chunks_exact_mut(SIDE)
                        .zip(values)
                        .for_each(|(row, &value)| row[column] = value);
                }
            }
            let lines = if shear.by_rows { transposed } else { self.patch };
            self.bins = project(lines, &shear.starts, self.mean, self.scale);
        }
        let cumulant = third_moment(&self.bins, lag) / SIDE as f32;
        finite(cumulant.abs().sqrt().copysign(cumulant))
    }
}

/// The mean and the standard deviation.
#[multiversion(targets("x86_64+avx2"))]
fn moments(patch: &Patch) -> (f32, f32) {
    let (mut sums, mut squares) = ([0.0; 2 * LANES], [0.0; 2 * LANES]);
    let (blocks, rest) = patch.as_chunks::<{ 2 * LANES }>();
    for block in blocks {
        for lane in 0..2 * LANES {
            sums[lane] += block[lane];
            squares[lane] += block[lane] * block[lane];
        }
    }
    let count = (SIDE * SIDE) as f32;
    let mean = sums.iter().chain(rest).sum::<f32>() / count;
    let square = (squares.iter().sum::<f32>() + rest.iter().map(|value| value * value).sum::<f32>()) / count;
    (mean, (square - mean * mean).sqrt())
}

#[multiversion(targets("x86_64+avx2"))]
fn project(lines: &Patch, starts: &[u8; SIDE], mean: f32, scale: f32) -> [f32; BINS] {
    // Neighbouring lines go to different sums: an overlapping load straight after a store would stall.
    let mut sums = [[0.0; BINS]; 4];
    for (number, (line, &start)) in lines.as_chunks::<SIDE>().0.iter().zip(starts).enumerate() {
        for (sum, value) in sums[number % 4][usize::from(start)..][..SIDE].iter_mut().zip(line) {
            *sum += value - mean;
        }
    }
    std::array::from_fn(|bin| (sums[0][bin] + sums[1][bin] + sums[2][bin] + sums[3][bin]) * scale)
}

#[multiversion(targets("x86_64+avx2"))]
fn third_moment(bins: &[f32; BINS], lag: usize) -> f32 {
    let (middle, lagged) = (&bins[LANES..BINS - LANES], &bins[LANES + lag - LAGS / 2..]);
    let mut sums = [0.0; LANES];
    for (now, later) in middle.as_chunks::<LANES>().0.iter().zip(lagged.as_chunks::<LANES>().0) {
        for lane in 0..LANES {
            sums[lane] += now[lane] * now[lane] * later[lane];
        }
    }
    sums.iter().sum()
}

#[cfg(test)]
mod tests {
    use super::*;

    fn streak(angle: usize) -> Patch {
        let (sine, cosine) = (degrees(angle) as f32).to_radians().sin_cos();
        std::array::from_fn(|at| {
            let (column, row) = ((at / SIDE) as f32 - 20.0, (at % SIDE) as f32 - 20.0);
            (-(row * cosine - column * sine).powi(2) / 2.0).exp()
        })
    }

    #[test]
    fn a_streak_is_strongest_at_its_own_angle() {
        for angle in 0..ANGLES {
            let features = Projector::default().all(&streak(angle), &[]);
            let strongest = (0..CUMULANTS).max_by(|&a, &b| features[a].total_cmp(&features[b]));
            assert_eq!(strongest, Some(angle * LAGS + LAGS / 2));
        }
    }

    #[test]
    fn gain_and_offset_change_nothing() {
        let mut projector = Projector::default();
        let plain = projector.all(&streak(2), &[]);
        let changed = projector.all(&streak(2).map(|value| 40.0 * value + 3.0), &[]);
        assert!(plain.iter().zip(changed).all(|(plain, changed)| (plain - changed).abs() < 0.01));
    }

    #[test]
    fn silence_and_nan_give_zeros() {
        for fill in [0.0, f32::NAN] {
            let features = Projector::default().all(&[fill; SIDE * SIDE], &[f32::INFINITY]);
            assert!(features.iter().all(|&feature| feature == 0.0));
        }
    }
}
