//! Follows the file that a maker's own software writes as the cart moves, or a folder of such files.

mod listing;
mod tail;

use std::collections::{HashMap, HashSet};
use std::convert::Infallible;
use std::path::{Path, PathBuf};
use std::time::{Duration, Instant};

use tracing::{info, warn};

use super::Driver;
use super::feed::{Feed, Halt};
use crate::formats::{paths, profile};
use crate::model::{input::Geometry, settings::Settings};
use tail::{Extent, Found, Opener, Tail};

const POLL_TIME: Duration = Duration::from_millis(100);
/// A file that has not grown is still looked at this often, for its header.
const IDLE_LOOK_EVERY: Duration = Duration::from_secs(1);
/// A header must say the same for this long to count as written.
const SETTLE_TIME: Duration = Duration::from_millis(300);
/// The same for one with no trace spacing, which may only be half written, and for one channel's file alone.
const LONG_SETTLE_TIME: Duration = Duration::from_secs(2);
/// A line gives way to the next file once its own has not grown for this long.
const QUIET_TIME: Duration = Duration::from_secs(1);
/// A file may be unreadable for this long before the operator is told.
const GRACE_TIME: Duration = Duration::from_secs(2);
/// A file that grows in this many polls is being surveyed, and was not just copied in.
const GROWTHS: u32 = 3;

/// A file that waits for its turn, or for its header.
struct Waiting {
    path: PathBuf,
    found: Instant,
    grew: Instant,
    growths: u32,
    /// Rises while it grows beside the current file, as another antenna's does, and falls while it grows alone.
    together: u32,
    /// What its header says and since when, or why it cannot be read.
    header: Result<(Geometry, Instant), String>,
    is_reported: bool,
}

impl Waiting {
    fn new(path: PathBuf) -> Self {
        let now = Instant::now();
        Self {
            path,
            found: now,
            grew: now,
            growths: 0,
            together: 0,
            header: Err(String::new()),
            is_reported: false,
        }
    }

    fn read_header(&mut self, opener: &Opener) {
        self.header = match (opener.geometry(&self.path), &self.header) {
            (Ok(geometry), Ok((before, since))) if geometry == *before => Ok((geometry, *since)),
            (Ok(geometry), _) => Ok((geometry, Instant::now())),
            (Err(error), _) => Err(unreadable(&self.path, &error)),
        };
    }

    fn is_ready(&self) -> bool {
        self.header.as_ref().is_ok_and(|(geometry, since)| {
            let may_lack_channels = geometry.antennas.len() == 1 && profile::line_name(&self.path).is_some();
            let may_be_unfinished = geometry.trace_spacing_m.is_none() || may_lack_channels;
            since.elapsed() >= if may_be_unfinished { LONG_SETTLE_TIME } else { SETTLE_TIME }
        })
    }
}

/// The file of the open line.
struct Current {
    tail: Tail,
    began: Instant,
    grew: Instant,
    looked: Instant,
    /// Since when it has been unreadable, or not what was being read.
    doubted: Option<Instant>,
}

pub struct Follower {
    root: PathBuf,
    opener: Opener,
    /// At the last poll.
    lengths: HashMap<PathBuf, u64>,
    waiting: Vec<Waiting>,
    current: Option<Current>,
    /// The daemon has been told that the link is up.
    is_up: bool,
}

impl Driver for Follower {
    fn acquire(&mut self, feed: &mut Feed) -> Result<Infallible, Halt> {
        feed.will_start()?;
        loop {
            let (began, frames) = (Instant::now(), feed.out.tally.frames);
            self.poll(feed);
            // A large folder or a long sidecar may take a fifth of the time, and no more.
            let is_catching_up = feed.out.tally.frames > frames + 256;
            let rest = if is_catching_up { POLL_TIME } else { 4 * began.elapsed() };
            feed.pause(rest.clamp(POLL_TIME, IDLE_LOOK_EVERY))?;
        }
    }

