//! Battiti's mutual-information feature selection (Harkat 3.5.2).

use super::set::Set;

const BINS: usize = 8;
/// The weight of redundancy against relevance, as in the thesis.
const BETA: f64 = 0.9;

/// The `count` best features, best first.
///
/// Redundancy is the mean over those already chosen, not the sum: neighbouring lags are so alike that
/// the sum soon outweighs any relevance, and the rest of the list would be noise.
pub fn rank(set: &Set, count: usize) -> Vec<usize> {
    let classes: Vec<u8> = set.wanted.iter().map(|&wanted| u8::from(wanted > 0.0)).collect();
    let binned: Vec<_> = set.inputs.as_slice().chunks(set.len()).map(quantile_bins).collect();
    // Each feature still free, with its relevance and its summed redundancy.
    let mut free: Vec<_> =
        binned.iter().enumerate().map(|(at, bins)| (at, information(bins, &classes), 0.0)).collect();
    let mut chosen = Vec::new();
    while chosen.len() < count {
        let worth = |at: usize| free[at].1 - BETA * free[at].2 / chosen.len().max(1) as f64;
        let Some(best) = (0..free.len()).max_by(|&a, &b| worth(a).total_cmp(&worth(b))) else { break };
        let (feature, ..) = free.remove(best);
        for (other, _, redundancy) in &mut free {
            *redundancy += information(&binned[*other], &binned[feature]);
        }
        chosen.push(feature);
    }
    chosen
}

fn quantile_bins(values: &[f64]) -> Vec<u8> {
    let mut sorted = values.to_vec();
    sorted.sort_by(f64::total_cmp);
    let edges: Vec<f64> = (1..BINS).map(|bin| sorted[bin * sorted.len() / BINS]).collect();
    values.iter().map(|value| edges.partition_point(|edge| edge <= value) as u8).collect()
}

/// In nats.
fn information(one: &[u8], other: &[u8]) -> f64 {
    let mut joint = [[0.0; BINS]; BINS];
    for (&row, &column) in one.iter().zip(other) {
        joint[usize::from(row)][usize::from(column)] += 1.0 / one.len() as f64;
    }
    let entropy = |shares: &[f64]| -> f64 { shares.iter().filter(|&&p| p > 0.0).map(|p| -p * p.ln()).sum() };
    let rows = joint.map(|row| row.iter().sum());
    let columns: [f64; BINS] = std::array::from_fn(|column| joint.iter().map(|row| row[column]).sum());
    entropy(&rows) + entropy(&columns) - entropy(joint.as_flattened())
}

#[cfg(test)]
mod tests {
    use nalgebra::{DMatrix, DVector};
    use rand::{RngExt, SeedableRng};

    use super::*;

    #[test]
    fn a_second_cause_beats_a_copy_and_noise() {
        let random = &mut rand_chacha::ChaCha8Rng::seed_from_u64(1);
        let mut inputs = DMatrix::from_fn(2000, 4, |_, _| random.random_range(-1.0..1.0));
        inputs.set_column(1, &(inputs.column(0) * 2.0));
        let wanted = DVector::from_fn(2000, |row, _| f64::signum(inputs[(row, 0)] + 0.6 * inputs[(row, 3)]));
        let ranked = rank(&Set { inputs, wanted }, 2);
        assert!(matches!(ranked[..], [0 | 1, 3]), "{ranked:?}");
    }
}
