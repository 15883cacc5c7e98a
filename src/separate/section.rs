//! One channel of one line, whole, with its scales.

use anyhow::{Context, bail, ensure};
use tracing::warn;

use crate::detect::Detector;
use crate::detect::examine::given::Given;
use crate::detect::pipeline::sounder;
use crate::model::event::Alert;
use crate::model::input::{Antenna, Geometry, Input, LineStart, Samples, Scan};
use crate::model::{picture::Axis, settings::Settings};
use crate::physics::{LIGHT_M_PER_NS, ray::Rays};

/// The line and its two parts are held in memory: 1.5 GB at this size.
const MAX_VALUES: usize = 1 << 27;
const MAX_PERIODS: f64 = 500.0;
const MIN_TRACES: usize = 16;
/// Traces are averaged into columns up to this far apart, in air wavelengths.
const WIDEST_STACK: f64 = 0.034;
/// A Ricker wavelet's mean frequency, which the detector measures, over its peak frequency.
const MEAN_OVER_PEAK: f64 = 1.064;

#[derive(Clone, Copy, Debug)]
pub struct Scale {
    /// Of the wavelet's peak frequency.
    pub period_ns: f64,
    pub sample_interval_ns: f64,
    /// From the first sample.
    pub time_zero_ns: f64,
    pub spacing_m: f64,
    pub separation_m: f64,
    pub height_m: f64,
}

impl Scale {
    pub fn air_wavelength_m(&self) -> f64 {
        self.period_ns * LIGHT_M_PER_NS
    }

    pub fn rays(&self, permittivity: f64) -> Rays {
        Rays { separation_m: self.separation_m, height_m: self.height_m, permittivity }
    }

    /// Traces to a column.
    pub fn stack(&self) -> usize {
        (WIDEST_STACK * self.air_wavelength_m() / self.spacing_m).clamp(1.0, 1e4) as usize
    }
}

pub struct Section {
    pub samples: usize,
    /// Trace after trace.
    pub values: Vec<f32>,
    pub scale: Scale,
    /// As the detector is given them. `None` for a picture that no radar made.
    pub radar: Option<(Antenna, Settings)>,
}

impl Section {
    /// Lines count from 1 and channels from 0.
    pub fn read(
        items: impl Iterator<Item = anyhow::Result<Input>>,
        line: usize,
        channel: u16,
        settings: &Settings,
    ) -> anyhow::Result<Self> {
        let (mut lines, mut geometry, mut traces) = (0, None, Traces::default());
        for item in items {
            match item? {
                Input::Line(start) => {
                    lines += 1;
                    geometry = geometry.or((lines == line).then_some(start.geometry));
                }
                Input::Scan(scan) if lines == line && scan.channel == channel => traces.push(&scan)?,
                _ => {}
            }
        }
        let geometry = geometry.with_context(|| format!("there is no line {line}; it holds {lines}"))?;
        let channels = geometry.antennas.len();
        let Some(&antenna) = geometry.antennas.get(usize::from(channel)) else {
            bail!("there is no channel {channel}; it holds {channels}, counted from 0");
        };
        if lines > 1 || channels > 1 {
            warn!(
                "taking line {line} of {lines} and channel {channel} of {channels}; see --line and --channel"
            );
        }
        if traces.mended > 0 {
            warn!("{} scans were lost or damaged; a neighbour stands in for each", traces.mended);
        }
        let spacing_m = settings.radar.trace_spacing_m.or(geometry.trace_spacing_m).context(
            "it does not give the distance between traces, which sets the hyperbolas' shape; add --trace-spacing M",
        )?;
        let (samples, values) = (antenna.samples, traces.values);
        let count = values.len() / samples.max(1);
        ensure!(
            count >= MIN_TRACES,
            "it has {count} scans; at least {MIN_TRACES} are needed to tell clutter from targets"
        );
        let axis = measure(&values, antenna, spacing_m, settings)
            .context("no radar pulse shows in it; check the channel, and that the antenna was on")?;
        let sample_interval_ns = settings.radar.sample_interval_ns.unwrap_or(antenna.sample_interval_ns);
        let periods = samples as f64 * sample_interval_ns / axis.period_ns;
        ensure!(periods <= MAX_PERIODS, "its scans are {periods:.0} periods long; cut them to {MAX_PERIODS}");
        let scale = Scale {
            period_ns: axis.period_ns * MEAN_OVER_PEAK,
            sample_interval_ns,
            time_zero_ns: axis.time_zero_ns,
            spacing_m: spacing_m * settings.cart.wheel_scale,
            separation_m: axis.separation_m,
            height_m: axis.height_m,
        };
        let radar = &settings.radar;
        let antenna = Antenna {
            sample_interval_ns,
            separation_m: radar.antenna_separation_m.or(antenna.separation_m),
            height_m: radar.antenna_height_m.or(antenna.height_m),
            ..antenna
        };
        Ok(Self { samples, values, scale, radar: Some((antenna, settings.clone())) })
    }

    /// What the detector's depth model says of each apex.
    pub fn sound(&self, given: &[Given]) -> Vec<Option<Alert>> {
        let Some((antenna, settings)) = &self.radar else { return Vec::new() };
        let line = (antenna, Some(self.scale.spacing_m), settings);
        sounder::sound(line, self.values.chunks_exact(self.samples), given)
    }

    pub fn traces(&self) -> usize {
        self.values.len() / self.samples
    }
}

/// Scans in their numbered places.
#[derive(Default)]
struct Traces {
    values: Vec<f32>,
    count: u64,
    mended: u64,
    scan: Vec<f32>,
}

impl Traces {
    fn push(&mut self, scan: &Scan) -> anyhow::Result<()> {
        scan.samples.to_f32(&mut self.scan);
        let Some(lost) = scan.trace.checked_sub(self.count) else { return Ok(()) };
        let size = scan.trace.saturating_add(1).saturating_mul(self.scan.len() as u64);
        ensure!(size <= MAX_VALUES as u64, "the line has over {MAX_VALUES} samples in all; split it first");
        if self.scan.iter().any(|value| !value.is_finite()) {
            if self.count == 0 {
                return Ok(());
            }
            self.scan = self.values[self.values.len().saturating_sub(self.scan.len())..].to_vec();
            self.mended += 1;
        }
        (0..=lost).for_each(|_| self.values.extend_from_slice(&self.scan));
        (self.count, self.mended) = (scan.trace + 1, self.mended + lost);
        Ok(())
    }
}

/// The period and time zero as the detector finds them, so that both give the same depths.
fn measure(values: &[f32], antenna: Antenna, spacing_m: f64, settings: &Settings) -> Option<Axis> {
    let mut settings = settings.clone();
    (settings.radar.two_polarisations, settings.radar.cross_track_m) = (false, None);
    let mut detector = Detector::new(settings);
    detector.watch(true);
    let geometry = Geometry { trace_spacing_m: Some(spacing_m), antennas: vec![antenna] };
    let scans = values.chunks_exact(antenna.samples).zip(0..).map(|(samples, trace)| {
        let samples = Samples::F32(samples.to_vec());
        Input::Scan(Scan { channel: 0, trace, time_us: None, odometer_m: None, samples })
    });
    let start = Input::Line(LineStart { geometry, ..LineStart::default() });
    std::iter::once(start).chain(scans).chain([Input::EndLine]).find_map(|input| {
        detector.feed(&input);
        detector.columns().iter().next().map(|column| column.head.axis)
    })
}
