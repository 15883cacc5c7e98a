//! `file://`: a file or folder that another program writes.

use std::fs::{self, File};
use std::io::Write;
use std::path::Path;
use std::thread::sleep;
use std::time::Duration;

use crate::common::{Output, Process, replay, text, wait_for};
use crate::line::{Line, SAMPLES, counter, has_gap};
use crate::raw::little_endian;

fn follow(path: &Path) -> Process {
    Process::daemon(&format!("file://{}", text(path)), &[])
}

/// Appends in pieces that end within traces.
fn grow(path: &Path, bytes: &[u8], pieces: usize) {
    let mut file = File::options().create(true).append(true).open(path).unwrap();
    for piece in bytes.chunks(bytes.len() / pieces + 7) {
        file.write_all(piece).unwrap();
        sleep(Duration::from_millis(60));
    }
}

fn rad(line: &Line) -> String {
    fs::read_to_string(line.file.with_extension("rad")).unwrap()
}

/// With a counter in each trace's first sample, and a mark in the second at two traces.
fn dzt(line: &Line) -> Vec<u8> {
    let mut bytes = vec![0; 1024];
    for (at, word) in [(0, 0xFF), (2, 1024), (4, SAMPLES as u16), (6, 16), (52, 1)] {
        bytes[at..at + 2].copy_from_slice(&u16::to_le_bytes(word));
    }
    bytes[14..18].copy_from_slice(&40_f32.to_le_bytes());
    bytes[26..30].copy_from_slice(&32_f32.to_le_bytes());
    for (number, trace) in (0..).zip(&line.traces) {
        let flag = if number % 200 == 150 { 0xE800 } else { 0x8000 };
        let samples = trace[2..].iter().map(|&sample| sample as u16 ^ 0x8000);
        bytes.extend([number, flag].into_iter().chain(samples).flat_map(u16::to_le_bytes));
    }
    bytes
}

fn dt1(line: &Line) -> Vec<u8> {
    let record = |(number, trace): (usize, &Vec<i16>)| {
        let mut header = [0.0; 32];
        (header[0], header[1], header[2], header[5]) =
            (number as f32 + 1.0, number as f32 * 0.025, SAMPLES as f32, 2.0);
        [header.into_iter().flat_map(f32::to_le_bytes).collect(), little_endian(trace)].concat()
    };
    line.traces.iter().enumerate().flat_map(record).collect()
}

