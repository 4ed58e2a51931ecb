//! Holds what a case says of an image against its header.

use super::{Header, Store};
use crate::image::Layout;
use crate::{Error, Result};
use std::fmt;

/// Refuses a case that contradicts the header.
pub(super) fn agreed(header: Header, layout: &Layout) -> Result<Header> {
    fn same<T: PartialEq + fmt::Display>(key: &str, given: Option<T>, stated: T) -> Result<()> {
        let Some(given) = given.filter(|given| *given != stated) else { return Ok(()) };
        Err(Error::input(format!("the {key} is given as {given}, but the header says {stated}"))
            .fix(format!("correct the {key} or leave it out")))
    }
    check_no_offset(&header.format, layout)?;
    same("size", layout.size, header.size)?;
    if !matches!(&header.store, Store::Stream(stream) if stream.is_text()) {
        same("type", layout.sample, header.coding.sample)?;
        if header.coding.sample.bytes() > 1 {
            same("endian", layout.endian, header.coding.endian)?;
        }
    }
    Ok(header)
}

pub(super) fn check_no_offset(format: &str, layout: &Layout) -> Result<()> {
    if layout.offset.is_some_and(|offset| offset > 0) {
        let cause = format!("an offset is for raw files, and this is {format}");
        return Err(Error::input(cause).fix("leave the offset out"));
    }
    Ok(())
}
