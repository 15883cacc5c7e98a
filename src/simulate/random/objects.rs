//! What a random scene has buried in it. Lengths are in air wavelengths.

use rand::RngExt;

use super::{Draw, Site};
use crate::simulate::scene::{Kind, Kinds, Targets};
use crate::simulate::span::Span;

/// The share of reinforced sites that have conduits just under their bars.
const CONDUITS_SHARE: f64 = 0.45;
/// The share of objects in open ground that have a main under them.
const MAINS_SHARE: f64 = 0.2;

impl Draw {
    pub(super) fn objects(&mut self) {
        let site = self.site;
        let mean_count = match site {
            Site::Concrete => self.log(0.8, 8.0),
            _ => self.log(1.2, 7.0),
        };
        let mut steel = None;
        if self.site == Site::Covered || self.site == Site::Concrete && self.chance(0.85) {
            let depth = self.log(0.13, 1.5) / self.index;
            steel = Some((depth, self.bars(depth)));
            if self.site == Site::Concrete && self.chance(0.12) {
                let below = self.even(0.7, 2.5) / self.index;
                self.bars(depth + below);
            }
        }
        for _ in 0..(mean_count * (0.3 + self.length / 12.0) + self.even(0.0, 1.0)) as usize {
            let shallowest = match site {
                Site::Covered => 0.3 * self.deepest,
                // Nearer the surface, nobody could tell an object from the scraps that set the antenna ringing.
                _ if self.rings_loudly => 1.2 / self.index,
                _ => 0.025,
            };
            let bias = if self.site == Site::Concrete { 5.0 } else { 1.6 };
            let (mut x, mut depth) = (
                self.even(0.0, self.length),
                shallowest + (self.deepest - shallowest).max(0.0) * self.even(0.0, 1.0).powf(bias),
            );
            if self.is_clay && self.chance(0.35) {
                depth = shallowest + self.even(0.05, 0.8) / self.index;
            }
            self.bury(x, depth);
            // Neighbours in one trench.
            while self.site != Site::Lane && self.chance(if self.is_wave() { 0.55 } else { 0.25 }) {
                x += self.even(0.8, 2.6) / self.index * (1.0 + 0.1 * depth);
                depth = (depth + self.even(-1.5, 1.5) / self.index)
                    .clamp(shallowest, self.deepest.max(shallowest));
                self.bury(x, depth);
            }
        }
        match steel {
            Some((depth, echo_db)) if self.chance(CONDUITS_SHARE) => self.conduits(depth, echo_db),
            None if site == Site::Open => self.mains(),
            _ => {}
        }
    }

    /// Conduits one to two periods under the bars at `bars_depth`, whose echo is of `bars_db`. Conduits run from one
    /// outlet to the next, so most of them slant across a line that is square to the bars.
    fn conduits(&mut self, bars_depth: f64, bars_db: f64) {
        let mut x = self.even(0.0, 2.5);
        while x < self.length {
            let depth = bars_depth + self.even(0.5, 1.1) / self.index;
            let (radius, is_steel) = (self.log(0.06, 0.25) / self.index, self.chance(0.6));
            let kind = if is_steel { Kind::Metal } else { Kind::PlasticEmpty };
            let mut conduit = Targets::one(kind, self.metres(x), self.metres(depth), self.metres(radius));
            if self.chance(0.7) {
                conduit.bearing_deg = Some(Span::Between(self.least_bearing_deg(), 70.0));
            }
            if !self.is_wave() {
                conduit.echo_db = Some(Span::Between(bars_db - 9.0, bars_db + 4.0));
                conduit.rings = self.random.random_range(0..3);
            }
            let is_clear = |&[other_x, other_depth, _]: &[f64; 3]| {
                (x - other_x).abs() > 0.6 || (depth - other_depth).abs() * self.index > 0.4
            };
            if depth < self.deepest && self.buried.iter().all(is_clear) {
                self.buried.push([x, depth, radius]);
                self.scene.targets.push(conduit);
            }
            x += self.log(1.4, 6.0);
        }
    }

    /// Mains under other objects. Services share a trench, and the main is laid first and deepest.
    fn mains(&mut self) {
        for number in 0..self.buried.len() {
            let [x, depth, _] = self.buried[number];
            let (x, depth) = (x + self.even(-0.6, 0.6) / self.index, depth + self.log(1.1, 4.0) / self.index);
            if self.chance(MAINS_SHARE) && x > 0.0 && depth < self.deepest {
                self.bury(x, depth);
            }
        }
    }

    /// A pipe at this bearing draws a curve as flat as an echo through the air, from which only its fading limbs then
    /// tell it.
    fn least_bearing_deg(&self) -> f64 {
        (0.97 / self.index).asin().to_degrees().max(24.0)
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
            target.bearing_deg = Some(Span::Between(self.least_bearing_deg(), 70.0));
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
            // The antenna's changing contact may hide a shallow apex, and leave the limbs and later echoes plain.
            let is_veiled = self.is_clay && depth * self.index < 1.2 && self.chance(0.65);
            let echo_db =
                if is_veiled { least_db.max(self.clutter_db + 5.0) + self.even(0.0, 10.0) } else { echo_db };
            target.echo_db = Some(Span::Fixed(echo_db.min(self.even(-3.0, 7.0))));
            target.rings = [0, 0, 0, 1, 1, 2, 3, 4, 6][self.random.random_range(0..9)];
        }
        self.scene.targets.push(target);
    }

    /// A row of bars: as even as a welded mesh, or as uneven as bars tied by hand. Returns their echo's level in decibels.
    fn bars(&mut self, mut depth: f64) -> f64 {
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
        echo_db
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
