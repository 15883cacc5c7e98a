//! Screens a line from its file when it is asked for, or all of them for the plan and the downloads.

use std::collections::{BTreeMap, VecDeque};
use std::sync::Arc;

use anyhow::{Context, anyhow, ensure};

use super::state::MAX_RADARGRAM_BYTES;
use super::{Role, Workspace, lock};
use crate::job::account::{Changes, Touched};
use crate::job::catalog::Ids;
use crate::job::screened::Bookmark;
use crate::job::{Catalog, Pass, Screened, Source, Wants};
use crate::model::event::Event;
use crate::results::picture::Picture;
use crate::results::strip::Strip;
use crate::results::{Book, Problem};

/// The files before an opened one are screened first, so that its ids are those of `replay`, if they are no larger than
/// this. Otherwise it gets its lines' own ids.
const IN_TURN_BYTES: u64 = 32 << 20;
/// Of one opened line. An array that needs more is screened again for each channel that is looked at.
const LINE_BYTES: usize = 256 << 20;
/// Of the opened lines before the latest.
const KEPT_BYTES: usize = 32 << 20;
const KEPT_LINES: usize = 16;

/// The pictures of the lines that were opened last, and where in their files the lines begin.
#[derive(Default)]
pub(super) struct Opened {
    /// By line and channel. The latest are at the back.
    strips: VecDeque<(u32, BTreeMap<u16, Arc<Strip>>)>,
    bookmarks: BTreeMap<u32, Bookmark>,
}

/// The line that a file is screened for, and perhaps its only channel of interest.
#[derive(Clone, Copy)]
struct Wanted {
    line: u32,
    channel: Option<u16>,
}

#[derive(Debug, thiserror::Error)]
#[error("the wanted line has ended")]
struct Enough;

impl Workspace {
    pub(super) fn source(&self, line: u32) -> anyhow::Result<Source> {
        let state = self.state();
        let slot = state.catalog.slot_of(line).filter(|_| line <= state.lines());
        slot.map(|slot| state.catalog.sources[slot].clone()).with_context(|| match state.lines() {
            0 => "There is no line yet.".to_owned(),
            lines if (1..=lines).contains(&line) => {
                format!("The recording of line {line} is no longer in the job.")
            }
            lines => format!("There is no line {line}: the lines are 1 to {lines}."),
        })
    }

    /// Has a line held, and in a review published.
    pub(super) fn open(&self, line: u32) -> anyhow::Result<()> {
        let is_held = || self.state().found().line(line).is_some();
        if !is_held() {
            let source = self.source(line)?;
            ensure!(!source.files.is_empty(), "Line {line} was not recorded, and is no longer held.");
            let opened = &mut *lock(&self.opened);
            if !is_held() {
                let screened = self.screen(&source, Some((Wanted { line, channel: None }, opened)));
                if !is_held() {
                    let cause =
                        screened.err().unwrap_or_else(|| anyhow!("{} holds no such line", source.name()));
                    return Err(cause.context(format!("Line {line} cannot be read")));
                }
            }
        }
        let state = &mut *self.state();
        if !state.is_shown(line)
            && state.shown.insert(line)
            && let Some(standing) = state.account.line(line).filter(|_| self.role == Role::Review)
        {
            let changes =
                Changes { records: standing.records(), touched: [(line, Touched::all_of(&standing))].into() };
            // The line is open, whether or not anyone still reads our output.
            _ = self.publish(state, changes);
        }
        Ok(())
    }

    /// Has every line before this run held, as far as the limits allow.
    pub(super) fn load(&self) {
        let _once = lock(&self.loading);
        let sources = {
            let state = self.state();
            let is_due = |source: &&Source| !state.is_loaded && source.lines_before < state.lines_before_run;
            state.catalog.sources.iter().filter(is_due).cloned().collect::<Vec<_>>()
        };
        for source in sources {
            let state = self.state();
            let is_counted = source.files.first().is_none_or(|file| state.id_counts.contains_key(file));
            let is_held = is_counted && source.lines().all(|line| state.found().line(line).is_some());
            drop(state);
            // The failure is kept, and named wherever its lines are missed.
            _ = (!is_held).then(|| self.screen(&source, None));
        }
        let state = &mut *self.state();
        state.revision += u64::from(!std::mem::replace(&mut state.is_loaded, true));
    }

