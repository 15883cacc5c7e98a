//! Turns a measurement into the record that people read: metres, a permittivity with its source, and an error bar.

use super::Measurement;
use crate::detect::depth::Sounding;
use crate::detect::depth::soil::{Estimate, Point, Sample, Soil};
use crate::detect::shared::normal::Normal;
use crate::detect::shared::scales::Scales;
use crate::model::event::{Alert, PermittivitySource, State};
use crate::model::settings::{Ground, Settings, Stage};

/// The share of a fit's sigma that other fits on its line have in common with it.
const SHARED_ERROR: f32 = 0.57;
/// Of ln(index) where the direct wave is clipped. Time zero and the pulse are measured from it, and fits then move by this.
const CLIPPED_SIGMA: f32 = 0.12;
/// The traces over which clipping is remembered.
const CLIPPING_TRACES: f32 = 16.0;
/// In periods. The depth model is surest where the permittivity that it fits makes up for its error in time, and a
/// permittivity that the operator gives does not.
const LEAST_TIME_SIGMA: f32 = 0.15;
/// -ln(cos 30°). The least depth always allows for a crossing so far off square.
const OFF_SQUARE: f32 = 0.144;

pub struct Reporter {
    pub scales: Scales,
    pub soil: Soil,
    pools: bool,
    /// Objects with lower ids lie in ground that the soil has since forgotten.
    pub settled_below: u64,
    /// The highest ln(index) that has been pooled on this line, or that the settings say to expect.
    slowest_seen: f32,
    /// Of the recent traces.
    clipped_share: f32,
}

impl Reporter {
    pub fn new(scales: Scales, settings: &Settings) -> Self {
        let assumed = settings.ground.assumed_permittivity;
        let is_given = assumed != Ground::default().assumed_permittivity;
        let slowest_seen = if is_given { assumed.ln() as f32 / 2.0 } else { 0.0 };
        let mut reporter = Self {
            scales,
            soil: Soil::new(assumed),
            pools: true,
            settled_below: 0,
            slowest_seen,
            clipped_share: 0.0,
        };
        reporter.retune(settings);
        reporter
    }

    pub fn retune(&mut self, settings: &Settings) {
        self.pools = settings.detector.runs(Stage::Soil);
    }

    pub fn follow_clipping(&mut self, is_clipped: bool) {
        self.clipped_share += (f32::from(is_clipped) - self.clipped_share) / CLIPPING_TRACES;
    }

    /// What the limbs have told of the ground at a column.
    pub fn measured(&self, column: f64, time: f32, own: Option<Sample>) -> Estimate {
        let along = column * f64::from(self.scales.grid.step);
        self.soil.estimate(own.map_or(Point { along, time, is_bar: false }, |own| own.at), own, self.pools)
    }

    /// The ground above an interface, and where that is known from. Bars speak for their slab, and pipes for the soil.
    pub fn above_interface(&self, along: f64, time: f32) -> (Normal, PermittivitySource) {
        let [by_bars, by_pipes] =
            [true, false].map(|is_bar| self.soil.estimate(Point { along, time, is_bar }, None, self.pools));
        let estimate = if by_bars.sigma < by_pipes.sigma { by_bars } else { by_pipes };
        (Normal { mean: estimate.log_index, sigma: estimate.sigma }, source(&estimate))
    }

    /// Pools an object's fit. True if it shows that the ground has changed.
    pub fn lend(&mut self, sample: Sample) -> bool {
        let is_new = self.soil.add(sample);
        // One odd fit is no soil, so this is the low end of what all the fits here allow.
        let pooled = self.soil.estimate(sample.at, None, self.pools);
        self.slowest_seen = self.slowest_seen.max(pooled.log_index - pooled.sigma);
        is_new
    }

    /// The time straight down to the top and back.
    fn vertical_time(&self, measurement: &Measurement, ground: Normal) -> Normal {
        let time = measurement.curve.apex.time;
        let by_rays = Sounding::by_rays(&self.scales.grid, time, ground).vertical_time;
        match measurement.sounding {
            Some(sounding) => sounding.vertical_time,
            // A warning has seen part of one limb, which says little of the apex's time.
            None => Normal { sigma: 0.5 + 0.1 * time, ..by_rays },
        }
    }

