//! The offline second look: a line as low-rank clutter plus a few hyperbolas.
//! Terrasse et al., sparse decomposition of GPR B-scans. `docs/engineer/separate.md` says where we depart from it.

mod admm;
mod atoms;
mod curve;
mod dictionary;
mod low_rank;
mod noise_level;
mod picture;
mod plane;
mod resample;
mod section;

use std::ops::Range;

use rayon::prelude::*;

pub use atoms::{Atom, write_csv};
pub use dictionary::Shape;
pub use picture::draw;
pub use section::{Scale, Section};

use crate::numeric::add_scaled;
use resample::Resampler;

/// The sparsity weight, in noise levels.
pub const DEFAULT_WEIGHT: f32 = 2.5;
const BLOCK_COLUMNS: usize = 352;
const OVERLAP_COLUMNS: usize = 96;

/// `clutter` and `targets` are laid out as the section is, and in its units.
pub struct Parts {
    pub clutter: Vec<f32>,
    pub targets: Vec<f32>,
    /// Strongest first.
    pub atoms: Vec<Atom>,
}

/// `progress` hears of each further share of the work that is done.
pub fn separate(section: &Section, weight: f32, progress: &(dyn Fn(f64) + Sync)) -> Parts {
    let (samples, blocks) = (section.samples, blocks(section.traces(), section.scale.stack()));
    let zeros = vec![0.0; section.values.len()];
    let mut whole = Parts { clutter: zeros.clone(), targets: zeros, atoms: Vec::new() };
    let step_done = || progress(1.0 / (blocks.len() * admm::ITERATIONS) as f64);
    for batch in blocks.chunks(rayon::current_num_threads()) {
        let solve = |block: &Range<usize>| separate_block(section, block, weight, &step_done);
        for (block, parts) in batch.iter().zip(batch.par_iter().map(solve).collect::<Vec<_>>()) {
            for trace in block.clone() {
                let (share, at) = (share(&blocks, block, trace), (trace - block.start) * samples);
                add_scaled(&mut whole.clutter[trace * samples..], share, &parts.clutter[at..at + samples]);
                add_scaled(&mut whole.targets[trace * samples..], share, &parts.targets[at..at + samples]);
            }
            // Near the middle of an overlap both blocks list an atom, so that neither can lose it.
            let is_inside = |atom: &Atom| share(&blocks, block, atom.trace as usize) > 0.3;
            whole.atoms.extend(parts.atoms.into_iter().filter(is_inside));
        }
    }
    whole.atoms = atoms::distinct(whole.atoms, &section.scale);
    atoms::sound(&mut whole.atoms, section);
    whole
}

/// Of equal length, in traces.
fn blocks(traces: usize, stack: usize) -> Vec<Range<usize>> {
    let overlap = (OVERLAP_COLUMNS * stack).min(traces - 1);
    let count = (traces - overlap).div_ceil(BLOCK_COLUMNS * stack - overlap);
    let edge = |index: usize| index * (traces - overlap) / count;
    (0..count).map(|index| edge(index)..edge(index + 1) + overlap).collect()
}

/// How much of a trace comes from this block. Overlapping blocks fade into each other.
fn share(blocks: &[Range<usize>], block: &Range<usize>, trace: usize) -> f32 {
    let inset =
        |block: &Range<usize>| (trace + 1).saturating_sub(block.start).min(block.end.saturating_sub(trace));
    let near = blocks.partition_point(|other| other.end <= trace);
    let trust = |block| (inset(block) as f32).powi(2);
    trust(block) / blocks[near..].iter().take(2).map(trust).sum::<f32>()
}

fn separate_block(section: &Section, block: &Range<usize>, weight: f32, step_done: &dyn Fn()) -> Parts {
    let stored = &section.values[block.start * section.samples..block.end * section.samples];
    // To about 1, so that squares stay in range whatever the file's units.
    let peak = stored.iter().fold(f32::MIN_POSITIVE, |peak, value| peak.max(value.abs()));
    let mut rest: Vec<f32> = stored.iter().map(|value| value / peak).collect();
    let resampler = Resampler::new(section.samples, block.len(), &section.scale);
    let coding = admm::solve(&resampler.coarse(&rest), &resampler.grid, weight, step_done);
    let mut targets = resampler.stored(&coding.targets);
    // The clutter is fitted again to the stored samples, to keep what lies outside the antenna's band.
    add_scaled(&mut rest, -1.0, &targets);
    let mut clutter =
        low_rank::clutter_of(&rest, section.samples, resampler.grid.step / section.scale.stack() as f32);
    clutter.iter_mut().chain(&mut targets).for_each(|value| *value *= peak);
    let mut atoms = atoms::list(coding, &resampler.grid, &section.scale, block.start);
    atoms.iter_mut().for_each(|atom| atom.amplitude *= peak);
    Parts { clutter, targets, atoms }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_blocks_shares_of_each_trace_make_one() {
        for (traces, stack) in [(1, 1), (96, 1), (352, 1), (353, 1), (609, 1), (5_000, 3)] {
            let blocks = blocks(traces, stack);
            assert!(blocks.iter().all(|block| block.len() <= BLOCK_COLUMNS * stack));
            for trace in 0..traces {
                let sum: f32 = blocks.iter().map(|block| share(&blocks, block, trace)).sum();
                assert!((sum - 1.0).abs() < 1e-6, "trace {trace} of {traces}");
            }
        }
    }
}
