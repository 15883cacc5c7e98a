//! Drives the real binary. Each test crate takes it with `#[path = "../common/mod.rs"] mod common;`.

#![allow(dead_code, reason = "each test crate uses a part")]

use std::collections::BTreeMap;
use std::ffi::OsStr;
use std::io::{BufRead, BufReader, Read, Write};
use std::net::TcpStream;
use std::path::{Path, PathBuf};
use std::process::{Child, Command, Stdio};
use std::sync::{Arc, Mutex};
use std::thread::{self, JoinHandle};
use std::time::{Duration, Instant};

use serde_json::Value;

/// Only a failing test waits this long.
pub const PATIENCE: Duration = Duration::from_secs(60);

pub fn downtrack() -> Command {
    let mut command = Command::new(env!("CARGO_BIN_EXE_downtrack"));
    command
        .env("XDG_DATA_HOME", env!("CARGO_TARGET_TMPDIR"))
        .env("XDG_CACHE_HOME", env!("CARGO_TARGET_TMPDIR"))
        .env_remove("DISPLAY")
        .env_remove("WAYLAND_DISPLAY");
    command
}

pub fn text(path: &Path) -> &str {
    path.to_str().expect("test paths are UTF-8")
}

/// Polls until `ready` gives a value.
#[track_caller]
pub fn wait_for<T>(what: &str, ready: impl FnMut() -> Option<T>) -> T {
    poll(ready).unwrap_or_else(|| panic!("gave up waiting for {what}"))
}

fn poll<T>(mut ready: impl FnMut() -> Option<T>) -> Option<T> {
    let began = Instant::now();
    loop {
        let value = ready();
        if value.is_some() || began.elapsed() > PATIENCE {
            return value;
        }
        thread::sleep(Duration::from_millis(10));
    }
}

/// What a command printed.
#[derive(Clone, Debug)]
pub struct Output {
    /// `None` if a signal killed it, or it still runs.
    pub code: Option<i32>,
    pub stdout: String,
    pub stderr: String,
}

impl Output {
    #[track_caller]
    pub fn ok(self) -> Self {
        assert_eq!(self.code, Some(0), "{}", self.stderr);
        self
    }

    /// Asserts the exit code, and that stderr holds `words`.
    #[track_caller]
    pub fn fails(&self, code: i32, words: &str) {
        assert_eq!(self.code, Some(code), "{}", self.stderr);
        assert!(self.stderr.contains(words), "no `{words}` in: {}", self.stderr);
    }

    /// The `--json` records whose `event` is `kind`.
    pub fn records(&self, kind: &str) -> Vec<Value> {
        self.lines(kind).into_iter().map(|line| serde_json::from_str(line).expect("a JSON record")).collect()
    }

    /// The same, as printed.
    pub fn lines(&self, kind: &str) -> Vec<&str> {
        let start = format!(r#"{{"event":"{kind}""#);
        self.stdout.lines().filter(|line| line.starts_with(&start)).collect()
    }

    /// The last record of each alert that ended confirmed, by id.
    pub fn confirmed(&self) -> Vec<Value> {
        let last: BTreeMap<_, _> =
            self.records("alert").into_iter().map(|alert| (alert["id"].as_u64(), alert)).collect();
        last.into_values().filter(|alert| alert["state"] == "confirmed").collect()
    }
}

/// Runs the binary to its end.
pub fn run(args: impl IntoIterator<Item = impl AsRef<OsStr>>) -> Output {
    Process::start(args).wait()
}

/// `replay FILE --json`, with more flags. It must succeed.
#[track_caller]
pub fn replay(file: &Path, flags: &[&str]) -> Output {
    run(["replay", text(file), "--json"].iter().chain(flags)).ok()
}

/// Simulates a scene, given as TOML text, into the file `out`.
#[track_caller]
pub fn simulate(scene: &str, out: &Path) -> PathBuf {
    let scene_file = out.with_extension("scene.toml");
    std::fs::write(&scene_file, scene).unwrap();
    run(["simulate", text(&scene_file), "--out", text(out)]).ok();
    out.to_owned()
}

/// The binary, running. Dropped, it is killed.
pub struct Process {
    child: Child,
    stdout: Arc<Mutex<String>>,
    stderr: Arc<Mutex<String>>,
    readers: Vec<JoinHandle<()>>,
}

impl Process {
    pub fn start(args: impl IntoIterator<Item = impl AsRef<OsStr>>) -> Self {
        Self::spawn(downtrack().args(args))
    }

