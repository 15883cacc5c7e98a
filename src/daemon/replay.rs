//! Files through one detector in turn: paced, steered from the display, explained or compared.

use std::path::PathBuf;
use std::time::{Duration, Instant};

use crossbeam_channel::Receiver;

use super::engine::Engine;
use super::pace::{Pacer, SurveyClock};
use super::watch::{STATUS_EVERY, Watch};
use super::{Comparison, Listen, Stop, listen};
use crate::display::status::{LinkState, Mode, Replay};
use crate::display::{Command, Control, EditorSetup, LiveSite};
use crate::job::{Edited, Source, Store};
use crate::model::event::Event;
use crate::model::input::{Action, Input};
use crate::model::{settings::Settings, units::Units};
use crate::survey::Survey;

const COMMAND_QUEUE: usize = 64;
const LONGEST_WAIT: Duration = Duration::from_millis(100);
/// After the end, the display stays while a page is open, and for this long without one.
const LINGER: Duration = Duration::from_secs(30);

/// Why a pass over the files ended early.
#[derive(Debug, thiserror::Error)]
pub enum Interruption {
    #[error("stopped")]
    Stop,
    /// The detector is causal, so the way back is from the beginning.
    #[error("the replay starts again")]
    Rewind,
}

type Print<'a> = Box<dyn FnMut(&Event, Units) -> anyhow::Result<()> + 'a>;

pub struct Player<'a> {
    engine: Engine,
    settings: Settings,
    /// Whether `candidate` records are printed too.
    pub explain: bool,
    store: Store,
    /// Of the present survey.
    edited: Edited,
    commands: Receiver<Command>,
    /// Keeps `commands` open when there is no display, so that waiting on it is a sleep.
    _operator: crossbeam_channel::Sender<Command>,
    stop: Stop,
    output: Output<'a>,
    state: Replay,
    seeking: Option<f64>,
    pacer: Pacer,
    watch: Watch,
    status_due: Instant,
}

struct Output<'a> {
    print: Print<'a>,
    site: LiveSite,
    /// Inputs read in this pass, and in the longest so far. What was printed once is not printed again.
    read: u64,
    furthest: u64,
    /// The latest line, and the last id and line before the present survey.
    line: u32,
    before: (u64, u32),
    /// Of the latest line, as used.
    trace_spacing_m: Option<f64>,
    comparison: Option<Comparison>,
}

impl Output<'_> {
    fn give(&mut self, (events, units): (&[Event], Units)) -> anyhow::Result<()> {
        self.site.follow_records(events);
        for event in events {
            if let Event::Line(line) = event {
                (self.line, self.trace_spacing_m) = (line.line, line.geometry.trace_spacing_m);
            }
            if let Some(comparison) = &mut self.comparison {
                comparison.check(event, self.before, self.trace_spacing_m)?;
            }
            if self.read > self.furthest {
                (self.print)(event, units)?;
            }
        }
        Ok(())
    }
}

impl<'a> Player<'a> {
    pub fn new(
        (settings, units): (Settings, Units),
        speed: Option<f64>,
        (listen, editor): (Listen, EditorSetup),
        stop: &Stop,
        print: impl FnMut(&Event, Units) -> anyhow::Result<()> + 'a,
    ) -> anyhow::Result<Self> {
        let (operator, commands) = crossbeam_channel::bounded(COMMAND_QUEUE);
        let obey = operator.clone();
        let display = listen::start(Some(listen), move |command| obey.try_send(command).is_ok())?;
        let store = editor.store.clone();
        let print = Box::new(print);
        let mut player = Self {
            engine: Engine::new(settings.clone(), units, display),
            settings,
            explain: false,
            store,
            edited: Edited::default(),
            commands,
            _operator: operator,
            stop: stop.clone(),
            output: Output {
                print,
                site: editor.site.clone(),
                read: 0,
                furthest: 0,
                line: 0,
                before: (0, 0),
                trace_spacing_m: None,
                comparison: None,
            },
            state: Replay { speed, ..Replay::default() },
            seeking: None,
            pacer: Pacer::default(),
            watch: Watch::default(),
            status_due: Instant::now(),
        };
        player.engine.site = editor.site.clone();
        player.show_status();
        if let Some(display) = &player.engine.display {
            display.edit(editor, None)?;
            listen::announce(display, Some(listen));
        }
        Ok(player)
    }

