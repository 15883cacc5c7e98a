//! The one account of the daemon's health: it serves the logs, the page, `/api/status` and `/metrics`.

use serde::Serialize;

use crate::model::event::{AntennaState, Event};

#[derive(Clone, Debug, Default, Serialize)]
pub struct Status {
    pub mode: Mode,
    pub link: Link,
    /// Over all channels, in about the last second.
    pub traces_per_s: f64,
    pub counters: Counters,
    /// One for each channel.
    pub antennas: Vec<AntennaState>,
    pub gnss: Gnss,
    pub recording: Recording,
    pub replay: Option<Replay>,
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize)]
#[serde(rename_all = "snake_case")]
pub enum Mode {
    #[default]
    Run,
    Demo,
    Replay,
    Review,
}

#[derive(Clone, Debug, Default, Serialize)]
pub struct Link {
    /// The link's URL, or the file being replayed.
    pub source: String,
    pub state: LinkState,
    /// Why it is down, or why what arrives is refused, in words for the operator.
    pub problem: Option<String>,
    /// Since the last scan. `None` before the first.
    pub silent_s: Option<f64>,
    pub heartbeat: Heartbeat,
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize)]
#[serde(rename_all = "snake_case")]
pub enum LinkState {
    /// Open, and nothing heard yet.
    #[default]
    Waiting,
    Up,
    /// The port or connection is gone, and is being tried again.
    Down,
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize)]
#[serde(rename_all = "snake_case")]
pub enum Heartbeat {
    /// This radar sends none, so silence may only be a cart at rest.
    #[default]
    None,
    Alive,
    Lost,
}

/// Since the start of the run.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize)]
pub struct Counters {
    /// Received, over all channels.
    pub traces: u64,
    pub lost: u64,
    pub duplicate: u64,
    pub reordered: u64,
    /// Frames that failed their checksum or made no sense.
    pub damaged: u64,
    /// Datagrams from another sender or of another protocol.
    pub stray: u64,
    /// Traces that the detector had no time for.
    pub skipped: u64,
    /// Traces that did not reach the disk.
    pub unrecorded: u64,
    /// Records that standard output had no room for.
    pub unprinted: u64,
    /// Lines that standard error had no room for.
    pub unlogged: u64,
    pub reconnects: u64,
    pub alert_records: u64,
    pub possible_records: u64,
    pub gaps: u64,
}

#[derive(Clone, Copy, Debug, Default, Serialize)]
pub struct Gnss {
    pub state: GnssState,
    /// The GGA quality of the last fix.
    pub quality: Option<u8>,
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize)]
#[serde(rename_all = "snake_case")]
pub enum GnssState {
    /// No receiver is in use.
    #[default]
    Off,
    /// A receiver is in use, and its fix is missing or stale.
    NoFix,
    Fix,
}

#[derive(Clone, Debug, Default, Serialize)]
pub struct Recording {
    pub state: RecordingState,
    pub path: Option<String>,
    pub bytes: u64,
    pub free_bytes: Option<u64>,
    /// Why it is failing, in words for the operator.
    pub problem: Option<String>,
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize)]
#[serde(rename_all = "snake_case")]
pub enum RecordingState {
    #[default]
    Off,
    On,
    Failing,
}

#[derive(Clone, Copy, Debug, Default, Serialize)]
pub struct Replay {
    pub paused: bool,
    /// Times the survey's own pace. `None` is flat out.
    pub speed: Option<f64>,
    /// 0 to 1, of all the input.
    pub fraction: f64,
    pub ended: bool,
}

impl Status {
    /// Keeps `antennas` and the counts of records up to date.
    pub fn note(&mut self, event: &Event) {
        match event {
            Event::Line(line) => self.antennas = vec![AntennaState::Ok; line.geometry.antennas.len()],
            Event::Alert(_) => self.counters.alert_records += 1,
            Event::Possible(_) => self.counters.possible_records += 1,
            Event::Gap(_) => self.counters.gaps += 1,
            Event::Health(health) => {
                if let Some(state) = self.antennas.get_mut(usize::from(health.channel)) {
                    *state = health.antenna;
                }
            }
            _ => {}
        }
    }
}
