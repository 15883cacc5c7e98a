//! All that one export shows: each line's features at their places in the site plan, and the plan's own.

use std::collections::{BTreeMap, BTreeSet};

use serde_json::json;

use super::areas;
use super::features::{Feature, Form};
use super::layer::Layer;
use super::lengths;
use super::markup::word;
use super::results::{Results, Target};
use crate::model::event::{Route, RoutePoint};
use crate::model::{input::Utility, units::Units};
use crate::plan::crs::System;
use crate::plan::quality::{Stretch, stretches};
use crate::plan::{Basis, Flat, Mesh, Plan, geometry::median, point_of};
use crate::results::LineResult;

pub struct Content<'a> {
    pub results: &'a Results,
    pub plan: Option<&'a Plan>,
    /// Of the coordinates that the export leads with, and its accuracies are for. `None` is the site's usual one.
    pub system: Option<System>,
    /// Those of the plan that touch the exported lines.
    pub routes: Vec<&'a Route>,
    pub meshes: Vec<&'a Mesh>,
    flats: Vec<&'a Flat>,
    /// How fast echoes fade with their two-way time: the median over the whole export, so that its lines compare.
    loss_db_per_ns: Option<f64>,
    /// By the id of each alert or possible echo in one.
    route_of: BTreeMap<u64, &'a Route>,
    mesh_of: BTreeMap<u64, u64>,
}

impl<'a> Content<'a> {
    pub fn of(results: &'a Results) -> Self {
        let plan = results.plan();
        let targets = results.lines.iter().flat_map(|line| Target::all_of(line));
        let ids: BTreeSet<_> = targets.map(|target| target.alert.id).collect();
        let routes = plan.into_iter().flat_map(|plan| &plan.routes);
        let lines: BTreeSet<_> = results.lines.iter().map(|line| line.number()).collect();
        let routes: Vec<_> =
            routes.filter(|route| route.points.iter().any(|it| lines.contains(&it.line))).collect();
        let meshes = plan.into_iter().flat_map(|plan| &plan.meshes);
        let meshes: Vec<_> = meshes.filter(|mesh| mesh.bars.iter().any(|bar| ids.contains(bar))).collect();
        let route_of =
            routes.iter().flat_map(|&route| route.points.iter().map(move |it| (it.alert, route))).collect();
        let mesh_of = meshes.iter().flat_map(|mesh| mesh.bars.iter().map(|&bar| (bar, mesh.id))).collect();
        let flats = plan.into_iter().flat_map(|plan| &plan.flats);
        let reaches = results.lines.iter().flat_map(|line| &line.reaches);
        Self {
            results,
            plan,
            system: results.coordinates.map(|asked| asked.0),
            routes,
            meshes,
            flats: flats.filter(|flat| flat.ids.iter().any(|id| ids.contains(id))).collect(),
            loss_db_per_ns: median(reaches.map(|reach| reach.loss_db_per_ns)),
            route_of,
            mesh_of,
        }
    }

    pub fn in_degrees(results: &'a Results) -> Self {
        Self { system: Some(System::Degrees), ..Self::of(results) }
    }

