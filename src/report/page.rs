//! `report.html`: one file that needs no network, with the answer first.

use super::conclusions::Influence;
use super::gallery::{self, Gallery};
use super::run::is_in;
use super::scale::number;
use super::scope::Scope;
use super::view::View;
use super::{Folder, PlacedNote, Run, Shown, Table, TableRow, dag, plots, prose, study, viewer};
use crate::Result;
use crate::engine::Status;
use crate::workflow::RESULTS;
use bytesize::ByteSize;
use maud::{DOCTYPE, Markup, PreEscaped, html};
use std::collections::HashMap;

/// Of any table or list. The files beside the page have the rest.
const MOST_ROWS: usize = 200;
/// A longer table waits behind a click, so that it buries nothing.
const OPEN_ROWS: usize = 16;
/// The same for the slices of more volumes, and for more notes and failures.
const OPEN_VOLUMES: usize = 8;
const OPEN_NOTES: usize = 10;
const OPEN_FAILURES: usize = 3;

const INFLUENCES: &str = "What could move this k";

const STYLE: &str = include_str!("../../assets/report.css");
/// The browser itself then refuses any request.
const POLICY: &str =
    "default-src 'none'; img-src data:; style-src 'unsafe-inline'; script-src 'unsafe-inline'";

/// Writes the page, and each of its figures as a file.
pub fn write(run: &Run, folder: &mut Folder) -> Result<()> {
    let (whole, mut gallery) = (Scope::whole(run), Gallery::new(folder));
    let charts = plots::figures(&whole);
    let leading = [gallery.add(&charts.first)?, gallery.add(&charts.below)?];
    let further = gallery.add(&charts.behind_click)?;
    let details = details(&whole, gallery.add(&charts.under_details)?);
    let figures = html! {
        @for charts in leading.iter().filter(|it| !it.0.is_empty()) { .charts { (charts) } }
        @if !further.0.is_empty() { details { summary { "More figures" } .charts { (further) } } }
    };
    let rocks = whole.rocks();
    let mut rock_charts = Vec::new();
    for charts in rocks.iter().map(plots::figures) {
        rock_charts.push((gallery.add(&charts.first)?, gallery.add(&charts.under_details)?));
    }

    let (volumes, order) = gallery::volumes(&whole);
    let in_view = viewer::chosen(&volumes, &order);
    let mut slices = vec![html! {}; volumes.len()];
    for i in order {
        let figures = gallery.add(&volumes[i].figures()?)?;
        slices[i] = html! { @if !figures.0.is_empty() { div {
            h3 {
                (volumes[i].report.node.place)
                @if let Ok(scene) = in_view.binary_search(&i) { a href="#view" data-volume=(scene) { "3-D" } }
            }
            .slices { (figures) }
        } } };
    }
    let mut of_rocks = HashMap::<_, Vec<_>>::new();
    for (volume, slices) in volumes.iter().zip(slices).filter(|it| !it.1.0.is_empty()) {
        of_rocks.entry(volume.report.rock().filter(|_| whole.is_study)).or_default().push(slices);
    }
    let slices = |rock| slice_list(of_rocks.get(&rock).map_or(&[][..], Vec::as_slice));

    let (first, more) = run.notes.split_at(run.notes.len().min(OPEN_NOTES));
    let notes = html! {
        (notes(first))
        (folded(more.is_empty(), &format!("{} more notes", more.len()), notes(more)))
    };
    let mut sections = match whole.is_study {
        true => vec![
            ("figures", "The study", html! { (failures(run)) (figures) }),
            ("notes", "Notes", notes),
            ("limits", INFLUENCES, influences(&run.conclusions().influences)),
            ("results", "Results", results(&whole)),
            (
                "rocks",
                "Rocks",
                html! {
                    @for (scope, (charts, details)) in rocks.iter().zip(rock_charts) {
                        (rock(scope, charts, slices(scope.rock), self::details(scope, details)))
                    }
                },
            ),
        ],
        false => vec![
            ("results", "Results", html! { (failures(run)) (results(&whole)) (notes) }),
            ("limits", INFLUENCES, influences(&run.conclusions().influences)),
            ("figures", "Figures", figures),
        ],
    };
    sections.extend([
        ("slices", "Slices", slices(None)),
        ("view", "3-D view", viewer::section(&volumes, &in_view)?.unwrap_or_default()),
        ("methods", "Methods", methods(&run.conclusions().methods)),
        ("details", "Details", details),
        ("graph", "Graph", graph(run)),
        ("provenance", "Provenance", provenance(run)),
    ]);
    sections.retain(|section| !section.2.0.is_empty());
    folder.write(&["report.html"], document(run, &sections).0.as_bytes())
}

