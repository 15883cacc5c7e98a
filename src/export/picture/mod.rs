//! The radargram of a line, with its axes, targets, gaps and reach.

mod labels;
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
use crate::results::radargram::{Image, Radargram, Tone};
use labels::Labels;
use overlay::{MARGIN_PX, Overlay};

const WIDTH_PX: f64 = 1600.0;
const SIDE_PX: f64 = 116.0;
const TITLE_PX: f64 = 68.0;
const AXIS_PX: f64 = 68.0;
const LEGEND_PX: f64 = 44.0;
/// A line of more columns needs the whole width of a report's page.
const MOST_HALF_COLUMNS: f64 = 1400.0;
/// This share of a picture's pixels is kept short of black and white.
const UNCLIPPED: f64 = 0.998;
/// So that a line of faint noise is not raised until it looks like echoes.
const MOST_STRETCH: f32 = 4.0;

#[derive(Clone, Copy)]
struct Size {
    width_px: f64,
    panel_px: f64,
    /// It has no axis of time, and never folds.
    is_half: bool,
}

/// A radargram for the report.
pub(super) struct Inset {
    pub svg: String,
    pub caption: String,
    /// It is drawn for half of the page's width.
    pub is_half: bool,
}

pub(super) fn png(results: &Results, line: &LineResult) -> anyhow::Result<Vec<u8>> {
    let targets = Target::all_of(line);
    let figure = Figure::of(results, line, &targets)?;
    let panel_px = if figure.folds() > 1 { 440.0 } else { 640.0 };
    let overlay = figure.overlay(&targets, &[]);
    let (panels, foot_px) =
        figure.lay_out(Size { width_px: WIDTH_PX, panel_px, is_half: false }, TITLE_PX, &overlay);
    let mut canvas = Canvas::new(WIDTH_PX as usize, (foot_px + LEGEND_PX) as usize);
    canvas.text([SIDE_PX, 22.0], &format!("Line {}: {}", line.record.line, line.title()), INK);
    canvas.text([SIDE_PX, 50.0], &figure.caption, [90; 3]);
    figure.draw(&mut canvas, &panels, &overlay, true);
    if !results.picture.is_bare {
        overlay::legend(&mut canvas, [SIDE_PX - 30.0, foot_px + LEGEND_PX / 2.0]);
    }
    canvas.png()
}

