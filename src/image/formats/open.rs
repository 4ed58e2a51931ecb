//! Hands a file to the reader of its format.

use super::bytes::{Content, Packing};
use super::{Caveat, Header, Store, choice, format::Format, raw};
use super::{agreement::agreed, context::Context};
use super::{amira, archive, folder, hdf5, mat, metaimage, netcdf, nifti, npy, nrrd, tiff, vtk};
use crate::Result;
use crate::image::{Layout, sample::Coding};
use std::path::Path;

pub(in crate::image) fn open(path: &Path, layout: &Layout) -> Result<Header> {
    let context = Context::on_disk(by_format);
    if path.is_dir() {
        return agreed(folder::open(path, layout, context)?, layout);
    }
    let mut header = context.open(&Content::file(path)?, layout)?;
    if matches!(header.store, Store::Pages(..) | Store::Slices(_)) && header.size.0[2] == 1 {
        header.caveat = Some(folder::numbered_like(path)).filter(|&n| n > 1).map(Caveat::OneSlice);
    }
    Ok(header)
}

fn by_format(context: Context, content: &Content, layout: &Layout) -> Result<Header> {
    let Some(known) = Format::of(content)? else {
        return choice::sole(raw::open(content, layout)?, layout);
    };
    let sole = |header| choice::sole(header, layout);
    let among = |datasets| choice::among(datasets, content, layout);
    let header = match known {
        Format::Compressed(packing) => return open_compressed(context, content, packing, layout),
        Format::Tar | Format::Zip => return archive::open(content, known, layout, context),
        Format::Text => return sole(raw::open_text(content, layout)?),
        Format::Foreign(foreign) => {
            return sole(raw::within(foreign, content, layout).ok_or_else(|| foreign.refusal())?);
        }
        Format::MetaImage => metaimage::open(content, layout, context)?,
        Format::Nrrd => sole(nrrd::open(content, layout, context)?)?,
        Format::Amira => sole(amira::open(content)?)?,
        Format::Npy => sole(npy::open(content)?)?,
        Format::Nifti => sole(nifti::open(content)?)?,
        Format::Tiff => sole(tiff::open(content)?)?,
        Format::Png | Format::Bmp => sole(folder::stack(vec![content.clone()])?)?,
        Format::Hdf5 => among(hdf5::datasets(content, context)?)?,
        Format::NetCdf => among(netcdf::datasets(content)?)?,
        Format::Mat => among(mat::datasets(content)?)?,
        Format::Vtk => among(vtk::legacy::datasets(content)?)?,
        Format::Xml => among(vtk::xml::datasets(content)?)?,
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
    context: Context,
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
    let header = context.open(&inner, layout)?;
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
