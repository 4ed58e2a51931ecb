//! What a run may use, and where each of its nodes runs.

use super::{Journal, Limits, Neighbours, NodeId, Runner};
use std::collections::BTreeSet;

pub struct Options {
    /// For all nodes together.
    pub limits: Limits,
    /// For heavy nodes.
    pub runner: Box<dyn Runner>,
    /// The other runs that it shares the machine with, if it does.
    pub neighbours: Option<Neighbours>,
    /// Whether to run all that does not depend on a failed node.
    pub keep_going: bool,
    /// The nodes that run even if they are cached.
    pub forced: BTreeSet<NodeId>,
    pub journal: Journal,
}
