//! Short lines with two pipes, and ways to read what stands on them.

use std::collections::BTreeMap;
use std::path::{Path, PathBuf};

use serde_json::Value;

use crate::client::Client;
use crate::common::{self, Output, Process, text};

pub type Row = BTreeMap<String, String>;

const SCENE: &str = r#"
        length_m = 6
        targets = [{ kind = "metal", position_m = 1.5, depth_m = 0.6, radius_m = 0.04 },
                   { kind = "metal", position_m = 3.5, depth_m = 0.9, radius_m = 0.04 }]
    "#;

pub fn line(folder: &Path, name: &str) -> PathBuf {
    common::simulate(SCENE, &folder.join(name))
}

pub fn review(path: &Path, flags: &[&str]) -> (Process, Client) {
    let process = Process::start(
        [&["review", text(path), "--listen", "127.0.0.1:0", "--no-browser", "--json"][..], flags].concat(),
    );
    let client = Client::of(&process);
    (process, client)
}

/// The alerts that stand at the end, along the line.
pub fn standing(output: &Output) -> Vec<Value> {
    let mut last = std::collections::BTreeMap::new();
    output.records("alert").into_iter().for_each(|alert| _ = last.insert(alert["id"].as_u64(), alert));
    let mut alerts: Vec<_> = last.into_values().filter(|alert| alert["state"] == "confirmed").collect();
    alerts.sort_by_key(|alert| (alert["line"].as_u64(), alert["trace"].as_u64()));
    alerts
}

pub fn number(record: &Value, key: &str) -> f64 {
    record[key].as_f64().unwrap()
}

/// A folder of lines `1.rd3`, `2.rd3` and so on, each with its own noise.
pub fn grid(folder: &Path, lines: u32) -> PathBuf {
    let site = folder.join("site");
    std::fs::create_dir(&site).unwrap();
    for line in 1..=lines {
        let file = common::simulate(&format!("seed = {line}\n{SCENE}"), &site.join(format!("{line}.rd3")));
        ["scene.toml", "truth.json"]
            .iter()
            .for_each(|end| std::fs::remove_file(file.with_extension(end)).unwrap());
    }
    site
}

pub fn rows(table: &str) -> Vec<Row> {
    csv::Reader::from_reader(table.as_bytes()).into_deserialize().map(Result::unwrap).collect()
}

/// The table that `export` writes, and what the command said.
pub fn export(path: &Path, flags: &[&str]) -> (Vec<Row>, Output) {
    let folder = tempfile::tempdir().unwrap();
    let out = folder.path().join("out.csv");
    let output = common::run([&["export", text(path), "--out", text(&out)], flags].concat());
    (rows(&std::fs::read_to_string(out).unwrap_or_default()), output)
}

/// The rows of the targets, without the possible echoes.
pub fn targets(rows: &[Row]) -> Vec<&Row> {
    rows.iter().filter(|row| row["kind"] == "target").collect()
}

impl Client {
    pub fn json(&self, path: &str) -> Value {
        let answer = self.get(path, &[]);
        assert_eq!(answer.code, 200, "{path}: {}", answer.body);
        serde_json::from_str(&answer.body).unwrap()
    }

    /// Those that are more than possible, along the line.
    pub fn targets(&self, line: u32) -> Vec<Value> {
        let mut targets = self.json(&format!("/api/lines/{line}"))["targets"].as_array().unwrap().clone();
        targets.retain(|target| target["state"] != "possible");
        targets.sort_by_key(|target| target["trace"].as_u64());
        targets
    }

    pub fn table(&self) -> Vec<Row> {
        rows(&self.get("/api/export/csv", &[]).body)
    }

    #[track_caller]
    pub fn refuses(&self, action: Value, words: &str) {
        let answer = self.post("/api/action", &action.to_string());
        assert!(
            answer.code == 422 && answer.body.contains(words),
            "{action}: {} {}",
            answer.code,
            answer.body
        );
    }
}
