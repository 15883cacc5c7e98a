//! Screens a line from its file when it is asked for, or a whole file.

use std::collections::{BTreeMap, VecDeque};
use std::sync::Arc;

use anyhow::{Context, anyhow, ensure};

use super::loading::Room;
use super::{Role, Workspace, lock};
use crate::job::account::{Changes, Touched};
use crate::job::catalog::Ids;
use crate::job::pass::Start;
use crate::job::screened::Bookmark;
use crate::job::screener::KEPT_LINES as KEPT_SCREENED_LINES;
use crate::job::skim::Skim;
use crate::job::{Catalog, Pass, Screened, Source, Wants};
use crate::model::event::Event;
use crate::results::picture::Picture;
use crate::results::strip::Strip;
use crate::results::{Book, LineResult, Problem};

/// The files before an opened one are screened first, so that its ids are those of `replay`, if they are no larger than
/// this. Otherwise it gets its lines' own ids.
const IN_TURN_BYTES: u64 = 32 << 20;
/// More than this of a recording before the wanted line is skimmed, if that changes no id.
const SKIMMED_BYTES: u64 = 2 << 20;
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
pub(super) struct Wanted {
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
    pub(super) fn screen(
        &self,
        source: &Source,
        wanted: Option<(Wanted, &mut Opened)>,
    ) -> anyhow::Result<()> {
        let mut ids = self.ids_of(source);
        let (wanted, opened) = wanted.unzip();
        let (last_line, is_held, keeps_pictures, mut room, is_run) = {
            let state = self.state();
            (
                state.lines().max(state.found().count),
                wanted.is_some_and(|wanted| state.found().line(wanted.line).is_some()),
                state.picture.is_some(),
                Room(state.found().radargram_bytes()),
                self.role == Role::Live && source.lines_before >= state.lines_before_run,
            )
        };
        let slot = self.cache.as_ref().filter(|_| wanted.is_none() && keeps_pictures && !is_run);
        let (slot, mut book) = (slot.and_then(|cache| cache.slot(source, ids)), Book::default());
        let cached = slot.as_ref().and_then(|slot| {
            slot.read(|mut line| {
                room.fit(&mut line);
                book.insert(Arc::new(line));
            })
        });
        if let Some(id_count) = cached {
            self.hold(source, book.lines(), Some((id_count, None)), None);
            return Ok(());
        }

        // Reviews that were recorded further on belong to the line too.
        let has_late_reviews = !is_held && (source.contents.has_late_reviews || is_run);
        let bookmark =
            wanted.zip(opened.as_ref()).filter(|_| !has_late_reviews).and_then(|(wanted, opened)| {
                opened
                    .bookmarks
                    .range(source.lines_before + 1..=wanted.line)
                    .next_back()
                    .map(|(_, it)| it.clone())
            });
        let skim = wanted.and_then(|wanted| {
            let first = bookmark.as_ref().map_or(source.lines_before + 1, |it| it.line);
            let passed = if has_late_reviews { source.contents.lines } else { wanted.line - first };
            let bytes = source.files.first()?.metadata().ok()?.len()
                / u64::from(source.contents.lines.max(1))
                * u64::from(passed);
            let skim =
                Skim::to(wanted.line, source, !self.is_amended && source.model.is_none(), has_late_reviews)?;
            // Short of that, it is worth screening the lines before for the ids of `replay`.
            let least_bytes =
                if skim.ids_before.is_some() || is_held { SKIMMED_BYTES } else { IN_TURN_BYTES };
            Some(skim).filter(|_| bytes > least_bytes && (is_held || !is_run))
        });
        if skim.as_ref().is_some_and(|skim| skim.ids_before.is_none()) {
            ids = Ids::Own;
        }
        let last = wanted.filter(|_| skim.is_some() || !has_late_reviews);
        let last = last.map(|wanted| skim.as_ref().map_or(wanted.line, Skim::last_line));

        let (mut strips, mut bookmarks, mut id_count, mut channels) = (BTreeMap::new(), Vec::new(), 0, 1);
        let (mut writer, mut settled) = (slot.and_then(|slot| slot.writer()), source.lines_before);
        book = Book::default();
        // A line is stored, and its radargram reduced, once no later review can be for it.
        let wait = if source.contents.has_late_reviews { KEPT_SCREENED_LINES as u32 } else { 1 };
        let mut settle = |book: &mut Book, up_to: u32| {
            while settled < up_to {
                settled += 1;
                let Some(line) = book.line_mut(settled) else { continue };
                writer.iter_mut().for_each(|writer| writer.add(line));
                room.fit(line);
            }
        };
        let wants = Wants { columns: keeps_pictures || wanted.is_some(), ..Wants::default() };
        let take = |screened: &Screened| {
            screened.add_to(&mut book, Some(&Picture::default()).filter(|_| keeps_pictures));
            for event in &screened.events {
                if let Event::Line(record) = event {
                    channels = record.geometry.antennas.len().max(1);
                    settle(&mut book, record.line.saturating_sub(wait).min(source.last_line()));
                }
            }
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
            bookmarks.extend(screened.bookmark.clone().filter(|_| skim.is_none()));
            id_count = screened.last_id;
            let line = screened.carts.last().map_or(0, |cart| cart.line);
            ensure!(last.is_none_or(|last| line <= last), Enough);
            Ok(())
        };
        let start = Start { bookmark: bookmark.as_ref().filter(|_| skim.is_none()), skim: skim.as_ref() };
        let outcome = Pass { wants, ..self.pass() }.one((source, ids, last_line), start, take);
        let is_whole = outcome.is_ok() && book.count <= source.last_line();
        settle(&mut book, source.last_line());
        writer.into_iter().filter(|_| is_whole).for_each(|writer| writer.finish(id_count));

        if let Some((wanted, opened)) = wanted.zip(opened) {
            opened.bookmarks.extend(bookmarks.into_iter().map(|bookmark| (bookmark.line, bookmark)));
            if book.line(wanted.line).is_some() {
                opened.keep(
                    wanted.line,
                    strips.into_iter().map(|(channel, strip)| (channel, Arc::new(strip))).collect(),
                );
            }
        }
        let has_stopped = outcome.as_ref().is_err_and(anyhow::Error::is::<Enough>);
        let is_wanted = |line: &&Arc<LineResult>| match wanted {
            // A line without the reviews that were recorded after it is good for its picture only.
            Some(_) if is_held => false,
            Some(wanted) if skim.is_some() => line.number() == wanted.line,
            Some(wanted) if has_stopped => line.number() <= wanted.line,
            _ => true,
        };
        let end = (!has_stopped && skim.is_none() && !is_run).then_some((id_count, outcome.as_ref().err()));
        self.hold(source, book.lines().filter(is_wanted), end, wanted.map(|wanted| wanted.line));
        if has_stopped { Ok(()) } else { outcome }
    }

    /// With an `end`, the source has been read as far as it can be: it gave so many ids, and may have failed.
    fn hold<'a>(
        &self,
        source: &Source,
        lines: impl Iterator<Item = &'a Arc<LineResult>>,
        end: Option<(u64, Option<&anyhow::Error>)>,
        kept: Option<u32>,
    ) {
        let state = &mut *self.state();
        end.into_iter().for_each(|(id_count, failure)| state.end_source(source, id_count, failure));
        for line in lines {
            if self.role == Role::Review
                || source.lines().contains(&line.number()) && line.number() <= state.lines()
            {
                state.account.insert(line.clone());
            } else if source.lines_before < state.lines_before_run && self.role == Role::Live {
                let (line, file) = (source.last_line(), source.name());
                let cause =
                    "it now splits into more lines than were recorded; `downtrack export` gives them all"
                        .into();
                state.failures.insert(line, Problem { line, file, cause });
            }
        }
        state.trim(kept.as_slice());
        state.revision += 1;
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
