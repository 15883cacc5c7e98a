//! Survey lines with known targets, made from a short scene.

mod built_in;
mod fast;
mod fdtd;
mod ground;
mod instrument;
mod limits;
mod line;
pub mod scene;
mod span;
pub mod truth;
mod world;

use anyhow::Result;
use indicatif::ProgressBar;

pub use built_in::{built_in, built_in_names};

pub use line::Line;
pub use scene::Scene;
pub use span::Span;

/// The same scene and seed always give the same line. An error is always the scene's fault.
pub fn simulate(scene: &Scene) -> Result<Line> {
    simulate_showing(scene, &ProgressBar::hidden())
}

/// `progress` counts the FDTD engine's traces; the fast engine needs none.
pub fn simulate_showing(scene: &Scene, progress: &ProgressBar) -> Result<Line> {
    limits::check(scene)?;
    let world = world::World::draw(scene);
    let full_wave =
        (scene.engine == scene::Method::Fdtd).then(|| fdtd::Engine::new(&world, scene.cell_m)).transpose()?;
    progress.set_length((world.traces * world.channels.len()) as u64);
    let instrument = instrument::Instrument::draw(scene, &world);
    // Only the fast engine can give an echo apart from its clutter, so it rates the targets for both.
    let fast = fast::Engine::new(&world);
    let truth = truth::Truth::of(scene, &world, &fast, &instrument);
    let record = |(number, channel): (usize, &world::Channel)| {
        let perfect = match &full_wave {
            Some(engine) => engine.traces(channel.polarisation, progress),
            None => fast.traces(channel),
        };
        instrument.record(number, &perfect)
    };
    let channels = world.channels.iter().enumerate().map(record).collect();
    progress.finish_and_clear();
    Ok(Line::new(scene, &world, channels, truth))
}
