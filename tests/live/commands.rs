//! The demo, wrong calls, and life as a service.

use std::net::UdpSocket;
use std::os::unix::net::UnixDatagram;
use std::process::Stdio;

use crate::common::{self, PATIENCE, Process, text};
use crate::line::{Line, UDP, server};

#[test]
fn the_demo_needs_no_file_and_leaves_none() {
    let dir = tempfile::tempdir().unwrap();
    let mut command = common::downtrack();
    command.args(["demo", "--json", "--lines", "1", "--speed", "40", "--listen", "127.0.0.1:0"]);
    let output = Process::spawn(command.current_dir(dir.path()).env("XDG_DATA_HOME", dir.path())).wait().ok();
    assert!(
        output.confirmed().len() >= 7 && output.stderr.contains("display at http://"),
        "{}",
        output.stdout
    );
    assert!(output.lines("gap").is_empty(), "{}", output.stdout);
    assert_eq!(dir.path().read_dir().unwrap().count(), 0);
}

#[test]
fn the_demo_s_site_has_a_pipe_that_the_search_across_lines_finds() {
    let flags = ["--scene", "site", "--json", "--lines", "17", "--speed", "60", "--listen", "off"];
    let routes = common::run([&["demo"], &flags[..]].concat()).ok().records("route");
    let searched = |route: &serde_json::Value| {
        route["points"].as_array().unwrap().iter().filter(|point| point["origin"] == "site").count()
    };
    assert!(routes.iter().map(searched).max() >= Some(5), "{routes:?}");
}

#[test]
fn a_wrong_call_exits_2_and_a_failure_1() {
    let dir = tempfile::tempdir().unwrap();
    let file = dir.path().join("file");
    std::fs::write(&file, "").unwrap();
    let socket = UdpSocket::bind("127.0.0.1:0").unwrap();
    let (taken, (_listener, url)) = (format!("udp://{}", socket.local_addr().unwrap()), server());
    for (args, code, words) in [
        (vec!["run"], 2, "--source"),
        (vec!["run", "--source", "/dev/ttyUSB0"], 2, "serial:///dev/ttyUSB0"),
        (vec!["run", "--source", UDP, "--listen", "here"], 2, "127.0.0.1:8470"),
        (vec!["run", "--source", &taken, "--gnss", &taken], 2, "a port of its own"),
        (vec!["send", "line.rd3", "--to", &taken, "--rate", "0"], 2, "above 0"),
        (vec!["send", "no-such.rd3", "--to", &taken], 1, "no-such.rd3"),
        (vec!["run", "--source", &taken], 1, "another program has that port"),
        (vec!["run", "--source", UDP, "--listen", &url["tcp://".len()..]], 1, "--listen off"),
        (vec!["run", "--source", UDP, "--listen", "off", "--record", text(&file)], 1, "--record off"),
    ] {
        common::run(args).fails(code, words);
    }
}

#[test]
fn a_closed_pipe_ends_the_daemon_well() {
    let line = Line::new();
    let sender = line.start_sending("tcp://127.0.0.1:0", 100);
    let flags =
        ["--listen", "off", "--record", "off", "--source", &sender.log_after("waiting for a daemon on ")];
    let (reader, writer) = std::io::pipe().unwrap();
    drop(reader);
    let mut daemon =
        common::downtrack().arg("run").args(flags).stdout(writer).stderr(Stdio::null()).spawn().unwrap();
    assert!(common::wait_for("the daemon to end", || daemon.try_wait().unwrap()).success());
}

#[test]
fn a_looping_send_ends_well_on_a_signal() {
    let (line, daemon) = (Line::new(), Process::daemon(UDP, &[]));
    let sender =
        Process::start(["send", text(&line.file), "--to", &daemon.source_url(), "--rate", "2000", "--loop"]);
    common::wait_for("a third line", || daemon.output().records("line").get(2).cloned());
    sender.stop();
    daemon.wait_for_status("/link/heartbeat", "none");
    assert_eq!(daemon.status()["counters"]["lost"], 0);
}

#[test]
fn systemd_is_told_that_it_is_ready_alive_and_stopping() {
    let dir = tempfile::tempdir().unwrap();
    let path = dir.path().join("notify");
    let socket = UnixDatagram::bind(&path).unwrap();
    socket.set_read_timeout(Some(PATIENCE)).unwrap();
    let mut command = common::downtrack();
    command.args(["run", "--source", UDP, "--listen", "off", "--record", "off"]).env("NOTIFY_SOCKET", &path);
    let daemon = Process::spawn(&mut command);
    let mut notices = std::iter::repeat_with(|| {
        let mut buffer = [0; 64];
        let length = socket.recv(&mut buffer).unwrap();
        String::from_utf8_lossy(&buffer[..length]).trim().to_owned()
    });
    assert_eq!(notices.by_ref().take(3).collect::<Vec<_>>(), ["READY=1", "WATCHDOG=1", "WATCHDOG=1"]);
    daemon.signal(nix::sys::signal::SIGTERM);
    assert!(notices.any(|notice| notice == "STOPPING=1"));
    daemon.wait().ok();
}

#[test]
fn the_unit_passes_systemd_analyze() {
    let dir = tempfile::tempdir().unwrap();
    let unit = include_str!("../../systemd/downtrack.service")
        .replace("/usr/bin/downtrack", env!("CARGO_BIN_EXE_downtrack"));
    let path = dir.path().join("downtrack.service");
    std::fs::write(&path, unit).unwrap();
    let mut verify = std::process::Command::new("systemd-analyze");
    let output = Process::spawn(verify.args(["verify", "--man=no", text(&path)])).wait().ok();
    assert!(!output.stderr.contains("downtrack"), "{}", output.stderr);
}

#[test]
fn manuals_writes_what_the_package_installs() {
    let dir = tempfile::tempdir().unwrap();
    common::run(["manuals", text(dir.path())]).ok();
    for name in [
        "man/downtrack-run.1",
        "completions/downtrack.bash",
        "completions/_downtrack",
        "completions/downtrack.fish",
    ] {
        assert!(std::fs::read_to_string(dir.path().join(name)).unwrap().contains("gnss"), "{name}");
    }
}
