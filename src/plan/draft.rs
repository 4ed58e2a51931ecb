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

/// A run with more is refused while it is planned, as sweeps multiply quickly.
const MAX_NODES: usize = 100_000;

/// One combination of a step's inputs and parameter values. Its item starts with the case and
/// volume of the first input.
#[derive(Clone, Default)]
pub struct Draft {
    /// What the result will be. The op fills it in as it plans.
    pub item: Item,
    /// The name of the step.
    pub step: Rc<str>,
    /// Whether the step has an `over`, so that one input may hold several results.
    pub gathers: bool,
    /// What the workflow fills in, and an op reads through its struct of parameters.
    pub written: Written,
}

/// What the workflow gives for a step's keys, in one draft.
#[derive(Clone, Default)]
pub struct Written {
    pub inputs: BTreeMap<InputName, Items>,
    /// One value of each parameter that can be swept.
    pub values: BTreeMap<&'static str, Value>,
    /// The parameters that the op parses itself.
    pub structures: BTreeMap<&'static str, Yaml>,
}

/// Names one input of a step.
#[derive(Clone, PartialEq, Eq, PartialOrd, Ord)]
pub struct InputName {
    /// The step's key that names other steps, such as `image`.
    pub port: &'static str,
    /// The user's name for it in a port that takes several steps, and otherwise the port's.
    pub name: Rc<str>,
}

impl Draft {
    /// Fails if the inputs are not all of one case.
    pub fn case(&self) -> Result<Rc<Case>> {
        self.item.case.clone().ok_or_else(|| Error::input("this step needs inputs of one case"))
    }

    /// A copy that lies at `value` in one more dimension, such as at `x` in the dimension `axis`.
    pub fn branch(&self, dim: Dim, value: &str) -> Self {
        let mut branch = self.clone();
        if matches!(dim, Dim::Subvolume | Dim::Part) {
            branch.item.site.volume = Some(value.into());
        }
        branch.item.coords.insert(dim, value.into());
        branch
    }
}

/// A user's program as a workflow names it.
#[derive(PartialEq, Eq, Hash)]
pub struct ProgramName {
    pub typed: String,
    /// The same as a path from the workflow's folder, which tells two workflows' `./run` apart.
    pub from_workflow: PathBuf,
}

/// Where a user's program was found.
#[derive(Clone)]
pub struct FoundProgram {
    pub path: PathBuf,
    /// Whether `path` is a symbolic link.
    pub is_link: bool,
}

/// The graph so far.
#[derive(Default)]
pub struct Builder {
    pub graph: Graph,
    /// The results of the step being planned.
    pub items: Vec<Rc<Item>>,
    /// A *finer* case is a closer scan of what one label of another case stands for. By its name,
    /// this has the result that gives that label its porosity and permeability.
    pub finer: HashMap<String, Rc<Item>>,
    /// Each with the node that it is about.
    pub notes: Vec<(NodeId, Note)>,
    /// The programs found so far. To search again for each node would be most of a rerun's cost.
    pub programs: HashMap<ProgramName, FoundProgram>,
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
        self.check_room(1)?;
        let place = item.coordinates().collect::<Vec<_>>().join("/");
        item.node = Some(self.graph.add(Node::new(&step, place, action)?));
        self.items.push(Rc::new(item));
        Ok(())
    }

    /// Adds a node that all steps share, unless one of that name is there. The name is
    /// `step[place]`, and it must determine the action, as a later one is dropped unseen.
    pub fn common(&mut self, step: &str, place: String, action: impl Action) -> Result<NodeId> {
        let node = Node::new(step, place, action)?;
        if let Some(&id) = self.common.get(&node.name) {
            return Ok(id);
        }
        self.common.insert(node.name.clone(), self.next());
        Ok(self.graph.add(node))
    }

    /// Fails if so many `more` nodes would pass [`MAX_NODES`].
    pub fn check_room(&self, more: usize) -> Result<()> {
        if self.graph.len().saturating_add(more) <= MAX_NODES {
            return Ok(());
        }
        Err(Error::input(format!("the run passes the limit of {MAX_NODES} nodes"))
            .fix("sweep fewer values, or run the cases in batches that share a cache"))
    }
}
