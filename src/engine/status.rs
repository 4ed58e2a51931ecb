//! How nodes and runs end, and how to follow them.

use super::{Entry, Limits, Node, NodeId};
use crate::Error;
use serde::Serialize;
use std::collections::BTreeMap;
use std::path::PathBuf;
use std::sync::Arc;

/// How a node ended.
#[derive(Clone)]
pub enum Status {
    Ran(Arc<Entry>),
    Cached(Arc<Entry>),
    Failed { error: Error, seconds: f64 },
    Skipped,
}

impl Status {
    pub fn entry(&self) -> Option<&Arc<Entry>> {
        match self {
            Self::Ran(entry) | Self::Cached(entry) => Some(entry),
            _ => None,
        }
    }
}

pub struct Outcome {
    /// One for each node.
    pub statuses: Vec<Status>,
    /// The digest of each file that came from outside the cache.
    pub sources: BTreeMap<PathBuf, String>,
    /// The run's limits, with the fewest cores that it had if it shared the machine.
    pub limits: Limits,
    /// The signal that cut the run short.
    pub interruption: Option<u8>,
}

/// What a node waits for, while another run has it.
#[derive(Clone, Copy, Serialize)]
#[serde(rename_all = "snake_case")]
pub enum Wait {
    /// A result that both need.
    Result,
    /// The memory of the machine that they share.
    Memory,
}

/// Follows a run as it goes.
pub trait Observer {
    fn started(&mut self, id: NodeId, node: &Node, cores: usize);
    fn waits(&mut self, node: &Node, reason: Wait);
    fn ended(&mut self, id: NodeId, node: &Node, status: &Status);
}
