//! Refuses a scene that is impossible, or too large to make, before any work is done.

use anyhow::{Result, ensure};

use super::scene::{Kind, Method, Polarisations, Scene, Targets};
use super::span::Span;
use crate::model::input::{MAX_CHANNELS, MAX_SAMPLES};

const MOST_VALUES: f64 = 2e8;
const MOST_WAVELENGTHS: f64 = 20_000.0;
const MOST_OBJECTS: f64 = 20_000.0;

pub fn check(scene: &Scene) -> Result<()> {
    radar(scene)?;
    ground(scene)?;
    instrument(scene)?;
    untidy(scene)?;
    let mut objects = scene.ground.stones_per_m * scene.length_m;
    for group in &scene.targets {
        targets(scene, group)?;
        objects += group.number(scene.length_m) as f64;
    }
    ensure!(objects <= MOST_OBJECTS, "{objects:.0} targets and stones is over {MOST_OBJECTS}; ask for fewer");
    let (length_m, air_m) = (scene.length_m, scene.radar.air_wavelength_m());
    let echoes = scene.poles.iter().map(|pole| (pole.position_m, pole.echo_db));
    for (position_m, echo_db) in echoes.chain(scene.walls.iter().map(|wall| (wall.position_m, wall.echo_db)))
    {
        span("position_m of a pole or wall", position_m, -100.0, length_m + 100.0)?;
        echo_db.map_or(Ok(()), |echo_db| span("echo_db of a pole or wall", echo_db, -100.0, 0.0))?;
    }
    for pole in &scene.poles {
        span("poles.distance_m", pole.distance_m, air_m / 10.0, 100.0)?;
    }
    if scene.engine == Method::Fdtd {
        let is_square =
            |group: &Targets| group.bearing_deg.is_none() && group.cross_track_m.ends() == (0.0, 0.0);
        ensure!(
            scene.radar.cross_track_m.len() == 1
                && scene.radar.beam_deg.is_none()
                && scene.ground.patchiness.ends().1 == 0.0
                && scene.poles.is_empty()
                && scene.walls.is_empty()
                && scene.targets.iter().all(is_square),
            "the FDTD engine has no poles, walls, `cross_track_m`, `bearing_deg`, `beam_deg` or `patchiness`; \
             remove them, or set `engine = \"fast\"`"
        );
    }
    scene.cell_m.map_or(Ok(()), |cell_m| value("cell_m", cell_m, air_m / 2000.0, air_m / 20.0))?;
    for stop in &scene.stops {
        value("stops.position_m", stop.position_m, 0.0, length_m)?;
        value("stops.seconds", stop.seconds, 0.0, 3600.0)?;
        value("stops.back_up_m", stop.back_up_m, 0.0, stop.position_m)?;
    }
    if let Some(track) = scene.track {
        value("track.lat", track.lat, -85.0, 85.0)?;
        value("track.lon", track.lon, -180.0, 180.0)?;
        value("track.heading_deg", track.heading_deg, -360.0, 360.0)?;
    }
    Ok(())
}

fn radar(scene: &Scene) -> Result<()> {
    let radar = &scene.radar;
    value("radar.frequency_mhz", radar.frequency_mhz, 10.0, 10_000.0)?;
    let (air_m, period_ns) = (radar.air_wavelength_m(), radar.period_ns());
    value("radar.samples", radar.samples as f64, 32.0, MAX_SAMPLES as f64)?;
    let longest_ns = period_ns * (radar.samples as f64 / 3.0).min(80.0);
    value("radar.window_ns", radar.window_ns(), 4.0 * period_ns, longest_ns)?;
    value("radar.trace_spacing_m", radar.trace_spacing_m(), air_m / 1000.0, air_m * 2.0)?;
    value("radar.separation_m", radar.separation_m(), 0.0, air_m * 3.0)?;
    value("radar.height_m", radar.height_m(), 0.0, air_m * 10.0)?;
    radar.beam_deg.map_or(Ok(()), |beam_deg| value("radar.beam_deg", beam_deg, 5.0, 90.0))?;
    let channels = radar.cross_track_m.len();
    ensure!(
        (1..=MAX_CHANNELS).contains(&channels),
        "`radar.cross_track_m` lists {channels} channels; list 1 to {MAX_CHANNELS}"
    );
    ensure!(
        channels == 1 || radar.polarisation != Polarisations::Both,
        "an array has one polarisation; remove `radar.polarisation` or `radar.cross_track_m`"
    );
    for &offset_m in &radar.cross_track_m {
        value("radar.cross_track_m", offset_m, -50.0 * air_m, 50.0 * air_m)?;
    }
    span("ground.permittivity", scene.ground.permittivity, 1.0, 81.0)?;
    let by_size_m = MOST_VALUES / (radar.samples.max(256) * channels) as f64 * radar.trace_spacing_m();
    let by_waves_m = MOST_WAVELENGTHS * air_m / scene.ground.permittivity.ends().1.sqrt();
    value("length_m", scene.length_m, 0.0, by_size_m.min(by_waves_m))
}

