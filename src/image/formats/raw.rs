//! Files of nothing but voxels, as bytes or as text, whose size the case gives.

use super::bytes::{Content, Packing};
use super::format::{Foreign, Format, Tail};
use super::length::cube_edge;
use super::stream::{RAW, Stream};
use super::{Caveat, Header, agreement::check_no_offset, damaged, extension};
use crate::image::{Layout, Sample, Size, sample::Coding};
use crate::{Error, Result};

pub(super) fn open(content: &Content, layout: &Layout) -> Result<Header> {
    let header = size(layout, "a raw file", content.length).and_then(|size| {
        let coding = Coding::new(layout.sample.unwrap_or(Sample::U8), layout.endian)?;
        let stream = Stream::of(content.clone()).skipping(layout.offset.unwrap_or(0));
        stream.header(RAW, size, coding)
    });
    // A file that is named as another format is more likely damaged than raw.
    let suffix = extension(&content.name);
    let is_named = Format::of_name(&content.name).is_some()
        || layout.size.is_some() && ["txt", "csv"].contains(&&*suffix)
        || ["gz", "xz", "bz2", "zst", "zip", "tar", "tgz", "7z", "rar"].contains(&&*suffix);
    header.map_err(|error| {
        match is_named && Format::of(content).is_ok_and(|format| format.is_none()) {
            true => damaged(format!("it does not start as a .{suffix} file does")),
            false => error,
        }
    })
}

/// The voxels of a format that is not read, if the case places them and they end the file.
pub(super) fn within(foreign: &Foreign, content: &Content, layout: &Layout) -> Option<Header> {
    let offset = layout.offset.filter(|&offset| offset > 0)?;
    let caveat = match foreign.ending {
        Tail::Voxels(unit) if offset.is_multiple_of(unit) => {
            Some(Caveat::HeaderUnread(foreign.name))
        }
        Tail::Mrc if mrc_layout(content) == layout.size.map(|size| (size, offset)) => None,
        _ => return None,
    };
    Some(Header { caveat, ..open(content, layout).ok()? })
}

/// The size and the offset that an MRC header states.
fn mrc_layout(content: &Content) -> Option<(Size, u64)> {
    const EXTENDED_HEADER: usize = 23;
    let start = content.first(212).ok().filter(|start| start.len() == 212)?;
    let word = |i: usize| u32::from_le_bytes(start.as_chunks().0[i]) as usize;
    Some((Size([0, 1, 2].map(word)), 1024 + word(EXTENDED_HEADER) as u64))
}

pub(super) fn open_text(content: &Content, layout: &Layout) -> Result<Header> {
    // A few labels, such as 32 and 50, can make a raw file look like text.
    if extension(&content.name) == "raw"
        && (content.length.is_some() || content.packing() == Some(Packing::Gzip))
        && layout.offset.is_none_or(|offset| offset == 0)
        && let Ok(header) = open(content, layout)
    {
        return Ok(header);
    }
    check_no_offset("text", layout)?;
    let numbers = content.unpacked(Packing::Text);
    let width = Coding::TEXT.sample.bytes() as u64;
    let count = if layout.size.is_none() { Some(numbers.measure()? / width) } else { None };
    Stream::of(numbers).header("text", size(layout, "a text file", count)?, Coding::TEXT)
}

fn size(layout: &Layout, what: &str, voxels: Option<u64>) -> Result<Size> {
    layout.size.ok_or_else(|| {
        let cube = voxels.and_then(|voxels| cube_edge(voxels, 1));
        let hint = cube.map(|n| format!("; its length would fit [{n}, {n}, {n}]"));
        Error::input(format!("{what} does not state its size")).fix(format!(
            "give `size: [nx, ny, nz]` in a case or `--size nx,ny,nz` to a command, with the fastest index first{}",
            hint.unwrap_or_default()
        ))
    })
}
