//! Targets, routes, meshes, marks, gaps and tracks in the one form that the tables, maps and drawings are written from.

use serde_json::{Map, Value, json};

use super::layer::Layer;
use super::markup::word;
use super::results::Target;
use crate::model::event::{Event, Gap, Layer as Interface, LayerPoint, Mark, RoutePoint};
use crate::model::units::Units;
use crate::plan::{accuracy::Accuracy, geometry::Point};
use crate::results::LineResult;
use crate::results::track::Place;

/// Every property, in the order of a table's columns: new ones go last. Those that end in `_m` are lengths.
pub const PROPERTIES: [&str; 62] = [
    "kind",
    "id",
    "line",
    "source",
    "state",
    "shape",
    "position_m",
    "depth_m",
    "depth_sigma_m",
    "permittivity",
    "permittivity_source",
    "confidence",
    "lat",
    "lon",
    "fix_quality",
    "verdict",
    "utility",
    "note",
    "channel",
    "trace",
    "sample",
    "time_ns",
    "width_m",
    "mesh_spacing_m",
    "cross_track_m",
    "extent_m",
    "bearing_deg",
    "material",
    "from_m",
    "to_m",
    "to_trace",
    "cause",
    "reach_m",
    "depth_min_m",
    "radius_m",
    "radius_sigma_m",
    "crossing_deg",
    "top_m",
    "origin",
    "line_name",
    "x_m",
    "y_m",
    "route",
    "mesh",
    "name",
    "inferred",
    "pas_128",
    "asce_38",
    "easting",
    "northing",
    "crs",
    "crs_warning",
    "accuracy_m",
    "plan_accuracy_m",
    "ground_level_m",
    "level_m",
    "dropped_fixes",
    "label",
    "status",
    "bar",
    "amplitude_db",
    "corrected_amplitude_db",
];

#[derive(Clone, Copy, PartialEq)]
pub enum Form {
    Point,
    /// On the ground.
    Path,
    /// At depth.
    Route,
    /// Its last corner repeats its first.
    Area,
}

pub struct Feature {
    pub layer: Layer,
    pub form: Form,
    /// Which of the results' lines it is on, from 0.
    pub row: usize,
    /// Short, and free of the operator's text.
    pub label: String,
    /// The rows that follow the label in a drawing.
    pub details: Vec<String>,
    /// A sentence, without the note.
    pub words: String,
    pub note: Option<String>,
    pub depth_m: f64,
    /// Those of [`PROPERTIES`] that it has, in SI.
    pub properties: Map<String, Value>,
    /// Empty with no GNSS.
    pub places: Vec<Place>,
    /// Metres along the line and to its left. Empty with no distance.
    pub along: Vec<[f64; 2]>,
    /// In the site plan. Empty with none.
    pub plan: Vec<Point>,
    /// Of a route: one for each corner.
    pub crossings: Vec<RoutePoint>,
    /// Of its poorest corner. `None` if it has no position.
    pub accuracy: Option<Accuracy>,
    /// The ground's level at each corner of `plan`. Empty unless all are known.
    pub ground_m: Vec<f64>,
}

impl Feature {
    pub fn new(layer: Layer, label: String, words: String, record: Value) -> Self {
        let mut properties = record.as_object().cloned().unwrap_or_default();
        properties.retain(|key, value| PROPERTIES.contains(&key.as_str()) && !value.is_null());
        let number = |key| properties.get(key).and_then(Value::as_f64);
        let left_m = number("cross_track_m").unwrap_or(0.0);
        let along = ["position_m", "from_m", "to_m"].into_iter().filter_map(number);
        Self {
            layer,
            form: if matches!(layer, Layer::Gap | Layer::Track) { Form::Path } else { Form::Point },
            plan: Vec::new(),
            crossings: Vec::new(),
            accuracy: None,
            ground_m: Vec::new(),
            row: 0,
            label,
            details: Vec::new(),
            words,
            note: properties.get("note").and_then(Value::as_str).map(String::from),
            depth_m: number("depth_m").unwrap_or(0.0),
            places: number("lat").zip(number("lon")).map(Place::from).into_iter().collect(),
            along: along.map(|at_m| [at_m, left_m]).collect(),
            properties,
        }
    }

    pub fn target(target: &Target, units: Units) -> Self {
        let alert = target.alert;
        let mut record = json!(alert);
        record["kind"] = json!(if target.is_possible() { "possible" } else { "target" });
        record["state"] = json!(target.state());
        record["verdict"] = json!(target.verdict);
        record["utility"] = json!(target.utility.or(target.route_utility));
        record["note"] = json!(target.note);
        record["material"] = json!(alert.echo.material);
        record["amplitude_db"] = json!(alert.evidence.amplitude_db);
        record["status"] = json!(target.status);
        let (name, depth, details) = (alert.label, target.depth_words(units), target.digging_words(units));
        let head = format!(
            "{name} {} at {}: {depth} deep, {}, permittivity {:.1} ({}), confidence {:.0} %",
            target.state(),
            units.place(alert.position_m, alert.trace),
            details.join(", "),
            alert.permittivity,
            word(alert.permittivity_source),
            100.0 * alert.confidence
        );
        let said = [Some(head), target.verdict.map(word), target.utility.map(word)];
        let words = said.into_iter().flatten().collect::<Vec<_>>().join(", ");
        let label = format!("{name}{}: {depth}", if target.is_possible() { " possible" } else { "" });
        Self { details, ..Self::new(Layer::of(target), label, words, record) }
    }

