//! A scene drawn wholly from its seed: the ground that the network and the verdict learn from.
//!
//! Lengths here are in air wavelengths and times in periods. The ranges are meant to be wider than real ground's.

use rand::RngExt;
use rand_chacha::ChaCha8Rng;

use super::scene::{Kind, Kinds, Layer, Method, Pole, Scene, Targets, Trench, Wall};
use super::span::{Span, Stream, log_uniform};
use super::world::VACUUM_OHMS;

/// The share of scenes for the wave engine. The rest are drawn by rays.
const WAVE_SHARE: f64 = 0.3;
/// The share with nothing buried. Most real ground is empty.
const EMPTY_SHARE: f64 = 0.22;

#[derive(Clone, Copy, PartialEq)]
enum Site {
    /// Pipes and compact objects at any depth.
    Open,
    /// Shallow bars and conduits.
    Concrete,
    /// Pipes under a reinforced pavement.
    Covered,
    /// Mines under a raised antenna.
    Lane,
}

struct Draw {
    random: ChaCha8Rng,
    scene: Scene,
    site: Site,
    wavelength_m: f64,
    index: f64,
    length: f64,
    /// The depth whose echo ends the trace.
    deepest: f64,
    clutter_db: f64,
    /// The level of the clutter in the first periods.
    topsoil_db: f64,
    is_empty: bool,
    /// The position, depth and half-width of each object so far.
    buried: Vec<[f64; 3]>,
}

pub fn scene(seed: u64) -> Scene {
    let mut random = Stream::Rays(6).open(seed);
    let (site, family) = match random.random::<f64>() {
        ..0.56 => (Site::Open, "open"),
        ..0.83 => (Site::Concrete, "concrete"),
        ..0.92 => (Site::Covered, "covered"),
        _ => (Site::Lane, "lane"),
    };
    let mut scene = Scene { family: format!("random {family}"), seed, ..Scene::default() };
    let is_wave = random.random_bool(if site == Site::Lane { 0.7 } else { WAVE_SHARE });
    scene.engine = if is_wave { Method::Fast } else { Method::Rays };
    scene.radar.frequency_mhz = match site {
        Site::Open | Site::Covered => log_uniform(&mut random, 200.0, 800.0),
        Site::Concrete | Site::Lane => log_uniform(&mut random, 1000.0, 2000.0),
    };
    let wavelength_m = scene.radar.air_wavelength_m();
    let mut draw = Draw {
        random,
        scene,
        site,
        wavelength_m,
        index: 1.0,
        length: 0.0,
        deepest: 0.0,
        clutter_db: 0.0,
        topsoil_db: -100.0,
        is_empty: false,
        buried: Vec::new(),
    };
    draw.is_empty = draw.chance(if site == Site::Lane { 2.0 * EMPTY_SHARE } else { EMPTY_SHARE });
    draw.radar();
    draw.ground();
    draw.untidiness();
    draw.surface();
    if !draw.is_empty {
        draw.objects();
    }
    draw.scene
}

impl Draw {
    fn log(&mut self, least: f64, most: f64) -> f64 {
        log_uniform(&mut self.random, least, most)
    }

    fn even(&mut self, least: f64, most: f64) -> f64 {
        least + (most - least) * self.random.random::<f64>()
    }

    fn chance(&mut self, share: f64) -> bool {
        self.random.random_bool(share)
    }

    fn metres(&self, length: f64) -> Span {
        Span::Fixed(length * self.wavelength_m)
    }

    fn is_wave(&self) -> bool {
        self.scene.engine == Method::Fast
    }

