//! NumPy's `.npy` files, whose arrays are indexed `[z, y, x]` in either memory order.

use super::lines::{missing, numbers};
use super::stream::{Packing, Stream};
use super::{Header, damaged, first_bytes, open_file, unsupported};
use crate::Result;
use crate::image::{Endian, Sample, Size, limits, sample::Coding};
use std::path::Path;

pub(super) fn open(path: &Path) -> Result<Header> {
    let (file, end) = open_file(path)?;
    let (prefix, length) = match first_bytes(&file, 8)?[..] {
        [0x93, b'N', b'U', b'M', b'P', b'Y', version, _] => {
            let digits = first_bytes(&file, if version == 1 { 2 } else { 4 })?;
            (8 + digits.len() as u64, digits.iter().rev().fold(0, |n, &b| n << 8 | u64::from(b)))
        }
        _ => return Err(damaged("it does not start as a NumPy file does")),
    };
    // Such as `{'descr': '<u2', 'fortran_order': False, 'shape': (4, 3, 2), }`.
    let text = first_bytes(&file, length.min(limits::HEADER))?;
    let text = String::from_utf8_lossy(&text).replace([' ', '\'', '"', 'L'], "");
    let value = |key: &str, ends: &[char]| {
        let rest = text.split_once(&format!("{key}:")).ok_or_else(|| missing(key))?.1;
        Ok(rest.split(ends).next().unwrap_or_default())
    };
    let [nz, ny, nx] = numbers("shape", value("shape", &[')'])?)?;
    let z_first = match value("fortran_order", &[',', '}'])? {
        "True" => true,
        "False" => false,
        _ => return Err(damaged("`fortran_order` is neither True nor False")),
    };
    let descr = value("descr", &[',', '}'])?;
    let sample = match descr.trim_start_matches(['<', '>', '|']) {
        "u1" | "b1" => Sample::U8,
        "i1" => Sample::I8,
        "u2" => Sample::U16,
        "i2" => Sample::I16,
        "u4" => Sample::U32,
        "i4" => Sample::I32,
        "u8" => Sample::U64,
        "i8" => Sample::I64,
        "f4" => Sample::F32,
        "f8" => Sample::F64,
        _ => return Err(unsupported(format_args!("an array of `{descr:.40}`"))),
    };
    let endian = if descr.starts_with('>') { Endian::Big } else { Endian::Little };
    let (size, coding) = (Size([nx, ny, nz]), Coding::new(sample, Some(endian))?);
    let stream = Stream { start: prefix + length, packing: Packing::Bare, skip: 0 };
    let header =
        stream.header("NumPy", path, size, coding, Some(end.saturating_sub(stream.start)))?;
    Ok(Header { z_first, ..header })
}
