//! `zond://`, against mocks of both protocols, written from the published client.

use std::io::{BufRead, BufReader, Read, Write};
use std::net::{TcpListener, TcpStream};

use crate::bench::{Bench, noise_traces, samplings};
use crate::common::{PATIENCE, Process};
use crate::line::{counter, gap_traces, has_gap, server};
use crate::raw::{little_endian, zond_frame};

const MARKER: &[u8] = &[0x00, 0x7F, 0x00, 0x7F];

struct Client(BufReader<TcpStream>);

impl Client {
    fn accept(listener: &TcpListener) -> Self {
        let stream = listener.accept().unwrap().0;
        stream.set_read_timeout(Some(PATIENCE)).unwrap();
        Self(BufReader::new(stream))
    }

    /// Takes this command and no other, then answers.
    #[track_caller]
    fn expect(&mut self, command: &str, reply: &[u8]) {
        let mut line = String::new();
        self.0.read_line(&mut line).unwrap();
        assert_eq!(line, command);
        self.send(reply);
    }

    fn send(&mut self, bytes: &[u8]) {
        bytes.chunks(333).for_each(|piece| self.0.get_mut().write_all(piece).unwrap());
    }

    /// A zGPR radar that was left running, up to its first stop.
    fn zgpr(listener: &TcpListener) -> Self {
        let (mut client, stale) = (Self::accept(listener), zond_frame(&noise_traces(1, 128)[0]));
        client.expect("$whois\r\n", &[&stale[99..], b"$iam zGPR 2.1\r\n", &stale].concat());
        client.expect("$antenna\r\n", b"$antenna Aero 500\r\n");
        client.expect("$stop #1\r\n", &[&stale[..], b"$ok #1\r\n"].concat());
        client
    }

    #[track_caller]
    fn assert_closed(mut self) {
        assert_eq!(self.0.read(&mut [0]).unwrap(), 0);
    }
}

fn radar() -> (TcpListener, String) {
    let (listener, url) = server();
    (listener, url.replace("tcp", "zond"))
}

#[test]
fn zgpr_keeps_its_set_up_and_its_blocks_are_read_whole_or_in_parts() {
    let ((listener, url), traces) = (radar(), noise_traces(30, 128));
    let bench = Bench::new("[link.zond]\nrange_ns = 64");
    let (daemon, mut radar) = (bench.daemon(&url, &[]), Client::zgpr(&listener));
    radar.expect("$start #2 \r\n", b"$ok #2\r\n");
    traces[..10].iter().for_each(|trace| radar.send(&zond_frame(trace)));
    for (first_part, trace) in [0, 1].into_iter().cycle().zip(&traces[10..20]) {
        let frame = zond_frame(trace);
        for (part, bytes) in (first_part..).zip(frame[frame.len() - 512..].chunks(256)) {
            radar.send(&[format!("$trace +256 {part}_2 128_16\r\n").as_bytes(), bytes].concat());
        }
    }
    for trace in &traces[20..] {
        radar.send(&[b"$trace +256 1_1 128_16\r\n".to_vec(), little_endian(trace)].concat());
    }
    daemon.wait_for_status("/counters/traces", 30);
    assert_eq!(samplings(&daemon.stop()), [(128, 0.5)]);
    radar.expect("$stop #3\r\n", b"");
    radar.assert_closed();
    bench.assert_recorded(&traces);
}

#[test]
fn zgpr_is_tuned_again_after_a_refusal_and_damage_and_a_broken_link_are_gaps() {
    let ((listener, url), traces) = (radar(), noise_traces(20, 128));
    let bench = Bench::new("[link.zond]\nrange_ns = 64\ntime = 5\ndelay = 174");
    let daemon = bench.daemon(&url, &[]);
    let mut radar = Client::zgpr(&listener);
    radar.expect("$tune #2 set time 5\r\n", b"$error #2\r\n");
    daemon.log_after("it answers `$tune #2 set time 5` with \"$error #2\"");

    let mut radar = Client::zgpr(&listener);
    radar.expect("$tune #2 set time 5\r\n", b"$ok #2\r\n");
    radar.expect("$tune #3 set delay 174 9300\r\n", b"$ok #3\r\n");
    radar.expect("$start #4 \r\n", b"");
    let mut frames: Vec<_> = traces.iter().map(|trace| zond_frame(trace)).collect();
    frames[7][3] = 0xFF;
    radar.send(&frames.concat());
    daemon.wait_for_status("/counters/traces", 19);
    drop(radar);
    Client::accept(&listener).expect("$whois\r\n", b"");
    let live = daemon.stop();
    assert!(gap_traces(&live, "lost_frames") == 1 && has_gap(&live, "link_down"), "{}", live.stdout);
}

