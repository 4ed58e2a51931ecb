//! Turns rows that are keyed by their coordinates into a table with a column for each dimension.

use super::digits::Rounding;
use super::table::{Cell, Table, TableRow};
use crate::case::ALL;
use crate::plan::{Coords, Dim, label};
use serde_json::Value;
use std::collections::{BTreeSet, HashMap};

pub(super) struct KeyedTable<'a> {
    pub name: &'a str,
    /// The dimensions that come before `columns`, so that programs can count on their places. Any
    /// others then follow `columns`. If this is empty, all dimensions come first.
    pub fixed: &'a [Dim],
    pub columns: Vec<String>,
    /// Those that follow all dimensions.
    pub last_columns: Vec<String>,
    pub rows: Vec<KeyedRow>,
}

pub(super) struct KeyedRow {
    pub key: Coords,
    /// How numbers in the key are rounded. It matters for a fitted λ, which has many digits.
    pub key_rounding: Rounding,
    pub cells: Vec<Cell>,
    pub last_cells: Vec<Cell>,
}

impl KeyedTable<'_> {
    /// Cases come in their `order`, then any that it lacks, and all cases together last.
    fn sort_by_case(&mut self, order: &HashMap<&str, usize>) {
        let mut others = HashMap::new();
        for case in self.rows.iter().filter_map(|row| row.key.get(&Dim::Case)) {
            if !order.contains_key(&**case) && &**case != ALL {
                let next = order.len() + others.len();
                others.entry(case.clone()).or_insert(next);
            }
        }
        let last = order.len() + others.len();
        self.rows.sort_by_cached_key(|row| {
            let case = row.key.get(&Dim::Case);
            let rank = case.and_then(|case| order.get(&**case).or_else(|| others.get(case)));
            rank.copied().unwrap_or(last)
        });
    }

    pub fn into_table(mut self, case_order: &HashMap<&str, usize>) -> Table {
        self.sort_by_case(case_order);
        let dims = self.rows.iter().flat_map(|row| row.key.keys());
        let free: BTreeSet<_> = dims.filter(|dim| !self.fixed.contains(dim)).collect();
        let (before, after): (Vec<_>, Vec<_>) = match self.fixed {
            [] => (Vec::from_iter(free), Vec::new()),
            fixed => (Vec::from_iter(fixed), Vec::from_iter(free)),
        };
        let heading =
            |dim: &&Dim| if **dim == Dim::Subvolume { "volume" } else { dim.name() }.to_owned();
        let mut columns: Vec<_> = before.iter().map(heading).collect();
        columns.extend(self.columns);
        columns.extend(after.iter().map(heading));
        columns.extend(self.last_columns);

        let mut table = Table::new(self.name, columns);
        for row in &self.rows {
            let key =
                |dim: &&Dim| Cell { value: coordinate(&row.key, dim), rounding: row.key_rounding };
            // Facts that are lists spread over as many rows.
            let lengths = row.cells.iter().filter_map(|cell| Some(cell.value.as_array()?.len()));
            for i in 0..lengths.max().unwrap_or(1) {
                let entry = |Cell { value, rounding }: &Cell| {
                    let value = if value.is_array() { &value[i] } else { value };
                    Cell { value: value.clone(), rounding: *rounding }
                };
                let mut cells: Vec<_> = before.iter().map(key).collect();
                cells.extend(row.cells.iter().map(entry));
                cells.extend(after.iter().map(key));
                cells.extend(row.last_cells.iter().cloned());
                table.rows.push(TableRow(cells));
            }
        }
        table
    }
}

/// A swept number becomes a number again.
fn coordinate(key: &Coords, dim: &Dim) -> Value {
    let Some(text) = key.get(dim) else { return Value::Null };
    let number = text.parse::<f64>().ok().map(Value::from).filter(|number| label(number) == *text);
    number.filter(|_| matches!(dim, Dim::Sweep(_))).unwrap_or_else(|| (**text).into())
}
