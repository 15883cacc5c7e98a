//! How far down a steel pipe's echo stays strong enough to be shown.
//!
//! Steel's echo fades as the ground's own echoes do, so their decay measures the loss, and their level says how well
//! the antenna couples. The reach ends where that line meets what the clutter and the noise demand. All levels are in
//! dB against the direct wave. They were chosen on simulated ground with planted pipes, as `tools/reach.py` makes it.

use std::sync::LazyLock;

use super::profile::{BAND_ROWS, Band, Profile};
use crate::detect::shared::grid::Grid;

/// The budget starts so many periods after the surface's echo, where the direct wave has passed.
const FIRST_PERIODS: f32 = 1.25;
/// Steel's echo there: the least, and the most unless range gain has raised the ground's echoes too.
const STEEL_DB: (f32, f32) = (-17.0, -2.0);
/// Steel's echo over the ground's own: the usual, and the least.
const OVER_GROUND_DB: (f32, f32) = (19.0, 12.0);
/// What an echo needs over the clutter, and over the noise, which a curve averages away.
const NEEDED_DB: (f32, f32) = (8.0, 5.0);
/// The loss in a period where it cannot be measured: in usual ground, and in the wet ground that makes antennas ring.
const ASSUMED_LOSS_DB: (f32, f32) = (2.9, 4.0);
/// The assumed loss weighs as much in the fit as bands whose squared distances from their mean, in periods, sum to the
/// first of these. Against a greater loss, which errs on the safe side, it weighs the second.
const ASSUMED_WEIGHTS: [f32; 2] = [6.0, 1.5];
/// In lossy ground the antenna's late response to shallow echoes outlasts the deep ones, and the fit finds too little.
/// So a loss over the first of these is raised by the second times its excess.
const UNDERRATED: (f32, f32) = (2.0, 0.6);
const LEAST_LOSS_DB: f32 = 0.3;
/// Late bands hold multiples, so their weight falls by a factor e in so many periods.
const EARLY_PERIODS: f32 = 12.0;
/// The ground's echoes are measurable from the first of these over the noise, and fully so from the second.
const AUDIBLE_DB: [f32; 2] = [1.5, 5.0];
/// The same for the repetition at which they are ringing.
const RINGING: [f32; 2] = [0.15, 0.27];

/// What `tools/reach.py` found must be added to the need over the noise.
static MARGIN_DB: LazyLock<f32> = LazyLock::new(|| {
    let calibration: serde_json::Value =
        serde_json::from_str(include_str!("calibration.json")).unwrap_or_default();
    calibration["margin_db"].as_f64().expect("every test that screens a line reads the calibration") as f32
});

#[derive(Clone, Copy)]
pub struct Limit {
    pub time: f32,
    /// The trace ends before steel's echo does.
    pub is_window: bool,
    /// In a period.
    pub loss_db: f32,
    /// What was measured is the antenna's ringing more than the ground.
    pub is_ringing: bool,
}

/// One band, with any range gain taken out of its levels.
#[derive(Clone, Copy)]
struct Row {
    time: f32,
    noise_db: f32,
    ground_db: f32,
    /// Of `ground_db` in the fit.
    weight: f32,
    repetition: f32,
    needed_db: f32,
}

pub struct Budget {
    grid: Grid,
    margin_db: f32,
    rows: Vec<Row>,
}

fn power(level_db: f32) -> f32 {
    (level_db * (std::f32::consts::LN_10 / 10.0)).exp()
}

/// From 0 at the first bound to 1 at the second.
fn ramp(value: f32, [low, high]: [f32; 2]) -> f32 {
    ((value - low) / (high - low)).clamp(0.0, 1.0)
}

/// Over the indices within `side` of `at`, of which there are `count` in all.
fn mean_near(at: usize, side: usize, count: usize, of: impl Fn(usize) -> f32) -> f32 {
    (at..=at + 2 * side).map(|near| of(near.saturating_sub(side).min(count - 1))).sum::<f32>()
        / (2 * side + 1) as f32
}

impl Budget {
    pub fn new(grid: &Grid) -> Self {
        Self { grid: *grid, margin_db: *MARGIN_DB, rows: Vec::with_capacity(grid.rows / BAND_ROWS) }
    }

