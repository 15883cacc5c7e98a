//! Cuts a foreign stream into frames, and reads their numbers.

use super::layout::{Field, Framing, Layout, MAX_FRAME_BYTES, NumberType};
use crate::model::input::{MAX_SAMPLES, Samples};

/// The line that announces a block, after its sync bytes.
const MAX_ANNOUNCEMENT_BYTES: usize = 256;

pub struct RawFrame {
    pub counter: Option<f64>,
    /// In counts, as sent.
    pub odometer: Option<f64>,
    /// One for each channel.
    pub traces: Vec<Samples>,
}

/// What the next bytes are. The number is how many.
pub enum Cut {
    Frame(usize, RawFrame),
    /// Where a frame should be, and is not.
    Damage(usize),
    /// Other talk between frames, such as the answer to a command, or the first part of a trace.
    Other(usize),
    NeedMore,
}

pub struct Framer {
    pub layout: Layout,
    /// The blocks so far of a frame that is announced in several.
    blocks: Vec<u8>,
}

pub fn find(bytes: &[u8], pattern: &[u8]) -> Option<usize> {
    if pattern.is_empty() {
        Some(0)
    } else {
        bytes.windows(pattern.len()).position(|window| window == pattern)
    }
}

/// The numbers of a line of text, and whatever else stands in their place.
pub fn columns(line: &str) -> impl Iterator<Item = &str> {
    // Beside a semicolon or a tab, a comma is a decimal comma.
    let commas_separate = !line.contains([';', '\t']);
    let separates =
        move |letter: char| letter.is_whitespace() || letter == ';' || letter == ',' && commas_separate;
    line.split(separates).filter(|column| !column.is_empty())
}

impl Framer {
    pub fn new(layout: Layout) -> Self {
        Self { layout, blocks: Vec::new() }
    }

    pub fn reset(&mut self) {
        self.blocks.clear();
    }

    /// The length of a typical frame, where the layout says.
    pub fn frame_bytes(&self) -> Option<usize> {
        let layout = &self.layout;
        (layout.framing == Framing::Binary).then(|| layout.header + layout.body_bytes() + layout.trailer)
    }

    /// `paused`: nothing follows these bytes for now.
    pub fn cut(&mut self, bytes: &[u8], paused: bool) -> Cut {
        match self.layout.framing {
            _ if bytes.is_empty() => Cut::NeedMore,
            Framing::Binary => self.binary(bytes, paused),
            Framing::Announced => self.announced(bytes),
            Framing::Ascii => self.ascii(bytes),
        }
    }

    /// How many bytes come before the next sync, or before what may be the start of one.
    fn before_sync(&self, bytes: &[u8]) -> usize {
        let sync = &self.layout.sync.0;
        find(bytes, sync).unwrap_or((bytes.len() + 1).saturating_sub(sync.len()))
    }

    fn binary(&self, bytes: &[u8], paused: bool) -> Cut {
        let layout = &self.layout;
        match self.before_sync(bytes) {
            0 if bytes.len() < layout.header => return Cut::NeedMore,
            0 => {}
            skipped => return Cut::Damage(skipped),
        }
        let header = self.field(layout.header_size, bytes).map_or(layout.header, |size| size as usize);
        // A header that grows does so by a few fields: a wild size means that we are out of step.
        if !(layout.header..=layout.header + 256).contains(&header) {
            return Cut::Damage(1);
        }
        let end = header + layout.body_bytes() + layout.trailer;
        // There is no checksum. Only the next sync, in its place, shows that this frame lost or gained no byte.
        match bytes.get(end..) {
            None => return Cut::NeedMore,
            Some(next) if next.len() < layout.sync.0.len() && !paused => return Cut::NeedMore,
            Some(next) if next.iter().zip(&layout.sync.0).any(|(byte, sync)| byte != sync) => {
                return Cut::Damage(1);
            }
            Some(_) => {}
        }
        Cut::Frame(end, self.frame(bytes, &bytes[header..end - layout.trailer]))
    }

