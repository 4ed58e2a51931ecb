//! What a run prints: tables that give each number once, notes, what could move k, and last its
//! answer. All of it fits 80 columns.

use super::conclusions::Influence;
use super::layout::{Block, Fitted, Typesetting, wrap};
use super::shown::{Shown, ShownColumn, is_made};
use super::{Run, Table, TableRow};
use crate::case::ALL;
use crate::workflow::RESULTS;
use serde_json::Value;
use std::collections::{HashMap, HashSet};
use unicode_width::{UnicodeWidthChar, UnicodeWidthStr};

const TERMINAL: Typesetting =
    Typesetting { room: 79.0, gap: 2.0, width: |text| text.width() as f64, lines: usize::MAX };

pub fn terminal(run: &Run) -> String {
    let conclusions = run.conclusions();
    let paragraphs = [
        run.notes.iter().map(|note| hanging("note: ", &note.to_string(), "      ")).collect(),
        influences(&conclusions.influences),
        conclusions.answer.iter().map(|sentence| hanging("", sentence, "")).collect(),
    ];
    let paragraphs: Vec<String> = paragraphs.into_iter().filter(|it| !it.is_empty()).collect();
    tables(run) + &paragraphs.join("\n")
}

/// Wraps `text` after the prefix `first`. Further lines start with `others`, which is as wide.
pub fn hanging(first: &str, text: &str, others: &str) -> String {
    let lines = wrap(text, TERMINAL.room + 1.0 - first.width() as f64, TERMINAL.width);
    let line = |(i, line)| format!("{}{line}\n", if i == 0 { first } else { others });
    lines.iter().enumerate().map(line).collect()
}

fn influences(influences: &[Influence]) -> String {
    let indent = " ".repeat(12);
    let lines = |Influence { name, finding, command, .. }: &Influence| match command {
        None => hanging(&format!(" {name:11}"), finding, &indent),
        Some(command) => {
            hanging(&format!(" {name:11}"), &format!("{finding} Run:"), &indent)
                + &pasteable(command, &indent)
        }
    };
    let lines: String = influences.iter().map(lines).collect();
    if lines.is_empty() { lines } else { format!("What could move this k\n{lines}") }
}

/// A command over as many lines as it needs, which a shell joins again.
fn pasteable(command: &str, indent: &str) -> String {
    let room = TERMINAL.room as usize - indent.len() - 1;
    let mut lines = Vec::<String>::new();
    for (i, option) in command.split(" --").enumerate() {
        let option = if i == 0 { option.to_owned() } else { format!("--{option}") };
        match lines.last_mut() {
            Some(line) if line.width() + option.width() < room => *line += &format!(" {option}"),
            _ => lines.push(option),
        }
    }
    // Within a long path a line can break only if the next has no indent.
    let cut = |line: &String| {
        let (mut text, mut used) = (indent.to_owned(), indent.len());
        for letter in line.chars() {
            let width = letter.width().unwrap_or(0);
            if used + width > TERMINAL.room as usize - 1 {
                text += "\\\n";
                used = 0;
            }
            text.push(letter);
            used += width;
        }
        text
    };
    lines.iter().map(cut).collect::<Vec<_>>().join(" \\\n") + "\n"
}

/// The workflow's own tables come first, as they answer the question that it was written for.
fn tables(run: &Run) -> String {
    let tables = run.tables.iter().filter(|table| table.headline && !table.rows.is_empty());
    let (own, others): (Vec<_>, Vec<_>) =
        tables.partition(|table| run.plan.tables.iter().any(|spec| spec.name == table.name));
    let results = others.iter().find(|table| table.name == RESULTS);
    let (mut text, mut printed) = (String::new(), Printed::default());
    for table in own {
        printed.add(table);
        let mut shown = Shown::of(run, table, distinct_rows(table));
        if let Some(results) = results {
            shown.columns.extend(taken_over(run, results, table, &printed));
        }
        text += &written(&table.name, &shown);
    }
    for table in &others {
        let shown = match table.name == RESULTS {
            true => not_yet_printed(run, table, &printed),
            false => Shown::of(run, table, distinct_rows(table)),
        };
        text += &written(&table.name, &shown);
    }
    text
}

