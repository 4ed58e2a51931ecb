//! `report.html`: one file that needs no network, with the answer first.

mod lists;
mod record;
mod rock;
mod tables;

use super::gallery::{self, Gallery};
use super::picture::Pictured;
use super::scope::Scope;
use super::{Folder, Run, plots, viewer};
use crate::Result;
use lists::is_blank;
use maud::{DOCTYPE, Markup, PreEscaped, html};
use std::collections::HashMap;

/// The slices of more volumes than these wait behind a click.
const OPEN_VOLUMES: usize = 8;

const STYLE: &str = include_str!("../../../assets/report.css");
/// The browser itself then refuses any request.
const POLICY: &str =
    "default-src 'none'; img-src data:; style-src 'unsafe-inline'; script-src 'unsafe-inline'";

struct Section {
    id: &'static str,
    title: &'static str,
    body: Markup,
}

/// Writes the page, and each of its figures as a file. The gallery has limited room, so figures
/// are added in the order in which they matter.
pub fn write(run: &Run, folder: &mut Folder) -> Result<()> {
    let (whole, mut gallery) = (Scope::whole(run), Gallery::new(folder));
    let charts = plots::figures(&whole);
    let leading = [gallery.add(&charts.first)?, gallery.add(&charts.below)?];
    let further = gallery.add(&charts.behind_click)?;
    let details = tables::details(&whole, gallery.add(&charts.under_details)?);
    let figures = html! {
        @for charts in leading.iter().filter(|it| !is_blank(it)) { .charts { (charts) } }
        @if !is_blank(&further) { details { summary { "More figures" } .charts { (further) } } }
    };
    let mut rocks = Vec::new();
    for scope in whole.rocks() {
        let figures = plots::figures(&scope);
        let charts = gallery.add(&figures.first)?;
        let details = tables::details(&scope, gallery.add(&figures.under_details)?);
        rocks.push(rock::RockSection { scope, charts, details });
    }

    let volumes = gallery::volumes(&whole);
    let order = gallery::by_priority(&volumes);
    let in_view = viewer::chosen(&volumes, &order);
    let mut slices = vec![html! {}; volumes.len()];
    for i in order {
        let figures = gallery.add(&volumes[i].figures()?)?;
        slices[i] = volume_slices(&volumes[i], figures, in_view.binary_search(&i).ok());
    }
    // In a study, slices stand with their rock. Otherwise they have a section of their own.
    let mut by_rock = HashMap::<_, Vec<_>>::new();
    for (volume, slices) in volumes.iter().zip(slices).filter(|(_, it)| !is_blank(it)) {
        by_rock.entry(volume.report.rock().filter(|_| whole.is_study)).or_default().push(slices);
    }
    let slices_of = |rock| slice_list(by_rock.get(&rock).map_or(&[][..], Vec::as_slice));
    let rocks = html! { @for rock in &rocks { (rock.markup(slices_of(rock.scope.rock))) } };

    let section = |id, title, body| Section { id, title, body };
    let conclusions = run.conclusions();
    let (failures, results) = (lists::failures(run), tables::results(&whole));
    let notes = lists::notes(&run.notes);
    let limits =
        section("limits", "What could move this k", lists::influences(&conclusions.influences));
    let mut sections = match whole.is_study {
        true => vec![
            section("figures", "The study", html! { (failures) (figures) }),
            section("notes", "Notes", notes),
            limits,
            section("results", "Results", results),
            section("rocks", "Rocks", rocks),
        ],
        false => vec![
            section("results", "Results", html! { (failures) (results) (notes) }),
            limits,
            section("figures", "Figures", figures),
        ],
    };
    let methods = &conclusions.methods;
    sections.extend([
        section("slices", "Slices", slices_of(None)),
        section("view", "3-D view", viewer::section(&volumes, &in_view)?.unwrap_or_default()),
        section(
            "methods",
            "Methods",
            html! { @if !methods.is_empty() { p.methods { (methods) } } },
        ),
        section("details", "Details", details),
        section("graph", "Graph", record::graph(run)),
        section("provenance", "Provenance", record::provenance(run)),
    ]);
    sections.retain(|section| !is_blank(&section.body));
    folder.write(&["report.html"], document(run, &sections).0.as_bytes())
}

/// `scene` is the volume's index in the 3-D view, if it is there.
fn volume_slices(volume: &Pictured, figures: Markup, scene: Option<usize>) -> Markup {
    html! { @if !is_blank(&figures) { div {
        h3 {
            (volume.report.node.place)
            @if let Some(scene) = scene { a href="#view" data-volume=(scene) { "3-D" } }
        }
        .slices { (figures) }
    } } }
}

fn slice_list(volumes: &[Markup]) -> Markup {
    let list = html! { @if !volumes.is_empty() { .volumes { @for it in volumes { (it) } } } };
    lists::folded(
        volumes.len() <= OPEN_VOLUMES,
        &format!("The slices of {} volumes", volumes.len()),
        list,
    )
}

fn document(run: &Run, sections: &[Section]) -> Markup {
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
                    nav { @for Section { id, title, .. } in sections { a href={"#" (id)} { (title) } } }
                }
                main { @for Section { id, title, body } in sections {
                    section id=(id) { h2 { (title) } (body) }
                } }
            }
        }
    }
}
