//! One live link, with its health: a port and its decoder, or a driver.

use std::time::{Duration, Instant};

use tokio::time::{timeout, timeout_at};

use super::decoder::{Decoder, Received};
use super::driver::{DriverThread, Report};
use super::gpsd::{self, GpsdDecoder};
use super::port::{Arrival, Port};
use super::wire::{HEARTBEAT_TIMEOUT, WireDecoder};
use super::{Address, Protocol, nmea::NmeaDecoder, raw::RawDecoder};
use crate::model::event::GapCause;
use crate::model::input::Input;

/// A complaint stays in view this long after it was last made.
const PROBLEM_LASTS: Duration = Duration::from_secs(5);
/// Bytes that give no frame for this long are not of the protocol that we expect.
const GIBBERISH_TIME: Duration = Duration::from_secs(2);
/// A stream whose heartbeat is lost for this long is closed and opened again.
const REOPEN_AFTER: Duration = Duration::from_secs(5);
const REJOIN_EVERY: Duration = Duration::from_secs(2);
/// At the end, what has already arrived is read until it pauses, or for this long at most.
const DRAIN_PAUSE: Duration = Duration::from_millis(30);
const DRAIN_TIME: Duration = Duration::from_millis(300);

enum Source {
    Port { port: Port, decoder: Box<dyn Decoder>, stop_command: Vec<u8>, joined: Option<Instant> },
    Driver(DriverThread),
}

pub struct Receiver {
    address: Address,
    source: Source,
    pub received: Received,
    /// Why it is down.
    pub down: Option<String>,
    pub reconnects: u64,
    opened: Option<Instant>,
    complaint: Option<(String, Instant)>,
    /// The first and the last arrival since the last frame that made sense.
    gibberish: Option<(Instant, Instant)>,
}

impl Receiver {
    /// Call it within the runtime.
    pub fn open(address: &Address, protocol: Protocol) -> anyhow::Result<Self> {
        let decoded = |decoder: Box<dyn Decoder>, start: &[u8], stop: &[u8]| {
            let port = Port::open(address, start)?;
            anyhow::Ok(Source::Port { port, decoder, stop_command: stop.into(), joined: None })
        };
        let source = match protocol {
            Protocol::Wire => decoded(Box::<WireDecoder>::default(), &[], &[])?,
            Protocol::Raw { layout, sample_interval_ns } => decoded(
                Box::new(RawDecoder::new(&layout, sample_interval_ns)),
                &layout.start.0,
                &layout.stop.0,
            )?,
            Protocol::Gnss if matches!(address, Address::Gpsd(_)) => {
                decoded(Box::<GpsdDecoder>::default(), gpsd::WATCH, &[])?
            }
            Protocol::Gnss => decoded(Box::<NmeaDecoder>::default(), &[], &[])?,
            Protocol::Driver(driver) => Source::Driver(DriverThread::start(driver, address)?),
        };
        let mut receiver = Self {
            address: if let Source::Port { port, .. } = &source { port.address() } else { address }.clone(),
            source,
            received: Received::default(),
            down: None,
            reconnects: 0,
            opened: None,
            complaint: None,
            gibberish: None,
        };
        receiver.revive();
        Ok(receiver)
    }

    pub fn address(&self) -> &Address {
        &self.address
    }

    /// A file loses nothing by being read later, where a radar's scans must be taken as they come.
    pub fn can_wait(&self) -> bool {
        matches!(self.address, Address::File(_))
    }

    /// Waits for something to happen, and adds what it gives to `received`. Cancelled, it loses nothing.
    pub async fn receive(&mut self) {
        let (port, decoder) = match &mut self.source {
            Source::Port { port, decoder, .. } => (port, decoder),
            Source::Driver(thread) => {
                let report = thread.next().await;
                return self.take(report);
            }
        };
        let (deadline, frames_before) = (decoder.deadline(), self.received.tally.frames);
        let mut heard = false;
        let receive = port.receive(|arrival| {
            let (now, out) = (Instant::now(), &mut self.received);
            heard = matches!(arrival, Arrival::Datagram(..) | Arrival::Stream(_));
            match arrival {
                Arrival::Datagram(bytes, from) => decoder.datagram(bytes, from, now, out),
                Arrival::Stream(bytes) => decoder.stream(bytes, now, out),
                Arrival::Opened => {
                    self.reconnects += u64::from(self.opened.replace(now).is_some());
                    self.down = None;
                }
                Arrival::Down(cause) => {
                    decoder.broken(out);
                    self.down = Some(cause);
                }
            }
        });
        match deadline {
            Some(deadline) => timeout_at(deadline.into(), receive).await.unwrap_or(()),
            None => receive.await,
        }
        let now = Instant::now();
        if decoder.deadline().is_some_and(|deadline| deadline <= now) {
            decoder.tick(now, &mut self.received);
        }
        if self.received.tally.frames > frames_before {
            self.gibberish = None;
        } else if heard {
            self.gibberish.get_or_insert((now, now)).1 = now;
        }
        if let Some(problem) = self.received.problem.take() {
            self.complaint = Some((problem, now));
        }
    }