    pub fn spawn(command: &mut Command) -> Self {
        let mut child =
            command.stdin(Stdio::null()).stdout(Stdio::piped()).stderr(Stdio::piped()).spawn().unwrap();
        let (stdout, stderr) = (Arc::default(), Arc::default());
        let readers = vec![
            collect(child.stdout.take().unwrap(), &stdout),
            collect(child.stderr.take().unwrap(), &stderr),
        ];
        Self { child, stdout, stderr, readers }
    }

    /// `run --json` with the display on a free port, and more flags. It records only if they say so.
    pub fn daemon(source: &str, flags: &[&str]) -> Self {
        let record: &[&str] = if flags.contains(&"--record") { &[] } else { &["--record", "off"] };
        let args = ["run", "--json", "--source", source, "--listen", "127.0.0.1:0"];
        let daemon = Self::start(args.iter().chain(record).chain(flags));
        let is_open = |log: String| {
            ["listening on ", "connecting to ", "following "].iter().any(|words| log.contains(words))
        };
        poll(|| is_open(daemon.output().stderr).then_some(()))
            .unwrap_or_else(|| panic!("it did not start: {}", daemon.output().stderr));
        daemon
    }

    pub fn id(&self) -> u32 {
        self.child.id()
    }

    /// What it has printed so far.
    pub fn output(&self) -> Output {
        let (stdout, stderr) = (self.stdout.lock().unwrap().clone(), self.stderr.lock().unwrap().clone());
        Output { code: None, stdout, stderr }
    }

    /// Waits for a log line that holds `words`, and returns the rest of it.
    #[track_caller]
    pub fn log_after(&self, words: &str) -> String {
        let rest = poll(|| Some(self.output().stderr.split_once(words)?.1.lines().next()?.to_owned()));
        rest.unwrap_or_else(|| panic!("no `{words}` in the log: {}", self.output().stderr))
    }

    /// The daemon's link, with the port that it was given.
    pub fn source_url(&self) -> String {
        self.log_after("listening on ")
    }

    pub fn status(&self) -> Value {
        serde_json::from_str(&self.http("GET", "/api/status", "")).expect("the status is JSON")
    }

    /// Waits until the status at a JSON pointer, such as `/counters/traces`, is `value`.
    #[track_caller]
    pub fn wait_for_status(&self, pointer: &str, value: impl Into<Value>) -> Value {
        let value = value.into();
        poll(|| Some(self.status()).filter(|status| status.pointer(pointer) == Some(&value)))
            .unwrap_or_else(|| panic!("{pointer} is not {value} in {}", self.status()))
    }

    /// The body of the display's answer.
    pub fn http(&self, method: &str, path: &str, json: &str) -> String {
        let url = self.log_after("display at http://");
        let host = url.split('/').next().unwrap();
        let mut stream = TcpStream::connect(host).unwrap();
        let headers =
            format!("Host: {host}\r\nContent-Type: application/json\r\nContent-Length: {}", json.len());
        stream.write_all(format!("{method} {path} HTTP/1.0\r\n{headers}\r\n\r\n{json}").as_bytes()).unwrap();
        let answer = std::io::read_to_string(stream).unwrap();
        answer.split_once("\r\n\r\n").expect("an HTTP answer").1.to_owned()
    }

    #[cfg(unix)]
    pub fn signal(&self, signal: nix::sys::signal::Signal) {
        nix::sys::signal::kill(nix::unistd::Pid::from_raw(self.id() as i32), signal).unwrap();
    }

    /// Sends SIGINT, and expects exit code 0.
    #[cfg(unix)]
    #[track_caller]
    pub fn stop(self) -> Output {
        self.signal(nix::sys::signal::SIGINT);
        self.wait().ok()
    }

    #[track_caller]
    pub fn wait(mut self) -> Output {
        let status = wait_for("the command to end", || self.child.try_wait().unwrap());
        self.readers.drain(..).for_each(|reader| reader.join().unwrap());
        Output { code: status.code(), ..self.output() }
    }
}

impl Drop for Process {
    fn drop(&mut self) {
        let _ = self.child.kill();
        let _ = self.child.wait();
    }
}

fn collect(pipe: impl Read + Send + 'static, text: &Arc<Mutex<String>>) -> JoinHandle<()> {
    let text = Arc::clone(text);
    thread::spawn(move || {
        for line in BufReader::new(pipe).lines().map_while(Result::ok) {
            text.lock().unwrap().extend([line.as_str(), "\n"]);
        }
    })
}
