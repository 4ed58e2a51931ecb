//! Nodes, what they read, and the graph that holds them in an order in which they can run.

use super::link::{Link, MARK, Origin};
use super::{Action, Cores, Facts, Known, Memory, NodeId, Routine};
use crate::{Error, Result};
use serde_json::Value;
use std::any::Any;
use std::collections::{BTreeMap, BTreeSet};
use std::ops::Index;

/// One unit of work.
pub struct Node {
    /// `STEP[PLACE]`, or the step alone if it has no place.
    pub name: String,
    /// The workflow step that it belongs to.
    pub step: String,
    /// What sets it apart from the other nodes of its step.
    pub place: String,
    pub action: Routine,
    /// Whether it has a memory estimate, and so runs in a process of its own.
    pub is_heavy: bool,
    pub(super) cores: Cores,
    /// The action's fields. An object whose only key is [`MARK`] holds an index into `links`.
    pub(super) params: Facts,
    pub(super) links: Vec<Link>,
    planned: Box<dyn Planned>,
}

/// An action without its type, for what must be asked again as facts become known.
trait Planned: Any + Send + Sync {
    fn estimate(&self, known: &Known) -> Memory;
    fn advice(&self, known: &Known) -> String;
}

impl<A: Action> Planned for A {
    fn estimate(&self, known: &Known) -> Memory {
        self.memory(known)
    }

    fn advice(&self, known: &Known) -> String {
        self.leaner(known)
    }
}

impl Node {
    pub fn new<A: Action>(step: &str, place: String, action: A) -> Result<Self> {
        let fault = |cause| Error::input(format!("this step cannot be keyed: {cause}"));
        let Value::Object(mut params) = serde_json::to_value(&action).map_err(fault)? else {
            unreachable!("an action is a struct with named fields")
        };
        let mut links = Vec::new();
        params.values_mut().try_for_each(|value| take_links(value, &mut links)).map_err(fault)?;
        Ok(Self {
            name: if place.is_empty() { step.to_owned() } else { format!("{step}[{place}]") },
            step: step.to_owned(),
            place,
            action: Routine::of::<A>(),
            is_heavy: action.memory(&Known(Box::new(|_| None))).is_some(),
            cores: action.cores(),
            params,
            links,
            planned: Box::new(action),
        })
    }

    /// Its action as it was planned, if that is an `A`.
    pub fn planned<A: Action>(&self) -> Option<&A> {
        (&*self.planned as &dyn Any).downcast_ref()
    }

    pub(super) fn memory(&self, known: &Known) -> Memory {
        self.planned.estimate(known)
    }

    /// What would help if it needs too much memory.
    pub(super) fn leaner(&self, known: &Known) -> String {
        self.planned.advice(known)
    }

    /// The fields of its action that have an effect.
    pub fn fields(&self) -> impl Iterator<Item = &str> {
        let is_moot = |value| matches!(self.link(value), Some(Link::Moot { .. }));
        self.params.iter().filter(move |(_, value)| !is_moot(value)).map(|(name, _)| name.as_str())
    }

    /// The link that a part of `params` stands for.
    pub(super) fn link(&self, value: &Value) -> Option<&Link> {
        self.links.get(value.get(MARK)?.as_u64()? as usize)
    }

    /// Where the files that it reads come from.
    pub(super) fn files(&self) -> impl Iterator<Item = &Origin> {
        self.links.iter().filter_map(|link| match link {
            Link::File { origin, .. } => Some(origin),
            _ => None,
        })
    }

    /// The nodes that it reads from.
    pub fn inputs(&self) -> BTreeSet<NodeId> {
        let from = |link: &Link| match link {
            Link::After(from)
            | Link::Lacks(from, _)
            | Link::Fact { from, .. }
            | Link::File { origin: Origin::Node(from, _), .. } => Some(*from),
            _ => None,
        };
        self.links.iter().filter_map(from).collect()
    }
}

/// Moves the links in a value to `links`, and leaves their indices in their place.
fn take_links(value: &mut Value, links: &mut Vec<Link>) -> serde_json::Result<()> {
    if let Some(link) = value.get_mut(MARK) {
        let index = links.len();
        links.push(serde_json::from_value(link.take())?);
        *link = index.into();
        return Ok(());
    }
    match value {
        Value::Array(items) => items.iter_mut().try_for_each(|item| take_links(item, links)),
        Value::Object(fields) => fields.values_mut().try_for_each(|field| take_links(field, links)),
        _ => Ok(()),
    }
}

/// Nodes, each after everything that it reads from.
#[derive(Default)]
pub struct Graph {
    nodes: Vec<Node>,
    /// By the id that it was added under, each node's id now.
    ids: Vec<Option<NodeId>>,
}

impl Graph {
    pub fn add(&mut self, node: Node) -> NodeId {
        let id = NodeId(self.len());
        self.nodes.push(node);
        self.ids.push(Some(id));
        id
    }

    pub fn len(&self) -> usize {
        self.nodes.len()
    }

    pub fn iter(&self) -> impl Iterator<Item = (NodeId, &Node)> {
        self.nodes.iter().enumerate().map(|(i, node)| (NodeId(i), node))
    }

    /// For each node, whether `roots` need it.
    pub fn needed(&self, roots: impl Iterator<Item = NodeId>) -> Vec<bool> {
        let mut needed = vec![false; self.len()];
        for root in roots {
            needed[root.0] = true;
        }
        for i in (0..self.len()).rev() {
            if needed[i] {
                for input in self.nodes[i].inputs() {
                    needed[input.0] = true;
                }
            }
        }
        needed
    }

    /// Drops every node that `roots` do not need.
    pub fn pruned(self, roots: impl Iterator<Item = NodeId>) -> Self {
        let (needed, mut graph) = (self.needed(roots), Self::default());
        for (mut node, needed) in self.nodes.into_iter().zip(needed) {
            for from in node.links.iter_mut().filter_map(Link::node_mut) {
                *from = graph.id_of(*from).unwrap_or(*from);
            }
            graph.ids.push(needed.then_some(NodeId(graph.len())));
            graph.nodes.extend(needed.then_some(node));
        }
        graph
    }

    /// The id that a node has now, given the one that it was added under.
    pub fn id_of(&self, planned: NodeId) -> Option<NodeId> {
        self.ids[planned.0]
    }

    pub fn known<'a>(&'a self, finished: impl Fn(NodeId) -> Option<&'a Facts> + 'a) -> Known<'a> {
        Known(Box::new(move |planned| finished(self.id_of(planned)?)))
    }

    /// For each node that has any, the optional files that later nodes read.
    pub(super) fn wanted_files(&self) -> BTreeMap<NodeId, BTreeSet<String>> {
        let mut wanted = BTreeMap::<_, BTreeSet<_>>::new();
        for origin in self.nodes.iter().flat_map(Node::files) {
            if let Origin::Node(from, file) = origin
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
