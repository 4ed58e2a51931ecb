//! Expands a workflow over cases, volumes, axes and sweeps into the graph that its outputs need.

use super::Workflow;
use super::check::{StepFact, TableSpec};
use super::idle::Expanded;
use super::unfold::{Expander, PlannedStep};
use crate::case::Case;
use crate::engine::{Action, Graph, NodeId};
use crate::note::{Note, WorkflowNote};
use crate::ops::{image::survey::Survey, show::picture::Draw};
use crate::plan::{Builder, Kind};
use crate::settings::{self, Settings};
use crate::yaml::near_miss;
use crate::{Error, Result};
use std::collections::HashSet;
use std::path::Path;
use std::rc::Rc;

pub struct PlannedRun {
    pub graph: Graph,
    pub steps: Vec<PlannedStep>,
    /// The finer cases that labels are taken `from` come first.
    pub cases: Vec<Rc<Case>>,
    /// Each with the node that it is about, if any.
    pub notes: Vec<(Option<NodeId>, Note)>,
    /// Each after the name of its case.
    pub case_notes: Vec<(String, Note)>,
    pub tables: Vec<TableSpec>,
    /// What `--set` gave.
    pub set: Settings,
    /// How many of `cases` only stand behind labels.
    finer: usize,
}

impl PlannedRun {
    /// The cases that were asked for.
    pub fn studied_cases(&self) -> impl Iterator<Item = &Case> {
        self.cases[self.finer..].iter().map(|case| &**case)
    }
}

pub fn expand(workflow: &Workflow, cases: &[Rc<Case>], set: &Settings) -> Result<PlannedRun> {
    let expander = Expander { workflow, cases, set, prefix: "" };
    let needed = expander.needed(None);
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
    steps.extend(expander.steps(&mut builder)?);

    check_quoted_columns(&workflow.tables, &steps, &builder.graph)?;
    let roots = steps.iter().filter(|step| step.is_output).flat_map(|step| &step.items);
    let mut roots: Vec<_> = roots.filter_map(|item| item.node).collect();
    roots.extend(plan_surveys(&steps, &roots, &mut builder)?);
    let Builder { graph, notes, .. } = builder;
    let graph = graph.pruned(roots.into_iter());
    if graph.len() == 0 {
        return Err(Error::input(format!(
            "the workflow `{}` has nothing to compute",
            workflow.name
        ))
        .fix("check its `steps`, `outputs` and `when` switches"));
    }
    for step in &mut steps {
        step.items.retain_mut(|item| {
            item.node = item.node.and_then(|id| graph.id_of(id));
            item.node.is_some()
        });
    }
    let mut notes: Vec<_> =
        notes.into_iter().filter_map(|(id, note)| Some((Some(graph.id_of(id)?), note))).collect();
    let own_steps = &steps[steps.len() - workflow.steps.len()..];
    let expanded = Expanded { workflow, steps: own_steps, needed: &needed, graph: &graph };
    notes.extend(expanded.idle_arguments(set).into_iter().map(|note| (None, note.into())));
    let idle =
        |case: &Rc<Case>| Some((case.name.clone(), expanded.idle_case_keys(case, set)?.into()));
    let case_notes = cases.iter().filter_map(idle).collect();
    let (tables, finer) = (workflow.tables.clone(), all_cases.len() - cases.len());
    Ok(PlannedRun {
        graph,
        steps,
        cases: all_cases,
        notes,
        case_notes,
        tables,
        set: set.clone(),
        finer,
    })
}

/// Adds the nodes that survey each image that the run cuts.
fn plan_surveys(
    steps: &[PlannedStep],
    roots: &[NodeId],
    builder: &mut Builder,
) -> Result<Vec<NodeId>> {
    let (needed, mut seen) = (builder.graph.needed(roots.iter().copied()), HashSet::new());
    let cuts = steps.iter().flat_map(|step| &step.items).filter(|item| item.is(Kind::Image));
    let cuts = cuts.filter_map(|item| item.case.as_ref().zip(item.node));
    let pictures = steps.iter().filter(|step| step.op.name == Draw::NAME).flat_map(|it| &it.items);
    let pictured: HashSet<_> =
        pictures.filter_map(|item| Some(&item.case.as_ref()?.name)).collect();
    let mut surveys = Vec::new();
    for (case, cut) in cuts {
        if needed[cut.0] && seen.insert(&case.name) {
            surveys.extend(Survey::plan(case, cut, pictured.contains(&case.name), builder)?);
        }
    }
    Ok(surveys)
}

/// Plans the cases that this one's labels come from, innermost first.
fn plan_finer(
    case: &Case,
    set: &Settings,
    builder: &mut Builder,
    steps: &mut Vec<PlannedStep>,
    done: &mut Vec<Rc<Case>>,
) -> Result<()> {
    for finer in case.labels().filter_map(|(_, label)| label.finer.as_ref()) {
        if builder.finer.contains_key(&finer.name) {
            continue;
        }
        plan_finer(finer, set, builder, steps, done)?;
        let mut set = set.clone();
        set.retain(|name, given| {
            given.values.len() == 1
                && settings::shared(name).is_some_and(|param| param.reaches_finer)
        });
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
        if finer.has_ranges() {
            builder.note(result.id()?, WorkflowNote::FinerRangesUnused);
        }
        builder.finer.insert(finer.name.clone(), Rc::new(result.clone()));
        steps.extend(planned.into_iter().map(|step| PlannedStep {
            tabulate: step.is_output,
            is_output: false,
            ..step
        }));
        done.push(Rc::clone(finer));
    }
    Ok(())
}

/// Which facts a `measured` step has is known only once its file has been read.
fn check_quoted_columns(tables: &[TableSpec], steps: &[PlannedStep], graph: &Graph) -> Result<()> {
    for StepFact { step: name, fact } in tables.iter().flat_map(TableSpec::sources) {
        let step = steps.iter().find(|step| step.name == *name && step.op.facts.is_none());
        if let Some(node) = step.and_then(|step| step.items.first()?.node).map(|id| &graph[id])
            && node.fields().all(|field| field != fact)
        {
            return Err(Error::input(format!(
                "the file of the step `{name}` has no column `{fact}`"
            ))
            .fix(near_miss(fact, node.fields())));
        }
    }
    Ok(())
}
