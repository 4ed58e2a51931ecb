//! Tells the formats apart, and brings each one's header to a common form.

mod archive;
mod raw;
mod spacing;
mod stream;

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
}

impl fmt::Display for Store {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Stream(stream) => stream.fmt(f),
        }
    }
}

impl Header {
    /// `image` and `region` are in the order of the file.
    pub fn scan(&self, image: Size, region: Region, rows: Rows) -> Result<()> {
        match &self.store {
            Store::Stream(stream) => stream.scan(self, image, region, rows),
        }
    }

    pub fn scan_memory(&self) -> u64 {
        16 << 20
    }
}

pub(super) fn open(path: &Path, layout: &Layout) -> Result<Header> {
    raw::open(path, layout)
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

/// The extension of a name, in lower case.
fn extension(path: &Path) -> String {
    path.extension().unwrap_or_default().to_string_lossy().to_lowercase()
}

/// Whether a file is one that desktops leave in folders and archives.
fn is_litter(path: &Path) -> bool {
    let name = path.file_name().unwrap_or_default().to_string_lossy().to_lowercase();
    name.starts_with('.') || name == "thumbs.db" || name == "desktop.ini"
}
