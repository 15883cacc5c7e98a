//! Reads a recording, past any damage.

use std::collections::VecDeque;
use std::fs::File;
use std::io::{self, Read};
use std::path::{Path, PathBuf};

use anyhow::{Context, bail};

use super::anchors::Anchors;
use super::container::{FILE_HEADER_BYTES, MAGIC, Records, VERSION};
use super::payload;
use crate::model::event::GapCause;
use crate::model::input::{Input, Loss};
use crate::model::settings::Settings;

const DAMAGE: Input = Input::Loss(Loss { scans: None, cause: GapCause::Damaged });

pub enum Entry {
    Input(Input),
    /// A record that the detector made at the time, as JSON text.
    Event(String),
    /// The version of downtrack that made the recording.
    Maker(String),
}

/// As an iterator, yields the inputs: the settings first, and a [`Loss`] wherever the file is damaged.
/// An action that named an id names that object's place instead.
pub struct Reader {
    path: PathBuf,
    records: Records,
    /// `None` leaves the actions as they were recorded.
    anchors: Option<Anchors>,
    file_bytes: u64,
    ready: VecDeque<Entry>,
    settings: Option<Box<Settings>>,
    /// The number of the last line met, and whether its start could be read.
    line: (u32, bool),
    line_open: bool,
    skipped_bytes: u64,
    arrived_us: Option<u64>,
    closed: bool,
    ended: bool,
}

impl Reader {
    pub fn open(path: &Path) -> anyhow::Result<Self> {
        let name = path.display();
        let cannot_read = || format!("cannot read {name}");
        let file = File::open(path).with_context(cannot_read)?;
        let file_bytes = file.metadata().with_context(cannot_read)?.len();
        let mut header = Vec::new();
        file.take(FILE_HEADER_BYTES as u64).read_to_end(&mut header).with_context(cannot_read)?;
        let version =
            header.strip_prefix(MAGIC).and_then(|rest| rest.try_into().ok()).map(u32::from_le_bytes);

        let start = if version.is_some() { FILE_HEADER_BYTES as u64 } else { 0 };
        let first_kind =
            Records::open(path, start)?.next().with_context(cannot_read)?.map(|(head, _)| head.kind);
        match version {
            Some(version) if version > VERSION => {
                bail!(
                    "{name} is a recording of version {version}, and this downtrack reads {VERSION}; upgrade it"
                )
            }
            _ if first_kind.is_some() => {}
            _ if file_bytes <= start => bail!("{name} is empty"),
            Some(_) => bail!("{name} is damaged throughout: no record in it can be read"),
            None => bail!("{name} is not a downtrack recording"),
        }
        let mut reader = Self {
            path: path.to_owned(),
            records: Records::open(path, start)?,
            anchors: Some(Anchors::new(start)),
            file_bytes,
            ready: VecDeque::new(),
            settings: None,
            line: (0, false),
            line_open: false,
            skipped_bytes: 0,
            arrived_us: None,
            closed: false,
            ended: false,
        };
        match reader.look_ahead(payload::SETTINGS, None).with_context(cannot_read)? {
            Some(settings) => reader.queue(settings),
            None => tracing::warn!(
                "{name}: its settings are damaged or from a later downtrack; using the defaults"
            ),
        }
        Ok(reader)
    }

    /// For a reader of the events alone, which need not find the actions' places.
    pub fn open_events(path: &Path) -> anyhow::Result<Self> {
        Ok(Self { anchors: None, ..Self::open(path)? })
    }

    /// How much of the file has been read, 0 to 1.
    pub fn fraction(&self) -> f64 {
        (self.records.offset() as f64 / self.file_bytes as f64).min(1.0)
    }

    /// When the last scan read reached the daemon, from the recording's start.
    pub fn arrived_us(&self) -> Option<u64> {
        self.arrived_us
    }

    /// Whether the daemon's own last record has been read. After a power cut there is none.
    pub fn closed(&self) -> bool {
        self.closed
    }

    /// Whether the file's last record has been read.
    pub fn has_ended(&self) -> bool {
        self.ended
    }

