//! One frame of the wire format: its header and its checksum. `docs/integrator/wire.md` has the tables.

use super::message::{END, Fields, LINE, Message};
use super::sizes::{HEADER_BYTES, MAX_PAYLOAD_BYTES};

const MAGIC: &[u8; 2] = b"DT";
const VERSION: u8 = 1;

#[derive(Clone, Copy, Debug, Default)]
pub struct Header {
    /// Differs each time the sender starts.
    pub session: u32,
    pub sequence: u32,
    pub line: u16,
}

/// A frame whose checksum holds.
#[derive(Clone, Copy)]
pub struct Frame<'a> {
    pub header: Header,
    pub checksum: u32,
    kind: u8,
    payload: &'a [u8],
}

/// A frame that waits in a queue.
pub struct KeptFrame {
    frame: Frame<'static>,
    payload: Box<[u8]>,
}

#[derive(Debug, PartialEq)]
pub enum Refusal {
    Foreign,
    Damaged,
    Version(u8),
}

impl<'a> Frame<'a> {
    /// The frame at the start of `bytes`, and what follows it.
    pub fn parse(bytes: &'a [u8]) -> Result<(Self, &'a [u8]), Refusal> {
        let mut fields = Fields(bytes.strip_prefix(MAGIC).ok_or(Refusal::Foreign)?);
        let mut parse = || {
            let [version, kind] = fields.take()?;
            let header = Header { session: fields.u32()?, sequence: fields.u32()?, line: fields.u16()? };
            let length = usize::from(fields.u16()?);
            let payload = fields.0.split_off(..length).filter(|_| length <= MAX_PAYLOAD_BYTES)?;
            let checksum = fields.u32()?;
            let sound = crc32fast::hash(&bytes[..HEADER_BYTES + length]) == checksum;
            sound.then_some((version, Self { header, checksum, kind, payload }))
        };
        match parse().ok_or(Refusal::Damaged)? {
            (VERSION, frame) => Ok((frame, fields.0)),
            (version, _) => Err(Refusal::Version(version)),
        }
    }

    pub fn keep(self) -> KeptFrame {
        KeptFrame { payload: self.payload.into(), frame: Frame { payload: &[], ..self } }
    }

    pub fn is_geometry(&self) -> bool {
        self.kind == LINE
    }

    /// The sender's last word.
    pub fn is_goodbye(&self) -> bool {
        self.kind == END && matches!(self.message(), Ok(Some(Message::End { last: true, .. })))
    }

    pub fn message(&self) -> Result<Option<Message<'a>>, String> {
        Message::parse(self.kind, self.payload)
    }
}

impl KeptFrame {
    pub fn frame(&self) -> Frame<'_> {
        Frame { payload: &self.payload, ..self.frame }
    }
}

impl Message<'_> {
    /// Replaces the contents of `out` by this message's frame.
    pub fn write(&self, header: Header, out: &mut Vec<u8>) {
        out.clear();
        out.extend_from_slice(MAGIC);
        out.extend([VERSION, 0]);
        out.extend(header.session.to_le_bytes());
        out.extend(header.sequence.to_le_bytes());
        out.extend(header.line.to_le_bytes());
        out.extend([0, 0]);
        let kind = self.write_payload(out);
        out.truncate(HEADER_BYTES + MAX_PAYLOAD_BYTES);
        let length = (out.len() - HEADER_BYTES) as u16;
        out[3] = kind;
        out[HEADER_BYTES - 2..HEADER_BYTES].copy_from_slice(&length.to_le_bytes());
        let checksum = crc32fast::hash(out);
        out.extend(checksum.to_le_bytes());
    }
}
