//! `noggin://`, against a mock written from the published client.

use std::io::{Read, Write};
use std::time::{Duration, Instant};

use crate::bench::{Bench, noise_traces, samplings};
use crate::line::{Pty, counter, gap_traces};

struct Noggin(Pty);

impl Noggin {
    fn url(&self) -> String {
        format!("noggin://{}", self.0.path.display())
    }

    /// Takes this command and no other, then answers.
    #[track_caller]
    fn expect(&mut self, command: &str, reply: &[u8]) {
        let mut bytes = vec![0; command.len()];
        self.0.far_end.read_exact(&mut bytes).unwrap();
        assert_eq!(String::from_utf8_lossy(&bytes), command);
        self.0.far_end.write_all(reply).unwrap();
    }
}

fn reply(trace: &[i16]) -> Vec<u8> {
    b"T01"
        .iter()
        .copied()
        .chain(trace.iter().flat_map(|sample| sample.to_be_bytes()))
        .chain(*b"\r\n>")
        .collect()
}

#[test]
fn it_is_woken_and_polled_and_its_points_are_learnt() {
    let (mut noggin, bench, traces) = (Noggin(Pty::new()), Bench::new(""), noise_traces(12, 201));
    let daemon = bench.daemon(&noggin.url(), &["--sample-interval", "0.1"]);
    noggin.expect(&format!("{}XON\r", "\r".repeat(10)), b"Noggin TPU v2\r\n");
    let on = Instant::now();
    std::thread::sleep(Duration::from_secs(1));
    noggin.expect("", b"self-test passed\r\n");
    for trace in &traces {
        noggin.expect("T\r", &reply(trace));
        assert!(on.elapsed() > Duration::from_secs(10), "it is polled before it is ready");
    }
    daemon.wait_for_status("/counters/traces", 12);
    assert_eq!(samplings(&daemon.stop()), [(201, 0.1)]);
    bench.assert_recorded(&traces);
}

#[test]
fn a_reply_of_the_wrong_length_is_a_gap_and_silence_starts_it_again() {
    let (mut noggin, traces) = (Noggin(Pty::new()), noise_traces(12, 100));
    let bench =
        Bench::new("[link.noggin]\nalready_on = true\npoints = 100\npoint_offset = -20\ntraces_per_s = 10");
    let daemon = bench.daemon(&noggin.url(), &["--sample-interval", "0.1"]);
    noggin.expect(&["100 P\r", "20-\r"].map(|setting| setting.repeat(4)).concat(), b"ok\r\n");
    let mut replies: Vec<_> = traces.iter().map(|trace| reply(trace)).collect();
    replies[4].remove(50);
    replies[8].insert(50, 0);
    replies.iter().for_each(|reply| noggin.expect("T\r", reply));
    daemon.wait_for_status("/counters/traces", 10);
    assert_eq!(counter(&daemon, "damaged"), 2);
    daemon.log_after("it sends no trace; check its battery");
    daemon.log_after("starting the Noggin");
    let live = daemon.stop();
    assert_eq!(gap_traces(&live, "lost_frames"), 2, "{}", live.stdout);
    assert!(live.records("gap").iter().any(|gap| gap["from_trace"] == 12), "{}", live.stdout);
}
