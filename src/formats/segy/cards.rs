//! Our text header: 40 cards of 80 letters, with the exact geometry that the binary fields cannot hold.

use anyhow::ensure;

use crate::model::input::{Antenna, Geometry, MAX_CHANNELS};

const CARDS: usize = 40;
const WIDTH: usize = 80;
/// Says that the trace headers hold what `extras` puts there.
const SIGNATURE: &str = "DOWNTRACK SEG-Y LAYOUT 1";
const CHANNELS: &str = "CHANNELS";
const SPACING: &str = "TRACE SPACING M";
/// A value for each channel, or one for all.
const ANTENNA_KEYS: [&str; 5] =
    ["SAMPLE INTERVAL NS", "ANTENNA SEPARATION M", "ANTENNA HEIGHT M", "NOMINAL MHZ", "CROSS TRACK M"];

pub fn write(source: &str, geometry: &Geometry) -> anyhow::Result<Vec<u8>> {
    let mut cards = vec![
        SIGNATURE.to_owned(),
        format!("GROUND-PENETRATING RADAR, WRITTEN BY DOWNTRACK {}", env!("CARGO_PKG_VERSION")),
        format!("FROM {}", source.replace('=', " ")),
        "THE SAMPLE INTERVAL FIELDS HOLD PICOSECONDS".to_owned(),
        "TRACE BYTES 9-12 SCAN, 13-16 CHANNEL, 197-240 WHEEL, TIME AND GNSS".to_owned(),
    ];
    let of = |a: &Antenna| {
        [Some(a.sample_interval_ns), a.separation_m, a.height_m, a.nominal_mhz, a.cross_track_m]
    };
    list(&mut cards, CHANNELS, vec![Some(geometry.antennas.len() as f64)]);
    list(&mut cards, SPACING, vec![geometry.trace_spacing_m]);
    for (index, key) in ANTENNA_KEYS.iter().enumerate() {
        list(&mut cards, key, geometry.antennas.iter().map(|antenna| of(antenna)[index]).collect());
    }
    ensure!(
        cards.len() < CARDS,
        "the channels differ too much for one SEG-Y header; export each with --channel"
    );
    cards.resize(CARDS - 1, String::new());
    cards.push("END TEXTUAL HEADER".to_owned());
    let card = |(index, text): (usize, &String)| format!("C{:2} {text:76.76}", index + 1);
    Ok(cards.iter().enumerate().map(card).collect::<String>().chars().map(ebcdic).collect())
}

fn list(cards: &mut Vec<String>, key: &str, mut values: Vec<Option<f64>>) {
    if values.iter().all(|value| *value == values[0]) {
        values.truncate(1);
    }
    let mut card = format!("{key} =");
    for value in values {
        let word = value.map_or_else(|| " UNKNOWN".to_owned(), |value| format!(" {value:?}"));
        if card.len() + word.len() > WIDTH - 4 {
            cards.push(std::mem::replace(&mut card, format!("{key} =")));
        }
        card += &word;
    }
    cards.push(card);
}

/// `None` if another program wrote the header.
pub fn read(bytes: &[u8], samples: usize) -> Option<Geometry> {
    let cards: Vec<String> =
        bytes.chunks(WIDTH).map(|card| card[4..].iter().map(from_ebcdic).collect()).collect();
    if cards.first()?.trim() != SIGNATURE {
        return None;
    }
    let value = |key: &str, channel: usize| {
        let lists = cards.iter().filter_map(|card| card.strip_prefix(key)?.strip_prefix(" ="));
        let words: Vec<_> = lists.flat_map(str::split_whitespace).collect();
        words.get(channel).or(words.first())?.parse().ok().filter(|value: &f64| value.is_finite())
    };
    let channels = Some(value(CHANNELS, 0)? as usize).filter(|count| (1..=MAX_CHANNELS).contains(count))?;
    let antenna = |channel| {
        let [interval_ns, separation_m, height_m, nominal_mhz, cross_track_m] =
            ANTENNA_KEYS.map(|key| value(key, channel));
        let sample_interval_ns = interval_ns.unwrap_or(0.0);
        Antenna { samples, sample_interval_ns, separation_m, height_m, nominal_mhz, cross_track_m }
    };
    Some(Geometry { trace_spacing_m: value(SPACING, 0), antennas: (0..channels).map(antenna).collect() })
}

/// Another program's text header in upper case, whether it is in ASCII or in EBCDIC.
pub fn foreign_text(bytes: &[u8]) -> String {
    // In EBCDIC, a small letter's code is its capital's less 0x40.
    let capital = |&byte: &u8| from_ebcdic(&if (0x81..=0xA9).contains(&byte) { byte + 0x40 } else { byte });
    String::from_utf8_lossy(bytes).to_uppercase() + &bytes.iter().map(capital).collect::<String>()
}

fn from_ebcdic(byte: &u8) -> char {
    (' '..='Z').find(|&letter| ebcdic(letter) == *byte).unwrap_or(' ')
}

/// In upper case. What has no code here becomes a question mark.
fn ebcdic(letter: char) -> u8 {
    let letter = letter.to_ascii_uppercase();
    let from = |first: char, code: u8| code + (letter as u8 - first as u8);
    match letter {
        'A'..='I' => from('A', 0xC1),
        'J'..='R' => from('J', 0xD1),
        'S'..='Z' => from('S', 0xE2),
        '0'..='9' => from('0', 0xF0),
        ' ' => 0x40,
        '.' => 0x4B,
        '+' => 0x4E,
        '-' => 0x60,
        '/' => 0x61,
        ',' => 0x6B,
        '_' => 0x6D,
        ':' => 0x7A,
        '=' => 0x7E,
        _ => 0x6F,
    }
}
