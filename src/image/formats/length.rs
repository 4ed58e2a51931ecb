//! Checks the length of a stream against its size, and says what would fit one that differs.

use super::bytes::{Content, Reader, discard};
use super::{damaged, unreadable};
use crate::image::{Sample, Size};
use crate::{Error, Result};
use flate2::bufread::GzDecoder;
use std::io::{BufRead, Seek, SeekFrom};

/// The length that a stream must have.
#[derive(Clone, Copy)]
pub(super) struct ExpectedLength<'a> {
    pub size: Size,
    pub sample: Sample,
    pub content: &'a Content,
    /// The bytes before the first voxel.
    pub skip: u64,
    /// Whether the case describes the stream, and no header does.
    pub is_raw: bool,
    pub is_text: bool,
}

impl ExpectedLength<'_> {
    pub fn bytes(self) -> u64 {
        self.skip.saturating_add((self.size.voxels() * self.sample.bytes()) as u64)
    }

    /// How far a stream that is too long is read, in order to say what would fit it.
    fn patience(self) -> u64 {
        self.bytes().saturating_mul(8).saturating_add(1 << 20)
    }

    pub fn check(self, length: u64) -> Result<()> {
        if length == self.bytes() { Ok(()) } else { Err(self.misfit(Some(length))) }
    }

    /// Checks that the last voxel is there, and that nothing follows it.
    pub fn check_end(self, reader: &Reader) -> Result<()> {
        let mut tail = [0; 4];
        let count = reader.read_at(&mut tail, self.bytes() - 1).map_err(unreadable)?;
        // Some writers end a file with a line break, as if it were all text.
        let is_lenient = !self.is_raw && self.content.packing().is_none();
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

    pub fn too_short(self, reader: &Reader) -> Error {
        match reader.clone().seek(SeekFrom::End(0)) {
            Ok(length) if length < self.bytes() => self.misfit(Some(length)),
            Ok(_) => damaged("it ends before its last voxel"),
            Err(cause) => unreadable(cause),
        }
    }

    /// A gzip file ends with its length, but only modulo 2³² and only that of its last member, so
    /// a length that disagrees is confirmed by inflating.
    pub fn check_gzip(self) -> Result<()> {
        let packed = self.content.outer();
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
    pub fn misfit(self, length: Option<u64>) -> Error {
        let Self { size, sample, skip, is_text, .. } = self;
        let found = |unit: u64| length.map_or("more".into(), |length| (length / unit).to_string());
        let offset = if skip > 0 { format!(" after an offset of {skip}") } else { String::new() };
        let (need, voxels) = (self.bytes(), size.voxels());
        let cause = match is_text {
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
        let (mut fits, is_raw, skip) = (Vec::new(), self.is_raw, self.skip);
        for (bytes, keys) in
            [(1, "uint8`"), (2, "uint16` and `endian`"), (4, "int32` and `endian`")]
        {
            if is_raw && length == voxels * bytes {
                fits.push(format!("{}-bit voxels (`type: {keys})", 8 * bytes));
            }
        }
        let slice = nx * ny * width;
        if !is_raw && !self.is_text {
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
