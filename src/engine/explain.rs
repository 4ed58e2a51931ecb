//! Says what a run would do, and why, without doing it.

use super::digest::Digests;
use super::resolve::{Found, Resolved, resolve};
use super::resources::Resources;
use super::{Cache, Entry, Graph, NodeId, Options, Past};
use crate::Error;
use std::collections::BTreeSet;
use std::ops::RangeInclusive;

/// What would become of one node.
pub struct Forecast {
    pub cached: Option<Entry>,
    /// Inputs that must run before anything more is known.
    pub waits_on: Vec<NodeId>,
    /// Why it would run, as far as is known.
    pub reasons: Vec<String>,
    pub memory: Option<RangeInclusive<u64>>,
    /// Why it could not.
    pub refusal: Option<Error>,
}

/// A forecast for each node of the graph, in order.
pub fn forecast(graph: &Graph, cache: &Cache, options: &Options) -> Vec<Forecast> {
    let past = Past::read(cache);
    let latest = past.latest(Some(&options.journal));
    let (resources, digests) = (Resources::new(options), Digests::new(cache));
    let mut wanted = graph.wanted_files();
    let mut all: Vec<Forecast> = Vec::with_capacity(graph.len());
    for (id, node) in graph.iter() {
        let finished = |id: NodeId| all[id.0].cached.as_ref();
        let known = graph.known(|id| finished(id).map(Entry::facts));
        let waits_on: Vec<_> =
            node.inputs().into_iter().filter(|&i| finished(i).is_none()).collect();
        let (is_ready, memory) = (waits_on.is_empty(), node.memory(&known));
        let mut this =
            Forecast { cached: None, waits_on, reasons: Vec::new(), memory, refusal: None };
        match resolve(node, &finished, &digests) {
            Err(error) => this.refusal = Some(error),
            Ok(_) if options.forced.contains(&id) => this.reasons.push("forced".into()),
            Ok(resolved) => {
                let wanted = wanted.remove(&id).unwrap_or_default();
                let found = match is_ready {
                    true => resolved.look_up(cache, &wanted),
                    false => Found::Missing(resolved),
                };
                match found {
                    Found::Cached(entry) => this.cached = Some(*entry),
                    Found::Missing(resolved) => {
                        let last_key = latest.get(node.name.as_str()).copied();
                        this.reasons = reasons(cache, &resolved, &wanted, last_key, is_ready);
                    }
                }
            }
        }
        if let (None, None, Some(bytes)) = (&this.cached, &this.refusal, &this.memory) {
            this.refusal = resources.admit(node, *bytes.start(), || node.leaner(&known)).err();
        }
        drop(known);
        all.push(this);
    }
    all
}

/// Why a node is not cached. Until it `is_ready`, its recipe lacks what its inputs will give.
fn reasons(
    cache: &Cache,
    resolved: &Resolved,
    wanted: &BTreeSet<String>,
    last_key: Option<&str>,
    is_ready: bool,
) -> Vec<String> {
    if is_ready && let Some(entry) = cache.entry(&resolved.key) {
        return vec![match wanted.difference(&entry.record.kept).next() {
            Some(file) => format!("a later step needs {file}, which was not kept"),
            None => "its cached files are damaged".into(),
        }];
    }
    match last_key.map(|key| cache.entry(key)) {
        Some(Some(last)) => resolved.recipe.changes_from(&last.record.recipe, is_ready),
        _ if !is_ready => Vec::new(),
        Some(None) => vec!["no longer in the cache".into()],
        None => vec!["new".into()],
    }
}
