//! Knows an input by its content. A radar uses the same names on every card, and people rename files.

use std::fs::File;
use std::io::Read;
use std::path::Path;

use serde::{Deserialize, Serialize};

use crate::record;

const MOST_BYTES: u64 = 4 << 20;
const BLOCKS: u64 = 16;

/// Of an input's start, so that it still fits a recording that has grown.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Fingerprint {
    block_bytes: u64,
    /// The CRC-32 of each block.
    blocks: Vec<u32>,
}

impl Fingerprint {
    pub fn of(input: &Path) -> Option<Self> {
        let block_bytes = input.metadata().ok()?.len().min(MOST_BYTES) / BLOCKS;
        Some(Self { block_bytes, blocks: checksums(input, block_bytes).collect() })
            .filter(|own| !own.blocks.is_empty())
    }

    /// A file that was cut short still fits, and so does a recording with one damaged block.
    pub fn fits(&self, input: &Path) -> bool {
        let (allowed, mut agreeing, mut differing) = (u32::from(record::is_recording(input)), 0, 0);
        for (then, now) in self.blocks.iter().zip(checksums(input, self.block_bytes)) {
            *(if *then == now { &mut agreeing } else { &mut differing }) += 1;
            if differing > allowed {
                return false;
            }
        }
        agreeing > differing
    }
}

/// Of the whole blocks at the file's start.
fn checksums(input: &Path, block_bytes: u64) -> impl Iterator<Item = u32> {
    let mut file = File::open(input).ok().filter(|_| (1..=MOST_BYTES).contains(&block_bytes));
    let mut block = vec![0; block_bytes.min(MOST_BYTES) as usize];
    (0..BLOCKS)
        .map_while(move |_| file.as_mut()?.read_exact(&mut block).ok().map(|()| crc32fast::hash(&block)))
}

/// Away from its input, a file is named for this checksum of the input's first 256 KiB too.
pub fn naming_checksum(input: &Path) -> u32 {
    let mut start = Vec::new();
    // An input that cannot be read is reported by whatever reads it.
    _ = File::open(input).and_then(|file| file.take(256 << 10).read_to_end(&mut start));
    crc32fast::hash(&start)
}
