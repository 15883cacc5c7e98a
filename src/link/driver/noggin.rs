//! Sensors & Software's Noggin on a serial port, known from the client `noggin_gpr_node`. It sends one trace
//! for each request, so it needs no stop. The waits are that client's: the radar does not say when it is ready.

use std::convert::Infallible;
use std::ops::RangeInclusive;
use std::time::{Duration, Instant};

use serde::Deserialize;

use super::Driver;
use super::feed::{Feed, Halt};
use super::limits::within;
use super::stream::{Stream, quoted};
use crate::link::address::SerialPort;
use crate::link::raw::framer::find;
use crate::model::input::Samples;

const POINTS: RangeInclusive<usize> = 40..=5001;
/// Bytes before a reply's samples, and after them.
const MARGIN_BYTES: usize = 3;
const MAX_REPLY_BYTES: usize = 2 * (*POINTS.end() + MARGIN_BYTES);
/// From these carriage returns, the radar learns the baud rate.
const AUTOBAUD_RETURNS: u32 = 10;
const AUTOBAUD_PAUSE: Duration = Duration::from_secs(1);
const BANNER_TIME: Duration = Duration::from_secs(3);
const WARM_UP_TIME: Duration = Duration::from_secs(10);
const SETTING_TIME: Duration = Duration::from_secs(4);
/// Nothing confirms a setting, so it is sent this many times in a row.
const SETTING_REPEATS: usize = 4;
/// A reply that pauses this long has ended.
const REPLY_PAUSE: Duration = Duration::from_millis(100);
/// With no good reply for this long, the radar is started again.
const PATIENCE: Duration = Duration::from_secs(3);
const DEFAULT_TRACES_PER_S: f64 = 20.0;

/// `[link.noggin]`. What is unset stays as the radar has it.
#[derive(Clone, Debug, Default, PartialEq, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct NogginConfig {
    points: Option<usize>,
    /// Where a trace starts, in points after the air wave. Negative is before it.
    point_offset: Option<i32>,
    traces_per_s: Option<f64>,
    /// The radar is on and has its baud rate, so the start-up is needed only if it does not answer.
    already_on: bool,
}

impl NogginConfig {
    pub fn validate(&self) -> Result<(), String> {
        within("noggin.points", self.points, POINTS)?;
        within("noggin.point_offset", self.point_offset, -5001..=5001)?;
        within("noggin.traces_per_s", self.traces_per_s, 1.0..=200.0)
    }
}

pub struct Noggin {
    port: SerialPort,
    config: NogginConfig,
    sample_interval_ns: f64,
    /// Its last replies were missing or wrong.
    has_failed: bool,
}

impl Driver for Noggin {
    fn acquire(&mut self, feed: &mut Feed) -> Result<Infallible, Halt> {
        feed.end_line();
        let mut stream = Stream::open(&self.port, feed)?;
        if !self.config.already_on || self.has_failed {
            switch_on(&mut stream, feed)?;
        }
        let points = self.config.points.map(|points| format!("{points} P\r"));
        let sign = |offset: i32| if offset < 0 { '-' } else { '+' };
        let offset = self.config.point_offset.map(|offset| format!("{}{}\r", offset.abs(), sign(offset)));
        for command in points.into_iter().chain(offset) {
            stream.send(command.repeat(SETTING_REPEATS).as_bytes(), feed)?;
            discard(&mut stream, SETTING_TIME, feed)?;
        }
        feed.will_start()?;
        self.poll(&mut stream, feed)
    }

    fn stop(&mut self, _feed: &mut Feed) -> Result<(), Halt> {
        Ok(())
    }
}

impl Noggin {
    pub fn new(port: &SerialPort, config: &NogginConfig, sample_interval_ns: f64) -> Self {
        Self { port: port.clone(), config: config.clone(), sample_interval_ns, has_failed: false }
    }