fn ground(scene: &Scene) -> Result<()> {
    let (ground, air_m) = (&scene.ground, scene.radar.air_wavelength_m());
    span(
        "ground.conductivity_s_per_m",
        ground.conductivity_s_per_m,
        0.0,
        scene.radar.most_conductivity_s_per_m(),
    )?;
    span("ground.texture", ground.texture, 0.0, 0.3)?;
    span("ground.roughness_m", ground.roughness_m, 0.0, air_m / 5.0)?;
    span("ground.patchiness", ground.patchiness, 0.0, 1.0)?;
    value("ground.stones_per_m", ground.stones_per_m, 0.0, 100.0)?;
    for layer in &scene.layers {
        span("layers.depth_m", layer.depth_m, 0.0, 100.0)?;
        span("layers.permittivity", layer.permittivity, 1.0, 81.0)?;
        span("layers.undulation_m", layer.undulation_m, 0.0, 10.0)?;
        span("layers.dip_deg", layer.dip_deg, -45.0, 45.0)?;
    }
    for change in &scene.changes {
        span("changes.position_m", change.position_m, 0.0, scene.length_m)?;
        span("changes.permittivity", change.permittivity, 1.0, 81.0)?;
    }
    for trench in &scene.trenches {
        span("trenches.position_m", trench.position_m, 0.0, scene.length_m)?;
        span("trenches.width_m", trench.width_m, 0.001, 100.0)?;
        span("trenches.depth_m", trench.depth_m, 0.001, 100.0)?;
        span("trenches.permittivity", trench.permittivity, 1.0, 81.0)?;
    }
    Ok(())
}

fn targets(scene: &Scene, group: &Targets) -> Result<()> {
    let air_m = scene.radar.air_wavelength_m();
    let kinds = group.kind.list();
    ensure!(!kinds.is_empty(), "`targets.kind` is an empty list; name a kind such as \"metal\"");
    let widest_m = if kinds.iter().all(|kind| kind.is_flat()) { 5.0 * air_m } else { 2.0 * air_m };
    span("targets.radius_m", group.radius_m, air_m / 2000.0, widest_m)?;
    span(
        "targets.depth_m",
        group.depth_m,
        0.0,
        scene.radar.window_ns() / scene.radar.period_ns() * air_m / 2.0,
    )?;
    span("targets.cross_track_m", group.cross_track_m, -50.0 * air_m, 50.0 * air_m)?;
    group
        .filling_permittivity
        .map_or(Ok(()), |filling| span("targets.filling_permittivity", filling, 1.0, 81.0))?;
    let is_rays = scene.engine == Method::Rays;
    ensure!(
        is_rays || group.echo_db.is_none() && group.rings == 0 && !kinds.contains(&Kind::Point),
        "only the ray engine has `echo_db`, `rings` and the kind \"point\"; remove them, or set `engine = \"rays\"`"
    );
    group.echo_db.map_or(Ok(()), |echo_db| span("targets.echo_db", echo_db, -100.0, 20.0))?;
    value("targets.rings", group.rings as f64, 0.0, 20.0)?;
    value("targets.scatter_m", group.scatter_m, 0.0, group.every_m.unwrap_or(0.0) / 2.0)?;
    value("targets.trench_chance", group.trench_chance, 0.0, 1.0)?;
    group
        .position_m
        .map_or(Ok(()), |position_m| span("targets.position_m", position_m, 0.0, scene.length_m))?;
    group.every_m.map_or(Ok(()), |every_m| value("targets.every_m", every_m, air_m / 100.0, 1e4))?;
    group.thickness_m.map_or(Ok(()), |thick_m| span("targets.thickness_m", thick_m, air_m / 2000.0, 10.0))?;
    group.bearing_deg.map_or(Ok(()), |bearing_deg| span("targets.bearing_deg", bearing_deg, 15.0, 165.0))
}