/// `bars` get only dots. With `is_small`, it takes half of the page's width unless the line is long.
pub(super) fn inset(
    results: &Results,
    line: &LineResult,
    [targets, bars]: [&[Target]; 2],
    is_small: bool,
) -> anyhow::Result<Inset> {
    let figure = Figure::of(results, line, &Target::all_of(line))?;
    let is_half = is_small && figure.columns <= MOST_HALF_COLUMNS;
    let size = Size {
        width_px: if is_half { 900.0 } else { WIDTH_PX },
        panel_px: if is_small { 300.0 } else { 440.0 },
        is_half,
    };
    let overlay = figure.overlay(targets, bars);
    let (panels, height_px) = figure.lay_out(size, 0.0, &overlay);
    let Panel { area, y: [from_ns, to_ns], .. } = panels[0].0;
    let columns = (figure.columns / panels.len() as f64).min(area.right - area.left);
    let rows = ((to_ns - from_ns) / figure.axis.row_ns + 1.0).min(size.panel_px);
    let mut svg = Svg::new([columns, rows].map(|count| count.ceil() as usize));
    figure.draw(&mut svg, &panels, &overlay, !is_half);
    let svg = svg.finish([size.width_px, height_px], &format!("Radargram of line {}", line.record.line))?;
    Ok(Inset { svg, caption: figure.caption.clone(), is_half })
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
    /// The two-way times of a panel's top and bottom.
    times_ns: [f64; 2],
    columns: f64,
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
            *image = migrate::migrate(image, radargram.tone, &rays, 1);
        }

        let times_ns = times_ns(line, &axis, &rays, &picture)?;
        if let Some((image, radargram)) = image.as_mut().zip(radargram) {
            amplify(image, radargram.tone, times_ns, picture.gain_db);
        }
        let span = span(line, in_metres, &picture)?;
        let columns = image.as_ref().map_or(0.0, |image| (span[1] - span[0]) / image.step);
        let caption = caption(line, &picture, permittivity, origin);
        Ok(Self { results, line, axis, in_metres, rays, caption, image, span, times_ns, columns })
    }

    /// A long line folds into up to three panels, so that its hyperbolas keep their shape.
    fn folds(&self) -> usize {
        (self.columns / (WIDTH_PX - 2.0 * SIDE_PX)).ceil().clamp(1.0, 3.0) as usize
    }

    /// `None` for a bare picture.
    fn overlay<'b>(&'b self, targets: &'b [Target<'b>], bars: &'b [Target<'b>]) -> Option<Overlay<'b>> {
        let Self { results: &Results { picture, .. }, line, axis, in_metres, rays, .. } = *self;
        let period_ns = axis.period_ns;
        (!picture.is_bare).then_some(Overlay { line, targets, bars, picture, in_metres, rays, period_ns })
    }

    /// The panels from `top_px` down, each under its labels, and the foot of the last one's axis.
    fn lay_out(&self, size: Size, mut top_px: f64, overlay: &Option<Overlay>) -> (Vec<(Panel, Labels)>, f64) {
        let ([start, end], mut panels) = (self.span, Vec::new());
        let (count, right_px) = if size.is_half { (1, 40.0) } else { (self.folds(), SIDE_PX) };
        for index in 0..count {
            let mut panel = Panel {
                area: Area {
                    left: SIDE_PX,
                    top: 0.0,
                    right: size.width_px - right_px,
                    bottom: size.panel_px,
                },
                x: [index, index + 1].map(|edge| start + (end - start) * edge as f64 / count as f64),
                y: self.times_ns,
            };
            let mut shown = Vec::new();
            if let Some(overlay) = overlay {
                let across = overlay.targets.iter().map(|target| (overlay.apex(&panel, target)[0], target));
                shown.extend(across.filter(|(x, _)| (panel.area.left..=panel.area.right).contains(x)));
            }
            let labels = Labels::of(shown, [0.0, size.width_px], self.results.units);
            panel.area.top = top_px + labels.height_px();
            panel.area.bottom = panel.area.top + size.panel_px;
            top_px = panel.area.bottom + AXIS_PX;
            panels.push((panel, labels));
        }
        (panels, top_px)
    }

    fn draw(
        &self,
        sheet: &mut impl Sheet,
        panels: &[(Panel, Labels)],
        overlay: &Option<Overlay>,
        has_times: bool,
    ) {
        for (panel, labels) in panels {
            let Area { left, top, right, bottom } = panel.area;
            if let Some(image) = &self.image {
                sheet.image(panel, |x, time_ns| image.shade(x, time_ns));
            } else {
                let words = "Nothing here could be screened.";
                sheet.text([(left + right - text_width(words)) / 2.0, top.midpoint(bottom)], words, INK);
            }
            labels.draw(sheet, top);
            let mut outer = *panel;
            if let Some(overlay) = overlay {
                overlay.draw(sheet, panel);
                (outer.area.left, outer.area.right) = (left - MARGIN_PX, right + MARGIN_PX);
                sheet.frame(outer.area);
            }
            position_axis(sheet, panel, self.results.units, self.in_metres);
            depth_axes(sheet, &outer, &self.rays, self.results.units, has_times);
            sheet.frame(panel.area);
        }
    }
}

