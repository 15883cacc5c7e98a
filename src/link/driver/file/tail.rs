//! The part of one growing file that has not been passed on yet.
//!
//! Each look opens the file afresh with the readers that `replay` uses, and closes it again. So a header
//! that has changed is seen, and the program that writes the file may open it for itself alone.

use std::path::{Path, PathBuf};
use std::sync::LazyLock;
use std::time::{Duration, Instant};

use anyhow::Context;
use tracing::{Dispatch, subscriber::NoSubscriber};

use crate::formats::profile;
use crate::link::driver::feed::Feed;
use crate::model::event::GapCause;
use crate::model::input::{Geometry, Input, LineStart, Scan};
use crate::model::settings::Settings;
use crate::survey::{self, Survey};

/// Traces before the new ones that are read again, as a DZT's marks show only against earlier traces.
const OVERLAP_TRACES: u64 = 32;
/// With a GNSS sidecar, a trace waits this long for its fix to be written.
const SIDECAR_TIME: Duration = Duration::from_millis(300);
/// Of samples, passed on at once.
const CHUNK_BYTES: usize = 128 << 10;

/// The readers' warnings are logged once, as a line starts, and not at every look.
static SILENCE: LazyLock<Dispatch> = LazyLock::new(|| Dispatch::new(NoSubscriber::new()));

/// Opens a file as `replay` would open the followed path.
pub struct Opener {
    pub settings: Settings,
    /// A folder is followed, so the channel files of one line are read together.
    pub joins_channels: bool,
}

impl Opener {
    /// The files of the line that `path` is of. The first stands for them all.
    pub fn files(&self, path: &Path) -> Vec<PathBuf> {
        let channels = if self.joins_channels { profile::channels(path) } else { Vec::new() };
        if channels.iter().any(|file| file == path) { channels } else { vec![path.into()] }
    }

    fn open(&self, path: &Path) -> anyhow::Result<(Survey, LineStart)> {
        let mut survey = survey::open_line(&self.files(path), &self.settings)?;
        match survey.next().context("it holds no line")?? {
            Input::Line(start) => Ok((survey, start)),
            _ => anyhow::bail!("it is not a radar's own file"),
        }
    }

    /// What the header says now, less the antennas' labels, which change no result.
    pub fn geometry(&self, path: &Path) -> anyhow::Result<Geometry> {
        tracing::dispatcher::with_default(&SILENCE, || Ok(unlabelled(self.open(path)?.1.geometry)))
    }
}

fn unlabelled(mut geometry: Geometry) -> Geometry {
    geometry.antennas.iter_mut().for_each(|antenna| antenna.nominal_mhz = None);
    geometry
}

/// Tells one scan from another in its place.
#[derive(Clone, Copy, PartialEq)]
struct Fingerprint {
    /// The trace and the channel.
    place: (u64, u16),
    checksum: u32,
}

impl Fingerprint {
    fn of(scan: &Scan) -> Self {
        let mut bytes = Vec::new();
        scan.samples.append_bytes(&mut bytes);
        Self { place: (scan.trace, scan.channel), checksum: crc32fast::hash(&bytes) }
    }
}

/// How much a look passes on.
#[derive(Clone, Copy, PartialEq)]
pub enum Extent {
    Nothing,
    /// The whole traces, of a file that may still grow.
    SoFar,
    /// All of a finished file. Half a trace at its end is a gap.
    All,
}

#[derive(Clone, Copy, PartialEq)]
pub enum Found {
    Same,
    OtherHeader,
    OtherTraces,
}

pub struct Tail {
    pub path: PathBuf,
    geometry: Geometry,
    /// The first and the last scan passed on.
    ends: Option<(Fingerprint, Fingerprint)>,
    /// The traces that the file held at the last look.
    traces: u64,
    /// The traces that it held at an earlier look, and when.
    earlier: (u64, Instant),
}

impl Tail {
    /// Starts a line.
    pub fn start(path: &Path, opener: &Opener, feed: &mut Feed) -> anyhow::Result<Self> {
        let (_, start) = opener.open(path)?;
        let geometry = unlabelled(start.geometry.clone());
        feed.out.inputs.push(Input::Line(start));
        Ok(Self { path: path.into(), geometry, ends: None, traces: 0, earlier: (0, Instant::now()) })
    }

