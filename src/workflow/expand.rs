//! Expands a workflow over cases, volumes, axes and sweeps into the graph that its outputs need.

use super::Workflow;
use super::check::{Edge, Step, TableSpec};
use super::combine::{self, Combination};
use crate::case::Case;
use crate::engine::{Graph, Node, NodeId};
use crate::ops::{Builder, Dim, Draft, Item, label};
use crate::settings::{self, Given, Param, Settings, Type};
use crate::yaml::near_miss;
use crate::{Error, Result};
use serde_json::Value;
use std::collections::BTreeMap;
use std::path::Path;
use std::rc::Rc;

/// What `--set` passes on to the case behind a label. The rest describes the coarser rock.
const PASSED_TO_FINER: [&str; 5] = ["conductance", "tolerance", "solver", "ranks", "amg"];

pub struct Plan {
    pub graph: Graph,
    pub steps: Vec<Planned>,
    /// Those behind labels come first.
    pub cases: Vec<Rc<Case>>,
    /// Each with the node that it is about, if any.
    pub notes: Vec<(Option<NodeId>, String)>,
    pub(super) tables: Vec<TableSpec>,
}

/// What became of one step.
pub struct Planned {
    pub name: String,
    pub items: Vec<Item>,
    pub is_output: bool,
    pub(super) tabulate: bool,
}

pub fn expand(workflow: &Workflow, cases: &[Rc<Case>], set: &Settings) -> Result<Plan> {
    let needed = needed_steps(workflow, set);
    let takes_cases =
        workflow.steps.iter().zip(&needed).any(|(step, &needed)| needed && step.parsed.op.per_case);
    if takes_cases == cases.is_empty() {
        let (cause, fix) = match takes_cases {
            true => {
                ("needs a case", "name one with `--case FILE`; `micrite init` writes an example")
            }
            false => ("takes no case", "leave out `--case`"),
        };
        return Err(Error::input(format!("the workflow `{}` {cause}", workflow.name)).fix(fix));
    }
    let (mut builder, mut steps, mut all_cases) = (Builder::default(), Vec::new(), Vec::new());
    for case in cases {
        plan_finer(case, set, &mut builder, &mut steps, &mut all_cases)?;
    }
    all_cases.retain(|finer| !cases.iter().any(|case| Rc::ptr_eq(case, finer)));
    all_cases.extend(cases.iter().cloned());
    steps.extend(Expander { workflow, cases, set, prefix: "" }.steps(&mut builder)?);

    check_quoted_columns(&workflow.tables, &steps, &builder.graph)?;
    let Builder { mut graph, notes, .. } = builder;
    let roots = steps.iter().filter(|step| step.is_output).flat_map(|step| &step.items);
    let renamed = graph.prune(roots.filter_map(|item| item.node));
    if graph.len() == 0 {
        return Err(Error::input(format!(
            "the workflow `{}` has nothing to compute",
            workflow.name
        ))
        .fix("check its `steps`, `outputs` and `when` switches"));
    }
    for step in &mut steps {
        step.items.retain_mut(|item| {
            item.lambda_from = item.lambda_from.and_then(|id| renamed[id.0]);
            item.node = item.node.and_then(|id| renamed[id.0]);
            item.node.is_some()
        });
    }
    let mut notes: Vec<_> =
        notes.into_iter().filter_map(|(id, note)| Some((Some(renamed[id.0]?), note))).collect();
    notes.extend(idle_settings(workflow, &needed, set, &graph).map(|note| (None, note)));
    Ok(Plan { graph, steps, cases: all_cases, notes, tables: workflow.tables.clone() })
}