    /// A route's parts of one quality level.
    pub fn stretches<'r>(&self, route: &'r Route) -> Vec<Stretch<'r>> {
        self.plan.map(|plan| stretches(plan, route, self.system)).unwrap_or_default()
    }

    /// What is doubtful about the positions, for people to read.
    pub fn notes(&self) -> Vec<String> {
        let (results, mut notes) =
            (self.results, self.plan.map(|plan| plan.notes.clone()).unwrap_or_default());
        notes.extend(results.layout.found.unrated_words());
        let dropped: u64 =
            results.lines.iter().map(|line| u64::from(results.site.dropped_fixes(line.record.line))).sum();
        if dropped > 0 {
            notes.push(format!(
                "GNSS fixes dropped, as the wheel or their neighbours contradict them: {dropped}."
            ));
        }
        notes
    }

    /// A line's targets and possible echoes. Those on a route take its utility.
    pub fn targets<'b>(&self, line: &'b LineResult) -> Vec<Target<'b>> {
        let mut targets = Target::all_of(line);
        for target in &mut targets {
            target.route_utility = self.route_of(target).and_then(|route| route.utility);
        }
        targets
    }

    pub fn route_of(&self, target: &Target) -> Option<&'a Route> {
        self.route_of.get(&target.alert.id).copied()
    }

    pub fn is_in_mesh(&self, target: &Target) -> bool {
        self.mesh_of.contains_key(&target.alert.id)
    }

    /// Line by line: the targets, possible echoes, marks, gaps and the track. Then the routes and meshes.
    pub fn features(&self) -> Vec<Feature> {
        let (units, mut features) = (self.results.units, Vec::new());
        for (row, line) in self.results.lines.iter().enumerate() {
            let mut targets = self.targets(line);
            targets.sort_by_key(Target::is_possible);
            let own = (targets.iter().map(|target| self.target(target)))
                .chain(line.marks.iter().map(|mark| Feature::mark(mark, units)))
                .chain(line.gaps.iter().map(|gap| Feature::gap(gap, line, units)))
                .chain([Feature::track(line, units)]);
            features.extend(own.map(|feature| self.on_line(feature, row, line)));
        }
        let routes = self.routes.iter().flat_map(|route| route_parts(route, &self.stretches(route), units));
        let meshes = self.meshes.iter().flat_map(|mesh| areas::of_mesh(mesh, units));
        for mut feature in
            routes.chain(meshes).chain(self.flats.iter().map(|flat| areas::of_flat(flat, units)))
        {
            self.tie(&mut feature);
            self.qualify(
                &mut feature,
                self.plan.and_then(|plan| plan.placement.lines.keys().next().copied()),
            );
            features.push(feature);
        }
        features
    }

    /// One for each point of each layer.
    pub fn layer_features(&self) -> Vec<Feature> {
        let lines = self.results.lines.iter().enumerate();
        lines
            .flat_map(|(row, line)| {
                super::features::of_layers(line).map(move |it| self.on_line(it, row, line))
            })
            .collect()
    }

    /// `row` counts the results' lines from 0.
    fn on_line(&self, mut feature: Feature, row: usize, line: &LineResult) -> Feature {
        feature.row = row;
        feature.set("line", line.record.line);
        feature.set("source", line.record.source.as_str());
        line.record.name.iter().for_each(|name| feature.set("line_name", name.as_str()));
        if let (Layer::Track, count @ 1..) =
            (feature.layer, self.results.site.dropped_fixes(line.record.line))
        {
            feature.set("dropped_fixes", count);
        }
        self.place(&mut feature, line.record.line);
        self.qualify(&mut feature, Some(line.record.line));
        feature
    }

    /// For a drawing or a map, where a mesh's area and bars stand for its crossings unless they are asked for.
    pub fn drawn_features(&self) -> Vec<Feature> {
        let mut features = self.features();
        features.retain(|it| {
            self.results.mesh_bars || it.form != Form::Point || !it.properties.contains_key("mesh")
        });
        features
    }

    fn target(&self, target: &Target) -> Feature {
        let mut feature = Feature::target(target, self.results.units);
        self.route_of(target).into_iter().for_each(|route| feature.set("route", route.id));
        if let Some((amplitude_db, loss)) = target.alert.evidence.amplitude_db.zip(self.loss_db_per_ns) {
            let corrected_db = amplitude_db + loss * target.alert.time_ns;
            feature.set("corrected_amplitude_db", (10.0 * corrected_db).round() / 10.0);
        }
        if let Some(&mesh) = self.mesh_of.get(&target.alert.id) {
            feature.set("mesh", mesh);
            feature.layer = if target.is_possible() { feature.layer } else { Layer::Target(Utility::Rebar) };
        }
        feature
    }

    fn place(&self, feature: &mut Feature, line: u32) {
        let Some((plan, path)) = self.plan.and_then(|plan| Some((plan, plan.path(line)?))) else { return };
        feature.plan = match feature.along[..] {
            [[position_m, left_m]] if feature.form == Form::Point => vec![path.beside(position_m, left_m)],
            _ if feature.layer == Layer::Track => path.corners(),
            [[from_m, _], [to_m, _]] => path.between([from_m.min(to_m), from_m.max(to_m)]),
            _ => return,
        };
        if let [point] = feature.plan[..] {
            [("x_m", point.x), ("y_m", point.y)]
                .into_iter()
                .for_each(|(key, value)| feature.set(key, (value * 1e3).round() / 1e3));
        }
        // On a grid, each fix only helps to tie the whole grid to the map.
        if plan.placement.basis == Basis::Grid {
            self.tie(feature);
        }
    }

    fn tie(&self, feature: &mut Feature) {
        let Some(tie) = self.plan.and_then(|plan| plan.placement.tie) else { return };
        feature.places = feature.plan.iter().map(|&point| tie.lat_lon(point)).collect();
        if let [[lat, lon]] = feature.places[..] {
            feature.set("lat", lat);
            feature.set("lon", lon);
        }
    }
}

pub fn route_layer(route: &Route) -> Layer {
    Layer::Target(route.utility.unwrap_or(Utility::Unknown))
}

/// Such as `0.71 – 0.84 m`.
pub fn depth_range(points: &[RoutePoint], units: Units) -> String {
    lengths::range(points.iter().map(|point| point.depth_m), units).unwrap_or_default()
}

pub fn least_depth_m(points: &[RoutePoint]) -> f64 {
    points.iter().map(|point| point.depth_min_m).fold(f64::INFINITY, f64::min)
}

/// A feature for each part that was seen and each that is inferred, so that the two can be drawn differently.
fn route_parts(route: &Route, stretches: &[Stretch], units: Units) -> Vec<Feature> {
    let part = |stretches: &[Stretch]| {
        let later = stretches.iter().flat_map(|stretch| &stretch.points[1..]);
        let points: Vec<_> = stretches[0].points[..1].iter().chain(later).copied().collect();
        let (inferred, least_m) = (stretches[0].inferred, least_depth_m(&points));
        let quality = stretches.iter().map(|stretch| stretch.quality).max();
        let record = json!({
            "kind": "route",
            "route": route.id,
            "name": route.name,
            "utility": route.utility,
            "inferred": inferred,
            "depth_m": points.iter().map(|point| point.depth_m).reduce(f64::min),
            "depth_min_m": least_m,
            "pas_128": quality.map(|quality| quality.pas_128()),
            "asce_38": quality.map(|quality| quality.asce_38()),
        });
        let label = format!(
            "R{}{}: {}",
            route.id,
            if inferred { " inferred" } else { "" },
            depth_range(&points, units)
        );
        let details = vec![format!("not shallower than {}", lengths::at_least(least_m, units))];
        let utility = word(route.utility.unwrap_or(Utility::Unknown));
        let words = format!("route {label} deep, {}, utility {utility}", details[0]);
        Feature {
            form: Form::Route,
            details,
            note: route.name.clone(),
            plan: points.iter().map(point_of).collect(),
            crossings: points,
            ..Feature::new(route_layer(route), label, words, record)
        }
    };
    stretches.chunk_by(|one, other| one.inferred == other.inferred).map(part).collect()
}
