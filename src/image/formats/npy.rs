//! NumPy's `.npy` files, whose arrays are indexed `[z, y, x]` in either memory order.

use super::bytes::{Content, first_bytes, number};
use super::lines::missing;
use super::{Header, Stream, axes::Axes, damaged, unsupported};
use crate::Result;
use crate::image::{Endian, Sample, limits, sample::Coding};

/// The text of a header, such as `{descr:<u2,fortran_order:False,shape:(4,3,2),}`.
struct Dictionary {
    text: String,
    end: u64,
}

impl Dictionary {
    fn read(content: &Content) -> Result<Self> {
        let mut file = content.open()?;
        let digits = match first_bytes(&mut file, 8)?[..] {
            [0x93, b'N', b'U', b'M', b'P', b'Y', 1, _] => 2,
            [0x93, b'N', b'U', b'M', b'P', b'Y', _, _] => 4,
            _ => return Err(damaged("it does not start as a NumPy file does")),
        };
        let length = number(&mut file, digits, false)?;
        let text = first_bytes(file, length.min(limits::HEADER))?;
        let text = String::from_utf8_lossy(&text).replace([' ', '\'', '"', 'L', '('], "");
        Ok(Self { text, end: 8 + digits as u64 + length })
    }

    fn value(&self, key: &str, ends: &[char]) -> Result<&str> {
        let rest = self.text.split_once(&format!("{key}:")).ok_or_else(|| missing(key))?.1;
        Ok(rest.split(ends).next().unwrap_or_default())
    }

    fn shape(&self) -> Result<Vec<u64>> {
        self.value("shape", &[')'])?
            .split_terminator(',')
            .map(|n| n.parse().map_err(damaged))
            .collect()
    }
}

/// False only if the file is known to hold something else, such as a number or a table.
pub(super) fn is_volume(content: &Content) -> bool {
    let shape = Dictionary::read(content).and_then(|dictionary| dictionary.shape());
    shape.ok().is_none_or(|shape| shape.len() > 2 && Axes::unnamed(&shape).is_some())
}

pub(super) fn open(content: &Content) -> Result<Header> {
    let dictionary = Dictionary::read(content)?;
    let (value, shape) = (|key| dictionary.value(key, &[',', '}']), dictionary.shape()?);
    let axes = Axes::unnamed(&shape).ok_or_else(|| {
        unsupported(format_args!("an array of shape {shape:?}"))
            .fix("save the labels as an array of three dimensions, indexed [z, y, x], or of two")
    })?;
    let z_first = match value("fortran_order")? {
        "True" => true,
        "False" => false,
        _ => return Err(damaged("`fortran_order` is neither True nor False")),
    };
    let descr = value("descr")?;
    let sample = match descr.trim_start_matches(['<', '>', '|']) {
        "u1" | "b1" => Sample::U8,
        "i1" => Sample::I8,
        "u2" => Sample::U16,
        "i2" => Sample::I16,
        "u4" => Sample::U32,
        "i4" => Sample::I32,
        "u8" => Sample::U64,
        "i8" => Sample::I64,
        "f4" => Sample::F32,
        "f8" => Sample::F64,
        _ => return Err(unsupported(format_args!("an array of `{descr:.40}`"))),
    };
    let endian = Endian::big_if(descr.starts_with('>'));
    let coding = Coding::new(sample, Some(endian))?;
    let header = Stream::of(content.after(dictionary.end)).header("NumPy", axes.size, coding)?;
    Ok(axes.explain(Header { z_first, boolean: descr.ends_with("b1"), ..header }))
}
