//! The files of one network, which lie in a folder or in a `.tar.gz` archive.

use crate::error::IoContext;
use crate::{Error, Result};
use flate2::read::MultiGzDecoder;
use std::fs::{self, File};
use std::io::{self, Read};
use std::path::{Path, PathBuf};

/// The most that an archive may unpack to, voxel maps aside: some 20 million throats.
const TEXT_LIMIT: u64 = 4 << 30;
/// The same for voxel maps: some 17 billion voxels.
const MAP_LIMIT: u64 = 64 << 30;

/// Where files are looked up by name.
#[derive(Clone, Debug)]
pub(super) enum Bundle {
    Folder(PathBuf),
    Archive(PathBuf),
}

impl Bundle {
    /// The names of the files, sorted and without hidden ones. Verifies an archive's checksum.
    pub fn names(&self) -> Result<Vec<String>> {
        let mut names = match self {
            Self::Folder(folder) => list_folder(folder).reading(folder)?,
            Self::Archive(archive) => list_archive(archive).reading(archive)?,
        };
        // macOS adds a `._NAME` beside every file that it packs or copies.
        names.retain(|name| !name.rsplit('/').next().is_some_and(|last| last.starts_with("._")));
        names.sort();
        Ok(names)
    }

    /// The path of the bundle itself.
    pub fn root(&self) -> &Path {
        let (Self::Folder(root) | Self::Archive(root)) = self;
        root
    }

    /// Streams one file through `parse`, which also gets a path to name in its errors.
    pub fn read<T>(
        &self,
        name: &str,
        parse: impl FnOnce(&Path, &mut dyn Read) -> Result<T>,
    ) -> Result<T> {
        let path = self.root().join(name);
        let Self::Archive(root) = self else {
            return parse(&path, &mut File::open(&path).reading(&path)?);
        };
        for entry in open_archive(root).reading(root)?.entries().reading(root)? {
            let mut entry = entry.reading(root)?;
            if String::from_utf8_lossy(&entry.path_bytes()) == name {
                return parse(&path, &mut entry);
            }
        }
        Err(Error::input(format!("{} holds no {name}", root.display())))
    }
}

fn list_folder(folder: &Path) -> io::Result<Vec<String>> {
    fs::read_dir(folder)?.map(|entry| Ok(entry?.file_name().to_string_lossy().into())).collect()
}

fn open_archive(path: &Path) -> io::Result<tar::Archive<impl Read + use<>>> {
    Ok(tar::Archive::new(MultiGzDecoder::new(File::open(path)?)))
}

fn list_archive(path: &Path) -> io::Result<Vec<String>> {
    let mut archive = open_archive(path)?;
    let (mut names, mut text_left, mut map_left) = (Vec::new(), TEXT_LIMIT, MAP_LIMIT);
    for entry in archive.entries()? {
        let entry = entry?;
        let name = String::from_utf8_lossy(&entry.path_bytes()).into_owned();
        let left = if name.ends_with("_VElems.raw") { &mut map_left } else { &mut text_left };
        // Charging each file a minimum bounds their number too.
        *left = left.checked_sub(entry.size().max(1 << 16)).ok_or_else(|| {
            io::Error::other("it unpacks to over 4 GiB (64 GiB of VElems); unpack it yourself")
        })?;
        if entry.header().entry_type().is_file() {
            names.push(name);
        }
    }
    io::copy(&mut archive.into_inner().take(1 << 26), &mut io::sink())?;
    Ok(names)
}
