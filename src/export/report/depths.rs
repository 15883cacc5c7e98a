//! The dig sheet's scale of depth: which depths were screened, and where the objects lie among them.

use std::fmt::Write;

use super::drawing::WIDTH;
use super::finds::Find;
use super::plan::UNSCREENED;
use crate::export::content::Content;
use crate::export::lengths;
use crate::export::sheet::{rescale, ticks};
use crate::export::svg::css;
use crate::plan::geometry::median;

const PARTLY_SCREENED: &str = "#e6e6e6";
/// The scale goes on this far past the deepest thing on it, to show the grey below.
const BEYOND: f64 = 1.25;
const ENDS: [f64; 2] = [90.0, WIDTH - 1.0];

pub fn write(out: &mut String, content: &Content, finds: &[Find]) -> std::fmt::Result {
    let units = content.results.units;
    let seen_m = content.results.lines.iter().flat_map(|line| &line.reaches).map(|it| [it.top_m, it.depth_m]);
    let everywhere = seen_m.clone().reduce(|one, other| [one[0].max(other[0]), one[1].min(other[1])]);
    let somewhere = seen_m.clone().reduce(|one, other| [one[0].min(other[0]), one[1].max(other[1])]);
    let Some((everywhere, somewhere)) = everywhere.zip(somewhere) else {
        return writeln!(out, "<p><strong>How deep the radar saw is not known.</strong></p>");
    };
    let objects =
        finds.iter().filter(|it| it.is_object()).filter_map(|it| Some((it.layer, it.depth.as_ref()?)));
    let deepest_m = BEYOND * objects.clone().map(|it| it.1.range_m[1]).fold(somewhere[1].max(0.01), f64::max);
    let x = |depth_m: f64| rescale(depth_m, [0.0, deepest_m], ENDS);

    write!(
        out,
        "<svg class='depths' viewBox='0 0 {WIDTH} 50' role='img' aria-label='Depths that were screened'>"
    )?;
    write!(out, "<text x='40' y='19'>Depth ({})</text>", units.symbol())?;
    for ([top_m, bottom_m], fill) in
        [([0.0, deepest_m], UNSCREENED), (somewhere, PARTLY_SCREENED), (everywhere, "#fff")]
    {
        let (left, width) = (x(top_m), (x(bottom_m) - x(top_m)).max(0.0));
        write!(
            out,
            "<rect x='{left:.1}' y='1' width='{width:.1}' height='26' fill='{fill}' stroke='#999'/>"
        )?;
    }
    for (depth, label) in ticks([0.0, units.convert(0.98 * deepest_m)], 14.0) {
        let x = x(depth / units.convert(1.0));
        write!(
            out,
            "<path class='leader' d='M{x:.1} 27v6'/><text x='{x:.1}' y='46' class='tick'>{label}</text>"
        )?;
    }
    for ((layer, depth), y) in objects.zip([14, 7, 21].into_iter().cycle()) {
        let ([top, bottom], least, colour) = (depth.range_m.map(x), x(depth.least_m), css(layer.colours().0));
        write!(
            out,
            "<g stroke='{colour}'><path d='M{least:.0} {y}H{top:.0}'/><path d='M{top:.0} {y}H{bottom:.0}' class='found'/></g>"
        )?;
    }

    let band = |[top_m, bottom_m]: [f64; 2]| {
        format!("from {} to {}", lengths::at_most(top_m, units), lengths::at_least(bottom_m, units))
    };
    let screened = match everywhere[0] < everywhere[1] {
        true => format!("Every line was screened only {} deep.", band(everywhere)),
        false => "No one depth was screened on all the lines.".into(),
    };
    let usual = [0, 1].map(|end| median(seen_m.clone().map(|it| it[end])).unwrap_or(0.0));
    write!(out, "</svg>\n<p><strong>{screened}</strong>")?;
    if usual[0] < usual[1] && band(usual) != band(everywhere) {
        write!(out, " The usual range is {}; pale grey was screened only in places.", band(usual))?;
    }
    writeln!(
        out,
        " The direct wave hides what is shallower. The reach is the depth to which a steel pipe would be shown nine times \
         in ten: plastic pipes and cables fade sooner.</p>"
    )
}
