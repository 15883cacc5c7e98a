//! Untidy position sidecars still put each trace where it was taken. A mark shows the place.

use std::path::Path;

use tempfile::tempdir;

use crate::build::{self, Case, SPACING_M, TRACES};
use crate::common::{replay, text};
use crate::{info, makers};

const MARKED: usize = 22;
/// At 48.5° north, 9.25° east, where the track starts.
const M_PER_DEGREE: [f64; 2] = [73_896.0, 111_200.0];

/// For a cart that goes north-east, 3 east to 4 north, and is this far along at this time from 23:59:59.
fn sentence(kind: &str, along_m: f64, time_s: f64) -> String {
    let time = if time_s < 1.0 { 235_959.0 + time_s } else { time_s - 1.0 };
    let lon = 915.0 + 60.0 * 0.6 * along_m / M_PER_DEGREE[0];
    let place = format!("{:.8},N,{lon:014.8},E", 4830.0 + 60.0 * 0.8 * along_m / M_PER_DEGREE[1]);
    let body = match kind {
        "RMC" => format!("GPRMC,{time:09.2},A,{place},1.9,0.0,140524,,,R"),
        _ => format!("GPGGA,{time:09.2},{place},4,14,0.7,410.0,M,48.0,M,,"),
    };
    format!("${body}*{:02X}", body.bytes().fold(0, |sum, byte| sum ^ byte))
}

/// At 1 m/s.
fn at_trace(kind: &str, trace: usize) -> String {
    sentence(kind, trace as f64 * SPACING_M, trace as f64 * SPACING_M)
}

fn marked_dt1(folder: &Path, gp2: &str) -> std::path::PathBuf {
    let file = makers::commented_dt1(&[(MARKED, b"F1")]).write(folder);
    std::fs::write(file.with_extension("GP2"), gp2).unwrap();
    file
}

fn gp2(remarks: &str, rows: impl IntoIterator<Item = (usize, String)>) -> String {
    let rows = rows.into_iter().map(|(trace, sentence)| format!("{},0,0,0,\"{sentence}\"\n", trace + 1));
    format!(";GPS@@@\n{remarks}\ntraces,odo_tick,pos(m),time_elapsed(s),GPS\n{}", String::from_iter(rows))
}

/// The mark lies this far ahead of its trace's place on the track, and to the left.
#[track_caller]
fn assert_marked(file: &Path, flags: &[&str], [ahead_m, left_m]: [f64; 2]) {
    let mark = &replay(file, flags).records("mark")[0];
    let east_m = (mark["lon"].as_f64().unwrap() - 9.25) * M_PER_DEGREE[0];
    let north_m = (mark["lat"].as_f64().unwrap() - 48.5) * M_PER_DEGREE[1];
    let found = [0.6 * east_m + 0.8 * north_m - MARKED as f64 * SPACING_M, 0.6 * north_m - 0.8 * east_m];
    assert!((found[0] - ahead_m).hypot(found[1] - left_m) < 0.01, "{found:?}");
}

#[test]
fn fixes_out_of_order_repeated_or_only_rmc() {
    let folder = tempdir().unwrap();
    let every_fifth = || (0..TRACES).step_by(5);
    let sidecars = [
        gp2("", every_fifth().rev().map(|trace| (trace, at_trace("GGA", trace)))),
        gp2("", (0..TRACES).map(|trace| (trace, at_trace("GGA", trace - trace % 8)))),
        gp2("", (0..TRACES).rev().map(|trace| (trace, at_trace("GGA", trace - trace % 8)))),
        gp2("", every_fifth().map(|trace| (trace, at_trace("RMC", trace)))),
    ];
    for sidecar in sidecars {
        assert_marked(&marked_dt1(folder.path(), &sidecar), &[], [0.0, 0.0]);
    }
    let both =
        gp2("", every_fifth().flat_map(|trace| ["RMC", "GGA"].map(|kind| (trace, at_trace(kind, trace)))));
    assert_eq!(info(&marked_dt1(folder.path(), &both), &[])["gnss_fixes"], 8);
}

#[test]
fn a_gp2_offset_is_taken_off_unless_the_config_gives_one() {
    let folder = tempdir().unwrap();
    let rows = || (0..TRACES).step_by(2).map(|trace| (trace, at_trace("GGA", trace)));
    let file = marked_dt1(folder.path(), &gp2(";Offset_m=0.50,-0.90,1.20", rows()));
    assert_marked(&file, &[], [0.9, 0.5]);
    let config = Case::new("cart.toml", "cart.gnss_forward_m = 0.3").write(folder.path());
    assert_marked(&file, &["--config", text(&config)], [-0.3, 0.0]);
    replay(&marked_dt1(folder.path(), &gp2(";Offset_m=left", rows())), &[])
        .fails(0, "cannot use \";Offset_m=left\"");
}

#[test]
fn late_fixes_are_moved_on_as_the_cart_gathers_speed_across_midnight() {
    let folder = tempdir().unwrap();
    // The cart covers t² metres in t seconds, and a fix is logged 0.2 s after it was taken.
    let row = |trace: usize| {
        let taken_s = (100.0 * ((trace as f64 * SPACING_M).sqrt() - 0.2)).round() / 100.0;
        (trace, sentence("GGA", taken_s * taken_s, taken_s))
    };
    for key in ["Latency_s", "Latency"] {
        let sidecar = gp2(&format!(";{key}=0.20"), (2..TRACES).step_by(2).map(row));
        assert_marked(&marked_dt1(folder.path(), &sidecar), &[], [0.0, 0.0]);
    }
}

#[test]
fn a_gec_gives_positions_from_utm_in_either_hemisphere() {
    let folder = tempdir().unwrap();
    // The degrees are PROJ's for these coordinates.
    let places = [
        ("32,1", "718000.0,5371900.0", [48.462424326, 11.949033469]),
        ("56,0", "334000.0,6252000.0", [-33.859261705, 151.205514687]),
    ];
    for (zone, place, wanted) in places {
        let gec = format!(
            "<UTM_ZONE>\n{zone}\n<XCELL>\n0.05\n<VALID_MARKERS_SWEEP>\n1\n1,0,0,{place},35.0,{zone}\n"
        );
        let found = info(&Case::new("line.DT", build::ids()).with("gec", gec).write(folder.path()), &[]);
        assert!(
            (0..2).all(|axis| (found["first_fix"][axis].as_f64().unwrap() - wanted[axis]).abs() < 2e-8),
            "{found}"
        );
    }
}

#[test]
fn an_estimated_position_reaches_no_seg_y() {
    let folder = tempdir().unwrap();
    let estimated = |sentence: String| {
        let body = sentence[1..sentence.len() - 3].replace(",4,14,", ",6,14,");
        format!("${body}*{:02X}", body.bytes().fold(0, |sum, byte| sum ^ byte))
    };
    let rows = [(0, at_trace("GGA", 0)), (10, estimated(at_trace("GGA", 900))), (20, at_trace("GGA", 20))];
    let file = marked_dt1(folder.path(), &gp2("", rows));
    let exported = Case::new("copy.sgy", crate::export(&file, "sgy", &[])).write(folder.path());
    assert_eq!([&file, &exported].map(|file| info(file, &[])["gnss_fixes"].clone()), [3, 2]);
}