    pub fn alert(&self, id: u64, state: State, measurement: &Measurement, own: Option<Sample>) -> Alert {
        let (scales, grid, apex) = (&self.scales, &self.scales.grid, measurement.curve.apex);
        let estimate = self.measured(apex.column, apex.time, own);
        let ground = Normal { mean: estimate.log_index, sigma: estimate.sigma };
        let (index, slowest) = (ground.mean.exp(), estimate.slowest.max(self.slowest_seen + 0.1));
        let unbounded = self.vertical_time(measurement, ground);
        let time = unbounded.positive();
        let depth = time.mean / (2.0 * index);
        // Pooling cannot average away what the model gets wrong for every object. That is most where rays
        // and waves disagree most: within a wavelength or two of the antenna.
        let ground = ground.widened(0.02 + 0.04 / (1.0 + depth * index));
        // Nor the part of each fit's error that a line's objects share, such as that from their being alike in size.
        let own_sigma = own.map_or(0.0, |own| own.log_index.sigma);
        let ground = ground.widened(SHARED_ERROR * own_sigma.min(0.1));
        let ground = if self.clipped_share > 0.5 { ground.widened(CLIPPED_SIGMA) } else { ground };
        let sigma = (unbounded.sigma / (2.0 * index)).hypot(depth * ground.sigma);
        let off_square = (depth - 2.0 * sigma) * (-OFF_SQUARE).exp();
        let depth_min = off_square.min((time.mean - unbounded.sigma) / (2.0 * slowest.exp())).max(0.0);
        let along_m = |length: f32| grid.has_distance.then(|| scales.metres(length));
        let radius = radius(measurement, &estimate, own).filter(|_| state == State::Confirmed);
        let sine = own.filter(|_| estimate.is_oblique).map(|own| (own.log_index.mean - ground.mean).exp());
        Alert {
            id,
            state,
            shape: measurement.shape,
            position_m: measurement.place.position_m,
            depth_m: scales.metres(depth),
            depth_sigma_m: scales.metres(sigma),
            depth_min_m: scales.metres(depth_min),
            permittivity: f64::from(index * index),
            permittivity_source: source(&estimate),
            confidence: measurement.confidence.into(),
            trace: measurement.place.trace.round() as u64,
            sample: scales.sample(grid.row(apex.time) + measurement.delay_rows),
            time_ns: f64::from(apex.time) * scales.period_ns,
            time_sigma_ns: f64::from(unbounded.sigma.max(LEAST_TIME_SIGMA)) * scales.period_ns,
            width_m: along_m(2.0 * apex.half_width),
            mesh_spacing_m: measurement.mesh_spacing.and_then(along_m),
            radius_m: radius.map(|radius| scales.metres(radius.mean / index)),
            radius_sigma_m: radius.map(|radius| scales.metres(radius.sigma / index)),
            crossing_deg: sine.filter(|&sine| sine < 0.9).map(|sine| sine.asin().to_degrees().into()),
            echo: measurement.echo,
            evidence: measurement.evidence,
            ..Alert::default()
        }
    }

    /// Whether `now` differs enough from what was `stated` to be worth the operator's notice.
    pub fn outdates(&self, stated: &Alert, now: &Alert) -> bool {
        let moved = (now.depth_m - stated.depth_m).abs() > 0.25 * now.depth_sigma_m;
        // A wider error bar is only the soil forgetting a stretch now far behind.
        let sharper = now.depth_sigma_m / stated.depth_sigma_m;
        let is_oblique = now.crossing_deg.is_some() && stated.crossing_deg.is_none();
        now.id >= self.settled_below && ((moved && sharper < 1.05) || sharper < 0.75 || is_oblique)
    }
}

fn source(estimate: &Estimate) -> PermittivitySource {
    if estimate.own_share + estimate.pooled_share < 0.5 || estimate.is_oblique && estimate.pooled_share < 0.3
    {
        PermittivitySource::Assumed
    } else if estimate.own_share >= estimate.pooled_share && !estimate.is_oblique {
        PermittivitySource::Fit
    } else {
        PermittivitySource::Soil
    }
}

/// A round object's radius in ground wavelengths, if it is known to within 60 % of itself or 0.15 wavelength.
///
/// A curve fixes index² / (depth + radius). So where the soil is slower than the object's own fit, the radius is
/// larger than that fit took it for, by the regression of the one on the other.
fn radius(measurement: &Measurement, estimate: &Estimate, own: Option<Sample>) -> Option<Normal> {
    let (sounding, fitted) = (measurement.sounding?, own?.log_index);
    let Normal { mean, sigma } = sounding.radius;
    let slope = 0.5 / (sounding.vertical_time.mean.max(0.2) / 2.0 + mean);
    let correlation = (slope * sigma / fitted.sigma).min(0.9);
    let learnt = (1.0 - (estimate.sigma / fitted.sigma).powi(2)).max(0.0);
    let radius = Normal {
        mean: mean + correlation * sigma / fitted.sigma * (estimate.log_index - fitted.mean),
        sigma: sigma * (1.0 - correlation * correlation * learnt).sqrt(),
    }
    .positive();
    let is_round = measurement.curve.apex.half_width == 0.0 && !estimate.is_oblique;
    (is_round && radius.sigma < (0.6 * radius.mean).max(0.15)).then_some(radius)
}
