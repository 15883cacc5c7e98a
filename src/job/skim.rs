//! Reaches a line far into a recording without screening those before it.
//!
//! Where a line begins depends on the scans' numbers and distances and on the operator's actions, but not on the samples.
//! So the other lines' scans go to the screener with no samples, which costs a small part of their screening.

use super::catalog::Source;
use super::screener::KEPT_LINES;
use crate::model::input::{Action, Input, Samples};

pub struct Skim {
    pub line: u32,
    /// How many ids the recording's earlier lines take, if its own records can say.
    pub ids_before: Option<u64>,
    /// The other lines that are screened, as a calibration on them holds for the later ones.
    calibrated: Vec<u32>,
    has_late_reviews: bool,
}

impl Skim {
    /// `None` unless the source is a recording. With `is_as_recorded`, nothing changes its settings.
    pub fn to(line: u32, source: &Source, is_as_recorded: bool, has_late_reviews: bool) -> Option<Self> {
        let contents = &source.contents;
        contents.first_line?;
        let recorded = contents.ids_before_lines.get((line - source.lines_before - 1) as usize);
        let ids_before = recorded.filter(|_| is_as_recorded && contents.replays_as_recorded()).copied();
        let calibrated = contents.calibrated_lines.iter().map(|own| source.lines_before + own).collect();
        Some(Self { line, ids_before, calibrated, has_late_reviews })
    }

    /// The last on which the wanted one may be reviewed.
    pub fn last_line(&self) -> u32 {
        self.line.saturating_add(if self.has_late_reviews { KEPT_LINES as u32 } else { 0 })
    }

    /// The input as the screener is to have it while the cart is on this line. `None` if it is not needed.
    pub fn thin(&self, mut input: Input, cart_line: u32) -> Option<Input> {
        // A scan may begin the next line, so the line before is screened too. The recording's records lag its inputs,
        // so a calibration may be of the line after the one that they name.
        let is_screened = (self.line.saturating_sub(1)..=self.line).contains(&cart_line)
            || cart_line < self.line && self.calibrated.iter().any(|own| own.abs_diff(cart_line) <= 1);
        match &mut input {
            Input::Scan(scan) if !is_screened => scan.samples = Samples::I16(Vec::new()),
            Input::Action(Action::ReviewAt { anchor, .. })
                if cart_line.saturating_sub(anchor.lines_back) != self.line =>
            {
                return None;
            }
            _ => {}
        }
        Some(input)
    }
}
