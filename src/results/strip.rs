//! Every column of a channel, at one byte a value, in a ring of bounded size. The page draws these, and picks read them.

use std::collections::VecDeque;
use std::ops::Range;

use crate::model::picture::{Axis, Column, ColumnHead, Columns};

/// Longer columns are thinned: no screen shows more.
const MAX_ROWS: usize = 1024;
/// Of the line being surveyed.
const MAX_COLUMNS: usize = 8192;
const CHANNEL_BYTES: usize = 3 << 20;
const ARRAY_BYTES: usize = 24 << 20;
/// Of the earlier lines together. Older ones are read from their file.
const EARLIER_BYTES: usize = 3 << 20;
const EARLIER_LINES: usize = 64;
/// A packed column is its place (f64), its trace (f64) and its CUSUM ratio (f32), then the raw rows, then the
/// residual rows. `page/strip.js` reads the same layout and scales.
pub const HEAD_BYTES: usize = 20;
const RAW_SCALE: f32 = 16_384.0;
const RESIDUAL_SCALE: f32 = 4.0;

/// The strips of the line being surveyed, and those of the last few lines.
#[derive(Default)]
pub struct Strips {
    line: u32,
    channels: Vec<Option<Strip>>,
    /// Changes whenever a strip starts afresh.
    pub generation: u64,
    earlier: VecDeque<(u32, Vec<Option<Strip>>)>,
}

#[derive(Clone)]
pub struct Strip {
    /// Of the rows as held.
    pub axis: Axis,
    /// The last that the detector believed.
    pub permittivity: f64,
    /// In columns.
    pub capacity: usize,
    /// The generation in which it began.
    pub born: u64,
    bytes: Vec<u8>,
    next: u64,
}

impl Strips {
    pub fn start_line(&mut self, line: u32, channels: usize) {
        let mut ended = std::mem::take(&mut self.channels);
        ended.iter_mut().flatten().for_each(|strip| strip.bytes.shrink_to_fit());
        self.earlier.extend((self.line > 0).then_some((self.line, ended)));
        while self.earlier.len() > EARLIER_LINES
            || self.earlier.iter().flat_map(|line| &line.1).flatten().map(Strip::bytes).sum::<usize>()
                > EARLIER_BYTES
        {
            self.earlier.pop_front();
        }
        self.line = line;
        self.channels.resize_with(channels, || None);
        self.generation += 1;
    }

    pub fn push(&mut self, column: &Column) {
        let (head, count) = (column.head, self.channels.len());
        let Some(slot) = self.channels.get_mut(usize::from(head.channel)) else { return };
        if head.line != self.line || head.axis.rows == 0 {
            return;
        }
        // Places in metres cannot follow places in traces.
        slot.take_if(|strip| strip.axis.column_m.is_some() != head.axis.column_m.is_some());
        let strip = slot.get_or_insert_with(|| {
            self.generation += 1;
            let strip = Strip::new(&head.axis, CHANNEL_BYTES.min(ARRAY_BYTES / count));
            Strip { capacity: strip.capacity.min(MAX_COLUMNS), born: self.generation, ..strip }
        });
        strip.push(column);
    }

    pub fn line(&self) -> u32 {
        self.line
    }

    pub fn get(&self, channel: u16) -> Option<&Strip> {
        self.channels.get(usize::from(channel))?.as_ref()
    }

    /// A line's channels, if that line is held.
    pub fn of_line(&self, line: u32) -> Option<&[Option<Strip>]> {
        let earlier = || self.earlier.iter().find(|earlier| earlier.0 == line).map(|earlier| &earlier.1[..]);
        if line == self.line { Some(&self.channels) } else { earlier() }
    }

    pub fn iter(&self) -> impl Iterator<Item = (u16, &Strip)> {
        (0..).zip(&self.channels).filter_map(|(channel, strip)| Some((channel, strip.as_ref()?)))
    }
}

impl Strip {
    /// `axis` is that of its first column.
    pub fn new(axis: &Axis, budget_bytes: usize) -> Self {
        let thin = axis.rows.div_ceil(MAX_ROWS).max(1);
        let axis = Axis { rows: axis.rows / thin, row_ns: axis.row_ns * thin as f64, ..*axis };
        let capacity = (budget_bytes / (HEAD_BYTES + 2 * axis.rows)).max(1);
        Self { axis, permittivity: 1.0, capacity, born: 0, bytes: Vec::new(), next: 0 }
    }

    pub fn bytes(&self) -> usize {
        self.bytes.len()
    }

    fn span(&self, number: u64) -> Range<usize> {
        let (stride, slot) = (HEAD_BYTES + 2 * self.axis.rows, (number % self.capacity as u64) as usize);
        slot * stride..(slot + 1) * stride
    }

