//! What is drawn over a radargram.

use crate::export::layer::Layer;
use crate::export::results::Target;
use crate::export::sheet::{Area, Colour, INK, Panel, Point, Sheet, text_width};
use crate::export::{marks, thickness};
use crate::model::event::{LayerPoint, Shape};
use crate::model::input::Utility;
use crate::physics::{LIGHT_M_PER_NS, ray::Rays};
use crate::results::LineResult;
use crate::results::picture::{Picture, View};

const UNSEEN: Colour = [30, 80, 170];
/// The width of the strips beside a panel that show the reach.
pub const MARGIN_PX: f64 = 12.0;
/// How thickly a strip is coloured at the depths that are out of reach on only part of the panel.
const PARTLY: f64 = 0.3;
/// Dashes on each limb of a fitted curve.
const DASHES: i32 = 8;
const RING_PX: f64 = 7.0;

pub struct Overlay<'a> {
    pub line: &'a LineResult,
    pub targets: &'a [Target<'a>],
    /// Bars of a mesh that get only a dot.
    pub bars: &'a [Target<'a>],
    pub picture: Picture,
    pub in_metres: bool,
    pub rays: Rays,
    pub period_ns: f64,
}

impl Overlay<'_> {
    pub fn draw(&self, sheet: &mut impl Sheet, panel: &Panel) {
        let Area { left, top, right, bottom } = panel.area;
        let across = |position_m, trace| panel.point(self.x(position_m, trace), 0.0)[0];
        let channel = self.picture.channel;

        self.reach(sheet, panel);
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
        for mark in marks::made_by_hand(self.line) {
            let x = across(mark.position_m, mark.trace);
            if (left..=right).contains(&x) {
                flag(sheet, [x, top]);
            }
        }

        let is_shown =
            |&(_, [x, y]): &(&Target, Point)| (left..=right).contains(&x) && (top..=bottom).contains(&y);
        for (_, apex) in self.bars.iter().map(|bar| (bar, self.apex(panel, bar))).filter(is_shown) {
            sheet.line(apex, apex, 7.0, Layer::Mesh.colours().0);
        }
        for (target, apex) in self.targets.iter().map(|it| (it, self.apex(panel, it))).filter(is_shown) {
            if target.is_possible() {
                sheet.ring(apex, RING_PX, Layer::of(target).colours().0);
            } else {
                self.curve(sheet, panel, target);
                self.depth_bar(sheet, panel, target, apex);
            }
        }
    }

    pub fn apex(&self, panel: &Panel, target: &Target) -> Point {
        panel.point(self.x(target.alert.position_m, target.alert.trace), target.alert.time_ns)
    }

    /// Colours both margins beside the blind zone and below the reach, so that the echoes there stay in view.
    fn reach(&self, sheet: &mut impl Sheet, panel: &Panel) {
        let Area { left, top, right, bottom } = panel.area;
        let down = |time_ns| panel.point(0.0, time_ns)[1].clamp(top, bottom);
        let all: Vec<_> = self.line.reaches.iter().filter(|it| it.channel == self.picture.channel).collect();
        let starts: Vec<_> = all.iter().map(|reach| self.x(reach.from_m, reach.from_trace)).collect();
        let is_in_panel = |&index: &usize| {
            starts[index] <= panel.x[1] && starts.get(index + 1).is_none_or(|&next| next > panel.x[0])
        };
        let seen = (0..all.len()).filter(is_in_panel).map(|index| all[index]);
        let seen = seen.map(|reach| [down(self.rays.two_way_ns(0.0, reach.top_m)), down(reach.time_ns)]);
        let everywhere = seen.clone().reduce(|one, other| [one[0].max(other[0]), one[1].min(other[1])]);
        let somewhere = seen.reduce(|one, other| [one[0].min(other[0]), one[1].max(other[1])]);
        for (seen, cover) in [(everywhere, PARTLY), (somewhere, 1.0)] {
            let [from, to] = seen.unwrap_or([top; 2]);
            for left in [left - MARGIN_PX, right] {
                for [top, bottom] in [[top, from], [to.max(from), bottom]] {
                    sheet.fill(Area { left, top, right: left + MARGIN_PX, bottom }, UNSEEN, cover);
                }
            }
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
            let ends = [0.35, 0.65].map(|part| point(f64::from(dash) + part));
            if ends.iter().all(|[x, y]| (left..right).contains(x) && (top..bottom).contains(y)) {
                sheet.line(ends[0], ends[1], 2.0, Layer::of(target).colours().0);
            }
        }
    }

    fn depth_bar(&self, sheet: &mut impl Sheet, panel: &Panel, target: &Target, apex: Point) {
        let alert = target.alert;
        let rays = Rays { permittivity: alert.permittivity, ..self.rays };
        let [top, bottom] = [-1.0, 1.0].map(|sign| {
            let depth_m = (alert.depth_m + sign * alert.depth_sigma_m).max(0.0);
            let time_ns = alert.time_ns + rays.two_way_ns(0.0, depth_m) - rays.two_way_ns(0.0, alert.depth_m);
            panel.point(0.0, time_ns)[1].clamp(panel.area.top, panel.area.bottom)
        });
        bar(sheet, apex, [top, bottom], Layer::of(target).colours().0);
    }
}

fn flag(sheet: &mut impl Sheet, [x, y]: Point) {
    [-5.0, 0.0, 5.0]
        .into_iter()
        .for_each(|side| sheet.line([x + side, y - 12.0], [x, y - 2.0], 4.0, Layer::Mark.colours().0));
}

fn bar(sheet: &mut impl Sheet, apex: Point, [top, bottom]: [f64; 2], colour: Colour) {
    let x = apex[0];
    sheet.line([x, top], [x, bottom], 2.0, colour);
    [top, bottom].into_iter().for_each(|y| sheet.line([x - 5.0, y], [x + 5.0, y], 2.0, colour));
    sheet.line(apex, apex, 9.0, INK);
    sheet.line(apex, apex, 6.5, colour);
}

pub fn legend<S: Sheet>(sheet: &mut S, [mut x, y]: Point) {
    let swatch = |x: f64| Area { left: x, top: y - 11.0, right: x + 30.0, bottom: y + 11.0 };
    let strip = |x: f64| Area { left: x + 30.0 - MARGIN_PX, ..swatch(x) };
    type Symbol<'a, S> = &'a dyn Fn(&mut S, f64);
    let entries: [(&str, Symbol<S>); 7] = [
        ("target, depth ± 1 σ and fitted curve", &|sheet, x| {
            bar(sheet, [x + 20.0, y], [y - 11.0, y + 11.0], Layer::Target(Utility::Unknown).colours().0);
        }),
        ("possible", &|sheet, x| sheet.ring([x + 20.0, y], RING_PX, Layer::Possible.colours().0)),
        ("mark", &|sheet, x| flag(sheet, [x + 20.0, y + 7.0])),
        ("layer", &|sheet, x| sheet.line([x, y], [x + 30.0, y], 2.5, thickness::COLOUR)),
        ("not screened", &|sheet, x| sheet.hatch(swatch(x), Layer::Gap.colours().0, 1.0)),
        ("too shallow or deep to rely on", &|sheet, x| sheet.fill(strip(x), UNSEEN, 1.0)),
        ("partly so", &|sheet, x| sheet.fill(strip(x), UNSEEN, PARTLY)),
    ];
    for (words, symbol) in entries {
        symbol(sheet, x);
        sheet.text([x + 38.0, y], words, INK);
        x += text_width(words) + 56.0;
    }
}
