//! The depth of the interfaces: as rows, as a profile along a line, and as a map over a grid.

use anyhow::{Context, ensure};
use serde_json::json;

use super::canvas::Canvas;
use super::content::Content;
use super::features::Feature;
use super::layer::Layer as Drawn;
use super::lengths;
use super::markup::word;
use super::sheet::{Area, Colour, INK, Panel, Sheet, Side, rescale, ticks};
use crate::model::event::{Layer, LayerPoint, PermittivitySource};
use crate::model::units::Units;
use crate::plan::geometry::{Point, median};
use crate::results::LineResult;

pub const WIDTH_PX: f64 = 1600.0;
pub const PROFILE_PX: f64 = 400.0;
const SIDE_PX: f64 = 104.0;
const TITLE_PX: f64 = 56.0;
const AXIS_PX: f64 = 74.0;
/// The most that the map's own panel takes.
const MAP_PX: [f64; 2] = [1180.0, 900.0];
pub const COLOUR: Colour = [0, 150, 90];
const ERROR_COLOUR: Colour = [170, 215, 195];
/// Stretches whose depths differ by less than this factor are taken for one interface.
const ONE_INTERFACE: f64 = 1.35;
/// The map's cells along its longer side, and how far a line speaks for the ground beside it, in line spacings.
const MAP_CELLS: f64 = 240.0;
const BESIDE: f64 = 0.75;
const NO_LAYER: &str = "no layer was found; `downtrack review` can follow one from a tap";

/// A feature for each point of each layer.
pub fn features(line: &LineResult) -> impl Iterator<Item = Feature> {
    let feature = move |layer: &Layer, point: &LayerPoint| {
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
        Feature::new(Drawn::Mark, format!("layer {}", layer.id), String::new(), record)
    };
    line.layers.values().flat_map(move |layer| layer.points.iter().map(move |point| feature(layer, point)))
}

fn left_m(line: &LineResult, layer: &Layer) -> Option<f64> {
    line.record.geometry.antennas.get(usize::from(layer.channel))?.cross_track_m
}

/// Such as `permittivity 6.5 (soil)`. If any of it is assumed, that is what counts.
fn soil_words<'a>(layers: impl Iterator<Item = &'a Layer> + Clone) -> String {
    let sources = || layers.clone().map(|layer| layer.permittivity_source);
    let source =
        sources().find(|&it| it == PermittivitySource::Assumed).or(sources().next()).unwrap_or_default();
    let permittivity = median(layers.clone().map(|layer| layer.permittivity)).unwrap_or_default();
    format!("permittivity {permittivity:.1} ({})", word(source))
}