    pub fn push(&mut self, column: &Column) {
        let (span, axis, own) = (self.span(self.next), self.axis, column.head.axis);
        self.bytes.resize(self.bytes.len().max(span.end), 0);
        let thin = own.rows.div_ceil(MAX_ROWS).max(1);
        if (own.rows / thin, own.row_ns * thin as f64, own.first_row_ns)
            == (axis.rows, axis.row_ns, axis.first_row_ns)
        {
            pack_column(column, thin, &mut self.bytes[span]);
        } else {
            // After an antenna's fault the detector measures the pulse again, and its rows may then differ.
            let own_row =
                |row| (axis.first_row_ns + row as f64 * axis.row_ns - own.first_row_ns) / own.row_ns;
            let [raw, residual] = [column.raw, column.residual].map(|values| -> Vec<f32> {
                (0..axis.rows)
                    .map(|row| values.get(own_row(row).round() as usize).copied().unwrap_or(0.0))
                    .collect()
            });
            pack_column(
                &Column { head: column.head, raw: &raw, residual: &residual },
                1,
                &mut self.bytes[span],
            );
        }
        (self.permittivity, self.next) = (column.head.permittivity, self.next + 1);
    }

    /// The packed columns from number `first` on, as far as they are held, each with the number after it.
    pub fn since(&self, first: u64) -> impl Iterator<Item = (u64, &[u8])> {
        let oldest = self.next.saturating_sub(self.capacity as u64);
        (first.max(oldest)..self.next).map(|number| (number + 1, &self.bytes[self.span(number)]))
    }

    /// The place of the oldest column held, if older ones have been dropped.
    pub fn forgotten_before(&self) -> Option<f64> {
        let (number, packed) = self.since(0).next()?;
        (number > 1).then(|| real(packed))
    }

    /// The places of the first and the last column held: in metres, or in traces with no distance.
    pub fn extent(&self) -> [f64; 2] {
        [0, self.next.saturating_sub(1)]
            .map(|first| self.since(first).next().map_or(0.0, |(_, packed)| real(packed)))
    }

    /// At most `most` columns between two places, and how many columns each stands for. Of those, it is the one with
    /// the strongest echo, so that thinning hides none.
    pub fn between(&self, [from, to]: [f64; 2], most: usize) -> (Columns, usize) {
        let all = self.since(0).map(|(_, packed)| packed);
        let within: Vec<_> = all.filter(|packed| (from..=to).contains(&real(packed))).collect();
        let (thinning, mut columns) = (within.len().div_ceil(most).next_power_of_two(), Columns::default());
        for group in within.chunks(thinning) {
            let strongest = group.iter().max_by_key(|packed| self.peak(packed, 0..self.axis.rows));
            self.unpack(strongest.unwrap_or(&group[0]), real(group[0]), &mut columns);
        }
        (columns, thinning)
    }

    /// Up to `side` columns on either side of a trace. `None` if some of those have been dropped.
    pub fn around(&self, trace: f64, side: usize) -> Option<Columns> {
        let before = self.since(0).take_while(|(_, packed)| real(&packed[8..]) < trace).count();
        let (first, mut columns) = (before.saturating_sub(side), Columns::default());
        for (_, packed) in self.since(0).skip(first).take(before - first + side) {
            self.unpack(packed, real(packed), &mut columns);
        }
        (before >= side || self.forgotten_before().is_none()).then_some(columns)
    }

    /// Adds a column to `columns`, as near as its codes say.
    fn unpack(&self, packed: &[u8], place: f64, columns: &mut Columns) {
        let head = ColumnHead {
            position_m: self.axis.column_m.map(|_| place),
            trace: real(&packed[8..]),
            axis: self.axis,
            permittivity: self.permittivity,
            cusum_ratio: packed[16..].first_chunk().map_or(0.0, |&bytes| f32::from_le_bytes(bytes)),
            ..ColumnHead::default()
        };
        let (raw, residual) = packed[HEAD_BYTES..].split_at(self.axis.rows);
        let (raw, residual) = (raw.iter().copied().map(decode), residual.iter().copied().map(decode));
        columns.push(head, raw.map(|raw| raw / RAW_SCALE), residual.map(|value| value / RESIDUAL_SCALE));
    }

    /// The rows between two times, at least one if the strip reaches that deep.
    pub fn rows_between(&self, [from_ns, to_ns]: [f64; 2]) -> Range<usize> {
        let row = |time_ns: f64| ((time_ns - self.axis.first_row_ns) / self.axis.row_ns) as usize;
        let first = row(from_ns).min(self.axis.rows);
        first..row(to_ns).max(first).saturating_add(1).min(self.axis.rows)
    }

