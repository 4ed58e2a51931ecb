//! Voxels that follow one another, bare or compressed.

use super::bytes::{Content, Packing, Reader};
use super::length::ExpectedLength;
use super::{Header, Rows, Store, damaged, unreadable};
use crate::image::{Region, Size, limits, sample::Coding};
use crate::{Error, Result};
use std::fmt;
use std::sync::Arc;

/// The name of the format that has no header.
pub(super) const RAW: &str = "raw";
/// Bytes of whole rows that are read at once: few system calls, and still within the cache.
const BATCH: usize = 1 << 18;

/// Checks a header against the rest of its archive.
#[derive(Clone)]
pub(super) struct Confirm(pub Arc<Check>);
type Check = dyn Fn(&Header, &Reader) -> Result<()> + Send + Sync;

impl fmt::Debug for Confirm {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("Confirm")
    }
}

#[derive(Clone, Debug)]
pub(in crate::image) struct Stream {
    /// It ends with the last voxel.
    pub content: Content,
    /// Bytes that precede the voxels.
    pub skip: u64,
    /// Set if the content was taken from a compressed archive before the rest of that was seen.
    pub(super) unconfirmed: Option<Confirm>,
    /// Whether the case describes it, and no header does.
    pub(super) is_raw: bool,
}

impl fmt::Display for Stream {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}, offset {}", self.content, self.skip)
    }
}

impl Stream {
    pub(super) fn of(content: Content) -> Self {
        Self { content, skip: 0, unconfirmed: None, is_raw: false }
    }

    pub(super) fn skipping(self, skip: u64) -> Self {
        Self { skip, ..self }
    }

    fn expected_length(&self, size: Size, coding: Coding) -> ExpectedLength<'_> {
        let Self { ref content, skip, is_raw, .. } = *self;
        ExpectedLength {
            size,
            sample: coding.sample,
            content,
            skip,
            is_raw,
            is_text: self.is_text(),
        }
    }

    pub fn is_text(&self) -> bool {
        matches!(self.content.packing(), Some(Packing::Text | Packing::Shares))
    }

    /// Describes the image, once its length is found to fit as far as that can be known cheaply.
    pub(super) fn header(mut self, format: &str, size: Size, coding: Coding) -> Result<Header> {
        limits::check_size(size)?;
        self.is_raw = format == RAW;
        let (content, expected) = (&self.content, self.expected_length(size, coding));
        if !content.is_direct() && self.skip > limits::PADDING {
            let cause = format!("the offset is past the limit of {} bytes", limits::PADDING);
            return Err(Error::input(cause).fix("check the offset, or decompress the file"));
        }
        match content.length {
            // Up to two bytes more may be a line break, which only reading shows.
            Some(length) if (1..=2).contains(&length.wrapping_sub(expected.bytes())) => {
                expected.check_end(&content.open()?)?;
            }
            Some(length) => expected.check(length)?,
            None if content.packing() == Some(Packing::Gzip) => expected.check_gzip()?,
            None => {}
        }
        if expected.bytes() > content.room {
            return Err(match self.is_text() {
                true => expected.misfit(Some(content.measure()?)),
                false => damaged(format!("it is too short to hold {size} voxels")),
            });
        }
        Ok(Header::new(format, size, coding, Store::Stream(self)))
    }

    pub(super) fn scan(&self, of: &Header, image: Size, region: Region, rows: Rows) -> Result<()> {
        let (reader, expected) = (self.content.open()?, self.expected_length(of.size, of.coding));
        visit(image, region, expected.sample.bytes(), rows, |at, bytes| {
            match reader.read_at(bytes, self.skip + at).map_err(unreadable)? == bytes.len() {
                true => Ok(()),
                false => Err(expected.too_short(&reader)),
            }
        })?;
        if !self.content.is_direct() {
            expected.check_end(&reader)?;
        }
        if let Some(Confirm(check)) = &self.unconfirmed {
            check(of, &reader.beyond(expected.bytes()))?;
        }
        reader.finish()
    }
}

/// Hands over the rows of `region`. `read` is asked for bytes at rising positions.
fn visit(
    image: Size,
    region: Region,
    width: usize,
    rows: Rows,
    mut read: impl FnMut(u64, &mut [u8]) -> Result<()>,
) -> Result<()> {
    let ([x0, y0, z0], [nx, ny, nz]) = (region.origin, region.size.0);
    let (pitch, row) = (image.0[0] * width, nx * width);
    let batch = (BATCH / pitch).clamp(1, ny);
    let mut buffer = vec![0; (batch - 1) * pitch + row];
    for z in z0..z0 + nz {
        for y in (y0..y0 + ny).step_by(batch) {
            let bytes = &mut buffer[..(batch.min(y0 + ny - y) - 1) * pitch + row];
            read((image.index([x0, y, z]) * width) as u64, bytes)?;
            bytes.chunks(pitch).try_for_each(|line| rows(&line[..row]))?;
        }
    }
    Ok(())
}
