//! What the PNG shows, judged from its pixels.

use std::path::Path;

use tempfile::tempdir;

use crate::common::{replay, run, text};
use crate::{build, export, info};

/// The radargram's sides, in pixels.
const SIDES: [usize; 2] = [104, 1496];
const ROWS: std::ops::Range<usize> = 90..715;

struct Pixels {
    rows: Vec<Vec<[u8; 3]>>,
    length_m: f64,
}

impl Pixels {
    fn of(file: &Path, flags: &[&str]) -> Self {
        let mut reader =
            png::Decoder::new(std::io::Cursor::new(export(file, "png", flags))).read_info().unwrap();
        let mut bytes = vec![0; reader.output_buffer_size().unwrap()];
        let width = reader.next_frame(&mut bytes).unwrap().width as usize;
        let found = info(file, &[]);
        let length_m = found["trace_spacing_m"].as_f64().unwrap() * (found["traces"].as_f64().unwrap() - 1.0);
        Self { rows: bytes.as_chunks().0.chunks(width).map(<[_]>::to_vec).collect(), length_m }
    }

    /// Down the radargram at this position.
    fn column(&self, at_m: f64) -> impl Iterator<Item = [u8; 3]> {
        let x = SIDES[0] + (at_m / self.length_m * (SIDES[1] - SIDES[0]) as f64) as usize;
        self.rows[ROWS].iter().map(move |row| row[x])
    }

    /// Of the darkest echo in the lower half, from 0 to 127.
    fn strength(&self, at_m: f64) -> u8 {
        let greys: Vec<_> = self.column(at_m).skip(300).filter(|[r, g, b]| r == g && g == b).collect();
        greys.iter().map(|grey| 127u8.saturating_sub(grey[0])).max().unwrap()
    }
}

#[test]
fn targets_are_drawn_where_the_alerts_are() {
    let folder = tempdir().unwrap();
    let file = build::pipes(&folder.path().join("line.rd3"));
    let pixels = Pixels::of(&file, &[]);
    let pink_row = |at_m| pixels.column(at_m).position(|pixel| pixel == [255, 50, 160]);
    let alerts = replay(&file, &[]).confirmed();
    let [shallow, deep] =
        [0, 1].map(|index| pink_row(alerts[index]["position_m"].as_f64().unwrap()).unwrap());
    assert!(shallow + 40 < deep);
    assert_eq!(pink_row(3.5), None);
}

#[test]
fn migration_gathers_the_limbs_into_the_apex() {
    let folder = tempdir().unwrap();
    let file = build::pipes(&folder.path().join("line.rd3"));
    let [clean, migrated] = ["clean", "migrated"].map(|view| Pixels::of(&file, &["--view", view]));
    let (limb, apex) = (5.7, 5.06);
    assert!(clean.strength(limb) > 90, "{}", clean.strength(limb));
    assert!(migrated.strength(apex) > 90, "{}", migrated.strength(apex));
    assert!(migrated.strength(limb) + 35 < clean.strength(limb), "{}", migrated.strength(limb));
}

#[test]
fn a_gap_is_hatched() {
    let folder = tempdir().unwrap();
    let file = build::pipes(&folder.path().join("line.rd3"));
    let mut array = export(&file, "npy", &[]);
    let floats: Vec<_> = (array[128..].as_chunks().0.iter().enumerate())
        .flat_map(|(index, &word)| {
            let lost = (130..150).contains(&(index / 256));
            if lost { f32::NAN } else { i32::from_le_bytes(word) as f32 }.to_le_bytes()
        })
        .collect();
    array.splice(128.., floats);
    let kind = array.windows(3).position(|text| text == b"<i4").unwrap();
    array[kind + 1] = b'f';
    let holed = build::Case::new("holed.npy", array).write(folder.path());
    let sgy = folder.path().join("holed.sgy");
    run([
        "export",
        text(&holed),
        "--out",
        text(&sgy),
        "--sample-interval",
        "0.15625",
        "--trace-spacing",
        "0.025",
    ])
    .ok();
    let pixels = Pixels::of(&sgy, &[]);
    let reddish = |at_m| pixels.column(at_m).filter(|[red, _, blue]| red.saturating_sub(*blue) > 20).count();
    assert!(reddish(3.5) > ROWS.len() / 2);
    assert_eq!(reddish(0.5), 0);
}

#[test]
fn migration_with_no_distance_names_the_flag() {
    let folder = tempdir().unwrap();
    let file = build::pipes(&folder.path().join("line.rd3"));
    let header = std::fs::read_to_string(file.with_extension("rad")).unwrap();
    std::fs::write(file.with_extension("rad"), header.replace("DISTANCE FLAG:1", "DISTANCE FLAG:0")).unwrap();
    assert!(export(&file, "png", &[]).starts_with(b"\x89PNG"));
    let out = folder.path().join("migrated.png");
    run(["export", text(&file), "--out", text(&out), "--view", "migrated"])
        .fails(1, "migration needs distances");
}
