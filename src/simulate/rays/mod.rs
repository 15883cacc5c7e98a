//! The ray engine, and the untidy ground that any engine can be given.
//!
//! It draws each echo as a pulse along its travel time. Strength, phase and beam are drawn from the seed and not
//! derived, so its lines vary more than a two-dimensional solver's can, as real ones do.

mod canvas;
mod clutter;
mod decoys;
mod medium;
mod objects;
mod surface;

use rand::RngExt;
use rand_distr::{Distribution, Poisson};

use self::canvas::{Canvas, any_phase, wander};
use self::decoys::Decoy;
pub use self::decoys::LOUD_RINGING_DB;
use self::medium::Medium;
use self::objects::Scatterer;
use super::scene::Scene;
use super::span::{Span, Stream, log_uniform};
use super::world::World;

/// The clutter's level that decoys are scaled by where the scene gives none: -45 dB.
const QUIET_GROUND: f64 = 0.0056;

pub struct Engine {
    /// The direct wave and the echoes through the air.
    pub empty: Vec<f32>,
    pub echoes: Vec<f32>,
    /// Of each object's first echo.
    pub amplitudes: Vec<f32>,
}

impl Engine {
    pub fn new(scene: &Scene, world: &World) -> Self {
        let (medium, random) = (Medium::draw(scene, world), &mut Stream::Rays(1).open(scene.seed));
        let mut canvas = Canvas::new(world);
        let scatterers: Vec<_> = world.objects.iter().map(|object| Scatterer::new(object, &medium)).collect();
        let (unevenness, bars_phase) = (scene.ground.patchiness.draw(random), any_phase(random));
        for (scatterer, object) in scatterers.iter().zip(&world.objects) {
            // The bars of one row are alike, so their echoes share a phase and their later echoes.
            let (phase, unevenness) = if object.pitch_m.is_some() {
                (bars_phase, 0.4 * unevenness)
            } else {
                (any_phase(random), unevenness)
            };
            let stream = Stream::Rays(if object.pitch_m.is_some() && random.random_bool(0.7) {
                3
            } else {
                random.random()
            });
            scatterer.draw(&mut canvas, &medium, unevenness, phase, &mut stream.open(scene.seed));
            let (is_lone, share) =
                (object.pitch_m.is_none() && !object.kind.is_flat(), scene.untidy.compound_share);
            if is_lone && share > 0.0 && random.random_bool(share) {
                for _ in 0..random.random_range(1..=3) {
                    scatterer.part(random).draw(&mut canvas, &medium, unevenness, any_phase(random), random);
                }
            }
        }
        let share = any_phase(random) * random.random_range(0.0..0.5);
        for pair in scatterers.windows(2) {
            pair[0].draw_interbed(&pair[1], &mut canvas, &medium, share);
        }
        Self {
            empty: empty(scene, world, &medium),
            echoes: canvas.values,
            amplitudes: scatterers.iter().map(|scatterer| scatterer.amplitude(&medium) as f32).collect(),
        }
    }
}

/// What each object's limbs keep of its apex's amplitude, where they have plainly begun to fall.
pub fn limb_shares(scene: &Scene, world: &World) -> Vec<f64> {
    let medium = Medium::draw(scene, world);
    world.objects.iter().map(|object| Scatterer::new(object, &medium).limb_share(&medium)).collect()
}

fn empty(scene: &Scene, world: &World, medium: &Medium) -> Vec<f32> {
    let (mut canvas, random) = (Canvas::new(world), &mut Stream::Rays(2).open(scene.seed));
    let through_air = any_phase(random);
    canvas.draw_all(&medium.direct, |_| (medium.direct_time, through_air));
    // After the wave through the air comes the surface's echo, or the wave through the ground.
    let (time, size) = match medium.is_raised {
        true => (medium.surface_time(), log_uniform(random, 0.3, 1.4)),
        false => (
            (medium.separation * random.random_range(1.0..medium.index.max(1.1))).max(medium.direct_time),
            random.random_range(0.0..0.9),
        ),
    };
    let (amplitude, bumps) = (any_phase(random) * size, wander(random, 1.5));
    let roughness = 2.0 * scene.ground.roughness_m.draw(random) / medium.wavelength_m;
    canvas.draw_all(medium.pulse(0.0, 0.0), |x| (time + roughness * bumps(x), amplitude));
    for echo in &world.air_echoes {
        let (centre, distance) =
            (echo.position_m / medium.wavelength_m, echo.distance_m / medium.wavelength_m);
        let amplitude = any_phase(random) * echo.amplitude;
        canvas.draw_all(&medium.direct, |x| {
            let range = (x - centre).hypot(distance);
            (2.0 * range, amplitude * (distance.max(1.0) / range).min(1.0))
        });
    }
    canvas.values
}

/// The echoes of the scene's `[untidy]` table, for every trace. `None` if it asks for none.
pub fn untidy(scene: &Scene, world: &World) -> Option<Vec<f32>> {
    let (table, random) = (&scene.untidy, &mut Stream::Rays(4).open(scene.seed));
    let decoys: [(f64, Decoy); 5] = [
        (table.broken_layers, decoys::broken_layer),
        (table.trench_walls, decoys::trench_wall),
        (table.knocks, decoys::knock),
        (table.ripples, decoys::ripple),
        (table.surface_litter, surface::litter),
    ];
    let levels =
        [table.clutter_db, table.coupling_db, table.ringing_bands_db, table.topsoil_db, table.ground_wave_db];
    if levels.iter().all(Option::is_none) && decoys.iter().all(|(count, _)| *count == 0.0) {
        return None;
    }
    let (medium, mut canvas) = (Medium::draw(scene, world), Canvas::new(world));
    let levels =
        levels.map(|level_db| level_db.map(|level_db: Span| 10f64.powf(level_db.draw(random) / 20.0)));
    let parts =
        [clutter::draw, decoys::coupling, decoys::ringing_bands, surface::topsoil, surface::ground_wave];
    for (level, draw) in levels.into_iter().zip(parts) {
        if let Some(level) = level {
            draw(&mut canvas, &medium, level, random);
        }
    }
    for (mean, draw) in decoys {
        for _ in 0..Poisson::new(mean).map_or(0, |count| count.sample(random) as usize) {
            draw(&mut canvas, &medium, levels[0].unwrap_or(QUIET_GROUND), random);
        }
    }
    Some(canvas.values)
}
