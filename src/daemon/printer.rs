//! Prints the records on a thread of its own, so that a stalled reader holds up neither the detector nor the exit.

use std::sync::Arc;
use std::time::Duration;

use crossbeam_channel::{Receiver, bounded};

use super::Stop;
use crate::job::Workspace;
use crate::model::{event::Event, units::Units};
use crate::spool::Spool;

/// Hours of surveying. When full, new records are not printed; the display and the recording still get them.
const QUEUED_RECORDS: usize = 8192;
/// At exit, output that takes no record for this long is given up.
const PATIENCE: Duration = Duration::from_millis(1500);

#[derive(Clone)]
pub struct Printer {
    spool: Arc<Spool<(Event, Units)>>,
    failure: Receiver<anyhow::Error>,
}

impl Printer {
    /// An error from `print` requests the stop.
    pub fn start(
        print: impl Fn(&Event, Units) -> anyhow::Result<()> + Send + 'static,
        stop: &Stop,
    ) -> std::io::Result<Self> {
        let ((fail, failure), stop, mut has_failed) = (bounded(1), stop.clone(), false);
        let spool = Spool::start("print", QUEUED_RECORDS, move |(event, units), _| {
            if !has_failed && let Err(error) = print(&event, units) {
                has_failed = true;
                let _nobody_asks = fail.try_send(error);
                stop.request();
            }
        })?;
        Ok(Self { spool: Arc::new(spool), failure })
    }

    pub fn take_records_of(&self, workspace: &Workspace) {
        let spool = self.spool.clone();
        workspace.print_to(move |event, units| {
            spool.push((event.clone(), units));
            Ok(())
        });
    }

    pub fn dropped(&self) -> u64 {
        self.spool.dropped()
    }

    /// Prints what waits. Returns how many records were never printed.
    pub fn flush(&self) -> u64 {
        self.spool.flush(PATIENCE) + self.dropped()
    }

    pub fn result(&self) -> anyhow::Result<()> {
        self.failure.try_recv().map_or(Ok(()), Err)
    }
}
