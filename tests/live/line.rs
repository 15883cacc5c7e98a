//! A simulated line to send, and the links to send it over.

use std::fs::File;
use std::io::{Read, Write};
use std::net::{TcpListener, UdpSocket};
use std::os::fd::OwnedFd;
use std::path::{Path, PathBuf};
use std::thread::{self, JoinHandle};

use nix::fcntl::OFlag;
use nix::pty::{grantpt, posix_openpt, ptsname_r, unlockpt};
use nix::sys::termios::{SetArg, cfmakeraw, tcgetattr, tcsetattr};
use rand::{Rng, SeedableRng};
use serde_json::Value;
use tempfile::TempDir;

use crate::common::{self, Output, PATIENCE, Process, text};

pub const UDP: &str = "udp://127.0.0.1:0";
pub const SAMPLES: usize = 256;
pub const SPACING_M: f64 = 0.025;

const SCENE: &str = r#"
length_m = 12
targets = [
  { kind = "metal", position_m = 2.5, depth_m = 0.7, radius_m = 0.04 },
  { kind = "metal", position_m = 6, depth_m = 0.9, radius_m = 0.05 },
  { kind = "metal", position_m = 9.5, depth_m = 0.6, radius_m = 0.03 },
]
[radar]
samples = 256
window_ns = 32
trace_spacing_m = 0.025
separation_m = 0.15
"#;

/// Twelve metres over three pipes, as an RD3 file.
pub struct Line {
    pub dir: TempDir,
    pub file: PathBuf,
    pub traces: Vec<Vec<i16>>,
    pub interval_ns: String,
    pub replayed: Output,
}

impl Line {
    pub fn new() -> Self {
        let dir = tempfile::tempdir().unwrap();
        let file = common::simulate(SCENE, &dir.path().join("line.rd3"));
        let bytes = std::fs::read(&file).unwrap();
        let samples: Vec<_> = bytes.as_chunks().0.iter().map(|&word| i16::from_le_bytes(word)).collect();
        let replayed = common::replay(&file, &[]);
        assert!(replayed.confirmed().len() >= 3, "{}", replayed.stdout);
        let interval_ns =
            replayed.records("line")[0]["geometry"]["antennas"][0]["sample_interval_ns"].to_string();
        Self { traces: samples.chunks(SAMPLES).map(Vec::from).collect(), dir, file, interval_ns, replayed }
    }

    pub fn path(&self, name: &str) -> PathBuf {
        self.dir.path().join(name)
    }

    pub fn start_sending(&self, to: &str, rate: u32) -> Process {
        Process::start(["send", text(&self.file), "--to", to, "--rate", &rate.to_string()])
    }

    pub fn send(&self, to: &str) {
        self.start_sending(to, 2000).wait().ok();
    }

    /// Stops a daemon once it has had the whole line.
    #[track_caller]
    pub fn finish(&self, daemon: Process) -> Output {
        daemon.wait_for_status("/counters/traces", self.traces.len());
        daemon.stop()
    }

    /// The flags that a raw stream needs to be this line.
    pub fn geometry_flags(&self) -> [&str; 6] {
        ["--sample-interval", &self.interval_ns, "--antenna-separation", "0.15", "--trace-spacing", "0.025"]
    }

    /// Asserts that the alerts are the file's, byte for byte, and that no ground was missed.
    #[track_caller]
    pub fn assert_same(&self, live: &Output) {
        assert_eq!(live.lines("alert"), self.replayed.lines("alert"), "{}", live.stderr);
        assert_eq!(live.lines("gap"), self.replayed.lines("gap"));
    }

    /// How many of the file's targets are missed, and how many others are confirmed.
    pub fn differences(&self, live: &Output) -> (usize, usize) {
        let position_m = |alert: &Value| alert["position_m"].as_f64().unwrap();
        let unmatched = |these: &[Value], those: &[Value]| {
            these
                .iter()
                .filter(|this| those.iter().all(|that| (position_m(this) - position_m(that)).abs() > 0.2))
                .count()
        };
        let (file, live) = (self.replayed.confirmed(), live.confirmed());
        (unmatched(&file, &live), unmatched(&live, &file))
    }

