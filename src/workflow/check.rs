//! Resolves a parsed workflow: every input is a step of the right kind, and there is no cycle.

use super::parse::{self, Parsed, ParsedStep};
use crate::ops::OPS;
use crate::plan::params::{Need, Port};
use crate::plan::{InputName, Kind};
use crate::settings::Settings;
use crate::yaml::{Yaml, near_miss};
use crate::{Error, Result};
use petgraph::algo::{astar, kosaraju_scc};
use petgraph::graph::{DiGraph, NodeIndex};
use petgraph::visit::DfsPostOrder;
use std::collections::{BTreeMap, HashMap};
use std::path::Path;
use std::rc::Rc;

/// A workflow that has passed every check that needs no case.
pub struct Workflow {
    pub name: String,
    pub description: String,
    /// The case files that it lists.
    pub cases: Vec<Yaml>,
    pub(super) params: Settings,
    /// As they were written.
    pub(super) steps: Vec<Step>,
    /// The steps, each after its inputs.
    pub(super) order: Vec<usize>,
    pub(super) tables: Vec<TableSpec>,
}

pub(super) struct Step {
    pub parsed: ParsedStep,
    pub edges: Vec<Edge>,
    pub is_output: bool,
}

pub(super) struct Edge {
    pub port: &'static Port,
    pub name: Rc<str>,
    /// An index into the workflow's steps.
    pub from: usize,
    /// Where the input is named.
    yaml: Yaml,
    /// Whether it comes from the workflow's `params`, so that a value in the case or in `--set`
    /// replaces it.
    pub is_default: bool,
}

impl Edge {
    pub fn input_name(&self) -> InputName {
        InputName { port: self.port.name, name: self.name.clone() }
    }
}

#[derive(Clone)]
pub struct TableSpec {
    pub name: String,
    pub caption: String,
    pub columns: Vec<ColumnSpec>,
}

#[derive(Clone)]
pub struct ColumnSpec {
    pub name: String,
    /// What fills it.
    pub sources: Vec<StepFact>,
}

/// Written as `STEP.FACT`.
#[derive(Clone)]
pub struct StepFact {
    pub step: String,
    pub fact: String,
}

impl TableSpec {
    pub fn sources(&self) -> impl Iterator<Item = &StepFact> {
        self.columns.iter().flat_map(|column| &column.sources)
    }
}

/// A step or a node, as a drawing shows it.
pub struct Vertex<'a> {
    pub name: &'a str,
    pub op: &'a str,
    /// The indices of those that it reads from.
    pub inputs: Vec<usize>,
}

impl Workflow {
    /// A built-in workflow by its name, or a file by its path.
    pub fn load(name: &Path) -> Result<Self> {
        let text = name.to_string_lossy();
        Self::check(&text, &parse::open(&text, name)?)
    }

    pub(super) fn check(name: &str, yaml: &Yaml) -> Result<Self> {
        let Parsed { description, cases, params, param_steps, steps, outputs, tables } =
            parse::parse(yaml, 0)?;
        let names = Names {
            index: (0..).zip(&steps).map(|(i, step)| (step.name.as_str(), i)).collect(),
            steps: &steps,
        };
        param_steps.values().try_for_each(|step| names.find(step).map(drop))?;
        let edges =
            steps.iter().map(|step| names.edges(step, &param_steps)).collect::<Result<Vec<_>>>()?;
        let order = order(&steps, &edges)?;
        edges.iter().flatten().try_for_each(|edge| names.check_kind(edge))?;
        let outputs =
            outputs.iter().map(|output| names.find(output)).collect::<Result<Vec<_>>>()?;
        let tables =
            tables.iter().map(|(name, yaml)| names.table(name, yaml)).collect::<Result<_>>()?;
        let mut steps: Vec<_> = steps
            .into_iter()
            .zip(edges)
            .map(|(parsed, edges)| Step { parsed, edges, is_output: false })
            .collect();
        for output in outputs {
            steps[output].is_output = true;
        }
        Ok(Self { name: name.to_owned(), description, cases, params, steps, order, tables })
    }

    pub fn vertices(&self) -> impl Iterator<Item = Vertex<'_>> {
        self.steps.iter().map(|step| Vertex {
            name: &step.parsed.name,
            op: step.parsed.op.name,
            inputs: step.edges.iter().map(|edge| edge.from).collect(),
        })
    }
}

/// Looks up the steps that a workflow refers to by name.
struct Names<'a> {
    steps: &'a [ParsedStep],
    index: HashMap<&'a str, usize>,
}

