//! A blocking connection or serial port, with the bytes that have come from it.

use std::io::{self, ErrorKind, Read, Write};
use std::net::TcpStream;
use std::time::{Duration, Instant};

use socket2::SockRef;

use super::feed::{Feed, Halt, POLL_TIME};
use crate::link::address::SerialPort;
use crate::link::port::{CONNECT_TIMEOUT, resolve, watch_connection};

const READ_BYTES: usize = 65_536;
/// Short, as a polled radar's replies are told apart by the silence between them.
const SERIAL_READ_TIME: Duration = Duration::from_millis(10);
const WRITE_TIME: Duration = Duration::from_secs(1);
/// After a stop, what is on its way is read for this long at most.
const DRAIN_TIME: Duration = Duration::from_millis(300);

/// A radar sends a trace at once, so one that is still unfinished after this long has stalled.
const TRACE_TIME: Duration = Duration::from_secs(3);

trait Duplex: Read + Write + Send {}
impl<T: Read + Write + Send> Duplex for T {}

pub struct Stream {
    io: Box<dyn Duplex>,
    buffer: Vec<u8>,
    /// Read, and not yet taken by the driver.
    pub pending: Vec<u8>,
    /// Since when a trace has been unfinished, and how many had come before it.
    unfinished: Option<(Instant, u64)>,
}

impl Stream {
    pub fn connect(place: &str, feed: &Feed) -> Result<Self, Halt> {
        let connect = || {
            let stream = TcpStream::connect_timeout(&resolve(place)?, CONNECT_TIMEOUT)?;
            watch_connection(&SockRef::from(&stream))?;
            stream.set_nodelay(true)?;
            stream.set_read_timeout(Some(POLL_TIME))?;
            stream.set_write_timeout(Some(WRITE_TIME))?;
            Ok(Self::new(Box::new(stream)))
        };
        connect().map_err(|error: io::Error| feed.fault(&error))
    }

    pub fn open(port: &SerialPort, feed: &Feed) -> Result<Self, Halt> {
        let opened =
            serialport::new(&port.path, port.baud).dtr_on_open(true).timeout(SERIAL_READ_TIME).open();
        Ok(Self::new(Box::new(opened.map_err(|error| feed.fault(&error.into()))?)))
    }

    fn new(io: Box<dyn Duplex>) -> Self {
        Self { io, buffer: vec![0; READ_BYTES], pending: Vec::new(), unfinished: None }
    }

    pub fn send(&mut self, bytes: &[u8], feed: &Feed) -> Result<(), Halt> {
        self.io.write_all(bytes).map_err(|error| feed.fault(&error))
    }

    /// Waits a moment for more bytes, and says whether any came. Fails if the driver must leave off.
    pub fn read(&mut self, feed: &mut Feed) -> Result<bool, Halt> {
        feed.check()?;
        self.read_once().map_err(|error| feed.fault(&error))
    }

    /// Call it after taking the whole traces. It fails if the rest of one trace stays away or trickles in, which
    /// a cart at rest cannot cause.
    pub fn check_progress(&mut self, is_mid_trace: bool, feed: &Feed) -> Result<(), Halt> {
        let traces = feed.out.tally.frames + feed.out.tally.duplicate;
        self.unfinished.take_if(|(_, before)| !is_mid_trace || *before != traces);
        if is_mid_trace && self.unfinished.get_or_insert((Instant::now(), traces)).0.elapsed() > TRACE_TIME {
            return Err(Halt::Fault(
                "it has stalled in the middle of a trace; check its cable or Wi-Fi, and its battery".into(),
            ));
        }
        Ok(())
    }

    /// Reads until `is_whole` holds for the pending bytes, and says whether that was within `time`.
    pub fn read_until(
        &mut self,
        time: Duration,
        feed: &mut Feed,
        mut is_whole: impl FnMut(&mut Vec<u8>) -> bool,
    ) -> Result<bool, Halt> {
        let began = Instant::now();
        loop {
            // Taken before the read, so that a busy computer does not mistake its own delay for the radar's.
            let is_late = began.elapsed() > time;
            if !is_whole(&mut self.pending) {
                self.read(feed)?;
            }
            let is_whole = is_whole(&mut self.pending);
            if is_whole || is_late {
                return Ok(is_whole);
            }
        }
    }

    /// Reads until no byte has come for `quiet`, or until over `most_bytes` are pending.
    pub fn read_burst(&mut self, quiet: Duration, most_bytes: usize, feed: &mut Feed) -> Result<(), Halt> {
        loop {
            let before = self.pending.len();
            if before > most_bytes || !self.read_until(quiet, feed, |pending| pending.len() > before)? {
                return Ok(());
            }
        }
    }

    /// Reads what was on its way when the radar was stopped.
    pub fn drain(&mut self) {
        let began = Instant::now();
        while began.elapsed() < DRAIN_TIME && self.read_once().unwrap_or(false) {}
    }

    fn read_once(&mut self) -> io::Result<bool> {
        // On a socket with a timeout, Unix reports that as `WouldBlock`: there, `TimedOut` from the system is
        // a dead connection.
        let is_quiet = |error: &io::Error| match error.kind() {
            ErrorKind::WouldBlock | ErrorKind::Interrupted => true,
            ErrorKind::TimedOut => cfg!(windows) || error.raw_os_error().is_none(),
            _ => false,
        };
        match self.io.read(&mut self.buffer) {
            Ok(0) => Err(ErrorKind::UnexpectedEof.into()),
            Ok(length) => {
                self.pending.extend_from_slice(&self.buffer[..length]);
                Ok(true)
            }
            Err(error) if is_quiet(&error) => Ok(false),
            Err(error) => Err(error),
        }
    }
}

/// The start of a reply, as text that is safe in a log.
pub fn quoted(bytes: &[u8]) -> String {
    format!("\"{}\"", bytes[..bytes.len().min(60)].trim_ascii().escape_ascii())
}
