//! Voxels that follow one another in one file, bare or compressed.

use super::{Header, Rows, Store, archive, damaged, open_file, runs::Runs};
use crate::image::{Region, Sample, Size, limits, sample::Coding};
use crate::{Error, Result};
use flate2::bufread::{GzDecoder, MultiGzDecoder, ZlibDecoder};
use std::io::{self, BufRead, BufReader, Read, Seek, SeekFrom};
use std::os::unix::fs::FileExt;
use std::{fmt, fs::File, path::Path};

/// Bytes of whole rows that are read at once: few system calls, and still within the cache.
const BATCH: usize = 1 << 18;

#[derive(Clone, Copy, Debug)]
pub(in crate::image) struct Stream {
    /// Where the packed bytes begin in the file.
    pub start: u64,
    pub packing: Packing,
    /// Unpacked bytes that precede the voxels.
    pub skip: u64,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(in crate::image) enum Packing {
    Bare,
    Gzip,
    Zlib,
    /// Amira's run-length code, in this many bytes.
    Runs(u64),
    TarGzip,
    Zip,
}

impl fmt::Display for Stream {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let packing = format!("{:?}", self.packing).to_lowercase();
        write!(f, "{packing} from byte {}, offset {}", self.start, self.skip)
    }
}

impl Stream {
    /// Describes the image in `path`, once its length is found to fit. `length` is the number of
    /// unpacked bytes where the container says; otherwise the stream runs to the file's end.
    pub(super) fn header(
        self,
        format: &'static str,
        path: &Path,
        size: Size,
        coding: Coding,
        length: Option<u64>,
    ) -> Result<Header> {
        limits::check_size(size)?;
        let (file, end) = open_file(path)?;
        let packed = end.saturating_sub(self.start);
        let need = Need { size, sample: coding.sample, skip: self.skip };
        if self.packing != Packing::Bare && self.skip > limits::PADDING {
            let cause = format!("the offset is past the limit of {} bytes", limits::PADDING);
            return Err(Error::input(cause).fix("check the offset, or decompress the file"));
        }
        match (length, self.packing) {
            (Some(length), _) => need.check(length)?,
            (None, Packing::Bare) => {
                // Some writers end the file with a line break, as if it were all text.
                let mut tail = [0; 2];
                file.read_exact_at(&mut tail, end.saturating_sub(2)).map_err(damaged)?;
                if !matches!(
                    (packed.checked_sub(need.bytes()), &tail),
                    (Some(1), [_, b'\n']) | (Some(2), b"\r\n")
                ) {
                    need.check(packed)?;
                }
            }
            (None, Packing::Gzip) => self.check_gzip(&file, end, need)?,
            (None, _) => {}
        }
        // No deflated byte stands for more than 1032, so this much is known without inflating.
        let most = if self.packing == Packing::Bare { packed } else { packed.saturating_mul(1032) };
        if need.bytes() > most {
            return Err(damaged(format!("{packed} bytes cannot hold {size} voxels")));
        }
        let (files, store) = (vec![path.into()], Store::Stream(self));
        Ok(Header { format, size, coding, spacing: None, z_first: false, files, store })
    }

    /// A gzip file ends with its length, but only modulo 2³² and only that of its last member, so
    /// a length that disagrees is confirmed by inflating.
    fn check_gzip(self, file: &File, end: u64, need: Need) -> Result<()> {
        let mut trailer = [0; 4];
        file.read_exact_at(&mut trailer, end.saturating_sub(4)).map_err(damaged)?;
        let stated = u64::from(u32::from_le_bytes(trailer));
        if stated == need.bytes() % (1 << 32) {
            return Ok(());
        }
        let mut member = GzDecoder::new(self.packed(file)?);
        let length = discard(&mut member, need.bytes() + 1)?;
        if length > need.bytes() {
            return Err(need.misfit((stated >= length).then_some(stated)));
        }
        match member.into_inner().fill_buf().map_err(damaged)? {
            [] => need.check(length),
            _ => Ok(()),
        }
    }

    fn packed(self, mut file: &File) -> Result<BufReader<&File>> {
        file.seek(SeekFrom::Start(self.start)).map_err(damaged)?;
        Ok(BufReader::with_capacity(1 << 16, file))
    }

