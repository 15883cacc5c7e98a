//! What a file's name says of its place in a grid.

use serde::{Deserialize, Serialize};

use super::geometry::Point;

#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Axis {
    #[default]
    X,
    Y,
}

impl Axis {
    /// The direction along it, and the one in which its lines follow each other.
    pub(super) fn directions(self) -> [Point; 2] {
        if self == Self::X { [Point::x(), Point::y()] } else { [Point::y(), Point::x()] }
    }
}

/// The name in lower case, less its folders and its extension.
fn stem(source: &str) -> String {
    let name = source.rsplit(['/', '\\']).next().unwrap_or(source);
    name.rsplit_once('.').map_or(name, |(stem, _)| stem).trim().to_lowercase()
}

/// Whether two names agree in their stems, and in the folders that both give.
pub fn is_same_file(one: &str, other: &str) -> bool {
    let folders = |path: &str| {
        let parts = path.rsplit(['/', '\\']).skip(1).filter(|part| !matches!(*part, "" | "."));
        parts.map(|part| part.trim().to_lowercase()).collect::<Vec<_>>()
    };
    stem(one) == stem(other) && folders(one).iter().zip(folders(other)).all(|(one, other)| *one == other)
}

/// Words that stand for one direction of a grid, and for the other. IDS calls its lines `LA` and `TA`.
const DIRECTIONS: [[&[&str]; 2]; 5] = [
    [&["x", "xl", "linex", "xline", "xlines"], &["y", "yl", "liney", "yline", "ylines"]],
    [&["east", "west", "ew", "we"], &["north", "south", "ns", "sn"]],
    [
        &["l", "la", "lid", "long", "longitudinal", "along"],
        &["t", "ta", "tid", "trans", "transverse", "across", "cross"],
    ],
    [&["h", "hor", "horiz", "horizontal"], &["v", "ver", "vert", "vertical"]],
    [&["inline", "inlines"], &["crossline", "crosslines", "xline", "xlines"]],
];

/// A path of each of two directions, if the words in their names or folders suggest that there are two.
pub fn two_directions<'a>(paths: &[&'a str]) -> Option<[&'a str; 2]> {
    let has = |path: &str, words: &[&str]| {
        let path = path.rsplit_once('.').map_or(path, |(stem, _)| stem).to_lowercase();
        path.split(|letter: char| !letter.is_alphabetic()).any(|word| words.contains(&word))
    };
    let only = |own, other| paths.iter().copied().find(|path| has(path, own) && !has(path, other));
    DIRECTIONS.iter().find_map(|&[one, other]| Some([only(one, other)?, only(other, one)?]))
}

/// The axis that a line runs along and its number, from names such as `LINEX3`, `YLINE03` and `grid_x-3`.
pub fn grid_line(source: &str) -> Option<(Axis, u32)> {
    let stem = stem(source);
    let letters = stem.trim_end_matches(|letter: char| letter.is_ascii_digit());
    let (digits, words) = (&stem[letters.len()..], letters.trim_end_matches([' ', '_', '-']));
    let number: u32 = digits.parse().ok().filter(|&number| number < 100_000)?;
    let last_word = words.rsplit(|letter: char| !letter.is_alphabetic()).next()?;
    [(Axis::X, 'x'), (Axis::Y, 'y')].into_iter().find_map(|(axis, letter)| {
        if last_word == format!("{letter}l") && digits.len() == 4 && number.is_multiple_of(10) {
            // The Conquest counts its lines in tens: YL0010 is the second.
            return Some((axis, number / 10));
        }
        let is_named = last_word.ends_with(&format!("line{letter}"))
            || [format!("{letter}"), format!("{letter}line")].iter().any(|word| word == last_word)
            || ["_line", "-line", " line"]
                .iter()
                .any(|tail| words.strip_suffix(tail) == Some(&format!("{letter}")));
        is_named.then_some((axis, number))
    })
}

/// A key that puts `line2` before `line10`.
pub fn natural_order(name: &str) -> String {
    let letters: Vec<char> = name.to_lowercase().chars().collect();
    let runs = letters.chunk_by(|a, b| a.is_ascii_digit() == b.is_ascii_digit()).map(|run| {
        let width = if run[0].is_ascii_digit() { 20 } else { 0 };
        format!("{:0>width$}", String::from_iter(run))
    });
    runs.collect()
}
