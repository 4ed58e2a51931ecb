//! Finds and reads the one file in a tar or zip archive.

use super::{Kind, damaged, extension, is_litter, stream::discard};
use crate::image::limits;
use crate::{Error, Result};
use flate2::bufread::MultiGzDecoder;
use std::io::{self, BufRead, Read, Seek};
use std::path::Path;

/// Receives the content of the file.
type Content<'a> = &'a mut dyn FnMut(&mut dyn Read) -> Result<()>;

/// The start and length of the file in an uncompressed tar archive.
pub(super) fn find_in_tar(reader: impl Read + Seek) -> Result<(u64, u64)> {
    let mut archive = tar::Archive::new(reader);
    let mut entries = archive.entries_with_seek().map_err(damaged)?;
    let file = next_file(&mut entries)?.ok_or_else(not_one_file)?;
    if file.header().entry_type().is_gnu_sparse() || next_file(&mut entries)?.is_some() {
        return Err(not_one_file());
    }
    Ok((file.raw_file_position(), file.size()))
}

/// The length of the first file in a compressed tar archive. A second only shows on reading.
pub(super) fn find_in_tar_gzip(reader: impl BufRead) -> Result<u64> {
    let mut archive = tar::Archive::new(MultiGzDecoder::new(reader).take(limits::PADDING));
    let file = next_file(&mut archive.entries().map_err(damaged)?)?.ok_or_else(not_one_file)?;
    Ok(file.size())
}

pub(super) fn read_tar_gzip(reader: impl BufRead, length: u64, content: Content) -> Result<()> {
    let mut archive = tar::Archive::new(MultiGzDecoder::new(reader).take(length + limits::PADDING));
    let mut entries = archive.entries().map_err(damaged)?;
    content(&mut next_file(&mut entries)?.ok_or_else(not_one_file)?)?;
    if next_file(&mut entries)?.is_some() {
        return Err(not_one_file());
    }
    // The checksum comes after the archive's padding.
    let mut rest = archive.into_inner();
    discard(&mut rest, u64::MAX)?;
    if rest.limit() == 0 { Err(not_one_file()) } else { Ok(()) }
}

fn next_file<'a, R: Read>(entries: &mut tar::Entries<'a, R>) -> Result<Option<tar::Entry<'a, R>>> {
    for entry in entries {
        let entry = entry.map_err(damaged)?;
        let kind = entry.header().entry_type();
        if (kind.is_file() || kind.is_gnu_sparse()) && is_image(&entry.path().map_err(damaged)?)? {
            return Ok(Some(entry));
        }
    }
    Ok(None)
}

/// The length of the file in a zip archive.
pub(super) fn find_in_zip(reader: impl Read + Seek) -> Result<u64> {
    let (mut archive, index) = open_zip(reader)?;
    Ok(archive.by_index(index).map_err(unreadable_zip)?.size())
}

pub(super) fn read_zip(reader: impl Read + Seek, content: Content) -> Result<()> {
    let (mut archive, index) = open_zip(reader)?;
    content(&mut archive.by_index(index).map_err(unreadable_zip)?)
}

fn open_zip<R: Read + Seek>(reader: R) -> Result<(zip::ZipArchive<R>, usize)> {
    let mut archive = zip::ZipArchive::new(reader).map_err(damaged)?;
    let mut found = None;
    for index in 0..archive.len() {
        let entry = archive.by_index_raw(index).map_err(damaged)?;
        let name = String::from_utf8_lossy(entry.name_raw());
        if entry.is_file() && is_image(Path::new(&*name))? && found.replace(index).is_some() {
            return Err(not_one_file());
        }
    }
    Ok((archive, found.ok_or_else(not_one_file)?))
}

fn unreadable_zip(cause: zip::result::ZipError) -> Error {
    Error::input(format!("cannot read the archive: {}", io::Error::from(cause))).fix(UNPACK)
}

/// Whether a member counts. One that is not raw is refused, lest its header be read as voxels.
fn is_image(name: &Path) -> Result<bool> {
    let has_header =
        Kind::of_name(name).is_some() || ["mhd", "mha", "gz"].contains(&&*extension(name));
    if has_header && !is_litter(name) {
        let cause = format!("the archive holds {name:?}, which is not a raw file");
        return Err(Error::input(cause).fix(UNPACK));
    }
    Ok(!is_litter(name))
}

const UNPACK: &str = "unpack it, and name the image or the folder of slices";

fn not_one_file() -> Error {
    Error::input("the archive does not hold exactly one plain file").fix(UNPACK)
}
