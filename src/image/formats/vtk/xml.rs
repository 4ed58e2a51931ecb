//! VTK's XML images, `.vti`, whose arrays are text, base64 or appended bytes.

use super::super::bytes::{Content, Extent, Packing, number};
use super::super::lines::{missing, numbers};
use super::super::{
    Header, Stream, choice::Dataset, convertible, damaged, unreadable, unsupported,
};
use super::{Grid, LOAD};
use crate::Result;
use crate::image::{Endian, Sample, limits, sample::Coding};
use std::io::{BufRead, BufReader, Read};

/// What stands between `<` and `>`.
#[derive(Clone, Default)]
struct Tag(String);

impl Tag {
    fn name(&self) -> &str {
        self.0.split_whitespace().next().unwrap_or_default()
    }

    fn get(&self, key: &str) -> Option<&str> {
        let mut pieces = self.0.split(['"', '\'']);
        let is_key = |piece: &str| {
            piece.split(|c: char| c == '=' || c.is_whitespace()).rfind(|w| !w.is_empty())
                == Some(key)
        };
        std::iter::from_fn(|| pieces.next().zip(pieces.next()))
            .find(|pair| is_key(pair.0))
            .map(|pair| pair.1)
    }

    fn require(&self, key: &str) -> Result<&str> {
        self.get(key).ok_or_else(|| missing(key))
    }

    fn extent(&self, key: &str) -> Result<[usize; 3]> {
        let ends = numbers::<i32, 6>(key, self.require(key)?)?.map(i64::from);
        Ok([0, 2, 4].map(|at| (ends[at + 1] - ends[at] + 1).max(0) as usize))
    }
}

struct Array {
    tag: Tag,
    grid: Grid,
    /// The text between its tags.
    inline: Extent,
}

/// What holds for all arrays of a file.
#[derive(Default)]
struct Envelope {
    /// The tag `VTKFile`.
    tag: Tag,
    appended: Option<Appended>,
}

/// The values that follow the XML.
#[derive(Clone, Copy)]
struct Appended {
    start: u64,
    packing: Packing,
}

pub(in crate::image::formats) fn datasets(content: &Content) -> Result<Vec<Dataset>> {
    let (mut reader, mut position) = (content.buffered()?, 0);
    let (mut file, mut grid, mut arrays) =
        (Envelope::default(), Grid::default(), Vec::<Array>::new());
    let (mut pieces, mut in_array, mut in_note, mut is_whole) = (0, false, false, false);
    while !is_whole {
        position += skip_blanks(&mut reader)?;
        let (start, skipped) = (position, reader.skip_until(b'<').map_err(unreadable)? as u64);
        let mut text = Vec::new();
        (&mut reader).take(limits::HEADER).read_until(b'>', &mut text).map_err(unreadable)?;
        position += skipped + text.len() as u64;
        if text.pop() != Some(b'>') {
            return Err(damaged("it ends before its last tag"));
        }
        let tag = Tag(String::from_utf8_lossy(&text).into());
        // Notes on an array's range may come before or after its values.
        if let Some(array) = arrays.last_mut().filter(|_| in_array && !in_note && skipped > 1) {
            array.inline = Extent { start, length: skipped - 1 };
        }
        match tag.name() {
            "VTKFile" if tag.get("type") == Some("ImageData") => file.tag = tag,
            "VTKFile" => return Err(convertible("a VTK file that is no single image", LOAD)),
            name if file.tag.0.is_empty() && !name.starts_with(['?', '!']) => {
                return Err(unsupported("an XML file that is not VTK's"));
            }
            "ImageData" => {
                grid.points = tag.extent("WholeExtent")?;
                grid.edges =
                    tag.get("Spacing").map(|edges| numbers("Spacing", edges)).transpose()?;
            }
            "Piece" if pieces == 0 && tag.extent("Extent")? == grid.points => pieces += 1,
            "Piece" => return Err(convertible("an image in pieces", LOAD)),
            "PointData" | "CellData" => grid.of_cells = Some(tag.name() == "CellData"),
            "FieldData" => grid.of_cells = None,
            "DataArray"
                if grid.of_cells.is_some()
                    && tag.get("NumberOfComponents").is_none_or(|n| n == "1") =>
            {
                in_array = !tag.0.ends_with('/');
                arrays.push(Array { tag, grid, inline: Extent { start: position, length: 0 } });
            }
            "InformationKey" | "/InformationKey" => {
                in_note = !tag.0.starts_with('/') && !tag.0.ends_with('/')
            }
            "/DataArray" => in_array = false,
            "AppendedData" => {
                let start = position + reader.skip_until(b'_').map_err(unreadable)? as u64;
                let is_raw = tag.get("encoding") == Some("raw");
                let packing = if is_raw { Packing::Bare } else { Packing::Base64 };
                file.appended = Some(Appended { start, packing });
                is_whole = true;
            }
            name => is_whole = name == "/VTKFile",
        }
    }
    let dataset = |array: &Array| {
        let name = array.tag.get("Name").unwrap_or_default();
        Dataset::volume(name.into(), file.header(content, array))
    };
    Ok(arrays.iter().map(dataset).collect())
}