    fn stop(&mut self, feed: &mut Feed) -> Result<(), Halt> {
        self.list();
        self.follow_renaming(feed);
        self.end_line(feed);
        for mut file in std::mem::take(&mut self.waiting) {
            file.read_header(&self.opener);
            match &file.header {
                Ok(_) => self.start_line(file, feed),
                Err(_) => warn!("{} was never readable, so it was not screened", paths::name(&file.path)),
            }
            self.end_line(feed);
        }
        Ok(())
    }
}

impl Follower {
    /// A file that is named is read from its start. A folder's present files are left alone unless they grow.
    pub fn new(root: &Path, settings: &Settings) -> Result<Self, String> {
        let extension = paths::extension(root);
        let is_file = root.exists() && !root.is_dir() || paths::readable().contains(&extension.as_str());
        if is_file && !root.is_dir() && !listing::is_followable(root) && paths::owners(&extension).is_empty()
        {
            return Err(format!(
                "{} cannot be followed as it grows; name a folder or a .{} file, or use `downtrack replay`",
                root.display(),
                listing::EXTENSIONS.join(", .")
            ));
        }
        let lengths = if root.is_dir() { listing::list(root).into_iter().collect() } else { HashMap::new() };
        if !lengths.is_empty() {
            info!("survey files already in the folder: {}; each is screened only if it grows", lengths.len());
        }
        Ok(Self {
            root: root.into(),
            opener: Opener { settings: settings.clone(), joins_channels: !is_file || root.is_dir() },
            lengths,
            waiting: Vec::new(),
            current: None,
            is_up: false,
        })
    }

    fn poll(&mut self, feed: &mut Feed) {
        self.list();
        self.waiting.iter_mut().for_each(|file| file.read_header(&self.opener));
        self.follow_renaming(feed);
        let mut fault = self.follow_current(feed);
        if let Some(current) = &self.current {
            let is_next =
                |file: &Waiting| file.together < GROWTHS && (file.is_ready() || file.grew > current.began);
            if current.grew.elapsed() >= QUIET_TIME && self.waiting.iter().any(is_next) {
                self.end_line(feed);
            }
        }
        if self.current.is_none()
            && let Some(next) = self.waiting.iter().position(Waiting::is_ready)
        {
            let file = self.waiting.remove(next);
            self.start_line(file, feed);
        }
        for file in self.waiting.iter_mut().filter(|file| file.found.elapsed() > GRACE_TIME) {
            match &file.header {
                // The cart is covering ground that nothing screens.
                Err(cause) if file.growths >= GROWTHS && self.current.is_none() => {
                    fault = Some(cause.clone())
                }
                Err(cause) if feed.out.tally.frames == 0 => feed.out.complain(cause.clone()),
                Err(cause) if !std::mem::replace(&mut file.is_reported, true) => warn!("{cause}"),
                _ => {}
            }
        }
        if !self.root.exists() && self.lengths.is_empty() {
            feed.out
                .complain("there is no such file or folder yet; start the survey, or check the path".into());
        }
        match fault {
            Some(cause) => {
                self.is_up = false;
                feed.down(cause);
            }
            None if self.current.is_some() && !std::mem::replace(&mut self.is_up, true) => feed.started(),
            None => {}
        }
    }

    /// Notes which files are new or have changed in length.
    fn list(&mut self) {
        let (files, now) = (listing::list(&self.root), Instant::now());
        let (mut changed, mut seen) = (Vec::new(), HashSet::new());
        for (path, _) in files.iter().filter(|(path, length)| self.lengths.get(path) != Some(length)) {
            if !seen.contains(path) {
                let line = self.opener.files(path);
                // A channel's file may have come before the one that stands for its line.
                self.waiting.retain(|file| !line[1..].contains(&file.path));
                changed.push(line[0].clone());
                seen.extend(line);
            }
        }
        let mut current_grew = false;
        if let Some(current) = self.current.as_mut().filter(|current| changed.contains(&current.tail.path)) {
            (current.grew, current_grew) = (now, true);
        }
        for path in &changed {
            if self.current.as_ref().is_some_and(|current| current.tail.path == *path) {
                continue;
            }
            let Some(file) = self.waiting.iter_mut().find(|file| file.path == *path) else {
                self.waiting.push(Waiting::new(path.clone()));
                continue;
            };
            (file.grew, file.growths) = (now, file.growths.saturating_add(1));
            file.together = if current_grew {
                (file.together + 2).min(3 * GROWTHS)
            } else {
                file.together.saturating_sub(1)
            };
            if file.together == 3 * GROWTHS && !std::mem::replace(&mut file.is_reported, true) {
                warn!(
                    "{} grows beside the file being screened, and must wait until that line ends",
                    paths::name(path)
                );
            }
        }
        // A share that is away for a moment must not make all its files new.
        if !files.is_empty() || self.root.exists() || self.lengths.len() == 1 {
            self.lengths = files.into_iter().collect();
            self.waiting.retain(|file| self.lengths.contains_key(&file.path));
        }
    }

