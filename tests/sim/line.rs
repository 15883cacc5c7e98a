//! A simulated line, read back with no help from the program.

use serde_json::Value;

use crate::common;

pub struct Line {
    pub traces: Vec<Vec<f64>>,
    pub truth: Value,
}

impl Line {
    pub fn of(scene: &str) -> Self {
        let folder = tempfile::tempdir().unwrap();
        let file = common::simulate(scene, &folder.path().join("line.rd3"));
        let header = std::fs::read_to_string(file.with_extension("rad")).unwrap();
        let samples: usize =
            header.lines().find_map(|line| line.strip_prefix("SAMPLES:")).unwrap().parse().unwrap();
        let value = |bytes: &[u8; 2]| f64::from(i16::from_le_bytes(*bytes));
        let values: Vec<f64> = std::fs::read(&file).unwrap().as_chunks().0.iter().map(value).collect();
        Self {
            traces: values.chunks(samples).map(<[f64]>::to_vec).collect(),
            truth: serde_json::from_slice(&std::fs::read(file.with_extension("truth.json")).unwrap())
                .unwrap(),
        }
    }

    /// What this line has that `empty` has not.
    pub fn less(&self, empty: &Self) -> Vec<Vec<f64>> {
        let less =
            |(trace, empty): (&Vec<f64>, &Vec<f64>)| trace.iter().zip(empty).map(|(a, b)| a - b).collect();
        self.traces.iter().zip(&empty.traces).map(less).collect()
    }
}

pub fn energy(values: &[f64]) -> f64 {
    values.iter().map(|value| value * value).sum()
}
