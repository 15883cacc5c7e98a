//! The operator's work on layers: following one from a tap, removing it, and giving a known thickness.

use anyhow::{Context, anyhow, ensure};

use super::edit::OpenLine;
use super::{Workspace, doubt};
use crate::detect;
use crate::job::edits::LayerEdit;
use crate::model::event::{Alert, Layer, Origin};
use crate::model::units::Units;

/// Columns that a tap reads on either side: 100 air wavelengths, or if so many are not at hand, 5.
const SIDE_COLUMNS: [usize; 2] = [2400, 120];
/// The operator's layers have the ids after this one, which the detector's never come to.
const LAST_DETECTED_ID: u64 = 1_000_000_000;
/// On one line.
const MAX_LAYERS: usize = 100;
/// A tap that finds a layer's time to within this share of it has found that layer.
const SAME_TIME: f64 = 0.04;

impl Workspace {
    pub(super) fn measure_layer(
        &self,
        line: u32,
        channel: u16,
        [trace, sample]: [f64; 2],
    ) -> anyhow::Result<Layer> {
        let found = self.state().found().line(line).cloned();
        let found = found.with_context(|| format!("Line {line} is no longer held."))?;
        let antenna = super::pick::antenna_at(&found, channel, sample)?;
        let strip = self.strip(line, channel, |strip| strip.around(trace, SIDE_COLUMNS[1]).is_some())?;
        let columns = strip.and_then(|strip| SIDE_COLUMNS.iter().find_map(|&side| strip.around(trace, side)));
        let neighbours: Vec<_> = found.targets.iter().map(|target| target.alert).collect();
        let layer = detect::pick_layer(
            &columns.unwrap_or_default(),
            (antenna, &found.settings),
            [trace, sample],
            &neighbours,
        )
        .map_err(|fault| anyhow!("No layer can be followed there: {fault}."))?;
        Ok(Layer { line, channel, ..layer })
    }
}

impl OpenLine<'_> {
    /// Returns the id of the layer at `trace`, which is the one that stands there already if one does.
    pub fn add_layer(&mut self, layer: Layer, trace: f64) -> anyhow::Result<u64> {
        let is_same = |other: &&Layer| {
            let times = layer.point_at(trace).zip(other.point_at(trace)).filter(|_| other.spans(trace));
            other.channel == layer.channel
                && times.is_some_and(|(own, other)| (own.time_ns / other.time_ns - 1.0).abs() < SAME_TIME)
        };
        if let Some(same) = self.standing.layers.values().find(is_same) {
            return Ok(same.id);
        }
        ensure!(self.edits.layers.len() < MAX_LAYERS, "A line can have {MAX_LAYERS} layers of your own.");
        let id = self.edits.layers.iter().map(|edit| edit.layer.id).fold(LAST_DETECTED_ID, u64::max) + 1;
        let trace_spacing_m = self.found.record.geometry.trace_spacing_m;
        self.edits.layers.push(LayerEdit { layer: Layer { id, ..layer }, trace_spacing_m });
        Ok(id)
    }

    pub fn delete_layer(&mut self, id: u64) -> anyhow::Result<()> {
        ensure!(
            self.layer(id)?.origin == Origin::Operator,
            "Layer {id} is the detector's, and cannot be deleted."
        );
        self.edits.layers.retain(|edit| edit.layer.id != id);
        Ok(())
    }

    /// The permittivity that puts a layer at this depth at `trace`.
    pub fn permittivity_at_thickness(
        &self,
        (id, trace): (u64, f64),
        depth_m: f64,
        force: bool,
        units: Units,
    ) -> anyhow::Result<f64> {
        let layer = self.layer(id)?;
        let point = layer.point_at(trace).filter(|_| layer.spans(trace));
        let point = point.with_context(|| format!("Layer {id} does not reach trace {trace}."))?;
        let Layer { permittivity, permittivity_source, .. } = *layer;
        let echo = Alert { depth_m: point.depth_m, permittivity, permittivity_source, ..Alert::default() };
        doubt::implied(&echo, depth_m, force, units)
    }

    fn layer(&self, id: u64) -> anyhow::Result<&Layer> {
        let layer = self.standing.layers.values().find(|layer| layer.id == id);
        layer.with_context(|| format!("There is no layer {id} on line {}.", self.found.number()))
    }
}
