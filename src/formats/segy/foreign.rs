//! SEG-Y from other writers, who each put a radar's values into the seismic standard in their own way.

use std::path::Path;

use super::angles::Angles;
use super::coordinates::Coordinates;
use super::delays::Delays;
use super::distances::Distances;
use super::{
    CHANNEL, EXTENDED_INTERVAL, INTERVAL, LENGTH_UNIT, RECORD_NUMBER, REVISION, SEPARATION, TEXT_BYTES,
    TRACE_INTERVAL, TRACES_PER_RECORD, Traces, cards, whole, word,
};
use crate::formats::records::{Records, at, little};
use crate::formats::{Header, LineFile, paths, positive, stated::Stated};
use crate::model::input::{Action, Antenna, Geometry, Input, MAX_CHANNELS};
use crate::model::units::{METRES_PER_FOOT, metres_per};

/// Offsets in a trace's header, where Prism2 and RadExplorer keep the operator's marks.
const MARK_FLAG: usize = 236;
const MARK_NUMBER: usize = 238;
const PRISM2_MARKED: u16 = 0x5555;

/// What the first traces' headers show.
struct Survey {
    text: String,
    /// The program of Zond radars.
    is_prism2: bool,
    headers: Vec<Vec<u8>>,
    /// How many traces a record has, if they are not read as channels.
    unread_per_record: Option<usize>,
    coordinates: Coordinates,
    length_unit_m: f64,
    distances: Option<Distances>,
}

impl Survey {
    /// It also sets the channels of `traces`.
    fn of(head: &[u8], traces: &mut Traces) -> anyhow::Result<Self> {
        let (text, big_endian) = (cards::foreign_text(&head[..TEXT_BYTES]), traces.layout.big_endian);
        let is_prism2 = ["PRISM", "RADSYS", "RADAR SYSTEMS, INC"].iter().any(|word| text.contains(word));
        let (channels, unread_per_record) = channels(head, traces, is_prism2)?;
        traces.layout.channels = channels;
        let headers = traces.first_headers()?;
        let coordinates = Coordinates::survey(&headers, big_endian, is_prism2)?;
        let length_unit_m = if word(head, LENGTH_UNIT, big_endian) == 2 { METRES_PER_FOOT } else { 1.0 };
        let distances = match coordinates.lengths {
            Some(field) => {
                // Beside angles, the scalar is the wheel's only if that is a whole number.
                let scale =
                    if field.floats && coordinates.angles.is_some() { 1.0 } else { coordinates.scale };
                Distances::survey(traces, &headers, field, scale, length_unit_m)?
            }
            None => None,
        };
        Ok(Self { text, is_prism2, headers, unread_per_record, coordinates, length_unit_m, distances })
    }

    /// The number and the unit after these words of the text, as in `TIME DEPTH 24NS`.
    fn stated(&self, words: &str) -> Option<(f64, &str)> {
        let rest = self.text.split_once(words)?.1.trim_start_matches([' ', ':', '=']);
        let (number, rest) = rest.split_at(rest.find(|it: char| !it.is_ascii_digit() && !".,".contains(it))?);
        let unit = rest.trim_start_matches(' ').split(|it: char| !it.is_ascii_alphabetic()).next()?;
        Some((crate::text::number(number)?, unit))
    }

    /// GeoScan32 cuts the interval down to whole picoseconds, and states the window of the trace as it was taken:
    /// a power of two samples, of which some may have been cut since.
    fn interval_by_window_ns(&self, whole_ns: f64, samples: usize) -> Option<f64> {
        let (window_ns, _) = self.stated("TIME DEPTH").filter(|stated| stated.1 == "NS")?;
        let counts = [0, 1, 2].map(|doublings| samples.next_power_of_two() << doublings);
        let intervals_ns = counts.into_iter().chain([samples]).map(|count| window_ns / count as f64);
        { intervals_ns }.find(|interval_ns| (-5e-4..1e-3).contains(&(interval_ns - whole_ns)))
    }

