//! Resolves a parsed workflow: every input is a step of the right kind, and there is no cycle.

use super::parse::{self, Parsed, ParsedStep};
use crate::Result;
use crate::ops::{Kind, Port};
use crate::settings::Settings;
use crate::yaml::{Yaml, near_miss};
use petgraph::algo::{astar, kosaraju_scc};
use petgraph::graph::{DiGraph, NodeIndex};
use petgraph::visit::DfsPostOrder;
use std::collections::HashMap;
use std::path::Path;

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
    pub name: String,
    pub from: usize,
    /// From the workflow's `params`, so a value in the case or in `--set` replaces it.
    pub default: bool,
}

#[derive(Clone)]
pub(super) struct TableSpec {
    pub name: String,
    pub caption: String,
    /// Each column's name, and the steps and facts that fill it.
    pub columns: Vec<(String, Vec<(String, String)>)>,
}

impl Workflow {
    /// A built-in workflow by its name, or a file by its path.
    pub fn load(name: &Path) -> Result<Self> {
        let text = name.to_string_lossy();
        let Parsed { description, cases, params, lambda, steps, outputs, tables } =
            parse::parse(&parse::open(&text, name)?, 0)?;
        let names = Names {
            index: (0..).zip(&steps).map(|(i, step)| (step.name.as_str(), i)).collect(),
            steps: &steps,
        };
        lambda.iter().try_for_each(|lambda| names.find(lambda).map(drop))?;
        let edges = steps
            .iter()
            .map(|step| names.edges(step, lambda.as_ref()))
            .collect::<Result<Vec<_>>>()?;
        let order = order(&steps, &edges)?;
        for (step, edges) in steps.iter().zip(&edges) {
            names.check_kinds(step, edges, lambda.as_ref())?;
        }
        let outputs =
            outputs.iter().map(|output| names.find(output)).collect::<Result<Vec<_>>>()?;
        let tables =
            tables.iter().map(|(name, yaml)| names.table(name, yaml)).collect::<Result<_>>()?;
        let mut steps: Vec<_> = steps
            .into_iter()
            .zip(edges)
            .map(|(parsed, edges)| Step { parsed, edges, is_output: false })
            .collect();
        outputs.into_iter().for_each(|output| steps[output].is_output = true);
        Ok(Self { name: text.into_owned(), description, cases, params, steps, order, tables })
    }

    /// Each step's name, op and inputs.
    pub fn outline(&self) -> impl Iterator<Item = (&str, &str, Vec<usize>)> {
        self.steps.iter().map(|step| {
            (
                step.parsed.name.as_str(),
                step.parsed.op.name,
                step.edges.iter().map(|edge| edge.from).collect(),
            )
        })
    }
}

struct Names<'a> {
    steps: &'a [ParsedStep],
    index: HashMap<&'a str, usize>,
}

impl Names<'_> {
    fn find(&self, yaml: &Yaml) -> Result<usize> {
        let known = self.steps.iter().map(|step| step.name.as_str());
        self.index.get(yaml.text()?).copied().ok_or_else(|| yaml.unknown("step", known))
    }

    fn edges(&self, step: &ParsedStep, lambda: Option<&Yaml>) -> Result<Vec<Edge>> {
        let mut edges = Vec::new();
        for (port, name, from) in &step.inputs {
            edges.push(Edge { port, name: name.clone(), from: self.find(from)?, default: false });
        }
        let is_open = !step.params.contains_key("lambda")
            && edges.iter().all(|edge| edge.port.name != "lambda");
        if let (Some(port), Some(lambda)) =
            (step.op.ports.iter().find(|port| port.name == "lambda" && is_open), lambda)
        {
            edges.push(Edge {
                port,
                name: port.name.to_owned(),
                from: self.find(lambda)?,
                default: true,
            });
        }
        Ok(edges)
    }

    fn check_kinds(&self, step: &ParsedStep, edges: &[Edge], lambda: Option<&Yaml>) -> Result<()> {
        for (edge, place) in
            edges.iter().zip(step.inputs.iter().map(|input| &input.2).chain(lambda))
        {
            let (takes, from) = (edge.port.takes, &self.steps[edge.from]);
            if takes != Kind::Any && !from.op.gives.contains(&takes) {
                let fitting = crate::ops::OPS.iter().filter(|op| op.gives.contains(&takes));
                let fitting: Vec<_> = fitting.map(|op| op.name).collect();
                let cause = format!(
                    "`{}` takes {}, which `{}` (op `{}`) does not give",
                    edge.name,
                    takes.describe(),
                    from.name,
                    from.op.name
                );
                return Err(place
                    .error(cause)
                    .fix(format!("name a step whose op is {}", fitting.join(" or "))));
            }
        }
        Ok(())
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
            columns.push((column.name()?.to_owned(), sources));
        }
        let caption = fields.read("caption", |caption| Ok(caption.text()?.trim().to_owned()))?;
        Ok(TableSpec { name: name.to_owned(), caption: caption.unwrap_or_default(), columns })
    }

    fn fact(&self, yaml: &Yaml) -> Result<(String, String)> {
        let (step, fact) = yaml
            .text()?
            .split_once('.')
            .ok_or_else(|| yaml.error("expected STEP.FACT, like `hybrid.k_mD`"))?;
        let Some(&index) = self.index.get(step) else {
            let known = self.steps.iter().map(|step| step.name.as_str());
            return Err(yaml.error(format!("unknown step `{step}`")).fix(near_miss(step, known)));
        };
        let op = self.steps[index].op;
        let facts =
            || op.facts.iter().chain(op.tables.iter().flat_map(|(_, facts)| *facts)).copied();
        if !facts().any(|known| known == fact || known == "*") {
            return Err(yaml
                .error(format!("`{}` gives no `{fact}`", op.name))
                .fix(near_miss(fact, facts())));
        }
        Ok((step.to_owned(), fact.to_owned()))
    }
}

fn order(steps: &[ParsedStep], edges: &[Vec<Edge>]) -> Result<Vec<usize>> {
    let mut needs = DiGraph::<(), ()>::new();
    let ids: Vec<NodeIndex> = steps.iter().map(|_| needs.add_node(())).collect();
    for (&step, edges) in ids.iter().zip(edges) {
        needs.extend_with_edges(edges.iter().map(|edge| (step, ids[edge.from])));
    }
    // Kosaraju's method, as it does not recurse and a chain of steps can be long.
    let groups = kosaraju_scc(&needs);
    let Some(group) =
        groups.iter().find(|group| group.len() > 1 || needs.contains_edge(group[0], group[0]))
    else {
        // As they were written, except that a step's inputs go before it.
        let (mut search, mut order) = (DfsPostOrder::empty(&needs), Vec::new());
        for step in ids {
            search.move_to(step);
            order.extend(std::iter::from_fn(|| search.next(&needs)).map(NodeIndex::index));
        }
        return Ok(order);
    };
    let start = group.iter().copied().min().unwrap_or_default();
    let way_back = |next| astar(&needs, next, |step| step == start, |_| 1, |_| 0);
    let (_, way) = needs.neighbors(start).filter_map(way_back).min().unwrap_or_default();
    let path: Vec<_> =
        [start].iter().chain(&way).map(|step| steps[step.index()].name.as_str()).collect();
    Err(steps[start.index()]
        .key
        .error(format!("steps need each other in a cycle: {}", path.join(" → ")))
        .fix("remove one of these inputs"))
}
