//! What an action is given, and what it gives back.

use crate::{Error, Result};
use serde::{Deserialize, Serialize, de::DeserializeOwned};
use serde_json::Value;
use std::collections::{BTreeMap, BTreeSet};
use std::path::{Path, PathBuf};

/// A node's small results, by name.
pub type Facts = serde_json::Map<String, Value>;

/// A node with everything that it reads resolved.
#[derive(Serialize, Deserialize)]
pub struct Job {
    pub(super) action: String,
    pub(super) params: Value,
    pub(super) files: BTreeMap<String, Vec<PathBuf>>,
    pub(super) keep: BTreeSet<String>,
    pub context: Value,
    /// An empty folder. The files left in it are cached.
    pub out: PathBuf,
    /// An empty folder that is thrown away.
    pub scratch: PathBuf,
    pub cores: usize,
}

impl Job {
    pub fn params<T: DeserializeOwned>(&self) -> Result<T> {
        T::deserialize(&self.params).map_err(|e| Error::failed(format!("bad parameters: {e}")))
    }

    pub fn context<T: DeserializeOwned>(&self) -> Result<T> {
        T::deserialize(&self.context).map_err(|e| Error::failed(format!("bad context: {e}")))
    }

    /// The file linked as `field`.
    pub fn file(&self, field: &str) -> Result<&Path> {
        let path = self.files(field).first().map(PathBuf::as_path);
        path.ok_or_else(|| Error::failed(format!("no input file `{field}`")))
    }

    /// The files linked as `field`, which may be none.
    pub fn files(&self, field: &str) -> &[PathBuf] {
        self.files.get(field).map_or(&[], Vec::as_slice)
    }

    /// Whether a later node reads this optional file.
    pub fn keeps(&self, file: &str) -> bool {
        self.keep.contains(file)
    }
}

/// What a finished action reports beside its files.
#[derive(Clone, Default, Serialize, Deserialize)]
pub struct Output {
    pub facts: Facts,
    /// Warnings for the user. They are cached, so they hold no names.
    pub notes: Vec<String>,
    /// Timings and the like, which no other node can read.
    pub measures: BTreeMap<String, f64>,
    /// The peaks, added up, of programs that the action ran side by side.
    #[serde(skip)]
    pub helper_bytes: u64,
    /// Set by the engine, for an action that ran in a process of its own.
    pub peak_bytes: Option<u64>,
}

impl Output {
    /// From a JSON object.
    pub fn new(facts: Value) -> Self {
        let facts = if let Value::Object(facts) = facts { facts } else { Facts::new() };
        Self { facts, ..Self::default() }
    }

    pub fn note_if(mut self, condition: bool, note: impl Into<String>) -> Self {
        self.notes.extend(condition.then(|| note.into()));
        self
    }
}
