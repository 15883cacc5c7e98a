//! GNSS positions, from sidecars and from SEG-Y.

use tempfile::tempdir;

use crate::build::{self, Case};
use crate::common::{replay, run, text};
use crate::{assert_near, info};

fn gga(quality: u8) -> String {
    let body = format!("GNGGA,101500.00,4830.0000,N,00215.0000,W,{quality},09,0.9,35.5,M,47.0,M,,");
    format!("${body}*{:02X}", body.bytes().fold(0, |sum, byte| sum ^ byte))
}

/// Each holds two good fixes at 48.5 N, 2.25 W, and one that is none.
pub fn sidecars() -> Vec<(Case, &'static str, String)> {
    let (good, none, broken) = (gga(4), gga(0), gga(1).replace("4830", "4831"));
    let dt1 = || Case::new("line.DT1", build::dt1(build::I16)).with("HD", build::HD);
    let dzg = format!("$GSSIS,0,-1\n{none}\n\n$GSSIS,5,-1\n{good}\n\n$GSSIS,9,-1\n{good}\n");
    let gps =
        format!("Trace #1 at position 0.0\n{broken}\nTrace #2 at position 0.05\n{good}\nTrace #99\n{good}\n");
    let gp2 = format!(
        ";GPS@@@\ntraces,odo_tick,pos(m),time_elapsed(s),GPS\n1,0,0,0,\"{good}\"\n2,9,0.05,1,\"{none}\"\n3,9,0.1,2,\"{good}\"\n"
    );
    let commas = "1,2020-01-31,9:15:00,48:30:00,N,2:15:00,W,35.5,M,1\nnoise\n9,2020-01-31,9:15:01,48.5,N,2.25,W,35.5,M,1\n";
    vec![
        (Case::new("line.DZT", build::dzt(16)), "DZG", dzg),
        (dt1(), "GPS", gps),
        (dt1(), "gp2", gp2),
        (build::rd3(), "cor", build::cor(20) + "21\t2020-01-31\t10:15:02\t0.0\tN\t0.0\tE\t0.0\tM\t0\n"),
        (Case::new("line.iprb", build::bare(build::I16)).with("iprh", build::IPRH), "COR", commas.into()),
    ]
}

#[test]
fn each_sidecar_gives_its_good_fixes_and_a_broken_one_only_a_warning() {
    for (case, extension, sidecar) in sidecars() {
        let folder = tempdir().unwrap();
        let file = case.write(folder.path());
        std::fs::write(file.with_extension(extension), sidecar).unwrap();
        let found = info(&file, &[]);
        assert_eq!(found["gnss_fixes"], 2, "{extension}");
        assert_near(&found["first_fix"][0], 48.5);
        assert_near(&found["first_fix"][1], -2.25);

        std::fs::write(file.with_extension(extension), build::bare(build::F32)).unwrap();
        run(["replay", text(&file)]).fails(0, "gives no positions");
    }
}

#[test]
fn positions_reach_the_alerts() {
    let folder = tempdir().unwrap();
    let file = build::pipes(&folder.path().join("line.rd3"));
    std::fs::write(file.with_extension("cor"), build::cor(300)).unwrap();
    let alerts = replay(&file, &[]).confirmed();
    assert_eq!(alerts.len(), 2);
    for alert in alerts {
        let [lat, lon, trace] = ["lat", "lon", "trace"].map(|key| alert[key].as_f64().unwrap());
        assert!((lat - 48.5 - trace * 0.25e-6).abs() < 1e-6 && (lon + 2.25).abs() < 1e-6, "{alert}");
    }
}

#[test]
fn segy_coordinates_are_fixes_or_an_odometer_where_they_are_no_even_spacing() {
    let folder = tempdir().unwrap();
    let arc_seconds = build::segy_at(2, true, 2, |index| [-8_100_000, 174_600_000 + 2 * index as i32]);
    let found = info(&Case::new("angles.sgy", arc_seconds).write(folder.path()), &[]);
    assert_eq!(found["gnss_fixes"], build::TRACES);
    assert_near(&found["first_fix"][0], 48.5);
    assert_near(&found["first_fix"][1], -2.25);

    let quickening = build::segy_at(2, true, 1, |index| [(index * index) as i32, 0]);
    let file = Case::new("uneven.sgy", quickening).write(folder.path());
    assert!(run(["info", text(&file)]).ok().stdout.contains("read with each trace"));
}

#[test]
fn a_map_with_no_gnss_names_what_would_work() {
    let folder = tempdir().unwrap();
    let file = build::rd3().write(folder.path());
    for out in ["map.geojson", "map.kml"].map(|name| folder.path().join(name)) {
        run(["export", text(&file), "--out", text(&out)]).fails(1, ".csv, .dxf and .html work");
        assert!(!out.exists());
    }
}
