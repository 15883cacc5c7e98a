//! What is drawn over a radargram.

use crate::export::layer::Layer;
use crate::export::results::Target;
use crate::export::sheet::{Area, Colour, INK, Panel, Point, Sheet, TEXT_PX, WHITE, text_width};
use crate::export::{lengths, thickness};
use crate::model::event::{LayerPoint, Shape, State};
use crate::model::{input::Utility, units::Units};
use crate::physics::{LIGHT_M_PER_NS, ray::Rays};
use crate::results::LineResult;
use crate::results::picture::{Picture, View};

const UNSEEN: Colour = [30, 80, 170];
/// Dashes on each limb of a fitted curve.
const DASHES: i32 = 8;

pub struct Overlay<'a> {
    pub line: &'a LineResult,
    pub targets: &'a [Target<'a>],
    /// Bars of a mesh that get only a dot.
    pub bars: &'a [Target<'a>],
    pub picture: Picture,
    pub units: Units,
    pub in_metres: bool,
    pub rays: Rays,
    pub period_ns: f64,
}

impl Overlay<'_> {
    pub fn draw(&self, sheet: &mut impl Sheet, panel: &Panel) {
        let Area { left, top, right, bottom } = panel.area;
        let across = |position_m, trace| panel.point(self.x(position_m, trace), 0.0)[0];
        let channel = self.picture.channel;

        let reaches: Vec<_> = self.line.reaches.iter().filter(|reach| reach.channel == channel).collect();
        for (index, reach) in reaches.iter().enumerate() {
            let from = across(reach.from_m, reach.from_trace);
            let to = reaches.get(index + 1).map_or(right, |next| across(next.from_m, next.from_trace));
            let stretch = Area { left: from.min(to).max(left), top, right: to.max(from).min(right), bottom };
            let down = |time_ns| panel.point(0.0, time_ns)[1].clamp(top, bottom);
            sheet.hatch(Area { top: down(reach.time_ns), ..stretch }, UNSEEN, -1.0);
            if reach.top_m > 0.0 {
                let bottom = down(self.rays.two_way_ns(0.0, reach.top_m));
                sheet.hatch(Area { bottom, ..stretch }, UNSEEN, -1.0);
            }
        }
        for layer in self.line.layers.values().filter(|layer| layer.channel == channel) {
            let at = |point: &LayerPoint| panel.point(self.x(point.position_m, point.trace), point.time_ns);
            let ends = layer.points.windows(2).map(|pair| [at(&pair[0]), at(&pair[1])]);
            let is_inside = |[x, y]: &Point| (left..=right).contains(x) && (top..=bottom).contains(y);
            ends.filter(|ends| ends.iter().all(is_inside))
                .for_each(|[from, to]| sheet.line(from, to, 2.5, thickness::COLOUR));
        }
        for gap in self.line.gaps.iter().filter(|gap| gap.channel.is_none_or(|own| own == channel)) {
            let (from, to) = (across(gap.from_m, gap.from_trace), across(gap.to_m, gap.to_trace));
            // Never too narrow to see.
            let area = Area {
                left: (from.min(to) - 1.5).max(left),
                top,
                right: (from.max(to) + 1.5).min(right),
                bottom,
            };
            sheet.hatch(area, Layer::Gap.colours().0, 1.0);
        }
        for mark in &self.line.marks {
            let x = across(mark.position_m, mark.trace);
            if (left..=right).contains(&x) {
                flag(sheet, [x, top]);
            }
        }

        let apex = |target: &Target| {
            panel.point(self.x(target.alert.position_m, target.alert.trace), target.alert.time_ns)
        };
        for apex in self.bars.iter().map(apex).filter(|apex| (left..=right).contains(&apex[0])) {
            sheet.line(apex, apex, 7.0, Layer::Mesh.colours().0);
        }
        let mut shown: Vec<_> =
            self.targets.iter().filter(|it| (left..=right).contains(&apex(it)[0])).collect();
        // Targets get the room for labels first.
        shown.sort_by_key(|target| target.is_possible());
        let mut taken = Vec::new();
        for target in &shown {
            let [x, y] = apex(target);
            if target.is_possible() {
                taken.push(ring(sheet, [x, y.clamp(top, bottom)], Layer::of(target).colours().0));
            } else {
                self.curve(sheet, panel, target);
                taken.push(self.depth_bar(sheet, panel, target, [x, y]));
            }
        }
        for (target, bar) in shown.into_iter().zip(taken.clone()) {
            taken.extend(self.label(sheet, panel, target, bar, &taken));
        }
    }

    fn x(&self, position_m: Option<f64>, trace: u64) -> f64 {
        position_m.filter(|_| self.in_metres).unwrap_or(trace as f64)
    }

    /// Dashed, so that the echo shows through.
    fn curve(&self, sheet: &mut impl Sheet, panel: &Panel, target: &Target) {
        let alert = target.alert;
        let is_seen_here = alert.channel == self.picture.channel && self.picture.view != View::Migrated;
        let has_limbs = alert.shape == Shape::Hyperbola && self.in_metres && !target.dismissed();
        let Some(apex_m) = alert.position_m.filter(|_| is_seen_here && has_limbs) else { return };
        let rays = Rays { permittivity: alert.permittivity, ..self.rays };
        let flat_m = alert.width_m.unwrap_or(0.0) / 2.0;
        // A pipe that is crossed at an angle is left more slowly.
        let leaving = alert.bearing_deg.map_or(1.0, |bearing_deg| bearing_deg.to_radians().sin().abs());
        let wavelength_m = LIGHT_M_PER_NS * self.period_ns / alert.permittivity.sqrt();
        let limb_m = flat_m + 0.6 * (alert.depth_m + rays.height_m + wavelength_m);
        let point = |dashes: f64| {
            let offset_m = limb_m * dashes / f64::from(DASHES);
            let beyond_m = (offset_m.abs() - flat_m).max(0.0) * leaving;
            let delay_ns = rays.two_way_ns(beyond_m, alert.depth_m) - rays.two_way_ns(0.0, alert.depth_m);
            panel.point(apex_m + offset_m, alert.time_ns + delay_ns)
        };
        let Area { left, top, right, bottom } = panel.area;
        // On a long line the limbs would close up into a smear.
        if point(f64::from(DASHES))[0] - point(0.0)[0] < 6.0 {
            return;
        }
        for dash in -DASHES..DASHES {
            let ends = [0.25, 0.75].map(|part| point(f64::from(dash) + part));
            if ends.iter().all(|[x, y]| (left..right).contains(x) && (top..bottom).contains(y)) {
                sheet.line(ends[0], ends[1], 2.2, Layer::of(target).colours().0);
            }
        }
    }

    /// Returns the room that it takes.
    fn depth_bar(&self, sheet: &mut impl Sheet, panel: &Panel, target: &Target, [x, y]: Point) -> Area {
        let alert = target.alert;
        let rays = Rays { permittivity: alert.permittivity, ..self.rays };
        let [top, bottom] = [-1.0, 1.0].map(|sign| {
            let depth_m = (alert.depth_m + sign * alert.depth_sigma_m).max(0.0);
            let time_ns = alert.time_ns + rays.two_way_ns(0.0, depth_m) - rays.two_way_ns(0.0, alert.depth_m);
            panel.point(0.0, time_ns)[1].clamp(panel.area.top, panel.area.bottom)
        });
        bar(
            sheet,
            [x, y.clamp(panel.area.top, panel.area.bottom)],
            [top, bottom],
            Layer::of(target).colours().0,
        );
        Area { left: x - 6.0, top: top - 5.0, right: x + 6.0, bottom: bottom + 5.0 }
    }

    /// In the first free place above or below the bar; only the id where targets crowd.
    fn label(
        &self,
        sheet: &mut impl Sheet,
        panel: &Panel,
        target: &Target,
        bar: Area,
        taken: &[Area],
    ) -> Option<Area> {
        let doubt = match target.alert.state {
            _ if target.dismissed() => " dismissed",
            _ if target.is_possible() => " possible",
            State::Confirmed => "",
            _ => "?",
        };
        let id = format!("{}{doubt}", target.alert.label);
        let crowded = self.targets.len() > 24;
        let depth = format!("{id}: {}", target.depth_words(self.units));
        let least = format!("{depth}, ≥ {}", lengths::at_least(target.alert.depth_min_m, self.units));
        let texts = [format!("{depth}, {}", target.digging_words(self.units).join(", ")), least, id];
        let first = if crowded { 2 } else { usize::from(self.targets.len() > 3 || target.is_possible()) };
        let (row, within) = (TEXT_PX + 2.0, panel.area);
        let tops = [bar.top - row, bar.bottom, bar.top - 2.0 * row - 2.0, bar.bottom + row + 2.0];
        let (text, area) = texts[first..].iter().find_map(|text| {
            let width = text_width(text) + 8.0;
            let left = ((bar.left + bar.right - width) / 2.0).min(within.right - width).max(within.left);
            let mut areas =
                tops.iter().map(|&top| Area { left, top, right: left + width, bottom: top + row });
            let fits = |area: &Area| area.top >= within.top && area.bottom <= within.bottom;
            Some((text, areas.find(|area| fits(area) && !taken.iter().any(|other| other.overlaps(area)))?))
        })?;
        let x = (bar.left + bar.right) / 2.0;
        let [near, far] = if area.top < bar.top { [bar.top, area.bottom] } else { [bar.bottom, area.top] };
        if (near - far).abs() > 1.0 {
            sheet.line([x, near], [x, far], 1.5, WHITE);
        }
        let (cover, ink) = if target.is_possible() { (0.5, [80; 3]) } else { (0.8, INK) };
        sheet.fill(area, WHITE, cover);
        sheet.text([area.left + 4.0, area.top + row / 2.0], text, ink);
        Some(area)
    }
}

