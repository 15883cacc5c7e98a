//! The zGPR protocol: commands and replies are lines of text, and a line announces each block of samples.

use std::convert::Infallible;
use std::time::{Duration, Instant};

use super::config::ZondConfig;
use crate::link::driver::feed::{Feed, Halt};
use crate::link::driver::stream::{Stream, quoted};
use crate::link::raw::framer::find;
use crate::model::input::{MAX_SAMPLES, Samples};

const IDENTITY: &[u8] = b"$iam zGPR";
const ANNOUNCEMENT: &[u8] = b"$trace +";
const IDENTITY_TIME: Duration = Duration::from_millis(1500);
const REPLY_TIME: Duration = Duration::from_secs(3);
/// The published client pauses this long before each numbered command.
const COMMAND_PAUSE: Duration = Duration::from_secs(1);
const FIRST_TRACE_TIME: Duration = Duration::from_secs(5);
const MAX_LINE_BYTES: usize = 256;
const MAX_TRACE_BYTES: usize = 4 * MAX_SAMPLES;
/// The replies are not documented. One with any of these words is taken for a refusal.
const REFUSALS: [&str; 4] = ["err", "fail", "invalid", "unknown"];

pub fn is_spoken(stream: &mut Stream, feed: &mut Feed) -> Result<bool, Halt> {
    stream.send(b"$whois\r\n", feed)?;
    // A radar that was left running answers among its traces.
    stream.read_until(IDENTITY_TIME, feed, |pending| {
        let is_found = find(pending, IDENTITY).is_some();
        if !is_found {
            pending.drain(..pending.len().saturating_sub(MAX_LINE_BYTES));
        }
        is_found
    })
}

#[derive(Debug, PartialEq)]
enum Message {
    Reply(Vec<u8>),
    Block {
        part: usize,
        parts: usize,
        samples: usize,
        bytes: Vec<u8>,
    },
    /// So many bytes that belong to neither.
    Damage(usize),
}

/// Takes the next message off `pending`, if it is all there.
fn cut(pending: &mut Vec<u8>) -> Option<Message> {
    let start = pending.iter().take_while(|byte| matches!(byte, b'\r' | b'\n')).count();
    pending.drain(..start);
    let line_end = find(&pending[..pending.len().min(MAX_LINE_BYTES)], b"\n");
    if line_end.is_none() && pending.len() < MAX_LINE_BYTES {
        return None;
    }
    let line = line_end.map(|end| (pending[..end].trim_ascii_end(), end + 1));
    match line.filter(|(line, _)| line.iter().all(|byte| matches!(byte, b' '..=b'~'))) {
        Some((line, length)) if !line.starts_with(ANNOUNCEMENT) => {
            let reply = Message::Reply(line.into());
            pending.drain(..length);
            return Some(reply);
        }
        Some((line, length)) => {
            // `$trace +BYTES PART_PARTS SAMPLES_STACKS`
            let text = String::from_utf8_lossy(&line[ANNOUNCEMENT.len()..]);
            let numbers: Vec<usize> = text.split([' ', '_']).map_while(|word| word.parse().ok()).collect();
            if let [count @ ..=MAX_TRACE_BYTES, part, parts, samples, ..] = numbers[..] {
                let bytes = pending.get(length..length + count)?.to_vec();
                pending.drain(..length + count);
                return Some(Message::Block { part, parts, samples, bytes });
            }
        }
        None => {}
    }
    let length = 1 + pending[1..].iter().position(|&byte| byte == b'$').unwrap_or(pending.len() - 1);
    pending.drain(..length);
    Some(Message::Damage(length))
}

/// Where the time between samples comes from. The radar does not say.
#[derive(Clone, Copy)]
enum Timing {
    IntervalNs(f64),
    RangeNs(f64),
}

pub struct Zgpr {
    stream: Stream,
    timing: Timing,
    commands: u32,
    is_started: bool,
    /// The parts of a trace so far, and their bytes.
    parts: Vec<usize>,
    bytes: Vec<u8>,
    /// Since the last whole trace.
    damaged_bytes: usize,
}

