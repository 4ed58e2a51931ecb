//! The notes that come of looking at a run's results together.
//!
//! They are worked out anew at each run, so they reach results that any release stored, and they
//! may name labels and sizes. A node's own note is dropped where one of these gives its cause.

mod boundaries;
mod causes;
mod image;
mod margins;
mod samples;

use crate::case::Case;
use crate::engine::{Action, Fact, Facts, Node, NodeId};
use crate::note::{Note, SolveNote};
use crate::plan::Item;
use serde::de::DeserializeOwned;
use std::collections::HashMap;
use std::rc::Rc;

/// A node that has a result.
pub struct Finished<'a> {
    pub id: NodeId,
    pub node: &'a Node,
    /// Absent for a node that belongs to no step of the workflow.
    pub item: Option<&'a Item>,
    pub facts: &'a Facts,
    /// Its own, until the review has been through them.
    pub notes: Vec<Note>,
}

impl Finished<'_> {
    fn is<A: Action>(&self) -> bool {
        self.node.action.name == A::NAME
    }

    fn fact<T: DeserializeOwned>(&self, fact: Fact<T>) -> Option<T> {
        fact.of(self.facts)
    }

    fn is_closed(&self) -> bool {
        self.notes.iter().any(|note| matches!(note, Note::Solve(note) if note.says_closed()))
    }

    fn drop_solve_notes(&mut self, is_dropped: impl Fn(&SolveNote) -> bool) {
        self.notes.retain(|note| !matches!(note, Note::Solve(note) if is_dropped(note)));
    }

    fn case(&self) -> Option<&Case> {
        self.item?.case.as_deref()
    }
}

/// The nodes that one reads, by their places among `nodes`, which are in the order of their ids.
fn inputs(nodes: &[Finished], of: usize) -> Vec<usize> {
    let place = |id| nodes.binary_search_by_key(&id, |node| node.id).ok();
    nodes[of].node.inputs().into_iter().filter_map(place).collect()
}

/// Revises the notes of `nodes`, and gives those on whole cases, each after the case's name.
pub fn review<'a>(cases: &'a [Rc<Case>], nodes: &mut [Finished]) -> Vec<(&'a str, Note)> {
    nodes.iter_mut().for_each(boundaries::review);
    let mut by_case = HashMap::<String, Vec<usize>>::new();
    for (i, node) in nodes.iter().enumerate() {
        let name = node.case().map_or(&node.node.place, |case| &case.name);
        by_case.entry(name.clone()).or_default().push(i);
    }
    let mut notes = Vec::new();
    for case in cases {
        let own = by_case.get(&case.name).map_or(&[][..], Vec::as_slice);
        let finer = |name: &str| samples::upscaled_k(nodes, by_case.get(name)?);
        let mut found = Vec::from_iter(case.doubt_of_finer_labels(finer).map(Note::from));
        found.extend(image::review(case, nodes, own).into_iter().map(Note::from));
        notes.extend(found.into_iter().map(|note| (case.name.as_str(), note)));
    }
    samples::review(nodes);
    causes::keep_one_note_for_each(nodes);
    notes
}
