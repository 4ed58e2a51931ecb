//! The tables that a run prints. They fit 80 columns, and give each number once.

use super::layout::{Block, Page, wrap};
use super::shown::{Column, Shown, is_made};
use super::{Run, Table, TableRow};
use crate::case::ALL;
use crate::workflow::RESULTS;
use serde_json::Value;
use std::collections::{HashMap, HashSet};
use unicode_width::UnicodeWidthStr;

const PAGE: Page =
    Page { room: 79.0, gap: 2.0, width: |text| text.width() as f64, lines: usize::MAX };

type Place = [Value; 3];

/// The workflow's own tables come first, as they answer the question that it was written for.
pub fn terminal(run: &Run) -> String {
    let tables = run.tables.iter().filter(|table| table.headline && !table.rows.is_empty());
    let (own, others): (Vec<_>, Vec<_>) =
        tables.partition(|table| run.plan.tables.iter().any(|spec| spec.name == table.name));
    let results = others.iter().find(|table| table.name == RESULTS);
    let (mut text, mut printed) = (String::new(), Printed::default());
    for &table in own.iter().chain(&others) {
        let is_results = table.name == RESULTS;
        let mut rows: Vec<_> = table.rows.iter().collect();
        if is_results {
            rows.retain(|row| !printed.has_all(run, table, row));
        } else if table.column("case") == Some(0) {
            // All cases together may be only one of them again.
            let is_same = |a: &TableRow, b: &TableRow| {
                table
                    .columns
                    .iter()
                    .enumerate()
                    .skip(1)
                    .all(|(i, name)| name == "step" || a[i] == b[i])
            };
            rows.retain(|row| {
                row[0] != ALL || !table.rows.iter().any(|it| it[0] != ALL && is_same(it, row))
            });
        }
        let mut shown = Shown::of(run, table, rows.iter().copied());
        if is_results {
            shown.columns.retain(|column| {
                let is_new = |i: usize| !rows.iter().all(|row| printed.has(table, row, &row[i]));
                column.is_key || table.column(&column.name).is_some_and(is_new)
            });
        }
        if own.iter().any(|it| it.name == table.name) {
            printed.add(table);
            if let Some(results) = results.filter(|_| table.column(POROSITY).is_none()) {
                shown.columns.extend(porosities(run, results, table, &printed));
            }
        }
        if shown.columns.iter().any(|column| !column.is_key) {
            text += &written(&table.name, &shown);
        }
    }
    text
}

const POROSITY: &str = "porosity";

/// The porosity of a table's rows, if it takes the place of any row of `results`.
fn porosities(run: &Run, results: &Table, table: &Table, printed: &Printed) -> Option<Column> {
    let i = results.column(POROSITY)?;
    let replaced = results.rows.iter().filter(|row| printed.has_all(run, results, row));
    let known: HashMap<_, _> = replaced.map(|row| (place(results, row), &row.0[i])).collect();
    let cell = |row: &TableRow| {
        TableRow(vec![known.get(&place(table, row)).map(|&it| it.clone()).unwrap_or_default()])
    };
    let rows: Vec<_> = table.rows.iter().map(cell).collect();
    Shown::of(run, &Table::new("", vec![POROSITY.into()]), &rows).columns.pop()
}

fn place(table: &Table, row: &TableRow) -> Place {
    ["case", "volume", "axis"]
        .map(|name| table.column(name).map_or(Value::Null, |i| row[i].clone()))
}

/// The values that have been shown at each place.
#[derive(Default)]
struct Printed(HashMap<Place, HashSet<Value>>);

impl Printed {
    fn add(&mut self, table: &Table) {
        for row in &table.rows {
            self.0.entry(place(table, row)).or_default().extend(row.values().cloned());
        }
    }

    fn has(&self, table: &Table, row: &TableRow, value: &Value) -> bool {
        value.is_null() || self.0.get(&place(table, row)).is_some_and(|it| it.contains(value))
    }

    /// Whether a row would add nothing but its porosity.
    fn has_all(&self, run: &Run, table: &Table, row: &TableRow) -> bool {
        let mut cells = table.columns.iter().zip(row.values());
        cells.all(|(name, value)| {
            run.is_key(name) || name == POROSITY || is_made(name) || self.has(table, row, value)
        })
    }
}

fn written(name: &str, shown: &Shown) -> String {
    let layout = PAGE.lay_out(shown);
    let mut title = name.to_owned();
    if !layout.shared.is_empty() {
        title += &format!(" ({})", layout.shared);
    }
    if !shown.caption.is_empty() {
        title += &format!(": {}", shown.caption);
    }
    let blocks: String = layout.blocks.iter().map(block).collect();
    wrap(&title, PAGE.room, PAGE.width).join("\n") + "\n" + &blocks
}

fn block(block: &Block) -> String {
    let cell = |(text, &(width, numeric)): (&String, &(f64, bool))| {
        let pad = " ".repeat((width as usize).saturating_sub(text.width()));
        if numeric { pad + text } else { format!("{text}{pad}") }
    };
    let line = |cells: &Vec<String>| {
        let cells: Vec<_> = cells.iter().zip(&block.columns).map(cell).collect();
        format!(" {}\n", cells.join("  ").trim_end())
    };
    block.heading.iter().chain(&block.body).map(line).collect::<String>() + "\n"
}
