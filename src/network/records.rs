//! Reads a Statoil file as numbered lines of numbers, with errors that name the line.

use crate::error::IoContext;
use crate::{Error, Result};
use std::fmt::Display;
use std::io::{BufRead, BufReader, Read};
use std::path::Path;

/// Room for a pore with a million throats.
const LONGEST_LINE: u64 = 16 << 20;

/// The lines of one file that are not blank.
pub(super) struct Records<'a> {
    path: &'a Path,
    reader: BufReader<&'a mut dyn Read>,
    line: u64,
    fields: Vec<f64>,
    terminated: bool,
}

impl<'a> Records<'a> {
    pub fn new(path: &'a Path, file: &'a mut dyn Read) -> Self {
        Self { path, reader: BufReader::new(file), line: 0, fields: vec![], terminated: true }
    }

    /// An error at the current line.
    pub fn error(&self, cause: impl Display) -> Error {
        Error::input(format!("{}:{}: {cause}", self.path.display(), self.line))
            .fix("the network's files must be whole and from one extraction; copy them again")
    }

    /// Moves to the next line, if there is one.
    fn advance(&mut self) -> Result<bool> {
        let mut bytes = Vec::new();
        self.fields.clear();
        while self.fields.is_empty() {
            bytes.clear();
            self.line += 1;
            let mut bounded = self.reader.by_ref().take(LONGEST_LINE);
            match bounded.read_until(b'\n', &mut bytes).reading(self.path)? as u64 {
                0 => return Ok(false),
                LONGEST_LINE => return Err(self.error("the line is longer than 16 MiB")),
                _ => self.terminated = bytes.ends_with(b"\n"),
            }
            let text = String::from_utf8_lossy(&bytes);
            for word in text.trim_start_matches('\u{feff}').split_ascii_whitespace() {
                let number = word.parse().ok().filter(|number: &f64| number.is_finite());
                let Some(number) = number else {
                    return Err(self.error(format!("`{:.24}` is not a finite number", word)));
                };
                self.fields.push(number);
            }
        }
        Ok(true)
    }

    /// The first `N` numbers of the next line, which is described as `what`.
    pub fn next<const N: usize>(&mut self, what: impl Display) -> Result<[f64; N]> {
        if !self.advance()? {
            return Err(self.error(format!("the file is cut off before {what}")));
        }
        self.fields.first_chunk().copied().ok_or_else(|| {
            self.error(format!("{what} is cut off after {} of {N} numbers", self.fields.len()))
        })
    }

    /// The same for the line of the pore or throat at `index`, which starts with its id.
    pub fn element<const N: usize>(&mut self, kind: &str, index: usize) -> Result<[f64; N]> {
        let id = index + 1;
        let fields = self.next(format_args!("{kind} {id}"))?;
        if fields[0] != id as f64 {
            return Err(self.error(format!("expected {kind} {id}, found {}", fields[0])));
        }
        Ok(fields)
    }

    /// Every number on the current line, if the file ends there without a line break.
    pub fn unterminated(&self) -> Option<&[f64]> {
        (!self.terminated).then_some(&self.fields)
    }

    /// A number of pores or throats.
    pub fn count(&self, value: f64) -> Result<usize> {
        if value.fract() == 0.0 && (0.0..=f64::from(i32::MAX)).contains(&value) {
            return Ok(value as usize);
        }
        Err(self.error(format!("{value} is not a count")))
    }

    /// A length or volume in voxel units. The bounds keep a radius's fourth power within range.
    pub fn size(&self, what: &str, value: f64) -> Result<f64> {
        match value {
            1e-30..=1e30 => Ok(value),
            ..0.0 => Err(self.error(format!("the {what} is negative"))),
            0.0 => Err(self.error(format!("the {what} is zero"))),
            _ => Err(self.error(format!("the {what} is out of range"))),
        }
    }

    pub fn size_or_zero(&self, what: &str, value: f64) -> Result<f64> {
        if (0.0..1e-30).contains(&value) { Ok(0.0) } else { self.size(what, value) }
    }

    /// Checks that nothing follows the `count` elements that were announced.
    pub fn finish(mut self, kind: &str, count: usize) -> Result<()> {
        if self.advance()? {
            return Err(self.error(format!("the network has only {count} {kind}s")));
        }
        Ok(())
    }
}
