//! Cuts CSV text into rows of tidy cells, and finds its delimiter and its header.

use crate::{Error, Result, units::Permeability};
use std::cmp::Reverse;

/// Rows, not counting empty ones, among which the header is sought.
const TITLE_ROWS: usize = 100;

/// A row that is not empty.
#[derive(Debug)]
pub(super) struct Record {
    pub line: usize,
    /// Without padding, and without the empty cells that end the row.
    pub cells: Vec<String>,
}

pub(super) struct Split {
    pub delimiter: u8,
    pub header: Record,
    /// Those below the header, without comments, units and repeats of the header.
    pub rows: Vec<Record>,
}

/// Stands in a row of its own after the text. An open quote swallows every later row, this one too.
const END: &str = "\0";

pub(super) fn split(name: &str, text: &str, must_have: &[&str]) -> Result<Split> {
    let wanted: Vec<_> = must_have.iter().map(|name| key(name)).collect();
    let declared = text.lines().next().and_then(declared_delimiter);
    let candidates = declared.map_or(b",;\t|".to_vec(), |delimiter| vec![delimiter]);
    let headers = candidates.into_iter().flat_map(|delimiter| {
        let rows = records(text, delimiter).skip(declared.is_some().into()).take(TITLE_ROWS);
        rows.map(move |row| (delimiter, row))
    });
    // A title may use the columns' names too, but less exactly than the header does.
    let best = headers
        .filter_map(|(delimiter, row)| Some((likeness(&row, &wanted)?, delimiter, row)))
        .min_by_key(|(likeness, _, row)| (Reverse(*likeness), row.line, Reverse(row.cells.len())));
    let Some((_, delimiter, mut header)) = best else {
        let cause = format!("{name}: no header row has the columns {}", must_have.join(", "));
        return Err(Error::input(cause)
            .fix("name the columns in the first row, with commas, semicolons or tabs between"));
    };
    let text = format!("{text}\n{END}");
    let mut rows: Vec<_> = records(&text, delimiter).filter(|r| r.line >= header.line).collect();
    if let Some(last) = rows.pop().filter(|last| last.cells != [END]) {
        return Err(Error::input(format!("{name}:{}: a quote is never closed", last.line))
            .fix("close it or remove it"));
    }
    let is_data = |row: &Record| row.line > header.line && row.cells != header.cells;
    rows.retain(|row| is_data(row) && !is_comment(row));
    if rows.first().is_some_and(|row| is_units(row, &header)) {
        for (name, unit) in header.cells.iter_mut().zip(rows.remove(0).cells) {
            if !key(&unit).is_empty() && !key(name).ends_with(&format!("_{}", key(&unit))) {
                *name = format!("{name} ({unit})");
            }
        }
    }
    Ok(Split { delimiter, header, rows })
}

/// Whether a row holds nothing but dashes and units for the headers above it.
fn is_units(row: &Record, header: &Record) -> bool {
    let fits = |key: String| ["", "percent", "fraction"].contains(&&*key) || is_unit(&key);
    row.cells.len() <= header.cells.len() && row.cells.iter().map(|cell| key(cell)).all(fits)
}

/// Whether `name` is a unit of permeability.
pub(super) fn is_unit(name: &str) -> bool {
    format!("1 {name}").parse::<Permeability>().is_ok()
}

/// The delimiter in a line such as `sep=;`.
fn declared_delimiter(line: &str) -> Option<u8> {
    let rest = line.trim_start_matches(['"', ' ']).to_ascii_lowercase();
    rest.strip_prefix("sep=")?.bytes().next().filter(|byte| b",;\t|: ".contains(byte))
}

fn records(text: &str, delimiter: u8) -> impl Iterator<Item = Record> {
    let mut builder = csv::ReaderBuilder::new();
    let reader = builder.has_headers(false).flexible(true).delimiter(delimiter);
    reader.from_reader(text.as_bytes()).into_records().flatten().filter_map(|record| {
        // A record's position is where the last one ended, before any blank lines.
        let position = record.position()?;
        let rest = &text.as_bytes()[position.byte() as usize..];
        let line = position.line() as usize + rest.iter().take_while(|&&b| b == b'\n').count();
        let mut cells: Vec<_> = record.iter().map(tidy).collect();
        cells.truncate(cells.iter().rposition(|cell| !cell.is_empty())? + 1);
        Some(Record { line, cells })
    })
}

/// Drops padding, invisible characters and quotes that padding hid from the CSV reader.
fn tidy(cell: &str) -> String {
    let cell = cell.replace(['\u{200b}', '\u{200e}', '\u{200f}', '\u{2060}', '\u{feff}'], "");
    let cell = cell.replace(char::is_whitespace, " ");
    let cell = cell.trim();
    cell.strip_prefix('"').and_then(|rest| rest.strip_suffix('"')).unwrap_or(cell).trim().into()
}

/// `#3` may be the name of a sample, so a comment has a space after its sign or is a lone cell.
fn is_comment(row: &Record) -> bool {
    row.cells[0].starts_with("# ") || row.cells[0].starts_with('#') && row.cells.len() == 1
}

/// How many of the `wanted` names a row has exactly. `None` unless each starts a different cell.
fn likeness(row: &Record, wanted: &[String]) -> Option<usize> {
    let mut keys: Vec<_> = row.cells.iter().map(|cell| key(cell)).collect();
    let mut exact = 0;
    for name in wanted {
        let starting = (0..keys.len()).filter(|&i| keys[i].starts_with(name));
        let found = keys.swap_remove(starting.min_by_key(|&i| keys[i].len())?);
        exact += usize::from(found == *name);
    }
    Some(exact)
}

/// A header's words in lower case, joined by underscores: `Permeability (mD)` is `permeability_md`.
pub(super) fn key(header: &str) -> String {
    let header = header.to_lowercase().replace('%', " percent ").replace('^', "");
    let words = header.split(|c: char| !c.is_alphanumeric()).filter(|word| !word.is_empty());
    words.collect::<Vec<_>>().join("_")
}
