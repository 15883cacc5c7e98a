//! A slab's bars, and where a core keeps furthest from them.

use std::path::{Path, PathBuf};

use serde_json::Value;

use crate::common::{run, text};
use crate::site::{number, review, rows};

/// Bars 0.2 m apart each way, from 0.05 m, and a conduit on the diagonal under them.
fn slab(folder: &Path, more: &str) -> PathBuf {
    let bar = |ends: [[f64; 2]; 2], depth_m: f64| {
        format!("{{ kind = 'metal', points_m = {ends:?}, depth_m = {depth_m}, radius_m = 0.005 }},")
    };
    let offsets_m = (0..6).map(|count| 0.05 + 0.2 * f64::from(count));
    let bars: String = offsets_m
        .map(|at_m| bar([[at_m, -1.0], [at_m, 2.0]], 0.05) + &bar([[-1.0, at_m], [2.0, at_m]], 0.06))
        .collect();
    let site = format!(
        "size_m = [1.1, 1.1]\nline_spacing_m = 0.1\n{more}
        pipes = [{bars} {{ kind = 'metal', points_m = [[-1, -1], [2, 2]], depth_m = 0.1, radius_m = 0.012 }}]
        [scene]
        radar = {{ frequency_mhz = 1600, trace_spacing_m = 0.005, samples = 256, window_ns = 7.5, separation_m = 0.06 }}
        ground = {{ permittivity = 7, stones_per_m = 0, roughness_m = 0.0002 }}"
    );
    crate::common::simulate(&site, &folder.join("slab"))
}

#[test]
fn a_core_is_offered_between_the_bars_and_off_the_conduit_on_the_page_and_the_sheet_alike() {
    let folder = tempfile::tempdir().unwrap();
    let (slab, sheet) = (slab(folder.path(), ""), folder.path().join("sheet.html"));
    let ask = |flags: &[&str]| run([&["clearance", text(&slab), "--diameter"], flags].concat());
    let places = ask(&["0.05", "--json", "--out", text(&sheet)]).ok().records("clearance");
    assert!(!places.is_empty() && places.is_sorted_by_key(|place| -number(place, "margin_m")));
    for place in &places {
        let [x_m, y_m] = ["x_m", "y_m"].map(|key| number(place, key));
        let from_bar_m = |at_m: f64| ((at_m + 0.05).rem_euclid(0.2) - 0.1).abs() - 0.005;
        let clear_m =
            from_bar_m(x_m).min(from_bar_m(y_m)).min((x_m - y_m).abs() / 2f64.sqrt() - 0.012) - 0.025;
        assert!(
            (0.001..=clear_m).contains(&number(place, "margin_m")) && number(place, "depth_m") > 0.1,
            "{place}"
        );
    }
    let (_review, client) = review(&slab, &[]);
    let mut answer: Value =
        serde_json::from_str(&client.get("/api/plan/clearance?diameter_m=0.05", &[]).body).unwrap();
    answer["places"].as_array_mut().unwrap().iter_mut().for_each(|place| place["event"] = "clearance".into());
    assert_eq!(answer["places"], Value::from(places));
    assert_eq!(client.get("/api/plan/clearance?diameter_m=-1", &[]).code, 422);
    for words in [std::fs::read_to_string(&sheet).unwrap(), ask(&["0.05"]).stdout] {
        assert!(words.contains("where line 1 starts") && !words.to_lowercase().contains("safe"), "{words}");
    }

    assert!(ask(&["0.3"]).ok().stdout.contains("too near to something"));
    assert!(ask(&["0.05", "--depth", "2"]).ok().stdout.starts_with("No place is offered"));
    assert!(ask(&["0.05", "--depth", "2"]).stdout.contains("not screened to the hole's depth"));
    ask(&["0"]).fails(2, "give metres");
}

#[test]
fn each_bar_is_a_line_with_its_cover_and_each_echo_has_an_amplitude() {
    let folder = tempfile::tempdir().unwrap();
    let (slab, out) = (slab(folder.path(), ""), |name: &str| folder.path().join(name));
    for (name, flags) in
        [("all.csv", &[][..]), ("report.html", &["--units", "mm"]), ("cover.png", &["--cover"])]
    {
        run([&["export", text(&slab), "--out", text(&out(name))], flags].concat()).ok();
    }
    let table = rows(&std::fs::read_to_string(out("all.csv")).unwrap());
    let figure = |row: &crate::site::Row, key: &str| row[key].parse::<f64>().unwrap();
    let bars: Vec<_> = table.iter().filter(|row| row["kind"] == "bar").collect();
    assert_eq!(bars.chunk_by(|one, next| one["bar"] == next["bar"]).count(), 12);
    assert!(bars.iter().all(|row| (0.04..0.075).contains(&figure(row, "depth_m"))));
    let echoes: Vec<_> =
        table.iter().filter(|row| row["kind"] == "target" && row["origin"] == "detector").collect();
    assert!(
        echoes.len() > 100
            && echoes.iter().all(|it| figure(it, "corrected_amplitude_db") > figure(it, "amplitude_db"))
    );
    let report = std::fs::read_to_string(out("report.html")).unwrap();
    assert!(report.contains("<td>along x</td><td>6</td><td>200 mm") && report.contains("Map of the cover"));
}

#[test]
fn ground_that_was_scanned_one_way_or_not_at_all_gets_no_place_and_the_reason() {
    let [one_way, holed] = [(); 2].map(|()| tempfile::tempdir().unwrap());
    let ask = |slab: &Path| run(["clearance", text(slab), "--diameter", "0.05", "--json"]);
    let answer = ask(&slab(one_way.path(), "one_direction = true")).ok();
    assert!(answer.stdout.is_empty() && answer.stderr.contains("in one direction only"), "{}", answer.stderr);

    let slab = slab(holed.path(), "");
    for line in 3..9 {
        let file = slab.join(format!("LINEX{line}.rd3"));
        std::fs::write(&file, vec![0; std::fs::metadata(&file).unwrap().len() as usize]).unwrap();
    }
    let answer = ask(&slab).ok();
    assert!(answer.stderr.contains("gap in the lines"), "{}", answer.stderr);
    assert!(answer.records("clearance").iter().all(|place| !(0.175..0.925).contains(&number(place, "y_m"))));
}