    fn radar(&mut self) {
        self.index = match self.site {
            Site::Open if !self.is_wave() => self.log(1.9, 5.4),
            Site::Open => self.log(1.8, 4.6),
            _ => self.log(2.0, 3.4),
        };
        let site = self.site;
        let window = match site {
            Site::Concrete => self.log(6.5, 14.0),
            Site::Open if !self.is_wave() && self.chance(0.12) => self.log(22.0, 45.0),
            _ => self.log(10.0, 20.0),
        };
        self.length = if self.chance(0.22) { self.log(1.0, 4.0) } else { self.even(5.0, 13.0) };
        let is_coarse = self.chance(if self.site == Site::Lane { 0.6 } else { 0.17 });
        let per_wavelength = if is_coarse { self.log(6.5, 17.0) } else { self.log(17.0, 42.0) };
        let (height, separation) = match self.site {
            Site::Lane => (self.log(0.2, 0.9), self.even(0.2, 0.5)),
            _ => (self.log(0.01, 0.05), self.even(0.1, 0.38)),
        };
        self.length = self.length.max(14.0 / per_wavelength);
        let time_zero = if self.chance(0.25) { self.even(0.3, 1.2) } else { self.even(1.2, 2.0) };
        self.deepest = ((window - time_zero - 0.8) / 2.0 - height) / self.index;
        let beam_deg =
            if self.is_wave() && self.chance(0.75) { 90.0 } else { self.log(23.0, 110.0).min(90.0) };
        let (period_samples, has_wheel) = (self.even(8.0, 14.0), self.site == Site::Lane || self.chance(0.9));
        let (radar, metre) = (&mut self.scene.radar, self.wavelength_m);
        (radar.samples, radar.window_ns) =
            ((window * period_samples) as usize, Some(window * radar.period_ns()));
        (radar.trace_spacing_m, radar.wheel) = (Some(metre / per_wavelength), has_wheel);
        (radar.height_m, radar.separation_m) = (Some(height * metre), Some(separation * metre));
        radar.beam_deg = Some(beam_deg);
        (self.scene.length_m, self.scene.instrument.time_zero_periods) =
            (self.length * metre, Span::Fixed(time_zero));
    }

    fn ground(&mut self) {
        let permittivity = self.index * self.index;
        let mut loss_db = self
            .log(0.15, if self.is_wave() { 2.5 } else { 5.0 })
            .min(55.0 / (2.0 * self.index * self.deepest));
        // Wet clay. Only the first few periods hold echoes, and an object's ringing outlasts the clutter.
        if self.site == Site::Open && !self.is_wave() && self.chance(0.35) {
            loss_db = self.even(3.0, 9.0);
            self.deepest = self.deepest.min(13.0 / (loss_db * self.index));
        }
        self.scene.ground.permittivity = Span::Fixed(permittivity);
        let conductivity = loss_db / 8.686 * 2.0 * permittivity / (VACUUM_OHMS * self.wavelength_m);
        self.scene.ground.conductivity_s_per_m =
            Span::Fixed(conductivity.min(self.scene.radar.most_conductivity_s_per_m()));
        let roughness = if self.site == Site::Lane { self.log(0.003, 0.03) } else { self.log(0.0005, 0.008) };
        self.scene.ground.roughness_m = self.metres(roughness);
        let is_even = self.is_wave() && self.chance(0.6);
        self.scene.ground.patchiness = Span::Fixed(if is_even { 0.0 } else { self.even(0.0, 1.0) });
        for _ in 0..2 {
            if self.chance(0.1) {
                let (x, distance) = (self.even(-1.0, self.length + 1.0), self.even(1.5, 9.0));
                let echo_db = Some(Span::Between(-48.0, -24.0));
                self.scene.poles.push(Pole {
                    position_m: self.metres(x),
                    distance_m: self.metres(distance),
                    echo_db,
                });
            }
        }
        if self.chance(0.05) {
            let x = if self.chance(0.5) { -0.7 } else { self.length + 0.7 };
            self.scene
                .walls
                .push(Wall { position_m: self.metres(x), echo_db: Some(Span::Between(-40.0, -22.0)) });
        }
        if !self.is_wave() {
            self.scene.ground.texture = Span::Fixed(0.0);
            return;
        }
        self.scene.ground.texture = Span::Fixed(self.log(0.015, 0.18));
        self.scene.ground.stones_per_m = (self.even(0.0, 1.0).powi(2) * 1.2 / self.wavelength_m).min(100.0);
        for _ in 0..self.random.random_range(0..3) {
            let (depth, undulation) = (self.log(0.06, 1.0) * self.deepest, self.log(0.003, 0.08));
            let (permittivity, dip) =
                ((permittivity * self.log(0.55, 2.0)).max(2.0), self.even(-1.0, 1.0).powi(3) * 5.0);
            self.scene.layers.push(Layer {
                depth_m: self.metres(depth),
                permittivity: Span::Fixed(permittivity),
                undulation_m: self.metres(undulation),
                dip_deg: Span::Fixed(dip),
            });
        }
        if self.site == Site::Open && self.chance(0.3) {
            let [x, width, depth] =
                [self.even(0.0, self.length), self.log(0.7, 4.0), self.even(0.3, 0.9) * self.deepest];
            let permittivity = Span::Fixed(permittivity * self.log(0.75, 1.4));
            let [position_m, width_m, depth_m] = [x, width, depth].map(|length| self.metres(length));
            self.scene.trenches.push(Trench { position_m, width_m, depth_m, permittivity });
        }
    }

