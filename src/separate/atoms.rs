//! From coefficients to a list of hyperbolas.
//!
//! One echo takes several neighbouring coefficients, of shapes too far apart to give a permittivity. So each
//! cluster starts a fit to the picture, from which the clusters already listed have been taken out.

use std::io::Write;

use rustfft::num_complex::Complex32;

use super::admm::{Coding, Coefficient};
use super::curve::{Curve, Fit, Picture};
use super::plane::Grid;
use super::section::{Scale, Section};
use crate::detect::examine::given::Given;
use crate::detect::shared::column::magnitude;
use crate::model::event::Alert;

/// A cluster's summed coefficients, over the sparsity threshold.
const LEAST_STRENGTH: f32 = 6.0;
/// Hyperbolas nearer than both of these, in air wavelengths and in periods, are one.
const APART: (f64, f64) = (0.15, 0.75);
/// Periods of delay to which a limb is followed, and the coherence that it must then have. The shorter
/// tries are for limbs that fade or that a neighbour cuts off.
const TRIES: [(f64, f32); 3] = [(2.0, 0.85), (1.0, 0.92), (0.45, 0.94)];
/// Each pass uncovers echoes that those of the pass before had hidden.
const PASSES: usize = 4;

#[derive(Clone, Copy, Debug)]
pub struct Atom {
    pub position_m: f64,
    pub depth_m: f64,
    pub permittivity: f64,
    pub depth_sigma_m: f64,
    pub depth_min_m: f64,
    /// Of the apex, from time zero.
    pub time_ns: f64,
    /// The apex in the input as stored.
    pub trace: f64,
    pub sample: f64,
    pub amplitude: f32,
    pub coherence: f32,
}

/// The hyperbolas of a block that starts at `first_trace`.
pub fn list(coding: Coding, grid: &Grid, scale: &Scale, first_trace: usize) -> Vec<Atom> {
    let mut waiting = clusters(coding.coefficients, grid, &coding.lambdas);
    let (mut picture, mut atoms) = (Picture { echoes: coding.echoes, grid, scale }, Vec::new());
    for _ in 0..PASSES {
        waiting.retain(|cluster| {
            let fit = TRIES.into_iter().find_map(|(moveout, least_coherence)| {
                picture
                    .fit(cluster[0].column, cluster[0].row, moveout)
                    .filter(|fit| fit.coherence >= least_coherence)
            });
            let Some(fit) = fit else { return true };
            cluster.iter().for_each(|one| take_out(&mut picture, one, &coding.kernels));
            atoms.push(Atom::new(&fit, scale, first_trace));
            false
        });
    }
    atoms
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

/// Replaces each ray hyperbola's depth, which reads up to a fifth too deep, with the detector's.
pub fn sound(atoms: &mut [Atom], section: &Section) {
    let given = |&Atom { trace, sample, permittivity, .. }: &Atom| Given { trace, sample, permittivity };
    let alerts = section.sound(&atoms.iter().map(given).collect::<Vec<_>>());
    for (atom, alert) in atoms.iter_mut().zip(alerts) {
        if let Some(Alert { depth_m, depth_sigma_m, depth_min_m, permittivity, .. }) = alert {
            *atom = Atom { depth_m, depth_sigma_m, depth_min_m, permittivity, ..*atom };
        }
    }
}

pub fn write_csv(out: &mut impl Write, atoms: &[Atom]) -> std::io::Result<()> {
    writeln!(
        out,
        "position_m,depth_m,permittivity,time_ns,trace,sample,amplitude,coherence,depth_sigma_m,depth_min_m"
    )?;
    for atom in atoms {
        let Atom { position_m, depth_m, permittivity, time_ns, trace, sample, amplitude, coherence, .. } =
            atom;
        write!(out, "{position_m:.3},{depth_m:.3},{permittivity:.2},{time_ns:.3},")?;
        write!(out, "{trace:.1},{sample:.1},{amplitude:.3e},{coherence:.2},")?;
        writeln!(out, "{:.3},{:.3}", atom.depth_sigma_m, atom.depth_min_m)?;
    }
    Ok(())
}

impl Atom {
    fn new(fit: &Fit, scale: &Scale, first_trace: usize) -> Self {
        let Curve { column, time_ns, permittivity } = fit.curve;
        let trace = first_trace as f64 + (column + 0.5) * scale.stack() as f64 - 0.5;
        let depth_m = scale.rays(permittivity).depth_m(time_ns);
        Self {
            position_m: trace * scale.spacing_m,
            // Until `sound` has measured it, nothing is promised of the depth.
            depth_m,
            depth_sigma_m: depth_m,
            depth_min_m: 0.0,
            permittivity,
            time_ns,
            trace,
            sample: (time_ns + scale.time_zero_ns) / scale.sample_interval_ns,
            amplitude: fit.amplitude,
            coherence: fit.coherence,
        }
    }
}

/// Each cluster is led by its largest coefficient, and the strongest clusters come first.
fn clusters(mut coefficients: Vec<Coefficient>, grid: &Grid, lambdas: &[f32]) -> Vec<Vec<Coefficient>> {
    coefficients.sort_by(|a, b| b.value.norm_sqr().total_cmp(&a.value.norm_sqr()));
    let reach = (APART.0 as f32 / grid.step).round() as usize;
    let mut clusters: Vec<Vec<Coefficient>> = Vec::new();
    for one in coefficients {
        let is_near =
            |lead: &Coefficient| lead.column.abs_diff(one.column) <= reach && lead.row.abs_diff(one.row) <= 2;
        match clusters.iter_mut().find(|cluster| is_near(&cluster[0])) {
            Some(cluster) => cluster.push(one),
            None => clusters.push(vec![one]),
        }
    }
    let strength = |cluster: &[Coefficient]| cluster.iter().map(|one| magnitude(one.value)).sum::<f32>();
    clusters.retain(|cluster| strength(cluster) > LEAST_STRENGTH * lambdas[cluster[0].row]);
    clusters.sort_by(|a, b| strength(b).total_cmp(&strength(a)));
    clusters
}

fn take_out(picture: &mut Picture, one: &Coefficient, kernels: &[Vec<Complex32>]) {
    let Grid { rows, padded_rows, padded_columns, .. } = *picture.grid;
    for (column, echoes) in picture.echoes.chunks_exact_mut(rows).enumerate() {
        let from_apex = (column + padded_columns - one.column) % padded_columns;
        let (below, above) =
            kernels[one.shape][from_apex * padded_rows..][..padded_rows].split_at(padded_rows - one.row);
        echoes.iter_mut().zip(above.iter().chain(below)).for_each(|(echo, atom)| *echo -= one.value * atom);
    }
}
