//! A finished run: its plan with what came of each node, its tables and its notes.

use super::conclusions::Conclusions;
use super::notes::{self, PlacedNote};
use super::{Table, tabulate::tabulate};
use crate::case::ALL;
use crate::engine::{Entry, Fact, Limits, Node, NodeId, Outcome, Status};
use crate::plan::{Dim, Item};
use crate::workflow::{PlannedRun, Workflow};
use serde::de::DeserializeOwned;
use std::cell::OnceCell;
use std::collections::BTreeSet;
use std::time::SystemTime;

pub(super) const SYNTHETIC: &str = "Synthetic rock";

pub struct Run<'a> {
    pub workflow: &'a Workflow,
    pub plan: &'a PlannedRun,
    pub outcome: &'a Outcome,
    pub command: Vec<String>,
    /// RFC 3339.
    pub started: String,
    pub seconds: f64,
    pub limits: Limits,
    pub tables: Vec<Table>,
    pub notes: Vec<PlacedNote>,
    /// In the graph's order, so a `NodeId` is an index.
    pub nodes: Vec<NodeReport<'a>>,
    /// The parameters that take several values.
    swept: BTreeSet<&'a str>,
    conclusions: OnceCell<Conclusions>,
}

pub struct NodeReport<'a> {
    pub id: NodeId,
    pub node: &'a Node,
    pub status: &'a Status,
    /// Absent for a node that belongs to no step of the workflow.
    pub item: Option<&'a Item>,
}

impl<'a> NodeReport<'a> {
    pub(super) fn rock(&self) -> Option<&'a str> {
        self.item?.coords.get(&Dim::Case).map(|name| &**name)
    }

    pub(super) fn has_result(&self) -> bool {
        self.status.entry().is_some()
    }

    pub(super) fn fact<T: DeserializeOwned>(&self, fact: Fact<T>) -> Option<T> {
        fact.of(self.status.entry()?.facts())
    }

    pub(super) fn fate(&self) -> Fate {
        match self.status {
            Status::Ran(_) => Fate::Ran,
            Status::Cached(_) => Fate::Cached,
            Status::Failed { .. } => Fate::Failed,
            Status::Skipped => Fate::Skipped,
        }
    }

    /// A cached node gives the time of the run that made it.
    pub(super) fn seconds(&self) -> f64 {
        match self.status {
            Status::Ran(entry) | Status::Cached(entry) => entry.record.seconds,
            Status::Failed { seconds, .. } => *seconds,
            Status::Skipped => 0.0,
        }
    }

    /// `None` without a result, and for a node that ran within micrite's own process.
    pub(super) fn peak_bytes(&self) -> Option<u64> {
        self.status.entry()?.record.output.peak_bytes.filter(|&bytes| bytes > 0)
    }
}

/// What became of a node, from the most to the least in need of attention.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Fate {
    Failed,
    Skipped,
    Ran,
    Cached,
}

impl Fate {
    pub(super) const ALL: [Self; 4] = [Self::Failed, Self::Skipped, Self::Ran, Self::Cached];

    /// Its `status` in `run.json`, and its class in the page.
    pub(super) fn name(self) -> &'static str {
        match self {
            Self::Failed => "failed",
            Self::Skipped => "skipped",
            Self::Ran => "ran",
            Self::Cached => "cached",
        }
    }
}

impl<'a> Run<'a> {
    pub fn new(
        workflow: &'a Workflow,
        plan: &'a PlannedRun,
        outcome: &'a Outcome,
        limits: Limits,
        started: SystemTime,
    ) -> Self {
        let report = |((id, node), status)| NodeReport { id, node, status, item: None };
        let mut nodes: Vec<_> = plan.graph.iter().zip(&outcome.statuses).map(report).collect();
        for item in plan.steps.iter().flat_map(|step| &step.items) {
            if let Some(id) = item.node {
                nodes[id.0].item = Some(item);
            }
        }
        let dims = nodes.iter().filter_map(|node| node.item).flat_map(|item| item.coords.keys());
        Self {
            swept: dims.filter(|dim| matches!(dim, Dim::Sweep(_))).map(Dim::name).collect(),
            command: std::env::args_os().map(|word| word.to_string_lossy().into_owned()).collect(),
            started: humantime::format_rfc3339_seconds(started).to_string(),
            seconds: started.elapsed().unwrap_or_default().as_secs_f64(),
            tables: tabulate(plan, &outcome.statuses),
            notes: notes::gather(plan, outcome, nodes.iter().map(|node| node.item)),
            conclusions: OnceCell::new(),
            workflow,
            plan,
            outcome,
            limits,
            nodes,
        }
    }

