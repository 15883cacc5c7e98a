//! `probe` on streams that it has not been told about.

use std::io::Write;

use crate::common::{self, Output, Process};
use crate::line::{Line, Pty, UDP, noise, send_datagrams, server};
use crate::raw::{self, little_endian, nic_frame, zond_frame};

fn probe_tcp(bytes: &[u8]) -> Output {
    let (listener, url) = server();
    let probe = Process::start(["probe", &url, "--seconds", "30"]);
    listener.accept().unwrap().0.write_all(bytes).unwrap();
    probe.wait().ok()
}

fn frames(line: &Line, frame: impl Fn(u32, &[i16]) -> Vec<u8>) -> Vec<Vec<u8>> {
    (1..).zip(&line.traces).map(|(number, trace)| frame(number, trace)).collect()
}

#[track_caller]
fn assert_keys(output: &Output, keys: &[&str]) {
    for key in keys {
        assert!(output.stdout.lines().any(|line| line == *key), "no `{key}` in:\n{}", output.stdout);
    }
}

#[test]
fn what_it_prints_is_a_config_that_finds_the_targets() {
    let line = Line::new();
    let as_text =
        |number: u32, trace: &[i16]| format!("{number}, {trace:?}\n").replace(['[', ']'], "").into_bytes();
    let synced = |number: u32, trace: &[i16]| {
        [
            &[0xAA, 0x55][..],
            &(number as u16).to_le_bytes(),
            &(25 * number).to_le_bytes(),
            &little_endian(trace),
        ]
        .concat()
    };
    for stream in [
        frames(&line, synced),
        frames(&line, |number, trace| nic_frame(number, trace, 20)),
        frames(&line, |_, trace| zond_frame(trace)),
        frames(&line, |_, trace| little_endian(trace)),
        frames(&line, as_text),
    ] {
        let config = probe_tcp(&stream.concat()).stdout;
        let (listener, url) = server();
        let daemon = raw::daemon(&line, &url, &config);
        let mut radar = listener.accept().unwrap().0;
        radar.write_all(&stream.concat()).unwrap();
        let live = line.finish(daemon);
        assert_eq!(live.lines("alert"), line.replayed.lines("alert"), "{config}");
    }
}

#[test]
fn it_tells_each_sample_type_and_byte_order() {
    let line = Line::new();
    type Encode = fn(i16) -> Vec<u8>;
    let types: [(&str, Encode); 7] = [
        ("i16", |sample| sample.to_le_bytes().into()),
        ("u16", |sample| (sample as u16 ^ 0x8000).to_le_bytes().into()),
        ("i24", |sample| (i32::from(sample) * 37).to_le_bytes()[..3].into()),
        ("i32", |sample| i32::from(sample).to_le_bytes().into()),
        ("i32", |sample| (i32::from(sample) * 5003).to_le_bytes().into()),
        ("f32", |sample| (f32::from(sample) * 0.0013).to_le_bytes().into()),
        ("u8", |sample| vec![((sample >> 8) + 128) as u8]),
    ];
    for ((name, bytes), order) in types.into_iter().flat_map(|kind| [(kind, "little"), (kind, "big")]) {
        let ordered = |mut bytes: Vec<u8>| {
            if order == "big" {
                bytes.reverse();
            }
            bytes
        };
        let stream = frames(&line, |number, trace| {
            let header = [b"GPR1".into(), ordered(number.to_le_bytes().into()), vec![0; 4]].concat();
            header.into_iter().chain(trace.iter().flat_map(|&sample| ordered(bytes(sample)))).collect()
        });
        let output = probe_tcp(&stream[..100].concat());
        let sample_type = format!("sample_type = \"{name}\"");
        assert_keys(
            &output,
            &["sync = [0x47, 0x50, 0x52, 0x31]", "header = 12", "samples = 256", &sample_type],
        );
        assert_keys(&output, &["counter = { at = 4, type = \"u32\" }", &format!("byte_order = \"{order}\"")]);
    }
}

#[test]
fn it_finds_the_frame_in_a_serial_stream_joined_in_the_middle() {
    let (line, mut pty) = (Line::new(), Pty::new());
    let probe = Process::start(["probe", &pty.url(), "--seconds", "1"]);
    probe.source_url();
    let stream = frames(&line, |number, trace| {
        let body = little_endian(trace);
        [&[0xEB, 0x90][..], &(number as u16).to_le_bytes(), &body, &crc32fast::hash(&body).to_le_bytes()[..2]]
            .concat()
    });
    pty.far_end.write_all(&stream[..40].concat()[333..]).unwrap();
    let keys = [
        "sync = [0xEB, 0x90]",
        "header = 4",
        "samples = 256",
        "trailer = 2",
        "counter = { at = 2, type = \"u16\" }",
    ];
    assert_keys(&probe.wait().ok(), &keys);
}

#[test]
fn it_reads_datagrams_raw_and_our_own() {
    let line = Line::new();
    let raw = frames(&line, |number, trace| [number.to_le_bytes().into(), little_endian(trace)].concat());
    for (datagrams, words) in [(raw, "header = 4\nsamples = 256"), (line.datagrams(), "Samples: 256")] {
        let probe = Process::start(["probe", UDP, "--seconds", "1"]);
        send_datagrams(&probe.source_url(), &datagrams[..60]);
        let output = probe.wait().ok();
        assert!(output.stdout.contains(words), "{}", output.stdout);
    }
}

#[test]
fn it_knows_a_gnss_receiver_and_does_not_guess_at_noise() {
    let sentence = "$GPGGA,123519,4807.038,N,01131.000,E,1,08,0.9,545.4,M,46.9,M,,*47\r\n";
    assert!(probe_tcp(sentence.repeat(3).as_bytes()).stdout.contains("gnss = "));
    let output = probe_tcp(&noise(3, 100_000));
    assert!(output.stdout.contains("No traces were recognised"), "{}", output.stdout);
    common::run(["probe", "serial:///dev/no-such-radar"]).fails(1, "no such port");
}