/// Plans the cases that this one's labels come from, innermost first.
fn plan_finer(
    case: &Case,
    set: &Settings,
    builder: &mut Builder,
    steps: &mut Vec<Planned>,
    done: &mut Vec<Rc<Case>>,
) -> Result<()> {
    for finer in case
        .scan
        .iter()
        .flat_map(|scan| scan.labels.values())
        .filter_map(|label| label.finer.as_ref())
    {
        if builder.finer.contains_key(&finer.name) {
            continue;
        }
        plan_finer(finer, set, builder, steps, done)?;
        let mut set = set.clone();
        set.retain(|name, given| PASSED_TO_FINER.contains(name) && given.values.len() == 1);
        let (workflow, cases) =
            (&Workflow::load(Path::new("upscale"))?, std::slice::from_ref(finer));
        let planned = Expander { workflow, cases, set: &set, prefix: "finer-" }.steps(builder)?;
        let results: Vec<_> =
            planned.iter().filter(|step| step.is_output).flat_map(|step| &step.items).collect();
        let [result] = results[..] else {
            return Err(Error::input(format!(
                "the case `{}` stands for a label, so it cannot sweep a parameter",
                finer.name
            ))
            .fix("give each of its parameters one value"));
        };
        builder.finer.insert(finer.name.clone(), result.id()?);
        steps.extend(planned.into_iter().map(|step| Planned {
            tabulate: step.is_output,
            is_output: false,
            ..step
        }));
        done.push(Rc::clone(finer));
    }
    Ok(())
}

/// Which facts a `measured` step has is known only once its file has been read.
fn check_quoted_columns(tables: &[TableSpec], steps: &[Planned], graph: &Graph) -> Result<()> {
    for (name, fact) in tables.iter().flat_map(|table| &table.columns).flat_map(|column| &column.1) {
        let first = steps.iter().find(|step| step.name == *name).and_then(|step| step.items.first());
        let node = first.filter(|item| item.op.facts == ["*"]).and_then(|item| item.node);
        if let Some(facts) = node.and_then(|id| graph[id].params.as_object())
            && !facts.contains_key(fact)
        {
            return Err(Error::input(format!("the file of the step `{name}` has no column `{fact}`"))
                .fix(near_miss(fact, facts.keys().map(String::as_str))));
        }
    }
    Ok(())
}

fn needed_steps(workflow: &Workflow, set: &Settings) -> Vec<bool> {
    let mut needed: Vec<_> = workflow.steps.iter().map(|step| step.is_output).collect();
    for &i in workflow.order.iter().rev() {
        for edge in &workflow.steps[i].edges {
            needed[edge.from] |= needed[i] && !(edge.default && set.contains_key(edge.port.name));
        }
    }
    needed
}

/// Warns of each `--set` that changes nothing.
fn idle_settings(
    workflow: &Workflow,
    needed: &[bool],
    set: &Settings,
    graph: &Graph,
) -> impl Iterator<Item = String> {
    let takes = |step: &Step, name: &str| {
        let is_edge = step.edges.iter().any(|edge| edge.port.name == name && !edge.default);
        step.parsed.when == Some(name) || (step.parsed.op.shared.contains(&name) && !is_edge)
    };
    set.keys().filter_map(move |name| {
        if !workflow.steps.iter().zip(needed).any(|(step, &needed)| needed && takes(step, name)) {
            return Some(format!(
                "`--set {name}` has no effect: no step of this workflow takes it."
            ));
        }
        let unused = ["ranks", "amg"].contains(name)
            && graph.iter().all(|(_, node)| node.params["solver"] != "boomeramg");
        unused.then(|| format!("`--set {name}` has no effect without `--set solver=boomeramg`."))
    })
}

struct Expander<'a> {
    workflow: &'a Workflow,
    cases: &'a [Rc<Case>],
    set: &'a Settings,
    /// Goes before the name of each step.
    prefix: &'a str,
}

