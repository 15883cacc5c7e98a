//! Our wire format over serial ports and TCP, which come and go.

use std::io::{Read, Write};
use std::os::unix::fs::symlink;
use std::time::Duration;

use crate::common::{Process, text, wait_for};
use crate::line::{Line, Pty, counter, gap_traces, has_gap, noise, server};

/// The bytes that `send` writes to a stream.
fn stream_bytes(line: &Line) -> Vec<u8> {
    let (listener, url) = server();
    let sender = line.start_sending(&url, 5000);
    let mut bytes = Vec::new();
    listener.accept().unwrap().0.read_to_end(&mut bytes).unwrap();
    sender.wait().ok();
    bytes
}

/// Times that the process's main thread has gone to sleep or been taken off its core.
fn wakeups(daemon: &Process) -> u64 {
    let status = std::fs::read_to_string(format!("/proc/{}/status", daemon.id())).unwrap();
    let counts = status.lines().filter(|line| line.contains("ctxt_switches"));
    counts.map(|line| line.split_whitespace().last().unwrap().parse::<u64>().unwrap()).sum()
}

/// In hundredths of a second.
fn cpu_ticks(daemon: &Process) -> u64 {
    let stat = std::fs::read_to_string(format!("/proc/{}/stat", daemon.id())).unwrap();
    stat.split(' ').skip(13).take(2).map(|ticks| ticks.parse::<u64>().unwrap()).sum()
}

#[test]
fn a_file_sent_over_two_terminals_after_noise_gives_the_records_of_its_replay() {
    let (line, near, mut far) = (Line::new(), Pty::new(), Pty::new());
    let daemon = Process::daemon(&far.url(), &[]);
    far.far_end.write_all(&noise(1, 5000)).unwrap();
    let cable = near.wire_to(&far);
    line.send(&near.url());
    cable.join().unwrap();
    line.assert_same(&line.finish(daemon));
}

#[test]
fn noise_within_a_frame_costs_that_trace_alone() {
    let (line, mut pty) = (Line::new(), Pty::new());
    let daemon = Process::daemon(&pty.url(), &[]);
    let mut bytes = stream_bytes(&line);
    let middle = (bytes.len() / 3..).find(|&at| !bytes[at - 100..at + 100].contains(&0)).unwrap();
    bytes.splice(middle..middle, noise(2, 3000));
    pty.far_end.write_all(&bytes).unwrap();
    daemon.wait_for_status("/counters/traces", line.traces.len() - 1);
    let live = daemon.stop();
    assert_eq!(gap_traces(&live, "lost_frames"), 1);
    assert_eq!(line.differences(&live), (0, 0));
}

#[test]
fn a_port_that_is_absent_then_unplugged_comes_back_under_its_symlink() {
    let line = Line::new();
    let (name, bytes) = (line.path("radar"), stream_bytes(&line));
    let daemon = Process::daemon(&format!("serial://{}", text(&name)), &[]);
    daemon.log_after("there is no such port");
    let plug_in = |bytes: &[u8]| {
        let mut pty = Pty::new();
        symlink(&pty.path, &name).unwrap();
        wait_for("the port to open", || (daemon.status()["link"]["state"] != "down").then_some(()));
        pty.far_end.write_all(bytes).unwrap();
        pty
    };
    let pty = plug_in(&bytes[..bytes.len() / 3]);
    wait_for("the first third", || {
        (counter(&daemon, "traces") as usize >= line.traces.len() / 3 - 3).then_some(())
    });
    std::fs::remove_file(&name).unwrap();
    drop(pty);
    daemon.wait_for_status("/link/state", "down");

    let before = (wakeups(&daemon), cpu_ticks(&daemon));
    std::thread::sleep(Duration::from_secs(1));
    assert!(wakeups(&daemon) - before.0 < 200 && cpu_ticks(&daemon) - before.1 < 50, "it spins");

    let _pty = plug_in(&bytes[bytes.len() / 3 + 5000..]);
    wait_for("every trace to be counted", || {
        (counter(&daemon, "traces") + counter(&daemon, "lost") == line.traces.len() as u64).then_some(())
    });
    let (lost, reconnects) = (counter(&daemon, "lost"), counter(&daemon, "reconnects"));
    let live = daemon.stop();
    assert_eq!((live.records("line").len(), reconnects), (1, 1));
    assert!(lost >= 9 && gap_traces(&live, "link_down") == lost, "{}", live.stdout);
    assert_eq!(line.differences(&live), (0, 0));
}

#[test]
fn a_busy_port_is_named_and_taken_when_free() {
    let (line, mut pty) = (Line::new(), Pty::new());
    let holder = Process::daemon(&pty.url(), &[]);
    let daemon = Process::daemon(&pty.url(), &[]);
    daemon.log_after("the port is busy");
    holder.stop();
    daemon.wait_for_status("/link/state", "waiting");
    pty.far_end.write_all(&stream_bytes(&line)).unwrap();
    line.assert_same(&line.finish(daemon));
}

#[test]
fn send_waits_on_tcp_for_the_daemon() {
    let line = Line::new();
    let sender = line.start_sending("tcp://127.0.0.1:0", 5000);
    let daemon = Process::daemon(&sender.log_after("waiting for a daemon on "), &[]);
    sender.wait().ok();
    line.assert_same(&line.finish(daemon));
}

#[test]
fn a_connection_that_is_cut_is_made_again() {
    let (line, (listener, url)) = (Line::new(), server());
    let (bytes, daemon) = (stream_bytes(&line), Process::daemon(&url, &[]));
    listener.accept().unwrap().0.write_all(&bytes[..20_000]).unwrap();
    listener.accept().unwrap().0.write_all(&stream_bytes(&line)).unwrap();
    wait_for("the second line", || {
        (counter(&daemon, "traces") as usize > line.traces.len() + 30).then_some(())
    });
    let live = daemon.stop();
    assert_eq!(live.records("line").len(), 2);
    assert!(has_gap(&live, "link_down"));
    assert_eq!(line.differences(&live), (0, 0));
}
