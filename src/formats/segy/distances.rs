//! The distance along the line, from coordinates in metres or feet.

use super::Traces;
use super::coordinates::{Field, Point};
use crate::formats::stated::{Origin, Stated};
use crate::model::limits::GRID_OFFSET;

/// No radar takes its traces farther apart.
const MAX_STEP_M: f64 = 20.0;
/// A stated path has a knot about this often.
const KNOT_M: f64 = 0.5;

pub struct Distances {
    field: Field,
    unit_m: f64,
    /// The scalar multiplies by the standard, but would put the traces far apart, so it is taken to divide.
    pub is_scalar_inverted: bool,
    form: Form,
    last: Option<Point>,
    rolled_m: f64,
}

enum Form {
    Even {
        spacing_m: f64,
    },
    EachTrace,
    /// A coordinate is repeated until the next fix. These are the traces at which it changes, with their distances.
    Held(Vec<(u64, f64)>),
}

impl Distances {
    /// `None` if the coordinates give no distance. `headers` are the first of the line.
    pub fn survey(
        traces: &mut Traces,
        headers: &[Vec<u8>],
        field: Field,
        scale: f64,
        length_unit_m: f64,
    ) -> anyhow::Result<Option<Self>> {
        let mut points = field.points(headers);
        let changes = points.windows(2).filter(|pair| pair[0] != pair[1]).count();
        // A writer leaves 0, 0 where it has no coordinate. In a local grid that is a place like any other.
        let largest = points.as_flattened().iter().fold(0.0, |largest, value| value.abs().max(largest));
        let count = points.len();
        let is_missing = |pair: &[Point]| {
            pair.contains(&[0.0; 2]) && apart(pair[0], pair[1]) > 0.9 * largest && changes > 2
        };
        if points.windows(2).any(is_missing) {
            points.retain(|point| *point != [0.0; 2]);
        }
        // Over several traces at once, so that rounded coordinates do not lengthen the path.
        let stride = points.len().saturating_sub(1).clamp(1, 16);
        let chords: Vec<_> =
            points.windows(stride + 1).step_by(stride).map(|run| apart(run[0], run[stride])).collect();
        let step = chords.iter().sum::<f64>() / (chords.len().max(1) * stride) as f64;
        let is_scalar_inverted = scale > 1.0 && step * scale * length_unit_m > MAX_STEP_M;
        let unit_m = length_unit_m * if is_scalar_inverted { 1.0 / scale } else { scale };
        if !(step > 0.0 && step * unit_m <= MAX_STEP_M) {
            return Ok(None);
        }
        let rounding = 1.5 * if field.floats { largest * f64::from(f32::EPSILON) } else { 1.0 };
        let is_even = |pair: &[Point]| (apart(pair[0], pair[1]) - step).abs() <= (0.1 * step).max(rounding);
        let mut own =
            Self { field, unit_m, is_scalar_inverted, form: Form::EachTrace, last: None, rolled_m: 0.0 };
        let runs: Vec<_> = points.chunk_by(|one, other| one == other).collect();
        if points.len() == count && points.windows(2).all(is_even) {
            own.form = Form::Even { spacing_m: step * unit_m };
        } else if 2 * runs.iter().filter(|run| run.len() > 1).count() > runs.len() {
            let mut changes = Vec::new();
            for trace in 0..traces.count() / traces.layout.channels as u64 {
                let before = own.last;
                let rolled_m = own.roll(&traces.header(trace * traces.layout.channels as u64)?);
                changes.extend((own.last != before).then_some((trace, rolled_m)));
            }
            own.form = Form::Held(changes);
        }
        Ok(Some(Self { last: None, rolled_m: 0.0, ..own }))
    }

    pub fn spacing_m(&self) -> Option<f64> {
        if let Form::Even { spacing_m } = self.form { Some(spacing_m) } else { None }
    }

    /// The odometer at the next trace, where the traces are not evenly spaced.
    pub fn read(&mut self, trace: u64, header: &[u8]) -> Option<f64> {
        match &self.form {
            Form::Even { .. } => None,
            Form::EachTrace => Some(self.roll(header)),
            Form::Held(changes) => {
                // Past the last change, the cart is taken to keep its speed for as long as a fix was held.
                let next = changes.partition_point(|change| change.0 <= trace).max(1);
                let next = next.min(changes.len().checked_sub(1)?);
                let ((from, from_m), (to, to_m)) = (changes[next.checked_sub(1)?], changes[next]);
                let share = (trace as f64 - from as f64) / (to - from) as f64;
                Some(from_m + share.min(2.0) * (to_m - from_m))
            }
        }
    }

    fn roll(&mut self, header: &[u8]) -> f64 {
        let here = self.field.point(header);
        let step_m = self.last.map_or(0.0, |last| apart(last, here)) * self.unit_m;
        // A jump is a missing coordinate, not a move.
        if step_m <= MAX_STEP_M {
            self.rolled_m += step_m;
        }
        if step_m <= MAX_STEP_M || (here != [0.0; 2] && step_m.is_finite()) {
            self.last = Some(here);
        }
        self.rolled_m
    }

    /// Where the coordinates put the line.
    pub fn place(mut self, traces: &mut Traces) -> Option<Stated> {
        let channels = traces.layout.channels as u64;
        let (mut knots, mut along_m, mut latest): (Vec<(f64, Point)>, _, _) = (Vec::new(), 0.0, None);
        let mut start_m = None;
        for trace in 0..traces.count() / channels {
            let header = traces.header(trace * channels).ok()?;
            along_m = self.read(trace, &header).or(self.spacing_m().map(|step_m| step_m * trace as f64))?;
            along_m -= *start_m.get_or_insert(along_m);
            let here = self.field.point(&header).map(|length| length * self.unit_m);
            let last = latest.map(|(_, last)| last);
            if last == Some(here) || !here.iter().all(|&at_m| GRID_OFFSET.allows(at_m)) {
                continue;
            }
            if last.is_some_and(|last| apart(last, here) > MAX_STEP_M) {
                if here == [0.0; 2] {
                    continue;
                }
                knots.retain(|knot| knot.1 != [0.0; 2]);
            }
            latest = Some((along_m, here));
            knots.extend(latest.filter(|_| knots.last().is_none_or(|last| along_m - last.0 >= KNOT_M)));
        }
        knots.pop_if(|last| last.0 > 0.0 && latest.is_some_and(|end| end.0 - last.0 < KNOT_M / 2.0));
        let knots = knots.into_iter().chain(latest).map(|(at_m, point)| (at_m / along_m, point));
        Stated::path(knots.collect(), Origin::Traces).filter(|_| along_m > 0.0)
    }
}

fn apart(one: Point, other: Point) -> f64 {
    (one[0] - other[0]).hypot(one[1] - other[1])
}
