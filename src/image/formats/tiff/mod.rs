//! TIFF stacks: their pages, and the contiguous form in which ImageJ saves more than 4 GB.
//!
//! The tiff crate reads the directories. Its pixel reader is not used, as it refuses palettes,
//! inverts white-is-zero values and stops short of a strip's checksum.

mod description;
mod page;
mod strips;

use super::bytes::{Content, Reader};
use super::{Header, Rows, Store, Stream, damaged, slice::Slice, unreadable};
use crate::image::{Region, limits};
use crate::{Error, Result};
use description::Description;
use page::{Annotations, Page};
use std::collections::HashSet;
use std::io::BufReader;
use tiff::decoder::{Decoder, Limits};

/// An open file and one of its pages.
pub(super) struct Tiff {
    decoder: Decoder<BufReader<Reader>>,
    file: Reader,
    /// That of the file, or the most that it can be.
    length: u64,
    page: Page,
}

/// The pages of a file.
struct Stack {
    positions: Vec<u64>,
    /// The number of slices that its descriptions state.
    described: Option<usize>,
}

impl Tiff {
    /// Directories and pixels may lie far apart, so each has a reader that need not turn back.
    fn open(content: &Content) -> Result<Self> {
        Self::new(content.open()?, content.open()?, content.room)
    }

    fn new(directories: Reader, file: Reader, length: u64) -> Result<Self> {
        let mut limits = Limits::default();
        limits.decoding_buffer_size = 4 * limits::HEADER as usize;
        let reader = BufReader::with_capacity(1024, directories);
        let mut decoder = Decoder::new(reader).map_err(fault)?.with_limits(limits);
        let first = decoder.ifd_pointer().map_or(0, |pointer| pointer.0);
        let page = Page::read(&mut decoder, first, length)?;
        Ok(Self { decoder, file, length, page })
    }

    /// Opens a file that must hold one slice.
    pub fn open_slice(file: Reader, length: u64) -> Result<Self> {
        let mut tiff = Self::new(file.clone(), file, length)?;
        let Annotations { text, edges } = tiff.page.annotations(&mut tiff.decoder)?;
        tiff.page.slice.spacing = Description(&text).spacing(edges, false);
        if tiff.pages(None)?.positions.len() > 1 {
            return Err(Error::input("it is a stack, not a slice").fix("name that file itself"));
        }
        Ok(tiff)
    }

    pub fn slice(&self) -> &Slice {
        &self.page.slice
    }

    /// The positions of this page and the later ones, which must match it, without thumbnails.
    /// tifffile describes each array that is appended to a file on its first page, so the number
    /// of slices that are `described` may grow.
    fn pages(&mut self, mut described: Option<usize>) -> Result<Stack> {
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
                first.admit(page.slice.clone()).map_err(in_page)?;
                if described == Some(pages.len()) {
                    let text = page.annotations(&mut self.decoder).map_err(in_page)?.text;
                    if Description(&text).is_array() {
                        let more = Description(&text).slices(&first).map_err(in_page)?;
                        described = Some(pages.len().saturating_add(more.unwrap_or(1)));
                    }
                }
                pages.push(position);
            }
        }
        Ok(Stack { positions: pages, described })
    }

    /// Hands over the current page's part of `region`.
    pub fn scan(&mut self, region: Region, rows: Rows) -> Result<()> {
        let strips = self.page.strips(&mut self.decoder, self.length)?;
        strips.scan(&self.file, self.slice(), region, rows)
    }
}

pub(super) fn open(content: &Content) -> Result<Header> {
    let mut tiff = Tiff::open(content)?;
    let Annotations { text, edges } = tiff.page.annotations(&mut tiff.decoder)?;
    let (description, slice) = (Description(&text), tiff.slice().clone());
    let Stack { positions: pages, described } = tiff.pages(description.slices(&slice)?)?;
    let (size, coding) = (slice.size(described.unwrap_or(pages.len())), slice.coding);
    limits::check_size(size)?;
    let header = if size.0[2] == pages.len() {
        slice.check_room(pages.len(), tiff.length)?;
        // Directories may precede the pixels, so only this shows a file that was cut short.
        let last = Page::read(&mut tiff.decoder, pages[pages.len() - 1], tiff.length)?;
        last.strips(&mut tiff.decoder, tiff.length)?;
        Header::new("TIFF", size, coding, Store::Pages(content.clone(), pages))
    } else {
        let start = tiff.page.strips(&mut tiff.decoder, tiff.length)?.contiguous_start(&slice);
        let Some(start) = start.filter(|_| pages.len() == 1) else {
            return Err(damaged(format!(
                "it has {} pages but describes {}",
                pages.len(),
                size.0[2]
            )));
        };
        Stream::of(content.part(start, coding.length(size))?).header("TIFF", size, coding)?
    };
    let boolean = slice.bits == 1 && description.is_array();
    Ok(Header { spacing: description.spacing(edges, true), boolean, ..header })
}

pub(super) fn scan(
    of: &Header,
    content: &Content,
    pages: &[u64],
    region: Region,
    rows: Rows,
) -> Result<()> {
    let mut tiff = Tiff::open(content)?;
    (region.origin[2]..).take(region.size.0[2]).try_for_each(|z| {
        let read = Page::read(&mut tiff.decoder, pages[z], tiff.length).and_then(|page| {
            page.slice.confirm(of.size, of.coding)?;
            tiff.page = page;
            tiff.scan(region, rows)
        });
        read.map_err(|error| error.about(format_args!("page {}", z + 1)))
    })?;
    tiff.file.finish()
}

fn fault(error: tiff::TiffError) -> Error {
    match error {
        tiff::TiffError::UnsupportedError(what) => {
            super::unsupported(format_args!("this TIFF file ({what})"))
        }
        tiff::TiffError::IoError(cause) => unreadable(cause),
        _ => damaged(error),
    }
}
