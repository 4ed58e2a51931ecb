//! Classic netCDF files, of versions 1, 2 and 5. netCDF-4 is HDF5.

use super::axes::{Axes, Names};
use super::bytes::{Content, Reader, discard, first_bytes, number};
use super::{Stream, blocks, choice::Dataset, convertible, damaged};
use crate::Result;
use crate::image::{Endian, Sample, limits, sample::Coding};
use std::collections::HashMap;
use std::io::{BufReader, Read, Take};

struct Parser {
    file: Take<BufReader<Reader>>,
    /// The bytes of a count.
    width: usize,
}

impl Parser {
    fn count(&mut self) -> Result<u64> {
        number(&mut self.file, self.width, true)
    }

    fn list<T>(&mut self, mut item: impl FnMut(&mut Self) -> Result<T>) -> Result<Vec<T>> {
        number(&mut self.file, 4, true)?;
        (0..self.count()?).map(|_| item(self)).collect()
    }

    /// Text or values, which are padded to four bytes.
    fn bytes(&mut self, each: usize) -> Result<Vec<u8>> {
        let length = self.count()?.saturating_mul(each as u64);
        let bytes = first_bytes(&mut self.file, length)?;
        discard(&mut self.file, length.wrapping_neg() % 4)?;
        Ok(bytes)
    }

    fn name(&mut self) -> Result<String> {
        Ok(String::from_utf8_lossy(&self.bytes(1)?).into())
    }

    fn sample(&mut self) -> Result<Sample> {
        use Sample::*;
        let types = [I8, U8, I16, I32, F32, F64, U8, U16, U32, I64, U64];
        let index = number(&mut self.file, 4, true)?.wrapping_sub(1);
        types.get(index as usize).copied().ok_or_else(|| damaged("a value is of no known type"))
    }

    fn attributes(&mut self) -> Result<AttributeList> {
        let all = self.list(|parser| {
            let (name, sample) = (parser.name()?, parser.sample()?);
            Ok((name, (sample, parser.bytes(sample.bytes())?)))
        });
        Ok(AttributeList(all?.into_iter().collect()))
    }
}

/// By name, the type and the bytes of each.
struct AttributeList(HashMap<String, (Sample, Vec<u8>)>);

impl blocks::Attributes for AttributeList {
    fn numbers(&self, name: &str) -> Option<Vec<f64>> {
        let (sample, bytes) = self.0.get(name)?;
        Some(Coding { sample: *sample, endian: Endian::Big }.values(bytes))
    }

    fn text(&self, name: &str) -> Option<String> {
        Some(String::from_utf8_lossy(&self.0.get(name)?.1).trim_end_matches('\0').into())
    }
}

#[derive(Clone)]
struct Dimension {
    name: String,
    /// `None` for the unlimited one, whose length is the number of records.
    length: Option<u64>,
}

struct Variable {
    name: String,
    dimensions: Vec<Dimension>,
    sample: Sample,
    start: u64,
}

impl Variable {
    /// Whether its slowest index is the unlimited one, whose slices take turns with those of the
    /// other such variables.
    fn has_records(&self) -> bool {
        self.dimensions.first().is_some_and(|dimension| dimension.length.is_none())
    }
}

pub(super) fn datasets(content: &Content) -> Result<Vec<Dataset>> {
    let mut file = content.buffered()?.take(limits::HEADER);
    let version = number(&mut file, 4, true)? & 0xff;
    let mut parser = Parser { file, width: if version == 5 { 8 } else { 4 } };
    let records = parser.count()?;
    let dimensions = parser.list(|parser| {
        Ok(Dimension { name: parser.name()?, length: Some(parser.count()?).filter(|&n| n > 0) })
    })?;
    let attributes = parser.attributes()?;
    let variables = parser.list(|parser| {
        let (name, rank) = (parser.name()?, parser.count()?);
        let dimension = |_| {
            let known = dimensions.get(parser.count()? as usize).filter(|_| rank <= 32);
            known.cloned().ok_or_else(|| damaged("a variable has unknown dimensions"))
        };
        let dimensions = (0..rank).map(dimension).collect::<Result<_>>()?;
        let own = parser.attributes()?;
        let is_unsigned = own.0.get("_Unsigned").is_some_and(|(_, text)| text == b"true");
        let sample = parser.sample()?;
        let unsigned = Sample::integer(sample.bytes(), false).filter(|_| is_unsigned);
        let _bytes = parser.count()?;
        let start = number(&mut parser.file, if version == 1 { 4 } else { 8 }, true)?;
        Ok(Variable { name, dimensions, sample: unsigned.unwrap_or(sample), start })
    })?;

    let interleaved = records > 1 && variables.iter().filter(|v| v.has_records()).count() > 1;
    let dataset = |variable: &Variable| {
        let lengths = variable.dimensions.iter().map(|it| it.length.unwrap_or(records));
        let shape: Vec<_> = lengths.collect();
        let unnamed = Axes::unnamed(&shape)?;
        let header = || {
            let names = variable.dimensions.iter().map(|it| it.name.clone()).collect();
            let axes = unnamed.named(&shape, &Names { names, by: "its dimensions" })?;
            if interleaved && variable.has_records() {
                let load = axes.in_xarray();
                return Err(convertible("an unlimited dimension that variables share", &load));
            }
            let coding = Coding::new(variable.sample, Some(Endian::Big))?;
            let voxels = Stream::of(content.part(variable.start, coding.length(axes.size))?);
            let header = axes.orient(voxels.header("netCDF", axes.size, coding)?)?;
            Ok(blocks::describe(header, &variable.name, &attributes))
        };
        Some(Dataset {
            name: variable.name.clone(),
            header: header(),
            is_picture: shape.len() == 2,
        })
    };
    Ok(variables.iter().filter_map(dataset).collect())
}