fn axis(sheet: &mut impl Sheet, panel: &Panel, side: Side, scale: f64, title: &str) {
    let [from, to] = if side == Side::Bottom { panel.x } else { panel.y };
    let Area { left, top, right, bottom } = panel.area;
    let most = if side == Side::Bottom { (right - left) / 110.0 } else { (bottom - top) / 45.0 };
    let ticks = ticks([from.min(to) * scale, from.max(to) * scale], most.max(2.0));
    sheet.axis(
        panel,
        side,
        &ticks.into_iter().map(|(at, label)| (at / scale, label)).collect::<Vec<_>>(),
        title,
    );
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

/// The depth of the interface that was followed furthest, over the plan. A cell has that of the nearest line, and is
/// blank where that line has none.
pub struct Map {
    title: String,
    corner: Point,
    cell_m: f64,
    pub size: [usize; 2],
    /// Row by row from the least y: the distance to the nearest line, and its depth there.
    cells: Vec<(f64, Option<f64>)>,
    range_m: [f64; 2],
}

impl Map {
    /// `None` unless two or more lines of the plan have that interface.
    pub fn of(content: &Content) -> Option<Self> {
        let (plan, results) = (content.plan?, content.results);
        let middle_m =
            |layer: &Layer| median(layer.points.iter().map(|point| point.depth_m)).unwrap_or_default();
        let is_near = |one_m: f64, other_m: f64| one_m.max(other_m) < ONE_INTERFACE * one_m.min(other_m);
        let all = || results.lines.iter().flat_map(|line| line.layers.values());
        let stretches: Vec<_> = all().map(|layer| (middle_m(layer), layer.points.len())).collect();
        let support = |&depth_m: &f64| {
            stretches.iter().filter(|it| is_near(it.0, depth_m)).map(|it| it.1).sum::<usize>()
        };
        let trials = stretches.iter().step_by(stretches.len().div_ceil(200).max(1));
        let most_m = trials.map(|it| it.0).max_by_key(support)?;
        let usual_m = median(stretches.iter().map(|it| it.0).filter(|&depth_m| is_near(depth_m, most_m)))?;
        let is_mapped =
            |layer: &&Layer| layer.channel == results.picture.channel && is_near(middle_m(layer), usual_m);

        let ([low, high], beside_m) = (plan.bounds(), BESIDE * plan.spacing_m?);
        let (corner, extent) = (low - Point::repeat(beside_m), high - low + Point::repeat(2.0 * beside_m));
        let cell_m = extent.max() / MAP_CELLS;
        let size = [extent.x, extent.y].map(|length_m| ((length_m / cell_m).ceil() as usize).max(1));
        let cells = vec![(beside_m.max(cell_m), None); size[0] * size[1]];
        let mut map = Self { title: String::new(), corner, cell_m, size, cells, range_m: [0.0; 2] };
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
                map.spread(path.beside(position_m, 0.0), beside_m, depth_m);
            }
        }
        let depths_m = map.cells.iter().filter_map(|cell| cell.1);
        let (least_m, most_m) = (depths_m.clone().reduce(f64::min)?, depths_m.clone().reduce(f64::max)?);
        let (depths, soil) = (lengths::range(depths_m, results.units)?, soil_words(all().filter(is_mapped)));
        map.title = format!("Thickness {depths}, at {soil}. White: no interface was followed.");
        // A scale any narrower would show only the error.
        let half_m = ((most_m - least_m) / 2.0).max(0.05 * usual_m);
        map.range_m = [-half_m, half_m].map(|off_m| least_m.midpoint(most_m) + off_m);
        (lines > 1).then_some(map)
    }

    fn spread(&mut self, at: Point, beside_m: f64, depth_m: Option<f64>) {
        let (centre, side) = ((at - self.corner) / self.cell_m, beside_m / self.cell_m + 1.0);
        let near =
            |centre: f64, count: usize| (centre - side) as usize..((centre + side) as usize + 1).min(count);
        for row in near(centre.y, self.size[1]) {
            for column in near(centre.x, self.size[0]) {
                let apart_m =
                    (Point::new(column as f64 + 0.5, row as f64 + 0.5) - centre).norm() * self.cell_m;
                let cell = &mut self.cells[row * self.size[0] + column];
                *cell = if apart_m < cell.0 { (apart_m, depth_m) } else { *cell };
            }
        }
    }

    fn cell_px(&self) -> f64 {
        (MAP_PX[0] / self.size[0] as f64).min(MAP_PX[1] / self.size[1] as f64)
    }

    fn panel_px(&self) -> f64 {
        self.size[1] as f64 * self.cell_px()
    }

    /// The scale is never squeezed below this, however narrow the site.
    fn scale_px(&self) -> f64 {
        self.panel_px().max(250.0)
    }

    pub fn height_px(&self) -> f64 {
        TITLE_PX + self.scale_px() + AXIS_PX
    }

    pub fn draw(&self, sheet: &mut impl Sheet, units: Units) {
        let [columns, rows] = self.size;
        let far = self.corner + Point::new(columns as f64, rows as f64) * self.cell_m;
        let right = SIDE_PX + columns as f64 * self.cell_px();
        let area = Area { left: SIDE_PX, top: TITLE_PX, right, bottom: TITLE_PX + self.panel_px() };
        let panel = Panel { area, x: [self.corner.x, far.x], y: [far.y, self.corner.y] };
        // Thicker is darker, and the palest still differs from a blank.
        let shade = |depth_m: f64| rescale(depth_m, self.range_m, [0.65, -0.9]) as f32;
        sheet.text([SIDE_PX, 22.0], &self.title, INK);
        sheet.image(&panel, |x, y| {
            let cell = (Point::new(x, y) - self.corner) / self.cell_m;
            self.cells[(cell.y as usize).min(rows - 1) * columns + (cell.x as usize).min(columns - 1)]
                .1
                .map(shade)
        });
        let (per_m, unit) = (units.convert(1.0), units.symbol());
        axis(sheet, &panel, Side::Bottom, per_m, &format!("x ({unit})"));
        axis(sheet, &panel, Side::Left, per_m, &format!("y ({unit})"));
        sheet.frame(area);
        let area =
            Area { left: right + 50.0, right: right + 90.0, bottom: TITLE_PX + self.scale_px(), ..area };
        let scale = Panel { area, x: [0.0, 1.0], y: self.range_m };
        sheet.image(&scale, |_, depth_m| Some(shade(depth_m)));
        axis(sheet, &scale, Side::Right, per_m, &format!("Thickness ({unit})"));
        sheet.frame(area);
    }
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
    if let Some(map) = Map::of(content) {
        let mut canvas = Canvas::new(WIDTH_PX as usize, map.height_px() as usize);
        map.draw(&mut canvas, results.units);
        return Ok(vec![(1, canvas.png()?)]);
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
