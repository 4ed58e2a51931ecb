//! Unfolds each step into drafts, one for every combination of inputs and parameter values.

use super::Workflow;
use super::check::{Edge, Step};
use super::combine;
use crate::Result;
use crate::case::Case;
use crate::note::WorkflowNote;
use crate::plan::{Builder, Dim, Draft, Item, Op, label};
use crate::settings::{self, Given, Param, Settings, Type};
use serde_json::Value;
use std::collections::HashMap;
use std::rc::Rc;

/// What became of one step.
pub struct PlannedStep {
    pub name: String,
    pub op: &'static Op,
    pub items: Vec<Item>,
    pub is_output: bool,
    pub tabulate: bool,
}

pub(super) struct Expander<'a> {
    pub workflow: &'a Workflow,
    pub cases: &'a [Rc<Case>],
    pub set: &'a Settings,
    /// Goes before the name of each step.
    pub prefix: &'a str,
}

impl Expander<'_> {
    /// Which steps the outputs need for a case.
    pub fn needed(&self, case: Option<&Case>) -> Vec<bool> {
        let steps = &self.workflow.steps;
        let mut needed: Vec<_> = steps.iter().map(|step| step.is_output).collect();
        for &i in self.workflow.order.iter().rev() {
            for edge in &steps[i].edges {
                needed[edge.from] |= needed[i] && !self.replaces(edge, case);
            }
        }
        needed
    }

    /// A value that is given replaces the step that `params` names in its place.
    fn replaces(&self, edge: &Edge, case: Option<&Case>) -> bool {
        edge.is_default && self.overriding(edge.port.name, case).is_some()
    }

    pub fn steps(&self, builder: &mut Builder) -> Result<Vec<PlannedStep>> {
        let (steps, needed) = (&self.workflow.steps, self.needed(None));
        let by_case: HashMap<_, _> =
            self.cases.iter().map(|case| (&case.name, self.needed(Some(case)))).collect();
        let mut items = vec![Vec::new(); steps.len()];
        for &i in self.workflow.order.iter().filter(|&&i| needed[i]) {
            let is_needed = |case: Option<&Case>| case.is_none_or(|case| by_case[&case.name][i]);
            let planned = self.step(&steps[i], &items, is_needed, builder);
            planned.map_err(|error| steps[i].parsed.key.blame_if_from_file(error))?;
            items[i] = std::mem::take(&mut builder.items);
        }
        let planned = steps.iter().zip(items).map(|(step, items)| PlannedStep {
            name: format!("{}{}", self.prefix, step.parsed.name),
            is_output: step.is_output,
            tabulate: step.parsed.tabulate,
            op: step.parsed.op,
            items: items.into_iter().map(Rc::unwrap_or_clone).collect(),
        });
        Ok(planned.collect())
    }

    /// A value from `--set` or from the case, which both beat the workflow.
    fn overriding<'b>(&'b self, name: &str, case: Option<&'b Case>) -> Option<&'b Given> {
        self.set.get(name).or_else(|| case?.settings.get(name))
    }

    fn given<'b>(
        &'b self,
        name: &str,
        step: &'b Step,
        case: Option<&'b Case>,
    ) -> Option<&'b Given> {
        self.overriding(name, case)
            .or(step.parsed.params.get(name))
            .or(self.workflow.params.get(name))
    }

    /// Plans one step, whose results end up in `builder.items`. `items` has those of earlier steps.
    fn step(
        &self,
        step: &Step,
        items: &[Vec<Rc<Item>>],
        is_needed: impl Fn(Option<&Case>) -> bool,
        builder: &mut Builder,
    ) -> Result<()> {
        let op = step.parsed.op;
        let default = step.parsed.when.and_then(settings::shared).and_then(Param::default_value);
        let is_on = |case: Option<&Case>| {
            let given = step.parsed.when.and_then(|when| self.given(when, step, case));
            given.map(|given| &given.values[0]).or(default.as_ref()) != Some(&Value::Bool(false))
        };
        if !is_on(None) && !self.cases.iter().any(|case| is_on(Some(case))) {
            return Ok(());
        }
        let groups: Vec<_> =
            step.edges.iter().map(|edge| combine::group(step, edge, &items[edge.from])).collect();
        combine::check_over(step, &groups)?;
        let replaced = |edge: &Edge, case: Option<&Case>| self.replaces(edge, case);
        let params: Vec<_> = op.params().map(|param| (param, param.default_value())).collect();
        let name: Rc<str> = format!("{}{}", self.prefix, step.parsed.name).into();
        for draft in combine::combine(step, &groups, self.cases, replaced, builder)? {
            let case = draft.item.case.clone();
            let (case, draft) = (case.as_deref(), Draft { step: name.clone(), ..draft });
            if !is_on(case) || !is_needed(case) {
                continue;
            }
            let first = builder.next();
            for draft in self.with_params(draft, step, case, &params, builder)? {
                (op.plan)(draft, builder)?;
            }
            if builder.next() == first {
                continue;
            }
            for param in op.params().filter(|param| self.displaces(param.name, step, case)) {
                builder.note(first, WorkflowNote::CaseReplacesStep { key: param.name.into() });
            }
        }
        Ok(())
    }

    /// Whether the case's value of a parameter overrules more than a default: a step's own value,
    /// a sweep, or a calibration. That may defeat the workflow's purpose, so the user is told.
    fn displaces(&self, name: &str, step: &Step, case: Option<&Case>) -> bool {
        let Some(own) = case.and_then(|case| case.settings.get(name)) else { return false };
        let sweep = self.workflow.params.get(name).filter(|given| given.values.len() > 1);
        let by_edge =
            step.edges.iter().find(|edge| edge.port.name == name).map(|edge| edge.is_default);
        let by_value =
            step.parsed.params.get(name).or(sweep).is_some_and(|given| given.values != own.values);
        !self.set.contains_key(name) && by_edge.unwrap_or(by_value)
    }

    /// Fills in `params`, each with its default, and branches at every sweep.
    fn with_params(
        &self,
        draft: Draft,
        step: &Step,
        case: Option<&Case>,
        params: &[(&Param, Option<Value>)],
        builder: &Builder,
    ) -> Result<Vec<Draft>> {
        let is_input = |name| draft.written.inputs.keys().any(|input| input.port == name);
        let open: Vec<_> = params.iter().filter(|(param, _)| !is_input(param.name)).collect();
        let given = |param: &Param| self.given(param.name, step, case);
        let given_params = params.iter().filter(|(param, _)| given(param).is_some());
        let implied: Vec<_> =
            given_params.filter_map(|(param, _)| param.needs).filter(|it| it.is_implied).collect();
        let mut drafts = vec![draft];
        for (param, default) in open {
            let word = implied.iter().find(|it| it.param == param.name).map(|it| it.word.into());
            let values = match given(param) {
                Some(given) if matches!(param.kind, Type::Structure(_)) => {
                    for draft in &mut drafts {
                        draft.written.structures.insert(param.name, given.yaml.clone());
                    }
                    continue;
                }
                Some(given) if step.parsed.op.unswept.contains(&param.name) => &given.values[..1],
                Some(given) => &given.values[..],
                None if word.is_some() => word.as_slice(),
                None if default.is_some() => default.as_slice(),
                None => continue,
            };
            builder.check_room(drafts.len().saturating_mul(values.len()))?;
            drafts = drafts.into_iter().flat_map(|draft| sweep(draft, param, values)).collect();
        }
        Ok(drafts)
    }
}

/// A draft for each value. Where an input has swept the same values already, it follows that one.
fn sweep(mut draft: Draft, param: &Param, values: &[Value]) -> Vec<Draft> {
    let mut dim = Dim::named(param.name);
    let inherited = draft.item.coords.get(&dim);
    // Even a single axis is a dimension, so that every node's name has it.
    let only = match values {
        [only] if dim != Dim::Axis => Some(only),
        _ => inherited.and_then(|inherited| values.iter().find(|value| label(value) == *inherited)),
    };
    if let Some(value) = only {
        draft.written.values.insert(param.name, value.clone());
        return vec![draft];
    }
    if inherited.is_some() {
        dim = Dim::Sweep(format!("{}.{}", draft.step, param.name));
    }
    let branch = |value: &Value| {
        let mut branch = draft.branch(dim.clone(), &label(value));
        branch.written.values.insert(param.name, value.clone());
        branch
    };
    values.iter().map(branch).collect()
}