    fn take(&mut self, report: Report) {
        match report {
            Report::Started => {
                self.reconnects += u64::from(self.opened.replace(Instant::now()).is_some());
                (self.down, self.complaint) = (None, None);
            }
            Report::Down(cause) => self.down = Some(cause),
            Report::Data(Received { inputs, tally, problem, .. }) => {
                self.received.inputs.extend(inputs);
                self.received.tally = tally;
                self.complaint = problem.map(|problem| (problem, Instant::now())).or(self.complaint.take());
            }
        }
    }

    fn last_beat(&self) -> Option<Instant> {
        if let Source::Port { decoder, .. } = &self.source { decoder.last_beat() } else { None }
    }

    /// Whether the heartbeat is alive, if the sender has one.
    pub fn heartbeat(&self) -> Option<bool> {
        self.last_beat().map(|beat| beat.elapsed() <= HEARTBEAT_TIMEOUT)
    }

    /// What is wrong, with its remedy.
    pub fn problem(&self) -> Option<&str> {
        let complaint = self.complaint.as_ref().filter(|(_, at)| at.elapsed() < PROBLEM_LASTS);
        let gibberish = (self.gibberish)
            .filter(|&(first, last)| last - first > GIBBERISH_TIME && last.elapsed() < PROBLEM_LASTS)
            .map(|_| "what arrives makes no sense; check the baud rate or layout with `downtrack probe`");
        self.down.as_deref().or(complaint.map(|(problem, _)| problem.as_str())).or(gibberish)
    }

    /// Call it now and then: some systems never report an unplugged port, and a network may come up late.
    pub fn revive(&mut self) {
        let quiet_since = self.opened.zip(self.last_beat()).map(|(opened, beat)| opened.max(beat));
        if self.down.is_none() && quiet_since.is_some_and(|since| since.elapsed() > REOPEN_AFTER) {
            self.reconnect("it fell silent; check the cable and the radar's battery");
        }
        if let Source::Port { port, joined, .. } = &mut self.source
            && self.address.is_udp()
            && joined.is_none_or(|then| then.elapsed() > REJOIN_EVERY)
        {
            (*joined, self.down) = (Some(Instant::now()), port.join_group().err());
        }
    }

    /// Gives up the connection, which may be dead without a sign, and makes a new one.
    pub fn reconnect(&mut self, cause: &str) {
        match &mut self.source {
            Source::Port { port, decoder, .. } => {
                port.reopen();
                decoder.broken(&mut self.received);
                self.down = (!self.address.is_udp()).then(|| cause.into());
            }
            Source::Driver(thread) => thread.interrupt(cause),
        }
    }

    /// Stops the radar, reads what is still on its way, and ends the line. Call it until it returns true.
    pub async fn close(&mut self) -> bool {
        match &mut self.source {
            Source::Port { port, stop_command, .. } => {
                if let Err(error) = port.command(stop_command).await {
                    tracing::warn!("the stop command did not reach {}: {error}", self.address);
                }
            }
            Source::Driver(thread) => match thread.next_while_stopping().await {
                Some(report) => {
                    self.take(report);
                    return false;
                }
                None if thread.has_open_line => {
                    self.received.lose(None, GapCause::LinkDown);
                    self.received.inputs.push(Input::EndLine);
                    return true;
                }
                None => return true,
            },
        }
        let began = Instant::now();
        while self.down.is_none()
            && began.elapsed() < DRAIN_TIME
            && timeout(DRAIN_PAUSE, self.receive()).await.is_ok()
        {}
        if let Source::Port { decoder, .. } = &mut self.source {
            decoder.finish(Instant::now(), &mut self.received);
        }
        true
    }
}
