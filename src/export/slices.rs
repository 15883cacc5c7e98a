//! Depth slices of the migrated envelope, from the lines' radargrams to pictures that a GIS can place.

use anyhow::{Context, ensure};

use super::content::Content;
use super::frame::Frame;
use super::sheet::{Colour, ticks};
use super::svg;
use crate::model::units::Units;
use crate::physics::{LIGHT_M_PER_NS, ray::Rays};
use crate::plan::Plan;
use crate::plan::geometry::{Point, median};
use crate::plan::slices::{Profile, Slices};
use crate::results::envelope::Envelope;
use crate::results::radargram::{MAX_WHOLE_BYTES, Radargram};

const MAX_SLICES: f64 = 24.0;
/// From weak echoes to strong. They are pale enough for every utility's colour to show on them.
const RAMP: [Colour; 3] = [[250, 251, 253], [140, 175, 205], [15, 35, 70]];
const SHADES: usize = 48;
/// The shares of all cells that are drawn as the weakest, and as less than the strongest.
const QUANTILES: [f64; 2] = [0.35, 0.997];

/// Which slices the user wants.
#[derive(Clone, Copy, Debug)]
pub enum Depths {
    All,
    /// One, with its middle this many metres down.
    At(f64),
}

/// The slices of one site, on one scale of strength.
pub struct Volume {
    /// The top and the bottom of each.
    pub depths_m: Vec<[f64; 2]>,
    slices: Slices,
    scale: [f32; 2],
}

impl Volume {
    /// `None` unless two or more lines of the plan have a radargram.
    pub fn of(plan: &Plan, lines: &[(u32, &Radargram)], depths: Depths, units: Units) -> Option<Self> {
        let has_place =
            |line: &&(u32, &Radargram)| plan.path(line.0).is_some() && line.1.axis.column_m.is_some();
        let lines =
            Some(lines.iter().filter(has_place).collect::<Vec<_>>()).filter(|lines| lines.len() > 1)?;
        let permittivity =
            plan.permittivity.or_else(|| median(lines.iter().map(|line| line.1.permittivity)))?;
        let rays = |it: &Radargram| Rays {
            separation_m: it.axis.separation_m,
            height_m: it.axis.height_m,
            permittivity,
        };
        let deepest =
            |it: &Radargram| rays(it).depth_m(it.axis.first_row_ns + it.axis.rows as f64 * it.axis.row_ns);
        let deepest_m = median(lines.iter().map(|line| deepest(line.1)))?;
        // An echo's envelope is about half a wavelength thick, so thinner slices show nothing more.
        let least_m = median(lines.iter().map(|line| line.1.axis.period_ns))? * LIGHT_M_PER_NS
            / permittivity.sqrt()
            / 3.0;
        let levels = ticks([0.0, units.convert(deepest_m)], (deepest_m / least_m).clamp(2.0, MAX_SLICES));
        let thick_m = levels.get(1)?.0 / units.convert(1.0);
        let depths_m: Vec<_> = match depths {
            Depths::All => {
                (1..levels.len()).map(|level| [level - 1, level].map(|edge| edge as f64 * thick_m)).collect()
            }
            Depths::At(middle_m) if middle_m > deepest_m => Vec::new(),
            Depths::At(middle_m) => vec![[(middle_m - thick_m / 2.0).max(0.0), middle_m + thick_m / 2.0]],
        };
        let mut slices = Slices::new(plan, depths_m.len())?;
        // The cells of so large a site are too wide to show more than the coarse envelopes hold.
        let is_coarse = lines.iter().any(|line| line.1.is_reduced())
            || lines.iter().map(|line| line.1.bytes()).sum::<usize>() > MAX_WHOLE_BYTES;
        for &&(line, radargram) in &lines {
            slices.add(plan, line, &profile(radargram, &rays(radargram), &depths_m, is_coarse));
        }
        Some(Self { scale: QUANTILES.map(|share| slices.quantile(share)), depths_m, slices })
    }

    pub(super) fn of_content(content: &Content, depths: Depths) -> Option<Self> {
        let lines = content
            .results
            .lines
            .iter()
            .filter_map(|line| Some((line.record.line, line.radargram.as_deref()?)));
        Self::of(content.plan?, &lines.collect::<Vec<_>>(), depths, content.results.units)
    }

    /// In the plan: the least x and y, then the greatest.
    pub fn bounds(&self) -> [Point; 2] {
        let Slices { corner, cell_m, columns, rows, .. } = self.slices;
        [corner, corner + Point::new(columns as f64, rows as f64) * cell_m]
    }

    /// The slice that holds most of these depths. Of several such, the one whose strongest fiftieth is strongest.
    pub(super) fn most_telling(&self, found_m: &[f64]) -> Option<usize> {
        const SIDE: u32 = 64;
        let [low, high] = self.bounds();
        let merit = |(slice, &[top_m, bottom_m]): (usize, &[f64; 2])| {
            let share =
                |cell: u32| Point::new(f64::from(cell % SIDE), f64::from(cell / SIDE)) / f64::from(SIDE);
            let points = (0..SIDE * SIDE).map(|cell| low + (high - low).component_mul(&share(cell)));
            let mut strengths: Vec<_> = points.filter_map(|point| self.slices.at(slice, point)).collect();
            strengths.sort_by(|one, other| other.total_cmp(one));
            let held = found_m.iter().filter(|&&depth_m| (top_m..bottom_m).contains(&depth_m)).count();
            (held, strengths.get(strengths.len() / 50).copied().unwrap_or(0.0), slice)
        };
        let merits = self.depths_m.iter().enumerate().map(merit);
        merits.max_by(|one, other| one.0.cmp(&other.0).then(one.1.total_cmp(&other.1))).map(|best| best.2)
    }

