//! Tells the formats apart, and brings each one's header to a common form.

mod amira;
mod archive;
mod bmp;
mod folder;
mod lines;
mod metaimage;
mod npy;
mod nrrd;
mod png;
mod raw;
mod runs;
mod slice;
mod spacing;
mod stream;
mod tiff;

use super::{Layout, Region, Size, sample::Coding};
use crate::{Error, Result};
use spacing::Spacing;
use std::path::{Path, PathBuf};
use std::{fmt, fs::File, io};
use stream::Stream;

/// Receives the bytes of one row after another.
pub(super) type Rows<'a> = &'a mut dyn FnMut(&[u8]) -> Result<()>;

/// What is known of an image without reading its voxels.
#[derive(Clone, Debug)]
pub(super) struct Header {
    pub format: &'static str,
    pub size: Size,
    pub coding: Coding,
    pub spacing: Option<Spacing>,
    /// Whether z is the fastest index in the file, and x the slowest.
    pub z_first: bool,
    pub files: Vec<PathBuf>,
    pub store: Store,
}

/// How the voxels lie in the files.
#[derive(Clone, Debug)]
pub(super) enum Store {
    Stream(Stream),
    /// The positions of the pages of one TIFF file.
    Pages(Vec<u64>),
    /// A file for each slice.
    Folder,
}

impl fmt::Display for Store {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Stream(stream) => stream.fmt(f),
            Self::Pages(_) => f.write_str("TIFF pages"),
            Self::Folder => f.write_str("slices"),
        }
    }
}

impl Header {
    /// `image` and `region` are in the order of the file.
    pub fn scan(&self, image: Size, region: Region, rows: Rows) -> Result<()> {
        match &self.store {
            Store::Stream(stream) => stream.scan(self, image, region, rows),
            Store::Pages(pages) => tiff::scan(self, pages, region, rows),
            Store::Folder => folder::scan(self, region, rows),
        }
    }

    /// Buffers and a decompressor, and where there are slices, one both packed and unpacked.
    pub fn scan_memory(&self) -> u64 {
        let [nx, ny, _] = self.size.0;
        let pixels = if matches!(self.store, Store::Stream(_)) { nx } else { 2 * nx * ny };
        // A colour pixel has up to four samples.
        (4 << 20) + (4 * pixels * self.coding.sample.bytes()) as u64
    }
}

pub(super) fn open(path: &Path, layout: &Layout) -> Result<Header> {
    if path.is_dir() {
        agreed(folder::open(path)?, layout)
    } else if matches!(extension(path).as_str(), "mhd" | "mha") {
        agreed(metaimage::open(path, layout)?, layout)
    } else {
        open_by_content(path, layout)
    }
}

/// The formats that a file's first bytes give away.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Kind {
    Tiff,
    Png,
    Bmp,
    Nrrd,
    Amira,
    Npy,
}

impl Kind {
    fn of_content(start: &[u8]) -> Option<Self> {
        Some(match start {
            [b'I', b'I', 42 | 43, 0, ..] | [b'M', b'M', 0, 42 | 43, ..] => Self::Tiff,
            [b'B', b'M', _, _, _, _, 0, 0, 0, 0, ..] => Self::Bmp,
            _ if start.starts_with(b"\x89PNG") => Self::Png,
            _ if start.starts_with(b"NRRD000") => Self::Nrrd,
            _ if start.starts_with(b"# Amira") || start.starts_with(b"# Avizo") => Self::Amira,
            _ if start.starts_with(b"\x93NUMPY") => Self::Npy,
            _ => return None,
        })
    }

    fn of_name(path: &Path) -> Option<Self> {
        Some(match extension(path).as_str() {
            "tif" | "tiff" | "btf" => Self::Tiff,
            "png" => Self::Png,
            "bmp" => Self::Bmp,
            "nrrd" | "nhdr" => Self::Nrrd,
            "am" => Self::Amira,
            "npy" => Self::Npy,
            _ => return None,
        })
    }

