//! The radargram of a line, with its axes, targets, gaps and reach.

mod overlay;

use anyhow::ensure;

use super::canvas::Canvas;
use super::markup::word;
use super::results::{Results, Target};
use super::sheet::{Area, INK, Panel, Sheet, Side, text_width, ticks};
use super::svg::Svg;
use crate::model::event::PermittivitySource;
use crate::model::picture::Axis;
use crate::model::units::Units;
use crate::physics::ray::Rays;
use crate::results::LineResult;
use crate::results::migrate;
use crate::results::picture::{Picture, View, check_channel};
use crate::results::radargram::{Image, Radargram};
use overlay::Overlay;

const WIDTH_PX: f64 = 1600.0;
const SIDE_PX: f64 = 104.0;
const TITLE_PX: f64 = 84.0;
const AXIS_PX: f64 = 84.0;
const LEGEND_PX: f64 = 36.0;

pub(super) fn png(results: &Results, line: &LineResult) -> anyhow::Result<Vec<u8>> {
    let targets = Target::all_of(line);
    let figure = Figure::of(results, line, &targets)?;
    let panel_px = if figure.panels > 1 { 440.0 } else { 640.0 };
    let height_px = TITLE_PX + figure.panels as f64 * (panel_px + AXIS_PX) + LEGEND_PX;
    let mut canvas = Canvas::new(WIDTH_PX as usize, height_px as usize);
    canvas.text([SIDE_PX, 22.0], &format!("Line {}: {}", line.record.line, line.title()), INK);
    figure.draw(&mut canvas, TITLE_PX, panel_px, &targets, &[]);
    overlay::legend(&mut canvas, [SIDE_PX, height_px - LEGEND_PX + 10.0]);
    canvas.png()
}

/// For the report: lower, with no title or legend, and with `bars` as dots.
pub(super) fn svg(
    results: &Results,
    line: &LineResult,
    targets: &[Target],
    bars: &[Target],
) -> anyhow::Result<String> {
    let figure = Figure::of(results, line, &Target::all_of(line))?;
    let (top_px, panel_px) = (56.0, if results.lines.len() > 4 { 330.0 } else { 440.0 });
    let columns = (figure.columns / figure.panels as f64).min(WIDTH_PX - 2.0 * SIDE_PX);
    let mut svg = Svg::new([columns.ceil() as usize, figure.axis.rows.min(panel_px as usize)]);
    figure.draw(&mut svg, top_px, panel_px, targets, bars);
    let height_px = top_px + figure.panels as f64 * (panel_px + AXIS_PX) - 18.0;
    svg.finish([WIDTH_PX, height_px], &format!("Radargram of line {}", line.record.line))
}

pub(super) fn svg_legend() -> anyhow::Result<String> {
    let mut svg = Svg::new([1, 1]);
    overlay::legend(&mut svg, [SIDE_PX, LEGEND_PX / 2.0]);
    svg.finish([WIDTH_PX, LEGEND_PX], "Legend of the radargrams")
}

/// One line's radargram, ready to be drawn on either kind of sheet.
struct Figure<'a> {
    results: &'a Results,
    line: &'a LineResult,
    axis: Axis,
    in_metres: bool,
    rays: Rays,
    caption: String,
    image: Option<Image>,
    span: [f64; 2],
    columns: f64,
    /// A long line folds into up to three, so that its hyperbolas keep their shape.
    panels: usize,
}

impl<'a> Figure<'a> {
    fn of(results: &'a Results, line: &'a LineResult, targets: &[Target]) -> anyhow::Result<Self> {
        let (picture, record) = (results.picture, &line.record);
        check_channel(&record.source, picture.channel, record.geometry.antennas.len())?;
        let radargram = line.radargram.as_deref();
        let antenna = record.geometry.antennas[usize::from(picture.channel)];
        let unscreened =
            Axis { rows: antenna.samples, row_ns: antenna.sample_interval_ns, ..Axis::default() };
        let axis = radargram.map_or(unscreened, |radargram| radargram.axis);
        let in_metres = radargram.map_or(line.track.span_m.is_some(), |_| axis.column_m.is_some());
        let (permittivity, origin) = ground(line, targets);
        let rays = Rays { separation_m: axis.separation_m, height_m: axis.height_m, permittivity };

        let mut image = radargram.map(Radargram::image);
        if let (View::Migrated, Some(image), Some(radargram)) = (picture.view, &mut image, radargram) {
            ensure!(
                in_metres,
                "migration needs distances, and {} has none; give --trace-spacing",
                record.source
            );
            *image = migrate::migrate(image, radargram.tone, &rays);
        }

        let span = span(line, in_metres, &picture)?;
        let columns = image.as_ref().map_or(0.0, |image| (span[1] - span[0]) / image.step);
        let panels = (columns / (WIDTH_PX - 2.0 * SIDE_PX)).ceil().clamp(1.0, 3.0) as usize;
        let caption = caption(line, &picture, permittivity, origin);
        Ok(Self { results, line, axis, in_metres, rays, caption, image, span, columns, panels })
    }

