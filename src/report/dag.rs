//! The graph of a run: a diagram of its steps, and a table of its nodes.

use super::group::{Group, grouped};
use super::scale::number;
use super::svg::{self, Px, text};
use super::{Fate, NodeReport, Run};
use bytesize::ByteSize;
use maud::{Markup, html};
use std::collections::{BTreeSet, HashMap};

/// More steps than these make no readable diagram.
const MOST_STEPS: usize = 60;
/// Of more nodes than these, only `run.json` has the parameters.
const MOST_RECIPES: usize = 300;

/// Boxes are wider where a name needs it.
const LEAST_BOX_WIDTH: f64 = 140.0;
const BOX_HEIGHT: f64 = 56.0;
const COLUMN_GAP: f64 = 40.0;
const ROW_GAP: f64 = 12.0;

struct Step<'a> {
    name: String,
    nodes: Vec<&'a NodeReport<'a>>,
    /// The indices of the steps that it reads.
    inputs: BTreeSet<usize>,
    column: usize,
}

/// A place in a column. It holds a step's box, or the lane in which a step's result crosses that
/// column, so that no line runs behind a box.
struct Slot {
    step: usize,
    is_box: bool,
    /// The middles of the slots in the column before, from which lines lead here.
    sources: Vec<f64>,
    /// Measured down from the middle of the diagram.
    middle: f64,
}

impl Slot {
    fn height(&self) -> f64 {
        if self.is_box { ROW_GAP + BOX_HEIGHT } else { ROW_GAP }
    }

    /// Where its lines would be most nearly level.
    fn mean_source(&self) -> f64 {
        self.sources.iter().sum::<f64>() / self.sources.len().max(1) as f64
    }
}

/// Like `3 ran, 2 cached`.
pub fn counts<'a>(nodes: impl Iterator<Item = &'a NodeReport<'a>> + Clone) -> String {
    let told = |fate: Fate| {
        let count = nodes.clone().filter(|node| node.fate() == fate).count();
        (count > 0).then(|| format!("{count} {}", fate.name()))
    };
    Fate::ALL.into_iter().filter_map(told).collect::<Vec<_>>().join(", ")
}

pub fn duration(seconds: f64) -> String {
    match seconds {
        ..0.9995 => format!("{} ms", (seconds * 1e3).round() as u64),
        ..120.0 => format!("{} s", number(seconds, 3)),
        ..7200.0 => format!("{:.1} min", seconds / 60.0),
        _ => format!("{:.1} h", seconds / 3600.0),
    }
}

fn steps<'a>(run: &'a Run) -> Option<Vec<Step<'a>>> {
    let groups = grouped(run.nodes.iter().map(|report| (report.node.step.clone(), report)));
    if groups.len() > MOST_STEPS {
        return None;
    }
    let index: HashMap<_, _> =
        (0..).zip(&groups).map(|(i, group)| (group.name.clone(), i)).collect();
    let mut steps = Vec::<Step>::new();
    for Group { name, items: nodes } in groups {
        let inputs = nodes.iter().flat_map(|report| report.node.inputs());
        let inputs = inputs.map(|id| index[&run.nodes[id.0].node.step]);
        // Cases behind labels can nest, so that a step reads from a later one.
        let inputs: BTreeSet<usize> = inputs.filter(|&input| input < steps.len()).collect();
        let column = inputs.iter().map(|&input| steps[input].column + 1).max().unwrap_or(0);
        steps.push(Step { name, nodes, inputs, column });
    }
    Some(steps)
}

