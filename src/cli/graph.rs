//! `micrite graph`: a workflow's nodes, or its steps if there is no case, for drawing.

use super::print;
use super::selection::Selection;
use crate::Result;
use crate::engine::Node;
use crate::workflow::{Vertex, Workflow};
use clap::{Args, ValueEnum};

#[derive(Args)]
#[command(after_help = "Examples:
  micrite graph calibrate --format mermaid             The steps
  micrite graph core --case rock.yaml | dot -Tsvg      Every node")]
pub struct Arguments {
    #[command(flatten)]
    selection: Selection,
    #[arg(long, value_enum, default_value = "dot")]
    format: Format,
}

#[derive(Clone, Copy, ValueEnum)]
enum Format {
    Dot,
    Mermaid,
}

pub fn graph(arguments: &Arguments) -> Result<()> {
    let workflow = Workflow::load(arguments.selection.workflow())?;
    let selection = &arguments.selection;
    let plan = if selection.has_cases(&workflow) { Some(selection.plan(&workflow)?) } else { None };
    let vertices: Vec<_> = match &plan {
        None => workflow.vertices().collect(),
        Some(plan) => plan.graph.iter().map(|(_, node)| vertex(node)).collect(),
    };
    print(&match arguments.format {
        Format::Dot => dot(&vertices),
        Format::Mermaid => mermaid(&vertices),
    })
}

fn vertex(node: &Node) -> Vertex<'_> {
    let inputs = node.inputs().iter().map(|id| id.0).collect();
    Vertex { name: &node.name, op: node.action.name, inputs }
}

fn dot(vertices: &[Vertex]) -> String {
    let mut text = String::from("digraph micrite {\n  rankdir=LR\n  node [shape=box]\n");
    for (i, Vertex { name, op, inputs }) in vertices.iter().enumerate() {
        let name = name.replace('\\', "\\\\").replace('"', "\\\"");
        text += &format!("  n{i} [label=\"{name}\\n{op}\"]\n");
        text.extend(inputs.iter().map(|from| format!("  n{from} -> n{i}\n")));
    }
    text + "}\n"
}

fn mermaid(vertices: &[Vertex]) -> String {
    let escape =
        |c: char| if "\"#&<>`".contains(c) { format!("#{};", u32::from(c)) } else { c.into() };
    let mut text = String::from("flowchart LR\n");
    for (i, Vertex { name, op, inputs }) in vertices.iter().enumerate() {
        let name: String = name.chars().map(escape).collect();
        text += &format!("  n{i}[\"{name}<br>{op}\"]\n");
        text.extend(inputs.iter().map(|from| format!("  n{from} --> n{i}\n")));
    }
    text
}
