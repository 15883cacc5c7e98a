//! Imports point one way: no circle between sibling modules, and the detector's stages in their order.

mod imports;

use std::collections::{BTreeMap, BTreeSet, VecDeque};
use std::path::Path;

use imports::{Segments, imports};

/// The folders of `src/detect`. Each may import only earlier ones.
const STAGES: &[&str] = &[
    "shared",
    "acquire",
    "condition",
    "bscan",
    "screen",
    "propose",
    "fit",
    "depth",
    "features",
    "classify",
    "models",
    "track",
    "reach",
    "layer",
    "fuse",
    "examine",
    "pipeline",
];

/// Each circle once, as `a -> b -> a`. A module imports whatever the modules inside it import.
fn circles(src: &Path) -> Vec<String> {
    let mut siblings: BTreeMap<String, BTreeSet<String>> = BTreeMap::new();
    for (user, used) in imports(src) {
        if let Some(fork) = user.iter().zip(&used).position(|(one, other)| one != other) {
            siblings.entry(user[..=fork].join("::")).or_default().insert(used[..=fork].join("::"));
        }
    }
    let shortest_from = |start: &String| {
        let (mut routes, mut seen) = (VecDeque::from([(start, start.clone())]), BTreeSet::new());
        while let Some((end, route)) = routes.pop_front() {
            // A circle is reported from its first member in the alphabet.
            for next in siblings.get(end).into_iter().flatten().filter(|next| *next >= start) {
                let route = format!("{route} -> {next}");
                if next == start {
                    return Some(route);
                }
                routes.extend(seen.insert(next).then_some((next, route)));
            }
        }
        None
    };
    siblings.keys().filter_map(shortest_from).collect()
}

fn imports_against_the_stages(src: &Path) -> Vec<String> {
    // The files directly in `detect` drive the stages, and so come after them all.
    let rank = |module: &Segments| match &module[..] {
        [top, inner @ ..] if top == "detect" => Some(
            STAGES
                .iter()
                .position(|stage| inner.first().is_some_and(|it| it == stage))
                .unwrap_or(STAGES.len()),
        ),
        _ => None,
    };
    let is_against = |(user, used): &(Segments, Segments)| {
        rank(user).zip(rank(used)).is_some_and(|(user, used)| user < used)
    };
    let against = imports(src).into_iter().filter(is_against);
    against.map(|(user, used)| format!("{} -> {}", user.join("::"), used.join("::"))).collect()
}

fn our_source() -> &'static Path {
    Path::new(concat!(env!("CARGO_MANIFEST_DIR"), "/src"))
}

fn made_up(files: &[(&str, &str)]) -> tempfile::TempDir {
    let src = tempfile::tempdir().unwrap();
    for (name, source) in files {
        let file = src.path().join(name);
        std::fs::create_dir_all(file.parent().unwrap()).unwrap();
        std::fs::write(file, source).unwrap();
    }
    src
}

#[test]
fn no_siblings_import_each_other_in_a_circle() {
    assert!(
        imports(our_source())
            .iter()
            .any(|(user, used)| user == &["cli", "run"] && used == &["daemon", "live"])
    );
    assert_eq!(circles(our_source()), [""; 0], "move what a circle shares into a module of its own");
}

#[test]
fn each_stage_imports_only_earlier_ones() {
    for entry in our_source().join("detect").read_dir().unwrap().map(Result::unwrap) {
        let name = entry.file_name().into_string().unwrap();
        let is_known = entry.path().is_file() || name == "tests" || STAGES.contains(&name.as_str());
        assert!(is_known, "give src/detect/{name} its place in STAGES");
    }
    let against = imports_against_the_stages(our_source());
    assert!(against.is_empty(), "move what these need into an earlier stage or `shared`: {against:#?}");
}

#[test]
fn a_circle_is_found_through_children_reexports_and_paths_in_code() {
    let src = made_up(&[
        ("lib.rs", "mod a; mod b; mod c; mod d; pub use c::C as Renamed;"),
        ("a/mod.rs", "mod inner; mod other;"),
        ("a/inner.rs", "use crate::{b::{self, B}, d::*,};"),
        ("a/other.rs", "use super::inner::Inner;"),
        ("b.rs", "fn f<'a>(_: &'a str) { let _ = ('\"', \"\\\\\"); crate::Renamed::new() }"),
        ("c.rs", "mod inline { fn f() { assert!(matches!(0, super::super::a::A)); } }"),
        ("d.rs", "// crate::a::A\nconst S: [&str; 2] = [\"\\\" crate::a::A\", r#\"\" crate::a::A\"#];"),
    ]);
    assert_eq!(circles(src.path()), ["a -> b -> c -> a"]);
}

#[test]
fn an_import_against_the_stages_is_found_unless_it_is_a_test_s() {
    let src = made_up(&[
        ("lib.rs", "mod detect;"),
        ("detect/mod.rs", "mod fit; mod screen; mod shared; mod track; use track::Track; struct Detector;"),
        ("detect/shared/mod.rs", "#[cfg(test)] mod tests; #[cfg(test)] use super::{fit::Fit, track};"),
        (
            "detect/screen/mod.rs",
            "mod cusum; #[cfg(test)] mod tests { use crate::detect::track; } use super::fit;",
        ),
        ("detect/screen/cusum.rs", "use crate::detect::{shared::{Grid, Wave}, track::{self, Track}};"),
        ("detect/fit/mod.rs", "use super::{screen::cusum, Detector};"),
        ("detect/track/mod.rs", "use crate::detect::fit::Fit; pub(in crate::detect) struct Track;"),
    ]);
    assert_eq!(
        imports_against_the_stages(src.path()),
        ["detect::fit -> detect", "detect::screen -> detect::fit", "detect::screen::cusum -> detect::track"]
    );
}