    pub(super) fn conclusions(&self) -> &Conclusions {
        self.conclusions.get_or_init(|| Conclusions::of(self))
    }

    /// Whether a parameter of this name takes several values.
    pub(super) fn sweeps(&self, name: &str) -> bool {
        self.swept.contains(name)
    }

    /// Whether a column of this name says where a row is, as opposed to what was found there.
    pub(super) fn is_key(&self, column: &str) -> bool {
        ["case", "volume", "axis", "lambda", "step", "input", "label"].contains(&column)
            || self.sweeps(column)
    }

    /// The finished results that have files for the output folder, each after its step.
    pub(super) fn exporters(&self) -> impl Iterator<Item = (&'a str, &'a Item, &'a Entry)> {
        let (steps, statuses) = (self.plan.steps.iter(), &self.outcome.statuses);
        steps.filter(|step| step.is_output).flat_map(move |step| {
            let items = step.items.iter().filter(|item| !item.reported.exports.is_empty());
            items.filter_map(move |item| {
                Some((&*step.name, item, &**statuses[item.node?.0].entry()?))
            })
        })
    }

    pub fn has_results(&self) -> bool {
        self.tables.iter().any(|table| !table.rows.is_empty()) || self.exporters().next().is_some()
    }

    /// The notes that go with a table: all but those that are only about cases which it lacks.
    pub(super) fn notes_on(&self, table: &Table) -> Vec<String> {
        let column = table.column("case");
        let named: BTreeSet<_> =
            table.rows.iter().filter_map(|row| row[column?].as_str()).collect();
        let cases = self.plan.cases.iter().filter(|case| named.contains(&*case.name));
        // A finer scan behind a label bears on the table without a row in it.
        let finer = cases.flat_map(|case| case.labels()).any(|(_, label)| label.finer.is_some());
        let is_of_all = finer || named.is_empty() || named.contains(ALL);
        let absent = self.plan.cases.iter().map(|case| &*case.name);
        let absent: Vec<_> = absent.filter(|name| !is_of_all && !named.contains(name)).collect();
        let is_elsewhere = |place: &String| absent.iter().any(|case| is_in(place, case));
        let bears =
            |note: &&PlacedNote| note.places.is_empty() || !note.places.iter().all(is_elsewhere);
        // A file that travels alone names every place.
        let text = |PlacedNote { note, places }: &PlacedNote| match &places[..] {
            [] => note.to_string(),
            places if self.is_everywhere(places) => format!("Every case: {note}"),
            places => format!("{}: {note}", places.join(", ")),
        };
        self.notes.iter().filter(bears).map(text).collect()
    }

    fn is_everywhere(&self, places: &[String]) -> bool {
        let cases = &self.plan.cases;
        cases.len() > 1
            && places.len() == cases.len()
            && cases.iter().all(|case| places.contains(&case.name))
    }

    /// The words that mark a figure or page of all the run's cases, if any is synthetic.
    pub(super) fn synthetic(&self) -> Option<&'static str> {
        match self.plan.cases.iter().filter(|case| case.is_synthetic()).count() {
            0 => None,
            all if all == self.plan.cases.len() => Some(SYNTHETIC),
            _ => Some("Includes synthetic rock"),
        }
    }
}

/// Whether the place of a node or a note is within a case.
pub(super) fn is_in(place: &str, case: &str) -> bool {
    place.strip_prefix(case).is_some_and(|rest| rest.is_empty() || rest.starts_with('/'))
}
