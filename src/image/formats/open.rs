//! Hands a file to the reader of its format.

use super::bytes::{Content, Packing};
use super::setting::{Setting, agreed};
use super::{Caveat, Header, Store, choice, kind::Kind, raw};
use super::{amira, archive, folder, hdf5, mat, metaimage, netcdf, nifti, npy, nrrd, tiff, vtk};
use crate::Result;
use crate::image::{Layout, sample::Coding};
use std::path::Path;

pub(in crate::image) fn open(path: &Path, layout: &Layout) -> Result<Header> {
    let at = Setting::on_disk(by_kind);
    if path.is_dir() {
        return agreed(folder::open(path, layout, at)?, layout);
    }
    let mut header = at.open(&Content::file(path)?, layout)?;
    if matches!(header.store, Store::Pages(..) | Store::Slices(_)) && header.size.0[2] == 1 {
        header.caveat = Some(folder::numbered_like(path)).filter(|&n| n > 1).map(Caveat::OneSlice);
    }
    Ok(header)
}

fn by_kind(at: Setting, content: &Content, layout: &Layout) -> Result<Header> {
    let Some(kind) = Kind::of(content)? else {
        return choice::sole(raw::open(content, layout)?, layout);
    };
    let sole = |header| choice::sole(header, layout);
    let among = |datasets| choice::among(datasets, content, layout);
    let header = match kind {
        Kind::Compressed(packing) => return open_compressed(at, content, packing, layout),
        Kind::Tar | Kind::Zip => return archive::open(content, kind, layout, at),
        Kind::Text => return sole(raw::open_text(content, layout)?),
        Kind::Foreign(foreign) => {
            return sole(raw::within(foreign, content, layout).ok_or_else(|| foreign.refusal())?);
        }
        Kind::MetaImage => metaimage::open(content, layout, at)?,
        Kind::Nrrd => sole(nrrd::open(content, layout, at)?)?,
        Kind::Amira => sole(amira::open(content)?)?,
        Kind::Npy => sole(npy::open(content)?)?,
        Kind::Nifti => sole(nifti::open(content)?)?,
        Kind::Tiff => sole(tiff::open(content)?)?,
        Kind::Png | Kind::Bmp => sole(folder::stack(vec![content.clone()])?)?,
        Kind::Hdf5 => among(hdf5::datasets(content, at)?)?,
        Kind::NetCdf => among(netcdf::datasets(content)?)?,
        Kind::Mat => among(mat::datasets(content)?)?,
        Kind::Vtk => among(vtk::legacy::datasets(content)?)?,
        Kind::Xml => among(vtk::xml::datasets(content)?)?,
    };
    // An offset that the header bears out describes the same voxels as a raw file.
    let is_bare = layout.offset.is_some() && layout.offset == header.start_in(content);
    let as_raw = is_bare.then(|| raw::open(content, layout).ok()).flatten();
    match as_raw.filter(|raw| raw.size == header.size && reads_alike(raw.coding, header.coding)) {
        Some(raw) => Ok(raw),
        None => agreed(header, layout),
    }
}

fn open_compressed(
    at: Setting,
    content: &Content,
    packing: Packing,
    layout: &Layout,
) -> Result<Header> {
    let mut inner = content.unpacked(packing);
    let suffix = match packing {
        Packing::Gzip => "gz",
        Packing::Bzip2 => "bz2",
        Packing::Zstd => "zst",
        _ => "xz",
    };
    if super::extension(&inner.name) == suffix {
        inner.name.set_extension("");
    }
    let header = at.open(&inner, layout)?;
    let format = match header.format.ends_with(" in tar") {
        true => format!("{}.{suffix}", header.format),
        false => format!("{} in {packing}", header.format),
    };
    Ok(Header { format, ..header })
}

/// Signed and unsigned types number their labels otherwise, but tell the same voxels apart.
fn reads_alike(a: Coding, b: Coding) -> bool {
    a.sample.bytes() == b.sample.bytes() && a.endian == b.endian
}
