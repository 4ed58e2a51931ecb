//! What an op works with while it plans: one result in the making, and the graph so far.

use super::{Dim, Item, Items};
use crate::case::Case;
use crate::engine::{Action, Graph, Node, NodeId};
use crate::note::Note;
use crate::yaml::Yaml;
use crate::{Error, Result};
use serde_json::Value;
use std::collections::{BTreeMap, HashMap};
use std::path::PathBuf;
use std::rc::Rc;

const MAX_NODES: usize = 100_000;

/// One combination of a step's inputs and parameter values. Its item starts with the case and
/// volume of the first input.
#[derive(Clone, Default)]
pub struct Draft {
    pub item: Item,
    pub step: Rc<str>,
    /// Whether the step has an `over`.
    pub gathers: bool,
    /// What the workflow fills in, and an op reads through its struct of parameters.
    pub written: Written,
}

#[derive(Clone, Default)]
pub struct Written {
    pub inputs: BTreeMap<InputName, Items>,
    /// One value of each parameter that can be swept.
    pub values: BTreeMap<&'static str, Value>,
    /// The parameters that the op parses itself.
    pub structures: BTreeMap<&'static str, Yaml>,
}

#[derive(Clone, PartialEq, Eq, PartialOrd, Ord)]
pub struct InputName {
    pub port: &'static str,
    /// The user's name for it in a port that takes several steps, and otherwise the port's.
    pub name: Rc<str>,
}

impl Draft {
    pub fn case(&self) -> Result<Rc<Case>> {
        self.item.case.clone().ok_or_else(|| Error::input("this step needs inputs of one case"))
    }

    /// A copy that lies at `value` in one more dimension.
    pub fn branch(&self, dim: Dim, value: &str) -> Self {
        let mut branch = self.clone();
        if matches!(dim, Dim::Subvolume | Dim::Part) {
            branch.item.site.volume = Some(value.into());
        }
        branch.item.coords.insert(dim, value.into());
        branch
    }
}

/// The graph so far.
#[derive(Default)]
pub struct Builder {
    pub graph: Graph,
    /// The results of the step being planned.
    pub items: Vec<Rc<Item>>,
    /// By name of a finer case, the result that gives its porosity and permeability.
    pub finer: HashMap<String, Rc<Item>>,
    /// Each with the node that it is about.
    pub notes: Vec<(NodeId, Note)>,
    /// Programs as typed and as a path from their workflow, where each was found, and whether that
    /// is a link. Searching for every node would be most of the cost of a rerun.
    pub programs: HashMap<(String, PathBuf), (PathBuf, bool)>,
    /// The nodes that all steps share, by name.
    common: HashMap<String, NodeId>,
}

impl Builder {
    /// The id that the next node will get.
    pub fn next(&self) -> NodeId {
        NodeId(self.graph.len())
    }

    /// Gives a warning if the node turns out to be needed.
    pub fn note(&mut self, node: NodeId, note: impl Into<Note>) {
        self.notes.push((node, note.into()));
    }

    /// Adds the node that makes a draft's result.
    pub fn add(&mut self, Draft { mut item, step, .. }: Draft, action: impl Action) -> Result<()> {
        self.has_room(1)?;
        let place = item.coordinates().collect::<Vec<_>>().join("/");
        item.node = Some(self.graph.add(Node::new(&step, place, action)?));
        self.items.push(Rc::new(item));
        Ok(())
    }

    /// Adds a node that all steps share, unless one of that name is there.
    pub fn common(&mut self, step: &str, place: String, action: impl Action) -> Result<NodeId> {
        let node = Node::new(step, place, action)?;
        if let Some(&id) = self.common.get(&node.name) {
            return Ok(id);
        }
        self.common.insert(node.name.clone(), self.next());
        Ok(self.graph.add(node))
    }

    pub fn has_room(&self, more: usize) -> Result<()> {
        if self.graph.len().saturating_add(more) <= MAX_NODES {
            return Ok(());
        }
        Err(Error::input(format!("the run passes the limit of {MAX_NODES} nodes"))
            .fix("sweep fewer values, or run the cases in batches that share a cache"))
    }
}
