//! Fits the network by Adam (Kingma and Ba 2015), on patches of the user's lines and of simulated ones.

use rand::SeedableRng;
use rand::seq::IndexedRandom;
use rand_chacha::ChaCha8Rng;
use rayon::prelude::*;

use super::annotated::Annotated;
use super::network::first_parameter;
use super::patch::Patch;
use crate::numeric::add_scaled;

/// Patches in each step. Every second one is simulated.
const BATCH: usize = 12;
/// The share of the steps over which the rate rises. It then falls evenly to nothing.
const WARM_UP_SHARE: f32 = 0.08;
const MEAN_DECAY: f32 = 0.9;
const SQUARE_DECAY: f32 = 0.99;

pub struct Descent<'a> {
    pub parent: &'a [f32],
    pub simulated: &'a [Annotated],
    /// The layers before it stay as they are.
    pub first_layer: usize,
    pub rate: f32,
    pub steps: usize,
    pub seed: u64,
}

impl Descent<'_> {
    /// The number of threads changes nothing, as each patch has its own seed and the gradients are added in order.
    pub fn fit(&self, own: &[&Annotated], step_done: impl Fn()) -> Vec<f32> {
        let (mut parameters, first) = (self.parent.to_vec(), first_parameter(self.first_layer));
        let mut moments = vec![[0.0_f32; 2]; parameters.len()];
        for step in 1..=self.steps {
            let of_patch = |number: usize| {
                let random = &mut ChaCha8Rng::seed_from_u64(self.seed);
                random.set_stream((step * BATCH + number) as u64);
                let line = match number % 2 {
                    0 => own.choose(random).copied(),
                    _ => self.simulated.choose(random),
                };
                Some(Patch::draw(line?, random).gradient([&parameters, self.parent], self.first_layer))
            };
            let mut gradient = vec![0.0; parameters.len()];
            let gradients: Vec<_> = (0..BATCH).into_par_iter().with_max_len(1).filter_map(of_patch).collect();
            gradients.iter().for_each(|one| add_scaled(&mut gradient, 1.0, one));

            let share = step as f32 / (self.steps + 1) as f32;
            let rate = self.rate * (share / WARM_UP_SHARE).min(1.0) * (1.0 - share);
            let [mean_scale, square_scale] =
                [MEAN_DECAY, SQUARE_DECAY].map(|decay| 1.0 - decay.powi(step as i32));
            for ((value, [mean, square]), slope) in
                parameters.iter_mut().zip(&mut moments).zip(gradient).skip(first)
            {
                *mean += (1.0 - MEAN_DECAY) * (slope - *mean);
                *square += (1.0 - SQUARE_DECAY) * (slope * slope - *square);
                *value -= rate * (*mean / mean_scale) / ((*square / square_scale).sqrt() + 1e-4);
            }
            step_done();
        }
        parameters
    }
}