    /// Plays survey `index` of `count`, which was opened from `files`. `amend` may change or drop each input. Gives the
    /// comparison back. With one, the saved edits are left out, as the recorded run did not have them.
    pub fn play(
        &mut self,
        (survey, files): (&mut Survey, Vec<PathBuf>),
        (index, count): (usize, usize),
        comparison: Option<Comparison>,
        amend: impl Fn(Input) -> anyhow::Result<Option<Input>>,
    ) -> anyhow::Result<Option<Comparison>> {
        self.engine.next_survey(self.settings.clone());
        self.engine.explain(self.explain);
        let (ids_before, lines_before) = (self.engine.last_id(), self.output.line);
        self.edited = match comparison {
            Some(_) => Edited::default(),
            None => Edited::load(&self.store, &files[0], &self.settings)?,
        };
        (self.output.before, self.output.comparison) = ((ids_before, lines_before), comparison);
        if let Some(display) = &self.engine.display {
            display.next_source(Source { files, lines_before, ids_before, ..Source::default() });
        }
        let mut clock = SurveyClock::default();
        while let Some(input) = self.edited.due(self.engine.settings()).map(Ok).or_else(|| survey.next()) {
            // A survey that fails part of the way still has its pending objects decided.
            let input = input.or_else(|error| self.finish().and(Err(error)))?;
            let Some(input) = amend(input)? else { continue };
            let step_s =
                clock.step_s(&input, survey.recording().and_then(|recording| recording.arrived_us()));
            self.wait(step_s)?;
            self.state.fraction = (index as f64 + survey.fraction()) / count as f64;
            if let Input::Line(start) = &input {
                self.engine.status.lock().link.source.clone_from(&start.source);
            }
            self.watch.see(&input, Instant::now());
            self.output.read += 1;
            let (events, units) = self.engine.feed(&input);
            self.output.give((self.edited.follow(&input, events), units))?;
        }
        self.finish()?;
        Ok(self.output.comparison.take())
    }

    /// Joins the crossings of all that has been played.
    pub fn state_routes(&mut self) -> anyhow::Result<()> {
        let (events, units) = self.engine.restate_routes();
        events.iter().try_for_each(|event| (self.output.print)(event, units))
    }

    /// What people now read.
    pub fn units(&self) -> Units {
        self.engine.units
    }

    /// Decides what is pending.
    pub fn finish(&mut self) -> anyhow::Result<()> {
        let (events, units) = self.engine.feed(&Input::EndLine);
        self.output.give((self.edited.follow(&Input::EndLine, events), units))
    }

    /// Keeps the display up after the last file, so that one can look and seek.
    pub fn linger(&mut self) -> anyhow::Result<()> {
        let Some(display) = self.engine.display.clone() else { return Ok(()) };
        (self.state.ended, self.state.fraction, self.seeking) = (true, 1.0, None);
        self.show_status();
        tracing::info!("the replay has ended; the display stays while a page is open, or until Ctrl-C");
        let mut watched = Instant::now();
        while watched.elapsed() < LINGER {
            self.attend(LONGEST_WAIT)?;
            if display.viewers() > 0 {
                watched = Instant::now();
            }
        }
        Ok(())
    }

    /// Gets ready for another pass from the first file.
    pub fn rewind(&mut self) {
        let display = self.engine.display.take().inspect(|display| display.reset());
        self.engine = Engine::new(self.settings.clone(), self.engine.units, display);
        self.engine.site = self.output.site.clone();
        self.engine.site.clear();
        self.output.furthest = self.output.furthest.max(std::mem::take(&mut self.output.read));
        (self.output.line, self.watch) = Default::default();
        (self.state.ended, self.state.fraction) = (false, 0.0);
        self.show_status();
    }

    pub fn close(self) {
        self.engine.display.inspect(|display| display.close());
    }

    /// Until the next input is due.
    fn wait(&mut self, step_s: f64) -> anyhow::Result<()> {
        self.seeking.take_if(|fraction| self.state.fraction >= *fraction);
        if let (Some(speed), None) = (self.state.speed, self.seeking) {
            self.pacer.advance(step_s / speed);
        }
        loop {
            let wait = match self.seeking {
                Some(_) => None,
                None if self.state.paused => Some(LONGEST_WAIT),
                None => self.pacer.wait(),
            };
            let commanded = self.attend(wait.unwrap_or_default().min(LONGEST_WAIT))?;
            if wait.is_none() && !commanded {
                return Ok(());
            }
        }
    }

    /// Waits this long for a command, and obeys it. Returns whether there was one.
    fn attend(&mut self, wait: Duration) -> anyhow::Result<bool> {
        if self.stop.requested() {
            return Err(Interruption::Stop.into());
        }
        let command = if wait.is_zero() {
            self.commands.try_recv().ok()
        } else {
            self.commands.recv_timeout(wait).ok()
        };
        let commanded = command.is_some();
        match command {
            Some(Command::Replay(control)) => self.steer(control)?,
            Some(Command::Action(action)) => self.act(action)?,
            None => {}
        }
        if commanded || Instant::now() >= self.status_due {
            self.show_status();
        }
        Ok(commanded)
    }

    fn steer(&mut self, control: Control) -> Result<(), Interruption> {
        self.pacer = Pacer::default();
        match control {
            Control::Pause { paused } => self.state.paused = paused,
            Control::Speed { speed } => self.state.speed = speed.filter(|&speed| speed > 0.0),
            Control::Seek { fraction } => {
                self.seeking = Some(fraction);
                if fraction < self.state.fraction {
                    return Err(Interruption::Rewind);
                }
            }
        }
        Ok(())
    }

    /// Reviews and known depths do not come here: the display saves them with the line's edits.
    fn act(&mut self, action: Action) -> anyhow::Result<()> {
        self.output.give(self.engine.feed(&Input::Action(action)))
    }

    fn show_status(&mut self) {
        let now = Instant::now();
        self.status_due = now + STATUS_EVERY;
        if let Some(display) = &self.engine.display {
            let mut status = self.engine.status.lock();
            self.watch.fill(&mut status, now);
            (status.mode, status.link.state, status.replay) = (Mode::Replay, LinkState::Up, Some(self.state));
            display.set_status(&status);
        }
    }
}