fn instrument(scene: &Scene) -> Result<()> {
    let faults = &scene.instrument;
    let window_periods = scene.radar.window_ns() / scene.radar.period_ns();
    span("instrument.time_zero_periods", faults.time_zero_periods, 0.2, window_periods - 1.0)?;
    span("instrument.jitter_periods", faults.jitter_periods, 0.0, 0.5)?;
    span("instrument.gain_drift", faults.gain_drift, 0.0, 0.5)?;
    span("instrument.ringing", faults.ringing, 0.0, 1.0)?;
    span("instrument.wow", faults.wow, -2.0, 2.0)?;
    span("instrument.offset", faults.offset, -2.0, 2.0)?;
    span("instrument.noise_db", faults.noise_db, -120.0, 20.0)?;
    span("instrument.range_gain_db", faults.range_gain_db, 0.0, 60.0)?;
    faults.clip.map_or(Ok(()), |clip| span("instrument.clip", clip, 0.05, 1e4))?;
    let last = scene.radar.channels() - 1;
    for (key, channels) in [("dead", &faults.dead_channels), ("noisy", &faults.noisy_channels)] {
        for &channel in channels {
            value(&format!("instrument.{key}_channels"), channel as f64, 0.0, last as f64)?;
        }
    }
    Ok(())
}

fn untidy(scene: &Scene) -> Result<()> {
    let table = &scene.untidy;
    let levels = [
        ("clutter", table.clutter_db),
        ("coupling", table.coupling_db),
        ("ringing_bands", table.ringing_bands_db),
        ("topsoil", table.topsoil_db),
        ("ground_wave", table.ground_wave_db),
    ];
    for (key, level_db) in levels {
        level_db.map_or(Ok(()), |level_db| span(&format!("untidy.{key}_db"), level_db, -100.0, 0.0))?;
    }
    let decoys = [
        ("broken_layers", table.broken_layers),
        ("trench_walls", table.trench_walls),
        ("knocks", table.knocks),
        ("ripples", table.ripples),
        ("surface_litter", table.surface_litter),
    ];
    for (key, mean) in decoys {
        value(&format!("untidy.{key}"), mean, 0.0, 200.0)?;
    }
    span("untidy.time_zero_wander_periods", table.time_zero_wander_periods, 0.0, 1.0)?;
    value("untidy.compound_share", table.compound_share, 0.0, 1.0)?;
    span("untidy.uneven_pace", table.uneven_pace, 0.0, 1.0)?;
    span("untidy.echo_frequency", table.echo_frequency, 0.5, 2.0)?;
    ensure!(
        scene.engine != Method::Rays
            || scene.radar.channels() == 1 && scene.layers.is_empty() && scene.trenches.is_empty(),
        "the ray engine has one channel, and no `layers` or `trenches`; use `untidy.broken_layers` and \
         `untidy.trench_walls`, or set `engine = \"fast\"`"
    );
    ensure!(
        scene.stops.is_empty() || scene.radar.wheel && table.uneven_pace.ends().1 == 0.0,
        "`stops` need a wheel and an even pace; remove them, or `radar.wheel` and `untidy.uneven_pace`"
    );
    Ok(())
}

fn span(key: &str, span: Span, least: f64, most: f64) -> Result<()> {
    let (low, high) = span.ends();
    value(key, low, least, most)?;
    value(key, high, least, most)?;
    ensure!(low <= high, "`{key}` is [{low}, {high}]; put the lower end first");
    Ok(())
}

fn value(key: &str, value: f64, least: f64, most: f64) -> Result<()> {
    let short = |limit: f64| (limit * 1e5).round() / 1e5;
    ensure!(
        (least..=most).contains(&value),
        "`{key}` is {value}; in this scene, set it between {} and {}",
        short(least),
        short(most)
    );
    Ok(())
}
