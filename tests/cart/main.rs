//! The real binary on a real cart's troubles: its motion, its antenna's faults, GNSS, arrays and the config.

mod arrays;
#[path = "../common/mod.rs"]
mod common;
mod config;
mod gnss;
mod handling;
mod health;
mod motion;
mod score;

use std::path::PathBuf;

use serde_json::Value;
use tempfile::TempDir;

const SAMPLES: usize = 256;
const SPACING_M: f64 = 0.025;
const PIPES_M: [f64; 3] = [2.0, 5.0, 8.0];
const SCENE: &str = r#"
length_m = 10
radar = { trace_spacing_m = 0.025, samples = 256, window_ns = 32 }
targets = [
  { kind = "metal", position_m = 2, depth_m = 0.6, radius_m = 0.04 },
  { kind = "metal", position_m = 5, depth_m = 0.9, radius_m = 0.04 },
  { kind = "metal", position_m = 8, depth_m = 0.7, radius_m = 0.04 },
]"#;

/// A simulated line over three pipes, in a folder of its own.
struct Street {
    folder: TempDir,
    line: PathBuf,
    traces: Vec<Vec<i16>>,
}

impl Street {
    fn new() -> Self {
        let folder = TempDir::new().unwrap();
        let line = common::simulate(SCENE, &folder.path().join("street.rd3"));
        let bytes = std::fs::read(&line).unwrap();
        let samples: Vec<i16> = bytes.as_chunks().0.iter().map(|&pair| i16::from_le_bytes(pair)).collect();
        Self { folder, line, traces: samples.chunks(SAMPLES).map(<[i16]>::to_vec).collect() }
    }

    /// Replaces the line's traces.
    fn write_samples(&self, samples: impl Iterator<Item = i16>) {
        self.write("street.rd3", samples.flat_map(i16::to_le_bytes).collect::<Vec<_>>());
    }

    fn write(&self, name: &str, contents: impl AsRef<[u8]>) -> String {
        let path = self.folder.path().join(name);
        std::fs::write(&path, contents).unwrap();
        common::text(&path).to_owned()
    }
}

/// From -0.5 to 0.5.
fn noise(trace: usize, sample: usize) -> f64 {
    (((trace * SAMPLES + sample) as f64 * 12.9898).sin() * 43_758.545).rem_euclid(1.0) - 0.5
}

fn number(record: &Value, field: &str) -> f64 {
    record[field].as_f64().unwrap_or_else(|| panic!("no {field} in {record}"))
}

#[track_caller]
fn assert_found(output: &common::Output, places_m: &[f64]) {
    let found_m: Vec<_> = output.confirmed().iter().map(|alert| number(alert, "position_m")).collect();
    let is_right =
        found_m.len() == places_m.len() && found_m.iter().zip(places_m).all(|(a, b)| (a - b).abs() < 0.1);
    assert!(is_right, "found {found_m:?}, not {places_m:?}");
}
