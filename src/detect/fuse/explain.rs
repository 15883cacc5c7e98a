//! `candidate` records: what became of each echo that was examined, and why.

use crate::detect::shared::features::Features;
use crate::detect::shared::finding::{Examined, Reason};
use crate::model::event::Candidate;

/// `public_id` gives the id in the records of one of the channel's own alerts.
pub fn candidate(
    examined: &Examined,
    line: u32,
    channel: u16,
    public_id: impl Fn(u64) -> Option<u64>,
) -> Candidate {
    let alert = |id| public_id(id).map_or("an object in this channel".into(), |id| format!("alert {id}"));
    let reason = match examined.verdict.reason {
        Reason::Confident => "confident enough to confirm".into(),
        Reason::Doubted(feature) => format!("not confident enough; {feature} counts most against it"),
        Reason::TooEarly => "not yet confident enough".into(),
        Reason::Prescreened => "scored under the prescreener's threshold".into(),
        Reason::UnexplainedChange => "a strong, compact change that nothing explains".into(),
        Reason::ThroughAir => "probably came through the air: its curve is as fast as light".into(),
        Reason::SameAs(id) => format!("same echo as {}", alert(id)),
        Reason::LaterEchoOf(id) => format!("later echo of {}", alert(id)),
        Reason::Under(id) => format!("under {}, but its curve is not that of a later echo", alert(id)),
        Reason::Dropped => "dropped by the prescreener before the fit".into(),
        Reason::AlreadyShown => "already shown as a possible echo".into(),
    };
    let features =
        Features::NAMES.into_iter().zip(examined.features.values()).filter(|(_, value)| value.is_finite());
    Candidate {
        line,
        channel,
        position_m: examined.place.position_m,
        trace: examined.place.trace.round() as u64,
        sample: examined.sample,
        confidence: examined.verdict.confidence.into(),
        fate: examined.verdict.fate,
        reason,
        features: features.map(|(name, value)| (name.into(), value.into())).collect(),
    }
}
