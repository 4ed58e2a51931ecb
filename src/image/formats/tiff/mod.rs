//! TIFF stacks: their pages, and the contiguous form in which ImageJ saves more than 4 GB.
//!
//! The tiff crate reads the directories. Its pixel reader is not used, as it refuses palettes,
//! inverts white-is-zero values and stops short of a strip's checksum.

mod description;
mod page;
mod strips;

use super::stream::{Packing, Stream};
use super::{Header, Rows, Spacing, Store, damaged, open_file, slice::Slice};
use crate::image::{Region, limits};
use crate::{Error, Result};
use description::Description;
use page::Page;
use std::collections::HashSet;
use std::{fs::File, io::BufReader, path::Path};
use tiff::decoder::{Decoder, Limits};

/// An open file and one of its pages.
pub(super) struct Tiff {
    decoder: Decoder<BufReader<File>>,
    file: File,
    length: u64,
    page: Page,
}

impl Tiff {
    fn open(path: &Path) -> Result<Self> {
        let (file, length) = open_file(path)?;
        let mut limits = Limits::default();
        limits.decoding_buffer_size = 4 * limits::HEADER as usize;
        let reader = BufReader::with_capacity(1024, file.try_clone().map_err(damaged)?);
        let mut decoder = Decoder::new(reader).map_err(fault)?.with_limits(limits);
        let first = decoder.ifd_pointer().map_or(0, |pointer| pointer.0);
        let page = Page::read(&mut decoder, first, length)?;
        Ok(Self { decoder, file, length, page })
    }

    /// Opens a file that must hold one slice.
    pub fn open_slice(path: &Path) -> Result<Self> {
        let mut tiff = Self::open(path)?;
        tiff.page.slice.spacing = tiff.describe(false)?.1;
        if tiff.pages()?.len() > 1 {
            return Err(Error::input("it is a stack, not a slice").fix("name that file itself"));
        }
        Ok(tiff)
    }

    pub fn slice(&self) -> &Slice {
        &self.page.slice
    }

    /// The number of slices and the voxel's edges, as far as the first page describes them.
    fn describe(&mut self, is_stack: bool) -> Result<(Option<usize>, Option<Spacing>)> {
        let (text, edges) = self.page.annotations(&mut self.decoder)?;
        let description = Description(&text);
        let slices = if is_stack { description.slices(self.slice())? } else { None };
        Ok((slices, description.spacing(edges, is_stack)))
    }

    /// The positions of this page and the later ones, which must match it, without thumbnails.
    fn pages(&mut self) -> Result<Vec<u64>> {
        let (mut pages, mut seen) = (vec![self.page.position], HashSet::from([self.page.position]));
        let (mut first, mut next) = (self.slice().clone(), self.page.next);
        while let Some(position) = next {
            if !seen.insert(position) || seen.len() > limits::EDGE {
                return Err(damaged("its list of pages does not end"));
            }
            let in_page = |error: Error| error.about(format_args!("page {}", seen.len()));
            let page = Page::read(&mut self.decoder, position, self.length).map_err(in_page)?;
            next = page.next;
            if !page.is_thumbnail {
                first.admit(page.slice).map_err(in_page)?;
                pages.push(position);
            }
        }
        Ok(pages)
    }

    /// Hands over the current page's part of `region`.
    pub fn scan(&mut self, region: Region, rows: Rows) -> Result<()> {
        let strips = self.page.strips(&mut self.decoder, self.length)?;
        strips.scan(&self.file, self.slice(), region, rows)
    }
}

pub(super) fn open(path: &Path) -> Result<Header> {
    let mut tiff = Tiff::open(path)?;
    let (stated, spacing) = tiff.describe(true)?;
    let (pages, slice) = (tiff.pages()?, tiff.slice().clone());
    let (size, coding) = (slice.size(stated.unwrap_or(pages.len())), slice.coding);
    limits::check_size(size)?;
    if size.0[2] == pages.len() {
        slice.check_room(pages.len(), tiff.length)?;
        // Directories may precede the pixels, so only this shows a file that was cut short.
        let last = Page::read(&mut tiff.decoder, pages[pages.len() - 1], tiff.length)?;
        last.strips(&mut tiff.decoder, tiff.length)?;
        let (files, store) = (vec![path.into()], Store::Pages(pages));
        return Ok(Header { format: "TIFF", size, coding, spacing, z_first: false, files, store });
    }
    let start = tiff.page.strips(&mut tiff.decoder, tiff.length)?.contiguous_start(&slice);
    let Some(start) = start.filter(|_| pages.len() == 1) else {
        return Err(damaged(format!("it has {} pages but describes {}", pages.len(), size.0[2])));
    };
    let stream = Stream { start, packing: Packing::Bare, skip: 0 };
    let header = stream.header("TIFF", path, size, coding, Some(coding.length(size)))?;
    Ok(Header { spacing, ..header })
}

pub(super) fn scan(of: &Header, pages: &[u64], region: Region, rows: Rows) -> Result<()> {
    let mut tiff = Tiff::open(&of.files[0])?;
    (region.origin[2]..).take(region.size.0[2]).try_for_each(|z| {
        let read = Page::read(&mut tiff.decoder, pages[z], tiff.length).and_then(|page| {
            page.slice.confirm(of.size, of.coding)?;
            tiff.page = page;
            tiff.scan(region, rows)
        });
        read.map_err(|error| error.about(format_args!("page {}", z + 1)))
    })
}

fn fault(error: tiff::TiffError) -> Error {
    match error {
        tiff::TiffError::UnsupportedError(what) => {
            super::unsupported(format_args!("this TIFF file ({what})"))
        }
        _ => damaged(error),
    }
}