    fn poll(&mut self, stream: &mut Stream, feed: &mut Feed) -> Result<Infallible, Halt> {
        let period = Duration::from_secs_f64(1.0 / self.config.traces_per_s.unwrap_or(DEFAULT_TRACES_PER_S));
        let mut reply_bytes = self.config.points.map(|points| 2 * (points + MARGIN_BYTES));
        // Until two replies agree on the length of a trace, the first of them waits here.
        let mut first: Option<Vec<u8>> = None;
        let (mut answered, mut due, mut is_up) = (Instant::now(), Instant::now(), false);
        loop {
            due = (due + period).max(Instant::now());
            let reply = request(stream, reply_bytes, due, feed)?;
            let is_trace = reply.len().is_multiple_of(2)
                && POINTS.contains(&(reply.len() / 2).saturating_sub(MARGIN_BYTES));
            if reply_bytes.is_none()
                && is_trace
                && first.as_ref().is_some_and(|first| first.len() == reply.len())
            {
                reply_bytes = Some(reply.len());
            }
            if reply_bytes == Some(reply.len()) {
                if !std::mem::replace(&mut is_up, true) {
                    tracing::info!("the Noggin takes {} points", reply.len() / 2 - MARGIN_BYTES);
                    feed.started();
                }
                for reply in first.take().iter().chain([&reply]) {
                    let words = reply[MARGIN_BYTES..reply.len() - MARGIN_BYTES].as_chunks().0.iter();
                    let samples = words.map(|&word| i16::from_be_bytes(word)).collect();
                    feed.scan(Samples::I16(samples), self.sample_interval_ns, None);
                }
                (answered, self.has_failed) = (Instant::now(), false);
            } else if answered.elapsed() > PATIENCE {
                self.has_failed = true;
                return Err(Halt::Fault(match reply.len() {
                    0 => "it sends no trace; check its battery and cable".into(),
                    bytes => format!(
                        "its reply of {bytes} bytes is no trace ({}); check the baud rate and `link.noggin.points`",
                        quoted(&reply[..bytes.min(12)])
                    ),
                }));
            } else if reply_bytes.is_none() {
                first = Some(reply);
            } else {
                feed.out.tally.damaged += u64::from(!reply.is_empty());
                feed.lose(1);
            }
        }
    }
}

/// There is no checksum. Only a reply's length shows that it is whole, so all that comes until `due` counts.
fn request(
    stream: &mut Stream,
    reply_bytes: Option<usize>,
    due: Instant,
    feed: &mut Feed,
) -> Result<Vec<u8>, Halt> {
    stream.send(b"T\r", feed)?;
    stream.read_burst(REPLY_PAUSE, reply_bytes.map_or(MAX_REPLY_BYTES, |bytes| bytes - 1), feed)?;
    while Instant::now() < due && stream.pending.len() <= MAX_REPLY_BYTES {
        stream.read(feed)?;
    }
    if reply_bytes.is_some_and(|bytes| stream.pending.len() > bytes) {
        stream.read_burst(REPLY_PAUSE, 2 * MAX_REPLY_BYTES, feed)?;
    }
    Ok(std::mem::take(&mut stream.pending))
}

fn switch_on(stream: &mut Stream, feed: &mut Feed) -> Result<(), Halt> {
    tracing::info!("starting the Noggin, which takes up to half a minute");
    for _ in 0..AUTOBAUD_RETURNS {
        stream.send(b"\r", feed)?;
        discard(stream, AUTOBAUD_PAUSE, feed)?;
    }
    // A radar that is on already may answer only the request for its report.
    for command in [b"XON\r".as_slice(), b"R\r"] {
        stream.send(command, feed)?;
        if stream.read_until(BANNER_TIME, feed, |pending| find(pending, b"TPU").is_some())? {
            return discard(stream, WARM_UP_TIME, feed);
        }
    }
    Err(Halt::Fault(match stream.pending.as_slice() {
        [] => "it does not answer; check its battery, its cable and the port's name".into(),
        reply => format!(
            "its reply is not a Noggin's ({}); check the port's name and the baud rate",
            quoted(reply)
        ),
    }))
}

fn discard(stream: &mut Stream, time: Duration, feed: &mut Feed) -> Result<(), Halt> {
    let forget = |pending: &mut Vec<u8>| {
        pending.clear();
        false
    };
    stream.read_until(time, feed, forget).map(drop)
}
