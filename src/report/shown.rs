//! A table as people read it: rounded, under headings, and without columns that say nothing.

use super::{Run, Table, TableRow, prose};
use crate::plan::Made;
use crate::workflow::RESULTS;
use serde_json::Value;

pub struct Shown {
    pub caption: String,
    pub columns: Vec<ShownColumn>,
}

#[derive(Clone)]
pub struct ShownColumn {
    /// As in the CSV file.
    pub name: String,
    pub heading: String,
    pub cells: Vec<String>,
    pub numeric: bool,
    /// Whether it identifies a row, as the case and the axis do, as opposed to holding a result.
    pub is_key: bool,
}

impl ShownColumn {
    /// Whether it is a key that has the same value in all rows.
    pub fn is_shared(&self) -> bool {
        self.is_key && self.cells.iter().all(|cell| *cell == self.cells[0])
    }

    /// Whether it is the upper end of an interval, like `k_high_mD`.
    pub fn ends_interval(&self) -> bool {
        self.name.split('_').any(|word| word == "high")
    }

    /// Like `case rock, axis x`.
    pub fn tell_shared<'a>(columns: impl Iterator<Item = &'a Self>) -> String {
        let told = columns.map(|column| format!("{} {}", column.heading, column.cells[0]));
        told.collect::<Vec<_>>().join(", ")
    }
}

impl Shown {
    /// Some or all of a table's rows.
    pub fn of<'a>(run: &Run, table: &Table, rows: impl IntoIterator<Item = &'a TableRow>) -> Self {
        let rows: Vec<_> = rows.into_iter().collect();
        let column = |(i, name): (usize, &String)| {
            let values = || rows.iter().map(move |row| &row[i]);
            let is_void = |value: &Value| value.is_null() || (name == "undefined" && *value == 0);
            // The methods paragraph says how all rows were made.
            let is_made_alike = table.name == RESULTS && is_made(name) && !run.sweeps(name) && {
                let mut words = values().filter(|value| !value.is_null());
                let first = words.next();
                words.all(|word| Some(word) == first)
            };
            let idle = values().all(is_void) || (name == "step" && table.headline) || is_made_alike;
            (!idle).then(|| ShownColumn {
                name: name.clone(),
                heading: heading(name),
                cells: rows.iter().map(|row| row.0[i].rounding.text(&row[i])).collect(),
                numeric: !values().any(Value::is_string),
                is_key: run.is_key(name),
            })
        };
        let columns = table.columns.iter().enumerate().filter_map(column).collect();
        Self { caption: caption(table).to_owned(), columns }
    }

    pub fn rows(&self) -> usize {
        self.columns.first().map_or(0, |column| column.cells.len())
    }

    pub fn markdown(&self, notes: &[String]) -> String {
        let line = |cell: &dyn Fn(&ShownColumn) -> &str| {
            let cells: Vec<_> =
                self.columns.iter().map(|column| escape_markdown(cell(column))).collect();
            format!("| {} |\n", cells.join(" | "))
        };
        let mut text = String::new();
        if !self.caption.is_empty() {
            text += &format!("{}\n\n", escape_markdown(&self.caption));
        }
        text += &(line(&|column| &column.heading) + "|");
        text.extend(self.columns.iter().map(|column| if column.numeric { "--:|" } else { "---|" }));
        text.push('\n');
        text.extend((0..self.rows()).map(|i| line(&|column| &column.cells[i])));
        text.extend(notes.iter().map(|note| {
            format!("\nNote: {}\n", prose::set(note, escape_markdown, |code| format!("`{code}`")))
        }));
        text
    }
}

/// Whether a column of `results` says how its rows were made.
pub fn is_made(column: &str) -> bool {
    Made::COLUMNS.iter().any(|made| made.name == column)
}

fn caption(table: &Table) -> &str {
    let has = |name: &str| {
        table.column(name).is_some_and(|i| table.rows.iter().any(|row| !row[i].is_null()))
    };
    match &*table.name {
        "results" if has("k_calibrated_mD") && has("k_macro_mD") && has("k_mD") => {
            "Macro counts the macropores alone. k macro and k hold at λ, and k calibrated at λ₀."
        }
        "results" if has("k_macro_mD") || has("k_macro_dns_mD") => {
            "Macro counts the macropores alone."
        }
        "calibration" if !has("confidence_low") => "The geometric mean of λ₀.",
        "calibration" => {
            "The geometric mean of λ₀, its 95 % confidence interval, and the 95 % \
             prediction interval for one more volume."
        }
        "pressure" => {
            "Hybrid against DNS pressure, voxel by voxel, with a drop of 1 from inlet to outlet."
        }
        "uncertainty" => "Low and high are the ends of each input's range: in mD for a label.",
        _ => &table.caption,
    }
}

/// `k_macro_dns_mD` becomes `k macro DNS (mD)`.
pub fn heading(column: &str) -> String {
    let (mut words, mut unit) = (Vec::new(), "");
    for word in column.split('_') {
        match word {
            "mD" => unit = " (mD)",
            "percent" => unit = " (%)",
            "lambda" => words.push("λ"),
            "lambda0" => words.push("λ₀"),
            "dns" => words.push("DNS"),
            "rms" => words.push("RMS"),
            word => words.push(word),
        }
    }
    (words.join(" ") + unit).trim().to_owned()
}

fn escape_markdown(text: &str) -> String {
    let mut escaped = String::new();
    for c in text.chars() {
        if "\\`*_[]<>|&~$".contains(c) {
            escaped.push('\\');
        }
        escaped.push(c);
    }
    escaped
}