fn flag(sheet: &mut impl Sheet, [x, y]: Point) {
    [-5.0, 0.0, 5.0]
        .into_iter()
        .for_each(|side| sheet.line([x + side, y - 12.0], [x, y - 2.0], 4.0, Layer::Mark.colours().0));
}

/// A possible echo. Returns the room that it takes.
fn ring(sheet: &mut impl Sheet, at: Point, colour: Colour) -> Area {
    sheet.ring(at, 7.0, colour);
    Area::around(at, 10.0)
}

fn bar(sheet: &mut impl Sheet, apex: Point, [top, bottom]: [f64; 2], colour: Colour) {
    let x = apex[0];
    sheet.line([x, top], [x, bottom], 2.5, colour);
    [top, bottom].into_iter().for_each(|y| sheet.line([x - 5.0, y], [x + 5.0, y], 2.0, colour));
    sheet.line(apex, apex, 10.0, INK);
    sheet.line(apex, apex, 7.5, colour);
}

pub fn legend<S: Sheet>(sheet: &mut S, [mut x, y]: Point) {
    let swatch = |x: f64| Area { left: x, top: y - 11.0, right: x + 30.0, bottom: y + 11.0 };
    type Symbol<'a, S> = &'a dyn Fn(&mut S, f64);
    let entries: [(&str, Symbol<S>); 6] = [
        ("target, depth ± 1 σ and fitted curve", &|sheet, x| {
            bar(sheet, [x + 20.0, y], [y - 11.0, y + 11.0], Layer::Target(Utility::Unknown).colours().0);
        }),
        ("possible", &|sheet, x| {
            ring(sheet, [x + 20.0, y], Layer::Possible.colours().0);
        }),
        ("mark", &|sheet, x| flag(sheet, [x + 20.0, y + 7.0])),
        ("layer", &|sheet, x| sheet.line([x, y], [x + 30.0, y], 2.5, thickness::COLOUR)),
        ("not screened", &|sheet, x| sheet.hatch(swatch(x), Layer::Gap.colours().0, 1.0)),
        ("out of reach", &|sheet, x| sheet.hatch(swatch(x), UNSEEN, -1.0)),
    ];
    for (words, symbol) in entries {
        symbol(sheet, x);
        sheet.text([x + 38.0, y], words, INK);
        x += text_width(words) + 76.0;
    }
}
