//! Gathers the notes of a run's cases, plan and nodes, each once with all its places.

use super::order;
use crate::engine::Outcome;
use crate::note::{Note, RunNote, read_stored};
use crate::ops::review::{Finished, review};
use crate::plan::Item;
use crate::workflow::PlannedRun;
use serde::{Serialize, Serializer};
use std::collections::{HashMap, HashSet};
use std::fmt;

/// A note, and the cases or volumes that it is about.
pub struct PlacedNote {
    pub note: Note,
    pub places: Vec<String>,
}

impl PlacedNote {
    /// Like `rock/a/x, rock/b/x and 4 more`. Empty for a note on the whole run.
    pub fn where_it_applies(&self) -> String {
        const MOST: usize = 3;
        match self.places.len() {
            0..=MOST => self.places.join(", "),
            all => format!("{} and {} more", self.places[..MOST - 1].join(", "), all - MOST + 1),
        }
    }
}

impl fmt::Display for PlacedNote {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self.places.is_empty() {
            true => write!(f, "{}", self.note),
            false => write!(f, "{} [{}]", self.note, self.where_it_applies()),
        }
    }
}

/// As `run.json` has it: `text`, `places`, `kind` and any `figures`.
impl Serialize for PlacedNote {
    fn serialize<S: Serializer>(&self, to: S) -> Result<S::Ok, S::Error> {
        #[derive(Serialize)]
        struct Record<'a> {
            text: String,
            places: &'a [String],
            #[serde(flatten)]
            note: &'a Note,
        }
        Record { text: self.note.to_string(), places: &self.places, note: &self.note }.serialize(to)
    }
}

#[derive(Default)]
struct Gathered<'a> {
    notes: Vec<PlacedNote>,
    index_by_identity: HashMap<String, usize>,
    /// The places that each note has, after its index.
    listed: HashSet<(usize, &'a str)>,
}

impl<'a> Gathered<'a> {
    /// `place` is absent for a note on the whole run.
    fn add(&mut self, place: Option<&'a str>, note: Note) {
        let index = *self.index_by_identity.entry(note.identity()).or_insert(self.notes.len());
        match self.notes.get_mut(index) {
            Some(earlier) => earlier.note.absorb(note),
            None => self.notes.push(PlacedNote { note, places: Vec::new() }),
        }
        // A node that gathers over all cases has an empty place.
        if let Some(place) = place.filter(|place| !place.is_empty())
            && self.listed.insert((index, place))
        {
            self.notes[index].places.push(place.to_owned());
        }
    }
}

/// `items` has an entry for each node of the graph.
pub fn gather<'a>(
    plan: &'a PlannedRun,
    outcome: &'a Outcome,
    items: impl Iterator<Item = Option<&'a Item>>,
) -> Vec<PlacedNote> {
    let mut finished = Vec::new();
    for (((id, node), status), item) in plan.graph.iter().zip(&outcome.statuses).zip(items) {
        if let Some(output) = status.entry().map(|entry| &entry.record.output) {
            let notes = read_stored(&output.notes.sentences, &output.notes.data);
            finished.push(Finished { id, node, item, facts: &output.facts, notes });
        }
    }

    let (mut all, nodes) = (Gathered::default(), plan.graph.len());
    if finished.len() < nodes {
        all.add(None, RunNote::Incomplete { missing: nodes - finished.len(), nodes }.into());
    }
    for (case, note) in review(&plan.cases, &mut finished) {
        all.add(Some(case), note);
    }
    for case in &plan.cases {
        for note in &case.notes {
            all.add(Some(&case.name), note.clone().into());
        }
    }
    for (case, note) in &plan.case_notes {
        all.add(Some(case), note.clone());
    }
    for (node, note) in &plan.notes {
        all.add(node.map(|id| &*plan.graph[id].place), note.clone());
    }
    for Finished { node, notes, .. } in finished {
        for note in notes {
            all.add(Some(&node.place), note);
        }
    }

    let ranks = order::ranks(plan);
    for note in &mut all.notes {
        note.places.sort_by_key(|place| place.split('/').next().and_then(|case| ranks.get(case)));
    }
    all.notes
}