    /// Some programs write a line under one name, and give it another at the end.
    fn follow_renaming(&mut self, feed: &mut Feed) {
        let Some(Current { tail, .. }) = self.current.as_mut().filter(|current| !current.tail.path.exists())
        else {
            return;
        };
        let mut is_same = |file: &Waiting| {
            matches!(tail.look(&file.path, Extent::Nothing, &self.opener, feed), Ok(Found::Same))
        };
        if let Some(renamed) = self.waiting.iter().position(&mut is_same) {
            tail.path = self.waiting.remove(renamed).path;
        }
    }

    /// Returns what keeps the file from being screened, if that has lasted.
    fn follow_current(&mut self, feed: &mut Feed) -> Option<String> {
        let current = self.current.as_mut()?;
        let is_idle = current.looked > current.grew && current.doubted.is_none() && !current.tail.is_behind();
        if is_idle && current.looked.elapsed() < IDLE_LOOK_EVERY {
            return None;
        }
        current.looked = Instant::now();
        let path = current.tail.path.clone();
        let found = current.tail.look(&path, Extent::SoFar, &self.opener, feed);
        if let Ok(Found::Same) = found {
            current.doubted = None;
            return None;
        }
        let doubted = current.doubted.get_or_insert_with(Instant::now).elapsed();
        match found {
            Ok(_) if doubted >= SETTLE_TIME => self.end_line(feed),
            Err(_) if doubted >= GRACE_TIME && !path.exists() => self.end_line(feed),
            Err(error) if doubted >= GRACE_TIME => return Some(unreadable(&path, &error)),
            _ => {}
        }
        None
    }

    fn start_line(&mut self, file: Waiting, feed: &mut Feed) {
        match Tail::start(&file.path, &self.opener, feed) {
            Ok(tail) => {
                let now = Instant::now();
                self.current =
                    Some(Current { tail, began: now, grew: file.grew, looked: now, doubted: None });
            }
            Err(_) => self.waiting.push(file),
        }
    }

    /// Passes on the rest of the file. One that is no longer what was being read waits to be a new line.
    fn end_line(&mut self, feed: &mut Feed) {
        let Some(Current { mut tail, .. }) = self.current.take() else { return };
        let path = tail.path.clone();
        let found = tail.look(&path, Extent::All, &self.opener, feed).ok();
        let is_whole = found == Some(Found::Same) || !tail.is_behind();
        tail.end(is_whole, feed);
        let name = paths::name(&path);
        match found {
            Some(Found::Same) => return,
            Some(Found::OtherHeader) => {
                warn!(
                    "the header of {name} has changed, so it is screened again as a new line; use that line's depths"
                );
            }
            Some(Found::OtherTraces) => info!("{name} has been replaced, so a new line starts"),
            None if path.exists() => {}
            None => return warn!("{name} is gone, so its line has ended"),
        }
        let first = self.opener.files(&path).swap_remove(0);
        self.waiting.retain(|file| file.path != first);
        self.waiting.insert(0, Waiting::new(first));
    }
}

/// A reader's remedy is for a finished file, so only its cause is kept.
fn unreadable(path: &Path, error: &anyhow::Error) -> String {
    let cause = error.root_cause().to_string();
    format!(
        "{} cannot be screened yet ({}); it will be, from its start, once its header and a whole trace are written",
        paths::name(path),
        cause.split([';', ':']).next().unwrap_or_default()
    )
}
