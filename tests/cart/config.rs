//! Config files as people save them, and as they get them wrong.

use crate::common::{replay, run, text};
use crate::{Street, number};

const CLEAN: &str = "# Rue de l'Église\nunits = \"ft\"\n[ground]\npermittivity = 12.5\n";

#[test]
fn every_way_of_saving_gives_the_same_settings() {
    let street = Street::new();
    let utf16 =
        |text: &str, order: fn(u16) -> [u8; 2]| text.encode_utf16().flat_map(order).collect::<Vec<_>>();
    let marked = format!("\u{feff}{CLEAN}");
    let variants = [
        utf16(&marked, u16::to_le_bytes),
        utf16(&marked, u16::to_be_bytes),
        marked.into(),
        CLEAN.chars().map(|letter| letter as u8).collect(),
        CLEAN.replace('\n', "\r\n").into(),
        CLEAN.replace('\n', "\r").into(),
        format!("{CLEAN}\0\0\0\0").into(),
        CLEAN.to_uppercase().into(),
        CLEAN.replace("12.5", "12,5 # wet").into(),
        CLEAN.replace("\"ft\"", "“ft”").replace(" = ", "\u{a0}= ").into(),
    ];
    let replayed = |bytes: &[u8]| {
        run(["replay", text(&street.line), "--config", &street.write("c.toml", bytes)]).ok().stdout
    };
    let clean = replayed(CLEAN.as_bytes());
    assert!(
        clean.contains(" ft deep") && clean.contains("permittivity 12.5 (set by the operator)"),
        "{clean}"
    );
    for (index, bytes) in variants.iter().enumerate() {
        assert_eq!(replayed(bytes), clean, "variant {index}");
    }
}

#[test]
fn a_wrong_file_is_refused_in_one_line_with_the_key_and_the_remedy() {
    let street = Street::new();
    for (config, cause, remedy) in [
        ("[ground]\npermitivity = 9", "line 2: unknown key `ground.permitivity`", "`permittivity`"),
        ("[grund]", "unknown key `grund`", "`ground`"),
        ("ground.permittivity = 0.5", "`ground.permittivity` cannot be 0.5", "from 1 to 90"),
        ("radar.trace_spacing_m = nan", "`radar.trace_spacing_m` cannot be NaN", "give metres"),
        ("radar.trace_spacing_m = \"2 cm\"", "`radar.trace_spacing_m`", "a number"),
        ("radar.trace_spacing_m = 2 cm", "trace_spacing_m", "no unit"),
        ("radar.antenna_height_m = 1,250", "antenna_height_m", "decimals or thousands"),
        ("radar.cross_track_m = [0,1, 0,2]", "`radar.cross_track_m`", "with a point"),
        ("detector.sensitivity = \"max\"", "`detector.sensitivity`", "`high`"),
        ("detector.model = \"c.toml\"", "`detector.model`", "downtrack train"),
        ("units = \"m\"\nUnits = \"ft\"", "`units` is given twice", "remove one"),
        ("link.source = \"radar\"", "`link.source`", "udp://"),
    ] {
        let path = street.write("c.toml", config);
        for output in [run(["check", &path]), run(["replay", text(&street.line), "--config", &path])] {
            output.fails(2, cause);
            output.fails(2, remedy);
            assert_eq!((output.stderr.lines().count(), output.stdout.as_str()), (1, ""));
        }
    }
    run(["check", "no-such.toml"]).fails(2, "no-such.toml");
}

#[test]
fn flags_are_checked_and_override_the_file() {
    let street = Street::new();
    for (flag, value) in [("--trace-spacing", "0"), ("--permittivity", "nan"), ("--antenna-height", "-1")] {
        run(["replay", text(&street.line), flag, value]).fails(2, flag);
    }
    let flags = ["--config", &street.write("c.toml", CLEAN), "--permittivity", "4"];
    assert_eq!(number(&replay(&street.line, &flags).confirmed()[0], "permittivity"), 4.0);
}

#[test]
fn the_shipped_files_are_valid() {
    let folder = std::path::Path::new(env!("CARGO_MANIFEST_DIR")).join("config");
    let within = |name| folder.join(name).read_dir().into_iter().flatten().map(|entry| entry.unwrap().path());
    for path in within("presets").chain(within("layouts")).chain([folder.join("default.toml")]) {
        assert!(run(["check", text(&path)]).ok().stdout.contains("is valid"));
    }
}
