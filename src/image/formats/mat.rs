//! MATLAB files of versions 5 to 7, whose first index is x. Version 7.3 is HDF5.

use super::bytes::{Content, Packing, first_bytes, number};
use super::{Header, Stream, axes::Axes, choice::Dataset, damaged, unreadable, unsupported};
use crate::Result;
use crate::image::{Endian, Sample, sample::Coding};
use std::io::{Seek, SeekFrom};

const MATRIX: u64 = 14;
const COMPRESSED: u64 = 15;
/// The classes of arrays of numbers, from double to uint64.
const NUMERIC: std::ops::RangeInclusive<u64> = 6..=15;
const LOGICAL: u64 = 1 << 9;
const COMPLEX: u64 = 1 << 11;

/// A tagged piece of a file.
struct Element {
    kind: u64,
    start: u64,
    length: u64,
    /// Where the one after it starts.
    next: u64,
}

impl Element {
    fn read(bytes: &[u8], at: u64, big: bool) -> Result<Self> {
        let mut tag = bytes.get(at as usize..).unwrap_or_default();
        let (word, length) = (number(&mut tag, 4, big)?, number(&mut tag, 4, big));
        // Up to four bytes of data may share eight with their tag.
        if word >> 16 != 0 {
            return Ok(Self {
                kind: word & 0xffff,
                start: at + 4,
                length: word >> 16,
                next: at + 8,
            });
        }
        let (start, length) = (at + 8, length?);
        let padded = if word == COMPRESSED { length } else { length.next_multiple_of(8) };
        Ok(Self { kind: word, start, length, next: start + padded })
    }

    fn data<'a>(&self, bytes: &'a [u8]) -> Result<&'a [u8]> {
        let data = bytes.get(self.start as usize..(self.start + self.length) as usize);
        data.ok_or_else(|| damaged("an array's header is incomplete"))
    }
}

pub(super) fn datasets(content: &Content) -> Result<Vec<Dataset>> {
    let mut file = content.open()?;
    let big = match first_bytes(&mut file, 128)?.get(124..) {
        Some(b"\0\x01IM") => false,
        Some(b"\x01\0MI") => true,
        _ => return Err(damaged("it does not start as a MATLAB file does")),
    };
    let (mut datasets, mut at) = (Vec::new(), 128);
    loop {
        file.seek(SeekFrom::Start(at)).map_err(unreadable)?;
        let tag = first_bytes(&mut file, 8)?;
        if tag.is_empty() {
            return Ok(datasets);
        }
        let element = Element::read(&tag, 0, big)?;
        match element.kind {
            COMPRESSED => {
                let matrix = content.part(at + 8, element.length)?.unpacked(Packing::Zlib);
                datasets.extend(dataset(&matrix, big)?);
            }
            MATRIX => datasets.extend(dataset(&content.part(at, 8 + element.length)?, big)?),
            _ => return Err(damaged("it holds something that is no variable")),
        }
        at += element.next;
    }
}

/// `None` for a variable that is no image.
fn dataset(matrix: &Content, big: bool) -> Result<Option<Dataset>> {
    let bytes = matrix.first(1024)?;
    if Element::read(&bytes, 0, big)?.length == 0 {
        return Ok(None);
    }
    let flags = Element::read(&bytes, 8, big)?;
    let (dims, flags) =
        (Element::read(&bytes, flags.next, big)?, number(flags.data(&bytes)?, 4, big)?);
    if !NUMERIC.contains(&(flags & 0xff)) {
        return Ok(None);
    }
    let shape = dims.data(&bytes)?.chunks(4).rev().map(|digits| number(digits, 4, big));
    let shape = shape.collect::<Result<Vec<_>>>()?;
    let Some(Axes { size, .. }) = Axes::unnamed(&shape) else { return Ok(None) };
    let name = Element::read(&bytes, dims.next, big)?;
    // Whatever the class, MATLAB may store the values in the narrowest type that holds them.
    let values = Element::read(&bytes, name.next, big)?;
    let header = || {
        use Sample::*;
        let sample = match values.kind {
            _ if flags & COMPLEX != 0 => return Err(unsupported("a complex array")),
            kind @ 1..=7 => [I8, U8, I16, U16, I32, U32, F32][kind as usize - 1],
            9 => F64,
            12 => I64,
            13 => U64,
            _ => return Err(damaged("an array's values are of no known type")),
        };
        let coding = Coding::new(sample, Some(Endian::big_if(big)))?;
        let header =
            Stream::of(matrix.part(values.start, values.length)?).header("MATLAB", size, coding)?;
        let axes = Some("x is the first index, as in all MATLAB files".into());
        Ok(Header { boolean: flags & LOGICAL != 0, axes, ..header })
    };
    let name = String::from_utf8_lossy(name.data(&bytes)?).into();
    Ok(Some(Dataset { name, header: header(), is_picture: shape.len() == 2 }))
}