    /// Traces have been seen, and not passed on.
    pub fn is_behind(&self) -> bool {
        self.ends.is_none_or(|(_, last)| last.place.0 + 1 < self.traces)
    }

    /// Ends the line. `is_whole` says that all of the file was read.
    pub fn end(self, is_whole: bool, feed: &mut Feed) {
        if !is_whole {
            feed.out.lose(None, GapCause::Damaged);
        }
        feed.out.inputs.push(Input::EndLine);
    }

    /// Passes on what is new in `path`, unless that is no longer the line that was being read.
    pub fn look(
        &mut self,
        path: &Path,
        extent: Extent,
        opener: &Opener,
        feed: &mut Feed,
    ) -> anyhow::Result<Found> {
        tracing::dispatcher::with_default(&SILENCE, || {
            let (survey, start) = opener.open(path)?;
            let is_same_header = unlabelled(start.geometry) == self.geometry;
            match self.read(survey, if is_same_header { extent } else { Extent::Nothing }, feed)? {
                Found::Same if !is_same_header => Ok(Found::OtherHeader),
                found => Ok(found),
            }
        })
    }

    fn read(&mut self, mut survey: Survey, extent: Extent, feed: &mut Feed) -> anyhow::Result<Found> {
        let header = survey.header().context("it has no header")?;
        // One channel's file may be ahead of another's.
        let traces = header.traces - header.unshared_traces;
        let limit = match extent {
            Extent::Nothing => 0,
            Extent::SoFar if header.positions.is_empty() => traces,
            Extent::SoFar if self.earlier.1.elapsed() < SIDECAR_TIME => 0,
            Extent::SoFar => std::mem::replace(&mut self.earlier, (traces, Instant::now())).0,
            Extent::All => u64::MAX,
        };
        let known = self.ends;
        // Whether the items now read follow the last scan of earlier looks, and whether they follow a new scan.
        let (mut is_caught_up, mut is_new) = (known.is_none(), known.is_none() && limit > 0);
        let (mut is_first, mut losses, mut bytes) = (true, Vec::new(), 0);
        while let Some(item) = survey.next() {
            match (item?, known) {
                (Input::Scan(scan), Some((first, last))) if !is_caught_up => {
                    let this = Fingerprint::of(&scan);
                    if std::mem::take(&mut is_first) {
                        if this != first {
                            return Ok(Found::OtherTraces);
                        }
                        survey.skip_to(last.place.0.saturating_sub(OVERLAP_TRACES))?;
                    }
                    if this.place >= last.place && this != last {
                        return Ok(Found::OtherTraces);
                    }
                    is_caught_up = this == last;
                }
                (Input::Scan(scan), _) if scan.trace >= limit => break,
                (Input::Scan(scan), _) => {
                    if bytes > CHUNK_BYTES {
                        // A long file must not delay the stop: its last look goes on from here.
                        if feed.check().is_err() && extent != Extent::All {
                            break;
                        }
                        bytes = 0;
                    }
                    let this = Fingerprint::of(&scan);
                    self.ends = Some((self.ends.map_or(this, |(first, _)| first), this));
                    (is_new, bytes) = (true, bytes + scan.samples.byte_len().max(256));
                    feed.out.tally.frames += 1;
                    feed.out.inputs.extend(losses.drain(..).chain([Input::Scan(scan)]));
                }
                // One at the end may be half a trace, whose other half is still to come.
                (loss @ Input::Loss(_), _) => losses.extend(is_caught_up.then_some(loss)),
                (Input::EndLine, _) => {
                    feed.out.inputs.extend(losses.drain(..).filter(|_| extent == Extent::All))
                }
                (other, _) => feed.out.inputs.extend(is_new.then_some(other)),
            }
        }
        if !is_caught_up {
            return Ok(Found::OtherTraces);
        }
        self.traces = traces;
        Ok(Found::Same)
    }
}
