//! Where a folder's lines are laid: where their files, a grid file or `plan.toml` put them.

use std::collections::BTreeMap;
use std::fs;
use std::path::Path;

use tempfile::{TempDir, tempdir};

use crate::build::{self, Case};
use crate::common::{Output, run, text};

/// Writes a line of 1.95 m under this name, which may have folders.
fn put(case: Case, folder: &Path, name: &str) {
    let path = folder.join(name);
    fs::create_dir_all(path.parent().unwrap()).unwrap();
    fs::write(&path, case.data).unwrap();
    case.header
        .into_iter()
        .for_each(|(extension, text)| fs::write(path.with_extension(extension), text).unwrap());
}

fn dt1(keys: &str) -> Case {
    Case::new("", build::dt1(build::I16)).with("HD", format!("{}{keys}", build::HD))
}

fn export(folder: &Path, flags: &[&str]) -> (Output, TempDir) {
    let office = tempdir().unwrap();
    (run(["export", text(folder), "--out", text(&office.path().join("out.csv"))].iter().chain(flags)), office)
}

/// The log, and the x and y of each line's start and then of its end, in centimetres.
#[track_caller]
fn laid(folder: &Path, flags: &[&str]) -> (String, Vec<[i32; 4]>) {
    let (output, office) = export(folder, flags);
    let (log, mut lines) = (output.ok().stderr, BTreeMap::<u32, Vec<i32>>::new());
    for row in csv::Reader::from_path(office.path().join("out.csv")).unwrap().deserialize() {
        let row: BTreeMap<String, String> = row.unwrap();
        if row["kind"] == "track" {
            let corner = ["x_m", "y_m"].map(|key| (100.0 * row[key].parse::<f64>().unwrap()).round() as i32);
            lines.entry(row["line"].parse().unwrap()).or_default().extend(corner);
        }
    }
    (log, lines.values().map(|all| [all[0], all[1], all[all.len() - 2], all[all.len() - 1]]).collect())
}

fn gssi([x, y, end_x, end_y]: [i32; 4]) -> Case {
    let point =
        |scan, x, y| format!("<WayPt><scan>{scan}</scan><localCoords>{x},{y}, 0.0</localCoords></WayPt>");
    let (start, end) = (point(0, x, y), point(39, end_x, end_y));
    let dzx = format!(
        "<DZX><GlobalProperties><horizontalUnit>cm</horizontalUnit></GlobalProperties>\
         <File><scanRange>0,39</scanRange><Profile>{start}{end}</Profile></File></DZX>"
    );
    Case::new("", build::dzt(16)).with("dzx", dzx)
}

#[test]
fn a_gssi_grid_lies_where_its_way_points_say() {
    let folder = tempdir().unwrap();
    let ends = [[0, 0, 195, 0], [195, 50, 0, 50], [0, 0, 0, 195], [50, 0, 50, 195]];
    for (name, ends) in ["X01", "X02", "Y03", "Y04"].into_iter().zip(ends) {
        put(gssi(ends), folder.path(), &format!("251113_005_{name}_1.dzt"));
    }
    for flags in [&[][..], &["--grid-spacing", "0.5"]] {
        let (log, lines) = laid(folder.path(), flags);
        assert!(lines == ends && !log.contains("directions"), "{lines:?} {log}");
    }
}

#[test]
fn a_zigzag_in_the_plan_turns_lines_that_their_files_put_all_one_way() {
    let folder = tempdir().unwrap();
    for y in [0, 50, 100] {
        put(gssi([0, y, 195, y]), folder.path(), &format!("slab{y}.dzt"));
    }
    fs::write(folder.path().join("plan.toml"), "zigzag = true").unwrap();
    assert_eq!(laid(folder.path(), &[]).1, [[0, 0, 195, 0], [195, 50, 0, 50], [0, 100, 195, 100]]);
}

#[test]
fn way_points_that_are_all_alike_are_no_grid_and_names_of_two_directions_are_warned_of() {
    let folder = tempdir().unwrap();
    for name in ["slab_X01_1.dzt", "slab_X02_1.dzt", "slab_Y03_1.dzt"] {
        put(gssi([0, 0, 1000, 0]), folder.path(), name);
    }
    let (log, lines) = laid(folder.path(), &["--grid-spacing", "0.5"]);
    assert_eq!(lines, [0, 50, 100].map(|y| [0, y, 195, y]));
    assert!(log.contains("slab_Y03_1.dzt suggest lines in two directions"), "{log}");
}