    fn untidiness(&mut self) {
        self.clutter_db = if self.chance(0.07) { self.even(-65.0, -45.0) } else { self.even(-44.0, -17.0) };
        let gain_db = if self.chance(0.5) {
            self.even(0.0, 1.0) * (4.0 * self.index * self.deepest + 10.0).min(45.0)
        } else {
            0.0
        };
        let noise_db =
            if self.is_wave() { self.even(-64.0, -44.0) } else { self.clutter_db - self.even(12.0, 55.0) };
        let (jitter, ringing) = (self.log(0.001, 0.02), self.log(0.01, 0.35));
        let clip = self.chance(0.25).then_some(Span::Between(0.5, 1.2));
        let faults = &mut self.scene.instrument;
        (faults.range_gain_db, faults.noise_db) = (Span::Fixed(gain_db), Span::Fixed(noise_db.max(-85.0)));
        (faults.jitter_periods, faults.ringing, faults.clip) =
            (Span::Fixed(jitter), Span::Fixed(ringing), clip);
        // A scanner for concrete is pushed by hand, and its wheel often slips.
        if !self.scene.radar.wheel || self.chance(if self.site == Site::Concrete { 0.3 } else { 0.05 }) {
            self.scene.untidy.uneven_pace = Span::Between(0.1, 1.0);
        }
        if self.is_wave() && self.chance(0.65) {
            return;
        }
        if self.is_wave() {
            self.clutter_db = self.even(-56.0, -36.0);
        }
        let busy = self.log(0.3, 2.0) * (self.deepest * self.index / 6.0).sqrt();
        let (clutter_db, along) = (self.clutter_db, self.length / 9.0);
        // A new surface, such as a kerb or a wet patch, changes much of the direct wave.
        let coupling_db = match self.chance(0.15) {
            true => self.even(-20.0, -7.0),
            false => (clutter_db + self.even(-8.0, 18.0)).min(-13.0),
        };
        let bands_db = self.chance(0.33).then(|| (clutter_db + self.even(8.0, 32.0)).min(-5.0));
        // Ground absorbs high frequencies, and loads the antenna, so echoes are mostly duller than the direct wave.
        let (wander, frequency) = (self.log(0.004, 0.2), self.log(0.63, 1.35));
        let table = &mut self.scene.untidy;
        (table.clutter_db, table.coupling_db) =
            (Some(Span::Fixed(clutter_db)), Some(Span::Fixed(coupling_db)));
        table.ringing_bands_db = bands_db.map(Span::Fixed);
        (table.broken_layers, table.trench_walls) = (1.7 * busy, 0.7 * busy * along);
        (table.knocks, table.ripples) = (0.7 * busy * along, 0.07);
        (table.time_zero_wander_periods, table.echo_frequency) =
            (Span::Fixed(wander), Span::Fixed(frequency));
    }

