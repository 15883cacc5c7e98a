//! Plays inputs onto a link as a radar would, for `send` and `demo`.

use std::time::Duration;

use super::Stop;
use super::pace::{Pacer, SurveyClock};
use crate::link::{Address, Transmitter};
use crate::model::input::Input;

/// Sleeps are cut to this, for the heartbeat and for a prompt stop.
const LONGEST_SLEEP: Duration = Duration::from_millis(50);

#[derive(Clone, Copy)]
pub enum Pace {
    /// Over all channels.
    ScansPerS(f64),
    /// Of each channel.
    FiringsPerS(f64),
    /// Times the survey's own pace.
    Speed(f64),
}

pub struct Radar {
    transmitter: Transmitter,
    pace: Pace,
    pacer: Pacer,
    clock: SurveyClock,
    channels: usize,
    stop: Stop,
    pub scans: u64,
}

impl Radar {
    pub fn open(address: &Address, pace: Pace, stop: &Stop) -> anyhow::Result<Self> {
        let stopping = stop.clone();
        let transmitter = Transmitter::open(address, move || stopping.requested())?;
        let (pacer, clock) = Default::default();
        Ok(Self { transmitter, pace, pacer, clock, channels: 1, stop: stop.clone(), scans: 0 })
    }

    /// Sends each input when it is due, until they end or a stop is requested.
    pub fn play(&mut self, inputs: impl Iterator<Item = anyhow::Result<Input>>) -> anyhow::Result<()> {
        for input in inputs {
            let input = input?;
            if let Input::Line(start) = &input {
                self.channels = start.geometry.antennas.len();
            }
            let is_scan = matches!(input, Input::Scan(_));
            let step_s = match self.pace {
                Pace::Speed(speed) => self.clock.step_s(&input, None) / speed,
                _ if !is_scan => 0.0,
                Pace::ScansPerS(rate) => 1.0 / rate,
                Pace::FiringsPerS(rate) => 1.0 / (rate * self.channels as f64),
            };
            self.rest(step_s)?;
            if self.stop.requested() {
                break;
            }
            self.transmitter.send(&input)?;
            self.scans += u64::from(is_scan);
        }
        Ok(())
    }

    /// Sends nothing but heartbeats for this long.
    pub fn rest(&mut self, time_s: f64) -> anyhow::Result<()> {
        self.pacer.advance(time_s);
        while let Some(wait) = self.pacer.wait().filter(|_| !self.stop.requested()) {
            std::thread::sleep(wait.min(LONGEST_SLEEP));
            self.transmitter.keep_alive()?;
        }
        Ok(())
    }

    pub fn close(self) -> anyhow::Result<()> {
        self.transmitter.close()
    }
}