    /// One slice over [`Self::bounds`], with y upwards.
    pub fn png(&self, slice: usize) -> anyhow::Result<Vec<u8>> {
        let ([low, high], cell_m) = (self.bounds(), self.slices.cell_m);
        let point = |column, row| Point::new(low.x + column * cell_m, high.y - row * cell_m);
        self.resampled(slice, [self.slices.columns, self.slices.rows], point)
    }

    /// `point` gives the place in the plan of a column and a row, counted from the top left corner.
    fn resampled(
        &self,
        slice: usize,
        [columns, rows]: [usize; 2],
        point: impl Fn(f64, f64) -> Point,
    ) -> anyhow::Result<Vec<u8>> {
        let [weak, strong] = self.scale;
        let entry = |index: usize| {
            let strength =
                self.slices.at(slice, point((index % columns) as f64 + 0.5, (index / columns) as f64 + 0.5));
            let share =
                strength.map(|strength| ((strength - weak) / (strong - weak).max(1e-6)).clamp(0.0, 1.0));
            share.map_or(0, |share| 1 + (share * (SHADES - 1) as f32).round() as u8)
        };
        let colour = |shade: usize| {
            let along = 2.0 * shade.saturating_sub(1) as f64 / (SHADES - 1) as f64;
            let (from, to, share) =
                if along < 1.0 { (RAMP[0], RAMP[1], along) } else { (RAMP[1], RAMP[2], along - 1.0) };
            [0, 1, 2].map(|at| (f64::from(from[at]) * (1.0 - share) + f64::from(to[at]) * share) as u8)
        };
        let palette: Vec<_> = (0..=SHADES).map(colour).collect();
        svg::png(&(0..columns * rows).map(entry).collect::<Vec<_>>(), columns, Some(&palette))
    }
}

/// The mean square of a line's migrated envelope within each slice.
fn profile(radargram: &Radargram, rays: &Rays, depths_m: &[[f64; 2]], is_coarse: bool) -> Profile {
    let envelope = match is_coarse {
        true => radargram.coarse_envelope().clone(),
        false => Envelope::of(&radargram.image(), radargram.tone, rays.permittivity, [1, 1]).into(),
    };
    let bands_ns: Vec<_> =
        depths_m.iter().map(|band| band.map(|depth_m| rays.two_way_ns(0.0, depth_m))).collect();
    Profile { from_m: envelope.from_m, step_m: envelope.step_m, power: envelope.power(&bands_ns) }
}

pub struct SliceFile {
    /// Its top and bottom, for a file's name, such as `0.70-0.80m`.
    pub depths: String,
    pub png: Vec<u8>,
    /// The six lines of its world file.
    pub world: String,
    /// GDAL's sidecar, which names the coordinate system.
    pub aux_xml: String,
}

/// North up, or with no tie to the map, y up.
pub(super) fn files(content: &Content, depths: Depths) -> anyhow::Result<Vec<SliceFile>> {
    let volume = Volume::of_content(content, depths).context(
        "a slice needs two or more lines side by side, placed by RTK GNSS or a grid; give --grid-spacing M",
    )?;
    ensure!(!volume.depths_m.is_empty(), "the traces end above that depth; give a smaller --slice, or `all`");
    let (units, [low, high]) = (content.results.units, volume.bounds());
    let (middle, frame) = ((low + high) / 2.0, Frame::of(content, &content.features())?);
    let to_map = |point: Point| anyhow::Ok(frame.place(content.plan, point)? / frame.unit_m(units));
    // Over one site, a projection is as good as linear.
    let origin = to_map(middle)?;
    let axes = nalgebra::Matrix2::from_columns(&[
        to_map(middle + Point::x())? - origin,
        to_map(middle + Point::y())? - origin,
    ]);
    let to_plan = axes.try_inverse().context("the site lies outside this --crs; give its own")?;
    let (half, pixel) =
        (axes.abs() * (high - low) / 2.0, volume.slices.cell_m * axes.determinant().abs().sqrt());
    let (size, corner) =
        ([half.x, half.y].map(|half| (2.0 * half / pixel).ceil() as usize), Point::new(-half.x, half.y));
    let point = |column: f64, row: f64| middle + to_plan * (corner + Point::new(column, -row) * pixel);
    // A world file gives the centre of the top left pixel.
    let first = origin + corner + Point::new(pixel, -pixel) / 2.0;
    let world = [pixel, 0.0, 0.0, -pixel, first.x, first.y].map(|value| format!("{value:.9}\n")).concat();
    let system =
        if let Frame::Map(crs, _) = frame { format!("<SRS>EPSG:{}</SRS>", crs.code) } else { String::new() };
    let words = super::markup::escape(&frame.words(content.plan));
    let file = |(slice, band): (usize, &[f64; 2])| {
        let [top, bottom] = band.map(|depth_m| units.convert(depth_m));
        Ok(SliceFile {
            depths: format!("{top:.0$}-{bottom:.0$}{1}", units.decimals(), units.symbol()),
            png: volume.resampled(slice, size, point)?,
            world: world.clone(),
            aux_xml: format!(
                "<PAMDataset>{system}<Metadata><MDI key=\"NOTES\">{words}</MDI></Metadata></PAMDataset>\n"
            ),
        })
    };
    volume.depths_m.iter().enumerate().map(file).collect()
}