    /// The standard's offset is in whole metres, so a radar's is trusted only in the coordinates' finer unit.
    fn separation_m(&self, big_endian: bool) -> Option<f64> {
        let in_text =
            self.stated("TRANSMITTER TO RECEIVER").and_then(|(it, unit)| Some(it * metres_per(unit)?));
        let mut offsets = self.headers.iter().map(|header| whole(header, SEPARATION, big_endian));
        let offset = offsets.next().filter(|&first| first > 0 && offsets.all(|other| other == first));
        let Coordinates { scale, angles, .. } = self.coordinates;
        let scaled = offset.filter(|_| scale < 1.0 && angles.is_none()).map(|it| f64::from(it) * scale);
        in_text.or(scaled
            .map(|length| length * self.length_unit_m)
            .filter(|length_m| (0.01..=10.0).contains(length_m)))
    }

    /// RadExplorer's flag is a little-endian 1 in a big-endian file, on a few traces.
    fn has_radexplorer_marks(&self, big_endian: bool) -> bool {
        let flags = || self.headers.iter().map(|header| usize::from(word(header, MARK_FLAG, false)));
        self.text.contains("RADEXPLORER")
            || big_endian
                && flags().all(|flag| flag <= 1)
                && 10 * flags().sum::<usize>() <= self.headers.len()
    }
}

pub fn place(head: &[u8], mut traces: Traces) -> Option<Stated> {
    let survey = Survey::of(head, &mut traces).ok().filter(|survey| survey.coordinates.angles.is_none())?;
    survey.distances?.place(&mut traces)
}

pub fn open(path: &Path, head: &[u8], mut traces: Traces) -> anyhow::Result<LineFile> {
    let survey = Survey::of(head, &mut traces)?;
    let (big_endian, channels, is_prism2) =
        (traces.layout.big_endian, traces.layout.channels, survey.is_prism2);
    if let Some(count) = survey.unread_per_record {
        tracing::warn!(
            "{} has {count} traces a record, and is read as one line of one channel; if they are channels or \
             separate lines, export each as a file of its own",
            paths::name(path)
        );
    }
    if survey.distances.as_ref().is_some_and(|distances| distances.is_scalar_inverted) {
        tracing::warn!(
            "{}: its coordinate scalar of {} would put the traces far apart, so it is taken to divide",
            paths::name(path),
            survey.coordinates.scale
        );
    }

    let extended_us = f64::from_le_bytes(little(at(head, EXTENDED_INTERVAL), big_endian));
    let exact_ns =
        positive(extended_us * 1e3).filter(|ns| head[REVISION].max(head[REVISION + 1]) == 2 && *ns < 100.0);
    let (mut antennas, mut is_unit_known) = (Vec::new(), exact_ns.is_some() || is_prism2);
    for channel in 0..channels as u64 {
        let mut fields =
            [word(head, INTERVAL, big_endian), word(&traces.header(channel)?, TRACE_INTERVAL, big_endian)];
        // The file's header has one interval, but each channel may have its own.
        fields.rotate_left(usize::from(channels > 1));
        // The standard's whole microseconds cannot hold a radar's interval: writers put picoseconds there.
        let whole_ns = fields.into_iter().find(|&ps| ps > 0).map_or(0.0, |ps| f64::from(ps) / 1e3);
        let samples = traces.layout.samples;
        let by_window_ns = survey.interval_by_window_ns(whole_ns, samples);
        is_unit_known |= by_window_ns.is_some();
        antennas.push(Antenna {
            samples,
            sample_interval_ns: exact_ns.or(by_window_ns).unwrap_or(whole_ns),
            separation_m: survey.separation_m(big_endian).filter(|_| channels == 1),
            ..Antenna::default()
        });
    }
    let delays = Delays::survey(path, &mut traces, is_prism2, antennas[0].sample_interval_ns)?;
    if let Some(delays) = delays {
        antennas[0].samples = delays.samples;
    }
    let has_radexplorer_marks = survey.has_radexplorer_marks(big_endian);
    // A receiver may have no fix for the first minutes.
    let mut angles =
        Angles::survey(&[survey.headers, traces.spread_headers()?].concat(), &survey.coordinates);
    let has_unrated_angles = angles.as_ref().is_some_and(|angles| !angles.has_quality());
    let mut distances = survey.distances;
    let geometry = Geometry { trace_spacing_m: distances.as_ref().and_then(Distances::spacing_m), antennas };

    let (mut last_number, mut mark, mut fix) = (0, None, None);
    let records = Records::new(traces.file, traces.layout)?.with(move |record, mut scan, items| {
        let is_radexplorer_mark = has_radexplorer_marks && word(record, MARK_FLAG, false) == 1;
        let number = word(record, MARK_NUMBER, big_endian && !is_radexplorer_mark);
        // Some editors of Prism2's files set only the number.
        let is_numbered = is_prism2 && number != 0 && last_number == 0;
        if word(record, MARK_FLAG, big_endian) == PRISM2_MARKED || is_numbered || is_radexplorer_mark {
            mark = Some(Action::Mark { note: (number != 0).then(|| number.to_string()) });
        }
        last_number = number;
        if scan.channel == 0 {
            scan.odometer_m = distances.as_mut().and_then(|distances| distances.read(scan.trace, record));
            fix = angles.as_mut().and_then(|angles| angles.read(record));
        }
        if let Some(delays) = delays {
            delays.align(record, &mut scan.samples);
        }
        let is_last = usize::from(scan.channel) + 1 == channels;
        items.push(Input::Scan(scan));
        if is_last {
            items.extend(fix.take().map(Input::Fix).into_iter().chain(mark.take().map(Input::Action)));
        }
    });
    let header = Header {
        format: "SEG-Y".into(),
        geometry,
        spacing_measured: true,
        interval_unit_assumed: !is_unit_known,
        has_unrated_angles,
        traces: records.traces,
        ..Header::default()
    };
    Ok(LineFile { header, body: Box::new(records) })
}