impl Zgpr {
    pub fn new(stream: Stream, config: &ZondConfig, sample_interval_ns: Option<f64>) -> Result<Self, Halt> {
        let timing = sample_interval_ns.map(Timing::IntervalNs).or(config.range_ns.map(Timing::RangeNs));
        let timing = timing.ok_or_else(|| {
            Halt::Fault(
                "a zGPR radar does not say how long its traces are; set `link.zond.range_ns` to its time range, \
                 or give --sample-interval NS, and start again"
                    .into(),
            )
        })?;
        Ok(Self {
            stream,
            timing,
            commands: 0,
            is_started: false,
            parts: Vec::new(),
            bytes: Vec::new(),
            damaged_bytes: 0,
        })
    }

    pub fn acquire(&mut self, config: &ZondConfig, feed: &mut Feed) -> Result<Infallible, Halt> {
        self.stream.send(b"$antenna\r\n", feed)?;
        let antenna = self.reply("$antenna", b"$antenna", feed)?;
        self.command("stop", "", feed)?;
        // The published client sends, with the delay, 56,000 / (time + 1) to the nearest 100.
        let delay = (config.delay.zip(config.time))
            .map(|(delay, time)| format!("{delay} {}", (560.0 / f64::from(time + 1)).round() * 100.0));
        let text = |value: Option<u32>| value.map(|value| value.to_string());
        for (key, value) in [
            ("time", text(config.time)),
            ("txfreq", text(config.txfreq)),
            ("stacking", text(config.stacking)),
            ("delay", delay),
            ("samples", config.samples.map(|samples| samples.to_string())),
        ] {
            if let Some(value) = value {
                self.command("tune", &format!(" set {key} {value}"), feed)?;
            }
        }
        self.pause(feed)?;
        feed.will_start()?;
        self.is_started = true;
        let start = self.send("start", " ", feed)?;
        let (began, frames) = (Instant::now(), feed.out.tally.frames);
        let mut is_up = false;
        loop {
            self.stream.read(feed)?;
            while let Some(message) = cut(&mut self.stream.pending) {
                if let Message::Reply(reply) = &message {
                    accept(&start, reply)?;
                }
                if !std::mem::replace(&mut is_up, true) {
                    tracing::info!("the Zond answers {}", quoted(&antenna));
                    feed.started();
                }
                self.take(message, feed);
            }
            let pending = &self.stream.pending;
            let is_block =
                pending.iter().zip(ANNOUNCEMENT).all(|(one, other)| one == other) && pending.len() > 1;
            self.stream.check_progress(is_block || !self.parts.is_empty(), feed)?;
            if self.damaged_bytes > 4 * MAX_TRACE_BYTES {
                return Err(Halt::Fault("its traces make no sense; restart the radar".into()));
            }
            if feed.out.tally.frames == frames && began.elapsed() > FIRST_TRACE_TIME {
                feed.out.complain(
                    "it was started, but no trace has come; roll the cart, or check the antenna".into(),
                );
            }
        }
    }

    pub fn stop(mut self, feed: &mut Feed) -> Result<(), Halt> {
        if !self.is_started {
            return Ok(());
        }
        self.send("stop", "", feed)?;
        self.stream.drain();
        while let Some(message) = cut(&mut self.stream.pending) {
            self.take(message, feed);
        }
        feed.lose(u64::from(self.damaged_bytes > 0));
        Ok(())
    }

