//! The graph of a run: a diagram of its steps, and a table of its nodes.

use super::scale::number;
use super::svg::{self, Px, text};
use super::view::grouped;
use super::{NodeReport, Run};
use bytesize::ByteSize;
use maud::{Markup, html};
use std::collections::{BTreeSet, HashMap};

/// More steps than these make no readable diagram.
const MOST_STEPS: usize = 60;
/// Of more nodes than these, only `run.json` has the parameters.
const MOST_RECIPES: usize = 300;
/// From the most to the least in need of attention.
const WORDS: [&str; 4] = ["failed", "skipped", "ran", "cached"];

/// A box is wider where a name needs it.
const BOX: [f64; 2] = [140.0, 56.0];
const GAP: [f64; 2] = [40.0, 12.0];

struct Step<'a> {
    name: String,
    nodes: Vec<&'a NodeReport<'a>>,
    inputs: BTreeSet<usize>,
    column: usize,
}

/// Like `3 ran, 2 cached`.
pub fn counts<'a>(nodes: impl Iterator<Item = &'a NodeReport<'a>> + Clone) -> String {
    let count =
        |word| Some(nodes.clone().filter(|node| node.word() == word).count()).filter(|&n| n > 0);
    let counts = WORDS.into_iter().filter_map(|word| Some(format!("{} {word}", count(word)?)));
    counts.collect::<Vec<_>>().join(", ")
}

pub fn duration(seconds: f64) -> String {
    match seconds {
        ..0.9995 => format!("{} ms", (seconds * 1e3).round() as u64),
        ..120.0 => format!("{} s", number(seconds, 3)),
        ..7200.0 => format!("{:.1} min", seconds / 60.0),
        _ => format!("{:.1} h", seconds / 3600.0),
    }
}

/// Nodes that run within micrite's own process are not measured.
fn memory(bytes: u64) -> Option<String> {
    (bytes > 0).then(|| ByteSize(bytes).to_string())
}

fn steps<'a>(run: &'a Run) -> Option<Vec<Step<'a>>> {
    let groups = grouped(run.nodes.iter().map(|report| (report.node.step.clone(), report)));
    if groups.len() > MOST_STEPS {
        return None;
    }
    let index: HashMap<_, _> = (0..).zip(&groups).map(|(i, (name, _))| (name.clone(), i)).collect();
    let mut steps = Vec::<Step>::new();
    for (name, nodes) in groups {
        let inputs = nodes.iter().flat_map(|report| report.node.inputs());
        let inputs = inputs.map(|id| index[&run.nodes[id.0].node.step]);
        // Cases behind labels can nest, so that a step reads from a later one.
        let inputs: BTreeSet<usize> = inputs.filter(|&input| input < steps.len()).collect();
        let column = inputs.iter().map(|&input| steps[input].column + 1).max().unwrap_or(0);
        steps.push(Step { name, nodes, inputs, column });
    }
    Some(steps)
}

