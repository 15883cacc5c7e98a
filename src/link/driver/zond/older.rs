//! The protocol of the Zond-12e and the Zond Lite: one command sets everything, and bare traces follow.
//! The set-up cannot be read back, and closing the connection is the only stop.

use std::convert::Infallible;
use std::time::Duration;

use super::config::ZondConfig;
use crate::link::driver::feed::{Feed, Halt};
use crate::link::driver::stream::{Stream, quoted};
use crate::link::raw::framer::find;
use crate::model::input::Samples;

const MARKER: &[u8] = &[0x00, 0x7F, 0x00, 0x7F];
const REPLY_TIME: Duration = Duration::from_secs(3);
/// Nothing ends the model's name but silence.
const NAME_PAUSE: Duration = Duration::from_millis(200);
const MAX_REPLY_BYTES: usize = 256;
/// In the order of their codes. The last two have a code of their own.
const RANGES_NS: [f64; 10] = [50.0, 100.0, 200.0, 300.0, 500.0, 800.0, 1200.0, 2000.0, 12.0, 25.0];
const SAMPLES: [usize; 4] = [128, 256, 512, 1024];
/// As in the published client.
const DEFAULT_RANGE_NS: f64 = 300.0;
const DEFAULT_SAMPLES: usize = 512;
const LITE_MODELS: [&str; 2] = ["TR500_", "ZLITE_0"];
const FIXED_RANGES_NS: [(&str, f64); 3] = [("TR500_0", 100.0), ("TR500_2", 200.0), ("TR500_3", 300.0)];
const LITE_SAMPLES: usize = 512;
/// They follow each of a Lite's traces. Their meaning is not published.
const LITE_SERVICE_WORDS: usize = 32;

/// `None` if the radar does not speak this protocol.
pub fn model(stream: &mut Stream, feed: &mut Feed) -> Result<Option<String>, Halt> {
    stream.send(b"W\n", feed)?;
    if !await_marker(stream, feed)? {
        return Ok(None);
    }
    stream.read_burst(NAME_PAUSE, MAX_REPLY_BYTES, feed)?;
    let name = std::mem::take(&mut stream.pending);
    Ok(Some(String::from_utf8_lossy(&name).trim_matches(|letter| letter <= ' ').into()))
}

/// Takes the marker and all before it off the stream.
fn await_marker(stream: &mut Stream, feed: &mut Feed) -> Result<bool, Halt> {
    let is_decided =
        |pending: &mut Vec<u8>| find(pending, MARKER).is_some() || pending.len() > MAX_REPLY_BYTES;
    stream.read_until(REPLY_TIME, feed, is_decided)?;
    let at = find(&stream.pending, MARKER);
    stream.pending.drain(..at.map_or(0, |at| at + MARKER.len()));
    Ok(at.is_some())
}

pub struct Older {
    stream: Stream,
    is_lite: bool,
    samples: usize,
    range_ns: f64,
    command: Vec<u8>,
    /// What the log says once the radar has started.
    news: String,
    is_started: bool,
}

impl Older {
    pub fn new(
        stream: Stream,
        model: &str,
        config: &ZondConfig,
        interval_ns: Option<f64>,
    ) -> Result<Self, Halt> {
        let is_lite = LITE_MODELS.iter().any(|name| model.starts_with(name));
        let samples = if is_lite { LITE_SAMPLES } else { config.samples.unwrap_or(DEFAULT_SAMPLES) };
        let fixed_ns =
            FIXED_RANGES_NS.iter().find(|(name, _)| model.starts_with(name)).map(|&(_, range_ns)| range_ns);
        let wanted_ns =
            fixed_ns.or(config.range_ns).or(interval_ns.map(|interval_ns| interval_ns * samples as f64));
        let refuse = |key: &str, value: f64, choices: String| {
            Halt::Fault(format!(
                "it has no {key} of {value}; set `link.zond.{key}` to one of {choices}, and start again"
            ))
        };
        let is_near = |range_ns: &f64| (wanted_ns.unwrap_or(DEFAULT_RANGE_NS) / range_ns - 1.0).abs() < 0.03;
        let range = RANGES_NS.iter().position(is_near);
        let range = range
            .ok_or_else(|| refuse("range_ns", wanted_ns.unwrap_or_default(), format!("{RANGES_NS:?}")))?;
        let samples_code = SAMPLES.iter().position(|&count| count == samples);
        let samples_code =
            samples_code.ok_or_else(|| refuse("samples", samples as f64, format!("{SAMPLES:?}")))?;
        let delay = config.delay.unwrap_or(0) as usize;
        if delay > 1023 {
            return Err(refuse("delay", delay as f64, "0 to 1023".into()));
        }

        // Each field is its bits as the characters 0 and 1, the lowest first.
        let fields = [
            (0, 1), // The transmitter is on.
            (1, 1), // The cable is a combined one.
            (if range < 8 { range } else { 0 }, 3),
            (samples_code, 2),
            (0, 4),
            (config.high_pass.unwrap_or(0) as usize, 2),
            (range.saturating_sub(7), 3), // The range is 12 or 25 ns.
            (0b0101, 4),                  // Sounding, as opposed to calibration or a test.
            (0, 2),                       // Channel 1 alone.
            (delay, 10),
        ];
        let bits: Vec<u8> = fields
            .iter()
            .flat_map(|&(value, width)| (0..width).map(move |bit| b'0' + (value >> bit & 1) as u8))
            .collect();
        let command =
            [if is_lite { b"P1\n".as_slice() } else { b"" }, &[b'T', bits.len() as u8], &bits, b"\n"]
                .concat();

        let range_ns = RANGES_NS[range];
        let hint = if wanted_ns.is_none() { "; set `link.zond.range_ns` to suit the antenna" } else { "" };
        let news =
            format!("the Zond {} takes {samples} samples in {range_ns} ns{hint}", quoted(model.as_bytes()));
        Ok(Self { stream, is_lite, samples, range_ns, command, news, is_started: false })
    }

    pub fn acquire(&mut self, feed: &mut Feed) -> Result<Infallible, Halt> {
        feed.will_start()?;
        self.stream.send(&self.command, feed)?;
        if !self.is_lite {
            if !await_marker(&mut self.stream, feed)? {
                return Err(Halt::Fault(
                    "it does not confirm its set-up; check `[link.zond]`, or restart it".into(),
                ));
            }
            // One byte of no meaning follows the marker.
            while self.stream.pending.is_empty() {
                self.stream.read(feed)?;
            }
            self.stream.pending.remove(0);
        }
        self.is_started = true;
        tracing::info!("{}", self.news);
        feed.started();
        loop {
            self.take_traces(feed);
            self.stream.check_progress(!self.stream.pending.is_empty(), feed)?;
            self.stream.read(feed)?;
        }
    }

    pub fn stop(mut self, feed: &mut Feed) {
        if self.is_started {
            self.stream.drain();
            self.take_traces(feed);
        }
    }

    fn take_traces(&mut self, feed: &mut Feed) {
        let words = self.samples + if self.is_lite { LITE_SERVICE_WORDS } else { 0 };
        let pending = &mut self.stream.pending;
        for trace in pending.as_chunks().0.chunks_exact(words) {
            let samples = trace[..self.samples].iter().map(|&word| i16::from_le_bytes(word)).collect();
            feed.scan(Samples::I16(samples), self.range_ns / self.samples as f64, None);
        }
        pending.drain(..pending.len() - pending.len() % (2 * words));
    }
}