/// All records but the lines', which hold the time of day.
fn findings(output: &Output) -> Vec<&str> {
    output.stdout.lines().filter(|record| !record.starts_with(r#"{"event":"line""#)).collect()
}

#[test]
fn each_format_gives_the_records_of_its_replay_with_half_a_trace_at_the_end() {
    let line = Line::new();
    let bare = fs::read(&line.file).unwrap();
    let wide: Vec<u8> =
        line.traces.iter().flatten().flat_map(|&sample| i32::from(sample).to_le_bytes()).collect();
    let hd = "NUMBER OF PTS/TRC = 256\nTOTAL TIME WINDOW = 32\nSTEP SIZE USED = 0.025\nPOSITION UNITS = m\n";
    for (name, bytes, header) in [
        ("a.DZT", dzt(&line), None),
        ("b.rd7", wide, Some(("b.rad", rad(&line)))),
        ("c.DT1", dt1(&line), Some(("c.HD", hd.into()))),
        ("d.iprb", bare, Some(("d.iprh", rad(&line) + "DATA VERSION: 16\n"))),
    ] {
        let path = line.path(name);
        let daemon = follow(&path);
        daemon.log_after("there is no such file or folder yet");
        header.into_iter().for_each(|(name, text)| fs::write(line.path(name), text).unwrap());
        let bytes = &bytes[..bytes.len() - 100];
        grow(&path, &bytes[..bytes.len() / 10], 3);
        daemon.wait_for_status("/link/state", "up");
        grow(&path, &bytes[bytes.len() / 10..], 10);
        let (live, file) = (daemon.stop(), replay(&path, &[]));
        assert_eq!(findings(&live), findings(&file), "{name}: {}", live.stderr);
        assert!(
            file.confirmed().len() >= 3 && has_gap(&live, "damaged") && fs::read(&path).unwrap() == bytes
        );
        assert_eq!((live.records("line").len(), &live.records("line")[0]["source"]), (1, &name.into()));
        assert_eq!(live.lines("mark").len(), if name == "a.DZT" { 2 } else { 0 });
    }
}

#[test]
fn a_growing_sidecar_gives_the_coordinates_of_the_replay() {
    let line = Line::new();
    let (path, sidecar) = (line.path("north.rd3"), line.path("north.cor"));
    fs::write(path.with_extension("rad"), rad(&line)).unwrap();
    let mut fixes = File::create(&sidecar).unwrap();
    let daemon = follow(&path);
    for (index, some) in line.traces.chunks(20).enumerate() {
        grow(&path, &little_endian(&some.concat()), 1);
        let lat = 52.0 + index as f64 * 0.5 / 111_270.0;
        writeln!(fixes, "{}\t2026-05-01\t10:00:00\t{lat:.9}\tN\t5.1\tE\t5.0\tM\t0.8", 20 * index + 1)
            .unwrap();
    }
    let live = line.finish(daemon);
    assert_eq!(findings(&live), findings(&replay(&path, &[])));
    assert!(live.confirmed()[0]["lat"].is_f64());
}

#[test]
fn a_header_that_is_written_last_is_waited_for_aloud() {
    let line = Line::new();
    let path = line.path("late.rd3");
    let daemon = follow(&path);
    grow(&path, &fs::read(&line.file).unwrap(), 20);
    daemon.log_after("is down: late.rd3 cannot be screened yet (its header late.rad is missing)");
    grow(&path.with_extension("rad"), rad(&line).as_bytes(), 5);
    let live = line.finish(daemon);
    line.assert_same(&live);
    assert_eq!(live.records("line").len(), 1);
}

#[test]
fn a_replaced_file_and_a_changed_header_start_new_lines_and_a_copy_of_itself_does_not() {
    let line = Line::new();
    let (path, spare, bytes) = (line.path("x.rd3"), line.path("spare"), fs::read(&line.file).unwrap());
    let replace = |bytes: &[u8]| fs::write(&spare, bytes).and_then(|()| fs::rename(&spare, &path)).unwrap();
    fs::write(path.with_extension("rad"), rad(&line)).unwrap();
    replace(&bytes[..100 * 512]);
    let daemon = follow(&path);
    daemon.wait_for_status("/counters/traces", 100);
    replace(&bytes[..150 * 512]);
    daemon.wait_for_status("/counters/traces", 150);
    replace(&bytes[150 * 512..300 * 512]);
    daemon.wait_for_status("/counters/traces", 300);
    fs::write(path.with_extension("rad"), rad(&line).replace(":0.025", ":0.05")).unwrap();
    daemon.log_after("the header of x.rd3 has changed");
    daemon.wait_for_status("/counters/traces", 450);
    let lines = daemon.stop().records("line");
    let spacings: Vec<_> =
        lines.iter().map(|line| line["geometry"]["trace_spacing_m"].as_f64().unwrap()).collect();
    assert_eq!(spacings, [0.025, 0.025, 0.05]);
}

#[test]
fn each_new_file_in_a_folder_is_a_line_and_old_renamed_or_twin_files_are_not() {
    let line = Line::new();
    let (folder, bytes) = (line.path("monday"), dzt(&line));
    fs::create_dir_all(folder.join("more")).unwrap();
    fs::write(folder.join("old.DZT"), &bytes).unwrap();
    let daemon = follow(&folder);
    grow(&folder.join("TEMP.DZT"), &bytes, 10);
    daemon.wait_for_status("/counters/traces", line.traces.len());
    fs::rename(folder.join("TEMP.DZT"), folder.join("1.DZT")).unwrap();
    fs::write(folder.join("notes.txt"), "1 2 3").unwrap();
    fs::write(folder.join("more/2.rad"), rad(&line)).unwrap();
    let wide: Vec<u8> =
        line.traces.iter().flatten().flat_map(|&sample| i32::from(sample).to_le_bytes()).collect();
    grow(&folder.join("more/2.rd7"), &wide, 3);
    fs::copy(&line.file, folder.join("more/2.rd3")).unwrap();
    daemon.wait_for_status("/counters/traces", 2 * line.traces.len());
    fs::write(folder.join("3.DZT"), &bytes).unwrap();
    let live = daemon.stop();
    let files =
        replay(&folder.join("1.DZT"), &[text(&folder.join("more/2.rd7")), text(&folder.join("3.DZT"))]);
    assert_eq!(live.records("line").len(), 3, "{}", live.stderr);
    assert_eq!(live.lines("gap"), files.lines("gap"));
    let places = |output: &Output| {
        output
            .confirmed()
            .iter()
            .map(|alert| (alert["line"].clone(), alert["trace"].clone()))
            .collect::<Vec<_>>()
    };
    assert_eq!(places(&live), places(&files));
}

#[test]
fn the_channel_files_of_a_line_are_one_line_even_if_one_lags() {
    let line = Line::new();
    let (folder, bytes) = (line.path("raptor"), fs::read(&line.file).unwrap());
    fs::create_dir(&folder).unwrap();
    let daemon = follow(&folder);
    let paths = [(1, 0.0), (2, 0.1)].map(|(channel, ahead_m)| {
        let path = folder.join(format!("site_001_A0{channel}.iprb"));
        let keys = format!("DATA VERSION: 16\nCH_X_OFFSET: 0.0{channel}\nCH_Y_OFFSET: {ahead_m}\n");
        fs::write(path.with_extension("iprh"), rad(&line) + &keys).unwrap();
        path
    });
    for piece in bytes.chunks(bytes.len() / 12 + 7) {
        paths.iter().rev().for_each(|path| grow(path, piece, 1));
    }
    wait_for("most traces", || (counter(&daemon, "traces") > 600).then_some(()));
    let (live, files) = (daemon.stop(), replay(&folder, &[]));
    assert_eq!(findings(&live), findings(&files), "{}", live.stderr);
    assert!(live.records("line").len() == 1 && files.confirmed().len() >= 3);
}

#[test]
fn a_long_file_waits_for_the_detector_and_nothing_is_skipped() {
    let line = Line::new();
    let path = line.path("long.rd7");
    fs::write(path.with_extension("rad"), rad(&line).replace("SAMPLES:256", "SAMPLES:8192")).unwrap();
    // Twice what the detector's queue holds.
    fs::write(&path, crate::line::noise(1, 4 * 8192).repeat(640)).unwrap();
    let daemon = follow(&path);
    wait_for("the last trace", || (counter(&daemon, "traces") == 640).then_some(()));
    assert_eq!(counter(&daemon, "skipped"), 0);
}
