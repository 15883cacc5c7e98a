//! Guesses a binary frame's header and samples. Laid one under another, frames show it: a header's fields
//! stand still or creep one way, and samples are noisy downwards but smooth across.

use super::{Guess, creeps, mostly};
use crate::link::raw::layout::ByteOrder::{self, Big, Little};
use crate::link::raw::layout::NumberType::{self, F32, I8, I16, I24, I32, U8, U16, U32};

const LEAST_FRAMES: usize = 8;
const MOST_FRAMES: usize = 2000;
/// Frames whose samples are read to find their type.
const TYPED_FRAMES: usize = 16;
const LONGEST_SYNC_BYTES: usize = 4;

struct Frames<'a> {
    rows: Vec<&'a [u8]>,
    length: usize,
}

#[derive(Clone, Copy)]
pub struct Encoding {
    pub number_type: NumberType,
    pub order: ByteOrder,
}

impl Encoding {
    pub fn keys(self) -> [String; 2] {
        let Self { number_type, order } = self;
        [format!("sample_type = \"{number_type:?}\""), format!("byte_order = \"{order:?}\"")]
            .map(|key| key.to_lowercase())
    }
}

/// `from_start`: the bytes are likely to begin with a frame.
pub fn guess(bytes: &[u8], length: usize, from_start: bool) -> Option<Guess> {
    let unaligned = Frames::new(bytes, length)?;
    let steady = unaligned.steady_bytes();
    let start = unaligned.header_start(&steady, from_start);
    let frames = Frames::new(&bytes[start..], length)?;
    if let Some(guess) = frames.nic_500() {
        return Some(guess);
    }
    let steady_bytes = (0..length).take_while(|at| steady[(start + at) % length]).count();
    // Noise-free samples stand still too: then only the counter shows where the header is.
    let steady_bytes = if steady_bytes > length / 2 { length % 64 } else { steady_bytes };
    let bodies: Vec<_> = frames.rows.iter().take(TYPED_FRAMES).map(|row| &row[steady_bytes..]).collect();
    let (encoding, phase) = best_encoding(&bodies)?;
    let width = encoding.number_type.bytes();
    // The first sample's steady high bytes, and the last one's, look like part of the header.
    let header = if phase == 0 { steady_bytes } else { (steady_bytes + phase).checked_sub(width)? };
    let overhang = if start == 0 && from_start { 0 } else { (width - (length - header) % width) % width };
    let shift =
        if is_round((length - header + overhang) / width) && overhang < header { overhang } else { 0 };
    let frames = Frames::new(&bytes[start + shift..], length)?;
    Some(frames.describe(header - shift, encoding))
}

/// Makers choose powers of two, or round numbers.
pub fn is_round(samples: usize) -> bool {
    samples.is_multiple_of(32) || samples.is_multiple_of(50)
}

/// The type, and the offset of its first whole sample, under which the traces are smoothest: that is, under
/// which the steps between samples take the fewest bits for each byte.
pub fn best_encoding(bodies: &[&[u8]]) -> Option<(Encoding, usize)> {
    let mut best: Option<(f64, Encoding, usize)> = None;
    for number_type in [I16, U16, F32, I32, U32, I24, I8, U8] {
        for (order, phase) in [Little, Big]
            .into_iter()
            .flat_map(|order| (0..number_type.bytes()).map(move |phase| (order, phase)))
        {
            let encoding = Encoding { number_type, order };
            let Some(bits) = bits_per_byte(bodies, encoding, phase) else { continue };
            if best.is_none_or(|(least, ..)| bits < least - 1e-3) {
                best = Some((bits, encoding, phase));
            }
        }
    }
    best.map(|(_, encoding, phase)| (encoding, phase))
}

fn bits_per_byte(bodies: &[&[u8]], Encoding { number_type, order }: Encoding, phase: usize) -> Option<f64> {
    let width = number_type.bytes();
    let traces: Vec<Vec<f64>> = (bodies.iter())
        .map(|body| {
            body.get(phase..)
                .unwrap_or_default()
                .chunks_exact(width)
                .map(|word| number_type.read(word, order))
                .collect()
        })
        .collect();
    let values = || traces.iter().flatten();
    let count = Some(values().count() as f64).filter(|&count| count >= 64.0)?;
    if number_type == F32 {
        // Other types, read as floats, are all over the range of exponents. True floats beat every integer,
        // and of the ways to read them, the one with the least curvature wins.
        let likely = |value: &f64| *value == 0.0 || (1e-12..1e10).contains(&value.abs());
        let are_floats = values().filter(|value| likely(value)).count() as f64 > 0.98 * count;
        let triples =
            traces.iter().flat_map(|trace| trace.windows(3)).filter(|three| three.iter().all(likely));
        let (bends, sizes) = triples.fold((0.0, 0.0), |(bends, sizes), three| {
            (bends + (three[0] - 2.0 * three[1] + three[2]).abs(), sizes + three[1].abs())
        });
        return (are_floats && values().any(|&value| value < 0.0) && sizes > 0.0)
            .then(|| (bends / sizes).ln() - 100.0);
    }
    let steps =
        traces.iter().flat_map(|trace| trace.windows(2)).map(|pair| (1.0 + (pair[1] - pair[0]).abs()).log2());
    Some(steps.sum::<f64>() / count / width as f64)
}

