//! Records in a file: sync mark, kind, line, length, payload, checksum. `docs/integrator/stored.md` has the table.

use std::fs::File;
use std::io::{self, Read, Seek, SeekFrom};
use std::path::Path;

pub const MAGIC: &[u8; 12] = b"DOWNTRACK\r\n\x1a";
pub const VERSION: u32 = 1;
pub const FILE_HEADER_BYTES: usize = MAGIC.len() + 4;
/// Room for settings that hold a model's text.
pub const MAX_PAYLOAD_BYTES: usize = 4 << 20;

const SYNC: [u8; 4] = [0xD7, b'T', b'K', 0x9E];
const HEAD_BYTES: usize = 13;
const CHECKSUM_BYTES: usize = 4;
const READ_BYTES: u64 = 128 << 10;

/// By its first bytes or, since they may be damaged, by its extension.
pub fn is_recording(path: &Path) -> bool {
    let mut start = [0; MAGIC.len()];
    path.extension().is_some_and(|extension| extension.eq_ignore_ascii_case("dtk"))
        || path.is_file()
            && File::open(path).and_then(|mut file| file.read_exact(&mut start)).is_ok()
            && &start == MAGIC
}

pub fn file_header() -> Vec<u8> {
    [MAGIC.as_slice(), &VERSION.to_le_bytes()].concat()
}

/// Appends one record, whose payload `fill` appends.
pub fn append(out: &mut Vec<u8>, kind: u8, line: u32, fill: impl FnOnce(&mut Vec<u8>)) {
    let start = out.len();
    out.extend_from_slice(&SYNC);
    out.push(kind);
    out.extend_from_slice(&line.to_le_bytes());
    out.extend_from_slice(&[0; 4]);
    fill(out);
    let length = (out.len() - start - HEAD_BYTES) as u32;
    out[start + 9..start + HEAD_BYTES].copy_from_slice(&length.to_le_bytes());
    let checksum = crc32fast::hash(&out[start + SYNC.len()..]);
    out.extend_from_slice(&checksum.to_le_bytes());
}

#[derive(Clone, Copy)]
pub struct Head {
    pub kind: u8,
    /// Counts the lines of the recording from 1.
    pub line: u32,
    /// Of the whole record.
    pub bytes: usize,
}

impl Head {
    pub fn parse(bytes: &[u8]) -> Option<Self> {
        let &[kind, l0, l1, l2, l3, n0, n1, n2, n3] = bytes.strip_prefix(&SYNC)?.first_chunk()?;
        let length = u32::from_le_bytes([n0, n1, n2, n3]) as usize;
        let line = u32::from_le_bytes([l0, l1, l2, l3]);
        (length <= MAX_PAYLOAD_BYTES).then(|| Self {
            kind,
            line,
            bytes: HEAD_BYTES + length + CHECKSUM_BYTES,
        })
    }
}

/// The sound records of a file, in order.
pub struct Records {
    file: File,
    window: Vec<u8>,
    at: usize,
    /// In the file, of the window's first byte.
    window_offset: u64,
    skipped_bytes: u64,
}

impl Records {
    pub fn open(path: &Path, offset: u64) -> io::Result<Self> {
        let mut file = File::open(path)?;
        file.seek(SeekFrom::Start(offset))?;
        Ok(Self { file, window: Vec::new(), at: 0, window_offset: offset, skipped_bytes: 0 })
    }

    /// Of the first byte not yet read.
    pub fn offset(&self) -> u64 {
        self.window_offset + self.at as u64
    }

    /// How many bytes so far were no record.
    pub fn skipped_bytes(&self) -> u64 {
        self.skipped_bytes
    }

    /// The next record's head and payload.
    pub fn next(&mut self) -> io::Result<Option<(Head, &[u8])>> {
        while self.hold(1)? {
            if let Some(head) = self.record_here()? {
                self.at += head.bytes;
                let payload = self.at - head.bytes + HEAD_BYTES..self.at - CHECKSUM_BYTES;
                return Ok(Some((head, &self.window[payload])));
            }
            let rest = &self.window[self.at + 1..];
            let skip = 1 + rest.iter().position(|&byte| byte == SYNC[0]).unwrap_or(rest.len());
            self.at += skip;
            self.skipped_bytes += skip as u64;
        }
        Ok(None)
    }

    fn record_here(&mut self) -> io::Result<Option<Head>> {
        self.hold(HEAD_BYTES)?;
        let Some(head) = Head::parse(&self.window[self.at..]) else { return Ok(None) };
        if !self.hold(head.bytes)? {
            return Ok(None);
        }
        let (body, checksum) = self.window[self.at..][..head.bytes].split_at(head.bytes - CHECKSUM_BYTES);
        Ok((crc32fast::hash(&body[SYNC.len()..]).to_le_bytes() == checksum).then_some(head))
    }

    /// Reads until the window holds this many unread bytes. False if the file ends first.
    fn hold(&mut self, bytes: usize) -> io::Result<bool> {
        while self.window.len() - self.at < bytes {
            self.window.drain(..self.at);
            self.window_offset += std::mem::take(&mut self.at) as u64;
            if (&mut self.file).take(READ_BYTES).read_to_end(&mut self.window)? == 0 {
                return Ok(false);
            }
        }
        Ok(true)
    }
}
