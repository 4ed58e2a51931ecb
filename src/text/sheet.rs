//! A CSV table with named columns, whose cells are read as numbers and permeabilities.

use super::number::{Fault, Marks};
use super::records::{self, Record, Split, is_unit, key};
use crate::note::CaseNote;
use crate::{Error, Result, units::Permeability};
use std::collections::HashSet;

/// A table that has been cut into cells.
#[derive(Debug)]
pub(crate) struct Sheet {
    name: String,
    header: Record,
    /// Each header as [`key`] gives it.
    keys: Vec<String>,
    rows: Vec<Record>,
    marks: Marks,
}

/// A column of the sheet that gave it.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Column {
    index: usize,
    /// Where the unit starts in the column's key.
    unit_start: usize,
}

/// A row below the header that is not empty.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Row<'a> {
    sheet: &'a Sheet,
    record: &'a Record,
}

impl Sheet {
    /// The header is the row that has cells starting with each of `must_have`. `name` is for
    /// messages, and `text` comes from [`super::decode`].
    pub fn parse(name: &str, text: &str, must_have: &[&str]) -> Result<Self> {
        let Split { delimiter, header, rows } = records::split(name, text, must_have)?;
        let marks =
            Marks::of(rows.iter().flat_map(|row| &row.cells).map(|cell| &**cell), delimiter);
        let keys = header.cells.iter().map(|cell| key(cell)).collect();
        let sheet = Self { name: name.into(), header, keys, rows, marks };

        let mut seen = HashSet::new();
        for name in sheet.keys.iter().filter(|key| !key.is_empty()).map(|key| stem(key)) {
            if !seen.insert(name) {
                let error = sheet.header_error(format!("the column `{name}` is there twice"));
                return Err(error.fix("remove or rename one of them"));
            }
        }
        let width = sheet.keys.len();
        if let Some(row) = sheet.rows().find(|row| row.record.cells.len() > width) {
            let cells = &row.record.cells;
            let (count, extra) = (cells.len(), &cells[cells.len() - 1]);
            let cause = format!("{count} cells under {width} headers: `{extra}` has no column");
            return Err(row.error(cause).fix(match delimiter {
                b',' => {
                    "write decimal points or quote cells that hold commas, and name every column"
                }
                _ => "name every column, or remove the extra cells",
            }));
        }
        Ok(sheet)
    }

    /// The headers as they were typed.
    pub fn headers(&self) -> &[String] {
        &self.header.cells
    }

    pub fn rows(&self) -> impl Iterator<Item = Row<'_>> {
        self.rows.iter().map(|record| Row { sheet: self, record })
    }

    /// The column of this name, in any letter case and with any punctuation between its words.
    /// The header may add `(%)` or `(fraction)`.
    pub fn column(&self, name: &str) -> Option<Column> {
        let name = key(name);
        let index = self.keys.iter().position(|key| *key == name || stem(key) == name)?;
        Some(Column { index, unit_start: stem(&self.keys[index]).len() })
    }

    /// The column of this name, which a unit of permeability may follow.
    pub fn permeability_column(&self, name: &str) -> Result<Option<Column>> {
        let (name, mut found) = (key(name), None);
        for (index, (key, typed)) in self.keys.iter().zip(self.headers()).enumerate() {
            if *key != name && !key.strip_prefix(&name).is_some_and(|rest| rest.starts_with('_')) {
                continue;
            }
            let column = Column { index, unit_start: name.len() };
            let unit = &self.unit(column);
            // `k_low_mD` is another column, but `k (cm2)` is this one in a unit that is not known.
            let head = typed.split_once(['(', '[']).map(|(head, _)| records::key(head));
            let bracketed = head.and_then(|head| Some(head.strip_prefix(&name)?.replace('_', "")));
            let bracketed = bracketed.is_some_and(|rest| rest.is_empty() || is_unit(&rest));
            if !unit.is_empty() && !is_unit(unit) {
                if bracketed || key.ends_with("m2") && !key[name.len() + 1..].contains('_') {
                    let cause = format!("`{typed}` does not have a known unit of permeability");
                    return Err(self.header_error(cause).fix("state one of mD, D, uD, nD or m2"));
                }
                continue;
            }
            if found.replace(column).is_some() {
                let error = self.header_error(format!("the column `{name}` is there twice"));
                return Err(error.fix("remove or rename one of them"));
            }
        }
        Ok(found)
    }

    /// A warning that names the columns other than those that were `read`, if there are any.
    pub fn unread(&self, read: &[Option<Column>]) -> Option<CaseNote> {
        let is_unread = |i: usize| {
            !self.keys[i].is_empty() && read.iter().flatten().all(|column| column.index != i)
        };
        let unread = (0..self.keys.len()).filter(|&i| is_unread(i));
        let columns: Vec<_> = unread.map(|i| self.headers()[i].clone()).collect();
        (!columns.is_empty()).then(|| CaseNote::ColumnsUnused { file: self.name.clone(), columns })
    }

    /// An error that names the file and the header's line.
    pub fn header_error(&self, cause: impl Into<String>) -> Error {
        Row { sheet: self, record: &self.header }.error(cause)
    }

    fn unit(&self, column: Column) -> String {
        self.keys[column.index][column.unit_start..].replace('_', "")
    }
}

