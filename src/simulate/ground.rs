//! The ground as drawn: its permittivity at any point. Depths count down from the mean surface.

use rand::RngExt;

use super::scene::Scene;
use super::span::{Noise, Stream};

pub struct Ground {
    /// Of the top layer, where the line starts.
    pub permittivity: f64,
    pub conductivity_s_per_m: f64,
    /// In the top layer, at the centre frequency.
    pub wavelength_m: f64,
    /// Position and new permittivity, in order along the line.
    pub changes: Vec<(f64, f64)>,
    pub trenches: Vec<Trench>,
    layers: Vec<Layer>,
    texture: f64,
    roughness_m: f64,
    patchiness: f64,
    noise: Noise,
}

struct Layer {
    depth_m: f64,
    permittivity: f64,
    undulation_m: f64,
    slope: f64,
}

pub struct Trench {
    pub position_m: f64,
    pub width_m: f64,
    pub depth_m: f64,
    pub permittivity: f64,
}

/// The ground under one point.
pub struct Column<'a> {
    ground: &'a Ground,
    position_m: f64,
    noise: Noise,
    pub surface_m: f64,
    top_permittivity: f64,
    /// Each layer's top and permittivity.
    layers: Vec<(f64, f64)>,
    /// The trench here, and how far inside it this column is, from 0 to 1.
    trench: Option<(&'a Trench, f64)>,
}

/// From 0 to 1 as `past` crosses a boundary that is `width` thick.
pub fn ramp(past: f64, width: f64) -> f64 {
    (0.5 + past / width).clamp(0.0, 1.0)
}

impl Ground {
    pub fn draw(scene: &Scene) -> Self {
        let random = &mut Stream::Ground.open(scene.seed);
        let permittivity = scene.ground.permittivity.draw(random);
        let mut ground = Self {
            permittivity,
            conductivity_s_per_m: scene.ground.conductivity_s_per_m.draw(random),
            wavelength_m: scene.radar.air_wavelength_m() / permittivity.sqrt(),
            texture: scene.ground.texture.draw(random),
            roughness_m: scene.ground.roughness_m.draw(random),
            noise: Noise(random.random()),
            patchiness: scene.ground.patchiness.draw(&mut random.clone()),
            changes: Vec::new(),
            trenches: Vec::new(),
            layers: Vec::new(),
        };
        ground.layers.extend(scene.layers.iter().map(|layer| Layer {
            depth_m: layer.depth_m.draw(random),
            permittivity: layer.permittivity.draw(random),
            undulation_m: layer.undulation_m.draw(random),
            slope: layer.dip_deg.draw(random).to_radians().tan(),
        }));
        ground.layers.sort_by(|a, b| a.depth_m.total_cmp(&b.depth_m));
        ground.changes.extend(
            scene
                .changes
                .iter()
                .map(|change| (change.position_m.draw(random), change.permittivity.draw(random))),
        );
        ground.changes.sort_by(|a, b| a.0.total_cmp(&b.0));
        ground.trenches.extend(scene.trenches.iter().map(|trench| Trench {
            position_m: trench.position_m.draw(random),
            width_m: trench.width_m.draw(random),
            depth_m: trench.depth_m.draw(random),
            permittivity: trench.permittivity.draw(random),
        }));
        ground
    }

    pub fn layer_count(&self) -> usize {
        self.layers.len()
    }

    /// How far the change at `change_m` has taken effect, from 0 to 1.
    pub fn changed(&self, change_m: f64, position_m: f64) -> f64 {
        ramp(position_m - change_m, 2.0 * self.wavelength_m)
    }

    /// The gain, and the delay in periods, that uneven ground gives every echo heard here.
    pub fn patch(&self, position_m: f64) -> (f64, f64) {
        let along = position_m / self.wavelength_m;
        let wander = |row: f64| {
            self.patchiness
                * (0.8 * self.noise.at(along / 2.3, row) + 0.6 * self.noise.at(along / 0.7, row - 5.0))
        };
        ((0.5 * wander(-50.5)).exp(), 0.14 * wander(-70.5))
    }

