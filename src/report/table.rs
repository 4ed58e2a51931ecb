//! A table of results at full precision.

use super::digits::Rounding;
use serde_json::Value;
use std::ops::Index;

pub struct Table {
    pub name: String,
    pub caption: String,
    pub columns: Vec<String>,
    pub rows: Vec<TableRow>,
    /// Whether it is an answer, as opposed to detail.
    pub headline: bool,
}

/// A cell for each column. Indexing gives a cell's value.
pub struct TableRow(pub Vec<Cell>);

#[derive(Clone, Default)]
pub struct Cell {
    pub value: Value,
    /// For people. CSV files have every digit.
    pub rounding: Rounding,
}

impl Cell {
    pub fn of(value: impl Into<Value>) -> Self {
        Self { value: value.into(), ..Self::default() }
    }
}

impl Index<usize> for TableRow {
    type Output = Value;

    fn index(&self, column: usize) -> &Value {
        &self.0[column].value
    }
}

impl TableRow {
    pub fn values(&self) -> impl Iterator<Item = &Value> {
        self.0.iter().map(|cell| &cell.value)
    }
}

impl Table {
    pub fn new(name: &str, columns: Vec<String>) -> Self {
        Self {
            name: name.to_owned(),
            caption: String::new(),
            columns,
            rows: Vec::new(),
            headline: false,
        }
    }

    pub fn column(&self, name: &str) -> Option<usize> {
        self.columns.iter().position(|column| column == name)
    }

    pub fn csv(&self) -> Vec<u8> {
        let mut writer = csv::Writer::from_writer(Vec::new());
        let header = TableRow(self.columns.iter().map(|name| Cell::of(name.as_str())).collect());
        for row in [&header].into_iter().chain(&self.rows) {
            writer.write_record(row.values().map(exact)).expect("rows are as long as the header");
        }
        writer.into_inner().expect("writing to memory succeeds")
    }
}

fn exact(value: &Value) -> String {
    match value {
        Value::Null => String::new(),
        // A spreadsheet would run such a name as a formula.
        Value::String(text)
            if text.starts_with(['=', '+', '-', '@']) && text.parse::<f64>().is_err() =>
        {
            format!("'{text}")
        }
        Value::String(text) => text.clone(),
        other => other.to_string().trim_end_matches(".0").to_owned(),
    }
}
