//! What is no readable profile gives no targets, and is named with the cause.

use tempfile::tempdir;

use crate::build::{self, Case};
use crate::common::{downtrack, run, text};
use crate::makers;

#[test]
fn a_sounding_is_not_screened() {
    let folder = tempdir().unwrap();
    let dt1 = |mode| makers::commented_dt1(&[]).with("HD", format!("{}SURVEY MODE = {mode}\n", build::HD));
    let float = |offset, value: f32| (offset, value.to_le_bytes().to_vec());
    let parting = makers::prism2(|trace| {
        vec![float(72, 9.0 - 0.1 * trace as f32), float(80, 10.0 + 0.1 * trace as f32)]
    });
    for (case, cause) in [(dt1("CMP/WARR"), "CMP"), (dt1("warr"), "warr"), (parting, "CMP")] {
        let output = run(["replay", text(&case.write(folder.path()))]);
        output.fails(1, case.name);
        output.fails(1, cause);
        assert_eq!(output.stdout, "");
    }
    run(["replay", text(&dt1("Reflection").write(folder.path()))]).ok();
}

#[test]
fn a_folder_and_its_report_name_what_was_not_read() {
    let (day, office) = (tempdir().unwrap(), tempdir().unwrap());
    let noise = build::bare(build::I32);
    build::rd3().write(day.path());
    for name in ["other.xyz", "photo.jpg", "short.em"] {
        Case::new(name, noise.clone()).write(day.path());
    }
    Case::new("scans.csv", build::matrix(",", |value| value.to_string())).write(day.path());
    Case::new("notes.txt", "rain at 12, 13 and 14\n".repeat(1000)).write(day.path());
    let output = run(["replay", text(day.path())]).ok();
    let named = ["other.xyz", "scans.csv", "photo.jpg", "short.em", "notes.txt"]
        .map(|name| output.stderr.contains(name));
    assert_eq!(named, [true, true, false, true, false]);

    for name in ["line2.sg2", "line3.seg"] {
        Case::new(name, [b"\x55\x3A", &noise[..]].concat()).write(day.path());
    }
    let report = office.path().join("day.html");
    run(["export", text(day.path()), "--out", text(&report)]).fails(1, "2 of 3 files");
    let report = std::fs::read_to_string(report).unwrap();
    for words in [
        "short.rd3",
        "line2.sg2: downtrack does not read SEG-2",
        "line3.seg: downtrack does not",
        "other.xyz",
    ] {
        assert!(report.contains(words), "{words}");
    }
}

#[test]
fn a_sidecar_is_read_or_named_whether_its_line_or_its_folder_is() {
    let folder = tempdir().unwrap();
    let line = build::rd3().write(folder.path());
    Case::new("short.cor", build::cor(build::TRACES)).write(folder.path());
    for name in ["short.mrk", "short_G01.pos", "short.txt", "lost.cor"] {
        Case::new(name, "12 valve").write(folder.path());
    }
    for (named, has_stray) in [(line.as_path(), false), (folder.path(), true)] {
        let log = run(["info", text(named)]).ok().stderr;
        let told =
            ["short.mrk", "short_G01.pos", "short.txt", "lost.cor", "short.cor"].map(|it| log.contains(it));
        assert_eq!(told, [true, true, true, has_stray, false], "{log}");
    }
}

#[test]
fn a_project_that_unpacks_past_the_limit_is_refused_before_anything_is_written() {
    let (folder, temporary) = (tempdir().unwrap(), tempdir().unwrap());
    let zeros = vec![0; 33 << 20];
    let project = build::zip(&[("a.HD", build::HD.as_bytes()), ("a.DT1", &zeros), ("b.DT1", &zeros)]);
    let file = Case::new("site.gpz", project).write(folder.path());
    let mut command = downtrack();
    command.args(["info", text(&file)]).env("TMPDIR", temporary.path());
    crate::common::Process::spawn(&mut command)
        .wait()
        .fails(1, "67 MiB, and the limit for a project of its size is 64 MiB");
    assert_eq!(temporary.path().read_dir().unwrap().count(), 0);
}
