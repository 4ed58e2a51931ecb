//! Nodes, what they read, and the graph that holds them in an order in which they can run.

use super::{Facts, Job, Output};
use crate::{Error, Result};
use serde_json::Value;
use std::collections::{BTreeMap, BTreeSet};
use std::ops::{Index, RangeInclusive};
use std::path::PathBuf;

/// A node's place in its [`Graph`].
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct NodeId(pub usize);

/// What a node does.
pub struct Action {
    pub name: &'static str,
    /// Raise it whenever the same recipe would give another result.
    pub version: u32,
    pub run: fn(&Job) -> Result<Output>,
    /// Peak bytes, as a range while the inputs are not known. An action that has an estimate
    /// runs in a process of its own, which can be measured and stopped.
    pub memory: Option<fn(&Sizing) -> RangeInclusive<u64>>,
    /// What would help if that is too much.
    pub leaner: &'static str,
    /// Files that are written only when a later node reads them.
    pub optional: &'static [&'static str],
}

impl Action {
    /// An action that takes no time or memory to speak of.
    pub const fn light(name: &'static str, version: u32, run: fn(&Job) -> Result<Output>) -> Self {
        Self { name, version, run, memory: None, leaner: "", optional: &[] }
    }
}

/// What a memory estimate may go by.
pub struct Sizing<'a> {
    pub node: &'a Node,
    finished: &'a dyn Fn(NodeId) -> Option<&'a Facts>,
}

impl Sizing<'_> {
    /// The facts of the node that makes the file in `field`, once it has finished.
    pub fn maker(&self, field: &str) -> Option<&Facts> {
        self.node.links.iter().find_map(|link| match link {
            Link::File { from, field: name, .. } if name == field => (self.finished)(*from),
            _ => None,
        })
    }
}

/// How many cores a node occupies.
#[derive(Clone, Copy, Debug)]
pub enum Cores {
    Exactly(usize),
    /// Threads that do not change the result.
    UpTo(usize),
}

/// Something that a node reads. All of it enters the key.
#[derive(Clone)]
pub enum Link {
    /// A fact of another node (all of them if `fact` is empty), put among the parameters at a
    /// JSON pointer. A node therefore has the same key whether a value was typed or computed.
    Fact { from: NodeId, fact: &'static str, pointer: String, if_null: Option<Error> },
    /// A file of another node, if it wrote one by that name.
    File { from: NodeId, file: String, field: String },
    /// The user's files, or a program.
    Source { paths: Vec<PathBuf>, field: String },
}

/// One unit of work.
#[derive(Clone)]
pub struct Node {
    pub name: String,
    /// The workflow step that it belongs to.
    pub step: String,
    pub action: &'static Action,
    /// A JSON object.
    pub params: Value,
    /// Given to the job but kept out of the key, so it must not affect the result.
    pub context: Value,
    pub links: Vec<Link>,
    pub cores: Cores,
}

impl Node {
    pub fn new(name: String, step: &str, action: &'static Action) -> Self {
        Self {
            name,
            step: step.to_owned(),
            action,
            params: Value::Object(Facts::new()),
            context: Value::Null,
            links: Vec::new(),
            cores: Cores::Exactly(1),
        }
    }

    /// Its action's estimate, given the facts of the nodes that have `finished`.
    pub(super) fn memory<'a>(
        &'a self,
        finished: &'a dyn Fn(NodeId) -> Option<&'a Facts>,
    ) -> Option<RangeInclusive<u64>> {
        self.action.memory.map(|estimate| estimate(&Sizing { node: self, finished }))
    }

    /// The nodes that it reads from.
    pub fn inputs(&self) -> BTreeSet<NodeId> {
        let from = |link: &Link| match link {
            Link::Fact { from, .. } | Link::File { from, .. } => Some(*from),
            Link::Source { .. } => None,
        };
        self.links.iter().filter_map(from).collect()
    }
}

/// Nodes, each after everything that it reads from.
#[derive(Default)]
pub struct Graph {
    nodes: Vec<Node>,
}

impl Graph {
    pub fn add(&mut self, node: Node) -> NodeId {
        self.nodes.push(node);
        NodeId(self.nodes.len() - 1)
    }

    pub fn len(&self) -> usize {
        self.nodes.len()
    }

    pub fn iter(&self) -> impl Iterator<Item = (NodeId, &Node)> {
        self.nodes.iter().enumerate().map(|(i, node)| (NodeId(i), node))
    }

    /// Drops every node that `roots` do not need, and returns each old node's new id.
    pub fn prune(&mut self, roots: impl Iterator<Item = NodeId>) -> Vec<Option<NodeId>> {
        let mut needed = vec![false; self.len()];
        roots.for_each(|root| needed[root.0] = true);
        for i in (0..self.len()).rev() {
            if needed[i] {
                self.nodes[i].inputs().into_iter().for_each(|input| needed[input.0] = true);
            }
        }
        let mut renamed: Vec<Option<NodeId>> = Vec::with_capacity(self.len());
        for (mut node, needed) in std::mem::take(&mut self.nodes).into_iter().zip(needed) {
            for link in &mut node.links {
                if let Link::Fact { from, .. } | Link::File { from, .. } = link {
                    *from = renamed[from.0].unwrap_or(*from);
                }
            }
            renamed.push(needed.then(|| self.add(node)));
        }
        renamed
    }

    /// For each node that has any, the optional files that later nodes read.
    pub(super) fn wanted_files(&self) -> BTreeMap<NodeId, BTreeSet<String>> {
        let mut wanted = BTreeMap::<_, BTreeSet<_>>::new();
        for link in self.nodes.iter().flat_map(|node| &node.links) {
            if let Link::File { from, file, .. } = link
                && self[*from].action.optional.contains(&file.as_str())
            {
                wanted.entry(*from).or_default().insert(file.clone());
            }
        }
        wanted
    }
}

impl Index<NodeId> for Graph {
    type Output = Node;

    fn index(&self, id: NodeId) -> &Node {
        &self.nodes[id.0]
    }
}