    /// Forgets a review's lines, so that they are screened as this catalog says.
    pub(super) fn screen_afresh(&self, catalog: Catalog) {
        let (_loading, opened) = (lock(&self.loading), &mut *lock(&self.opened));
        let state = &mut *self.state();
        state.account.clear();
        (*opened, state.shown, state.id_counts, state.is_loaded) = Default::default();
        (state.catalog, state.revision, state.editing.revision) =
            (catalog, state.revision + 1, state.editing.revision + 1);
        self.listener.get().inspect(|listener| listener.restart());
        if state.searches_unasked() {
            self.bells.ring_plan();
        }
    }

    /// One channel of a line's picture: from the survey in progress if that `is_enough`, or else from the line's file.
    pub(super) fn strip(
        &self,
        line: u32,
        channel: u16,
        is_enough: impl Fn(&Strip) -> bool,
    ) -> anyhow::Result<Option<Arc<Strip>>> {
        let source = self.source(line)?;
        let (held, is_open) = {
            let state = self.state();
            let channels = state.strips.of_line(line);
            (
                channels.map(|all| all.get(usize::from(channel)).cloned().flatten()),
                state.account.open_line() == Some(line),
            )
        };
        if source.files.is_empty() || held.as_ref().is_some_and(|strip| strip.as_ref().is_none_or(&is_enough))
        {
            return Ok(held.flatten().map(Arc::new));
        }
        let opened = &mut *lock(&self.opened);
        let kept = |opened: &Opened| {
            opened.strips.iter().rfind(|(own, _)| *own == line).map(|(_, all)| all.get(&channel).cloned())
        };
        let channels = self.state().found().line(line).map_or(1, |line| line.record.geometry.antennas.len());
        for only in [None, Some(channel)].into_iter().take(channels) {
            let is_usable = |strip: Option<Arc<Strip>>| {
                strip.map_or(channels == 1, |strip| is_enough(&strip) || channels == 1)
            };
            if kept(opened).is_some_and(is_usable) || only.is_none() && kept(opened).is_some() {
                continue;
            }
            let screened =
                crate::log::quietly(|| self.screen(&source, Some((Wanted { line, channel: only }, opened))));
            screened
                .or_else(|error| kept(opened).map(drop).ok_or(error))
                .with_context(|| format!("Line {line} cannot be read"))?;
        }
        let strip = kept(opened).flatten();
        // Its file is still growing.
        opened.strips.retain(|(own, _)| *own != line || !is_open);
        Ok(strip)
    }

    /// The ids of a source's targets. They are settled when it is first screened.
    pub(super) fn ids_of(&self, source: &Source) -> Ids {
        let (earlier, slot) = {
            let state = self.state();
            let sources = &state.catalog.sources;
            let slot = sources.iter().position(|own| own.files == source.files).unwrap_or(0);
            if let Some(ids) = sources[slot].ids {
                return ids;
            }
            let uncounted = sources[..slot].iter().filter(|own| !state.id_counts.contains_key(&own.files[0]));
            (uncounted.cloned().collect::<Vec<_>>(), slot)
        };
        let is_in_turn = earlier.iter().map(|source| source.contents.bytes).sum::<u64>() <= IN_TURN_BYTES;
        earlier.iter().filter(|_| is_in_turn).for_each(|source| _ = self.screen(source, None));
        let state = &mut *self.state();
        let before = state.catalog.sources[..slot]
            .iter()
            .map(|own| state.id_counts.get(&own.files[0]))
            .sum::<Option<u64>>();
        *state.catalog.sources[slot]
            .ids
            .get_or_insert(before.map_or(Ids::Own, |before| Ids::After { before, reserved: u64::MAX }))
    }

