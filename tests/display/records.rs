#![cfg(unix)]

use crate::client::{Client, TRACES, idle_daemon, line, send, texts};
use crate::common::{self, text, wait_for};

#[test]
fn the_socket_carries_what_json_prints_and_a_late_client_gets_the_current_line() {
    let (folder, daemon) = (tempfile::tempdir().unwrap(), idle_daemon());
    let (file, client) = (line(folder.path()), Client::of(&daemon));
    let early = client.socket("/api/events", &[]).unwrap();
    send(&file, &daemon);
    send(&file, &daemon);
    wait_for("both pipes", || (daemon.output().confirmed().len() == 2).then_some(()));
    let mut late = client.socket("/api/events", &[]).unwrap();
    let all = client.socket("/api/events?all_lines=true", &[]).unwrap();
    let late_first = late.read().unwrap().into_text().unwrap().to_string();

    let stdout = daemon.stop().stdout;
    let printed: Vec<_> = stdout.lines().collect();
    let second_line = printed.iter().rposition(|record| record.starts_with(r#"{"event":"line""#)).unwrap();
    assert!(second_line > 0);
    assert_eq!(texts(early), printed);
    assert_eq!(texts(all), printed);
    assert_eq!([vec![late_first], texts(late)].concat(), printed[second_line..]);
}

#[test]
fn clients_that_read_nothing_hold_up_no_trace() {
    let (folder, daemon) = (tempfile::tempdir().unwrap(), idle_daemon());
    let (file, client) = (line(folder.path()), Client::of(&daemon));
    let _stalled = ["/api/events", "/api/view"].map(|path| client.socket(path, &[]).unwrap());
    common::run(["send", text(&file), "--to", &daemon.source_url(), "--rate", "1500", "--repeat", "8"]).ok();
    let status = daemon.wait_for_status("/counters/traces", 8 * TRACES);
    assert_eq!(status["counters"]["skipped"], 0);
    assert_eq!(daemon.stop().confirmed().len(), 8);
}

#[test]
fn the_metrics_are_the_status() {
    let (folder, daemon) = (tempfile::tempdir().unwrap(), idle_daemon());
    send(&line(folder.path()), &daemon);
    daemon.wait_for_status("/counters/traces", TRACES);
    let metrics = Client::of(&daemon).get("/metrics", &[]).body;
    let expected = format!("# TYPE downtrack_traces_total counter\ndowntrack_traces_total {TRACES}\n");
    assert!(metrics.contains(&expected), "{metrics}");
    assert!(metrics.contains("\ndowntrack_recording 0\n"), "{metrics}");
    for sample in metrics.lines().filter(|line| !line.starts_with('#')) {
        assert!(sample.split_once(' ').unwrap().1.parse::<f64>().unwrap().is_finite(), "{sample}");
    }
}

#[test]
fn a_socket_goes_on_after_its_cursor_and_each_line_ends_with_a_record() {
    let (folder, daemon) = (tempfile::tempdir().unwrap(), idle_daemon());
    let (file, client) = (line(folder.path()), Client::of(&daemon));
    let mut first = client.socket("/api/events?after=", &[]).unwrap();
    send(&file, &daemon);
    let parse = |text: &str| serde_json::from_str::<serde_json::Value>(text).unwrap();
    let mut records: Vec<_> = (0..2).map(|_| parse(&first.read().unwrap().into_text().unwrap())).collect();
    drop(first);
    send(&file, &daemon);
    wait_for("both ends", || (daemon.output().records("line_end").len() == 2).then_some(()));
    let second =
        client.socket(&format!("/api/events?after={}", records[1]["cursor"].as_str().unwrap()), &[]).unwrap();
    assert_eq!(client.socket("/api/events?after=0badf00d-1", &[]).err(), Some(410));

    let printed: Vec<_> = daemon.stop().stdout.lines().map(parse).collect();
    records.extend(texts(second).iter().map(|text| parse(text)));
    records.iter_mut().for_each(|record| _ = record.as_object_mut().unwrap().remove("cursor").unwrap());
    assert_eq!(records, printed);
    for own in printed.chunk_by(|one, next| one["line"] == next["line"]) {
        assert!(own[0]["event"] == "line" && own[own.len() - 1]["event"] == "line_end", "{own:?}");
    }
}
