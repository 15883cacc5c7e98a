//! A port and its decoder: one live link, with its health.

use std::time::{Duration, Instant};

use tokio::time::{timeout, timeout_at};

use super::decoder::{Decoder, Received};
use super::port::{Arrival, Port};
use super::wire::HEARTBEAT_TIMEOUT;
use super::{Address, Layout};

/// A complaint stays in view this long after it was last made.
const PROBLEM_LASTS: Duration = Duration::from_secs(5);
/// Bytes that give no frame for this long are not of the protocol that we expect.
const GIBBERISH_TIME: Duration = Duration::from_secs(2);
/// A stream whose heartbeat is lost for this long is closed and opened again.
const REOPEN_AFTER: Duration = Duration::from_secs(5);
/// At the end, what has already arrived is read until it pauses, or for this long at most.
const DRAIN_PAUSE: Duration = Duration::from_millis(30);
const DRAIN_TIME: Duration = Duration::from_millis(300);

pub struct Receiver {
    port: Port,
    decoder: Box<dyn Decoder>,
    stop_command: Vec<u8>,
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
    /// Call it within the runtime. `layout` gives the start and stop commands.
    pub fn open(
        address: &Address,
        decoder: Box<dyn Decoder>,
        layout: Option<&Layout>,
    ) -> anyhow::Result<Self> {
        Ok(Self {
            port: Port::open(address, layout.map_or(&[], |layout| &layout.start.0))?,
            decoder,
            stop_command: layout.map(|layout| layout.stop.0.clone()).unwrap_or_default(),
            received: Received::default(),
            down: None,
            reconnects: 0,
            opened: None,
            complaint: None,
            gibberish: None,
        })
    }

    pub fn address(&self) -> &Address {
        self.port.address()
    }

    pub fn is_drained(&self) -> bool {
        self.port.is_drained
    }

    /// Waits for something to happen, and adds what it gives to `received`. Cancelled, it loses nothing.
    pub async fn receive(&mut self) {
        let (deadline, frames_before) = (self.decoder.deadline(), self.received.tally.frames);
        let mut heard = false;
        let receive = self.port.receive(|arrival| {
            let (now, out) = (Instant::now(), &mut self.received);
            heard = matches!(arrival, Arrival::Datagram(..) | Arrival::Stream(_));
            match arrival {
                Arrival::Datagram(bytes, from) => self.decoder.datagram(bytes, from, now, out),
                Arrival::Stream(bytes) => self.decoder.stream(bytes, now, out),
                Arrival::Opened => {
                    self.reconnects += u64::from(self.opened.replace(now).is_some());
                    self.down = None;
                }
                Arrival::Down(cause) => {
                    self.decoder.broken(out);
                    self.down = Some(cause);
                }
            }
        });
        match deadline {
            Some(deadline) => timeout_at(deadline.into(), receive).await.unwrap_or(()),
            None => receive.await,
        }
        let now = Instant::now();
        if self.decoder.deadline().is_some_and(|deadline| deadline <= now) {
            self.decoder.tick(now, &mut self.received);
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

    /// Whether the heartbeat is alive, if the sender has one.
    pub fn heartbeat(&self) -> Option<bool> {
        self.decoder.last_beat().map(|beat| beat.elapsed() <= HEARTBEAT_TIMEOUT)
    }

    /// What is wrong, with its remedy.
    pub fn problem(&self) -> Option<&str> {
        let complaint = self.complaint.as_ref().filter(|(_, at)| at.elapsed() < PROBLEM_LASTS);
        let gibberish = (self.gibberish)
            .filter(|&(first, last)| last - first > GIBBERISH_TIME && last.elapsed() < PROBLEM_LASTS)
            .map(|_| "what arrives makes no sense; check the baud rate or layout with `downtrack probe`");
        self.down.as_deref().or(complaint.map(|(problem, _)| problem.as_str())).or(gibberish)
    }

    /// Call it now and then: some systems never report an unplugged port.
    pub fn revive(&mut self) {
        let quiet_since = self.opened.zip(self.decoder.last_beat()).map(|(opened, beat)| opened.max(beat));
        if self.down.is_none() && quiet_since.is_some_and(|since| since.elapsed() > REOPEN_AFTER) {
            self.port.reopen();
            self.decoder.broken(&mut self.received);
            self.down = Some("it fell silent; check the cable and the radar's battery".into());
        }
    }

    /// Stops the radar, reads what is still on its way, and ends the line.
    pub async fn close(&mut self) {
        if let Err(error) = self.port.command(&self.stop_command).await {
            tracing::warn!("the stop command did not reach {}: {error}", self.address());
        }
        let began = Instant::now();
        while self.down.is_none()
            && began.elapsed() < DRAIN_TIME
            && timeout(DRAIN_PAUSE, self.receive()).await.is_ok()
        {}
        self.decoder.finish(Instant::now(), &mut self.received);
    }
}