/// The traces of a record are its channels. Many writers make the whole line one record, or leave the
/// count unset, so the numbers in the traces' own headers come first. With them comes
/// [`Survey::unread_per_record`].
fn channels(head: &[u8], traces: &mut Traces, is_prism2: bool) -> anyhow::Result<(usize, Option<usize>)> {
    let big_endian = traces.layout.big_endian;
    let stated = usize::from(word(head, TRACES_PER_RECORD, big_endian));
    let numbers = |header: &Vec<u8>| [RECORD_NUMBER, CHANNEL].map(|offset| whole(header, offset, big_endian));
    let numbers: Vec<_> = traces.first_headers()?.iter().map(numbers).collect();
    let Some(&[first_record, first_channel]) = numbers.first() else { return Ok((1, None)) };
    let counted = numbers.iter().take_while(|[record, _]| *record == first_record).count();
    let repeats = |count: usize| {
        let is_in_turn = |(index, &[_, channel]): (usize, &[i32; 2])| {
            channel.wrapping_sub(first_channel) as usize == index % count
        };
        (2..numbers.len()).contains(&count) && numbers.iter().enumerate().all(is_in_turn)
    };
    let is_stated = stated > 1 && traces.count() >= 2 * stated as u64;
    let per_record = [counted, stated].into_iter().find(|&count| repeats(count));
    Ok(match per_record.or((is_prism2 && is_stated).then_some(stated)) {
        // With more traces in a record than there are records, the records are more likely lines.
        Some(count) if count <= MAX_CHANNELS && (count * count) as u64 <= traces.count() => (count, None),
        None if !is_stated => (1, None),
        count => (1, count.or(Some(stated))),
    })
}
