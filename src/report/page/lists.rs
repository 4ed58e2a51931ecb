//! The page's lists, which fold away or stop where they would bury the rest.

use crate::engine::Status;
use crate::report::conclusions::Influence;
use crate::report::{PlacedNote, Run, prose};
use maud::{Markup, html};

/// The most rows that any table or list shows. The files beside the page have the rest.
pub const MOST_ROWS: usize = 200;
/// More than these wait behind a click.
const OPEN_NOTES: usize = 10;
const OPEN_FAILURES: usize = 3;

pub fn is_blank(markup: &Markup) -> bool {
    markup.0.is_empty()
}

/// Hides `body` behind a click on `summary`, unless it `is_short`.
pub fn folded(is_short: bool, summary: &str, body: Markup) -> Markup {
    html! { @if is_short { (body) } @else { details { summary { (summary) } (body) } } }
}

/// The first items of a list, and how many follow.
pub fn list(class: &str, mut items: impl Iterator<Item = Markup>) -> Markup {
    let first: Vec<_> = items.by_ref().take(MOST_ROWS).collect();
    let rest = items.count();
    html! { @if !first.is_empty() {
        ul class=(class) {
            @for item in first { li { (item) } }
            @if rest > 0 { li { (rest) " more are in run.json." } }
        }
    } }
}

pub fn notes(notes: &[PlacedNote]) -> Markup {
    let note = |note: &PlacedNote| {
        html! {
            (prose::markup(&note.note.to_string()))
            @if !note.places.is_empty() { " " span.aside { "[" (note.where_it_applies()) "]" } }
        }
    };
    let (first, more) = notes.split_at(notes.len().min(OPEN_NOTES));
    let summary = format!("{} more notes", more.len());
    html! {
        (list("notes", first.iter().map(note)))
        (folded(more.is_empty(), &summary, list("notes", more.iter().map(note))))
    }
}

pub fn influences(influences: &[Influence]) -> Markup {
    html! { @if !influences.is_empty() {
        dl.limits { @for Influence { name, finding, command, .. } in influences {
            dt { (name) }
            dd { (finding) @if let Some(command) = command { " Run:" code { (command) } } }
        } }
        p.aside { "These are not independent, and add up to no overall interval." }
    } }
}

pub fn failures(run: &Run) -> Markup {
    let failures = run.nodes.iter().filter_map(|report| match report.status {
        Status::Failed { error, .. } => {
            Some(html! { b { (report.node.name) " failed" } pre { (error) } })
        }
        _ => None,
    });
    let count = failures.clone().count();
    html! { @if count > 0 { .failed {
        (folded(count <= OPEN_FAILURES, &format!("{count} nodes failed"), list("failures", failures)))
    } } }
}
