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
    pub keep_going: bool,
    pub forced: BTreeSet<NodeId>,
    pub journal: Journal,
}
