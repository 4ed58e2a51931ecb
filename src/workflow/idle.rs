//! Finds the keys that a user gave and that change nothing in this run.

use super::Workflow;
use super::unfold::PlannedStep;
use crate::case::Case;
use crate::engine::Graph;
use crate::note::WorkflowNote;
use crate::settings::{self, Settings};

/// These keys say which network and which DNS suit a rock. A case has them ready for any workflow,
/// so it is no slip if this one does not read them.
const OF_THE_ROCK: [&str; 6] =
    ["extractor", "conductance", "lambda", "dns_model", "walls", "sides"];

/// A workflow as it was expanded.
pub(super) struct Expanded<'a> {
    pub workflow: &'a Workflow,
    /// One for each of its steps, with only the results that are needed.
    pub steps: &'a [PlannedStep],
    /// Whether the outputs need each step, were all switches on.
    pub needed: &'a [bool],
    pub graph: &'a Graph,
}

impl Expanded<'_> {
    pub fn idle_arguments(&self, set: &Settings) -> Vec<WorkflowNote> {
        let note = |name: &&str| {
            let key = name.to_string();
            if !self.reads(name) {
                return Some(WorkflowNote::SettingUnused { key });
            }
            let needed = settings::shared(name)?.needs?;
            let unused =
                self.graph.iter().all(|(_, node)| node.fields().all(|field| field != *name));
            unused.then(|| WorkflowNote::SettingNeedsOther {
                key,
                other: needed.param.into(),
                value: needed.word.into(),
            })
        };
        set.keys().filter_map(note).collect()
    }

    pub fn idle_case_keys(&self, case: &Case, set: &Settings) -> Option<WorkflowNote> {
        let is_idle = |(name, given): &(&&str, &settings::Given)| {
            let default = settings::shared(name).and_then(|param| param.default_value());
            // Beside subvolumes, `parts` is plainly meant for the whole image alone.
            let is_for_later =
                OF_THE_ROCK.contains(name) || (**name == "parts" && !case.subvolumes.is_whole());
            !is_for_later
                && !set.contains_key(*name)
                && given.values != default.as_slice()
                && !self.reads(name)
        };
        let keys: Vec<_> =
            case.settings.iter().filter(is_idle).map(|(name, _)| name.to_string()).collect();
        (!keys.is_empty()).then_some(WorkflowNote::CaseKeysUnused { keys })
    }

    /// Whether a parameter switches a step, or bears on any result.
    fn reads(&self, name: &str) -> bool {
        let mut steps = self.workflow.steps.iter().zip(self.steps).zip(self.needed);
        steps.any(|((step, planned), &needed)| {
            let is_input = step.edges.iter().any(|edge| edge.port.name == name && !edge.is_default);
            let takes = !is_input && planned.op.params().any(|param| param.name == name);
            // A case that is only a network leaves its `subvolume` step without a node.
            let bears = planned.items.iter().any(|item| !item.ignores.contains(&name))
                || (planned.op.per_case && step.parsed.when.is_none());
            needed && (step.parsed.when == Some(name) || (takes && bears))
        })
    }
}