    pub(super) fn scan(self, of: &Header, image: Size, region: Region, rows: Rows) -> Result<()> {
        let (file, _) = open_file(&of.files[0])?;
        let need = Need { size: of.size, sample: of.coding.sample, skip: self.skip };
        let width = need.sample.bytes();
        if self.packing == Packing::Bare {
            return visit(image, region, width, rows, |at, bytes| {
                file.read_exact_at(bytes, self.start + self.skip + at).map_err(damaged)
            });
        }
        let mut unpacked = |reader: &mut dyn Read| {
            let mut reader = reader.take(need.bytes() + 1);
            let done = |reader: &io::Take<_>| need.bytes() + 1 - reader.limit();
            visit(image, region, width, rows, |at, bytes| {
                let gap = self.skip + at - done(&reader);
                discard(&mut reader, gap)?;
                reader.read_exact(bytes).map_err(|cause| match cause.kind() {
                    io::ErrorKind::UnexpectedEof => need.misfit(Some(done(&reader))),
                    _ => damaged(cause),
                })
            })?;
            // The checksum and the true length come last.
            discard(&mut reader, u64::MAX)?;
            if reader.limit() == 0 { Err(need.misfit(None)) } else { need.check(done(&reader)) }
        };
        let packed = self.packed(&file)?;
        match self.packing {
            Packing::Bare | Packing::Gzip => unpacked(&mut MultiGzDecoder::new(packed)),
            Packing::Zlib => unpacked(&mut ZlibDecoder::new(packed)),
            Packing::Runs(length) => unpacked(&mut Runs::amira(packed.take(length))),
            Packing::TarGzip => archive::read_tar_gzip(packed, need.bytes(), &mut unpacked),
            Packing::Zip => archive::read_zip(packed, &mut unpacked),
        }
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

/// Reads and drops up to `limit` bytes, and says how many there were.
pub(super) fn discard(reader: impl Read, limit: u64) -> Result<u64> {
    // Inflating in large pieces is much faster than in the small ones of a plain copy.
    let mut reader = BufReader::with_capacity(limit.min(BATCH as u64) as usize, reader.take(limit));
    io::copy(&mut reader, &mut io::sink()).map_err(damaged)
}

/// The length that a stream must have.
#[derive(Clone, Copy)]
struct Need {
    size: Size,
    sample: Sample,
    skip: u64,
}

impl Need {
    fn bytes(self) -> u64 {
        self.skip.saturating_add((self.size.voxels() * self.sample.bytes()) as u64)
    }

    fn check(self, length: u64) -> Result<()> {
        if length == self.bytes() { Ok(()) } else { Err(self.misfit(Some(length))) }
    }

    /// `length` is `None` for a stream that is too long and was not read to its end.
    fn misfit(self, length: Option<u64>) -> Error {
        let Self { size, sample, skip } = self;
        let found = length.map_or("more".into(), |length| length.to_string());
        let offset = if skip > 0 { format!(" after an offset of {skip}") } else { String::new() };
        let need = self.bytes();
        let fits = length.map(|length| self.fits(length.saturating_sub(skip))).unwrap_or_default();
        Error::input(format!(
            "the length does not fit the size: {size} voxels of {sample}{offset} take {need} bytes, but the data has {found}"
        ))
        .fix(match fits.is_empty() {
            true => "check the size and the type, and that the file was copied whole".into(),
            false => format!("the length would fit {}", fits.join(", or ")),
        })
    }

    /// Readings that would account for `length` bytes of voxels.
    fn fits(self, length: u64) -> Vec<String> {
        let (voxels, width) = (self.size.voxels() as u64, self.sample.bytes() as u64);
        let [nx, ny, _] = self.size.0.map(|n| n as u64);
        let mut fits = Vec::new();
        for (bytes, keys) in
            [(1, "uint8`"), (2, "uint16` and `endian`"), (4, "int32` and `endian`")]
        {
            if length == voxels * bytes {
                fits.push(format!("{}-bit voxels (`type: {keys})", 8 * bytes));
            }
        }
        let slice = nx * ny * width;
        if length > 0 && length.is_multiple_of(slice) {
            fits.push(format!("`size: [{nx}, {ny}, {}]`", length / slice));
        } else if let Some(n) = cube_edge(length, width) {
            fits.push(format!("`size: [{n}, {n}, {n}]`"));
        }
        match length.saturating_sub(voxels * width) {
            extra @ 1..=65536 if fits.is_empty() => {
                vec![format!("a header before the voxels (`offset: {}`)", self.skip + extra)]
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
