//! What an experiment found. `tools/validate.py` draws it from the JSON.

use serde::Serialize;

#[derive(Default, Serialize)]
pub struct Report {
    pub figures: Vec<Figure>,
    pub plots: Vec<Plot>,
}

#[derive(Serialize)]
pub struct Figure {
    pub claim: String,
    pub published: String,
    pub ours: String,
    /// `None` for a figure that is only set beside the paper's.
    pub met: Option<bool>,
}

#[derive(Serialize)]
pub struct Plot {
    pub title: String,
    pub x_label: &'static str,
    pub y_label: &'static str,
    pub style: Style,
    pub curves: Vec<Curve>,
}

#[derive(Clone, Copy, Serialize)]
#[serde(rename_all = "snake_case")]
pub enum Style {
    Lines,
    /// Lines, on a logarithmic y axis.
    LogLines,
    /// Points, with y downwards.
    Section,
}

#[derive(Serialize)]
pub struct Curve {
    pub name: String,
    pub points: Vec<(f64, f64)>,
}

impl Report {
    /// A requirement: `validate` fails unless it is met.
    pub fn must(&mut self, claim: impl ToString, published: impl ToString, ours: String, met: bool) {
        self.add(claim, published, ours, Some(met));
    }

    pub fn note(&mut self, claim: impl ToString, published: impl ToString, ours: String) {
        self.add(claim, published, ours, None);
    }

    fn add(&mut self, claim: impl ToString, published: impl ToString, ours: String, met: Option<bool>) {
        self.figures.push(Figure { claim: claim.to_string(), published: published.to_string(), ours, met });
    }
}

impl Curve {
    pub fn new(name: impl ToString, points: impl IntoIterator<Item = (f64, f64)>) -> Self {
        Self { name: name.to_string(), points: points.into_iter().collect() }
    }
}

/// A detector's statistic over many trials.
pub struct Trials(Vec<f32>);

impl Trials {
    pub fn new(mut values: Vec<f32>) -> Self {
        values.sort_by(|a, b| b.total_cmp(a));
        Self(values)
    }

    /// The share of the trials over a threshold.
    pub fn rate(&self, threshold: f32) -> f64 {
        self.0.partition_point(|&value| value > threshold) as f64 / self.0.len() as f64
    }

    /// The threshold that this share of the trials pass.
    pub fn threshold(&self, rate: f64) -> f32 {
        self.0[((rate * self.0.len() as f64) as usize).min(self.0.len() - 1)]
    }
}