    /// Parallel `strip`s of ground share their layers, and each has its own texture and surface.
    pub fn column(&self, position_m: f64, strip: usize) -> Column<'_> {
        let along = position_m / self.wavelength_m;
        let noise = Noise(self.noise.0.wrapping_add(strip as u64 * 0x5851_f42d));
        let bumps = 0.8 * self.noise.at(along / 5.0, -100.5) + 0.6 * noise.at(along / 1.2, -200.5);
        let layers = self.layers.iter().enumerate().map(|(number, layer)| {
            let row = -300.5 - 10.0 * number as f64;
            let swell = 0.97 * self.noise.at(along / 11.0, row) + 0.2 * self.noise.at(along / 2.7, row - 5.0);
            (layer.depth_m + layer.slope * position_m + layer.undulation_m * swell, layer.permittivity)
        });
        let inside = |trench: &Trench| {
            ramp(trench.width_m / 2.0 - (position_m - trench.position_m).abs(), self.wavelength_m / 3.0)
        };
        Column {
            ground: self,
            position_m,
            noise,
            surface_m: self.roughness_m * bumps,
            top_permittivity: self.changes.iter().fold(self.permittivity, |before, &(change_m, after)| {
                before + (after - before) * self.changed(change_m, position_m)
            }),
            layers: layers.collect(),
            trench: self.trenches.iter().map(|trench| (trench, inside(trench))).find(|found| found.1 > 0.0),
        }
    }
}

impl Column<'_> {
    /// The depth of a layer's top, unless that is above the ground or a trench has cut through it.
    pub fn top_m(&self, layer: usize) -> Option<f64> {
        let top_m = self.layers[layer].0;
        let is_cut =
            |(trench, _): (&Trench, f64)| (self.fill_top_m(trench) + 1e-9..trench.depth_m).contains(&top_m);
        (top_m > 0.0 && !self.trench.is_some_and(is_cut)).then_some(top_m)
    }

    /// Trenches are resurfaced: the fill starts under the first layer.
    fn fill_top_m(&self, trench: &Trench) -> f64 {
        self.layers.first().map_or(-1.0, |layer| layer.0.min(trench.depth_m / 4.0))
    }

    /// Averaged over a cell `cell_m` tall, so that a sloping boundary leaves no steps.
    pub fn permittivity(&self, depth_m: f64, cell_m: f64) -> f64 {
        let mut permittivity = self.layers.iter().fold(self.top_permittivity, |above, &(top_m, below)| {
            above + (below - above) * ramp(depth_m - top_m, cell_m)
        });
        let mut texture = self.ground.texture;
        if let Some((trench, inside)) = self.trench {
            let top_m = self.fill_top_m(trench);
            let filled = inside * ramp(trench.depth_m - depth_m, cell_m) * ramp(depth_m - top_m, cell_m);
            permittivity += (trench.permittivity - permittivity) * filled;
            texture *= 1.0 + 0.5 * filled;
        }
        let (along, down) = (self.position_m / self.ground.wavelength_m, depth_m / self.ground.wavelength_m);
        // Two sheared lattices, so that neither's rows line up into false layers.
        let grain = 0.7 * self.noise.at(along / 0.45 + down, down / 0.27 + 0.21 * along)
            + 0.7 * self.noise.at(along / 0.8 - down + 1e4, down / 0.4 - 0.17 * along + 1e5);
        (permittivity * (texture * grain).exp()).max(1.0)
    }

    /// The uniform permittivity that gives the same travel time from the surface to this depth.
    pub fn mean_permittivity(&self, depth_m: f64) -> f64 {
        const STEPS: usize = 64;
        let cell_m = depth_m.max(self.ground.wavelength_m / 20.0) / STEPS as f64;
        let index = |step: usize| self.permittivity((step as f64 + 0.5) * cell_m, cell_m).sqrt();
        ((0..STEPS).map(index).sum::<f64>() / STEPS as f64).powi(2)
    }
}