    fn take(&mut self, message: Message, feed: &mut Feed) {
        let (part, parts, samples, bytes) = match message {
            Message::Block { part, parts, samples, bytes } => (part, parts, samples, bytes),
            Message::Damage(length) => return self.damaged_bytes += length,
            Message::Reply(_) => return,
        };
        // Parts may count from 0 or from 1.
        if self.parts.last().is_some_and(|last| part.checked_sub(1) != Some(*last)) {
            self.discard_parts();
        }
        self.parts.push(part);
        self.bytes.extend(bytes);
        if self.parts.len() < parts && self.bytes.len() <= MAX_TRACE_BYTES && self.parts.len() < MAX_SAMPLES {
            return;
        }
        // The published client takes 32 bits a sample. The announcement shows where there are 16.
        let width = [4, 2].into_iter().find(|width| samples.checked_mul(*width) == Some(self.bytes.len()));
        let trace = (width.filter(|_| (1..=MAX_SAMPLES).contains(&samples) && self.parts.len() >= parts))
            .and_then(|width| Samples::from_bytes(width as u8 / 2, &self.bytes));
        let Some(trace) = trace else {
            feed.out.complain(format!(
                "a trace of {samples} samples has {} bytes; restart the radar, or lower `link.zond.samples`",
                self.bytes.len()
            ));
            return self.discard_parts();
        };
        if self.damaged_bytes > 0 {
            let trace_bytes = self.bytes.len();
            feed.out.tally.damaged += 1;
            feed.lose(
                ((std::mem::take(&mut self.damaged_bytes) + trace_bytes / 2) / trace_bytes).max(1) as u64
            );
        }
        self.parts.clear();
        self.bytes.clear();
        let interval_ns = match self.timing {
            Timing::IntervalNs(interval_ns) => interval_ns,
            Timing::RangeNs(range_ns) => range_ns / samples as f64,
        };
        feed.scan(trace, interval_ns, None);
    }

    fn discard_parts(&mut self) {
        self.damaged_bytes += std::mem::take(&mut self.bytes).len().max(1);
        self.parts.clear();
    }

    fn command(&mut self, verb: &str, rest: &str, feed: &mut Feed) -> Result<(), Halt> {
        self.pause(feed)?;
        let command = self.send(verb, rest, feed)?;
        accept(&command, &self.reply(&command, b"", feed)?)
    }

    /// Discards what comes meanwhile: traces of an earlier set-up, and the rest of the last reply.
    fn pause(&mut self, feed: &mut Feed) -> Result<(), Halt> {
        let discard = |pending: &mut Vec<u8>| {
            while cut(pending).is_some() {}
            false
        };
        self.stream.read_until(COMMAND_PAUSE, feed, discard).map(drop)
    }

    fn send(&mut self, verb: &str, rest: &str, feed: &Feed) -> Result<String, Halt> {
        self.commands += 1;
        let command = format!("${verb} #{}{rest}", self.commands);
        self.stream.send(format!("{command}\r\n").as_bytes(), feed)?;
        Ok(command)
    }

    /// The next line of text that begins with `start`.
    fn reply(&mut self, command: &str, start: &[u8], feed: &mut Feed) -> Result<Vec<u8>, Halt> {
        let mut reply = None;
        self.stream.read_until(REPLY_TIME, feed, |pending| {
            while reply.is_none()
                && let Some(message) = cut(pending)
            {
                if let Message::Reply(line) = message {
                    reply = line.starts_with(start).then_some(line);
                }
            }
            reply.is_some()
        })?;
        reply.ok_or_else(|| Halt::Fault(format!("it does not answer `{command}`; restart the radar")))
    }
}

fn accept(command: &str, reply: &[u8]) -> Result<(), Halt> {
    let text = String::from_utf8_lossy(reply).to_lowercase();
    if REFUSALS.iter().any(|word| text.contains(word)) {
        let (command, reply) = (command.trim(), quoted(reply));
        return Err(Halt::Fault(format!(
            "it answers `{command}` with {reply}; check `[link.zond]` against its manual"
        )));
    }
    Ok(())
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;

    proptest! {
        #![proptest_config(crate::link::tests::config(256))]

        #[test]
        fn blocks_are_found_again_after_any_damage(changes in crate::link::tests::mutations(), piece in 1..90_usize) {
            let block = [b"$trace +8 1_1 2_16\r\n".as_slice(), &[0, b'$', 2, b'\n', 4, 5, 6, 7]].concat();
            let mut bytes = block.repeat(4);
            changes.into_iter().for_each(|(at, byte)| bytes[at % (4 * block.len())] = byte);
            bytes.extend(block.repeat(40));
            let (mut pending, mut last) = (Vec::new(), None);
            for piece in bytes.chunks(piece) {
                pending.extend(piece);
                last = std::iter::from_fn(|| cut(&mut pending)).last().or(last);
            }
            prop_assert_eq!(last, Some(Message::Block { part: 1, parts: 1, samples: 2, bytes: block[20..].into() }));
        }
    }
}
