//! The routes, meshes, targets and marks that a report lists, each once.

use std::collections::BTreeMap;

use crate::export::content::{Content, depth_range, least_depth_m, route_layer};
use crate::export::features::{Feature, Form};
use crate::export::layer::Layer;
use crate::export::markup::word;
use crate::export::results::Target;
use crate::export::{lengths, marks};
use crate::model::event::{Mark, Route, Shape};
use crate::model::{input::Utility, units::Units};
use crate::plan::Mesh;
use crate::results::LineResult;

/// With no plan, more bars than this on a line are listed as one mesh.
const MOST_LISTED_BARS: usize = 12;

pub struct Find<'a> {
    pub label: String,
    /// Such as `gas route`.
    pub what: String,
    pub layer: Layer,
    pub subject: Subject<'a>,
    /// What draws it. A route has one for each part, and a line's mesh one for each bar.
    pub features: Vec<&'a Feature>,
    /// `None` for a mark.
    pub depth: Option<Depth>,
}

pub enum Subject<'a> {
    Route(&'a Route),
    Mesh(&'a Mesh),
    /// The mesh of a line that has no plan.
    Bars(&'a LineResult, Vec<Target<'a>>),
    Target(Target<'a>),
    Mark(&'a Mark),
}

pub struct Depth {
    pub words: String,
    pub range_m: [f64; 2],
    pub least_m: f64,
}

impl Depth {
    fn of(words: String, depths_m: impl Iterator<Item = f64>, least_m: f64) -> Option<Self> {
        let range_m =
            depths_m.map(|it| [it; 2]).reduce(|[top, bottom], [it, _]| [top.min(it), bottom.max(it)])?;
        Some(Self { words, range_m, least_m })
    }
}

impl Find<'_> {
    /// The dig sheet shows it in its own right. A crossing or a bar is listed only for its note.
    pub fn stands_alone(&self) -> bool {
        let is_part = |it: &&Feature| it.is_on_route() || it.properties.contains_key("mesh");
        !(matches!(self.subject, Subject::Target(_)) && self.features.iter().any(is_part))
    }

    /// Someone who digs must keep out of it.
    pub fn is_object(&self) -> bool {
        matches!(self.layer, Layer::Target(_) | Layer::Mesh) && self.stands_alone()
    }

    /// Half its width, where that is known.
    pub fn half_width_m(&self) -> f64 {
        let Subject::Target(Target { alert, .. }) = self.subject else { return 0.0 };
        alert.radius_m.unwrap_or(0.0).max(alert.width_m.unwrap_or(0.0) / 2.0)
    }
}

/// Routes first, then meshes, targets, possible echoes, what was dismissed, and marks.
pub fn all<'a>(content: &Content<'a>, features: &'a [Feature]) -> Vec<Find<'a>> {
    let units = content.results.units;
    let number = |feature: &Feature, key: &str| feature.properties.get(key).and_then(|it| it.as_u64());
    let mut drawn: BTreeMap<_, Vec<_>> = BTreeMap::new();
    for feature in features {
        let key = match (feature.form, feature.layer) {
            (Form::Route, _) => "route",
            (_, Layer::Mesh) => "mesh",
            (_, Layer::Mark) => "trace",
            _ => "id",
        };
        drawn.entry((key, feature.row, number(feature, key))).or_default().push(feature);
    }
    let drawn = |key: &'static str, row: usize, number: u64| -> Vec<&'a Feature> {
        drawn.get(&(key, row, Some(number))).cloned().unwrap_or_default()
    };

    let routes = content.routes.iter().map(|&it| route(it, drawn("route", 0, it.id), units));
    let meshes = content.meshes.iter().map(|&it| mesh(it, drawn("mesh", 0, it.id), units));
    let (mut finds, mut singles): (Vec<_>, Vec<Find>) = (routes.chain(meshes).collect(), Vec::new());
    for (row, line) in content.results.lines.iter().enumerate() {
        let (bars, targets) = bars_apart(content, line);
        if content.plan.is_none() && !bars.is_empty() {
            let features = bars.iter().flat_map(|bar| drawn("id", row, bar.alert.id)).collect();
            finds.push(line_mesh(line, bars, features, units));
        }
        let listed = targets.into_iter().filter(|it| it.note.is_some() || content.route_of(it).is_none());
        singles.extend(listed.map(|it| target(content, it, drawn("id", row, it.alert.id))));
        singles.extend(marks::made_by_hand(line).into_iter().zip(1..).map(|(mark, count)| Find {
            label: format!("L{} mark {count}", line.number()),
            what: "operator's mark".into(),
            layer: Layer::Mark,
            subject: Subject::Mark(mark),
            features: drawn("trace", row, mark.trace),
            depth: None,
        }));
    }
    singles.sort_by_key(|find| Some(find.layer).filter(|layer| !matches!(layer, Layer::Target(_))));
    finds.extend(singles);
    finds
}

/// A line's bars that are not listed one by one, and then the rest of its targets.
pub fn bars_apart<'a>(content: &Content, line: &'a LineResult) -> (Vec<Target<'a>>, Vec<Target<'a>>) {
    let targets = content.targets(line);
    let is_plain_bar =
        |it: &Target| it.alert.mesh_spacing_m.is_some() && it.verdict.is_none() && it.utility.is_none();
    let are_many =
        content.plan.is_none() && targets.iter().filter(|it| is_plain_bar(it)).count() > MOST_LISTED_BARS;
    let is_summed_up =
        |it: &Target| it.note.is_none() && (content.is_in_mesh(it) || are_many && is_plain_bar(it));
    targets.into_iter().partition(|it| !content.results.mesh_bars && is_summed_up(it))
}

fn with_utility(layer: Layer, noun: &str) -> String {
    match layer {
        Layer::Target(utility) if utility != Utility::Unknown => format!("{} {noun}", word(utility)),
        _ => noun.into(),
    }
}

fn route<'a>(route: &'a Route, features: Vec<&'a Feature>, units: Units) -> Find<'a> {
    let (points, layer) = (&route.points, route_layer(route));
    let noun = if points.iter().any(|it| it.confirmed) { "route" } else { "possible route" };
    Find {
        label: format!("R{}", route.id),
        what: with_utility(layer, noun),
        layer,
        subject: Subject::Route(route),
        features,
        depth: Depth::of(
            depth_range(points, units),
            points.iter().map(|it| it.depth_m),
            least_depth_m(points),
        ),
    }
}

fn mesh<'a>(mesh: &'a Mesh, features: Vec<&'a Feature>, units: Units) -> Find<'a> {
    Find {
        label: format!("M{}", mesh.id),
        what: "mesh".into(),
        layer: Layer::Mesh,
        subject: Subject::Mesh(mesh),
        features,
        depth: Depth::of(lengths::plain(mesh.cover_m, units), [mesh.cover_m].into_iter(), mesh.cover_min_m),
    }
}

fn line_mesh<'a>(
    line: &'a LineResult,
    bars: Vec<Target<'a>>,
    features: Vec<&'a Feature>,
    units: Units,
) -> Find<'a> {
    let depths_m = bars.iter().map(|bar| bar.alert.depth_m);
    let least_m = bars.iter().map(|bar| bar.alert.depth_min_m).fold(f64::MAX, f64::min);
    let depth = Depth::of(lengths::range(depths_m.clone(), units).unwrap_or_default(), depths_m, least_m);
    let (label, subject) = (format!("L{} bars", line.number()), Subject::Bars(line, bars));
    Find { label, what: "mesh".into(), layer: Layer::Mesh, subject, features, depth }
}

fn target<'a>(content: &Content, target: Target<'a>, features: Vec<&'a Feature>) -> Find<'a> {
    let (alert, layer) = (target.alert, Layer::of(&target));
    let noun = match content.route_of(&target) {
        Some(route) => format!("crossing of R{}", route.id),
        None if target.dismissed() => "dismissed".into(),
        None if target.is_possible() => "possible echo".into(),
        None if content.is_in_mesh(&target) => "bar".into(),
        None if alert.shape == Shape::Anomaly => "anomaly".into(),
        None => "target".into(),
    };
    let words = target.depth_words(content.results.units);
    Find {
        label: alert.label.to_string(),
        what: with_utility(layer, &noun),
        layer,
        subject: Subject::Target(target),
        features,
        depth: Depth::of(words, [alert.depth_m].into_iter(), alert.depth_min_m),
    }
}
