//! What the detector finds, on lines with known targets, through the real binary.

#[path = "../common/mod.rs"]
mod common;
mod depths;
mod explain;
mod hard_cases;
mod invariance;
mod layers;
mod soil;

use std::path::{Path, PathBuf};

use serde_json::Value;

/// Simulates a scene of `config/scenes` into `folder`.
fn built_in(name: &str, folder: &Path, flags: &[&str]) -> PathBuf {
    let line = folder.join(format!("{name}.rd3"));
    common::run([&["simulate", name, "--out", common::text(&line)], flags].concat()).ok();
    line
}

/// The totals of `score`.
fn score(path: &Path, flags: &[&str]) -> Value {
    common::run([&["score", "--json", common::text(path)], flags].concat()).ok().records("total").remove(0)
}

#[track_caller]
fn number(record: &Value, key: &str) -> f64 {
    record[key].as_f64().unwrap_or_else(|| panic!("no {key} in {record}"))
}