    fn surface(&mut self) {
        // Ground that holds bars is paved, and so is smooth more often.
        let is_paved = !self.is_empty && self.site != Site::Open;
        let share = if self.is_empty {
            0.7
        } else if is_paved {
            0.18
        } else {
            0.4
        };
        if self.chance(share) {
            self.topsoil_db = self.even(-34.0, if is_paved { -22.0 } else { -15.0 });
            self.scene.untidy.topsoil_db = Some(Span::Fixed(self.topsoil_db));
        }
        if self.site != Site::Lane && self.chance(if is_paved { 0.1 } else { 0.5 }) {
            self.scene.untidy.surface_litter = self.length * self.log(0.08, 0.4);
        }
        if self.site != Site::Lane && self.chance(0.7 * share) {
            let level_db = self.even(-17.0, if is_paved { -12.0 } else { -5.0 });
            self.scene.untidy.ground_wave_db = Some(Span::Fixed(level_db));
            self.topsoil_db = self.topsoil_db.max(level_db - 8.0);
        }
    }

    fn objects(&mut self) {
        let site = self.site;
        let mean_count = match site {
            Site::Concrete => self.log(0.8, 8.0),
            _ => self.log(1.2, 7.0),
        };
        if self.site == Site::Covered || self.site == Site::Concrete && self.chance(0.85) {
            let depth = self.log(0.13, 1.5) / self.index;
            self.bars(depth);
            if self.site == Site::Concrete && self.chance(0.12) {
                let below = self.even(0.7, 2.5) / self.index;
                self.bars(depth + below);
            }
        }
        for _ in 0..(mean_count * (0.3 + self.length / 12.0) + self.even(0.0, 1.0)) as usize {
            let shallowest = if self.site == Site::Covered { 0.3 * self.deepest } else { 0.025 };
            let bias = if self.site == Site::Concrete { 5.0 } else { 1.6 };
            let (mut x, mut depth) = (
                self.even(0.0, self.length),
                shallowest + (self.deepest - shallowest) * self.even(0.0, 1.0).powf(bias),
            );
            self.bury(x, depth);
            // Neighbours in one trench.
            while self.site != Site::Lane && self.chance(if self.is_wave() { 0.55 } else { 0.25 }) {
                x += self.even(0.8, 2.6) / self.index * (1.0 + 0.1 * depth);
                depth = (depth + self.even(-1.5, 1.5) / self.index)
                    .clamp(shallowest, self.deepest.max(shallowest));
                self.bury(x, depth);
            }
        }
    }

    /// One object, unless it would lie off the line or too near another to be told from it.
    fn bury(&mut self, x: f64, depth: f64) {
        let kind = match (self.site, self.even(0.0, 1.0)) {
            (Site::Lane, ..0.45) | (Site::Open, ..0.03) => Kind::MineMetal,
            (Site::Lane, _) | (Site::Open, ..0.06) => Kind::MinePlastic,
            (Site::Open, ..0.085) => Kind::Void,
            (_, ..0.25) if !self.is_wave() => Kind::Point,
            (_, ..0.6) => Kind::Metal,
            (_, ..0.82) => Kind::PlasticEmpty,
            _ => Kind::PlasticWater,
        };
        let radius = match kind {
            Kind::Void => self.log(0.3, 1.1),
            _ if kind.is_flat() => self.log(0.15, 0.9),
            _ if self.site != Site::Concrete && self.chance(0.12) => self.even(0.2, 0.8),
            _ => self.log(0.05, 0.55) / self.index,
        };
        let is_near = |&[other_x, other_depth, other_radius]: &[f64; 3]| {
            let apart = ((x - other_x).abs() - radius - other_radius) * self.index;
            let is_above =
                apart < 0.1 && (self.site == Site::Lane || (depth - other_depth).abs() * self.index < 1.0);
            is_above || apart < 0.35 && (depth - other_depth).abs() * self.index < 0.5
        };
        if x > self.length || self.buried.iter().any(is_near) {
            return;
        }
        self.buried.push([x, depth, radius]);
        let mut target = Targets::one(kind, self.metres(x), self.metres(depth), self.metres(radius));
        if kind.is_pipe() && self.chance(0.17) {
            // As flat as an echo through the air, from which only its fading limbs then tell it.
            let least = (0.97 / self.index).asin().to_degrees().max(24.0);
            target.bearing_deg = Some(Span::Between(least, 70.0));
        }
        if kind.is_flat() {
            let thickness = self.even(0.15, 0.45);
            target.thickness_m = Some(self.metres(thickness));
        }
        if self.is_wave() {
            target.trench_chance = if self.site == Site::Open { 0.2 } else { 0.0 };
        } else {
            // A shallow object must stand out from the surface's clutter to show at all. In concrete it is steel or a
            // conduit close under the antenna, and is strong in any case.
            let surface_db = self.topsoil_db.max(self.clutter_db + 3.0).max(-38.0) + 6.0;
            let least_db = match depth * self.index {
                ..0.7 if self.site == Site::Concrete => surface_db.max(-16.0),
                ..1.5 => surface_db - 3.0,
                _ => -70.0,
            };
            let echo_db =
                (self.clutter_db + 30.0 * self.even(0.0, 1.0).powf(1.3)).max(least_db + self.even(0.0, 15.0));
            target.echo_db = Some(Span::Fixed(echo_db.min(self.even(-3.0, 7.0))));
            target.rings = [0, 0, 0, 1, 1, 2, 3, 4, 6][self.random.random_range(0..9)];
        }
        self.scene.targets.push(target);
    }

