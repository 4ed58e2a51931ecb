//! Unpacks the strips or tiles of a TIFF page that a region touches.

use super::super::bytes::{Extent, Packing, Reader, discard};
use super::super::{Rows, damaged, slice::Slice};
use crate::Result;
use crate::image::{Endian, Region};
use std::io::Read;
use weezl::{BitOrder, LzwStatus, decode::Configuration};

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Compression {
    Lzw,
    Packed(Packing),
}

/// A strip is a tile as wide as the page.
pub(super) struct Strips {
    /// Pixels across and down.
    pub shape: [usize; 2],
    /// Where each lies in the file, row by row.
    pub extents: Vec<Extent>,
    pub compression: Compression,
    /// Whether each sample is stored as its difference from the one on its left.
    pub differenced: bool,
}

impl Strips {
    /// Where the page starts, if it lies in the file just as a raw image would.
    pub fn contiguous_start(&self, slice: &Slice) -> Option<u64> {
        let bare = self.compression == Compression::Packed(Packing::Bare)
            && slice.channels == 1
            && slice.bits >= 8;
        let joined = self.extents.is_sorted_by(|a, b| a.start + a.length == b.start);
        (bare && joined && self.shape[0] == slice.width).then_some(self.extents[0].start)
    }

    pub fn scan(&self, file: &Reader, slice: &Slice, region: Region, rows: Rows) -> Result<()> {
        let ([x0, y0, _], [nx, ny, _], [width, height]) =
            (region.origin, region.size.0, self.shape);
        let (across, pitch) = (slice.width.div_ceil(width), slice.row_bytes(width));
        let (mut tile, mut band) = (Vec::new(), Vec::new());
        for down in y0 / height..(y0 + ny).div_ceil(height) {
            let top = down * height;
            let count = height.min(slice.height - top);
            for column in x0 / width..(x0 + nx).div_ceil(width) {
                tile.resize(pitch * count, 0);
                self.unpack(file, down * across + column, &mut tile, pitch * (height - count))?;
                if self.differenced {
                    tile.chunks_mut(pitch).for_each(|line| accumulate(line, slice));
                }
                if across == 1 {
                    std::mem::swap(&mut tile, &mut band);
                    continue;
                }
                band.resize(across * pitch * count, 0);
                for (to, from) in band.chunks_mut(across * pitch).zip(tile.chunks(pitch)) {
                    to[column * pitch..][..pitch].copy_from_slice(from);
                }
            }
            slice.emit(band.chunks(across * pitch), top, region, rows)?;
        }
        Ok(())
    }

    /// Fills `out`. Up to `padding` bytes may follow, for rows below the page.
    fn unpack(&self, file: &Reader, index: usize, out: &mut [u8], padding: usize) -> Result<()> {
        let Extent { start, length } = self.extents[index];
        let misfit = || damaged("a strip does not have the length of its rows");
        if self.compression == Compression::Packed(Packing::Bare) {
            let fits = length >= out.len() as u64;
            return if fits { file.read_exact_at(out, start) } else { Err(misfit()) };
        }
        // No code in use doubles its input.
        let mut packed = vec![0; (length as usize).min(2 * (out.len() + padding) + 1024)];
        file.read_exact_at(&mut packed, start)?;
        let mut reader: Box<dyn Read> = match self.compression {
            Compression::Lzw => Box::new(Lzw::new(&packed)),
            Compression::Packed(packing) => packing.decoder(&packed[..]),
        };
        reader.read_exact(out).map_err(damaged)?;
        if discard(reader, padding as u64 + 1)? > padding as u64 { Err(misfit()) } else { Ok(()) }
    }
}

/// Undoes the horizontal differencing of one row.
fn accumulate(line: &mut [u8], slice: &Slice) {
    let bytes = slice.coding.sample.bytes();
    let step = slice.channels * bytes;
    if step == 1 {
        let mut sum = 0u8;
        for value in line {
            sum = sum.wrapping_add(*value);
            *value = sum;
        }
        return;
    }
    for sample in (step..line.len()).step_by(bytes) {
        let mut carry = 0;
        for i in 0..bytes {
            let at = sample + if slice.coding.endian == Endian::Big { bytes - 1 - i } else { i };
            let sum = u16::from(line[at]) + u16::from(line[at - step]) + carry;
            (line[at], carry) = (sum as u8, sum >> 8);
        }
    }
}

/// An LZW stream, which some writers leave without its end code.
struct Lzw<'a> {
    packed: &'a [u8],
    decoder: weezl::decode::Decoder,
}

impl<'a> Lzw<'a> {
    fn new(packed: &'a [u8]) -> Self {
        Self { packed, decoder: Configuration::with_tiff_size_switch(BitOrder::Msb, 8).build() }
    }
}

impl Read for Lzw<'_> {
    fn read(&mut self, out: &mut [u8]) -> std::io::Result<usize> {
        loop {
            let step = self.decoder.decode_bytes(self.packed, out);
            self.packed = &self.packed[step.consumed_in..];
            let status = step.status.map_err(std::io::Error::other)?;
            if step.consumed_out > 0 || out.is_empty() || !matches!(status, LzwStatus::Ok) {
                return Ok(step.consumed_out);
            }
        }
    }
}