    pub fn is_possible(&self) -> bool {
        self.properties["kind"] == "possible"
    }

    pub fn is_inferred(&self) -> bool {
        self.properties.get("inferred") == Some(&Value::Bool(true))
    }

    /// It is a crossing of a route, which carries the label for it.
    pub fn is_on_route(&self) -> bool {
        self.form == Form::Point && self.properties.contains_key("route")
    }

    pub fn depth_at_m(&self, corner: usize) -> f64 {
        self.crossings.get(corner).map_or(self.depth_m, |crossing| crossing.depth_m)
    }

    pub fn set(&mut self, key: &str, value: impl Into<Value>) {
        self.properties.insert(key.into(), value.into());
    }

    pub fn mark(mark: &Mark, units: Units) -> Self {
        let mut record = json!(mark);
        record["kind"] = json!("mark");
        Self::new(Layer::Mark, "mark".into(), Event::Mark(Mark { note: None, ..*mark }).words(units), record)
    }

    pub fn gap(gap: &Gap, line: &LineResult, units: Units) -> Self {
        let mut record = json!(gap);
        record["kind"] = json!("gap");
        record["trace"] = json!(gap.from_trace);
        Self {
            places: line.track.between(gap.from_trace, gap.to_trace),
            ..Self::new(Layer::Gap, "not screened".into(), Event::Gap(*gap).words(units), record)
        }
    }

    pub fn track(line: &LineResult, units: Units) -> Self {
        let reach_m = line.reaches.iter().map(|reach| reach.depth_m).min_by(f64::total_cmp);
        let top_m = line.reaches.iter().map(|reach| reach.top_m).max_by(f64::total_cmp);
        let span_m = line.track.span_m;
        let record = json!({
            "kind": "track",
            "from_m": span_m.map(|span_m| span_m[0]),
            "to_m": span_m.map(|span_m| span_m[1]),
            "reach_m": reach_m,
            "top_m": top_m,
        });
        let seen = top_m.zip(reach_m).map(|(top_m, reach_m)| {
            format!(
                ", where a steel pipe would be shown nine times in ten from {} down to {} or more",
                units.show(top_m),
                units.show(reach_m)
            )
        });
        let words = Event::Line(line.record.clone()).words(units) + &seen.unwrap_or_default();
        Self {
            places: line.track.whole(),
            ..Self::new(Layer::Track, format!("line {}", line.record.line), words, record)
        }
    }

    /// A property as people read it; empty if it has none.
    pub fn text(&self, key: &str, units: Units) -> String {
        match self.properties.get(key) {
            Some(Value::String(text)) => text.clone(),
            Some(Value::Number(number)) if number.is_f64() => {
                let number = number.as_f64().unwrap_or(0.0);
                let scale = if matches!(key, "lat" | "lon") { 1e9 } else { 1e6 };
                let number = if key.ends_with("_m") { units.convert(number) } else { number };
                ((number * scale).round() / scale + 0.0).to_string()
            }
            other => other.map(Value::to_string).unwrap_or_default(),
        }
    }

    /// The properties that it has, as people read them.
    pub fn texts(&self, units: Units) -> impl Iterator<Item = (String, String)> {
        let present = PROPERTIES.into_iter().filter(|key| self.properties.contains_key(*key));
        present.map(move |key| (heading(key, units), self.text(key, units)))
    }
}

/// A property's name, ending in the unit that people read.
pub fn heading(key: &str, units: Units) -> String {
    key.strip_suffix("_m").map_or_else(|| key.to_owned(), |stem| format!("{stem}_{}", units.symbol()))
}

/// A feature for each point of each layer.
pub fn of_layers(line: &LineResult) -> impl Iterator<Item = Feature> {
    let feature = move |layer: &Interface, point: &LayerPoint| {
        let place = line.track.at(point.trace).map(|(place, _)| place);
        let mut record = json!({
            "kind": "layer",
            "id": layer.id,
            "channel": layer.channel,
            "origin": layer.origin,
            "permittivity": layer.permittivity,
            "permittivity_source": layer.permittivity_source,
            "cross_track_m": left_m(line, layer),
            "lat": place.map(|place| place[0]),
            "lon": place.map(|place| place[1]),
        });
        json!(point).as_object().into_iter().flatten().for_each(|(key, value)| record[key] = value.clone());
        Feature::new(Layer::Mark, format!("layer {}", layer.id), String::new(), record)
    };
    line.layers.values().flat_map(move |layer| layer.points.iter().map(move |point| feature(layer, point)))
}

fn left_m(line: &LineResult, layer: &Interface) -> Option<f64> {
    line.record.geometry.antennas.get(usize::from(layer.channel))?.cross_track_m
}