fn document(run: &Run, sections: &[(&str, &str, Markup)]) -> Markup {
    let title = match &run.plan.cases[..] {
        [] => run.workflow.name.clone(),
        few @ ([_] | [_, _] | [_, _, _]) => {
            few.iter().map(|case| &*case.name).collect::<Vec<_>>().join(", ")
        }
        many => format!("{} cases", many.len()),
    };
    let badge = html! { @if let Some(words) = run.synthetic() { " " span.badge { (words) } } };
    html! {
        (DOCTYPE)
        html lang="en" {
            head {
                meta charset="utf-8";
                meta http-equiv="Content-Security-Policy" content=(POLICY);
                meta name="viewport" content="width=device-width, initial-scale=1";
                link rel="icon" href="data:,";
                title { (title) " · micrite" }
                style { (PreEscaped(STYLE)) }
            }
            body {
                header {
                    p.kicker { "micrite · " (run.workflow.name) }
                    h1 { (title) (badge) }
                    p.aside { (run.workflow.description) }
                    @if !run.conclusions().answer.is_empty() {
                        .answer { @for sentence in &run.conclusions().answer { p { (sentence) } } }
                    }
                    nav { @for (id, name, _) in sections { a href={"#" (id)} { (name) } } }
                }
                main { @for (id, name, body) in sections {
                    section id=(id) { h2 { (name) } (body) }
                } }
            }
        }
    }
}

/// All that there is of one rock of a study, under a line that sums it up.
fn rock(scope: &Scope, charts: Markup, slices: Markup, details: Markup) -> Markup {
    let name = scope.rock.unwrap_or_default();
    let own = |note: &PlacedNote| {
        let mut places = note.places.iter().filter(|it| is_in(it, name)).peekable();
        places.peek()?;
        let places = places.filter_map(|place| place[name.len()..].strip_prefix('/'));
        Some(PlacedNote { note: note.note.clone(), places: places.map(String::from).collect() })
    };
    let notes: Vec<_> = scope.run.notes.iter().filter_map(own).collect();
    let has_failed = scope.nodes.iter().any(|it| it.1.status.entry().is_none());
    html! {
        details.rock {
            summary {
                b { (name) }
                @if let Some(k) = k_range(scope) { " " span.aside { (k) } }
                @if has_failed { " " span.aside.failed { "incomplete" } }
                @if !notes.is_empty() {
                    " " span.aside { (notes.len()) (if notes.len() == 1 { " note" } else { " notes" }) }
                }
            }
            (results(scope))
            (self::notes(&notes))
            .charts { (charts) }
            (slices)
            (details)
        }
    }
}

/// Like `12.5 to 30.1 mD (DNS)`.
fn k_range(scope: &Scope) -> Option<String> {
    let view = View::of(scope, RESULTS)?;
    let (column, series) =
        study::answers(&view).into_iter().rfind(|it| it.0 != "k_experiment_mD")?;
    let values = || study::wholes(&view).filter_map(|row| view.number(row, column));
    let [low, high] =
        [values().reduce(f64::min)?, values().reduce(f64::max)?].map(|k| number(k, 3));
    let range = if low == high { low } else { format!("{low} to {high}") };
    Some(format!("{range} mD ({})", series.name))
}

/// Behind a click, unless it `is_short`.
fn folded(is_short: bool, summary: &str, body: Markup) -> Markup {
    html! { @if is_short { (body) } @else { details { summary { (summary) } (body) } } }
}

fn slice_list(volumes: &[Markup]) -> Markup {
    let list = html! { @if !volumes.is_empty() { .volumes { @for it in volumes { (it) } } } };
    folded(volumes.len() <= OPEN_VOLUMES, &format!("The slices of {} volumes", volumes.len()), list)
}

