//! The depth of the interfaces: as rows, as a profile along a line, and as a map over a grid.

use anyhow::{Context, ensure};

use super::canvas::Canvas;
use super::content::Content;
use super::depth_map::{AXIS_PX, Map, SIDE_PX, TITLE_PX, WIDTH_PX, axis};
use super::lengths;
use super::markup::word;
use super::sheet::{Area, Colour, INK, Panel, Sheet, Side, rescale};
use crate::model::event::{Layer, LayerPoint, PermittivitySource};
use crate::model::units::Units;
use crate::plan::geometry::median;
use crate::results::LineResult;

pub const PROFILE_PX: f64 = 400.0;
pub const COLOUR: Colour = [0, 150, 90];
const ERROR_COLOUR: Colour = [170, 215, 195];
/// Stretches whose depths differ by less than this factor are taken for one interface.
const ONE_INTERFACE: f64 = 1.35;
/// How far a line speaks for the ground beside it, in line spacings.
const BESIDE: f64 = 0.75;
const NO_LAYER: &str = "no layer was found; `downtrack review` can follow one from a tap";

/// Such as `permittivity 6.5 (soil)`. If any of it is assumed, that is what counts.
fn soil_words<'a>(layers: impl Iterator<Item = &'a Layer> + Clone) -> String {
    let sources = || layers.clone().map(|layer| layer.permittivity_source);
    let source =
        sources().find(|&it| it == PermittivitySource::Assumed).or(sources().next()).unwrap_or_default();
    let permittivity = median(layers.clone().map(|layer| layer.permittivity)).unwrap_or_default();
    format!("permittivity {permittivity:.1} ({})", word(source))
}

/// Draws one channel's layers against their place along the line. False if it has none.
pub fn profile(sheet: &mut impl Sheet, line: &LineResult, channel: u16, units: Units) -> bool {
    let layers = line.layers.values().filter(|layer| layer.channel == channel);
    let points = layers.clone().flat_map(|layer| &layer.points);
    let Some(depths) = lengths::range(points.clone().map(|point| point.depth_m), units) else { return false };
    let span_m = line.track.span_m.filter(|_| points.clone().all(|point| point.position_m.is_some()));
    let x = |point: &LayerPoint| point.position_m.filter(|_| span_m.is_some()).unwrap_or(point.trace as f64);
    let deepest_m = points.map(|point| point.depth_m + point.depth_sigma_m).fold(1e-3, f64::max);
    let panel = Panel {
        area: Area { left: SIDE_PX, top: TITLE_PX, right: WIDTH_PX - SIDE_PX, bottom: PROFILE_PX - AXIS_PX },
        x: span_m.unwrap_or([0.0, line.track.last_trace.max(1) as f64]),
        y: [0.0, 1.1 * deepest_m],
    };
    let soil = soil_words(layers.clone());
    let title = format!("Layers of line {}: {depths} deep, with ± 1 σ, at {soil}", line.record.line);
    sheet.text([SIDE_PX, 22.0], &title, INK);
    for (sigmas, width_px, colour) in
        [(-1.0, 2.0, ERROR_COLOUR), (1.0, 2.0, ERROR_COLOUR), (0.0, 4.0, COLOUR)]
    {
        let at = |point: &LayerPoint| {
            panel.point(x(point), (point.depth_m + sigmas * point.depth_sigma_m).max(0.0))
        };
        for pair in layers.clone().flat_map(|layer| layer.points.windows(2)) {
            sheet.line(at(&pair[0]), at(&pair[1]), width_px, colour);
        }
    }
    let (per_m, unit) = (units.convert(1.0), units.symbol());
    let (scale, along) =
        if span_m.is_some() { (per_m, format!("Position ({unit})")) } else { (1.0, "Trace".into()) };
    axis(sheet, &panel, Side::Bottom, scale, &along);
    axis(sheet, &panel, Side::Left, per_m, &format!("Depth ({unit})"));
    sheet.frame(panel.area);
    true
}

/// The depth of the interface that was followed furthest, over the plan. `None` unless two or more lines have it.
pub fn map(content: &Content) -> Option<Map> {
    let (plan, results) = (content.plan?, content.results);
    let middle_m = |layer: &Layer| median(layer.points.iter().map(|point| point.depth_m)).unwrap_or_default();
    let is_near = |one_m: f64, other_m: f64| one_m.max(other_m) < ONE_INTERFACE * one_m.min(other_m);
    let all = || results.lines.iter().flat_map(|line| line.layers.values());
    let stretches: Vec<_> = all().map(|layer| (middle_m(layer), layer.points.len())).collect();
    let support =
        |&depth_m: &f64| stretches.iter().filter(|it| is_near(it.0, depth_m)).map(|it| it.1).sum::<usize>();
    let trials = stretches.iter().step_by(stretches.len().div_ceil(200).max(1));
    let most_m = trials.map(|it| it.0).max_by_key(support)?;
    let usual_m = median(stretches.iter().map(|it| it.0).filter(|&depth_m| is_near(depth_m, most_m)))?;
    let is_mapped =
        |layer: &&Layer| layer.channel == results.picture.channel && is_near(middle_m(layer), usual_m);

    let mut map = Map::blank(plan, BESIDE * plan.spacing_m?, "Thickness");
    let cell_m = map.cell_m;
    let mut lines = 0;
    for line in &results.lines {
        let Some(path) = plan.path(line.record.line) else { continue };
        let (layers, [from_m, to_m]) =
            (line.layers.values().filter(is_mapped).collect::<Vec<_>>(), path.span_m());
        lines += usize::from(!layers.is_empty());
        for step in 0..=((to_m - from_m) / cell_m) as usize {
            let position_m = from_m + step as f64 * cell_m;
            let depths_m = layers.iter().filter_map(|layer| depth_at(layer, position_m));
            let depth_m = depths_m.min_by(|a, b| (a - usual_m).abs().total_cmp(&(b - usual_m).abs()));
            depth_m.into_iter().for_each(|depth_m| map.spread(path.beside(position_m, 0.0), depth_m));
        }
    }
    let (depths, soil) =
        (lengths::range(map.depths_m(), results.units)?, soil_words(all().filter(is_mapped)));
    map.title = format!("Thickness {depths}, at {soil}. White: no interface was followed.");
    (lines > 1).then_some(map)
}

fn depth_at(layer: &Layer, position_m: f64) -> Option<f64> {
    layer.points.windows(2).find_map(|pair| {
        let ends_m = [pair[0].position_m?, pair[1].position_m?];
        let is_between = ends_m[0] <= position_m && position_m < ends_m[1];
        is_between.then(|| rescale(position_m, ends_m, [pair[0].depth_m, pair[1].depth_m]))
    })
}

/// The map if the lines make one, or else each line's profile with its number.
pub(super) fn pngs(content: &Content) -> anyhow::Result<Vec<(u32, Vec<u8>)>> {
    let results = content.results;
    if let Some(map) = map(content) {
        return Ok(vec![(1, map.png(results.units)?)]);
    }
    let mut files = Vec::new();
    for line in &results.lines {
        let mut canvas = Canvas::new(WIDTH_PX as usize, PROFILE_PX as usize);
        if profile(&mut canvas, line, results.picture.channel, results.units) {
            files.push((line.record.line, canvas.png()?));
        }
    }
    ensure!(!files.is_empty(), NO_LAYER);
    Ok(files)
}

pub(super) fn csv(content: &Content) -> anyhow::Result<Vec<u8>> {
    let features = Some(content.layer_features()).filter(|features| !features.is_empty());
    super::table::csv_of(content, features.context(NO_LAYER)?)
}
