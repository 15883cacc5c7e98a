//! The exports of records that the tests write, so that they hold for any detector.

use serde_json::Value;

use super::{Format, Results};
use crate::model::event::{Alert, Event, Line, Possible, Reach, ReachLimit, Review, State};
use crate::model::input::{Antenna, Geometry, Verdict};
use crate::model::label::{Label, Series};
use crate::{plan::Site, results::Book};

fn alert(id: u64) -> Alert {
    Alert {
        id,
        label: Label::new(1, Series::Detector, id as u32),
        line: 1,
        state: State::Confirmed,
        position_m: Some(id as f64),
        trace: 40 * id,
        depth_m: 0.87,
        depth_sigma_m: 0.04,
        depth_min_m: 0.529,
        permittivity: 9.0,
        time_ns: 17.4,
        lat: Some(48.0),
        lon: Some(2.0 + 1e-5 * id as f64),
        ..Alert::default()
    }
}

/// An oblique pipe, a possible echo that was accepted, and one that was not.
fn survey() -> Vec<Event> {
    let antennas = vec![Antenna { samples: 256, sample_interval_ns: 0.2, ..Antenna::default() }];
    let geometry = Geometry { trace_spacing_m: Some(0.025), antennas };
    let limit = ReachLimit::Noise;
    vec![
        Event::Line(Line { line: 1, source: "a.b".into(), geometry, ..Line::default() }),
        Event::Reach(Reach {
            loss_db_per_ns: 1.0,
            line: 1,
            channel: 0,
            from_m: Some(0.0),
            from_trace: 0,
            depth_m: 2.0,
            top_m: 0.17,
            time_ns: 40.0,
            limit,
        }),
        Event::Alert(Alert {
            radius_m: Some(0.25),
            radius_sigma_m: Some(0.03),
            crossing_deg: Some(35.0),
            ..alert(1)
        }),
        Event::Possible(Possible::of(&alert(2))),
        Event::Possible(Possible::of(&alert(3))),
        Event::Review(Review {
            id: 2,
            label: alert(2).label,
            verdict: Some(Verdict::Accepted),
            utility: None,
            note: None,
        }),
    ]
}

/// That survey on so many lines.
fn results(lines: u32) -> Results {
    let mut book = Book::default();
    for (line, mut event) in (1..=lines).flat_map(|line| survey().into_iter().map(move |event| (line, event)))
    {
        event.renumber(|_| line, |id, _| 3 * u64::from(line - 1) + id);
        book.note(&event);
    }
    Results::new(&book, Site::of(&book, None), Default::default(), Default::default())
}

fn text(results: &Results, format: Format) -> String {
    results.bytes(format).unwrap().into_iter().map(char::from).collect()
}

#[test]
fn possible_echoes_are_no_targets_unless_accepted_and_keep_their_ids_over_files() {
    let table = text(&results(2), Format::Csv);
    let heads: Vec<_> = table.lines().skip(1).map(|row| row.split(",a.b").next().unwrap()).collect();
    assert_eq!(
        heads,
        ["target,1,1", "target,2,1", "possible,3,1", "target,4,2", "target,5,2", "possible,6,2"]
    );
    let drawing = text(&results(1), Format::Dxf);
    assert_eq!(drawing.matches("UNKNOWN\r\n100\r\nAcDbPoint").count(), 2);
    assert_eq!(drawing.matches("POSSIBLE\r\n100\r\nAcDbCircle").count(), 1);
    let report = text(&results(1), Format::Html);
    let (sheet, table) = report.split_once("<h2>Routes and targets").unwrap();
    assert!(sheet.contains("<strong>L1-2</strong>") && !sheet.contains("<strong>L1-3</strong>"));
    assert!(table.contains("<td>L1-3</td><td class='words'>possible echo"));
}

#[test]
fn every_export_has_the_least_depth_rounded_down_the_radius_and_the_angle() {
    let results = results(1);
    for format in [Format::Kml, Format::Dxf] {
        let text = text(&results, format);
        for words in ["not shallower than 0.52 m", "radius 0.25 ", "crossed at 35"] {
            assert!(text.contains(words), "{format:?} lacks {words}");
        }
    }
    let report = text(&results, Format::Html);
    assert!(
        ["<td>0.52 m", "radius 0.25 ", "crossed at 35", "<td>0.17 m"]
            .iter()
            .all(|cell| report.contains(cell))
    );
    let map: Value = serde_json::from_slice(&results.bytes(Format::GeoJson).unwrap()).unwrap();
    let pipe = &map["features"][0]["properties"];
    assert_eq!(["depth_min_m", "radius_m", "crossing_deg"].map(|key| &pipe[key]), [0.529, 0.25, 35.0]);
    assert_eq!(map["features"][3]["properties"]["top_m"], 0.17);
}

#[test]
fn decimal_commas_change_numbers_and_not_text() {
    let mut results = results(1);
    results.decimal_comma = true;
    let table = text(&results, Format::Csv);
    assert!(table.contains("target;1;1;a.b;confirmed;hyperbola;1;0,87;0,04;"), "{table}");
}

#[test]
fn a_report_of_part_of_a_site_names_the_lines_that_it_leaves_out() {
    let mut results = results(5);
    assert!(!text(&results, Format::Html).contains("part of the site"));
    results.keep_line(2);
    let report = String::from_utf8(results.bytes(Format::Html).unwrap()).unwrap();
    assert!(report.contains("It leaves out lines 1, 3–5 and"));
}
