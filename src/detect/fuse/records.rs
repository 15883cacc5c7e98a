//! What one input gave, with its figures rounded to the digits that mean something.

use std::mem::{Discriminant, discriminant};

use tracing::warn;

use crate::detect::shared::finding::Doubt;
use crate::detect::shared::spaced::Spaced;
use crate::model::event::{Alert, Event, Layer, LayerPoint, Possible};
use crate::model::label::{Label, Series};
use crate::model::picture::Columns;

/// Decimals: a tenth of a millimetre, for slabs; a millimetre on the ground.
const METRES: i32 = 4;
const DEGREES: i32 = 8;

#[derive(Default)]
pub struct Records {
    pub events: Vec<Event>,
    pub columns: Columns,
    pub watch: bool,
    /// Gives a `candidate` record for each echo examined.
    pub explain: bool,
    /// The traces of each line and channel that has ended, while training asks for them.
    pub traces: Option<Vec<(u32, u16, Spaced)>>,
    /// Ids count from 1 over the whole run.
    pub last_id: u64,
    /// The last id of the earlier lines.
    ids_before_line: u64,
    warned_of: Vec<Discriminant<Doubt>>,
    /// The memory of earlier layers' points, as screening may not allocate.
    spare_points: Vec<Vec<LayerPoint>>,
}

impl Records {
    pub fn clear(&mut self) {
        for event in self.events.drain(..) {
            if let Event::Layer(layer) = event {
                self.spare_points.push(layer.points);
            }
        }
        self.columns.clear();
    }

    pub fn spare_points(&mut self) -> Vec<LayerPoint> {
        self.spare_points.pop().unwrap_or_default()
    }

    pub fn warn_once(&mut self, doubt: Doubt) {
        if self.warned_of.contains(&discriminant(&doubt)) {
            return;
        }
        self.warned_of.push(discriminant(&doubt));
        match doubt {
            Doubt::SeemsRaised => warn!(
                "the antenna seems to be raised above the ground, and depths may then read too deep; if it is, give \
                 --antenna-height M"
            ),
            Doubt::NoDirectWave => warn!(
                "the traces have no steady direct wave, as when another program has removed the background, so time \
                 zero is a guess and depths may be far off; use the line as the radar recorded it"
            ),
            Doubt::CoarseSpacing { spacing_m, most_m } => warn!(
                "traces {spacing_m:.3} m apart are too far apart for this antenna, so objects may be missed and the \
                 ground is shown as a gap; set the radar to {most_m:.3} m or less, or correct --trace-spacing"
            ),
        }
    }

    pub fn push(&mut self, mut event: Event) {
        match &mut event {
            Event::Alert(alert) => *alert = self.labelled(rounded(*alert)),
            Event::Possible(echo) => *echo = Possible::of(&self.labelled(rounded(echo.as_alert()))),
            Event::Candidate(candidate) => {
                round(METRES, [candidate.position_m.as_mut()]);
                round(1, [Some(&mut candidate.sample)]);
                let values = candidate.features.values_mut().chain([&mut candidate.confidence]);
                values.for_each(|value| round(3, [Some(value)]));
            }
            Event::Gap(gap) => round(METRES, [gap.from_m.as_mut(), gap.to_m.as_mut()]),
            Event::Reach(reach) => {
                round(METRES, [reach.from_m.as_mut()]);
                round(2, [Some(&mut reach.depth_m), Some(&mut reach.time_ns)]);
                round(3, [Some(&mut reach.top_m), Some(&mut reach.loss_db_per_ns)]);
            }
            Event::Mark(mark) => {
                round(METRES, [mark.position_m.as_mut()]);
                round(DEGREES, [mark.lat.as_mut(), mark.lon.as_mut()]);
            }
            Event::Health(health) => round(METRES, [health.position_m.as_mut()]),
            Event::Layer(layer) => round_layer(layer),
            Event::Line(_) => self.ids_before_line = self.last_id,
            Event::Review(_) | Event::Route(_) | Event::LineEnd(_) => {}
        }
        self.events.push(event);
    }

    fn labelled(&self, alert: Alert) -> Alert {
        let number = alert.id.saturating_sub(self.ids_before_line) as u32;
        Alert { label: Label::new(alert.line, Series::Detector, number), ..alert }
    }
}

pub fn round_layer(layer: &mut Layer) {
    round(3, [Some(&mut layer.permittivity), Some(&mut layer.time_sigma_ns)]);
    round(METRES, [layer.cart_m.as_mut()]);
    for LayerPoint { position_m, depth_m, depth_sigma_m, time_ns, .. } in &mut layer.points {
        round(METRES, [position_m.as_mut(), Some(depth_m), Some(depth_sigma_m)]);
        round(3, [Some(time_ns)]);
    }
}

pub fn rounded(mut alert: Alert) -> Alert {
    let Alert { echo, evidence, .. } = &mut alert;
    round(1, [evidence.cusum.as_mut(), evidence.contrast_db.as_mut(), echo.filling_permittivity.as_mut()]);
    round(1, [evidence.amplitude_db.as_mut()]);
    round(
        3,
        [evidence.scan.as_mut(), evidence.rbf.as_mut(), evidence.anmf.as_mut(), evidence.template.as_mut()],
    );
    round(3, [evidence.network.as_mut(), evidence.coherence.as_mut(), echo.bottom_delay_ns.as_mut()]);
    round(1, [Some(&mut alert.sample), alert.bearing_deg.as_mut(), alert.crossing_deg.as_mut()]);
    round(3, [Some(&mut alert.permittivity), Some(&mut alert.confidence), Some(&mut alert.time_ns)]);
    round(3, [Some(&mut alert.time_sigma_ns)]);
    round(
        3,
        [&mut alert.width_m, &mut alert.mesh_spacing_m, &mut alert.cross_track_m, &mut alert.extent_m]
            .map(Option::as_mut),
    );
    round(METRES, [Some(&mut alert.depth_m), Some(&mut alert.depth_sigma_m), Some(&mut alert.depth_min_m)]);
    round(METRES, [alert.radius_m.as_mut(), alert.radius_sigma_m.as_mut()]);
    round(METRES, [alert.position_m.as_mut(), alert.cart_m.as_mut()]);
    round(DEGREES, [alert.lat.as_mut(), alert.lon.as_mut()]);
    alert
}

fn round<const N: usize>(decimals: i32, values: [Option<&mut f64>; N]) {
    let scale = 10f64.powi(decimals);
    // Adding zero turns -0 into 0.
    values.into_iter().flatten().for_each(|value| *value = (*value * scale).round() / scale + 0.0);
}