/// Spreads the shades between these times over all the greys, and then applies the user's gain. The clean view is
/// scaled by the clutter at each depth, which a mesh's own bars raise: unspread, they are barely off the middle grey.
fn amplify(image: &mut Image, tone: Tone, times_ns: [f64; 2], gain_db: f64) {
    let [first, last] =
        times_ns.map(|time_ns| ((time_ns - image.axis.first_row_ns) / image.axis.row_ns) as usize);
    let mut counts = [0usize; 129];
    for &shade in
        image.strips.iter().flat_map(|strip| strip.shades.iter().take(last.saturating_add(1)).skip(first))
    {
        counts[usize::from(shade.unsigned_abs())] += 1;
    }
    let (wanted, mut below) = (UNCLIPPED * counts.iter().sum::<usize>() as f64, 0);
    let strongest = counts.iter().position(|count| {
        below += count;
        below as f64 >= wanted
    });
    let stretch = (127.0 / strongest.unwrap_or(127).max(1) as f32).clamp(1.0, MOST_STRETCH);
    let gain = 10f32.powf(gain_db as f32 / 20.0);
    let shades: [i8; 256] =
        std::array::from_fn(|byte| (stretch * f32::from(tone.shade(gain * tone.value(byte as i8)))) as i8);
    for shade in image.strips.iter_mut().flat_map(|strip| &mut strip.shades) {
        *shade = shades[usize::from(*shade as u8)];
    }
}

/// The two-way times of the depths to draw.
fn times_ns(line: &LineResult, axis: &Axis, rays: &Rays, picture: &Picture) -> anyhow::Result<[f64; 2]> {
    let [first_ns, last_ns] =
        [0, axis.rows.max(2) - 1].map(|row| axis.first_row_ns + row as f64 * axis.row_ns);
    let from_ns =
        picture.from_depth_m.map_or(first_ns, |depth_m| rays.two_way_ns(0.0, depth_m).max(first_ns));
    let to_ns = picture.to_depth_m.map_or(last_ns, |depth_m| rays.two_way_ns(0.0, depth_m).min(last_ns));
    ensure!(
        from_ns < to_ns || picture.from_depth_m.or(picture.to_depth_m).is_none(),
        "{} holds depths from {:.2} to {:.2} m; give a depth range within that",
        line.record.source,
        rays.depth_m(first_ns),
        rays.depth_m(last_ns)
    );
    Ok([from_ns, to_ns])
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
    if picture.gain_db != 0.0 {
        caption += &format!(" Gain {:+} dB.", picture.gain_db);
    }
    if picture.is_bare {
        caption += " Targets, gaps and reach are not marked.";
    }
    if let Some(radargram) = line.radargram.as_ref().filter(|radargram| radargram.halvings > 0) {
        caption += &format!(" One column in {} is shown.", 1u64 << radargram.halvings);
    }
    caption
}

fn position_axis(sheet: &mut impl Sheet, panel: &Panel, units: Units, in_metres: bool) {
    let (per_m, unit) = (units.convert(1.0), units.symbol());
    let (scale, title) =
        if in_metres { (per_m, format!("Position ({unit})")) } else { (1.0, "Trace".into()) };
    let most = (panel.area.right - panel.area.left) / 95.0;
    let along = ticks(panel.x.map(|x| x * scale), most).into_iter().map(|(x, label)| (x / scale, label));
    sheet.axis(panel, Side::Bottom, &along.collect::<Vec<_>>(), &title);
}

fn depth_axes(sheet: &mut impl Sheet, panel: &Panel, rays: &Rays, units: Units, has_times: bool) {
    let (per_m, unit) = (units.convert(1.0), units.symbol());
    let most = ((panel.area.bottom - panel.area.top) / 40.0).min(10.0);
    let depths = ticks(panel.y.map(|time_ns| rays.depth_m(time_ns).max(0.0) * per_m), most).into_iter();
    let times = depths.map(|(depth, label)| (rays.two_way_ns(0.0, depth / per_m), label));
    let mut times: Vec<_> =
        times.filter(|(time_ns, _)| (panel.y[0]..=panel.y[1]).contains(time_ns)).collect();
    // A wide antenna squeezes the shallow depths together.
    times.dedup_by(|deeper, above| panel.point(0.0, deeper.0)[1] - panel.point(0.0, above.0)[1] < 20.0);
    sheet.axis(panel, Side::Left, &times, &format!("Depth ({unit})"));
    if has_times {
        sheet.axis(panel, Side::Right, &ticks(panel.y, most), "Two-way time (ns)");
    }
}
