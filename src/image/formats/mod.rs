//! Brings the header of each format to a common form.

mod agreement;
mod amira;
mod archive;
mod axes;
mod blocks;
mod bmp;
mod bytes;
mod choice;
mod context;
mod folder;
mod format;
mod hdf5;
mod length;
mod lines;
mod mat;
mod metaimage;
mod netcdf;
mod nifti;
mod npy;
mod nrrd;
mod open;
mod png;
mod raw;
mod slice;
mod spacing;
mod stream;
mod tiff;
mod vtk;

pub(crate) use blocks::Block;
pub(super) use open::open;
pub(super) use spacing::Spacing;

use super::{Region, Size, sample::Coding};
use crate::{Error, Result};
use bytes::Content;
use std::path::{Path, PathBuf};
use std::{fmt, io};
use stream::Stream;

/// Receives the bytes of one row after another.
pub(super) type Rows<'a> = &'a mut dyn FnMut(&[u8]) -> Result<()>;

/// What is known of an image without reading its voxels.
#[derive(Clone, Debug)]
pub(super) struct Header {
    pub format: String,
    pub size: Size,
    pub coding: Coding,
    /// Whether the file calls its 0 and 1 false and true.
    pub boolean: bool,
    pub spacing: Option<Spacing>,
    /// Whether z is the fastest index in the file, and x the slowest.
    pub z_first: bool,
    /// Which index of an array is x and why, for people to read.
    pub axes: Option<String>,
    pub caveat: Option<Caveat>,
    pub store: Store,
}

/// Why a file that can be read may still not be the rock that was meant.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Caveat {
    /// It has this format, and was read as raw data behind an offset.
    HeaderUnread(&'static str),
    OneBlock(Block),
    /// It is a single picture, and this many in its folder are numbered alike.
    OneSlice(usize),
}

/// How the voxels lie in the files.
#[derive(Clone, Debug)]
pub(super) enum Store {
    Stream(Stream),
    /// A TIFF file and the positions of its pages.
    Pages(Content, Vec<u64>),
    /// A file for each slice.
    Slices(Vec<Content>),
    Chunks(Box<hdf5::Chunks>),
    /// Stacks of slices, each in a file of its own.
    Blocks(Vec<Header>),
}

/// This text is part of cache keys.
impl fmt::Display for Store {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let within = |content: &Content| match content.depth() {
            0 => String::new(),
            _ => format!(" ({content})"),
        };
        match self {
            Self::Stream(stream) => stream.fmt(f),
            Self::Pages(content, _) => write!(f, "TIFF pages{}", within(content)),
            Self::Slices(slices) => write!(f, "slices{}", within(&slices[0])),
            Self::Chunks(chunks) => write!(f, "{chunks}{}", within(&chunks.content)),
            Self::Blocks(blocks) => write!(f, "blocks, the first {}", blocks[0].store),
        }
    }
}

impl Header {
    fn new(format: &str, size: Size, coding: Coding, store: Store) -> Self {
        let format = format.into();
        let (spacing, axes, caveat) = (None, None, None);
        Self { format, size, coding, boolean: false, spacing, z_first: false, axes, caveat, store }
    }

    fn contents(&self) -> Vec<&Content> {
        match &self.store {
            Store::Stream(Stream { content, .. }) | Store::Pages(content, _) => vec![content],
            Store::Chunks(chunks) => vec![&chunks.content],
            Store::Slices(slices) => slices.iter().collect(),
            Store::Blocks(blocks) => blocks.iter().flat_map(Self::contents).collect(),
        }
    }

    /// The files on disk that hold voxels, in order.
    pub fn files(&self) -> Vec<PathBuf> {
        let mut files: Vec<_> = self.contents().iter().map(|file| file.path.clone()).collect();
        files.dedup();
        files
    }

    pub fn has_direct_slices(&self) -> bool {
        match &self.store {
            Store::Chunks(_) => false,
            Store::Blocks(blocks) => blocks.iter().all(Self::has_direct_slices),
            _ => self.contents().into_iter().all(Content::is_direct),
        }
    }

    /// Where the voxels begin within `content`, if they lie there as those of a raw file would.
    fn start_in(&self, content: &Content) -> Option<u64> {
        match &self.store {
            Store::Stream(stream) if !self.z_first => {
                stream.content.start_in(content)?.checked_add(stream.skip)
            }
            _ => None,
        }
    }

    /// `image` and `region` are in the order of the file.
    pub fn scan(&self, image: Size, region: Region, rows: Rows) -> Result<()> {
        match &self.store {
            Store::Stream(stream) => stream.scan(self, image, region, rows),
            Store::Pages(content, pages) => tiff::scan(self, content, pages, region, rows),
            Store::Slices(slices) => folder::scan(self, slices, region, rows),
            Store::Chunks(chunks) => chunks.scan(region, rows),
            Store::Blocks(all) => blocks::scan(all, region, rows),
        }
    }

    /// The peak bytes of a scan of `region`, which is in the order of the file.
    pub fn scan_memory(&self, region: Region) -> u64 {
        let ([nx, ny, nz], width) =
            (self.size.0.map(|n| n as u64), self.coding.sample.bytes() as u64);
        // A slice is held both packed and unpacked, and a colour pixel has up to four samples.
        let slice = 2 * nx * ny * 4 * width;
        let decoders = self.contents()[0].memory();
        (4 << 20)
            + match &self.store {
                Store::Stream(_) => nx.max(nz) * width + decoders,
                Store::Pages(..) => slice + 2 * decoders,
                Store::Slices(_) => slice + decoders,
                Store::Chunks(chunks) => chunks.memory(region) + decoders,
                Store::Blocks(blocks) => {
                    blocks.iter().map(|block| block.scan_memory(region)).max().unwrap_or(0)
                }
            }
    }
}

/// A file that breaks the rules of its format.
fn damaged(cause: impl fmt::Display) -> Error {
    Error::input(format!("the file is damaged or cut short: {cause}"))
        .fix("copy or export it again")
}

/// A fault in reading, which is damage unless a decoder had more to say.
fn unreadable(cause: io::Error) -> Error {
    cause.downcast().unwrap_or_else(damaged)
}

/// A file that keeps the rules of its format, but uses a part of it that is not read.
fn unsupported(what: impl fmt::Display) -> Error {
    Error::input(format!("{what} is not supported")).fix(
        "export the labels as one 3-D volume of 8-bit or 16-bit voxels, raw or as a TIFF stack",
    )
}

/// The same, where the Python in `load` gives the array.
fn convertible(what: impl fmt::Display, load: &str) -> Error {
    unsupported(what).fix(format!(
        "load it in Python and pass it to `micrite.Case`, or save it: numpy.save(\"rock.npy\", {load})"
    ))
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
