//! A scene drawn wholly from its seed: the ground that the network and the verdict learn from.
//!
//! Lengths here are in air wavelengths and times in periods. The ranges are meant to be wider than real ground's.

mod objects;

use rand::RngExt;
use rand_chacha::ChaCha8Rng;

use super::rays::LOUD_RINGING_DB;
use super::scene::{Layer, Method, Pole, Scene, Trench, Wall};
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
    /// The antenna is poorly damped.
    rings_loudly: bool,
    /// A well damped antenna on wet clay. Only the first few periods hold echoes, and an object's ringing outlasts
    /// the clutter.
    is_clay: bool,
    /// The position, depth and half-width of each object so far.
    buried: Vec<[f64; 3]>,
}

pub fn scene(seed: u64) -> Scene {
    let mut random = Stream::Rays(6).open(seed);
    let (site, family) = match random.random::<f64>() {
        ..0.55 => (Site::Open, "open"),
        ..0.78 => (Site::Concrete, "concrete"),
        ..0.86 => (Site::Covered, "covered"),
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
        rings_loudly: false,
        is_clay: false,
        buried: Vec::new(),
    };
    draw.is_empty = draw.chance(if site == Site::Lane { 2.0 * EMPTY_SHARE } else { EMPTY_SHARE });
    draw.is_clay = site == Site::Open && !is_wave && draw.chance(0.48);
    draw.rings_loudly = site == Site::Open && !draw.is_clay && draw.chance(if is_wave { 0.06 } else { 0.33 });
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
        if self.is_clay {
            loss_db = self.even(3.5, 11.0);
            self.deepest = self.deepest.min(16.0 / (loss_db * self.index));
        }
        self.scene.ground.permittivity = Span::Fixed(permittivity);
        let conductivity = loss_db / 8.686 * 2.0 * permittivity / (VACUUM_OHMS * self.wavelength_m);
        self.scene.ground.conductivity_s_per_m =
            Span::Fixed(conductivity.min(self.scene.radar.most_conductivity_s_per_m()));
        let roughness =
            if self.site == Site::Lane { self.log(0.005, 0.035) } else { self.log(0.0005, 0.008) };
        self.scene.ground.roughness_m = self.metres(roughness);
        let is_even = self.is_wave() && self.chance(0.6);
        let patchiness = if is_even { 0.0 } else { self.even(0.0, 1.0) };
        (self.scene.ground.patchiness, self.scene.untidy.compound_share) =
            (Span::Fixed(patchiness), 0.7 * patchiness);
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
        self.clutter_db = if self.is_clay {
            self.even(-38.0, -17.0)
        } else if self.chance(0.07) {
            self.even(-65.0, -45.0)
        } else {
            self.even(-44.0, -17.0)
        };
        let gain_db = if self.chance(if self.is_clay { 0.15 } else { 0.5 }) {
            self.even(0.0, 1.0) * (4.0 * self.index * self.deepest + 10.0).min(45.0)
        } else {
            0.0
        };
        let noise_db = match self.is_wave() {
            true => self.even(-64.0, -44.0),
            false => self.clutter_db - self.even(if self.is_clay { 25.0 } else { 12.0 }, 55.0),
        };
        // An operator sets a high range gain only where the antenna rings little, since the gain lifts the ringing too.
        let damping_db = if self.is_clay { 18.0 } else { 0.5 * gain_db };
        let most_ringing = if self.rings_loudly { 0.35 } else { 0.35 * 10f64.powf(-damping_db / 20.0) };
        let (jitter, ringing) = (self.log(0.001, 0.02), self.log(0.01, most_ringing));
        let clip = self.chance(0.25).then_some(Span::Between(0.5, 1.2));
        let faults = &mut self.scene.instrument;
        (faults.range_gain_db, faults.noise_db) = (Span::Fixed(gain_db), Span::Fixed(noise_db.max(-85.0)));
        (faults.jitter_periods, faults.ringing, faults.clip) =
            (Span::Fixed(jitter), Span::Fixed(ringing), clip);
        // A scanner for concrete is pushed by hand, and its wheel often slips.
        if !self.scene.radar.wheel || self.chance(if self.site == Site::Concrete { 0.3 } else { 0.05 }) {
            self.scene.untidy.uneven_pace = Span::Between(0.1, 1.0);
        }
        if self.is_wave() && !self.rings_loudly && self.chance(0.7) {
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
        let bands_db = match self.rings_loudly {
            true => Some(self.even(LOUD_RINGING_DB + 2.0, -2.0)),
            false => (!self.is_clay && self.chance(0.3))
                .then(|| (clutter_db + self.even(8.0, 32.0)).min(LOUD_RINGING_DB - 1.0 - damping_db)),
        };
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
        let share = if self.is_empty && self.site != Site::Lane {
            0.7
        } else if self.is_empty || is_paved || self.is_clay {
            0.18
        } else {
            0.4
        };
        if self.chance(share) {
            self.topsoil_db = self.even(-30.0, if is_paved { -22.0 } else { -15.0 });
            self.scene.untidy.topsoil_db = Some(Span::Fixed(self.topsoil_db));
        }
        if self.site == Site::Lane && self.chance(0.75) {
            self.scene.untidy.surface_litter = self.length * self.log(0.1, 0.7);
        } else if self.chance(if is_paved { 0.1 } else { 0.5 }) {
            self.scene.untidy.surface_litter = self.length * self.log(0.08, 0.4);
        }
        if self.site != Site::Lane && self.chance(0.7 * share) {
            let level_db = self.even(-17.0, if is_paved { -12.0 } else { -5.0 });
            self.scene.untidy.ground_wave_db = Some(Span::Fixed(level_db));
            self.topsoil_db = self.topsoil_db.max(level_db - 8.0);
        }
    }
}
