//! NumPy's `.npy`: scans by samples, channels first if there are several.

use std::io::{self, Write};

const MAGIC: &[u8] = b"\x93NUMPY";

/// Starts an array in C order. `dtype` is such as `<f4`; the values follow.
pub fn write_header(out: &mut impl Write, dtype: &str, shape: &[usize]) -> io::Result<()> {
    let shape: String = shape.iter().map(|size| format!("{size}, ")).collect();
    let text = format!("{{'descr': '{dtype}', 'fortran_order': False, 'shape': ({shape}), }}");
    // Padded so that the values start at a multiple of 64 bytes.
    let width = (text.len() + 11).next_multiple_of(64) - 11;
    out.write_all(MAGIC)?;
    out.write_all(&[1, 0])?;
    out.write_all(&(width as u16 + 1).to_le_bytes())?;
    writeln!(out, "{text:width$}")
}

/// Writes a whole float32 array.
pub fn write_f32(
    out: &mut impl Write,
    shape: &[usize],
    values: impl IntoIterator<Item = f32>,
) -> io::Result<()> {
    write_header(out, "<f4", shape)?;
    values.into_iter().try_for_each(|value| out.write_all(&value.to_le_bytes()))
}
