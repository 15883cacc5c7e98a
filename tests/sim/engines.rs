//! The two engines share no physics but the scene: one sums plane waves and the cylinder's exact series,
//! the other steps Maxwell's equations. Each checks the other.

use crate::line::{Line, energy};

const GROUND: &str = "permittivity = 5\nconductivity_s_per_m = 0.005";
const AIR: &str = "permittivity = 1\nconductivity_s_per_m = 0";

/// Two traces: over the target, and 20 cm past it.
fn scene(engine: &str, polarisation: &str, ground: &str, buried: &str) -> String {
    let cell_m = if ground == AIR { 0.01 } else { 0.00625 };
    format!(
        "engine = '{engine}'\nlength_m = 0.2\ncell_m = {cell_m}\n{buried}\n\
         [radar]\nfrequency_mhz = 500\ntrace_spacing_m = 0.2\nsamples = 200\nwindow_ns = 10.5\n\
         separation_m = 0.15\nheight_m = 0.03\npolarisation = '{polarisation}'\n\
         [ground]\ntexture = 0\n{ground}\n[instrument]\nperfect = true\ntime_zero_periods = 1.3"
    )
}

fn misfit(one: &[Vec<f64>], other: &[Vec<f64>]) -> f64 {
    let difference: Vec<f64> = one.concat().iter().zip(other.concat()).map(|(a, b)| a - b).collect();
    (energy(&difference) / energy(&other.concat())).sqrt()
}

/// The relative RMS difference between the engines: in the direct wave, then in the echo of each of `buried`.
fn misfits(polarisation: &str, ground: &str, buried: &[String]) -> Vec<f64> {
    let both =
        |buried: &str| ["fast", "fdtd"].map(|engine| Line::of(&scene(engine, polarisation, ground, buried)));
    let empty = both("");
    let echoes = buried.iter().map(|buried| {
        let [fast, fdtd] = both(buried);
        misfit(&fast.less(&empty[0]), &fdtd.less(&empty[1]))
    });
    let misfits: Vec<f64> =
        std::iter::once(misfit(&empty[0].traces, &empty[1].traces)).chain(echoes).collect();
    println!("{polarisation}, {ground:?}: {misfits:.3?}");
    misfits
}

fn target(kind: &str, radius_m: f64) -> String {
    format!("targets = [{{ kind = '{kind}', position_m = 0, depth_m = 0.25, radius_m = {radius_m} }}]")
}

/// Of the direct wave, a metal cylinder and a dielectric one. Metal is a staircase here, six cells in radius.
#[track_caller]
fn assert_agree(misfits: &[f64]) {
    assert!(misfits[0] < 0.015 && misfits[1] < 0.15 && misfits[2] < 0.05, "{misfits:?}");
}

#[test]
fn in_free_space_fdtd_gives_the_analytic_echo_of_a_cylinder() {
    for polarisation in ["along", "across"] {
        let misfits = misfits(polarisation, AIR, &[target("metal", 0.06), target("stone", 0.06)]);
        assert_agree(&misfits);
    }
}

#[test]
fn over_lossy_ground_fdtd_gives_the_half_space_field() {
    for polarisation in ["along", "across"] {
        let misfits = misfits(polarisation, GROUND, &[target("metal", 0.04), target("plastic-empty", 0.04)]);
        assert_agree(&misfits);
    }
}

#[test]
fn the_fast_engine_is_near_for_water_flat_faces_and_layers() {
    let layer = "layers = [{ depth_m = 0.25, permittivity = 7 }]".to_owned();
    let buried = [target("plastic-water", 0.02), target("mine-metal", 0.12), target("void", 0.12), layer];
    let misfits = misfits("along", GROUND, &buried);
    assert!(misfits.iter().all(|&misfit| misfit < 0.35), "{misfits:?}");
}