    /// The datagrams that `send` makes of it.
    pub fn datagrams(&self) -> Vec<Vec<u8>> {
        let socket = UdpSocket::bind("127.0.0.1:0").unwrap();
        socket.set_read_timeout(Some(PATIENCE)).unwrap();
        socket2::SockRef::from(&socket).set_recv_buffer_size(4 << 20).unwrap();
        let sender = self.start_sending(&format!("udp://{}", socket.local_addr().unwrap()), 1000);
        let (mut datagrams, mut buffer) = (Vec::<Vec<u8>>::new(), [0; 65_536]);
        while datagrams.iter().rev().take_while(|frame| frame[3] == 3 && frame[20] == 1).count() < 3 {
            let length = socket.recv(&mut buffer).unwrap();
            datagrams.push(buffer[..length].to_vec());
        }
        sender.wait().ok();
        datagrams
    }
}

/// Sends at about 4,000 a second, which no receive buffer minds.
pub fn send_datagrams(to: &str, datagrams: &[Vec<u8>]) {
    let socket = UdpSocket::bind("127.0.0.1:0").unwrap();
    for some in datagrams.chunks(8) {
        for datagram in some {
            socket.send_to(datagram, to.strip_prefix("udp://").unwrap()).unwrap();
        }
        thread::sleep(std::time::Duration::from_millis(2));
    }
}

pub fn noise(seed: u64, bytes: usize) -> Vec<u8> {
    let mut noise = vec![0; bytes];
    rand_chacha::ChaCha8Rng::seed_from_u64(seed).fill_bytes(&mut noise);
    noise
}

pub fn counter(daemon: &Process, name: &str) -> u64 {
    daemon.status()["counters"][name].as_u64().unwrap()
}

/// How many traces the gaps of one cause cover.
pub fn gap_traces(output: &Output, cause: &str) -> u64 {
    let gaps = output.records("gap").into_iter().filter(|gap| gap["cause"] == cause);
    gaps.map(|gap| gap["to_trace"].as_u64().unwrap() - gap["from_trace"].as_u64().unwrap()).sum()
}

pub fn has_gap(output: &Output, cause: &str) -> bool {
    output.records("gap").iter().any(|gap| gap["cause"] == cause)
}

pub fn recordings(dir: &Path) -> Vec<PathBuf> {
    let mut files: Vec<_> = dir.read_dir().unwrap().map(|entry| entry.unwrap().path()).collect();
    files.sort();
    files
}

/// A mock radar's server, and its URL.
pub fn server() -> (TcpListener, String) {
    let listener = TcpListener::bind("127.0.0.1:0").unwrap();
    let url = format!("tcp://{}", listener.local_addr().unwrap());
    (listener, url)
}

/// A pseudo-terminal. Dropped, it is unplugged.
pub struct Pty {
    pub far_end: File,
    pub path: PathBuf,
}

impl Pty {
    pub fn new() -> Self {
        // Closed on exec: a child that held it open would keep it plugged in.
        let master = posix_openpt(OFlag::O_RDWR | OFlag::O_NOCTTY | OFlag::O_CLOEXEC).unwrap();
        grantpt(&master).and_then(|()| unlockpt(&master)).unwrap();
        let mut modes = tcgetattr(&master).unwrap();
        cfmakeraw(&mut modes);
        tcsetattr(&master, SetArg::TCSANOW, &modes).unwrap();
        Self { path: ptsname_r(&master).unwrap().into(), far_end: OwnedFd::from(master).into() }
    }

    pub fn url(&self) -> String {
        format!("serial://{}?baud=921600", self.path.display())
    }

    /// Copies what is written to this port into another, until the writer closes it.
    pub fn wire_to(&self, other: &Self) -> JoinHandle<()> {
        let (mut from, mut to) = (self.far_end.try_clone().unwrap(), other.far_end.try_clone().unwrap());
        thread::spawn(move || {
            let mut buffer = [0; 4096];
            while let Ok(length @ 1..) = from.read(&mut buffer) {
                to.write_all(&buffer[..length]).unwrap();
            }
        })
    }
}