/// Steps stand in columns after their inputs. A result that skips a column crosses it in a lane of
/// its own, so that no line runs behind a box.
pub fn diagram(run: &Run) -> Option<Markup> {
    let steps = steps(run)?;
    let columns = steps.iter().map(|step| step.column + 1).max()?;
    let read_after =
        |i, column| steps.iter().any(|step| step.column > column && step.inputs.contains(&i));
    let sources = |i: usize, column| match steps[i].column == column {
        true => steps[i].inputs.iter().copied().collect(),
        false => vec![i],
    };
    // The middle of each box or lane, by column and step, measured from the middle of the diagram.
    let (mut middles, mut height) = (HashMap::<(usize, usize), f64>::new(), 0.0_f64);
    let mut slots = Vec::new();
    for column in 0..columns {
        let is_here = |&i: &usize| {
            steps[i].column == column || (steps[i].column < column && read_after(i, column))
        };
        // Each stands as near as it can to the mean height of what it reads.
        let pull = |i| {
            let sources = sources(i, column);
            sources.iter().map(|&j| middles[&(column - 1, j)]).sum::<f64>()
                / sources.len().max(1) as f64
        };
        let mut here: Vec<_> = (0..steps.len()).filter(is_here).map(|i| (pull(i), i)).collect();
        here.sort_by(|a, b| a.0.total_cmp(&b.0));
        let room = |i: usize| GAP[1] + if steps[i].column == column { BOX[1] } else { 0.0 };
        let total: f64 = here.iter().map(|&(_, i)| room(i)).sum();
        let mut top = -total / 2.0;
        for &(_, i) in &here {
            middles.insert((column, i), top + room(i) / 2.0);
            slots.push((column, i));
            top += room(i);
        }
        height = height.max(total);
    }
    let texts = steps
        .iter()
        .map(|it| (1.15 * svg::width(&it.name)).max(svg::width(&counts(it.nodes.iter().copied()))));
    let wide = texts.fold(BOX[0], |wide, text| wide.max(text + 18.0));
    let at =
        |column, i| [1.0 + column as f64 * (wide + GAP[0]), height / 2.0 + middles[&(column, i)]];
    let width = columns as f64 * (wide + GAP[0]) - GAP[0] + 2.0;
    Some(html! {
        svg.dag width=(Px(width)) height=(Px(height)) role="img" aria-label="The steps of the run" {
            @for &(column, i) in &slots {
                @let [x, y] = at(column, i);
                @for source in sources(i, column) {
                    @let (from, bend) = (at(column - 1, source)[1], x - GAP[0] / 2.0);
                    path d=(format!("M{} {from}C{bend} {from} {bend} {y} {x} {y}", x - GAP[0])) {}
                }
                @if steps[i].column == column { (step_box(&steps[i], [x, y - BOX[1] / 2.0], wide)) }
                @else { path d=(format!("M{x} {y}h{wide}")) {} }
            }
        }
    })
}

fn step_box(step: &Step, [x, y]: [f64; 2], width: f64) -> Markup {
    let nodes = || step.nodes.iter().copied();
    let worst = WORDS.into_iter().find(|&word| nodes().any(|node| node.word() == word));
    let time = duration(nodes().map(|node| node.cost().0).sum());
    let peak = nodes().map(|node| node.cost().1).max().and_then(memory);
    let cost = peak.map_or(time.clone(), |peak| format!("{time}, {peak}"));
    html! {
        g class=[worst] {
            title { (step.name) " (" (step.nodes[0].node.action.name) "): " (counts(nodes())) }
            rect x=(Px(x)) y=(Px(y)) width=(Px(width)) height=(Px(BOX[1])) rx="6" {}
            g.name { (text([x + 9.0, y + 17.0], "start", &step.name)) }
            (text([x + 9.0, y + 33.0], "start", &counts(nodes())))
            @if worst != Some("skipped") { (text([x + 9.0, y + 48.0], "start", &cost)) }
        }
    }
}

pub fn table(run: &Run) -> Markup {
    let recipes = run.nodes.len() <= MOST_RECIPES;
    html! {
        table.nodes {
            thead { tr {
                th { "node" } th { "op" } th { "status" } th.n { "time" } th.n { "peak memory" }
                @if recipes { th { "parameters and inputs" } }
            } }
            tbody { @for report in &run.nodes {
                @let (seconds, bytes) = report.cost();
                tr {
                    td { (report.node.name) } td { (report.node.action.name) }
                    td class=(report.word()) { (report.word()) }
                    td.n { @if report.word() == "skipped" { "–" } @else { (duration(seconds)) } }
                    td.n { (memory(bytes).as_deref().unwrap_or("–")) }
                    @if recipes { td { @if let Some(entry) = report.status.entry() {
                        details {
                            summary { code { (entry.key[..12]) } }
                            pre { @for (name, value) in entry.record.recipe.flat() {
                                @let value = value.to_string();
                                (name) ": " (format!("{value:.400}"))
                                @if value.chars().count() > 400 { "…" } "\n"
                            } }
                        }
                    } } }
                }
            } }
        }
    }
}