    /// Screens a source to its end, or to that of the wanted line, and holds the lines that it gives.
    fn screen(&self, source: &Source, wanted: Option<(Wanted, &mut Opened)>) -> anyhow::Result<()> {
        let ids = self.ids_of(source);
        let (wanted, opened) = wanted.unzip();
        let (last_line, is_held, keeps_pictures, held_bytes) = {
            let state = self.state();
            let is_held = wanted.is_some_and(|wanted| state.found().line(wanted.line).is_some());
            (
                state.lines().max(state.found().count),
                is_held,
                state.picture.is_some(),
                state.found().radargram_bytes(),
            )
        };
        // Reviews that were recorded further on belong to the line too.
        let is_run = self.role == Role::Live && source.lines_before >= self.state().lines_before_run;
        let alone = wanted.filter(|_| is_held || !(source.contents.has_late_reviews || is_run));
        let from = alone.zip(opened.as_ref()).and_then(|(wanted, opened)| {
            opened
                .bookmarks
                .range(source.lines_before + 1..=wanted.line)
                .next_back()
                .map(|(_, it)| it.clone())
        });

        let (mut book, mut strips, mut bookmarks, mut id_count) =
            (Book::default(), BTreeMap::new(), Vec::new(), 0);
        let (mut has_room, mut channels) = (true, 1);
        let wants = Wants { columns: keeps_pictures || wanted.is_some(), ..Wants::default() };
        let take = |screened: &Screened| {
            for event in &screened.events {
                if let Event::Line(record) = event {
                    has_room = held_bytes + book.radargram_bytes() < MAX_RADARGRAM_BYTES;
                    channels = record.geometry.antennas.len().max(1);
                }
            }
            screened.add_to(&mut book, Some(&Picture::default()).filter(|_| keeps_pictures && has_room));
            if let Some(Wanted { line, channel }) = wanted {
                let budget_bytes = if channel.is_some() { LINE_BYTES } else { LINE_BYTES / channels };
                for column in
                    screened.columns.iter().filter(|it| it.head.line == line && it.head.axis.rows > 0)
                {
                    if channel.is_none_or(|channel| channel == column.head.channel) {
                        let new = || Strip::new(&column.head.axis, budget_bytes);
                        strips.entry(column.head.channel).or_insert_with(new).push(&column);
                    }
                }
            }
            bookmarks.extend(screened.bookmark.clone());
            id_count = screened.last_id;
            let line = screened.carts.last().map_or(0, |cart| cart.line);
            ensure!(alone.is_none_or(|wanted| line <= wanted.line), Enough);
            Ok(())
        };
        let outcome = Pass { wants, ..self.pass() }.one((source, ids, last_line), from.as_ref(), take);

        if let Some((wanted, opened)) = wanted.zip(opened) {
            opened.bookmarks.extend(bookmarks.into_iter().map(|bookmark| (bookmark.line, bookmark)));
            if book.line(wanted.line).is_some() {
                opened.keep(
                    wanted.line,
                    strips.into_iter().map(|(channel, strip)| (channel, Arc::new(strip))).collect(),
                );
            }
        }
        let stopped_at = alone.filter(|_| outcome.as_ref().is_err_and(anyhow::Error::is::<Enough>));
        let state = &mut *self.state();
        if stopped_at.is_none() && !is_run {
            state.end_source(source, id_count, outcome.as_ref().err());
        }
        for line in book.lines().filter(|line| stopped_at.is_none_or(|wanted| line.number() <= wanted.line)) {
            if self.role == Role::Review
                || source.lines().contains(&line.number()) && line.number() <= state.lines()
            {
                // A line without the reviews that were recorded after it is good for its picture only.
                if !is_held {
                    state.account.insert(line.clone());
                }
            } else if !is_run && self.role == Role::Live {
                let (line, file) = (source.last_line(), source.name());
                let cause =
                    "it now splits into more lines than were recorded; `downtrack export` gives them all"
                        .into();
                state.failures.insert(line, Problem { line, file, cause });
            }
        }
        state.trim(&Vec::from_iter(wanted.map(|wanted| wanted.line)));
        state.revision += 1;
        if stopped_at.is_some() { Ok(()) } else { outcome }
    }
}

impl Opened {
    fn keep(&mut self, line: u32, strips: BTreeMap<u16, Arc<Strip>>) {
        self.strips.retain(|(own, _)| *own != line);
        while self.strips.len() >= KEPT_LINES
            || self.strips.iter().flat_map(|(_, all)| all.values()).map(|strip| strip.bytes()).sum::<usize>()
                > KEPT_BYTES
        {
            self.strips.pop_front();
        }
        self.strips.push_back((line, strips));
    }
}

impl Workspace {
    /// Notes which files cannot even be opened, without screening them, so that the page can step over them.
    pub(super) fn check_files(&self) {
        let sources = {
            let state = &mut *self.state();
            let is_due = !std::mem::replace(&mut state.has_checked_files, true);
            let unread = |source: &&Source| {
                is_due && source.lines_before < state.lines_before_run && source.contents.lines == 1
            };
            state.catalog.sources.iter().filter(unread).cloned().collect::<Vec<_>>()
        };
        for source in sources {
            if let Err(error) =
                crate::log::quietly(|| crate::survey::open_line(&source.files, &self.settings))
            {
                self.state().end_source(&source, 0, Some(&error));
            }
        }
    }
}
