//! What a fit achieved.

use serde::Serialize;

use super::proof::Counts;

#[derive(Clone, Debug, Serialize)]
pub struct Outcome {
    pub lines: usize,
    /// Which of the network's layers were fitted.
    pub layers: &'static str,
    /// On the user's lines: with the parent, and with models that had not seen the line.
    pub before: Counts,
    pub after: Counts,
    /// The same on fresh simulated lines, if it came to that.
    pub plain_before: Option<Counts>,
    pub plain_after: Option<Counts>,
    /// Why there is no model.
    pub refusal: Option<String>,
    /// The text of the model file.
    #[serde(skip)]
    pub model: Option<String>,
}

impl Outcome {
    /// A table of the figures before and after.
    pub fn table(&self) -> String {
        let row = |name: &str, Counts { objects, hits, false_alarms, unjudged }: Counts| {
            format!("\n  {name:8}{:>12}{false_alarms:14}{unjudged:17}", format!("{hits} of {objects}"))
        };
        let heading = format!("\n{:>22}{:>14}{:>17}", "hits", "false alarms", "unjudged alerts");
        let own = format!(
            "Your {} lines, each screened by a model that had not seen it:{heading}{}{}",
            self.lines,
            row("before", self.before),
            row("after", self.after)
        );
        match self.plain_before.zip(self.plain_after) {
            Some((before, after)) => {
                format!(
                    "{own}\nFresh simulated lines over plain pipes:{}{}",
                    row("before", before),
                    row("after", after)
                )
            }
            None => own,
        }
    }
}
