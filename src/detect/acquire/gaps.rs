//! One channel's account of the ground it did not screen, and of its antenna's state.

use crate::model::event::{AntennaState, Event, Gap, GapCause, Health};

/// Traces running, before a fault or a recovery is announced. A shorter fault is only a gap.
const ANNOUNCED_AFTER: u32 = 4;
/// A channel that is absent from this many firings running is dead.
const ABSENT_AFTER: u32 = 32;

/// Where a firing took place.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Spot {
    pub trace: u64,
    pub position_m: Option<f64>,
}

pub struct Gaps {
    line: u32,
    channel: u16,
    open: Option<(Spot, GapCause)>,
    pub antenna: AntennaState,
    /// Where the traces began to contradict `antenna`, and how many have.
    doubt: Option<(Spot, u32)>,
    pub events: Vec<Event>,
}

pub fn gap(line: u32, channel: Option<u16>, from: Spot, to: Spot, cause: GapCause) -> Event {
    // A cart that was backing up ends nearer the start than it began.
    let is_backwards = from.position_m.zip(to.position_m).is_some_and(|(from_m, to_m)| from_m > to_m);
    let (from_m, to_m) =
        if is_backwards { (to.position_m, from.position_m) } else { (from.position_m, to.position_m) };
    Event::Gap(Gap { line, from_m, to_m, cause, channel, from_trace: from.trace, to_trace: to.trace })
}

impl AntennaState {
    pub(in crate::detect) fn gap_cause(self) -> Option<GapCause> {
        match self {
            Self::Ok => None,
            Self::Dead => Some(GapCause::DeadAntenna),
            Self::Clipped => Some(GapCause::Clipped),
            Self::Lifted => Some(GapCause::Lifted),
            Self::Noisy => Some(GapCause::Noisy),
        }
    }
}

fn is_antenna_fault(cause: GapCause) -> bool {
    matches!(cause, GapCause::DeadAntenna | GapCause::Clipped | GapCause::Lifted | GapCause::Noisy)
}

impl Gaps {
    pub fn new(line: u32, channel: u16) -> Self {
        Self {
            line,
            channel,
            open: None,
            antenna: AntennaState::Ok,
            doubt: None,
            events: Vec::with_capacity(4),
        }
    }

    /// From `spot` on, the ground is unscreened for this cause, or screened.
    pub fn mark(&mut self, spot: Spot, cause: Option<GapCause>) {
        if let Some(((_, open), new)) = self.open.as_mut().zip(cause)
            && (*open == new || is_antenna_fault(*open) && is_antenna_fault(new))
        {
            // A fault's first trace often looks like another fault.
            *open = self.antenna.gap_cause().filter(|_| is_antenna_fault(new)).unwrap_or(*open);
            return;
        }
        if let Some((from, cause)) = std::mem::replace(&mut self.open, cause.map(|cause| (spot, cause))) {
            self.add(from, spot, cause);
        }
    }

    /// The trace at `spot` was sound after all. Returns the cause it had been given.
    pub fn withdraw(&mut self, spot: Spot) -> Option<GapCause> {
        let (from, cause) = self.open.take()?;
        if from.trace < spot.trace {
            self.add(from, spot, cause);
        }
        Some(cause)
    }

    /// A lone trace cannot be judged, so it is too short a line and not a dead antenna.
    pub fn mark_too_short(&mut self, spot: Spot) {
        self.open =
            self.open.map(|(from, cause)| (from, if from == spot { GapCause::TooShort } else { cause }));
    }

    pub fn add(&mut self, from: Spot, to: Spot, cause: GapCause) {
        self.events.push(gap(self.line, Some(self.channel), from, to, cause));
    }

    /// What this trace suggests of the antenna; `None` if it did not come.
    pub fn observe(&mut self, spot: Spot, state: Option<AntennaState>) {
        let (antenna, needed) =
            state.map_or((AntennaState::Dead, ABSENT_AFTER), |state| (state, ANNOUNCED_AFTER));
        if (antenna == AntennaState::Ok) == (self.antenna == AntennaState::Ok) {
            self.doubt = None;
            return;
        }
        let (since, count) = self.doubt.get_or_insert((spot, 0));
        *count += 1;
        if *count >= needed {
            let (line, channel, Spot { trace, position_m }) = (self.line, self.channel, *since);
            self.events.push(Event::Health(Health { line, channel, position_m, trace, antenna }));
            (self.antenna, self.doubt) = (antenna, None);
        }
    }
}

/// Empties each channel's records into `out`. A gap that every channel has is one record.
pub fn drain_merged<C>(channels: &mut [C], gaps: impl Fn(&mut C) -> &mut Gaps, mut out: impl FnMut(Event)) {
    for first in 0..channels.len() {
        let (channel, others) = channels[first..].split_first_mut().expect("the index is in range");
        for mut event in gaps(channel).events.drain(..) {
            if let Event::Gap(gap) = &mut event {
                let shared = Gap { channel: None, ..*gap };
                let is_same = |other: &Event| matches!(other, Event::Gap(other) if Gap { channel: None, ..*other } == shared);
                if first == 0 && others.iter_mut().all(|other| gaps(other).events.iter().any(is_same)) {
                    others.iter_mut().for_each(|other| gaps(other).events.retain(|event| !is_same(event)));
                    *gap = shared;
                }
            }
            out(event);
        }
    }
}
