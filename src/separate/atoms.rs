//! From coefficients to a list of hyperbolas.
//!
//! One echo takes several neighbouring coefficients, of shapes too far apart to give a permittivity. So each
//! cluster only starts a search for the ray hyperbola along which the echo stacks best.

use std::f64::consts::TAU;
use std::io::Write;

use rustfft::num_complex::Complex32;

use super::admm::Coding;
use super::plane::Grid;
use super::section::Scale;
use crate::detect::column::{compressed, magnitude};
use crate::physics::ray::Rays;

/// A cluster's summed coefficients, in units of the sparsity threshold.
const LEAST_ACTIVITY: f32 = 5.0;
/// Hyperbolas nearer than both of these, in air wavelengths and in periods, are one.
const APART: (f64, f64) = (0.15, 0.75);
/// Periods of delay to which a limb is followed in ground of `USUAL_PERMITTIVITY`, and the coherence that it
/// must then have. The shorter tries are for limbs that a neighbour cuts off.
const TRIES: [(f64, f64); 3] = [(2.0, 0.85), (1.0, 0.92), (0.45, 0.96)];
const LEAST_LIMB_COLUMNS: usize = 4;
const USUAL_PERMITTIVITY: f64 = 7.0;
const PERMITTIVITIES: (f64, f64) = (1.5, 60.0);

#[derive(Clone, Copy, Debug)]
pub struct Atom {
    pub position_m: f64,
    pub depth_m: f64,
    pub permittivity: f64,
    /// Of the apex, from time zero.
    pub time_ns: f64,
    /// The apex in the input as stored.
    pub trace: f64,
    pub sample: f64,
    /// The mean echo along the curve, in the input's units.
    pub amplitude: f64,
    /// 0 to 1: how well the weaker limb keeps its phase.
    pub coherence: f64,
}

#[derive(Clone, Copy)]
struct Curve {
    column: f64,
    time_ns: f64,
    permittivity: f64,
}

struct Picture<'a> {
    echoes: &'a [Complex32],
    grid: &'a Grid,
    scale: &'a Scale,
}

/// The hyperbolas of a block that starts at `first_trace`, and whose values were divided by `unit`.
pub fn list(coding: &Coding, grid: &Grid, scale: &Scale, first_trace: usize, unit: f32) -> Vec<Atom> {
    let picture = Picture { echoes: &coding.echoes, grid, scale };
    let to_atom = |(column, row): (usize, usize), (moveout, least_coherence): (f64, f64)| {
        let time_ns = row as f64 * picture.row_ns() - scale.time_zero_ns;
        let (curve, aperture) = picture.fit(column as f64, time_ns, moveout)?;
        let limbs = [-1, 1].map(|side| picture.along(curve, aperture, side).collect::<Vec<_>>());
        let coherence = limbs.iter().map(|limb| coherence(limb)).fold(1.0, f64::min);
        let sum: Complex32 = limbs.iter().flatten().sum();
        let trace = first_trace as f64 + ((curve.column + 0.5) * scale.stack() as f64 - 0.5).max(0.0);
        let permittivity = scale.permittivity.unwrap_or(curve.permittivity);
        let depth_m = picture.rays(permittivity).depth_m(curve.time_ns);
        (coherence >= least_coherence && depth_m > 0.0).then(|| Atom {
            position_m: trace * scale.spacing_m,
            depth_m,
            permittivity,
            time_ns: curve.time_ns,
            trace,
            sample: (curve.time_ns + scale.time_zero_ns) / scale.sample_interval_ns,
            amplitude: f64::from(magnitude(sum) / (limbs[0].len() + limbs[1].len()) as f32 * unit),
            coherence,
        })
    };
    let first_fit = |cluster| TRIES.into_iter().find_map(|attempt| to_atom(cluster, attempt));
    clusters(&coding.activity, grid).into_iter().filter_map(first_fit).collect()
}

/// Strongest first, less any that repeats a stronger one.
pub fn distinct(mut atoms: Vec<Atom>, scale: &Scale) -> Vec<Atom> {
    atoms.sort_by(|a, b| b.amplitude.total_cmp(&a.amplitude));
    let mut kept: Vec<Atom> = Vec::new();
    for atom in atoms {
        let is_near = |other: &Atom| {
            (atom.position_m - other.position_m).abs() < APART.0 * scale.air_wavelength_m()
                && (atom.time_ns - other.time_ns).abs() < APART.1 * scale.period_ns
        };
        if !kept.iter().any(is_near) {
            kept.push(atom);
        }
    }
    kept
}

pub fn write_csv(out: &mut impl Write, atoms: &[Atom]) -> std::io::Result<()> {
    writeln!(out, "position_m,depth_m,permittivity,time_ns,trace,sample,amplitude,coherence")?;
    for Atom { position_m, depth_m, permittivity, time_ns, trace, sample, amplitude, coherence } in atoms {
        write!(out, "{position_m:.3},{depth_m:.3},{permittivity:.2},{time_ns:.3},")?;
        writeln!(out, "{trace:.1},{sample:.1},{amplitude:.3e},{coherence:.2}")?;
    }
    Ok(())
}