impl Names<'_> {
    fn find(&self, yaml: &Yaml) -> Result<usize> {
        let known = self.steps.iter().map(|step| step.name.as_str());
        self.index.get(yaml.text()?).copied().ok_or_else(|| yaml.unknown("step", known))
    }

    fn edges(&self, step: &ParsedStep, param_steps: &BTreeMap<&str, Yaml>) -> Result<Vec<Edge>> {
        let edge = |port, name: &str, yaml: &Yaml, is_default| {
            let from = self.find(yaml)?;
            Ok(Edge { port, name: name.into(), from, yaml: yaml.clone(), is_default })
        };
        let own = step.inputs.iter().map(|input| edge(input.port, &input.name, &input.step, false));
        let open = step.op.ports().filter(|port| {
            port.need == Need::OrValue
                && !step.params.contains_key(port.name)
                && step.inputs.iter().all(|input| input.port.name != port.name)
        });
        let by_default =
            open.filter_map(|port| Some(edge(port, port.name, param_steps.get(port.name)?, true)));
        own.chain(by_default).collect()
    }

    fn check_kind(&self, edge: &Edge) -> Result<()> {
        let (takes, ParsedStep { name, op, .. }) = (edge.port.takes, &self.steps[edge.from]);
        if takes == Kind::Any || op.gives.contains(&takes) {
            return Ok(());
        }
        let fitting: Vec<_> =
            OPS.iter().filter(|op| op.gives.contains(&takes)).map(|op| op.name).collect();
        let (port, kind, op) = (&edge.name, takes.describe(), op.name);
        let cause = format!("`{port}` takes {kind}, which `{name}` (op `{op}`) does not give");
        Err(edge.yaml.error(cause).fix(format!("name a step whose op is {}", fitting.join(" or "))))
    }

    fn table(&self, name: &str, yaml: &Yaml) -> Result<TableSpec> {
        let fields = yaml.fields(&["caption", "columns"])?;
        let mut columns = Vec::new();
        for (column, sources) in fields.need("columns")?.entries()? {
            let sources = sources
                .one_or_many()
                .iter()
                .map(|source| self.fact(source))
                .collect::<Result<_>>()?;
            columns.push(ColumnSpec { name: column.name()?.to_owned(), sources });
        }
        let caption = fields.read("caption", |caption| Ok(caption.text()?.trim().to_owned()))?;
        Ok(TableSpec { name: name.to_owned(), caption: caption.unwrap_or_default(), columns })
    }

    fn fact(&self, yaml: &Yaml) -> Result<StepFact> {
        let (step, fact) = yaml
            .text()?
            .split_once('.')
            .ok_or_else(|| yaml.error("expected STEP.FACT, like `hybrid.k_mD`"))?;
        let Some(&index) = self.index.get(step) else {
            let known = self.steps.iter().map(|step| step.name.as_str());
            return Err(yaml.error(format!("unknown step `{step}`")).fix(near_miss(step, known)));
        };
        let op = self.steps[index].op;
        let facts = || op.facts.unwrap_or_default().iter().map(|spec| spec.name);
        if op.facts.is_some() && !facts().any(|known| known == fact) {
            return Err(yaml
                .error(format!("`{}` gives no `{fact}`", op.name))
                .fix(near_miss(fact, facts())));
        }
        Ok(StepFact { step: step.to_owned(), fact: fact.to_owned() })
    }
}

/// The indices of the steps as they were written, except that a step's inputs go before it.
fn order(steps: &[ParsedStep], edges: &[Vec<Edge>]) -> Result<Vec<usize>> {
    let mut needs = DiGraph::<(), ()>::new();
    let ids: Vec<NodeIndex> = steps.iter().map(|_| needs.add_node(())).collect();
    for (&step, edges) in ids.iter().zip(edges) {
        needs.extend_with_edges(edges.iter().map(|edge| (step, ids[edge.from])));
    }
    // Kosaraju's method, as it does not recurse and a chain of steps can be long.
    let groups = kosaraju_scc(&needs);
    let is_cycle =
        |group: &&Vec<NodeIndex>| group.len() > 1 || needs.contains_edge(group[0], group[0]);
    if let Some(group) = groups.iter().find(is_cycle) {
        return Err(cycle_error(steps, &needs, group));
    }
    let (mut search, mut order) = (DfsPostOrder::empty(&needs), Vec::new());
    for step in ids {
        search.move_to(step);
        while let Some(next) = search.next(&needs) {
            order.push(next.index());
        }
    }
    Ok(order)
}

/// Names the shortest cycle through the first step of a `group` whose steps all need each other.
fn cycle_error(steps: &[ParsedStep], needs: &DiGraph<(), ()>, group: &[NodeIndex]) -> Error {
    let start = group.iter().copied().min().unwrap_or_default();
    let way_back = |next| astar(needs, next, |step| step == start, |_| 1, |_| 0);
    let (_, way) = needs.neighbors(start).filter_map(way_back).min().unwrap_or_default();
    let path: Vec<_> =
        [start].iter().chain(&way).map(|step| steps[step.index()].name.as_str()).collect();
    steps[start.index()]
        .key
        .error(format!("steps need each other in a cycle: {}", path.join(" → ")))
        .fix("remove one of these inputs")
}
