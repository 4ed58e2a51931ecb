//! How nodes and runs end, and how to follow them.

use super::{Entry, Node, NodeId};
use crate::Error;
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
    /// The signal that cut the run short.
    pub interruption: Option<u8>,
}

/// Follows a run as it goes.
pub trait Observer {
    fn started(&mut self, id: NodeId, node: &Node, cores: usize);
    /// Another run is making the same result.
    fn waits(&mut self, node: &Node);
    fn ended(&mut self, id: NodeId, node: &Node, status: &Status);
}