/// The column and row of each peak of the activity, summed over about a pulse's length and width.
fn clusters(activity: &[f32], grid: &Grid) -> Vec<(usize, usize)> {
    let reach = (APART.0 as f32 / 2.0 / grid.step).ceil() as usize;
    let around = |cell: usize| {
        let (column, row) = (cell / grid.padded_rows, cell % grid.padded_rows);
        let columns = column.saturating_sub(reach)..(column + reach + 1).min(grid.columns);
        columns
            .flat_map(move |at| (row.saturating_sub(1)..=row + 1).map(move |row| at * grid.padded_rows + row))
    };
    let is_peak = |&cell: &usize| {
        activity[cell] > 0.0
            && around(cell).all(|other| activity[other] <= activity[cell])
            && around(cell).map(|other| activity[other]).sum::<f32>() > LEAST_ACTIVITY
    };
    grid.inside().filter(is_peak).map(|cell| (cell / grid.padded_rows, cell % grid.padded_rows)).collect()
}

fn coherence(limb: &[Complex32]) -> f64 {
    if limb.len() < LEAST_LIMB_COLUMNS {
        return 0.0;
    }
    let sizes: f32 = limb.iter().map(|&value| magnitude(compressed(value))).sum();
    f64::from(magnitude(limb.iter().copied().map(compressed).sum()) / (sizes + 1e-12))
}

impl Picture<'_> {
    fn row_ns(&self) -> f64 {
        self.scale.period_ns / f64::from(self.grid.rows_per_period)
    }

    fn column_m(&self) -> f64 {
        self.scale.spacing_m * self.scale.stack() as f64
    }

    fn rays(&self, permittivity: f64) -> Rays {
        Rays { separation_m: self.scale.separation_m, height_m: self.scale.height_m, permittivity }
    }

    /// The best curve near this apex, by one parameter at a time, and the columns on each side that it used.
    /// `None` for something flatter or sharper than any ground gives.
    fn fit(&self, column: f64, time_ns: f64, moveout: f64) -> Option<(Curve, usize)> {
        let usual = self.rays(USUAL_PERMITTIVITY);
        let depth_m = usual.depth_m(time_ns);
        let moveout_ns = |at: usize| usual.two_way_ns(at as f64 * self.column_m(), depth_m) - time_ns;
        let aperture = (LEAST_LIMB_COLUMNS..self.grid.columns).find(|&at| moveout_ns(at) > moveout * self.scale.period_ns)?;
        let merit = |curve: Curve| {
            let echoes = [-1, 1].into_iter().flat_map(|side| self.along(curve, aperture, side));
            magnitude(echoes.map(compressed).sum())
        };
        let best = |curve: Curve, steps: i32, moved: &dyn Fn(Curve, f64) -> Curve| {
            let trials =
                (-steps..=steps).map(|step| moved(curve, step.into())).map(|trial| (merit(trial), trial));
            trials.max_by(|a, b| a.0.total_cmp(&b.0)).map_or(curve, |(_, best)| best)
        };
        let mut curve = Curve { column, time_ns, permittivity: 10.0 };
        for (steps, factor, columns) in [(20, 1.11_f64, aperture as f64 / 20.0), (8, 1.06, 0.4), (6, 1.015, 0.15)] {
            curve =
                best(curve, steps, &|at, by| Curve { permittivity: at.permittivity * factor.powf(by), ..at });
            curve = best(curve, 4, &|at, by| Curve { column: at.column + by * columns, ..at });
            curve = best(curve, 4, &|at, by| Curve {
                time_ns: at.time_ns + by * 0.04 * self.scale.period_ns,
                ..at
            });
            curve.permittivity = curve.permittivity.max(1.0);
        }
        (PERMITTIVITIES.0..PERMITTIVITIES.1).contains(&curve.permittivity).then_some((curve, aperture))
    }

    /// The echo along one limb, outwards, as far as the picture goes.
    fn along(&self, curve: Curve, aperture: usize, side: isize) -> impl Iterator<Item = Complex32> {
        let rays = self.rays(curve.permittivity);
        let depth_m = rays.depth_m(curve.time_ns);
        let shift_ns = self.scale.time_zero_ns + curve.time_ns - rays.two_way_ns(0.0, depth_m);
        let turn = (TAU / f64::from(self.grid.rows_per_period)) as f32;
        let back_a_row = Complex32::cis(-turn);
        (0..=aperture as isize).map_while(move |out| {
            let column = usize::try_from(curve.column.round() as isize + side * out).ok()?;
            let time_ns =
                rays.two_way_ns((column as f64 - curve.column) * self.column_m(), depth_m) + shift_ns;
            let row = (time_ns / self.row_ns()).max(0.0) as f32;
            let values = self.echoes.chunks_exact(self.grid.rows).nth(column)?;
            let &[above, below] = values.get(row as usize..)?.first_chunk()?;
            // Linear in the envelope, with the carrier taken out and put back.
            Some((above + (below * back_a_row - above) * row.fract()) * Complex32::cis(turn * row.fract()))
        })
    }
}
