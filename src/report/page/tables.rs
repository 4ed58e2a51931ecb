//! The tables of `report.html`: the answers under Results, and all others under Details.

use super::lists::{MOST_ROWS, folded, is_blank};
use crate::report::scope::{Scope, ScopedRows};
use crate::report::shown::ShownColumn;
use crate::report::{Shown, Table, TableRow};
use maud::{Markup, html};

/// A longer table waits behind a click, so that it buries nothing.
const OPEN_ROWS: usize = 16;
/// A cell of more bytes than this may wrap onto several lines.
const LONG_CELL: usize = 24;

/// The headline tables, which are a run's answers, with the rows that lie within `scope`.
pub fn results(scope: &Scope) -> Markup {
    let mut tables: Vec<_> =
        scope.tables.iter().filter(|it| it.table.headline && !it.rows.is_empty()).collect();
    // A workflow's own tables answer the question that it was written for, so they come first.
    let is_own = |table: &Table| scope.run.plan.tables.iter().any(|spec| spec.name == table.name);
    tables.sort_by_key(|it| !is_own(it.table));
    html! {
        @for ScopedRows { table: whole, rows } in &tables {
            h3 { (whole.name) }
            (folded(rows.len() <= OPEN_ROWS, &format!("{} rows", rows.len()), table(scope, whole, rows)))
        }
        @if tables.is_empty() { p.aside { "There is no table of results." } }
    }
}

/// The other tables and the `charts` of convergence, each behind a click.
pub fn details(scope: &Scope, charts: Markup) -> Markup {
    let tables = scope.tables.iter().filter(|it| !it.table.headline && !it.rows.is_empty());
    html! {
        @for ScopedRows { table: whole, rows } in tables { (folded(false, &whole.name, table(scope, whole, rows))) }
        @if !is_blank(&charts) { (folded(false, "convergence", html! { .charts { (charts) } })) }
    }
}

/// Some `rows` of the table `whole`, up to [`MOST_ROWS`]. In `assets/report.css`, the class `n`
/// aligns numbers and `long` lets a cell wrap.
fn table(scope: &Scope, whole: &Table, rows: &[&TableRow]) -> Markup {
    let count = rows.len().min(MOST_ROWS);
    let Shown { caption, mut columns } = Shown::of(scope.run, whole, rows[..count].iter().copied());
    // One rock's section is headed by its name already.
    columns.retain(|column| scope.rock.is_none() || column.name != "case");
    // A key that all rows share, such as the axis, moves into the caption, as its column would push
    // the numbers off a phone's screen. Not so if rows are cut off, or if no column would be left.
    let may_share = count == rows.len() && !columns.iter().all(ShownColumn::is_shared);
    let (shared, columns): (Vec<_>, Vec<_>) =
        columns.into_iter().partition(|it| may_share && it.is_shared());
    html! {
        p.aside { (caption) @if !shared.is_empty() { " For " (ShownColumn::tell_shared(shared.iter())) ":" } }
        .scroll { table {
            thead { tr { @for column in &columns { th.n[column.numeric] { (column.heading) } } } }
            tbody { @for i in 0..count { tr { @for column in &columns {
                @let cell = &column.cells[i];
                td.n[column.numeric].long[cell.len() > LONG_CELL] { (cell) }
            } } } }
        } }
        @if count < rows.len() {
            p.aside {
                "The first " (count) " of " (rows.len()) " rows; " (whole.name) ".csv has them all."
            }
        }
    }
}