impl<'a> Frames<'a> {
    fn new(bytes: &'a [u8], length: usize) -> Option<Self> {
        let rows: Vec<_> = bytes.chunks_exact(length.max(1)).take(MOST_FRAMES).collect();
        (rows.len() >= LEAST_FRAMES && length >= 16).then_some(Self { rows, length })
    }

    /// From each frame to the next, the short way round. Empty if the field does not fit.
    fn steps(&self, at: usize, number_type: NumberType, order: ByteOrder) -> Vec<f64> {
        if at + number_type.bytes() > self.length {
            return Vec::new();
        }
        let value = |row: &[u8]| number_type.read(&row[at..], order);
        self.rows.windows(2).map(|pair| number_type.shortest(value(pair[1]) - value(pair[0]))).collect()
    }

    fn is_constant(&self, at: usize) -> bool {
        let last = self.rows[self.rows.len() - 1][at];
        self.rows[1..].iter().all(|row| row[at] == last)
    }

    fn counts(&self, at: usize, number_type: NumberType, order: ByteOrder) -> bool {
        mostly(self.steps(at, number_type, order).into_iter().map(|step| step == 1.0))
    }

    /// Which bytes are constant, or part of a field that creeps.
    fn steady_bytes(&self) -> Vec<bool> {
        let mut steady: Vec<bool> = (0..self.length).map(|at| self.is_constant(at)).collect();
        for at in (0..self.length).filter(|&at| creeps(&self.steps(at, U8, Little))) {
            steady[at] = true;
            // A clock's low bytes spin too fast to show a direction, but with them the field's steps are even.
            for (lower, number_type, order) in
                [(1, U16, Little), (2, I24, Little), (1, U16, Big), (2, I24, Big)]
            {
                let Some(from) = (if order == Little { at.checked_sub(lower) } else { Some(at) }) else {
                    continue;
                };
                let mut steps = self.steps(from, number_type, order);
                steps.sort_by(f64::total_cmp);
                let Some(&median) = steps.get(steps.len() / 2) else { continue };
                let unit = 256_f64.powi(lower as i32);
                let spins = (median / unit).fract() != 0.0 && !self.counts(at, U8, order);
                if spins && mostly(steps.iter().map(|step| (step - median).abs() < 16.0)) {
                    steady[from..=from + lower].fill(true);
                }
            }
            // With jitter they are noise, and only the field before them shows that they are no sample.
            if let Some(hole) =
                (1..=2).find(|&hole| at > hole + 1 && steady[at - hole - 2] && steady[at - hole - 1])
            {
                steady[at - hole..at].fill(true);
            }
        }
        // A float's low bytes are noise too, but a distance or a time rises by like steps.
        for (at, order) in (0..self.length).flat_map(|at| [(at, Little), (at, Big)]) {
            let steps = self.steps(at, F32, order);
            let Some(&usual) = steps.get(steps.len() / 2) else { continue };
            let high = if order == Little { at + 3 } else { at };
            let even = (1e-4..1e4).contains(&usual)
                && mostly(steps.iter().map(|step| (step / usual - 1.0).abs() < 0.5));
            if even && !self.counts(high, U8, order) {
                steady[at..at + 4].fill(true);
            }
        }
        steady
    }

    /// Where the run of steady bytes begins that holds a counter or, failing that, is the longest.
    fn header_start(&self, steady: &[bool], from_start: bool) -> usize {
        let run = |start: usize| {
            (0..self.length).map(move |at| (start + at) % self.length).take_while(|&at| steady[at])
        };
        let has_counter = |start: usize| run(start).any(|at| self.counts(at, U8, Little));
        let starts =
            (0..self.length).filter(|&at| steady[at] && !steady[(at + self.length - 1) % self.length]);
        match starts.max_by_key(|&start| (has_counter(start), run(start).count())) {
            Some(start) if from_start && (!has_counter(start) || run(start).any(|at| at == 0)) => 0,
            start => start.unwrap_or(0),
        }
    }

