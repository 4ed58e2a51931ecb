//! The fields of an action that stand for something else: a fact of another node, or a file.
//!
//! While a run is planned they hold links. The engine follows those before the action runs, so a
//! node has the same key whether a value was typed or computed.

use crate::{Error, Result};
use serde::de::DeserializeOwned;
use serde::{Deserialize, Deserializer, Serialize, Serializer};
use serde_json::Value;
use std::collections::BTreeMap;
use std::marker::PhantomData;
use std::ops::Deref;
use std::path::{Path, PathBuf};

/// A node's place in its graph.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
pub struct NodeId(pub usize);

/// A node's small results, by name.
pub type Facts = serde_json::Map<String, Value>;

/// The name of a fact that holds a `T`.
pub struct Fact<T>(pub &'static str, PhantomData<fn() -> T>);

impl<T> Clone for Fact<T> {
    fn clone(&self) -> Self {
        *self
    }
}

impl<T> Copy for Fact<T> {}

impl<T: DeserializeOwned> Fact<T> {
    pub const fn named(name: &'static str) -> Self {
        Self(name, PhantomData)
    }

    /// For a node that may lack it.
    pub fn optional(self) -> Fact<Option<T>> {
        Fact::named(self.0)
    }

    pub fn of(self, facts: &Facts) -> Option<T> {
        T::deserialize(facts.get(self.0)?).ok()
    }
}

/// The only key of the JSON object that stands for a link.
pub(super) const MARK: &str = "$link";

/// A field whose value in the key is not simply the one that was planned.
#[derive(Clone, Serialize, Deserialize)]
pub(super) enum Link<T = Value> {
    /// One fact of a node, or all if `fact` is `None`. An undefined one fails with `if_null`.
    Fact { from: NodeId, fact: Option<String>, if_null: Option<Error> },
    /// Content enters the key, under `name` if that is given, and paths do not.
    File { origin: Origin, name: Option<String> },
    /// Whether a fact is undefined. It is in the key only if so.
    Lacks(NodeId, String),
    /// Nothing is read, but that node must have succeeded.
    After(NodeId),
    /// See [`Input::unkeyed`].
    Unkeyed(T),
    /// See [`Input::moot`].
    Moot { keyed: T, given: T },
}

#[derive(Clone, Serialize, Deserialize)]
pub(super) enum Origin {
    /// A file of that node, if it wrote one by that name.
    Node(NodeId, String),
    /// The user's files, or a program.
    Source(Vec<PathBuf>),
}

impl<T> Link<T> {
    pub fn node_mut(&mut self) -> Option<&mut NodeId> {
        match self {
            Self::After(from)
            | Self::Lacks(from, _)
            | Self::Fact { from, .. }
            | Self::File { origin: Origin::Node(from, _), .. } => Some(from),
            _ => None,
        }
    }
}

/// A value that may come from another node. A running action can dereference it.
#[derive(Clone)]
pub struct Input<T>(Held<T>);

#[derive(Clone)]
enum Held<T> {
    Value(T),
    Link(Box<Link<T>>),
}

impl<T> Input<T> {
    fn link(link: Link<T>) -> Self {
        Self(Held::Link(Box::new(link)))
    }

    pub(super) fn as_link(&self) -> Option<&Link<T>> {
        match &self.0 {
            Held::Value(_) => None,
            Held::Link(link) => Some(link),
        }
    }

    pub fn fact(from: NodeId, fact: Fact<T>) -> Self {
        Self::defined(from, Fact(fact.0, PhantomData), None)
    }

    /// A fact that may be undefined. A node that reads it then fails with `if_null`.
    pub fn defined(from: NodeId, fact: Fact<Option<T>>, if_null: Option<Error>) -> Self {
        Self::link(Link::Fact { from, fact: Some(fact.0.into()), if_null })
    }

    /// Stays out of the key, so it may say where to find something but must not affect the result.
    pub fn unkeyed(value: T) -> Self {
        Self::link(Link::Unkeyed(value))
    }

    /// A parameter that has no effect here. The key and the action get the fixed value `keyed`. A
    /// result that release 0.1.0 stored under the `given` one is still found.
    pub fn moot(keyed: T, given: T) -> Self {
        Self::link(Link::Moot { keyed, given })
    }

    /// `None` while it waits for another node.
    pub fn get(&self) -> Option<&T> {
        match (&self.0, self.as_link()) {
            (Held::Value(value), _) => Some(value),
            (_, Some(Link::Unkeyed(value) | Link::Moot { keyed: value, .. })) => Some(value),
            _ => None,
        }
    }
}

impl Input<()> {
    /// Makes a node wait for a check of its inputs, which stays out of its key.
    pub fn after(check: NodeId) -> Self {
        Self::link(Link::After(check))
    }
}

impl Input<bool> {
    /// Whether a fact is undefined. The key is as it would be without this field while it is not.
    pub fn lacks<T>(from: NodeId, fact: Fact<Option<T>>) -> Self {
        Self::link(Link::Lacks(from, fact.0.into()))
    }
}

impl Input<Facts> {
    pub fn all_facts(from: NodeId) -> Self {
        Self::link(Link::Fact { from, fact: None, if_null: None })
    }
}

impl<T> From<T> for Input<T> {
    fn from(value: T) -> Self {
        Self(Held::Value(value))
    }
}

impl<T> Deref for Input<T> {
    type Target = T;

    fn deref(&self) -> &T {
        self.get().expect("links are followed before an action runs")
    }
}

impl<T: Serialize> Serialize for Input<T> {
    fn serialize<S: Serializer>(&self, to: S) -> Result<S::Ok, S::Error> {
        match &self.0 {
            Held::Value(value) => value.serialize(to),
            Held::Link(link) => BTreeMap::from([(MARK, link)]).serialize(to),
        }
    }
}

impl<'de, T: Deserialize<'de>> Deserialize<'de> for Input<T> {
    fn deserialize<D: Deserializer<'de>>(from: D) -> Result<Self, D::Error> {
        T::deserialize(from).map(Self::from)
    }
}

/// Files whose content is in the key. By default there are none, and the key has no such field.
#[derive(Clone, Serialize, Deserialize)]
pub struct File(Input<Vec<PathBuf>>);

impl Default for File {
    fn default() -> Self {
        Self(Input::unkeyed(Vec::new()))
    }
}

impl File {
    /// There is none if that node turns out to write no file by this name.
    pub fn of(node: NodeId, file: &str) -> Self {
        Self(Input::link(Link::File { origin: Origin::Node(node, file.into()), name: None }))
    }

    /// The user's files, or a program.
    pub fn source(paths: Vec<PathBuf>) -> Self {
        Self(Input::link(Link::File { origin: Origin::Source(paths), name: None }))
    }

    /// Gives it a field of its own in the key, as a file within a list needs.
    pub fn keyed_as(mut self, field: String) -> Self {
        if let Self(Input(Held::Link(link))) = &mut self
            && let Link::File { name, .. } = link.as_mut()
        {
            *name = Some(field);
        }
        self
    }

    /// The node that makes it, while a run is planned.
    pub(super) fn maker(&self) -> Option<NodeId> {
        match self.0.as_link()? {
            Link::File { origin: Origin::Node(from, _), .. } => Some(*from),
            _ => None,
        }
    }

    pub fn paths(&self) -> &[PathBuf] {
        &self.0
    }

    pub fn optional(&self) -> Option<&Path> {
        self.paths().first().map(PathBuf::as_path)
    }

    pub fn path(&self) -> Result<&Path> {
        self.optional().ok_or_else(|| Error::failed("an earlier step did not write a file"))
    }
}
