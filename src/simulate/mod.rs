//! Survey lines with known targets, made from a short scene.

mod built_in;
mod fast;
mod fdtd;
mod ground;
mod handling;
mod instrument;
mod limits;
mod line;
pub mod random;
mod rays;
pub mod scene;
pub mod site;
mod span;
pub mod truth;
mod visibility;
mod world;

use anyhow::Result;
use indicatif::ProgressBar;

pub use built_in::{built_in, built_in_names};

pub use line::Line;
pub use scene::Scene;
pub use span::Span;
use visibility::Echo;

/// The most traces from which the clutter's level is measured.
const EMPTY_TRACES: usize = 200;

/// The same scene and seed always give the same line. An error is always the scene's fault.
pub fn simulate(scene: &Scene) -> Result<Line> {
    simulate_showing(scene, &ProgressBar::hidden())
}

/// `progress` counts the FDTD engine's traces; the fast engine needs none.
pub fn simulate_showing(scene: &Scene, progress: &ProgressBar) -> Result<Line> {
    limits::check(scene)?;
    let world = world::World::draw(scene);
    let instrument = instrument::Instrument::draw(scene, &world);
    let (handling, untidy) = (handling::Handling::draw(scene, &world), rays::untidy(scene, &world));
    let add = |mut traces: Vec<f32>, more: &[f32]| {
        crate::numeric::add_scaled(&mut traces, 1.0, more);
        traces
    };
    let untidy = untidy.as_deref().unwrap_or_default();
    let record =
        |number: usize, perfect: Vec<f32>| instrument.record(number, &handling.apply(&add(perfect, untidy)));
    let limb_shares = rays::limb_shares(scene, &world);
    let truth = |empty: Vec<f32>, every: usize, echo: &dyn Fn(usize) -> Echo| {
        let untidy: Vec<f32> = untidy.chunks(world.samples).step_by(every).flatten().copied().collect();
        let healthy_channel = world.channels.len();
        truth::Truth::of(
            scene,
            &world,
            &handling,
            &instrument.receive(healthy_channel, &add(empty, &untidy)),
            echo,
        )
    };
    let (channels, truth) = if scene.engine == scene::Method::Rays {
        let rays::Engine { empty, echoes, amplitudes } = rays::Engine::new(scene, &world);
        let echo = |object: usize| {
            let trace = (world.objects[object].position_m / world.trace_spacing_m).round() as usize;
            let trace = echoes[trace.min(world.traces - 1) * world.samples..][..world.samples].to_vec();
            Echo { trace, top: Some(amplitudes[object]), limb_share: limb_shares[object] }
        };
        let truth = truth(empty.clone(), 1, &echo);
        (vec![record(0, add(echoes, &empty))], truth)
    } else {
        let full_wave = (scene.engine == scene::Method::Fdtd)
            .then(|| fdtd::Engine::new(&world, scene.cell_m))
            .transpose()?;
        progress.set_length((world.traces * world.channels.len()) as u64);
        // Only the fast engine can give an echo apart from its clutter, so it rates the targets for both.
        let fast = fast::Engine::new(&world);
        let perfect = world.channels.iter().map(|channel| match &full_wave {
            Some(engine) => engine.traces(channel.polarisation, progress),
            None => fast.traces(channel),
        });
        let channels = perfect.enumerate().map(|(number, perfect)| record(number, perfect)).collect();
        let every = world.traces.div_ceil(EMPTY_TRACES);
        let echo =
            |object| Echo { trace: fast.apex_trace(object), top: None, limb_share: limb_shares[object] };
        (channels, truth(fast.empty_traces(every), every, &echo))
    };
    progress.finish_and_clear();
    Ok(Line::new(scene, &world, handling.traces(), channels, truth))
}
