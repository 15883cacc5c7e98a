//! Sources that need a dialogue: makers' radars, and files that grow. Each blocks on a thread of its own.

mod feed;
mod file;
mod limits;
mod nic500;
mod noggin;
mod stream;
mod zond;

use std::convert::Infallible;
use std::sync::Arc;
use std::sync::atomic::Ordering::SeqCst;
use std::time::{Duration, Instant};

use tokio::sync::mpsc;

use super::Address;
use super::port::{FIRST_BACK_OFF, LONGEST_BACK_OFF};
use crate::model::input::Input;
pub use feed::Report;
use feed::{Control, Feed, Halt};
pub use file::Follower;
pub use nic500::{Nic500, Nic500Config};
pub use noggin::{Noggin, NogginConfig};
pub use zond::{Zond, ZondConfig};

/// When full, the driver waits.
const REPORT_QUEUE: usize = 16;
/// How long a radar has to stop. Windows ends a process about 5 s after its console is closed.
const STOP_TIME: Duration = Duration::from_secs(3);

pub trait Driver: Send {
    /// Connects, sets the radar up, starts it and passes on its scans. After a fault it is called again.
    fn acquire(&mut self, feed: &mut Feed) -> Result<Infallible, Halt>;

    /// Stops the radar, and passes on the scans that were on their way.
    fn stop(&mut self, feed: &mut Feed) -> Result<(), Halt>;
}

/// The daemon's end of a running driver.
pub struct DriverThread {
    reports: mpsc::Receiver<Report>,
    control: Arc<Control>,
    stop_by: Option<Instant>,
    pub has_open_line: bool,
}

impl DriverThread {
    pub fn start(driver: Box<dyn Driver>, address: &Address) -> std::io::Result<Self> {
        let (sender, reports) = mpsc::channel(REPORT_QUEUE);
        let control = Arc::<Control>::default();
        let feed = Feed::new(address.clone(), sender, Arc::clone(&control));
        std::thread::Builder::new().name("driver".into()).spawn(move || drive(driver, feed))?;
        Ok(Self { reports, control, stop_by: None, has_open_line: false })
    }

    pub fn interrupt(&self, cause: &str) {
        self.control.interrupt(cause);
    }

    /// Cancelled, it loses nothing.
    pub async fn next(&mut self) -> Report {
        match self.try_next().await {
            Some(report) => report,
            None => {
                tokio::time::sleep(FIRST_BACK_OFF).await;
                Report::Down("its driver failed; restart downtrack".into())
            }
        }
    }

    /// Tells the driver to stop. `None` once it has, or has had its time.
    pub async fn next_while_stopping(&mut self) -> Option<Report> {
        self.control.is_stopping.store(true, SeqCst);
        // A driver that has started nothing may be waiting for a connection, and is not waited for.
        let time = if self.control.must_stop.load(SeqCst) { STOP_TIME } else { Duration::ZERO };
        let stop_by = *self.stop_by.get_or_insert_with(|| Instant::now() + time);
        let next = async {
            if Instant::now() < stop_by { self.try_next().await } else { std::future::pending().await }
        };
        tokio::time::timeout_at(stop_by.into(), next).await.unwrap_or_else(|_| {
            if !time.is_zero() {
                tracing::warn!(
                    "the source did not stop within {} s; a radar may still be running",
                    time.as_secs()
                );
            }
            None
        })
    }

    async fn try_next(&mut self) -> Option<Report> {
        let report = self.reports.recv().await?;
        if let Report::Data(received) = &report
            && let Some(last) =
                received.inputs.iter().rfind(|input| matches!(input, Input::Line(_) | Input::EndLine))
        {
            self.has_open_line = matches!(last, Input::Line(_));
        }
        Some(report)
    }
}

fn drive(mut driver: Box<dyn Driver>, mut feed: Feed) {
    let mut back_off = FIRST_BACK_OFF;
    loop {
        let frames = feed.out.tally.frames;
        let Err(Halt::Fault(cause)) = driver.acquire(&mut feed) else { break };
        feed.down(cause);
        back_off = if feed.out.tally.frames > frames {
            FIRST_BACK_OFF
        } else {
            (2 * back_off).min(LONGEST_BACK_OFF)
        };
        if let Err(Halt::Stop) = feed.pause(back_off) {
            break;
        }
    }
    if let Err(Halt::Fault(cause)) = driver.stop(&mut feed) {
        tracing::warn!("the stop command did not reach {}: {cause}", feed.address);
    }
    feed.end_line();
    feed.flush();
}

impl Drop for DriverThread {
    fn drop(&mut self) {
        self.control.is_stopping.store(true, SeqCst);
    }
}
