//! One object: the last record of it, and what the operator has said of it.

use std::borrow::Cow;

use serde::{Deserialize, Serialize, Serializer};
use serde_json::json;

use crate::model::event::{Alert, Event, Origin, Possible, Review, State};
use crate::model::input::{Utility, Verdict};
use crate::model::place::{Object, Place};
use crate::model::soil::Soil;

#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct Opinion {
    pub verdict: Option<Verdict>,
    pub utility: Option<Utility>,
    pub note: Option<String>,
}

impl Opinion {
    pub fn of(review: &Review) -> Self {
        Self { verdict: review.verdict, utility: review.utility, note: review.note.clone() }
    }

    /// Whether the operator holds that something is there.
    pub fn vouches(&self) -> bool {
        self.verdict.map_or(self.utility.is_some(), |verdict| verdict == Verdict::Accepted)
    }

    /// Whether the object stays even if the detector gives it up. A note would otherwise be lost with it.
    pub fn keeps(&self) -> bool {
        self.vouches() || self.note.is_some()
    }

    pub fn record(&self, &Alert { id, label, .. }: &Alert) -> Review {
        Review { id, label, verdict: self.verdict, utility: self.utility, note: self.note.clone() }
    }
}

/// What the page, the plan and every export call a target.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Status {
    /// A provisional alert, which the detector has yet to confirm or retract.
    Warning,
    Possible,
    Confirmed,
    /// The operator picked it, accepted it or named its utility, or gave a possible echo its known depth.
    Accepted,
    Dismissed,
}

#[derive(Clone, Debug, Default, PartialEq)]
pub struct Target {
    /// A possible echo's figures are those of a provisional alert.
    pub alert: Alert,
    /// Its record is a `possible`.
    pub is_echo: bool,
    pub opinion: Opinion,
    /// The bars of one mesh on a line share this number.
    pub mesh: Option<u32>,
    /// The operator has dug to it, or knows its depth otherwise.
    pub depth_is_known: bool,
    /// Of its line, as used.
    pub trace_spacing_m: Option<f64>,
    /// The channel, trace and sample of its first record.
    pub(crate) first: (u16, u64, f64),
    pub(crate) was_measured: bool,
    /// Its last record retracts it. It stands even so while the operator's opinion keeps it.
    pub(crate) is_retracted: bool,
}

impl Target {
    pub fn new(alert: Alert, trace_spacing_m: Option<f64>) -> Self {
        let (first, was_measured) =
            ((alert.channel, alert.trace, alert.sample), alert.state == State::Confirmed);
        Self { alert, trace_spacing_m, first, was_measured, ..Self::default() }
    }

    pub fn status(&self) -> Status {
        if self.opinion.verdict == Some(Verdict::Dismissed) {
            Status::Dismissed
        } else if self.stated_opinion().vouches() || self.alert.origin == Origin::Operator {
            Status::Accepted
        } else if self.is_echo {
            Status::Possible
        } else if self.alert.state == State::Confirmed {
            Status::Confirmed
        } else {
            Status::Warning
        }
    }

    /// As its `review` record gives it. To know a possible echo's depth is to accept it.
    fn stated_opinion(&self) -> Cow<'_, Opinion> {
        match self.is_echo && self.depth_is_known && self.opinion.verdict.is_none() {
            true => Cow::Owned(Opinion { verdict: Some(Verdict::Accepted), ..self.opinion.clone() }),
            false => Cow::Borrowed(&self.opinion),
        }
    }

    pub fn stands(&self) -> bool {
        self.alert.state != State::Retracted
    }

    /// The detector gave it up, and only the operator's opinion keeps it.
    pub fn is_kept(&self) -> bool {
        self.is_retracted && self.stands()
    }

    /// Its place is a measured apex, and not an estimate from part of one limb.
    pub fn is_measured(&self) -> bool {
        !self.is_retracted && (self.is_echo || self.alert.state == State::Confirmed)
    }

    /// What its record calls it: an alert's state, or `possible`.
    pub fn state(&self) -> &'static str {
        match self.alert.state {
            _ if self.is_echo => "possible",
            State::Provisional => "provisional",
            State::Confirmed => "confirmed",
            State::Retracted => "retracted",
        }
    }

    pub fn place(&self) -> Place {
        Place::of(&self.alert, self.trace_spacing_m)
    }

    /// As a recording keeps it beside an action.
    pub fn object(&self) -> Object {
        let (id, first, is_retracted) = (self.alert.id, self.first, self.is_retracted);
        Object { id, place: self.place(), first, is_measured: self.was_measured, is_retracted }
    }

    pub fn record(&self) -> Event {
        if self.is_echo { Event::Possible(Possible::of(&self.alert)) } else { Event::Alert(self.alert) }
    }

    pub fn set_opinion(&mut self, opinion: Opinion) {
        self.opinion = opinion;
        if self.is_retracted {
            (self.alert.state, self.alert.origin) = match self.opinion.keeps() {
                true => (State::Confirmed, Origin::Operator),
                false => (State::Retracted, Origin::Detector),
            };
        }
    }

    /// It becomes the operator's own confirmed alert.
    pub fn adopt(&mut self) {
        (self.alert.state, self.alert.origin, self.is_echo) = (State::Confirmed, Origin::Operator, false);
    }

    pub fn set_soil(&mut self, soil: Option<&Soil>) {
        soil.inspect(|soil| self.alert = self.alert.under(soil.permittivity));
        self.depth_is_known =
            soil.is_some_and(|soil| soil.depth_m.is_some() && soil.label == Some(self.alert.label));
    }

    /// Appends the records that take a reader from one state of a target to another.
    pub fn changes(before: Option<&Self>, after: Option<&Self>, records: &mut Vec<Event>) {
        let [was, now] = [before, after].map(|target| target.filter(|target| target.stands()));
        if let Some(was) = was.filter(|was| now.is_none_or(|now| now.is_echo && !was.is_echo)) {
            records.push(Event::Alert(Alert { state: State::Retracted, ..was.alert }));
        }
        if let Some(now) =
            now.filter(|now| was.is_none_or(|was| (was.alert, was.is_echo) != (now.alert, now.is_echo)))
        {
            records.push(now.record());
        }
        let [said, says] = [was, now].map(|target| target.map(Self::stated_opinion).unwrap_or_default());
        if let Some(target) = now.or(was).filter(|_| said != says) {
            records.push(Event::Review(says.record(&target.alert)));
        }
    }
}

/// For the page: an alert's fields, and what has been made of it.
impl Serialize for Target {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        let mut fields = json!(self.alert);
        let Opinion { verdict, utility, note } = &self.opinion;
        for (key, value) in [
            ("state", json!(self.state())),
            ("status", json!(self.status())),
            ("verdict", json!(verdict)),
            ("utility", json!(utility)),
            ("note", json!(note)),
            ("mesh", json!(self.mesh)),
            ("depth_is_known", json!(self.depth_is_known)),
        ] {
            fields[key] = value;
        }
        fields.serialize(serializer)
    }
}
