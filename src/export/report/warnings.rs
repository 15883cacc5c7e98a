//! What the survey, and this report of it, leave out.

use std::collections::BTreeSet;
use std::fmt::Write;
use std::path::PathBuf;

use super::table::{number_ranges, table};
use crate::export::content::Content;
use crate::export::markup::escape;
use crate::export::results::Results;
use crate::formats::paths;
use crate::plan::geometry::Point;

const CAUTION: &str = "<strong>Radar can miss buried objects. Ground with no alert may still hold one: confirm before \
    you dig or walk.</strong> No part of this sheet is shown as clear. What is grey was not screened.";
/// The lines' mean direction has this length, of 1, when a tenth of the survey runs square to the rest.
const ONE_DIRECTION: f64 = 0.8;
const MOST_NAMED_FILES: usize = 3;

/// For the dig sheet.
pub fn write(out: &mut String, content: &Content) -> std::fmt::Result {
    let results = content.results;
    let unread = (!results.unread.is_empty()).then(|| {
        let lines: BTreeSet<_> = results.unread.iter().map(|problem| problem.line).collect();
        format!("Not read, or not whole: {}. The causes follow the table.", number_ranges("line", lines))
    });
    let files =
        (!results.notes.is_empty()).then(|| "Notes on the survey's files follow the table.".to_owned());
    write!(out, "<div class='caution'><p>{CAUTION}</p><ul>")?;
    let own = [direction(content), lines_left_out(content), files_left_out(results), crop(results), unread];
    for words in own.into_iter().flatten().chain(content.notes()).chain(files) {
        write!(out, "<li>{}</li>", escape(&words))?;
    }
    writeln!(out, "</ul></div>")
}

/// In full, for the later pages.
pub fn of_files(out: &mut String, content: &Content) -> std::fmt::Result {
    let results = content.results;
    if !results.unread.is_empty() {
        *out += "<h2>Files that could not be read, and were not screened</h2>\n";
        table(out, ["Cause"], results.unread.iter().map(|problem| [problem.to_string()]))?;
    }
    if !results.notes.is_empty() {
        *out += "<h2>Notes on the files</h2>\n";
    }
    results.notes.iter().try_for_each(|note| writeln!(out, "<p>{}</p>", escape(note)))
}

fn direction(content: &Content) -> Option<String> {
    const MISSED: &str = "A pipe or cable that runs the same way is likely to be missed.";
    let Some(plan) = content.plan else {
        return Some(match content.results.lines.len() {
            1 => format!("Only one line was screened, and no ground beside it. {MISSED}"),
            _ => "The lines have no plan, so only the ground under each was screened, and they may all run in one \
                  direction. A pipe or cable that runs along them is likely to be missed."
                .into(),
        });
    };
    // Each step's angle is doubled, so that lines that are walked back and forth agree.
    let (mut sum, mut length_m) = (Point::zeros(), 0.0);
    for path in content.results.lines.iter().filter_map(|line| plan.path(line.number())) {
        for step in path.corners().windows(2).map(|pair| pair[1] - pair[0]).filter(|it| it.norm() > 0.0) {
            sum += Point::new(step.x * step.x - step.y * step.y, 2.0 * step.x * step.y) / step.norm();
            length_m += step.norm();
        }
    }
    (sum.norm() > ONE_DIRECTION * length_m).then(|| format!("The lines ran in one direction only. {MISSED}"))
}

fn lines_left_out(content: &Content) -> Option<String> {
    let results = content.results;
    let mut lines: BTreeSet<_> = (1..=results.site_lines).collect();
    for line in results.lines.iter().map(|it| it.number()).chain(results.unread.iter().map(|it| it.line)) {
        lines.remove(&line);
    }
    let routes = content.plan.iter().flat_map(|plan| &plan.routes).map(|route| route.id);
    let routes: Vec<_> =
        routes.filter(|&id| content.routes.iter().all(|it| it.id != id)).map(|id| format!("R{id}")).collect();
    let routes = if routes.is_empty() { String::new() } else { format!(", among it {}", routes.join(", ")) };
    (!lines.is_empty()).then(|| {
        let lines = number_ranges("line", lines);
        format!("This is only part of the site. It leaves out {lines} and what was found there{routes}.")
    })
}

/// The other lines of the same format in the folders of these.
fn files_left_out(results: &Results) -> Option<String> {
    // A live survey with no job has no folder of its own.
    results.layout.found.folder.components().next()?;
    let own: BTreeSet<_> = results.report.files.values().flatten().collect();
    let mut kinds = BTreeSet::new();
    let mut others: BTreeSet<PathBuf> = BTreeSet::new();
    for &file in &own {
        let extension = paths::extension(file);
        // Beside a matrix, a file of its kind is as likely an export or a note.
        if !paths::MATRICES.contains(&extension.as_str()) && kinds.insert((file.parent(), extension.clone()))
        {
            let is_line =
                |it: &PathBuf| paths::extension(it) == extension && !paths::name(it).starts_with('.');
            others.extend(paths::neighbours(file).filter(|it| is_line(it) && !own.contains(it)));
        }
    }
    let names: Vec<_> = others.iter().take(MOST_NAMED_FILES).map(|file| paths::name(file)).collect();
    let more = if others.len() > names.len() {
        format!(" and {} more", others.len() - names.len())
    } else {
        String::new()
    };
    (!names.is_empty()).then(|| {
        format!(
            "This may be only part of the site. It leaves out {}{more}, in the same folder.",
            names.join(", ")
        )
    })
}

fn crop(results: &Results) -> Option<String> {
    (results.picture.from.or(results.picture.to)).map(|_| {
        "The slices and radargrams show only a stretch of each line; the targets are of all of it.".into()
    })
}
