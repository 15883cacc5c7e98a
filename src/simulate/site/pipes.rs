//! A site's pipes, and a random layout of them.

use std::f64::consts::{FRAC_PI_2, FRAC_PI_4, TAU};

use nalgebra::{Rotation2, Vector2};
use rand::RngExt;
use rand_chacha::ChaCha8Rng;
use serde::{Deserialize, Serialize};

use crate::simulate::scene::Kind;
use crate::simulate::span::Span;

/// A bend is drawn as this many straight pieces.
const BEND_PIECES: usize = 8;

#[derive(Clone, Debug, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Pipe {
    pub kind: Kind,
    /// The x and y of each corner. They may lie outside the grid.
    pub points_m: Vec<[f64; 2]>,
    /// To its top.
    pub depth_m: f64,
    pub radius_m: f64,
    /// For the ray engine. Each crossing is within 3 dB of it.
    pub echo_db: Option<f64>,
    /// For the ray engine: how often it repeats its echo.
    #[serde(default)]
    pub rings: usize,
}

pub fn usual_echo_db() -> Span {
    Span::Between(-20.0, -12.0)
}

/// A straight pipe, two side by side, a bent one and one that ends, each in any direction, so that they cross.
pub fn random([x_m, y_m]: [f64; 2], air_m: f64, echo_db: Span, random: &mut ChaCha8Rng) -> Vec<Pipe> {
    let far_m = x_m.hypot(y_m);
    let mut place = || {
        let point =
            Vector2::new(x_m * random.random_range(0.25..0.75), y_m * random.random_range(0.25..0.75));
        (point, Rotation2::new(random.random_range(0.0..TAU)) * Vector2::x())
    };
    let [straight, pair, bent, ending] = [place(), place(), place(), place()];
    let through = |(point, heading): (Vector2<f64>, Vector2<f64>)| {
        vec![point - heading * far_m, point + heading * far_m]
    };
    let beside = pair.0 + Rotation2::new(FRAC_PI_2) * pair.1 * air_m * random.random_range(1.0..2.0);

    let turn = random.random_range(FRAC_PI_4..FRAC_PI_2) * if random.random() { 1.0 } else { -1.0 };
    // Half the bends are elbows.
    let radius_m = air_m * if random.random() { 0.1 } else { random.random_range(1.0..4.0) };
    let (mut point, mut heading) = bent;
    let mut bend = vec![point - heading * far_m, point];
    for _ in 0..BEND_PIECES {
        heading = Rotation2::new(turn / BEND_PIECES as f64) * heading;
        point += heading * (radius_m * turn.abs() / BEND_PIECES as f64);
        bend.push(point);
    }
    bend.push(point + heading * far_m);

    let ways = [
        through(straight),
        through(pair),
        through((beside, pair.1)),
        bend,
        vec![ending.0 - ending.1 * far_m, ending.0],
    ];
    let millimetres = |length_m: f64| (length_m * 1e3).round() / 1e3;
    let pipe = |way: Vec<Vector2<f64>>| Pipe {
        kind: [Kind::Metal, Kind::PlasticWater, Kind::PlasticEmpty][random.random_range(0..3)],
        points_m: way.iter().map(|point| [point.x, point.y].map(millimetres)).collect(),
        depth_m: millimetres(air_m * random.random_range(0.5..1.6)),
        radius_m: millimetres(air_m * random.random_range(0.03..0.1)),
        echo_db: Some(echo_db.draw(random).round()),
        rings: 0,
    };
    ways.into_iter().map(pipe).collect()
}