/// The slots of one column, from top to bottom. `before` are those of the column to its left.
fn slots(steps: &[Step], column: usize, before: &[Slot]) -> Vec<Slot> {
    let mut slots = Vec::new();
    for (i, step) in steps.iter().enumerate() {
        let is_box = step.column == column;
        let is_read_later = steps.iter().any(|it| it.column > column && it.inputs.contains(&i));
        if is_box || (step.column < column && is_read_later) {
            let leads_here = |slot: &&Slot| {
                if is_box { step.inputs.contains(&slot.step) } else { slot.step == i }
            };
            let sources = before.iter().filter(leads_here).map(|slot| slot.middle).collect();
            slots.push(Slot { step: i, is_box, sources, middle: 0.0 });
        }
    }
    slots.sort_by(|a, b| a.mean_source().total_cmp(&b.mean_source()));
    let mut top = -total_height(&slots) / 2.0;
    for slot in &mut slots {
        slot.middle = top + slot.height() / 2.0;
        top += slot.height();
    }
    slots
}

fn total_height(slots: &[Slot]) -> f64 {
    slots.iter().map(Slot::height).sum()
}

/// Steps stand in columns after their inputs.
pub fn diagram(run: &Run) -> Option<Markup> {
    let steps = steps(run)?;
    let mut columns = Vec::<Vec<Slot>>::new();
    for column in 0..=steps.iter().map(|step| step.column).max()? {
        columns.push(slots(&steps, column, columns.last().map_or(&[], Vec::as_slice)));
    }
    // A step's name is in a larger type than its counts.
    let text_width = |step: &Step| {
        (1.15 * svg::width(&step.name)).max(svg::width(&counts(step.nodes.iter().copied())))
    };
    let box_width =
        steps.iter().map(|step| text_width(step) + 18.0).fold(LEAST_BOX_WIDTH, f64::max);
    let width = columns.len() as f64 * (box_width + COLUMN_GAP) - COLUMN_GAP + 2.0;
    let height = columns.iter().map(|slots| total_height(slots)).fold(0.0, f64::max);
    Some(html! {
        svg.dag width=(Px(width)) height=(Px(height)) role="img" aria-label="The steps of the run" {
            @for (column, slots) in columns.iter().enumerate() { @for slot in slots {
                @let x = 1.0 + column as f64 * (box_width + COLUMN_GAP);
                @let y = height / 2.0 + slot.middle;
                @for source in &slot.sources {
                    @let (from, bend) = (height / 2.0 + source, x - COLUMN_GAP / 2.0);
                    path d=(format!("M{} {from}C{bend} {from} {bend} {y} {x} {y}", x - COLUMN_GAP)) {}
                }
                @if slot.is_box { (step_box(&steps[slot.step], [x, y - BOX_HEIGHT / 2.0], box_width)) }
                @else { path d=(format!("M{x} {y}h{box_width}")) {} }
            } }
        }
    })
}

fn step_box(step: &Step, [x, y]: [f64; 2], width: f64) -> Markup {
    let nodes = || step.nodes.iter().copied();
    let worst = nodes().map(NodeReport::fate).min();
    let time = duration(nodes().map(NodeReport::seconds).sum());
    let cost = match nodes().filter_map(NodeReport::peak_bytes).max() {
        Some(peak) => format!("{time}, {}", ByteSize(peak)),
        None => time,
    };
    html! {
        g class=[worst.map(Fate::name)] {
            title { (step.name) " (" (step.nodes[0].node.action.name) "): " (counts(nodes())) }
            rect x=(Px(x)) y=(Px(y)) width=(Px(width)) height=(Px(BOX_HEIGHT)) rx="6" {}
            g.name { (text([x + 9.0, y + 17.0], "start", &step.name)) }
            (text([x + 9.0, y + 33.0], "start", &counts(nodes())))
            @if worst != Some(Fate::Skipped) { (text([x + 9.0, y + 48.0], "start", &cost)) }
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
                @let fate = report.fate();
                tr {
                    td { (report.node.name) } td { (report.node.action.name) }
                    td class=(fate.name()) { (fate.name()) }
                    td.n { @if fate == Fate::Skipped { "–" } @else { (duration(report.seconds())) } }
                    td.n { @if let Some(peak) = report.peak_bytes() { (ByteSize(peak)) } @else { "–" } }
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
