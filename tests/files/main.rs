//! Survey files in and exports out, through the real binary. The tests build their own files.

mod batch;
mod build;
#[path = "../common/mod.rs"]
mod common;
mod damage;
mod formats;
mod geometry;
mod grids;
mod makers;
mod marks;
mod matrices;
mod pictures;
mod positions;
mod tracks;
mod unread;
mod variants;

use std::path::Path;

use common::{run, text};
use serde_json::Value;

/// `info --json`, with more flags. It must succeed.
#[track_caller]
fn info(file: &Path, flags: &[&str]) -> Value {
    serde_json::from_str(&run(["info", "--json", text(file)].iter().chain(flags)).ok().stdout).unwrap()
}

/// The file that `export` writes beside `file`. It must succeed.
#[track_caller]
fn export(file: &Path, extension: &str, flags: &[&str]) -> Vec<u8> {
    let out = file.with_file_name(format!("exported.{extension}"));
    run(["export", text(file), "--out", text(&out)].iter().chain(flags)).ok();
    std::fs::read(out).unwrap()
}

/// The samples of the export to `.npy`, in its order.
#[track_caller]
fn stored(file: &Path, flags: &[&str]) -> Vec<f64> {
    let bytes = export(file, "npy", flags);
    let (header, values) = bytes.split_at(10 + usize::from(u16::from_le_bytes([bytes[8], bytes[9]])));
    let floats = String::from_utf8_lossy(header).contains("<f4");
    let value =
        |&word| if floats { f32::from_le_bytes(word).into() } else { i32::from_le_bytes(word).into() };
    values.as_chunks().0.iter().map(value).collect()
}

#[track_caller]
fn assert_near(found: &Value, wanted: f64) {
    assert!(
        found.as_f64().is_some_and(|found| (found / wanted - 1.0).abs() < 1e-6),
        "{found} is not {wanted}"
    );
}
