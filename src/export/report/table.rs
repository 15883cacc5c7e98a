//! The report's tables.

use std::collections::BTreeSet;
use std::fmt::Write;

use crate::export::markup::escape;

/// Columns that hold users' text, which may be long and have line breaks.
const TEXT_COLUMNS: [&str; 6] = ["Note", "Source", "Cause", "Not screened", "Evidence", "As used"];
/// Columns of a few words, which may be wrapped between them.
const WORD_COLUMNS: [&str; 2] = ["What", "Layers at"];

/// Escapes every cell, and leaves out the columns that are empty.
pub fn table<const N: usize>(
    out: &mut String,
    headings: [&str; N],
    rows: impl Iterator<Item = [String; N]>,
) -> std::fmt::Result {
    let rows: Vec<_> = rows.collect();
    if rows.is_empty() {
        return writeln!(out, "<p>None recorded.</p>");
    }
    let columns = || (0..N).filter(|&column| rows.iter().any(|row| !row[column].is_empty()));
    *out += "<table><thead><tr>";
    columns().try_for_each(|column| write!(out, "<th>{}</th>", headings[column]))?;
    *out += "</tr></thead><tbody>\n";
    for row in &rows {
        *out += "<tr>";
        for column in columns() {
            let class = match headings[column] {
                heading if TEXT_COLUMNS.contains(&heading) => " class='text'",
                heading if WORD_COLUMNS.contains(&heading) => " class='words'",
                _ => "",
            };
            write!(out, "<td{class}>{}</td>", escape(&row[column]))?;
        }
        *out += "</tr>\n";
    }
    writeln!(out, "</tbody></table>")
}

/// Such as `lines 1–4, 7`.
pub fn number_ranges(noun: &str, numbers: BTreeSet<u32>) -> String {
    let numbers: Vec<_> = numbers.into_iter().collect();
    let range = |run: &[u32]| match run {
        [first, .., last] => format!("{first}–{last}"),
        _ => run[0].to_string(),
    };
    let ranges: Vec<_> = numbers.chunk_by(|one, next| one + 1 == *next).map(range).collect();
    format!("{noun}{} {}", if numbers.len() > 1 { "s" } else { "" }, ranges.join(", "))
}
