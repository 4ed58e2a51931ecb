//! Legacy `.vtk` files of structured points, binary or in text.

use super::super::bytes::{Content, Packing, Reader};
use super::super::lines::numbers;
use super::super::{Stream, choice::Dataset, convertible, damaged, unreadable, unsupported};
use super::{Grid, LOAD};
use crate::Result;
use crate::image::{Endian, Sample, sample::Coding};
use std::io::{BufRead, BufReader, Read, Seek};

/// The declaration of an array.
struct Array<'a> {
    name: &'a str,
    kind: &'a str,
    components: u64,
    tuples: u64,
    /// Colours are bytes, which text gives as shares of 255.
    is_colour: bool,
}

pub(in crate::image::formats) fn datasets(content: &Content) -> Result<Vec<Dataset>> {
    let mut file = content.buffered()?;
    // The version and the title.
    (0..2).try_for_each(|_| line(&mut file).map(drop))?;
    let (mut grid, mut datasets) = (Grid::default(), Vec::new());
    let (mut is_text, mut fields_due) = (false, 0);
    while let Some(text) = line(&mut file)? {
        let words: Vec<_> = text.split_whitespace().collect();
        let Some((keyword, rest)) = words.split_first() else { continue };
        let count = |word: &str| word.parse::<u64>().map_err(damaged);
        let (voxels, values) = (grid.size().voxels() as u64, rest.join(" "));
        let array = |name, kind, components| Array {
            name,
            kind,
            components,
            tuples: voxels,
            is_colour: false,
        };
        let array = match (keyword.to_uppercase().as_str(), rest) {
            ("METADATA", []) => {
                while line(&mut file)?.is_some_and(|line| !line.is_empty()) {}
                continue;
            }
            (_, &[components, tuples, kind]) if fields_due > 0 => {
                fields_due -= 1;
                Array { tuples: count(tuples)?, ..array(keyword, kind, count(components)?) }
            }
            ("SCALARS", &[name, kind, ref components @ ..]) => {
                // The name of a lookup table.
                line(&mut file)?;
                array(name, kind, components.first().map_or(Ok(1), |n| count(n))?)
            }
            ("COLOR_SCALARS", &[name, components]) => {
                Array { is_colour: true, ..array(name, "unsigned_char", count(components)?) }
            }
            ("LOOKUP_TABLE", &[name, tuples]) => {
                Array { tuples: count(tuples)?, ..array(name, "unsigned_char", 4) }
            }
            ("VECTORS" | "NORMALS", &[name, kind]) => array(name, kind, 3),
            ("TENSORS", &[name, kind]) => array(name, kind, 9),
            (keyword, _) => {
                match (keyword, rest) {
                    ("ASCII" | "BINARY", []) => is_text = keyword == "ASCII",
                    ("DATASET", [kind]) if kind.eq_ignore_ascii_case("STRUCTURED_POINTS") => {}
                    ("DIMENSIONS", _) => grid.points = numbers(keyword, &values)?,
                    ("SPACING" | "ASPECT_RATIO", _) => {
                        grid.edges = Some(numbers(keyword, &values)?)
                    }
                    ("ORIGIN" | "DIRECTION", _) => {}
                    ("POINT_DATA" | "CELL_DATA", _) => grid.of_cells = Some(keyword == "CELL_DATA"),
                    ("FIELD", [_, arrays]) => fields_due = count(arrays)?,
                    _ => {
                        return Err(convertible(
                            format_args!("VTK's {:?}", format!("{text:.40}")),
                            LOAD,
                        ));
                    }
                }
                continue;
            }
        };
        let (voxels, coding) = array.pass(content, &mut file, is_text)?;
        if grid.of_cells.is_some() && array.components == 1 {
            let header = Stream::of(voxels).header("VTK", grid.size(), coding);
            let header = header.map(|header| grid.spaced(header));
            datasets.push(Dataset::volume(array.name.replace("%20", " "), header));
        }
    }
    Ok(datasets)
}

impl Array<'_> {
    /// Moves past the values, and gives them.
    fn pass(
        &self,
        content: &Content,
        file: &mut BufReader<Reader>,
        is_text: bool,
    ) -> Result<(Content, Coding)> {
        let start = file.stream_position().map_err(unreadable)?;
        let count = self.tuples.saturating_mul(self.components);
        if is_text {
            let packing = if self.is_colour { Packing::Shares } else { Packing::Text };
            return Ok((
                content.part(start, pass_words(file, count)?)?.unpacked(packing),
                Coding::TEXT,
            ));
        }
        let coding = Coding::new(sample(self.kind)?, Some(Endian::Big))?;
        let values = content.part(start, count.saturating_mul(coding.sample.bytes() as u64))?;
        file.seek_relative(values.room as i64).map_err(unreadable)?;
        Ok((values, coding))
    }
}

fn line(file: &mut BufReader<Reader>) -> Result<Option<String>> {
    let mut line = Vec::new();
    file.take(1 << 12).read_until(b'\n', &mut line).map_err(unreadable)?;
    Ok((!line.is_empty()).then(|| String::from_utf8_lossy(&line).trim().into()))
}

/// Moves past `count` words or to the end, and says how many bytes that took.
fn pass_words(file: &mut impl BufRead, mut count: u64) -> Result<u64> {
    let (mut length, mut in_word) = (0, false);
    while count > 0 {
        let text = file.fill_buf().map_err(unreadable)?;
        if text.is_empty() {
            break;
        }
        let mut used = 0;
        while used < text.len() && count > 0 {
            let is_blank = text[used].is_ascii_whitespace();
            count -= u64::from(in_word && is_blank);
            in_word = !is_blank;
            used += 1;
        }
        file.consume(used);
        length += used as u64;
    }
    Ok(length)
}

fn sample(name: &str) -> Result<Sample> {
    Ok(match name.to_lowercase().as_str() {
        "unsigned_char" => Sample::U8,
        "char" | "signed_char" => Sample::I8,
        "unsigned_short" => Sample::U16,
        "short" => Sample::I16,
        "unsigned_int" => Sample::U32,
        "int" | "vtkidtype" => Sample::I32,
        "unsigned_long" | "vtktypeuint64" => Sample::U64,
        "long" | "vtktypeint64" => Sample::I64,
        "float" => Sample::F32,
        "double" => Sample::F64,
        _ => return Err(unsupported(format_args!("a VTK array of {name:?}"))),
    })
}