/// Moves past white space, and says how much there was.
fn skip_blanks(reader: &mut impl BufRead) -> Result<u64> {
    let mut length = 0;
    loop {
        let text = reader.fill_buf().map_err(unreadable)?;
        match text.len() - text.trim_ascii_start().len() {
            0 => return Ok(length),
            blanks => {
                reader.consume(blanks);
                length += blanks as u64;
            }
        }
    }
}

impl Envelope {
    fn header(&self, content: &Content, array: &Array) -> Result<Header> {
        let (Array { tag, grid, inline }, big) =
            (array, self.tag.get("byte_order") == Some("BigEndian"));
        let described = |voxels, coding| {
            Ok(grid.spaced(Stream::of(voxels).header("VTK", grid.size(), coding)?))
        };
        let data = match (tag.require("format")?, self.appended) {
            ("ascii", _) => {
                return described(
                    content.part(inline.start, inline.length)?.unpacked(Packing::Text),
                    Coding::TEXT,
                );
            }
            ("binary", _) => content.part(inline.start, inline.length)?.unpacked(Packing::Base64),
            ("appended", Some(Appended { start, packing })) => {
                let [offset] = numbers("offset", tag.require("offset")?)?;
                content.after(start.saturating_add(offset)).unpacked(packing)
            }
            _ => return Err(damaged("an array's values are missing")),
        };
        let kind = tag.require("type")?;
        let sample: Sample =
            kind.parse().map_err(|_| unsupported(format_args!("a VTK array of {kind:?}")))?;
        described(self.values(&data, big)?, Coding::new(sample, Some(Endian::big_if(big)))?)
    }

    /// Binary values follow their length. Compressed ones follow the number of their blocks, the
    /// lengths of a full and of the last block, and the packed length of each.
    fn values(&self, data: &Content, big: bool) -> Result<Content> {
        let width = if self.tag.get("header_type") == Some("UInt64") { 8 } else { 4 };
        let mut reader = BufReader::with_capacity(256, data.open()?);
        let mut next = || number(&mut reader, width as usize, big);
        let packing = match self.tag.get("compressor") {
            None | Some("") => return data.part(width, next()?),
            Some("vtkZLibDataCompressor") => Packing::ZlibBlocks,
            Some("vtkLZMADataCompressor") => Packing::Xz,
            Some(other) => return Err(convertible(format_args!("{other:.40}"), LOAD)),
        };
        let (blocks, _full_block, _last_block) = (next()?, next()?, next()?);
        let length =
            (0..blocks).try_fold(0, |sum: u64, _| next().map(|n| sum.saturating_add(n)))?;
        Ok(data.part((3 + blocks) * width, length)?.unpacked(packing))
    }
}