/// A key without the words that say how a share is written.
fn stem(key: &str) -> &str {
    ["_percent", "_fraction"].iter().find_map(|unit| key.strip_suffix(unit)).unwrap_or(key)
}

impl<'a> Row<'a> {
    /// The line of the file on which the row starts.
    pub fn line(&self) -> usize {
        self.record.line
    }

    /// An error that names the file and the line.
    pub fn error(&self, cause: impl Into<String>) -> Error {
        self.blame(Error::input(cause))
    }

    /// Puts the file and the line before an error.
    pub fn blame(&self, error: Error) -> Error {
        error.about(format_args!("{}:{}", self.sheet.name, self.line()))
    }

    /// The cell, unless it is empty.
    pub fn text(&self, column: Column) -> Option<&'a str> {
        self.record.cells.get(column.index).map(String::as_str).filter(|cell| !cell.is_empty())
    }

    /// A finite number that is not negative. A percentage, by its cell or header, becomes a share.
    pub fn number(&self, column: Column) -> Result<Option<f64>> {
        let Some((number, unit)) = self.amount(column)? else { return Ok(None) };
        match (unit, &*self.sheet.unit(column)) {
            // Shifting the decimal digits gives 57 % the same bits as 0.57.
            ("%", _) | ("", "percent") => Ok(format!("{number}e-2").parse().ok()),
            ("", _) => Ok(Some(number)),
            _ => Err(self.refuse(column, "is not a number").fix("write the number alone")),
        }
    }

    /// A finite number of either sign.
    pub fn real(&self, column: Column) -> Result<Option<f64>> {
        match self.signed(column)? {
            None => Ok(None),
            Some((number, "")) => Ok(Some(number)),
            Some(_) => Err(self.refuse(column, "is not a number").fix("write the number alone")),
        }
    }

    /// A whole number of either sign, which may be written as `2.0`.
    pub fn integer(&self, column: Column) -> Result<Option<i64>> {
        match self.signed(column)? {
            None => Ok(None),
            Some((number, "")) if number.fract() == 0.0 && number.abs() < 1e15 => {
                Ok(Some(number as i64))
            }
            Some(_) => Err(self.refuse(column, "is not a whole number").fix("write one like 3")),
        }
    }

    /// A permeability in the unit that the cell states, or else the header.
    pub fn permeability(&self, column: Column) -> Result<Option<Permeability>> {
        let Some((number, unit)) = self.amount(column)? else { return Ok(None) };
        let unit = if unit.is_empty() { &self.sheet.unit(column) } else { unit };
        let fault = if unit.is_empty() { "has no unit" } else { "is not a permeability" };
        format!("{number:e} {unit}").parse().map(Some).map_err(|_| {
            self.refuse(column, fault).fix(
                "state mD, D, uD, nD or m2 in the header, like `permeability_mD`, or in each cell",
            )
        })
    }

    /// The number in a cell, which must not be negative, and the text after it.
    fn amount(&self, column: Column) -> Result<Option<(f64, &'a str)>> {
        match self.signed(column)? {
            Some((..0.0, _)) => {
                Err(self.refuse(column, "is negative").fix("give a positive value"))
            }
            amount => Ok(amount.map(|(number, unit)| (number.abs(), unit))),
        }
    }

    /// The number in a cell, and the text after it.
    fn signed(&self, column: Column) -> Result<Option<(f64, &'a str)>> {
        let Some(cell) = self.text(column) else { return Ok(None) };
        match self.sheet.marks.read(cell) {
            Ok((number, unit)) if number.is_finite() => Ok(Some((number, unit))),
            Ok(_) | Err(Fault::NotANumber) => {
                Err(self.refuse(column, "is not a finite number").fix("write one like 0.57"))
            }
            Err(Fault::Ambiguous(mark)) => {
                let fault = format!("is ambiguous: `{mark}` may be decimal or may mark thousands");
                Err(self.refuse(column, &fault).fix(
                    "use one decimal mark in the whole file and none for thousands, or add a fourth decimal",
                ))
            }
        }
    }

    fn refuse(&self, column: Column, fault: &str) -> Error {
        let cell: String = self.text(column).unwrap_or_default().chars().take(60).collect();
        self.error(format!(
            "`{cell}` in the column `{}` {fault}",
            self.sheet.headers()[column.index]
        ))
    }
}
