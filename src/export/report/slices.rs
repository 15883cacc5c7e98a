//! The depth slices: one under the dig sheet's plan, and all of them side by side.

use std::fmt::Write;

use super::drawing::Drawing;
use super::finds::{Find, Subject};
use crate::export::content::Content;
use crate::export::sheet::Area;
use crate::export::slices::{Depths, Volume};
use crate::export::svg;
use crate::model::units::Units;
use crate::results::picture::View;

pub struct Slices {
    volume: Volume,
    /// The one that is printed under the plan.
    chosen: usize,
    units: Units,
}

impl Slices {
    /// The chosen slice is where the routes mostly lie; with none, the targets; with none of those, a mesh.
    pub fn of(content: &Content, finds: &[Find]) -> Option<Self> {
        let is_clean = content.results.picture.view != View::Raw;
        let volume = is_clean.then(|| Volume::of_content(content, Depths::All))??;
        let mut found_m: [Vec<f64>; 3] = Default::default();
        for find in finds.iter().filter(|find| find.is_object()) {
            match &find.subject {
                // What may lie at the surface is in the direct wave, where a slice shows little.
                Subject::Route(route) => found_m[0]
                    .extend(route.points.iter().filter(|it| it.depth_min_m > 0.0).map(|it| it.depth_m)),
                Subject::Target(target) => found_m[1].push(target.alert.depth_m),
                Subject::Mesh(mesh) => found_m[2].push(mesh.cover_m),
                Subject::Bars(..) | Subject::Mark(_) => {}
            }
        }
        let found_m = found_m.into_iter().find(|it| !it.is_empty()).unwrap_or_default();
        Some(Self { chosen: volume.most_telling(&found_m)?, volume, units: content.results.units })
    }

    fn bands(&self) -> impl Iterator<Item = (usize, String)> {
        let units = self.units;
        let words = move |&[top_m, bottom_m]: &[f64; 2]| {
            format!("{:.*} – {}", units.decimals(), units.convert(top_m), units.show(bottom_m))
        };
        self.volume.depths_m.iter().map(words).enumerate()
    }

    /// A row of radio buttons that looks and steps like a slider, so that the report needs no script.
    pub fn slider(&self, out: &mut String) -> std::fmt::Result {
        *out += "<div class='slider' role='radiogroup' aria-label='Depth slice'>";
        *out += "<label><input type='radio' name='slice'><span>No depth slice</span></label>";
        for (slice, band) in self.bands() {
            let checked = if slice == self.chosen { " checked" } else { "" };
            write!(
                out,
                "<label><input type='radio' name='slice' id='pick-{slice}'{checked}><span>Echoes at {band}, in blue</span></label>"
            )?;
        }
        let rules: Vec<_> = self
            .bands()
            .map(|(slice, _)| format!("figure:has(#pick-{slice}:checked) .slice-{slice}"))
            .collect();
        writeln!(out, "</div><style>{} {{ display: inline; }}</style>", rules.join(", "))
    }

    fn area(&self, drawing: &Drawing) -> Area {
        let [[left, one], [right, other]] = self.volume.bounds().map(|corner| drawing.point(corner.into()));
        Area { left, top: one.min(other), right, bottom: one.max(other) }
    }

    pub fn images(&self, out: &mut String, drawing: &Drawing) -> anyhow::Result<()> {
        let area = self.area(drawing);
        let flip = match drawing.is_mirrored {
            true => format!("transform='matrix(1 0 0 -1 0 {:.1})'", area.top + area.bottom),
            false => String::new(),
        };
        for (slice, _) in self.bands() {
            let image = svg::image(&self.volume.png(slice)?, area, &format!("id='slice-{slice}' {flip}"));
            writeln!(out, "<g class='slice slice-{slice}'>{image}</g>")?;
        }
        Ok(())
    }

    /// The same pictures as under the plan, used again, so that they print.
    pub fn section(&self, drawing: &Drawing) -> String {
        let Area { left, top, right, bottom } = self.area(drawing);
        let view = format!("{left:.0} {top:.0} {:.0} {:.0}", right - left, bottom - top);
        let figure = |(slice, band)| {
            let uses = format!("<use href='#slice-{slice}'/><use href='#routes' opacity='0.45'/>");
            format!(
                "<figure><svg class='plan' viewBox='{view}'>{uses}</svg><figcaption>{band}</figcaption></figure>\n"
            )
        };
        format!(
            "<h2>Depth slices</h2>\n<p class='lead'>The strength of the migrated echoes, against the clutter at each depth: \
             darker blue is stronger. Between the lines it is interpolated. All routes are drawn on each.</p>\n\
             <div class='slices'>{}</div>\n",
            self.bands().map(figure).collect::<String>()
        )
    }
}
