//! Survey lines with known targets, made from a short scene.

mod built_in;
mod fast;
mod ground;
mod instrument;
mod limits;
mod line;
pub mod scene;
mod span;
pub mod truth;
mod world;

use anyhow::Result;

pub use built_in::{built_in, built_in_names};
pub use limits::check;
pub use line::Line;
pub use scene::Scene;
pub use span::Span;

/// The same scene and seed always give the same line.
pub fn simulate(scene: &Scene) -> Result<Line> {
    limits::check(scene)?;
    let world = world::World::draw(scene);
    let instrument = instrument::Instrument::draw(scene, &world);
    let engine = fast::Engine::new(&world);
    let truth = truth::Truth::of(scene, &world, &engine, &instrument);
    let mut channels = Vec::new();
    for (number, channel) in world.channels.iter().enumerate() {
        channels.push(instrument.record(number, &engine.traces(channel)));
    }
    Ok(Line::new(scene, &world, channels, truth))
}