#[test]
fn a_file_is_named_with_its_folder_and_a_name_of_no_file_is_warned_of() {
    let folder = tempdir().unwrap();
    for name in ["a/F1.DT1", "a/F2.DT1", "b/F1.DT1", "b/F2.DT1"] {
        put(dt1(""), folder.path(), name);
    }
    let plan =
        "spacing_m = 0.5\nlines = [{ file = 'b\\F1.DT1', along = 'y' }, { file = 'c/F1.DT1', skip = true }]";
    fs::write(folder.path().join("plan.toml"), plan).unwrap();
    let (log, lines) = laid(folder.path(), &[]);
    assert_eq!(lines, [[0, 0, 195, 0], [0, 50, 195, 50], [0, 0, 0, 195], [50, 0, 50, 195]]);
    assert!(log.contains("\"c/F1.DT1\", which is none of these lines"), "{log}");
}

#[test]
fn the_bands_and_channels_of_a_line_take_one_place() {
    for endings in [["_LF", "_HF"], ["_CH1", "_CH2"]] {
        let folder = tempdir().unwrap();
        for name in ["l1", "l2"].iter().flat_map(|line| endings.map(|ending| format!("{line}{ending}.rd3"))) {
            put(build::rd3(), folder.path(), &name);
        }
        assert_eq!(laid(folder.path(), &["--grid-spacing", "0.5"]).1, [[0, 0, 195, 0], [0, 50, 195, 50]]);
    }
}

#[test]
fn a_stated_start_and_direction_are_used() {
    let folder = tempdir().unwrap();
    let rad = |keys: &str| build::rd3().with("rad", format!("{}{keys}", build::RAD));
    put(dt1("STARTING POSITION = 1\nFINAL POSITION = 2.95\n"), folder.path(), "1.DT1");
    put(dt1("STARTING POSITION = 3\nFINAL POSITION = 1.05\n"), folder.path(), "2.DT1");
    put(rad("START POSITION:4\nSTOP POSITION:2\n"), folder.path(), "3.rd3");
    put(rad("START POSITION:0\nSTOP POSITION:0\n"), folder.path(), "4.rd3");
    let wanted = [[100, 0, 295, 0], [300, 50, 105, 50], [400, 100, 205, 100], [0, 150, 195, 150]];
    assert_eq!(laid(folder.path(), &["--grid-spacing", "0.5"]).1, wanted);
}

#[test]
fn a_grid_file_rescales_each_line_to_its_ends_in_a_project_too() {
    let line = |name: &str, y: f64, end_x: f64| {
        let at = |x, share| format!("<Position X='{x}' Y='{y}' units='m' normalized_file_pos='{share}'/>");
        format!("<DataFile name='{name}'>{}{}</DataFile>", at(0.0, 0), at(end_x, 1))
    };
    let gfp = format!("<SSI_GFP>{}{}</SSI_GFP>", line("a", 0.0, 2.0), line("b", 0.3, 2.5));
    let (loose, zipped, data) = (tempdir().unwrap(), tempdir().unwrap(), build::dt1(build::I16));
    let hd = build::HD.as_bytes();
    let entries =
        [("a.DT1", &data[..]), ("a.HD", hd), ("b.DT1", &data), ("b.HD", hd), ("g.gfp", gfp.as_bytes())];
    entries.iter().for_each(|(name, bytes)| fs::write(loose.path().join(name), bytes).unwrap());
    fs::write(zipped.path().join("site.gpz"), build::zip(&entries)).unwrap();
    for folder in [loose, zipped] {
        let (log, lines) = laid(folder.path(), &[]);
        assert_eq!(lines, [[0, 0, 200, 0], [0, 30, 250, 30]]);
        assert!(log.contains("rescaled to the ends: 2."), "{log}");
    }
}

#[test]
fn a_plan_that_is_lost_too_new_or_tied_wrongly_is_refused_with_its_remedy() {
    let folder = tempdir().unwrap();
    build::rd3().write(folder.path());
    let point = |x_m, easting| format!("{{ x_m = {x_m}, y_m = 0, easting = {easting}, northing = 206100 }}");
    let tie = |points: &[String]| format!("tie = {{ crs = 27700, points = [{}] }}", points.join(", "));
    for (plan, words) in [
        (String::new(), "restore it from a copy"),
        ("\0".repeat(512), "restore it from a copy"),
        ("version = 3\nshafts = 2".into(), "upgrade downtrack"),
        (tie(&[point(0, 451_200)]), "two points, or one and a bearing"),
        (tie(&[point(0, 451_200), point(0, 451_210)]), "one point of the grid"),
        (tie(&[point(0, 451_200), point(10, 451_233)]), "10.00 m apart on the grid, but 33.0"),
    ] {
        fs::write(folder.path().join("plan.toml"), &plan).unwrap();
        export(folder.path(), &[]).0.fails(2, words);
        assert_eq!(fs::read_to_string(folder.path().join("plan.toml")).unwrap(), plan);
    }
}
