//! What an action is given, and what it gives back.

use super::Facts;
use serde::{Deserialize, Serialize};
use serde_json::Value;
use std::collections::{BTreeMap, BTreeSet};
use std::fmt::Display;
use std::path::PathBuf;

/// A node with its links followed, and the room that it gets.
#[derive(Serialize, Deserialize)]
pub struct Job {
    pub(super) action: String,
    pub(super) params: Value,
    pub(super) keep: BTreeSet<String>,
    /// An empty folder. The files left in it are cached.
    pub out: PathBuf,
    /// A folder that is thrown away. It is empty unless the action resumes.
    pub scratch: PathBuf,
    pub cores: usize,
}

impl Job {
    /// Whether a later node reads this optional file.
    pub fn keeps(&self, file: &str) -> bool {
        self.keep.contains(file)
    }
}

/// What a finished action reports beside its files.
#[derive(Clone, Serialize, Deserialize)]
pub struct Output<F = Facts> {
    pub facts: F,
    #[serde(flatten)]
    pub notes: Notes,
    /// Timings and the like, which no other node can read.
    pub measures: BTreeMap<String, f64>,
    /// The peaks, added up, of programs that the action ran side by side.
    #[serde(skip)]
    pub helper_bytes: u64,
    /// Set by the engine, for an action that ran in a process of its own.
    pub peak_bytes: Option<u64>,
}

/// Warnings for the user. They are cached, so they hold no names.
#[derive(Clone, Default, Serialize, Deserialize)]
pub struct Notes {
    /// What a release shows that does not know a note's kind.
    #[serde(rename = "notes")]
    pub sentences: Vec<String>,
    /// One for each sentence. Release 0.1.0 stored none.
    #[serde(rename = "note_data", default, skip_serializing_if = "Vec::is_empty")]
    pub data: Vec<Value>,
}

impl<F> Output<F> {
    pub fn new(facts: F) -> Self {
        let (notes, measures) = Default::default();
        Self { facts, notes, measures, helper_bytes: 0, peak_bytes: None }
    }

    /// The same, with other facts.
    pub fn with<G>(self, facts: G) -> Output<G> {
        let Self { notes, measures, helper_bytes, peak_bytes, .. } = self;
        Output { facts, notes, measures, helper_bytes, peak_bytes }
    }

    pub fn noting(mut self, notes: impl IntoIterator<Item: Serialize + Display>) -> Self {
        for note in notes {
            self.notes.sentences.push(note.to_string());
            self.notes.data.push(serde_json::to_value(note).unwrap_or_default());
        }
        self
    }

    pub fn note_if(self, condition: bool, note: impl Serialize + Display) -> Self {
        self.noting(condition.then_some(note))
    }
}
