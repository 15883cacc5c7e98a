//! `score` against a truth file that is partly wrong.

use crate::common::{run, text};
use crate::{Street, number};

#[test]
fn it_lists_hits_misses_and_false_alarms() {
    let street = Street::new();
    let truth = r#"{"length_m": 10, "wavelength_m": 0.28, "args": ["--trace-spacing", "0.025"], "targets": [
        {"position_m": 2, "depth_m": 0.6}, {"position_m": 5, "depth_m": 0.9}, {"position_m": 9.5, "depth_m": 1}]}"#;
    street.write("street.truth.json", truth);
    let words = run(["score", text(&street.line)]).ok().stdout;
    assert!(words.contains("2 of 3 found, 1 false") && words.contains("missed at 9.50 m"), "{words}");
    let total = &run(["score", text(street.folder.path()), "--json"]).ok().records("total")[0];
    assert_eq!((number(total, "recall"), number(total, "false_per_100m")), (2.0 / 3.0, 10.0));

    street.write("lost.truth.json", truth);
    let output = run(["score", text(street.folder.path())]);
    output.fails(1, "lost.rd3");
    assert!(output.stdout.contains("2 of 3 found"));
}