    pub fn limit(&mut self, profile: &Profile) -> Limit {
        // An apex needs a period under it to show any limb.
        let last_time = self.grid.time(self.grid.rows as f32) - 1.0;
        let first_time = last_time.min(self.grid.surface_time() + FIRST_PERIODS);
        self.read(profile, first_time..=last_time);
        if self.rows.is_empty() || profile.is_empty() {
            let (is_window, loss_db) = (self.rows.is_empty(), ASSUMED_LOSS_DB.0);
            return Limit { time: first_time, is_window, loss_db, is_ringing: false };
        }
        let (steel_db, loss_db, ringing) = self.steel();
        let rows = &self.rows;
        let spare_db = |at: usize| {
            steel_db
                - loss_db * (rows[at].time - rows[0].time)
                - mean_near(at, 2, rows.len(), |it| rows[it].needed_db)
        };
        // A thin band of clutter, such as a mesh, does not end the reach if there is enough to spare below it.
        let sums = (0..rows.len()).scan(0.0, |sum, at| {
            *sum += spare_db(at).clamp(-3.0, 6.0);
            Some((at, *sum))
        });
        let deepest =
            sums.filter(|&(_, sum)| sum > 0.0).max_by(|a, b| a.1.total_cmp(&b.1)).map(|best| best.0);
        let time = deepest.map_or(rows[0].time, |at| match rows.get(at + 1) {
            Some(next) => {
                let share = spare_db(at) / (spare_db(at) - spare_db(at + 1)).max(1e-6);
                rows[at].time + (next.time - rows[at].time) * share
            }
            None => last_time,
        });
        Limit { time, is_window: time >= last_time, loss_db, is_ringing: ringing > 0.5 }
    }

    fn read(&mut self, profile: &Profile, times: std::ops::RangeInclusive<f32>) {
        let count = profile.bands.len();
        self.rows.clear();
        for at in 0..count {
            let time = self.grid.time((at * BAND_ROWS) as f32);
            if !times.contains(&time) {
                continue;
            }
            let level_db = |of: fn(&Band) -> f32| mean_near(at, 1, count, |near| of(&profile.bands[near]));
            let (noise_db, echoes_db) = (level_db(|it| it.noise_db), level_db(|it| it.echoes_db));
            // The background's own noise adds up to 1 dB to the clutter.
            let clutter = (power(level_db(|it| it.clutter_db)) - power(noise_db + 1.0)).max(0.0);
            let needed = power(NEEDED_DB.0) * clutter + power(noise_db + NEEDED_DB.1 + self.margin_db);
            self.rows.push(Row {
                time,
                noise_db,
                ground_db: 10.0 * (power(echoes_db) - power(noise_db)).max(0.1 * power(noise_db)).log10(),
                weight: ramp(echoes_db - noise_db, AUDIBLE_DB)
                    * ((times.start() - time) / EARLY_PERIODS).exp()
                    + 1e-6,
                repetition: mean_near(at, 1, count, |near| profile.repetition(near)),
                needed_db: 10.0 * needed.log10(),
            });
        }
        // A receiver's noise is the same all down the trace, so any lasting rise in it is range gain.
        let least_db = self.rows.iter().map(|row| row.noise_db).fold(f32::MAX, f32::min);
        let mut floor_db = f32::MAX;
        for row in self.rows.iter_mut().rev() {
            floor_db = floor_db.min(row.noise_db);
            row.ground_db -= floor_db - least_db;
            row.needed_db -= floor_db - least_db;
        }
    }

    /// Steel's level in the first row, its loss in a period, and from 0 to 1 how far the echoes are ringing.
    fn steel(&self) -> (f32, f32, f32) {
        let sum = |of: &dyn Fn(&Row) -> f32| self.rows.iter().map(|row| row.weight * of(row)).sum::<f32>();
        let weight = sum(&|_| 1.0);
        let (time, level_db) = (sum(&|row| row.time) / weight, sum(&|row| row.ground_db) / weight);
        let fall = sum(&|row| (row.time - time) * (level_db - row.ground_db));
        let spread = sum(&|row| (row.time - time).powi(2));
        let with_assumed = |weight: f32| (fall + weight * ASSUMED_LOSS_DB.0) / (spread + weight);
        let fitted_db = ASSUMED_WEIGHTS.map(with_assumed).into_iter().fold(LEAST_LOSS_DB, f32::max);
        let ground_db = level_db + fitted_db * (time - self.rows[0].time);
        let loss_db = fitted_db + UNDERRATED.1 * (fitted_db - UNDERRATED.0).max(0.0);
        let by_ground_db = (ground_db + OVER_GROUND_DB.0).min(STEEL_DB.1.max(ground_db + OVER_GROUND_DB.1));
        let ringing = ramp(sum(&|row| row.repetition) / weight, RINGING);
        (
            STEEL_DB.0 + ramp(weight, [0.0, 2.0]) * (by_ground_db - STEEL_DB.0).max(0.0),
            loss_db + ringing * (ASSUMED_LOSS_DB.1 - loss_db).max(0.0),
            ringing,
        )
    }
}