    fn announced(&mut self, bytes: &[u8]) -> Cut {
        let sync_bytes = self.layout.sync.0.len();
        match self.before_sync(bytes) {
            0 if bytes.len() < sync_bytes => return Cut::NeedMore,
            0 => {}
            skipped => return Cut::Other(skipped),
        }
        let line = &bytes[sync_bytes..bytes.len().min(sync_bytes + MAX_ANNOUNCEMENT_BYTES)];
        let Some(line_bytes) = find(line, b"\n") else {
            return if line.len() < MAX_ANNOUNCEMENT_BYTES { Cut::NeedMore } else { Cut::Damage(1) };
        };
        let text = String::from_utf8_lossy(&line[..line_bytes]);
        let count = text.split_whitespace().next().and_then(|count| count.parse::<usize>().ok());
        let Some(count) = count.filter(|&count| count <= MAX_FRAME_BYTES) else { return Cut::Damage(1) };
        let start = sync_bytes + line_bytes + 1;
        let Some(block) = bytes.get(start..start + count) else { return Cut::NeedMore };
        self.blocks.extend_from_slice(block);

        let layout = &self.layout;
        let body_bytes = self.blocks.len().saturating_sub(layout.header + layout.trailer);
        if body_bytes < layout.body_bytes() {
            return Cut::Other(start + count);
        }
        let row_bytes = layout.channels() * layout.sample_type.bytes();
        let samples = layout.samples.unwrap_or(body_bytes / row_bytes);
        let fits = samples * row_bytes == body_bytes && (1..=MAX_SAMPLES).contains(&samples);
        let frame = fits.then(|| self.frame(&self.blocks, &self.blocks[layout.header..][..body_bytes]));
        self.blocks.clear();
        frame.map_or(Cut::Damage(start + count), |frame| Cut::Frame(start + count, frame))
    }

    fn ascii(&self, bytes: &[u8]) -> Cut {
        let layout = &self.layout;
        let Some(end) = bytes.iter().position(|byte| matches!(byte, b'\r' | b'\n')) else {
            return if bytes.len() > MAX_FRAME_BYTES { Cut::Damage(bytes.len()) } else { Cut::NeedMore };
        };
        let line = bytes[..end].strip_prefix(layout.sync.0.as_slice());
        let text = String::from_utf8_lossy(line.unwrap_or(&bytes[..end]));
        let numbers: Vec<Option<f64>> = columns(&text).map(crate::text::number).collect();
        let samples = layout.samples.unwrap_or(1);
        let expected = layout.header + samples * layout.channels() + layout.trailer;
        let read = || {
            line.filter(|_| numbers.len() == expected)?;
            let field = |field: Option<Field>| field.map_or(Some(None), |field| numbers[field.at].map(Some));
            let traces = numbers[layout.header..expected - layout.trailer].chunks(samples).map(|trace| {
                trace
                    .iter()
                    .map(|value| value.map(|value| value as f32))
                    .collect::<Option<_>>()
                    .map(Samples::F32)
            });
            let traces = traces.collect::<Option<_>>()?;
            Some(RawFrame { counter: field(layout.counter)?, odometer: field(layout.odometer)?, traces })
        };
        match read() {
            Some(frame) => Cut::Frame(end + 1, frame),
            None if numbers.iter().flatten().count() > expected / 8 => Cut::Damage(end + 1),
            None => Cut::Other(end + 1),
        }
    }

    fn field(&self, field: Option<Field>, header: &[u8]) -> Option<f64> {
        field.map(|field| field.number_type.read(&header[field.at..], self.layout.byte_order))
    }

    fn frame(&self, header: &[u8], body: &[u8]) -> RawFrame {
        let Layout { sample_type, byte_order, counter, odometer, .. } = self.layout;
        let offset = sample_type.offset();
        let traces = body.chunks(body.len() / self.layout.channels()).map(|trace| {
            let values =
                trace.chunks(sample_type.bytes()).map(|word| sample_type.read(word, byte_order) - offset);
            match sample_type {
                NumberType::F32 | NumberType::F64 => Samples::F32(values.map(|value| value as f32).collect()),
                _ if sample_type.bytes() <= 2 => Samples::I16(values.map(|value| value as i16).collect()),
                _ => Samples::I32(values.map(|value| value as i32).collect()),
            }
        });
        RawFrame {
            counter: self.field(counter, header),
            odometer: self.field(odometer, header),
            traces: traces.collect(),
        }
    }
}
