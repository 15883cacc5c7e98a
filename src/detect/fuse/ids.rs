//! A channel's stages count their ids from 1 each time that they start afresh. This makes them unique in the channel.

use crate::detect::shared::finding::{Finding, Reason};

#[derive(Default)]
pub struct ChannelIds {
    /// Given before the stages last started.
    earlier: u64,
    last: u64,
    /// How many of the waiting findings have their ids already.
    renumbered: usize,
}

impl ChannelIds {
    /// The stages start afresh. `findings` are those that still wait.
    pub fn restart(&mut self, findings: &mut [Finding]) {
        self.renumber(findings);
        self.earlier = self.last;
    }

    pub fn drain<'a>(&mut self, findings: &'a mut Vec<Finding>) -> std::vec::Drain<'a, Finding> {
        self.renumber(findings);
        self.renumbered = 0;
        findings.drain(..)
    }

    /// The id by which the running stages know this one, if it is theirs.
    pub fn own(&self, id: u64) -> Option<u64> {
        id.checked_sub(self.earlier).filter(|&id| id > 0)
    }

    fn renumber(&mut self, findings: &mut [Finding]) {
        for finding in &mut findings[self.renumbered..] {
            match finding {
                Finding::Alert(alert) => {
                    alert.id += self.earlier;
                    self.last = self.last.max(alert.id);
                }
                Finding::Examined(examined) => {
                    if let Reason::SameAs(id) | Reason::LaterEchoOf(id) = &mut examined.verdict.reason {
                        *id += self.earlier;
                    }
                }
                Finding::Possible(_) | Finding::Reach(_) | Finding::Doubt(_) => {}
            }
        }
        self.renumbered = findings.len();
    }
}