    /// The name decides only where the content does not, so that the right reader names the fault.
    fn of(path: &Path) -> Result<Option<Self>> {
        Ok(Self::of_content(&first_bytes(open_file(path)?.0, 16)?).or(Self::of_name(path)))
    }
}

fn open_by_content(path: &Path, layout: &Layout) -> Result<Header> {
    let header = match Kind::of(path)? {
        None => return raw::open(path, layout),
        Some(Kind::Nrrd) => nrrd::open(path, layout)?,
        Some(Kind::Amira) => amira::open(path)?,
        Some(Kind::Npy) => npy::open(path)?,
        Some(Kind::Tiff) => tiff::open(path)?,
        Some(Kind::Png | Kind::Bmp) => folder::stack(vec![path.into()])?,
    };
    // Naming the first of many slices is a likelier story than a rock one voxel thick.
    if header.size.0[2] == 1 && !matches!(header.store, Store::Stream(_)) && layout.size.is_none() {
        return Err(Error::input("the file holds a single slice").fix("name the folder of slices"));
    }
    agreed(header, layout)
}

/// Refuses a case that contradicts the header.
fn agreed(header: Header, layout: &Layout) -> Result<Header> {
    fn same<T: PartialEq + fmt::Display>(key: &str, given: Option<T>, stated: T) -> Result<()> {
        let Some(given) = given.filter(|given| *given != stated) else { return Ok(()) };
        Err(Error::input(format!("the {key} is given as {given}, but the header says {stated}"))
            .fix(format!("correct the {key} or leave it out")))
    }
    same("size", layout.size, header.size)?;
    same("type", layout.sample, header.coding.sample)?;
    if header.coding.sample.bytes() > 1 {
        same("endian", layout.endian, header.coding.endian)?;
    }
    if layout.offset.is_some_and(|offset| offset > 0) {
        let cause = format!("an offset is for raw files, and this is {}", header.format);
        return Err(Error::input(cause).fix("leave the offset out"));
    }
    Ok(header)
}

/// Opens a file and gives its length. A pipe is refused, as opening it could wait for ever.
fn open_file(path: &Path) -> Result<(File, u64)> {
    let unreadable = |cause: io::Error| {
        Error::input(format!("cannot read the file: {cause}"))
            .fix("check the path, which is relative to the file that names it")
    };
    let metadata = path.metadata().map_err(unreadable)?;
    if !metadata.is_file() {
        return Err(Error::input("this is not a regular file").fix("save the image to a file"));
    }
    Ok((File::open(path).map_err(unreadable)?, metadata.len()))
}

/// The first bytes from a reader: `limit` of them, or all that there are.
fn first_bytes(reader: impl io::Read, limit: u64) -> Result<Vec<u8>> {
    let mut bytes = Vec::new();
    io::Read::read_to_end(&mut reader.take(limit), &mut bytes).map_err(damaged)?;
    Ok(bytes)
}

/// A file that breaks the rules of its format.
fn damaged(cause: impl fmt::Display) -> Error {
    Error::input(format!("the file is damaged or cut short: {cause}"))
        .fix("copy or export it again")
}

/// A file that keeps the rules of its format, but uses a part of it that is not read.
fn unsupported(what: impl fmt::Display) -> Error {
    Error::input(format!("{what} is not supported")).fix(
        "export the labels as one 3-D volume of 8-bit or 16-bit voxels, raw or as a TIFF stack",
    )
}

/// The extension of a name, in lower case.
fn extension(path: &Path) -> String {
    path.extension().unwrap_or_default().to_string_lossy().to_lowercase()
}

/// Whether a file is one that desktops leave in folders and archives.
fn is_litter(path: &Path) -> bool {
    let name = path.file_name().unwrap_or_default().to_string_lossy().to_lowercase();
    name.starts_with('.') || name == "thumbs.db" || name == "desktop.ini"
}
