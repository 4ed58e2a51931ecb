//! Voxels that follow one another, bare or compressed.

use super::bytes::{Content, Packing, Reader, discard};
use super::{Header, Rows, Store, damaged, unreadable};
use crate::image::{Region, Sample, Size, limits, sample::Coding};
use crate::{Error, Result};
use flate2::bufread::GzDecoder;
use std::fmt;
use std::io::{BufRead, Seek, SeekFrom};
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
    is_raw: bool,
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

    pub fn is_text(&self) -> bool {
        matches!(self.content.packing(), Some(Packing::Text | Packing::Shares))
    }

    /// Describes the image, once its length is found to fit as far as that can be known cheaply.
    pub(super) fn header(mut self, format: &str, size: Size, coding: Coding) -> Result<Header> {
        limits::check_size(size)?;
        self.is_raw = format == RAW;
        let (content, need) = (&self.content, Need { size, sample: coding.sample, stream: &self });
        if !content.is_direct() && self.skip > limits::PADDING {
            let cause = format!("the offset is past the limit of {} bytes", limits::PADDING);
            return Err(Error::input(cause).fix("check the offset, or decompress the file"));
        }
        match content.length {
            // Up to two bytes more may be a line break, which only reading shows.
            Some(length) if (1..=2).contains(&length.wrapping_sub(need.bytes())) => {
                need.check_end(&content.open()?)?;
            }
            Some(length) => need.check(length)?,
            None if content.packing() == Some(Packing::Gzip) => need.check_gzip()?,
            None => {}
        }
        if need.bytes() > content.room {
            return Err(match self.is_text() {
                true => need.misfit(Some(content.measure()?)),
                false => damaged(format!("it is too short to hold {size} voxels")),
            });
        }
        Ok(Header::new(format, size, coding, Store::Stream(self)))
    }

    pub(super) fn scan(&self, of: &Header, image: Size, region: Region, rows: Rows) -> Result<()> {
        let (reader, need) =
            (self.content.open()?, Need { size: of.size, sample: of.coding.sample, stream: self });
        visit(image, region, need.sample.bytes(), rows, |at, bytes| {
            match reader.read_at(bytes, self.skip + at).map_err(unreadable)? == bytes.len() {
                true => Ok(()),
                false => Err(need.too_short(&reader)),
            }
        })?;
        if !self.content.is_direct() {
            need.check_end(&reader)?;
        }
        if let Some(Confirm(check)) = &self.unconfirmed {
            check(of, &reader.beyond(need.bytes()))?;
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

/// The length that a stream must have.
#[derive(Clone, Copy)]
struct Need<'a> {
    size: Size,
    sample: Sample,
    stream: &'a Stream,
}

impl Need<'_> {
    fn bytes(self) -> u64 {
        self.stream.skip.saturating_add((self.size.voxels() * self.sample.bytes()) as u64)
    }

    /// How far a stream that is too long is read, in order to say what would fit it.
    fn patience(self) -> u64 {
        self.bytes().saturating_mul(8).saturating_add(1 << 20)
    }

    fn check(self, length: u64) -> Result<()> {
        if length == self.bytes() { Ok(()) } else { Err(self.misfit(Some(length))) }
    }

    /// Checks that the last voxel is there, and that nothing follows it.
    fn check_end(self, reader: &Reader) -> Result<()> {
        let mut tail = [0; 4];
        let count = reader.read_at(&mut tail, self.bytes() - 1).map_err(unreadable)?;
        // Some writers end a file with a line break, as if it were all text.
        let is_lenient = !self.stream.is_raw && self.stream.content.packing().is_none();
        match &tail[..count] {
            [] => Err(self.too_short(reader)),
            [_] => Ok(()),
            [_, b'\n'] | [_, b'\r', b'\n'] if is_lenient => Ok(()),
            _ => {
                let mut rest = reader.clone();
                rest.seek(SeekFrom::Start(self.bytes())).map_err(unreadable)?;
                let more = discard(rest, self.patience())?;
                Err(self.misfit((more < self.patience()).then_some(self.bytes() + more)))
            }
        }
    }

    fn too_short(self, reader: &Reader) -> Error {
        match reader.clone().seek(SeekFrom::End(0)) {
            Ok(length) if length < self.bytes() => self.misfit(Some(length)),
            Ok(_) => damaged("it ends before its last voxel"),
            Err(cause) => unreadable(cause),
        }
    }

    /// A gzip file ends with its length, but only modulo 2³² and only that of its last member, so
    /// a length that disagrees is confirmed by inflating.
    fn check_gzip(self) -> Result<()> {
        let packed = self.stream.content.outer();
        if !packed.is_direct() {
            return Ok(());
        }
        let (mut trailer, end) =
            ([0; 4], packed.open()?.seek(SeekFrom::End(0)).map_err(unreadable)?);
        packed.open()?.read_exact_at(&mut trailer, end.saturating_sub(4))?;
        let stated = u64::from(u32::from_le_bytes(trailer));
        if stated == self.bytes() % (1 << 32) {
            return Ok(());
        }
        let mut member = GzDecoder::new(packed.buffered()?);
        let length = discard(&mut member, self.bytes() + 1)?;
        if length > self.bytes() {
            return Err(self.misfit((stated >= length).then_some(stated)));
        }
        match member.into_inner().fill_buf().map_err(unreadable)? {
            [] => self.check(length),
            _ => Ok(()),
        }
    }

    /// `length` is `None` for a stream that is too long and was not read to its end.
    fn misfit(self, length: Option<u64>) -> Error {
        let (Self { size, sample, stream }, skip) = (self, self.stream.skip);
        let found = |unit: u64| length.map_or("more".into(), |length| (length / unit).to_string());
        let offset = if skip > 0 { format!(" after an offset of {skip}") } else { String::new() };
        let (need, voxels) = (self.bytes(), size.voxels());
        let cause = match stream.is_text() {
            true => {
                let numbers = found(sample.bytes() as u64);
                format!("{size} voxels take {voxels} numbers, but the text has {numbers}")
            }
            false => format!(
                "{size} voxels of {sample}{offset} take {need} bytes, but the data has {}",
                found(1)
            ),
        };
        let fits = length.map(|length| self.fits(length.saturating_sub(skip))).unwrap_or_default();
        Error::input(format!("the length does not fit the size: {cause}")).fix(match fits[..] {
            [] => "check the size and the type, and that the file was copied whole".into(),
            _ => format!("the length would fit {}", fits.join(", or ")),
        })
    }

    /// Readings that would account for `length` bytes of voxels. A header leaves no room for any.
    fn fits(self, length: u64) -> Vec<String> {
        let (voxels, width) = (self.size.voxels() as u64, self.sample.bytes() as u64);
        let [nx, ny, _] = self.size.0.map(|n| n as u64);
        let (mut fits, is_raw, skip) = (Vec::new(), self.stream.is_raw, self.stream.skip);
        for (bytes, keys) in
            [(1, "uint8`"), (2, "uint16` and `endian`"), (4, "int32` and `endian`")]
        {
            if is_raw && length == voxels * bytes {
                fits.push(format!("{}-bit voxels (`type: {keys})", 8 * bytes));
            }
        }
        let slice = nx * ny * width;
        if !is_raw && !self.stream.is_text() {
            return fits;
        } else if length > 0 && length.is_multiple_of(slice) {
            fits.push(format!("`size: [{nx}, {ny}, {}]`", length / slice));
        } else if let Some(n) = cube_edge(length, width) {
            fits.push(format!("`size: [{n}, {n}, {n}]`"));
        }
        match length.saturating_sub(voxels * width) {
            extra @ 1..=65536 if is_raw && fits.is_empty() => {
                vec![format!("a header before the voxels (`offset: {}`)", skip + extra)]
            }
            _ => fits,
        }
    }
}

/// The edge of the cube of `width`-byte voxels that has this length, if there is one.
pub(super) fn cube_edge(length: u64, width: u64) -> Option<u64> {
    let edge = ((length / width) as f64).cbrt().round() as u64;
    (edge > 0 && edge.checked_pow(3)?.checked_mul(width)? == length).then_some(edge)
}
