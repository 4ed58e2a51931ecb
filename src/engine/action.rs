//! What a node does: a struct whose fields are its key, and a function of that struct alone.

use super::link::Link;
use super::{Fact, Facts, File, Input, Job, NodeId, Output};
use crate::{Error, Result};
use serde::{Serialize, de::DeserializeOwned};
use serde_json::Value;
use std::ops::RangeInclusive;

/// Every field that is serialised is in the key, unless it is an [`Input`] that says otherwise.
/// A field that is added later leaves old keys alone with
/// `#[serde(default, skip_serializing_if = "is_default")]`.
pub trait Action: Serialize + DeserializeOwned + Send + Sync + 'static {
    const NAME: &str;
    /// Raise it whenever the same key would give another result.
    const VERSION: u32;
    /// Files that are written only when a later node reads them.
    const OPTIONAL: &[&str] = &[];
    /// What would help if it needs too much memory, where that is always the same.
    const LEANER: &str = "";
    /// Whether what a failed attempt left in its scratch folder is handed to the next one.
    const RESUMES: bool = false;
    /// A struct, or nothing.
    type Facts: Serialize;

    fn run(self, job: &Job) -> Result<Output<Self::Facts>>;

    /// An action that has an estimate is *heavy*: it runs in a process of its own, which can be
    /// measured, stopped, and started on another machine.
    fn memory(&self, _known: &Known) -> Memory {
        None
    }

    /// What would help if it needs too much memory. The message goes on with ", or raise --memory".
    fn leaner(&self, _known: &Known) -> String {
        Self::LEANER.into()
    }

    fn cores(&self) -> Cores {
        Cores::Exactly(1)
    }
}

pub fn is_default<T: Default + PartialEq>(value: &T) -> bool {
    *value == T::default()
}

/// Peak bytes, as a range while the inputs are not known.
pub type Memory = Option<RangeInclusive<u64>>;

pub fn exactly(bytes: u64) -> Memory {
    Some(bytes..=bytes)
}

/// How many cores a node occupies.
#[derive(Clone, Copy, Debug)]
pub enum Cores {
    Exactly(usize),
    /// Threads that do not change the result.
    UpTo(usize),
    /// Those of MPI ranks, which the action starts itself and on any machines.
    Ranks(usize),
}

/// The facts of the nodes that have finished, by the ids that they were planned under.
pub struct Known<'a>(pub(super) Box<dyn Fn(NodeId) -> Option<&'a Facts> + 'a>);

impl Known<'_> {
    /// A fact of the node that makes a file.
    pub fn of_maker<T: DeserializeOwned>(&self, file: &File, fact: Fact<T>) -> Option<T> {
        fact.of(self.0(file.maker()?)?)
    }

    pub fn value<T: DeserializeOwned + Clone>(&self, input: &Input<T>) -> Option<T> {
        match input.as_link() {
            Some(Link::Fact { from, fact, .. }) => {
                T::deserialize(self.0(*from)?.get(fact.as_ref()?)?).ok()
            }
            _ => input.get().cloned(),
        }
    }
}

/// An [`Action`] without its type, so that a job can name it.
#[derive(Clone, Copy)]
pub struct Routine {
    pub name: &'static str,
    pub version: u32,
    pub(super) optional: &'static [&'static str],
    pub(super) resumes: bool,
    pub(super) run: fn(&Job) -> Result<Output>,
}

impl Routine {
    pub const fn of<A: Action>() -> Self {
        let (optional, resumes) = (A::OPTIONAL, A::RESUMES);
        Self { name: A::NAME, version: A::VERSION, optional, resumes, run: run::<A> }
    }
}

fn run<A: Action>(job: &Job) -> Result<Output> {
    let fault = |cause| Error::failed(format!("bad parameters or facts: {cause}"));
    let output = A::deserialize(&job.params).map_err(fault)?.run(job)?;
    let facts = match serde_json::to_value(&output.facts).map_err(fault)? {
        Value::Object(facts) => facts,
        _ => Facts::new(),
    };
    Ok(output.with(facts))
}