impl Expander<'_> {
    fn steps(&self, builder: &mut Builder) -> Result<Vec<Planned>> {
        let (steps, needed) = (&self.workflow.steps, needed_steps(self.workflow, self.set));
        let mut items = vec![Vec::new(); steps.len()];
        for &i in self.workflow.order.iter().filter(|&&i| needed[i]) {
            self.step(&steps[i], &items, builder)
                .map_err(|error| steps[i].parsed.key.blame_if_from_file(error))?;
            items[i] = std::mem::take(&mut builder.items);
        }
        let planned = steps.iter().zip(items).map(|(step, items)| Planned {
            name: format!("{}{}", self.prefix, step.parsed.name),
            is_output: step.is_output,
            tabulate: step.parsed.tabulate,
            items,
        });
        Ok(planned.collect())
    }

    /// A value from `--set` or from the case, which both beat the workflow.
    fn overriding<'a>(&'a self, name: &str, case: Option<&'a Case>) -> Option<&'a Given> {
        self.set.get(name).or_else(|| case?.settings.get(name))
    }

    fn given<'a>(
        &'a self,
        name: &str,
        step: &'a Step,
        case: Option<&'a Case>,
    ) -> Option<&'a Given> {
        self.overriding(name, case)
            .or(step.parsed.params.get(name))
            .or(self.workflow.params.get(name))
    }

    fn step(&self, step: &Step, items: &[Vec<Item>], builder: &mut Builder) -> Result<()> {
        let op = step.parsed.op;
        let groups: Vec<_> =
            step.edges.iter().map(|edge| combine::group(step, edge, &items[edge.from])).collect();
        combine::check_over(step, &groups)?;
        let replaced = |edge: &Edge, case: Option<&Case>| {
            edge.default && self.overriding(edge.port.name, case).is_some()
        };
        let params = op.shared.iter().filter_map(|name| settings::shared(name)).chain(op.params);
        let params: Vec<_> = params.map(|param| (param, param.default_value())).collect();
        let on_by_default =
            step.parsed.when.and_then(settings::shared).and_then(Param::default_value);
        for Combination { item, inputs } in
            combine::combine(step, &groups, self.cases, replaced, builder)?
        {
            let case = item.case.clone();
            let switch = step.parsed.when.and_then(|when| self.given(when, step, case.as_deref()));
            if switch.map(|given| &given.values[0]).or(on_by_default.as_ref())
                == Some(&Value::Bool(false))
            {
                continue;
            }
            let node = Node::new(
                String::new(),
                &format!("{}{}", self.prefix, step.parsed.name),
                op.action,
            );
            let mut drafts = vec![Draft {
                item,
                node,
                inputs: inputs.into_iter().collect(),
                structures: BTreeMap::new(),
            }];
            for (param, default) in &params {
                let is_edge =
                    drafts.first().is_some_and(|draft| draft.inputs.contains_key(param.name));
                match self.given(param.name, step, case.as_deref()) {
                    _ if is_edge => {}
                    Some(given) if matches!(param.kind, Type::Structure(_)) => {
                        drafts
                            .iter_mut()
                            .for_each(|draft| _ = draft.structures.insert(param.name, &given.yaml));
                    }
                    Some(given) => {
                        builder.has_room(drafts.len().saturating_mul(given.values.len()))?;
                        drafts = drafts
                            .into_iter()
                            .flat_map(|draft| sweep(draft, param, &given.values))
                            .collect();
                    }
                    // To ask for a set-up of BoomerAMG is to ask for BoomerAMG.
                    None if param.name == "solver"
                        && self.given("amg", step, case.as_deref()).is_some() =>
                    {
                        drafts.iter_mut().for_each(|draft| draft.set("solver", "boomeramg"));
                    }
                    None if default.is_some() => {
                        drafts = drafts
                            .into_iter()
                            .flat_map(|draft| sweep(draft, param, default.as_slice()))
                            .collect();
                    }
                    None => {}
                }
            }
            drafts.into_iter().try_for_each(|draft| (op.plan)(draft, builder))?;
        }
        Ok(())
    }
}

/// A draft for each value. Where an input has swept the same values already, it follows that one.
fn sweep<'a>(mut draft: Draft<'a>, param: &Param, values: &[Value]) -> Vec<Draft<'a>> {
    let mut dim = Dim::named(param.name);
    let inherited = draft.item.coords.get(&dim);
    let only = match values {
        [only] if dim != Dim::Axis => Some(only),
        _ => inherited.and_then(|inherited| values.iter().find(|value| label(value) == *inherited)),
    };
    if let Some(value) = only {
        draft.set(param.name, value);
        return vec![draft];
    }
    if inherited.is_some() {
        dim = Dim::Sweep(format!("{}.{}", draft.node.step, param.name));
    }
    let branch = |value| {
        let mut branch = draft.branch(dim.clone(), &label(value));
        branch.set(param.name, value);
        branch
    };
    values.iter().map(branch).collect()
}
