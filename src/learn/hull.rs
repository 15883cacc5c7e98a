//! ApproxHull: some vertices of the data's convex hull (Harkat 3.7.2.1).
//!
//! With them in the training set, the network is not asked to extrapolate.

use std::collections::BTreeSet;

use nalgebra::{DMatrix, DVector};
use rand::seq::IteratorRandom;
use rand_chacha::ChaCha8Rng;

const FACETS_A_ROUND: usize = 20;
const MOST_ROUNDS: usize = 30;

/// Rows of `points`, which are centred on the origin. It stops growing at about `enough`.
pub fn vertices(points: &DMatrix<f64>, enough: usize, random: &mut ChaCha8Rng) -> BTreeSet<usize> {
    let dimensions = points.ncols();
    let mut found: BTreeSet<_> =
        points.column_iter().flat_map(|column| [column.imin(), column.imax()]).collect();
    for _ in 0..MOST_ROUNDS {
        let before = found.len();
        for _ in 0..FACETS_A_ROUND {
            let corners = found.iter().copied().sample(random, dimensions);
            if found.len() >= enough || corners.len() < dimensions {
                return found;
            }
            // The points furthest from the plane through some known vertices are vertices too.
            let facet = points.select_rows(&corners).lu().solve(&DVector::repeat(dimensions, 1.0));
            if let Some(heights) = facet.map(|normal| points * normal) {
                found.extend([heights.imin(), heights.imax()]);
            }
        }
        if found.len() == before {
            break;
        }
    }
    found
}

#[cfg(test)]
mod tests {
    use rand::SeedableRng;

    use super::*;

    #[test]
    fn finds_the_rim_and_nothing_inside() {
        let point = |row: usize, axis: usize| {
            let (radius, angle) =
                (if row < 12 { 1.0 } else { 0.8 }, row as f64 * std::f64::consts::TAU / 12.0);
            radius * if axis == 0 { (angle + 0.1).cos() } else { (angle + 0.1).sin() }
        };
        let found = vertices(&DMatrix::from_fn(100, 2, point), 100, &mut ChaCha8Rng::seed_from_u64(1));
        assert!(found.len() >= 10 && found.iter().all(|&row| row < 12), "{found:?}");
    }
}
