//! The page's tables.

use super::lists::{MOST_ROWS, folded, is_blank};
use crate::report::scope::{Excerpt, Scope};
use crate::report::shown::ShownColumn;
use crate::report::{Shown, Table, TableRow};
use maud::{Markup, html};

/// A longer table waits behind a click, so that it buries nothing.
const OPEN_ROWS: usize = 16;

pub fn results(scope: &Scope) -> Markup {
    let mut tables: Vec<_> =
        scope.tables.iter().filter(|it| it.table.headline && !it.rows.is_empty()).collect();
    // A workflow's own tables answer the question that it was written for.
    tables.sort_by_key(|it| scope.run.plan.tables.iter().all(|spec| spec.name != it.table.name));
    html! {
        @for Excerpt { table: all, rows } in &tables {
            h3 { (all.name) }
            (folded(rows.len() <= OPEN_ROWS, &format!("{} rows", rows.len()), table(scope, all, rows)))
        }
        @if tables.is_empty() { p.aside { "There is no table of results." } }
    }
}

pub fn details(scope: &Scope, charts: Markup) -> Markup {
    let tables = scope.tables.iter().filter(|it| !it.table.headline && !it.rows.is_empty());
    html! {
        @for Excerpt { table: all, rows } in tables { (folded(false, &all.name, table(scope, all, rows))) }
        @if !is_blank(&charts) { (folded(false, "convergence", html! { .charts { (charts) } })) }
    }
}

fn table(scope: &Scope, all: &Table, rows: &[&TableRow]) -> Markup {
    let count = rows.len().min(MOST_ROWS);
    let Shown { caption, mut columns } = Shown::of(scope.run, all, rows[..count].iter().copied());
    columns.retain(|column| scope.rock.is_none() || column.name != "case");
    // What all rows share would push their numbers off a phone's screen.
    let may_share = count == rows.len() && !columns.iter().all(ShownColumn::is_shared);
    let (shared, columns): (Vec<_>, Vec<_>) =
        columns.into_iter().partition(|it| may_share && it.is_shared());
    html! {
        p.aside { (caption) @if !shared.is_empty() { " For " (ShownColumn::tell_shared(shared.iter())) ":" } }
        .scroll { table {
            thead { tr { @for column in &columns { th.n[column.numeric] { (column.heading) } } } }
            tbody { @for i in 0..count { tr { @for column in &columns {
                @let cell = &column.cells[i];
                td.n[column.numeric].long[cell.len() > 24] { (cell) }
            } } } }
        } }
        @if count < rows.len() {
            p.aside {
                "The first " (count) " of " (rows.len()) " rows; " (all.name) ".csv has them all."
            }
        }
    }
}