/// Without a row for all cases together that only repeats the row of one of them.
fn distinct_rows(table: &Table) -> Vec<&TableRow> {
    let Some(case) = table.column("case") else { return table.rows.iter().collect() };
    let is_same = |a: &TableRow, b: &TableRow| {
        let mut columns = table.columns.iter().enumerate();
        columns.all(|(i, name)| i == case || name == "step" || a[i] == b[i])
    };
    let is_repeat = |row: &TableRow| {
        row[case] == ALL && table.rows.iter().any(|it| it[case] != ALL && is_same(it, row))
    };
    table.rows.iter().filter(|row| !is_repeat(row)).collect()
}

/// The rows and columns of `results` that the workflow's own tables have not shown.
fn not_yet_printed(run: &Run, results: &Table, printed: &Printed) -> Shown {
    let rows: Vec<_> =
        results.rows.iter().filter(|row| !printed.has_all(run, results, row)).collect();
    let is_new = |column: usize| !rows.iter().all(|row| printed.has(results, row, &row[column]));
    let mut shown = Shown::of(run, results, rows.iter().copied());
    shown.columns.retain(|column| {
        column.is_key || is_made(&column.name) || results.column(&column.name).is_some_and(is_new)
    });
    shown
}

const POROSITY: &str = "porosity";

/// The columns that a table takes over with the rows of `results` that it replaces: their
/// porosity, and how they were made if that differs.
fn taken_over(run: &Run, results: &Table, table: &Table, printed: &Printed) -> Vec<ShownColumn> {
    let is_taken =
        |name: &&String| (*name == POROSITY || is_made(name)) && table.column(name).is_none();
    let taken = Table::new(RESULTS, results.columns.iter().filter(is_taken).cloned().collect());
    // With the swept parameters, on which both may depend.
    let keys: Vec<_> = table
        .columns
        .iter()
        .filter(|name| run.is_key(name) && results.column(name).is_some())
        .collect();
    let key = |of: &Table, row: &TableRow| -> Vec<Value> {
        keys.iter().filter_map(|name| Some(row[of.column(name)?].clone())).collect()
    };
    let replaced = results.rows.iter().filter(|row| printed.has_all(run, results, row));
    let replaced: HashMap<_, _> = replaced.map(|row| (key(results, row), row)).collect();
    let cells = |row: &TableRow| {
        let source = replaced.get(&key(table, row));
        let cell = |name: &String| Some(source?.0[results.column(name)?].clone());
        TableRow(taken.columns.iter().map(|name| cell(name).unwrap_or_default()).collect())
    };
    let rows: Vec<_> = table.rows.iter().map(cells).collect();
    Shown::of(run, &taken, &rows).columns
}

/// Which volume a row is about. A value is null if the table lacks its column.
#[derive(PartialEq, Eq, Hash)]
struct Location {
    case: Value,
    volume: Value,
    axis: Value,
}

fn place(table: &Table, row: &TableRow) -> Location {
    let value = |name| table.column(name).map_or(Value::Null, |i| row[i].clone());
    Location { case: value("case"), volume: value("volume"), axis: value("axis") }
}

/// The values that have been shown at each place.
#[derive(Default)]
struct Printed(HashMap<Location, HashSet<Value>>);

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

/// Empty if the table has nothing but what places its rows.
fn written(name: &str, shown: &Shown) -> String {
    if shown.columns.iter().all(|column| column.is_key || is_made(&column.name)) {
        return String::new();
    }
    let layout = TERMINAL.lay_out(shown);
    let mut title = name.to_owned();
    if !layout.shared.is_empty() {
        title += &format!(" ({})", layout.shared);
    }
    if !shown.caption.is_empty() {
        title += &format!(": {}", shown.caption);
    }
    let blocks: String = layout.blocks.iter().map(block).collect();
    wrap(&title, TERMINAL.room, TERMINAL.width).join("\n") + "\n" + &blocks
}

fn block(block: &Block) -> String {
    let cell = |(text, &Fitted { column, width }): (&String, &Fitted)| {
        let pad = " ".repeat((width as usize).saturating_sub(text.width()));
        if column.numeric { pad + text } else { format!("{text}{pad}") }
    };
    let line = |cells: &Vec<String>| {
        let cells: Vec<_> = cells.iter().zip(&block.columns).map(cell).collect();
        format!(" {}\n", cells.join("  ").trim_end())
    };
    block.heading.iter().chain(&block.body).map(line).collect::<String>() + "\n"
}