    fn draw(&self, sheet: &mut impl Sheet, top_px: f64, panel_px: f64, targets: &[Target], bars: &[Target]) {
        let Self {
            results: &Results { picture, units, .. },
            line,
            axis,
            in_metres,
            rays,
            span: [start, end],
            ..
        } = *self;
        sheet.text([SIDE_PX, top_px - 34.0], &self.caption, [90; 3]);
        let overlay =
            Overlay { line, targets, bars, picture, units, in_metres, rays, period_ns: axis.period_ns };
        for index in 0..self.panels {
            let top = top_px + index as f64 * (panel_px + AXIS_PX);
            let panel = Panel {
                area: Area { left: SIDE_PX, top, right: WIDTH_PX - SIDE_PX, bottom: top + panel_px },
                x: [index, index + 1].map(|edge| start + (end - start) * edge as f64 / self.panels as f64),
                y: [0, axis.rows.max(2) - 1].map(|row| axis.first_row_ns + row as f64 * axis.row_ns),
            };
            if let Some(image) = &self.image {
                sheet.image(&panel, |x, time_ns| image.shade(x, time_ns));
            } else {
                let words = "Nothing here could be screened.";
                sheet.text([(WIDTH_PX - text_width(words)) / 2.0, top + panel_px / 2.0], words, INK);
            }
            overlay.draw(sheet, &panel);
            axes(sheet, &panel, &rays, units, in_metres);
        }
    }
}

/// The one permittivity of the depth axis and of migration, and where it comes from.
fn ground(line: &LineResult, targets: &[Target]) -> (f64, String) {
    let measured = |target: &&Target| {
        !target.dismissed()
            && !target.is_possible()
            && matches!(target.alert.permittivity_source, PermittivitySource::Fit | PermittivitySource::Soil)
    };
    let mut fitted: Vec<_> =
        targets.iter().filter(measured).map(|target| target.alert.permittivity).collect();
    fitted.sort_by(f64::total_cmp);
    let ground = &line.settings.ground;
    let believed =
        line.radargram.as_ref().map_or(ground.assumed_permittivity, |radargram| radargram.permittivity);
    match (line.soil.map(|soil| soil.permittivity), fitted.get(fitted.len() / 2)) {
        (Some(given), _) => (given, "set by the operator".into()),
        (None, Some(&median)) => (median, "the targets' median".into()),
        _ if (believed - ground.assumed_permittivity).abs() < 1e-3 => {
            (believed, word(PermittivitySource::Assumed))
        }
        _ => (believed, "estimated".into()),
    }
}

/// The stretch to draw, in metres or traces.
fn span(line: &LineResult, in_metres: bool, picture: &Picture) -> anyhow::Result<[f64; 2]> {
    let ends =
        line.gaps.iter().filter_map(|gap| if in_metres { gap.to_m } else { Some(gap.to_trace as f64) });
    let whole = line.track.span_m.filter(|_| in_metres).unwrap_or([0.0, line.track.last_trace as f64]);
    let [first, last] = [whole[0], ends.fold(whole[1], f64::max)];
    let [start, end] = [picture.from.unwrap_or(first).max(first), picture.to.unwrap_or(last).min(last)];
    ensure!(
        start <= end,
        "{} runs from {first:.2} to {last:.2} {}; give --from and --to within that",
        line.record.source,
        if in_metres { "m" } else { "traces" }
    );
    Ok([start, if end > start { end } else { start + 1.0 }])
}

fn caption(line: &LineResult, picture: &Picture, permittivity: f64, origin: String) -> String {
    let view = match picture.view {
        View::Clean => "Background removed",
        View::Raw => "Raw",
        View::Migrated => "Migrated",
    };
    let mut caption = format!("{view}. Depth axis at permittivity {permittivity:.1} ({origin}).");
    if line.record.geometry.antennas.len() > 1 {
        caption += &format!(" Channel {}.", picture.channel);
    }
    if let Some(radargram) = line.radargram.as_ref().filter(|radargram| radargram.halvings > 0) {
        caption += &format!(" One column in {} is shown.", 1u64 << radargram.halvings);
    }
    caption
}

fn axes(sheet: &mut impl Sheet, panel: &Panel, rays: &Rays, units: Units, in_metres: bool) {
    let (per_m, unit) = (units.convert(1.0), units.symbol());
    let (scale, title) =
        if in_metres { (per_m, format!("Position ({unit})")) } else { (1.0, "Trace".into()) };
    let along = ticks(panel.x.map(|x| x * scale), 14.0).into_iter().map(|(x, label)| (x / scale, label));
    sheet.axis(panel, Side::Bottom, &along.collect::<Vec<_>>(), &title);
    let most = ((panel.area.bottom - panel.area.top) / 40.0).min(10.0);
    let depths = ticks([0.0, rays.depth_m(panel.y[1]) * per_m], most).into_iter();
    let times = depths.map(|(depth, label)| (rays.two_way_ns(0.0, depth / per_m), label));
    let mut times: Vec<_> =
        times.filter(|(time_ns, _)| (panel.y[0]..=panel.y[1]).contains(time_ns)).collect();
    // A wide antenna squeezes the shallow depths together.
    times.dedup_by(|deeper, above| panel.point(0.0, deeper.0)[1] - panel.point(0.0, above.0)[1] < 20.0);
    sheet.axis(panel, Side::Left, &times, &format!("Depth ({unit})"));
    sheet.axis(panel, Side::Right, &ticks(panel.y, most), "Two-way time (ns)");
    sheet.frame(panel.area);
}
