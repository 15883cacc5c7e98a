//! A day's files at once, and how outputs are written.

use std::path::Path;

use tempfile::tempdir;

use crate::build::{self, Case};
use crate::common::{run, text};

fn names(folder: &Path) -> Vec<String> {
    let mut names: Vec<_> =
        folder.read_dir().unwrap().map(|entry| entry.unwrap().file_name().into_string().unwrap()).collect();
    names.sort();
    names
}

#[test]
fn one_bad_file_does_not_stop_a_day_and_the_exit_code_tells() {
    let (day, office) = (tempdir().unwrap(), tempdir().unwrap());
    build::pipes(&day.path().join("line10.rd3"));
    build::pipes(&day.path().join("line2.rd3"));
    Case::new("line3.DZT", "not radar").write(day.path());
    Case::new("notes.txt", "rain at noon").write(day.path());

    let replayed = run(["replay", "--json", text(day.path())]);
    replayed.fails(1, "line3.DZT");
    replayed.fails(1, "read 2 of 3 files");
    let lines = replayed.records("line");
    assert_eq!(lines.iter().map(|line| &line["source"]).collect::<Vec<_>>(), ["line2.rd3", "line10.rd3"]);

    for name in ["day.csv", "day.html", "day.png", "day.npy"] {
        run(["export", text(day.path()), "--out", text(&office.path().join(name))]).fails(1, "1 of 3 files");
    }
    assert_eq!(
        names(office.path()),
        ["day-1.npy", "day-1.png", "day-3.npy", "day-3.png", "day.csv", "day.html"]
    );
    let read = |name| std::fs::read_to_string(office.path().join(name)).unwrap();
    assert!(read("day.html").contains("line3.DZT"));
    let table = read("day.csv");
    let exported: Vec<_> = table.lines().filter_map(|row| row.strip_prefix("target,")).collect();
    assert_eq!(exported.len(), 4);
    for (row, alert) in exported.iter().zip(replayed.confirmed()) {
        assert!(row.starts_with(&format!("{},{},", alert["id"], alert["line"])), "{row} is not {alert}");
    }
}

#[test]
fn a_folder_on_all_cores_gives_the_records_and_warnings_of_one_detector_in_turn() {
    let day = tempdir().unwrap();
    for (number, scene) in ["street", "mesh", "sand", "untidy", "slab"].into_iter().enumerate() {
        let line = day.path().join(format!("line{number}.rd3"));
        run(["simulate", scene, "--length", ["9", "2", "4"][number % 3], "--out", text(&line)]).ok();
    }
    Case::new("line2b.DZT", "not radar").write(day.path());
    let header = day.path().join("line3.rad");
    let without_wheel = std::fs::read_to_string(&header).unwrap().replace("DISTANCE", "UNUSED");
    std::fs::write(header, without_wheel).unwrap();

    let at_once = run(["replay", "--json", text(day.path())]);
    let in_turn = run(["replay", "--json", "--speed", "1e9", text(day.path())]);
    assert!(at_once.confirmed().len() > 8 && at_once.stderr.contains("--trace-spacing"));
    assert_eq!((at_once.stdout, at_once.stderr), (in_turn.stdout, in_turn.stderr));
}

#[test]
fn a_header_whose_data_is_gone_is_not_passed_over() {
    let day = tempdir().unwrap();
    build::rd3().write(day.path());
    Case::new("lost.rad", build::RAD).write(day.path());
    run(["replay", text(day.path())]).fails(1, "lost.rad: its data file");
}

#[test]
fn no_output_replaces_an_input() {
    let folder = tempdir().unwrap();
    let case = Case::new("line-1.sgy", build::segy(2, true));
    let (file, other) = (case.write(folder.path()), build::rd3().write(folder.path()));
    let alias = folder.path().join("alias.sgy");
    std::fs::hard_link(&file, &alias).unwrap();
    for out in [file.clone(), folder.path().join("./line-1.sgy"), alias, folder.path().join("line.sgy")] {
        run(["export", text(&other), text(&file), "--out", text(&out)]).fails(1, "one of the inputs");
        assert!(std::fs::read(&file).unwrap() == case.data);
    }
}

#[test]
fn a_failed_export_leaves_the_old_file_and_nothing_else() {
    let (folder, office) = (tempdir().unwrap(), tempdir().unwrap());
    let file = build::rd3().write(folder.path());
    for name in ["old.png", "old.sgy"] {
        let out = Case::new(name, "yesterday").write(office.path());
        run(["export", text(&file), "--out", text(&out), "--channel", "3"]).fails(1, "no channel 3");
        assert_eq!(std::fs::read(out).unwrap(), b"yesterday");
    }
    run(["export", text(&file), "--out", text(&office.path().join("new.pdf"))]).fails(2, ".geojson");
    run(["export", text(&file), "--out", text(&office.path().join("no/new.csv"))]).fails(1, "no folder");
    run(["export", text(&file), "--out", text(&office.path().join("new.csv")), "--line", "2"])
        .fails(1, "no line 2");
    assert_eq!(names(office.path()), ["old.png", "old.sgy"]);
}

#[cfg(unix)]
#[test]
fn an_interrupted_export_leaves_nothing() {
    let (folder, office) = (tempdir().unwrap(), tempdir().unwrap());
    let file = build::rd3().write(folder.path());
    // Sparse, and far too long to finish.
    std::fs::File::options().write(true).open(&file).unwrap().set_len(1 << 33).unwrap();
    let export =
        crate::common::Process::start(["export", text(&file), "--out", text(&office.path().join("out.npy"))]);
    crate::common::wait_for("the export to start", || names(office.path()).pop());
    assert!(export.stop().stderr.contains("was not written"));
    assert!(names(office.path()).is_empty());
}

#[cfg(unix)]
#[test]
fn a_terminal_gets_a_progress_bar() {
    use std::io::Read;

    let folder = tempdir().unwrap();
    let file = build::pipes(&folder.path().join("line.rd3"));
    let terminal = nix::pty::openpty(None, None).unwrap();
    let mut command = crate::common::downtrack();
    command.args(["replay", text(&file)]).env("TERM", "xterm").stdout(std::process::Stdio::null());
    let mut child = command.stderr(terminal.slave).spawn().unwrap();
    let (mut screen, mut shown) = (std::fs::File::from(terminal.master), Vec::new());
    drop(command);
    let mut chunk = [0; 4096];
    // A pseudo-terminal ends with an error, once its other side is closed.
    while let Ok(count @ 1..) = screen.read(&mut chunk) {
        shown.extend_from_slice(&chunk[..count]);
    }
    assert!(child.wait().unwrap().success());
    assert!(String::from_utf8_lossy(&shown).contains(" %"));
}
