//! GSSI DZX: XML beside a DZT. Its marks and way points are taken, but not its scales, which often contradict
//! the DZT.

use std::collections::BTreeMap;
use std::path::Path;

use quick_xml::{Reader, escape::unescape, events::Event};

use super::paths;
use super::stated::{Origin, Stated};
use crate::model::{limits::GRID_OFFSET, units::metres_per};
use crate::text;

/// Each marked scan, from 0, with the mark's name.
pub type Notes = BTreeMap<u64, Option<String>>;

type Fields = BTreeMap<String, String>;

#[derive(Default)]
struct Dzx {
    marks: Notes,
    /// By scan, in `horizontalUnit`.
    places: BTreeMap<u64, [f64; 2]>,
    /// The latest of each field that stands outside the way points.
    fields: Fields,
}

/// A damaged file gives a warning, and the marks before the damage.
pub fn marks(path: &Path) -> Notes {
    let mut dzx = Dzx::default();
    if let Err(error) = dzx.read(path) {
        tracing::warn!("{}: marks may be missing, as it cannot all be read: {error:#}", paths::name(path));
    }
    dzx.marks
}

pub fn place(path: &Path) -> Option<Stated> {
    let mut dzx = Dzx::default();
    dzx.read(path).ok()?;
    let unit_m = metres_per(dzx.fields.get("horizontalunit").map_or("m", String::as_str))?;
    let ranged = dzx.fields.get("scanrange").and_then(|range| range.rsplit(',').next()?.trim().parse().ok());
    let last = ranged.max(dzx.places.keys().next_back().copied())?.max(1) as f64;
    let knot = |(&scan, place): (&u64, &[f64; 2])| (scan as f64 / last, place.map(|length| length * unit_m));
    Stated::path(dzx.places.iter().map(knot).collect(), Origin::Radar)
}

impl Dzx {
    fn read(&mut self, path: &Path) -> anyhow::Result<()> {
        anyhow::ensure!(path.is_file(), "it is not a file");
        let xml = text::read(path)?;
        let mut reader = Reader::from_str(&xml);
        reader.config_mut().allow_dangling_amp = true;
        let mut depth = 0_usize;
        // The way point being read.
        let mut point: Option<Fields> = None;
        loop {
            match reader.read_event()? {
                Event::Start(start) => {
                    let name = start.local_name().as_ref().to_lowercase();
                    if point.is_none()
                        && !["horizontalunit", "scanrange", "groupname"].contains(&name.as_str())
                    {
                        depth += 1;
                        point = ["waypt", "targetwaypt"].contains(&name.as_str()).then(Fields::new);
                        if name == "targetgroup" {
                            self.fields.remove("groupname");
                        }
                        continue;
                    }
                    let raw = reader.read_text(start.name())?;
                    let raw = raw.trim();
                    let literal = raw.strip_prefix("<![CDATA[").and_then(|rest| rest.strip_suffix("]]>"));
                    let value = literal.map_or_else(|| unescape(raw).unwrap_or(raw.into()), Into::into);
                    let field = (!value.is_empty()).then(|| (name, value.into_owned()));
                    point.as_mut().unwrap_or(&mut self.fields).extend(field);
                }
                Event::End(_) => {
                    depth = depth.saturating_sub(1);
                    point.take().into_iter().for_each(|point| self.add(point));
                }
                Event::Eof if depth > 0 => anyhow::bail!("it is cut short"),
                Event::Eof => return Ok(()),
                _ => {}
            }
        }
    }

    fn add(&mut self, mut point: Fields) {
        // A point that the operator put on a target gives its scan, sample and channel.
        let target = point.get("scansampchanprop").and_then(|all| all.split(',').next());
        let scan = target.or(point.get("scan").map(String::as_str)).and_then(|scan| scan.trim().parse().ok());
        let (is_target, Some(scan)) = (target.is_some(), scan) else { return };
        let place = point.get("localcoords").and_then(|all| {
            let mut lengths = all.split(',').map(|it| text::number(it).filter(|&it| GRID_OFFSET.allows(it)));
            Some([lengths.next()??, lengths.next()??])
        });
        // A mark's own coordinates are often left at 0.
        let is_mark = is_target || point.contains_key("mark");
        self.places
            .extend(place.filter(|&place| !is_mark || scan == 0 || place != [0.0; 2]).map(|it| (scan, it)));
        if is_mark {
            let group = self.fields.get("groupname").filter(|_| is_target).cloned();
            let note = self.marks.entry(scan).or_default();
            *note = match (note.take(), point.remove("name").or(group)) {
                (Some(first), Some(second)) if first != second => Some(format!("{first}; {second}")),
                (first, second) => first.or(second),
            };
        }
    }
}