/// The first items of a list, and how many follow.
fn list(class: &str, mut items: impl Iterator<Item = Markup>) -> Markup {
    let first: Vec<_> = items.by_ref().take(MOST_ROWS).collect();
    let rest = items.count();
    html! { @if !first.is_empty() {
        ul class=(class) {
            @for item in first { li { (item) } }
            @if rest > 0 { li { (rest) " more are in run.json." } }
        }
    } }
}

fn notes(notes: &[PlacedNote]) -> Markup {
    let note = |note: &PlacedNote| {
        html! {
            (prose::markup(&note.note.to_string())) " " span.aside { (note.where_it_applies()) }
        }
    };
    list("notes", notes.iter().map(note))
}

fn influences(influences: &[Influence]) -> Markup {
    html! { @if !influences.is_empty() {
        dl.limits { @for Influence { name, finding, command, .. } in influences {
            dt { (name) }
            dd { (finding) @if let Some(command) = command { " Run:" code { (command) } } }
        } }
        p.aside { "These are not independent, and add up to no overall interval." }
    } }
}

fn methods(paragraph: &str) -> Markup {
    html! { @if !paragraph.is_empty() { p.methods { (paragraph) } } }
}

fn failures(run: &Run) -> Markup {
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

fn results(scope: &Scope) -> Markup {
    let mut tables: Vec<_> =
        scope.tables.iter().filter(|it| it.0.headline && !it.1.is_empty()).collect();
    // A workflow's own tables answer the question that it was written for.
    tables.sort_by_key(|it| scope.run.plan.tables.iter().all(|spec| spec.name != it.0.name));
    html! {
        @for (all, rows) in &tables {
            h3 { (all.name) }
            (folded(rows.len() <= OPEN_ROWS, &format!("{} rows", rows.len()), table(scope, all, rows)))
        }
        @if tables.is_empty() { p.aside { "There is no table of results." } }
    }
}

fn details(scope: &Scope, charts: Markup) -> Markup {
    let tables = scope.tables.iter().filter(|it| !it.0.headline && !it.1.is_empty());
    html! {
        @for (all, rows) in tables { (folded(false, &all.name, table(scope, all, rows))) }
        @if !charts.0.is_empty() { (folded(false, "convergence", html! { .charts { (charts) } })) }
    }
}

fn table(scope: &Scope, all: &Table, rows: &[&TableRow]) -> Markup {
    let count = rows.len().min(MOST_ROWS);
    let Shown { caption, mut columns } = Shown::of(scope.run, all, rows[..count].iter().copied());
    columns.retain(|column| scope.rock.is_none() || column.name != "case");
    html! {
        @if !caption.is_empty() { p.aside { (caption) } }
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

fn graph(run: &Run) -> Markup {
    html! {
        p.aside {
            (dag::counts(run.nodes.iter())) ". A step shows the total time and the largest \
            peak memory of its nodes. A cached node shows those of the run that made it."
        }
        @if let Some(diagram) = dag::diagram(run) { .scroll { (diagram) } }
        details { summary { "Each node" } .scroll { (dag::table(run)) } }
    }
}

fn provenance(run: &Run) -> Markup {
    let words = run.command.iter().map(String::as_str);
    let command = shlex::try_join(words).unwrap_or_else(|_| run.command.join(" "));
    let cases =
        run.plan.cases.iter().map(|case| html! { (case.name) ": " code { (case.path.display()) } });
    let inputs = run.outcome.sources.iter().map(|(path, digest)| {
        html! {
            code { (path.display()) } br; code.aside { "blake3:" (digest) }
        }
    });
    html! {
        dl {
            dt { "Program" } dd { "micrite " (crate::version::full()) }
            dt { "Command" } dd { code { (command) } }
            dt { "Started" } dd { (run.started) ", and took " (dag::duration(run.seconds)) }
            dt { "Limits" }
            dd { "cores: " (run.limits.cores) ", memory: " (ByteSize(run.limits.memory)) }
            @if !run.plan.cases.is_empty() { dt { "Cases" } dd { (list("plain", cases)) } }
            @if !run.outcome.sources.is_empty() { dt { "Inputs" } dd { (list("plain", inputs)) } }
            dt { "Parameters" }
            dd { "Each node's are in run.json and, in a small run, under Graph." }
        }
    }
}
