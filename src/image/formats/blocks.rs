//! A scan that is stored as netCDF blocks of slices, as ANU's mango writes them.

use super::bytes::Content;
use super::context::Context;
use super::{Caveat, Header, Rows, Spacing, Store};
use crate::image::{Layout, Region, Sample, Size, limits};
use crate::{Error, Result};
use std::path::Path;

/// The attributes of a netCDF file as a whole.
pub(super) trait Attributes {
    fn numbers(&self, name: &str) -> Option<Vec<f64>>;
    fn text(&self, name: &str) -> Option<String>;
}

/// Where a file's slices lie in their scan.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Block {
    pub first: usize,
    pub slices: usize,
    /// The slices of the whole scan.
    pub total: usize,
}

/// Adds what mango's attributes say of the variable `name`, if the file has them.
pub(super) fn describe(mut header: Header, name: &str, file: &impl Attributes) -> Header {
    let unit = file.text("voxel_unit").unwrap_or_default();
    let spacing = file.numbers("voxel_size_xyz").and_then(|edges| Spacing::new(&edges, &[&unit]));
    header.spacing = header.spacing.or(spacing.map(|spacing| spacing.binding(false)));
    let first_number = |name| Some(*file.numbers(name)?.first()? as usize);
    let (Some(first), Some(total)) = (first_number("zdim_range"), first_number("zdim_total"))
    else {
        return header;
    };
    // Classic netCDF has no unsigned types, so mango puts its grey levels into signed ones.
    if name == "tomo" && header.coding.sample == Sample::I16 {
        header.coding.sample = Sample::U16;
    }
    let slices = header.size.0[2];
    header.caveat = (slices < total).then_some(Caveat::OneBlock(Block { first, slices, total }));
    header
}

/// Whether a file is named as a block may be, compressed or not.
pub(super) fn is_block(path: &Path) -> bool {
    let name = path.file_name().unwrap_or_default().to_string_lossy().to_lowercase();
    [".nc", ".nc.bz2", ".nc.gz"].iter().any(|ending| name.ends_with(ending))
}

/// Whether a file is named as mango names its blocks.
pub(super) fn is_numbered(path: &Path) -> bool {
    is_block(path)
        && path.file_name().is_some_and(|it| it.as_encoded_bytes().starts_with(b"block0"))
}

/// Stacks `files`, of which there is at least one, by the slices that each says it holds.
pub(super) fn stack(files: &[Content], layout: &Layout, context: Context) -> Result<Header> {
    let layout = Layout { dataset: layout.dataset.clone(), ..Layout::default() };
    let mut blocks = Vec::new();
    for file in files {
        let name = file.name.file_name().unwrap_or_default().display();
        let header = context.open(file, &layout).map_err(|error| error.about(&name))?;
        match header.caveat {
            Some(Caveat::OneBlock(block)) if !header.z_first => blocks.push((block, header)),
            _ if files.len() == 1 => return Ok(header),
            _ => {
                return Err(Error::input(format!("{name} is no block of a larger scan"))
                    .fix("name one file, or keep only the blocks of one scan in the folder"));
            }
        }
    }
    blocks.sort_by_key(|(block, _)| block.first);
    let (Block { total, .. }, first) = blocks[0].clone();
    let [nx, ny, _] = first.size.0;
    let fix = "the folder must hold every block of one scan once";
    let missing = |slice| Error::input(format!("no block holds slice {slice} of {total}")).fix(fix);
    let mut next = 0;
    for (block, header) in &blocks {
        let is_alike = header.size.0[..2] == [nx, ny] && header.coding == first.coding;
        if !is_alike || block.total != total {
            return Err(Error::input("the blocks differ in size or type").fix(fix));
        } else if block.first < next {
            return Err(Error::input(format!("two blocks hold slice {}", block.first)).fix(fix));
        } else if block.first > next {
            return Err(missing(next));
        }
        next += block.slices;
    }
    if next != total {
        return Err(missing(next));
    }
    let size = Size([nx, ny, total]);
    limits::check_size(size)?;
    let store = Store::Blocks(blocks.into_iter().map(|(_, header)| header).collect());
    Ok(Header { format: "netCDF blocks".into(), size, caveat: None, store, ..first })
}

pub(super) fn scan(blocks: &[Header], region: Region, rows: Rows) -> Result<()> {
    let (start, end) = (region.origin[2], region.origin[2] + region.size.0[2]);
    let mut first = 0;
    for block in blocks {
        let (from, to) = (start.max(first), end.min(first + block.size.0[2]));
        if from < to {
            let mut part = region;
            (part.origin[2], part.size.0[2]) = (from - first, to - from);
            block.scan(block.size, part, rows)?;
        }
        first += block.size.0[2];
    }
    Ok(())
}