    /// The size of the strongest residual in `rows` of a packed column, as a code.
    pub fn peak(&self, packed: &[u8], rows: Range<usize>) -> u8 {
        packed[HEAD_BYTES + self.axis.rows..][rows].iter().map(|code| code & 0x7f).max().unwrap_or(0)
    }
}

pub fn pack_column(column: &Column, thin: usize, packed: &mut [u8]) {
    let (head, (start, rows)) = (column.head, packed.split_at_mut(HEAD_BYTES));
    start[..8].copy_from_slice(&head.position_m.unwrap_or(head.trace).to_le_bytes());
    start[8..16].copy_from_slice(&head.trace.to_le_bytes());
    start[16..].copy_from_slice(&head.cusum_ratio.to_le_bytes());
    let (raw, residual) = rows.split_at_mut(rows.len() / 2);
    pack(column.raw, thin, RAW_SCALE, raw);
    pack(column.residual, thin, RESIDUAL_SCALE, residual);
}

fn pack(values: &[f32], thin: usize, scale: f32, codes: &mut [u8]) {
    if thin == 1 {
        return codes.iter_mut().zip(values).for_each(|(code, &value)| *code = encode(value * scale));
    }
    for (code, group) in codes.iter_mut().zip(values.chunks(thin)) {
        let strongest = |a: f32, b: &f32| if b.abs() > a.abs() { *b } else { a };
        *code = encode(group.iter().fold(0.0, strongest) * scale);
    }
}

/// The sign, then the top bits of the float 1 + |value|: eight steps to the octave, over sixteen octaves.
fn encode(value: f32) -> u8 {
    let steps = ((value.abs() + 1.0).to_bits() - 1f32.to_bits() + (1 << 19)) >> 20;
    (steps.min(0x7f) | ((value.to_bits() >> 24) & 0x80)) as u8
}

fn decode(code: u8) -> f32 {
    let size = f32::from_bits(1f32.to_bits() + (u32::from(code & 0x7f) << 20)) - 1.0;
    if code & 0x80 == 0 { size } else { -size }
}

fn real(bytes: &[u8]) -> f64 {
    bytes.first_chunk().map_or(0.0, |&bytes| f64::from_le_bytes(bytes))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_code_keeps_the_sign_and_the_size_to_a_sixteenth() {
        for value in (0..110).map(|step| 1.1f32.powi(step) - 1.0).flat_map(|size| [size, -size]) {
            assert!((decode(encode(value)) - value).abs() <= (value.abs() + 1.0) / 16.0, "{value}");
        }
        assert_eq!([f32::INFINITY, -1e30].map(encode), [0x7f, 0xff]);
    }

    #[test]
    fn a_long_line_is_thinned_without_losing_its_one_echo() {
        let axis = Axis { rows: 100, row_ns: 0.1, ..Axis::default() };
        let mut strip = Strip::new(&axis, 1 << 22);
        for trace in 0..10_000 {
            let rows = vec![if trace == 7_777 { 40.0 } else { 1.0 }; axis.rows];
            let head = ColumnHead { trace: f64::from(trace), axis, ..ColumnHead::default() };
            strip.push(&Column { head: &head, raw: &rows, residual: &rows });
        }
        let echoes = |columns: &Columns| {
            columns.iter().filter(|it| it.residual[50] > 30.0).map(|it| it.head.trace).collect::<Vec<_>>()
        };
        let (whole, thinning) = strip.between([f64::MIN, f64::MAX], 1000);
        assert_eq!((whole.iter().count(), thinning, echoes(&whole)), (625, 16, vec![7_777.0]));
        let near = strip.around(7_770.0, 10).unwrap();
        assert_eq!((near.iter().count(), echoes(&near)), (20, vec![7_777.0]));
    }

    #[test]
    fn a_long_array_line_keeps_its_latest_columns_within_the_budget() {
        let (mut strips, rows) = (Strips::default(), vec![1.0; 3000]);
        strips.start_line(1, 64);
        let axis = Axis { rows: rows.len(), row_ns: 0.1, ..Axis::default() };
        for (trace, channel) in (0..300).flat_map(|trace| (0..64).map(move |channel| (trace, channel))) {
            let head = ColumnHead { line: 1, channel, trace: f64::from(trace), axis, ..Default::default() };
            strips.push(&Column { head: &head, raw: &rows, residual: &rows });
        }
        assert!(strips.iter().map(|(_, strip)| strip.bytes.len()).sum::<usize>() <= ARRAY_BYTES);
        let strip = strips.get(63).unwrap();
        assert_eq!(strip.forgotten_before(), Some(300.0 - strip.capacity as f64));
        assert_eq!(strip.since(0).last().map(|(_, packed)| real(packed)), Some(299.0));
    }
}
