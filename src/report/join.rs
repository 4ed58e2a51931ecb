//! Puts the facts of several steps into the rows of one table.

use super::digits::Rounding;
use crate::plan::{Coords, Item, Lookup};
use serde_json::Value;
use std::collections::HashSet;

/// One fact, and where in a table it goes.
pub(super) struct Finding<'a> {
    pub row: Coords,
    pub column: usize,
    pub step: &'a str,
    pub item: &'a Item,
    /// `None` if its node failed or did not run. It makes no row, but keeps its place.
    pub value: Option<&'a Value>,
    pub rounding: Rounding,
}

pub(super) struct Joined<'a> {
    pub key: &'a Coords,
    /// By column.
    pub findings: Vec<Option<&'a Finding<'a>>>,
}

/// A finding that lacks a dimension, as λ₀ lacks λ, goes into each row that agrees with it
/// otherwise. Where steps disagree about a cell, the first keeps it and the others get new `columns`.
pub(super) fn join<'a>(findings: &'a [Finding], columns: &mut Vec<String>) -> Vec<Joined<'a>> {
    let keys = finest_rows(findings);
    let mut lookup = Lookup::new(keys.iter().copied());
    let empty = |key| Joined { key, findings: vec![None; columns.len()] };
    let mut rows: Vec<_> = keys.iter().copied().map(empty).collect();
    for finding in findings {
        let matches = lookup.matches(&finding.row);
        for i in matches.into_iter().filter(|&i| covers(keys[i], &finding.row)) {
            let mut column = finding.column;
            if let Some(first) = rows[i].findings[column] {
                if finding.value.is_none() || finding.value == first.value {
                    continue;
                }
                let own = format!("{}.{}", finding.step, columns[column]);
                column = match columns.iter().position(|name| *name == own) {
                    Some(existing) => existing,
                    None => {
                        columns.push(own);
                        for row in &mut rows {
                            row.findings.push(None);
                        }
                        columns.len() - 1
                    }
                };
            }
            rows[i].findings[column] = Some(finding);
        }
    }
    rows
}

/// Whether `row` has every dimension of `other`.
fn covers(row: &Coords, other: &Coords) -> bool {
    other.keys().all(|dim| row.contains_key(dim))
}

/// The rows of the findings that have a value, each once, less those that lie within another's.
fn finest_rows<'a>(findings: &'a [Finding]) -> Vec<&'a Coords> {
    let (mut rows, mut seen) = (Vec::new(), HashSet::new());
    for finding in findings {
        if finding.value.is_some() && seen.insert(&finding.row) {
            rows.push(&finding.row);
        }
    }
    let mut lookup = Lookup::new(rows.iter().copied());
    let is_finest = |row: &&Coords| {
        let is_finer = |i: usize| rows[i].len() > row.len() && covers(rows[i], row);
        !lookup.matches(row).into_iter().any(is_finer)
    };
    rows.iter().copied().filter(is_finest).collect()
}