    fn nic_500(&self) -> Option<Guess> {
        let fits = self.length > 20
            && self.length.is_multiple_of(4)
            && self.rows.iter().all(|row| row[18..20] == [20, 0]);
        (fits && creeps(&self.steps(8, U32, Little))).then(|| Guess {
            keys: vec![
                "header = 20".into(),
                "header_size = { at = 18, type = \"u16\" }".into(),
                "counter = { at = 8, type = \"u32\" }".into(),
                format!("samples = {}", (self.length - 20) / 4),
                "sample_type = \"f32\"".into(),
            ],
            notes: vec!["The header is like that of a Sensors & Software NIC-500.".into()],
        })
    }

    /// The place and the type of a field that rises by one.
    fn counter(&self, header: usize, order: ByteOrder) -> Option<(usize, NumberType)> {
        let low = (0..header).find(|&at| self.counts(at, U8, order))?;
        [U32, U16, U8].into_iter().find_map(|number_type| {
            let width = number_type.bytes();
            let at = if order == Little { low } else { (low + 1).checked_sub(width)? };
            // Too narrow does no harm, as a wrap is followed. So a wide counter must show a zero on top.
            let top = if order == Little { at + width - 1 } else { at };
            let steps = self.steps(at, number_type, order);
            let sound = at + width <= header && (width < 4 || self.rows[1][top] == 0);
            let carries = steps.iter().all(|&step| step != -255.0) && self.counts(at, number_type, order);
            (sound && carries).then_some((at, number_type))
        })
    }

    fn describe(&self, mut header: usize, mut encoding: Encoding) -> Guess {
        let width = encoding.number_type.bytes();
        // Samples of one byte have no order, so the counter must show it.
        if width == 1 && matches!(self.counter(header, Big), Some((_, U32))) {
            encoding.order = Big;
        }
        let counter = self.counter(header, encoding.order);
        let counter_end = counter.map_or(0, |(at, number_type)| at + number_type.bytes());
        let mut samples = (self.length - header) / width;
        // A sample or two over a round number are a checksum, or a field that looks like noise. A few under
        // it are samples that stand still.
        let over = (0..=4 / width).find(|&over| samples > over && is_round(samples - over));
        let under =
            (1..=32).find(|&under| is_round(samples + under) && header >= counter_end + under * width);
        match (over, under) {
            (Some(over), _) => samples -= over,
            (None, Some(under)) if (samples + under).is_power_of_two() || under <= 2 => {
                (samples, header) = (samples + under, header - under * width);
            }
            _ => {}
        }
        let before_fields = (0..header.min(LONGEST_SYNC_BYTES))
            .take_while(|&at| self.is_constant(at) && counter.is_none_or(|(counter_at, _)| at < counter_at));
        let mut sync: Vec<u8> = before_fields.map(|at| self.rows[1][at]).collect();
        while sync.last() == Some(&0) {
            sync.pop();
        }

        let mut keys = Vec::new();
        if !sync.is_empty() {
            let bytes: Vec<_> = sync.iter().map(|byte| format!("0x{byte:02X}")).collect();
            keys.push(format!("sync = [{}]", bytes.join(", ")));
        }
        keys.extend([format!("header = {header}"), format!("samples = {samples}")]);
        keys.extend(encoding.keys());
        keys.extend(
            Some(self.length - header - samples * width)
                .filter(|&bytes| bytes > 0)
                .map(|bytes| format!("trailer = {bytes}")),
        );
        keys.extend(counter.map(|(at, number_type)| {
            format!("counter = {{ at = {at}, type = \"{number_type:?}\" }}").to_lowercase()
        }));
        let mut free = sync.len();
        for at in sync.len()..header.saturating_sub(3) {
            let steps = self.steps(at, I32, encoding.order);
            let mean = steps.iter().sum::<f64>() / steps.len() as f64;
            let is_counter = counter.is_some_and(|(counter_at, _)| at + 4 > counter_at && at < counter_end);
            let low = if encoding.order == Little { at } else { at + 3 };
            if at >= free && !is_counter && creeps(&steps) && mean.abs() < 1e6 && !self.is_constant(low) {
                keys.push(format!("# The field at {at} moves by about {mean:.1} each frame. If it is the wheel, and not a clock:"));
                keys.push(format!("# odometer = {{ at = {at}, type = \"i32\", scale = 0.001 }}"));
                free = at + 4;
            }
        }
        let mut notes = vec![format!("Binary frames of {} bytes.", self.length)];
        if counter.is_some() && self.rows.len() <= 256 {
            notes.push(
                "The counter's width shows only in over 256 frames: to be sure, raise --seconds.".into(),
            );
        }
        Guess { keys, notes }
    }
}
