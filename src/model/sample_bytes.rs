//! Samples as little-endian bytes: the form in which the wire and the recording carry them.

use super::input::Samples;

impl Samples {
    /// The type's number on the wire and in recordings.
    pub(crate) fn code(&self) -> u8 {
        match self {
            Self::I16(_) => 1,
            Self::I32(_) => 2,
            Self::F32(_) => 3,
        }
    }

    pub(crate) fn byte_len(&self) -> usize {
        self.len() * if matches!(self, Self::I16(_)) { 2 } else { 4 }
    }

    pub(crate) fn append_bytes(&self, out: &mut Vec<u8>) {
        let start = out.len();
        out.resize(start + self.byte_len(), 0);
        let out = &mut out[start..];
        match self {
            Self::I16(values) => fill(out, values, i16::to_le_bytes),
            Self::I32(values) => fill(out, values, i32::to_le_bytes),
            Self::F32(values) => fill(out, values, f32::to_le_bytes),
        }
    }

    /// `None` for an unknown code, or for bytes that are not whole samples.
    pub(crate) fn from_bytes(code: u8, bytes: &[u8]) -> Option<Self> {
        match code {
            1 => read(bytes, i16::from_le_bytes).map(Self::I16),
            2 => read(bytes, i32::from_le_bytes).map(Self::I32),
            3 => read(bytes, f32::from_le_bytes).map(Self::F32),
            _ => None,
        }
    }
}

fn fill<T: Copy, const N: usize>(out: &mut [u8], values: &[T], bytes: impl Fn(T) -> [u8; N]) {
    for (word, &value) in out.as_chunks_mut().0.iter_mut().zip(values) {
        *word = bytes(value);
    }
}

fn read<T, const N: usize>(bytes: &[u8], value: impl Fn([u8; N]) -> T) -> Option<Vec<T>> {
    let (words, rest) = bytes.as_chunks();
    rest.is_empty().then(|| words.iter().map(|&word| value(word)).collect())
}
