//! Unfolds each step into drafts, one for every combination of inputs and parameter values.

use super::Workflow;
use super::check::{Edge, Step};
use super::combine::{self, Combination};
use super::expand::Planned;
use crate::Result;
use crate::case::Case;
use crate::engine::Node;
use crate::ops::{Builder, Dim, Draft, Item, label};
use crate::settings::{self, Given, Param, Settings, Type};
use serde_json::Value;
use std::collections::BTreeMap;
use std::rc::Rc;

/// Which steps the outputs need. A λ that is given replaces the step that `params` names for it.
pub(super) fn needed_steps(workflow: &Workflow, lambda_given: bool) -> Vec<bool> {
    let mut needed: Vec<_> = workflow.steps.iter().map(|step| step.is_output).collect();
    for &i in workflow.order.iter().rev() {
        for edge in &workflow.steps[i].edges {
            needed[edge.from] |= needed[i] && !(edge.default && lambda_given);
        }
    }
    needed
}

pub(super) struct Expander<'a> {
    pub workflow: &'a Workflow,
    pub cases: &'a [Rc<Case>],
    pub set: &'a Settings,
    /// Goes before the name of each step.
    pub prefix: &'a str,
}

impl Expander<'_> {
    pub fn steps(&self, builder: &mut Builder) -> Result<Vec<Planned>> {
        let steps = &self.workflow.steps;
        let needed = [false, true].map(|given| needed_steps(self.workflow, given));
        let mut items = vec![Vec::new(); steps.len()];
        for &i in &self.workflow.order {
            let is_needed = |case: Option<&Case>| {
                needed[usize::from(self.overriding("lambda", case).is_some())][i]
            };
            if is_needed(None) {
                let planned = self.step(&steps[i], &items, is_needed, builder);
                planned.map_err(|error| steps[i].parsed.key.blame_if_from_file(error))?;
                items[i] = std::mem::take(&mut builder.items);
            }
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

    fn step(
        &self,
        step: &Step,
        items: &[Vec<Item>],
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
        let replaced = |edge: &Edge, case: Option<&Case>| {
            edge.default && self.overriding(edge.port.name, case).is_some()
        };
        let params: Vec<_> = op.all_params().map(|param| (param, param.default_value())).collect();
        for Combination { item, inputs } in
            combine::combine(step, &groups, self.cases, replaced, builder)?
        {
            let case = item.case.clone();
            let case = case.as_deref();
            if !is_on(case) || !is_needed(case) {
                continue;
            }
            let name = format!("{}{}", self.prefix, step.parsed.name);
            let draft = Draft {
                item,
                node: Node::new(String::new(), &name, op.action),
                inputs: inputs.into_iter().collect(),
                structures: BTreeMap::new(),
                gathers: step.parsed.over.is_some(),
            };
            let first = builder.next();
            for draft in self.with_params(draft, step, case, &params, builder)? {
                (op.plan)(draft, builder)?;
            }
            let displaced = op.shared.iter().filter(|name| self.displaces(name, step, case));
            for name in displaced.filter(|_| builder.next() > first).collect::<Vec<_>>() {
                let note =
                    format!("The case's `{name}` replaces what the workflow would have used.");
                builder.notes.push((first, note));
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
            step.edges.iter().find(|edge| edge.port.name == name).map(|edge| edge.default);
        let by_value =
            step.parsed.params.get(name).or(sweep).is_some_and(|given| given.values != own.values);
        !self.set.contains_key(name) && by_edge.unwrap_or(by_value)
    }

    /// Fills in `params`, each with its default, and branches at every sweep.
    fn with_params<'b>(
        &'b self,
        draft: Draft<'b>,
        step: &'b Step,
        case: Option<&'b Case>,
        params: &[(&Param, Option<Value>)],
        builder: &Builder,
    ) -> Result<Vec<Draft<'b>>> {
        let open: Vec<_> =
            params.iter().filter(|(param, _)| !draft.inputs.contains_key(param.name)).collect();
        let (mut drafts, boomeramg) = (vec![draft], [Value::from("boomeramg")]);
        for (param, default) in open {
            let values = match self.given(param.name, step, case) {
                Some(given) if matches!(param.kind, Type::Structure(_)) => {
                    drafts
                        .iter_mut()
                        .for_each(|draft| _ = draft.structures.insert(param.name, &given.yaml));
                    continue;
                }
                Some(given) => &given.values[..],
                // To ask for a set-up of BoomerAMG is to ask for BoomerAMG.
                None if param.name == "solver" && self.given("amg", step, case).is_some() => {
                    &boomeramg
                }
                None if default.is_some() => default.as_slice(),
                None => continue,
            };
            builder.has_room(drafts.len().saturating_mul(values.len()))?;
            drafts = drafts.into_iter().flat_map(|draft| sweep(draft, param, values)).collect();
        }
        Ok(drafts)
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
