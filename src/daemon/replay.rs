//! Paces a pass over files, and lets the display steer it.

use std::time::{Duration, Instant};

use crossbeam_channel::{Receiver, Sender};

use super::pace::{Pacer, SurveyClock};
use super::watch::{STATUS_EVERY, Watch};
use super::{Listen, Stop, listen};
use crate::display::status::{LinkState, Mode, Replay, Status};
use crate::display::{Control, Display};
use crate::job::{Reader, Step, Workspace};
use crate::model::input::{Action, Input};
use crate::survey::{Interrupted, Survey};

const COMMAND_QUEUE: usize = 64;
const LONGEST_WAIT: Duration = Duration::from_millis(100);
/// After the end, the display stays while a page is open, and for this long without one.
const LINGER: Duration = Duration::from_secs(30);

/// Ends a pass. The detector is causal, so the way back is from the beginning.
#[derive(Debug, thiserror::Error)]
#[error("the replay starts again")]
pub struct Rewind;

enum Command {
    Action(Action),
    Control(Control),
}

/// Takes each step of the pass.
type Take<'a> = &'a mut dyn FnMut(Step) -> anyhow::Result<()>;

pub struct Player {
    workspace: Workspace,
    display: Option<Display>,
    commands: Receiver<Command>,
    /// Keeps `commands` open when there is no display, so that waiting on it is a sleep.
    _operator: Sender<Command>,
    stop: Stop,
    status: Status,
    status_due: Instant,
    state: Replay,
    seeking: Option<f64>,
    pacer: Pacer,
    clock: SurveyClock,
    watch: Watch,
    /// Inputs read in this pass, and in the longest so far. What was printed once is not printed again.
    read: u64,
    furthest: u64,
    /// The files that have been played in this pass, and all of them.
    files: [usize; 2],
    is_rewinding: bool,
}

impl Player {
    pub fn new(
        workspace: &Workspace,
        speed: Option<f64>,
        listen: Listen,
        stop: &Stop,
    ) -> anyhow::Result<Self> {
        let (operator, commands) = crossbeam_channel::bounded(COMMAND_QUEUE);
        let (actions, controls) = (operator.clone(), operator.clone());
        workspace.steer_by(move |action| actions.try_send(Command::Action(action)).is_ok());
        let state = Replay { speed, ..Replay::default() };
        let mut status = Status { mode: Mode::Replay, replay: Some(state), ..Status::default() };
        status.link.state = LinkState::Up;
        let control = move |control| controls.try_send(Command::Control(control)).is_ok();
        let display = listen::start(Some(listen), (workspace, &status), control)?;
        if let Some(display) = &display {
            workspace.start_threads()?;
            listen::announce(display, Some(listen));
        }
        Ok(Self {
            workspace: workspace.clone(),
            display,
            commands,
            _operator: operator,
            stop: stop.clone(),
            status,
            status_due: Instant::now(),
            state,
            seeking: None,
            pacer: Pacer::default(),
            clock: SurveyClock::default(),
            watch: Watch::default(),
            read: 0,
            furthest: 0,
            files: [0, 1],
            is_rewinding: false,
        })
    }

    /// The reader of one pass over so many files. It hands each step on to `take`.
    pub fn reader<'a>(&'a mut self, files: usize, take: Take<'a>) -> impl Reader + 'a {
        self.files = [0, files];
        Paced { player: self, take }
    }

    /// Keeps the display up after the last file, so that one can look and seek.
    pub fn linger(&mut self) -> anyhow::Result<()> {
        let Some(display) = self.display.clone() else { return Ok(()) };
        let mut state = self.workspace.state();
        (state.is_over, state.is_printing) = (true, true);
        drop(state);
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
        self.workspace.state().rewind();
        self.display.as_ref().inspect(|display| display.reset());
        self.furthest = self.furthest.max(std::mem::take(&mut self.read));
        (self.watch, self.status.counters, self.is_rewinding) = Default::default();
        (self.state.ended, self.state.fraction) = (false, 0.0);
        self.show_status();
    }

    pub fn close(self) {
        self.display.inspect(Display::close);
    }

    fn see(&mut self, input: &Input, survey: &Survey) {
        let step_s =
            self.clock.step_s(input, survey.recording().and_then(|recording| recording.arrived_us()));
        self.seeking.take_if(|fraction| self.state.fraction >= *fraction);
        if let (Some(speed), None) = (self.state.speed, self.seeking) {
            self.pacer.advance(step_s / speed);
        }
        self.state.fraction = (self.files[0] as f64 + survey.fraction()) / self.files[1] as f64;
        if let Input::Line(start) = input {
            self.status.link.source.clone_from(&start.source);
        }
        self.watch.see(input, Instant::now());
        self.read += 1;
        self.workspace.state().is_printing = self.read > self.furthest;
    }

    /// Until the next input is due, or the operator acts.
    fn wait(&mut self) -> anyhow::Result<Option<Action>> {
        loop {
            let wait = match self.seeking {
                Some(_) => None,
                None if self.state.paused => Some(LONGEST_WAIT),
                None => self.pacer.wait(),
            };
            match self.attend(wait.unwrap_or_default().min(LONGEST_WAIT))? {
                Some(Command::Action(action)) => return Ok(Some(action)),
                None if wait.is_none() => return Ok(None),
                _ => {}
            }
        }
    }

    /// Waits this long for a command, and obeys it if it is a control.
    fn attend(&mut self, wait: Duration) -> anyhow::Result<Option<Command>> {
        anyhow::ensure!(!self.stop.requested(), Interrupted);
        let command = if wait.is_zero() {
            self.commands.try_recv().ok()
        } else {
            self.commands.recv_timeout(wait).ok()
        };
        if let Some(Command::Control(control)) = command {
            self.steer(control)?;
        }
        if command.is_some() || Instant::now() >= self.status_due {
            self.show_status();
        }
        Ok(command)
    }

    fn steer(&mut self, control: Control) -> Result<(), Rewind> {
        self.pacer = Pacer::default();
        match control {
            Control::Pause { paused } => self.state.paused = paused,
            Control::Speed { speed } => self.state.speed = speed.filter(|&speed| speed > 0.0),
            Control::Seek { fraction } => {
                (self.seeking, self.is_rewinding) = (Some(fraction), fraction < self.state.fraction);
            }
        }
        if self.is_rewinding { Err(Rewind) } else { Ok(()) }
    }

    fn show_status(&mut self) {
        let now = Instant::now();
        self.status_due = now + STATUS_EVERY;
        if let Some(display) = &self.display {
            self.watch.fill(&mut self.status, now);
            self.status.replay = Some(self.state);
            display.set_status(&self.status);
        }
    }
}

struct Paced<'a> {
    player: &'a mut Player,
    take: Take<'a>,
}

impl Reader for Paced<'_> {
    fn take(&mut self, step: Step) -> anyhow::Result<()> {
        let player = &mut *self.player;
        match &step {
            Step::Start(_) => player.clock = SurveyClock::default(),
            Step::Screened(screened) => screened.events.iter().for_each(|event| player.status.note(event)),
            Step::End(..) => player.files[0] += 1,
        }
        // What is pending when the replay goes back is not to be decided.
        if player.is_rewinding { Ok(()) } else { (self.take)(step) }
    }

    fn is_paced(&self) -> bool {
        true
    }

    fn wait(&mut self, input: Option<(&Input, &Survey)>) -> anyhow::Result<Option<Action>> {
        input.into_iter().for_each(|(input, survey)| self.player.see(input, survey));
        self.player.wait()
    }
}