    pub fn next_entry(&mut self) -> anyhow::Result<Option<Entry>> {
        while self.ready.is_empty() && !self.ended {
            if let Err(error) = self.read_record() {
                self.ended = true;
                return Err(error).with_context(|| format!("cannot read {}", self.path.display()));
            }
        }
        Ok(self.ready.pop_front())
    }

    fn read_record(&mut self) -> io::Result<()> {
        let record = self.records.next()?.map(|(head, bytes)| {
            let event = match head.kind {
                payload::EVENT => payload::text(bytes).map(Entry::Event),
                payload::VERSION => payload::text(bytes).map(Entry::Maker),
                _ => None,
            };
            (head, payload::input(head.kind, bytes), event)
        });
        let damaged = self.records.skipped_bytes() > self.skipped_bytes;
        self.skipped_bytes = self.records.skipped_bytes();
        if damaged && self.line_open {
            self.queue(DAMAGE);
        }
        let Some((head, input, event)) = record else {
            self.end();
            return Ok(());
        };
        self.closed = head.kind == payload::CLOSE;
        self.ready.extend(event);
        match input {
            // A line's start is repeated, and a repeat stands in for one that was damaged.
            Some((Input::Line(_), _)) if head.line == self.line.0 => {}
            Some((start @ Input::Line(_), _)) => self.start_line(head.line, Some(start), damaged),
            Some((scan @ Input::Scan(_), arrived_us)) => {
                if head.line != self.line.0 {
                    let start = self.look_ahead(payload::LINE, Some(head.line))?;
                    self.start_line(head.line, start, true);
                }
                if self.line.1 {
                    self.arrived_us = arrived_us;
                    self.queue(scan);
                }
            }
            Some((Input::Action(mut action), _)) => {
                if let Some(anchors) = &mut self.anchors {
                    let wheel_scale =
                        self.settings.as_ref().map_or(1.0, |settings| settings.cart.wheel_scale);
                    action = anchors.tie(action, &self.path, self.records.offset(), wheel_scale)?;
                }
                self.queue(Input::Action(action));
            }
            Some((input, _)) => self.queue(input),
            None if head.kind == payload::SCAN && self.line_open => self.queue(DAMAGE),
            // A kind or an action that a later version added.
            None => {}
        }
        Ok(())
    }

    fn start_line(&mut self, number: u32, start: Option<Input>, after_damage: bool) {
        self.line = (number, start.is_some());
        match start {
            Some(start) => self.queue(start),
            None => {
                tracing::warn!("{}: line {number} is left out: its geometry is damaged", self.path.display())
            }
        }
        if after_damage {
            self.queue(DAMAGE);
        }
    }

    fn queue(&mut self, input: Input) {
        match &input {
            Input::Settings(settings) if self.settings.as_ref() == Some(settings) => return,
            Input::Settings(settings) => self.settings = Some(settings.clone()),
            Input::Line(_) => self.line_open = true,
            Input::EndLine => self.line_open = false,
            _ => {}
        }
        self.ready.push_back(Entry::Input(input));
    }

    fn end(&mut self) {
        self.ended = true;
        if self.line_open {
            self.queue(Input::EndLine);
        }
        if self.skipped_bytes > 0 {
            tracing::warn!("{}: read past {} damaged bytes", self.path.display(), self.skipped_bytes);
        }
    }

    /// The next record of this kind, within `line` if one is given.
    fn look_ahead(&self, kind: u8, line: Option<u32>) -> io::Result<Option<Input>> {
        let mut records = Records::open(&self.path, self.records.offset())?;
        while let Some((head, bytes)) = records.next()? {
            if line.is_some_and(|line| line != head.line) {
                break;
            }
            if head.kind == kind {
                return Ok(payload::input(kind, bytes).map(|(input, _)| input));
            }
        }
        Ok(None)
    }
}

impl Iterator for Reader {
    type Item = anyhow::Result<Input>;

    fn next(&mut self) -> Option<Self::Item> {
        loop {
            match self.next_entry().transpose()? {
                Ok(Entry::Event(_) | Entry::Maker(_)) => {}
                Ok(Entry::Input(input)) => return Some(Ok(input)),
                Err(error) => return Some(Err(error)),
            }
        }
    }
}
