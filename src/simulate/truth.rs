//! What is really under a simulated line, as `NAME.truth.json` states it.

use serde::Serialize;
use serde_json::{Value, json};

use super::handling::Handling;
use super::scene::{Kind, Scene};
use super::visibility::{Clutter, Echo, Visibility};
use super::world::{Object, World};

#[derive(Clone, Debug, Serialize)]
pub struct Truth {
    /// The line's file, beside this one.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub file: Option<String>,
    pub family: String,
    pub seed: u64,
    pub length_m: f64,
    pub wavelength_m: f64,
    pub antenna_height_m: f64,
    pub targets: Vec<Buried>,
    /// Stones: an alert on one is neither right nor wrong.
    pub ignore: Vec<Buried>,
    /// Each boundary between two layers, from the top down.
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub interfaces: Vec<Interface>,
    /// In traces and samples, for a line with no even spacing, whose alerts cannot be matched by position.
    #[serde(skip)]
    tolerances: Option<(f64, f64)>,
}

/// The places along a line at which an interface's depth is given.
const INTERFACE_PLACES: u32 = 19;

/// Places where a trench cuts through it, or where it is not under the surface, are left out.
#[derive(Clone, Debug, Serialize)]
pub struct Interface {
    pub positions_m: Vec<f64>,
    pub depths_m: Vec<f64>,
}

impl Interface {
    fn all_of(world: &World) -> Vec<Self> {
        let place_m = |place| world.length_m() * f64::from(place) / f64::from(INTERFACE_PLACES + 1);
        let interface = |layer: usize| {
            let point = |at_m: f64| Some((short(at_m), short(world.ground.column(at_m, 0).top_m(layer)?)));
            let (positions_m, depths_m) = (1..=INTERFACE_PLACES).map(place_m).filter_map(point).unzip();
            Self { positions_m, depths_m }
        };
        (0..world.ground.layer_count()).map(interface).collect()
    }
}

fn short(value: f64) -> f64 {
    (value * 1e4).round() / 1e4
}

#[derive(Clone, Copy, Debug, Serialize)]
pub struct Buried {
    pub position_m: f64,
    /// To the top.
    pub depth_m: f64,
    pub radius_m: f64,
    pub kind: Kind,
    /// Of the ground above.
    pub permittivity: f64,
    /// The top echo's peak, over the deviation of an empty line at that time.
    pub echo_to_clutter_db: f64,
    #[serde(skip)]
    pub visibility: Visibility,
    /// The distance between stored traces here, over the usual one.
    #[serde(skip)]
    pub pace: f64,
    /// The apex as stored. Not `trace` and `sample`: those keys ask a score to match on them.
    pub apex_trace: f64,
    pub apex_sample: f64,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub cross_track_m: Option<f64>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub bearing_deg: Option<f64>,
    /// Of the row that a bar belongs to.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub pitch_m: Option<f64>,
}

impl Truth {
    /// `empty` holds traces with nothing buried. `echo` gives the echo of the object of a number.
    pub(super) fn of(
        scene: &Scene,
        world: &World,
        handling: &Handling,
        empty: &[f32],
        echo: &dyn Fn(usize) -> Echo,
    ) -> Self {
        let clutter = Clutter::new(world, scene.radar.air_wavelength_m(), empty);
        let is_array = scene.radar.cross_track_m.len() > 1;
        let describe = |(number, object): (usize, &Object)| {
            let (echo, trace) = (echo(number), object.position_m / world.trace_spacing_m);
            let (apex_trace, apex_sample) = handling.stored(trace, world.apex_sample(object));
            Buried {
                position_m: short(object.position_m),
                depth_m: short(object.depth_m),
                radius_m: short(object.radius_m),
                kind: object.kind,
                permittivity: short(object.cover_permittivity),
                echo_to_clutter_db: short(clutter.echo_to_clutter_db(world, object, &echo)),
                visibility: clutter.visibility(world, object, &echo),
                pace: handling.pace(trace),
                apex_trace: short(apex_trace),
                apex_sample: short(apex_sample),
                cross_track_m: (is_array && !object.kind.is_pipe()).then(|| short(object.cross_track_m)),
                bearing_deg: (object.kind.is_pipe() && (is_array || object.bearing_deg != 90.0))
                    .then(|| short(object.bearing_deg)),
                pitch_m: object.pitch_m.map(short),
            }
        };
        let (ignore, targets) =
            world.objects.iter().enumerate().map(describe).partition(|buried| buried.kind == Kind::Stone);
        let middle = world.ground.column(world.length_m() / 2.0, 0);
        Self {
            file: None,
            family: scene.family.clone(),
            seed: scene.seed,
            length_m: world.length_m(),
            wavelength_m: scene.radar.air_wavelength_m()
                / middle.mean_permittivity(world.deepest_m() / 2.0).sqrt(),
            antenna_height_m: scene.radar.height_m(),
            targets,
            ignore,
            interfaces: Interface::all_of(world),
            tolerances: (!scene.radar.wheel || scene.untidy.uneven_pace.ends().1 > 0.0).then(|| {
                (
                    world.ground.wavelength_m / world.trace_spacing_m,
                    world.period_ns / world.sample_interval_ns,
                )
            }),
        }
    }

    /// As the file holds it.
    pub fn to_json(&self) -> serde_json::Result<Value> {
        let mut file = serde_json::to_value(self)?;
        if let Some((traces, samples)) = self.tolerances {
            (file["trace_tolerance"], file["sample_tolerance"]) = (traces.into(), samples.into());
            for (key, list) in [("targets", &self.targets), ("ignore", &self.ignore)] {
                let by_trace = |buried: &Buried| json!({"trace": buried.apex_trace, "sample": buried.apex_sample, "kind": buried.kind, "echo_to_clutter_db": buried.echo_to_clutter_db});
                file[key] = list.iter().map(by_trace).collect();
            }
        } else if let Some(deepest) = self.interfaces.last().filter(|it| it.positions_m.len() > 1) {
            // A score asks for one interface: a slab's back, or a pavement's base.
            file["layer"] = serde_json::to_value(deepest)?;
        }
        Ok(file)
    }
}
