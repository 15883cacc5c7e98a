//! Small seeded versions of the papers' experiments.

use serde_json::Value;

use crate::common::{run, text};

#[track_caller]
fn meets_its_requirements(paper: &str, least_count: usize) {
    let folder = tempfile::tempdir().unwrap();
    let output = run(["validate", paper, "--quick", "--json", "--out", text(folder.path())]);
    let figures: Vec<Value> = output.stdout.lines().map(|line| serde_json::from_str(line).unwrap()).collect();
    let missed: Vec<_> = figures.iter().filter(|figure| figure["met"] == false).collect();
    assert!(missed.is_empty(), "{missed:#?}");
    output.ok();
    assert!(figures.iter().filter(|figure| figure["met"] == true).count() >= least_count);
    let saved = std::fs::read(folder.path().join(format!("{paper}.json"))).unwrap();
    let report: Value = serde_json::from_slice(&saved).unwrap();
    assert!(report["plots"][0]["curves"][0]["points"][0].is_array());
}

#[test]
fn xu_ranks_the_four_screens_and_the_shipped_one() {
    meets_its_requirements("xu", 12);
}

#[test]
fn harkat_sorts_the_windows_of_unseen_scenes() {
    meets_its_requirements("harkat", 1);
}

#[test]
fn hoarau_ranks_the_estimators() {
    meets_its_requirements("hoarau", 3);
}

#[test]
fn terrasse_recovers_the_clutter() {
    meets_its_requirements("terrasse", 3);
}

#[test]
fn sagnard_finds_the_pipes_depths() {
    meets_its_requirements("sagnard", 6);
}