#[test]
fn a_stall_in_mid_trace_takes_the_link_down_in_either_protocol() {
    let trace = &noise_traces(1, 512)[0];
    for protocol in ["zgpr", "older"] {
        let (listener, url) = radar();
        let bench = Bench::new(&format!("[link.zond]\nrange_ns = 50\nprotocol = '{protocol}'"));
        let daemon = bench.daemon(&url, &[]);
        let (mut radar, frame) = if protocol == "zgpr" {
            let mut radar = Client::zgpr(&listener);
            radar.expect("$start #2 \r\n", b"");
            (radar, zond_frame(trace))
        } else {
            let mut radar = Client::accept(&listener);
            radar.expect("W\n", &[MARKER, b"ZOND12E"].concat());
            radar.expect("T 01000010000000001010000000000000\n", &[MARKER, &[0x55]].concat());
            (radar, little_endian(trace))
        };
        radar.send(&[&frame, &frame[..300]].concat());
        daemon.log_after("is down: it has stalled in the middle of a trace");
        assert!(has_gap(&daemon.stop(), "link_down"));
    }
}

#[test]
fn zgpr_is_not_started_until_its_range_is_known() {
    let (listener, url) = radar();
    let (daemon, mut radar) = (Process::daemon(&url, &[]), Client::accept(&listener));
    radar.expect("$whois\r\n", b"$iam zGPR\r\n");
    daemon.log_after("set `link.zond.range_ns`");
    radar.assert_closed();
}

#[test]
fn an_older_radar_is_found_set_up_and_started_again_after_a_break() {
    let ((listener, url), traces) = (radar(), noise_traces(12, 256));
    let bench = Bench::new("[link.zond]\nrange_ns = 100\nsamples = 256\nhigh_pass = 2\ndelay = 5\ntime = 5");
    let daemon = bench.daemon(&url, &[]);
    for sent in [12, 24] {
        let mut ignored = Client::accept(&listener);
        ignored.expect("$whois\r\n", b"");
        ignored.assert_closed();
        let mut radar = Client::accept(&listener);
        radar.expect("W\n", &[MARKER, b"ZOND12E"].concat());
        radar.expect(concat!("T 01", "100", "10", "0000", "01", "000", "1010", "00", "1010000000\n"), MARKER);
        radar.send(&[vec![0x55], little_endian(&traces.concat()), vec![1, 2, 3]].concat());
        daemon.wait_for_status("/counters/traces", sent);
    }
    assert_eq!(counter(&daemon, "reconnects"), 1);
    let live = daemon.stop();
    assert!(samplings(&live) == [(256, 100.0 / 256.0); 2] && has_gap(&live, "link_down"), "{}", live.stdout);
}

#[test]
fn older_radars_lose_their_dummy_byte_and_lites_their_service_words() {
    let traces = noise_traces(12, 512);
    for (model, range_bits, short_bits, range_ns) in
        [("TR500_2\0", "010", "000", 200.0), ("ZOND12E", "000", "010", 25.0)]
    {
        let ((listener, url), bench) =
            (radar(), Bench::new("[link.zond]\nprotocol = 'older'\nrange_ns = 25"));
        let (daemon, mut radar) = (bench.daemon(&url, &[]), Client::accept(&listener));
        radar.expect("W\n", &[MARKER, model.as_bytes()].concat());
        let (reply, service_bytes) = if model.starts_with("TR500") {
            radar.expect("P1\n", b"");
            (Vec::new(), 64)
        } else {
            ([MARKER, &[0x55]].concat(), 0)
        };
        radar.expect(&format!("T 01{range_bits}01000000{short_bits}1010000000000000\n"), &reply);
        traces
            .iter()
            .for_each(|trace| radar.send(&[little_endian(trace), vec![0x7F; service_bytes]].concat()));
        daemon.wait_for_status("/counters/traces", 12);
        assert_eq!(samplings(&daemon.stop()), [(512, range_ns / 512.0)]);
        radar.assert_closed();
        bench.assert_recorded(&traces);
    }
}

#[test]
fn another_device_at_that_address_is_named() {
    let (listener, url) = radar();
    let bench = Bench::new("[link.zond]\nprotocol = 'zgpr'");
    let (daemon, mut router) = (bench.daemon(&url, &[]), Client::accept(&listener));
    router.send(b"router login: ");
    daemon.log_after("its reply is not a Zond's (\"router login:\")");
}
