//! The radargrams of the lines that have something on them.

use std::collections::BTreeSet;
use std::fmt::Write;

use super::finds::bars_apart;
use crate::export::content::Content;
use crate::export::markup::escape;
use crate::export::results::Target;
use crate::export::{marks, picture};
use crate::model::event::Origin;

/// A route or a mesh looks much the same on each line, so its lines are shown only until there are this many in all.
const USUAL_MOST: usize = 20;
/// But some are, however many lines have targets of their own.
const LEAST_SAMPLED: usize = 4;
/// Of the lines with targets of their own. It keeps the report of a day's survey to a size that mail takes.
const MOST_OWN: usize = 60;
/// More are drawn small.
const MOST_LARGE: usize = 3;

pub fn write(out: &mut String, content: &Content) -> anyhow::Result<()> {
    let results = content.results;
    let (chosen, unshown) = choose(content);
    *out += "<h2>Radargrams</h2>\n";
    if chosen.len() < results.lines.len() {
        let empty = results.lines.len() - chosen.len() - unshown;
        let parts = [
            (empty, "with nothing found on them"),
            (
                unshown,
                if chosen.len() < MOST_OWN {
                    "with only possible echoes or more of the same routes and mesh"
                } else {
                    "for want of room"
                },
            ),
        ];
        let parts: Vec<_> =
            parts.iter().filter(|it| it.0 > 0).map(|(count, why)| format!("{count} {why}")).collect();
        writeln!(out, "<p class='lead'>Lines not shown: {}.</p>", parts.join(", and "))?;
    }
    if !chosen.is_empty() && !results.picture.is_bare {
        writeln!(out, "<div class='lead'>{}</div>", picture::svg_legend()?)?;
    }
    *out += "<div class='radargrams'>";
    for line in results.lines.iter().filter(|line| chosen.contains(&line.number())) {
        let (bars, targets) = bars_apart(content, line);
        let inset = picture::inset(results, line, [&targets, &bars], chosen.len() > MOST_LARGE)?;
        write!(
            out,
            "<figure{}><figcaption><strong>Line {}: {}</strong><br>{}{}</figcaption>{}</figure>",
            if inset.is_half { " class='half'" } else { "" },
            line.number(),
            escape(&line.title()),
            escape(&inset.caption),
            if bars.is_empty() || results.picture.is_bare { "" } else { " Brown dots are bars." },
            inset.svg
        )?;
    }
    Ok(writeln!(out, "</div>")?)
}

/// The lines to show, and how many others have something on them.
fn choose(content: &Content) -> (BTreeSet<u32>, usize) {
    let lines = &content.results.lines;
    let all: BTreeSet<_> = lines.iter().map(|line| line.number()).collect();
    if content.results.report.all_radargrams || lines.len() == 1 {
        return (all, 0);
    }
    let middles = content.routes.iter().filter_map(|route| route.points.get(route.points.len() / 2));
    let mut chosen: BTreeSet<_> = middles.map(|point| point.line).filter(|line| all.contains(line)).collect();
    let (mut alike, mut possible) = (Vec::new(), Vec::new());
    for line in lines {
        let (bars, mut targets) = bars_apart(content, line);
        let is_noted = |it: &Target| it.note.is_some() || it.alert.origin == Origin::Operator;
        targets.retain(|it| !it.dismissed() || is_noted(it));
        let is_own = |it: &Target| is_noted(it) || !it.is_possible() && content.route_of(it).is_none();
        if targets.iter().any(is_own) || !marks::made_by_hand(line).is_empty() {
            chosen.insert(line.number());
        }
        if chosen.contains(&line.number()) {
            continue;
        }
        if !bars.is_empty() || targets.iter().any(|it| content.route_of(it).is_some()) {
            alike.push(line.number());
        } else if !targets.is_empty() {
            possible.push(line.number());
        }
    }
    let own = Vec::from_iter(std::mem::take(&mut chosen));
    let count = own.len().min(MOST_OWN);
    chosen.extend((0..count).map(|index| own[index * own.len() / count]));
    let mut unshown = own.len() - count;
    for (lines, least) in [(alike, LEAST_SAMPLED), (possible, 0)] {
        let count = USUAL_MOST.saturating_sub(chosen.len()).max(least).min(lines.len());
        chosen.extend((0..count).map(|index| lines[(2 * index + 1) * lines.len() / (2 * count)]));
        unshown += lines.len() - count;
    }
    (chosen, unshown)
}
