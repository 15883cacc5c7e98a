//! The papers' experiments, rerun on the detector's own code. `docs/engineer/papers.md` has the results.

mod harkat;
pub mod hoarau;
pub mod noise;
mod report;
mod sagnard;
mod terrasse;
mod xu;

use std::path::Path;

pub use report::{Curve, Plot, Report, Style, Trials};

#[derive(Clone, Copy, Debug, PartialEq, Eq, clap::ValueEnum)]
pub enum Paper {
    /// ANOVA and HANOVA, with and without the sequential test
    Xu,
    /// The matched filter's covariance estimators
    Hoarau,
    /// Sparse and low-rank separation
    Terrasse,
    /// Three crowded pipes, in one polarisation and in two
    Sagnard,
    /// The prescreener's accuracy on unseen scenes
    Harkat,
}

/// Every experiment is seeded. `quick` runs a smaller version; `out` takes any data that other tools need.
pub fn run(paper: Paper, out: &Path, quick: bool) -> anyhow::Result<Report> {
    match paper {
        Paper::Harkat => harkat::run(out, quick),
        Paper::Xu => Ok(xu::run(quick)),
        Paper::Hoarau => hoarau::run(quick),
        Paper::Sagnard => sagnard::run(quick),
        Paper::Terrasse => Ok(terrasse::run(quick)),
    }
}