    /// A row of bars: as even as a welded mesh, or as uneven as bars tied by hand.
    fn bars(&mut self, mut depth: f64) {
        let is_mesh = self.site == Site::Covered || self.chance(0.3);
        let pitch = if is_mesh { self.log(0.9, 2.6) } else { self.log(1.5, 6.5) } / self.index;
        let (scatter, sag) = if is_mesh {
            (self.log(0.02, 0.15), self.log(0.01, 0.08))
        } else {
            (self.log(0.08, 0.7), self.log(0.015, 0.25))
        };
        // Steel so near the surface returns about as much as the direct wave. A thin wire returns less.
        let least_db = if is_mesh { -19.0 } else { -13.0 };
        let echo_db = self.even(least_db, 6.0).max(self.clutter_db.max(self.topsoil_db) + 13.0);
        let (radius, rings) =
            (self.log(0.02, 0.16) / self.index, [0, 0, 1, 1, 2][self.random.random_range(0..5)]);
        let mut x = if self.chance(0.75) { self.even(0.0, pitch) } else { self.even(0.0, self.length / 2.0) };
        let end = if self.chance(0.75) { self.length } else { self.even(x, self.length) };
        while x <= end {
            let own_depth = (depth + self.even(-sag, sag) / self.index).clamp(0.02, self.deepest);
            let mut bar =
                Targets::one(Kind::Metal, self.metres(x), self.metres(own_depth), self.metres(radius));
            bar.pitch_m = Some(pitch * self.wavelength_m);
            if !self.is_wave() {
                (bar.echo_db, bar.rings) =
                    (Some(Span::Between(echo_db - 2.0 - 10.0 * scatter, echo_db + 2.0)), rings);
            }
            self.buried.push([x, own_depth, radius]);
            self.scene.targets.push(bar);
            depth = (depth + self.even(-0.5, 0.5) * sag / self.index).max(0.1 / self.index);
            let missing = if !is_mesh && self.chance(0.08) { 2.0 } else { 1.0 };
            x += (pitch * missing * self.even(1.0 - scatter, 1.0 + scatter)).max(0.85 / self.index);
        }
    }
}

impl Targets {
    fn one(kind: Kind, position_m: Span, depth_m: Span, radius_m: Span) -> Self {
        Self {
            kind: Kinds::One(kind),
            depth_m,
            radius_m,
            position_m: Some(position_m),
            count: None,
            every_m: None,
            scatter_m: 0.0,
            thickness_m: None,
            filling_permittivity: None,
            cross_track_m: Span::default(),
            bearing_deg: None,
            trench_chance: 0.0,
            echo_db: None,
            rings: 0,
            pitch_m: None,
        }
    }
}
