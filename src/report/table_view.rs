//! Reads a table by column name, and names its rows by what sets them apart.

use super::scale::number;
use super::scope::{Scope, ScopedRows};
use super::{Run, Table, TableRow};
use crate::case::MEAN;
use serde_json::Value;
use std::collections::HashSet;
use std::ops::Range;

pub struct TableView<'a> {
    run: &'a Run<'a>,
    table: &'a Table,
    rows: &'a [&'a TableRow],
    /// The columns that place a row and are not the same in all rows.
    varying: Vec<usize>,
}

impl<'a> TableView<'a> {
    pub fn of(scope: &'a Scope, name: &str) -> Option<Self> {
        let ScopedRows { table, rows } =
            scope.tables.iter().find(|it| it.table.name == name && !it.rows.is_empty())?;
        let mut view = Self { run: scope.run, table, rows, varying: Vec::new() };
        let varies = |&i: &usize| {
            let name = &table.columns[i];
            scope.run.is_key(name) && view.has(name) && view.constant(name).is_none()
        };
        view.varying = (0..table.columns.len()).filter(varies).collect();
        Some(view)
    }

    pub fn rows(&self) -> Range<usize> {
        0..self.rows.len()
    }

    /// The rows, without the parts of any core whose mean has a row.
    pub fn rows_without_parts(&self) -> impl Iterator<Item = usize> {
        let means = self.rows().filter(|&row| self.text(row, "volume") == MEAN);
        let cut_cases: HashSet<_> = means.map(|row| self.text(row, "case")).collect();
        self.rows()
            .filter(move |&row| !(self.is_part(row) && cut_cases.contains(&self.text(row, "case"))))
    }

    /// Whether a row is of one of the parts that a core was cut into.
    pub fn is_part(&self, row: usize) -> bool {
        self.text(row, "volume").starts_with("part-")
    }

    fn get(&self, row: usize, column: &str) -> Option<&'a Value> {
        Some(&self.rows[row][self.table.column(column)?]).filter(|value| !value.is_null())
    }

    fn values(&self, column: &str) -> impl Iterator<Item = &'a Value> {
        self.rows().filter_map(move |row| self.get(row, column))
    }

    pub fn has(&self, column: &str) -> bool {
        self.values(column).next().is_some()
    }

    /// The value that all rows have, if they have one.
    pub fn constant(&self, column: &str) -> Option<&'a Value> {
        self.values(column).next().filter(|first| self.values(column).all(|value| value == *first))
    }

    pub fn number(&self, row: usize, column: &str) -> Option<f64> {
        self.get(row, column)?.as_f64()
    }

    pub fn text(&self, row: usize, column: &str) -> String {
        self.get(row, column).and_then(Value::as_str).unwrap_or_default().to_owned()
    }

    /// What sets a row apart from the others, like `a, x, λ = 2`, leaving out the columns `ignored`.
    /// If nothing does, it is the name of the row's case.
    pub fn name(&self, row: usize, ignored: &[&str]) -> String {
        let part = |&i: &usize| match (&*self.table.columns[i], &self.rows[row][i]) {
            (column, _) if ignored.contains(&column) => None,
            (_, Value::String(text)) => Some(text.clone()),
            (_, Value::Bool(on)) => Some(format!("{} = {on}", self.table.columns[i])),
            (column, value) => {
                // Swept values keep all their digits, so that no two look alike.
                let digits = if self.run.sweeps(column) { 12 } else { 3 };
                let value = number(value.as_f64()?, digits);
                Some(format!("{} = {value}", column.replace("lambda", "λ")))
            }
        };
        let parts: Vec<_> = self.varying.iter().filter_map(part).collect();
        match &parts[..] {
            [] => self.text(row, "case"),
            [only] if *only == self.text(row, "axis") => format!("along {only}"),
            _ => parts.join(", "),
        }
    }

    /// The name of a row of the table `core`. Each rock has its own λ, so λ is named only if it is swept.
    pub fn name_of_core(&self, row: usize) -> String {
        match self.run.sweeps("lambda") {
            true => self.name(row, &["volume"]),
            false => self.name(row, &["volume", "lambda"]),
        }
    }
}
