//! Says what a run would do, and why, without doing it.

use super::digest::Digests;
use super::pool::Pool;
use super::resolve::resolve;
use super::{Cache, Entry, Graph, NodeId, Options, Past};
use crate::Error;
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
    let pool = Pool::new(options);
    let mut wanted = graph.wanted_files();
    let mut digests = Digests::new(cache);
    let mut all: Vec<Forecast> = Vec::with_capacity(graph.len());
    for (id, node) in graph.iter() {
        let finished = |id: NodeId| all[id.0].cached.as_ref();
        let waits_on: Vec<_> =
            node.inputs().into_iter().filter(|&i| finished(i).is_none()).collect();
        let memory = graph.memory(id, |id| finished(id).map(Entry::facts));
        let mut this =
            Forecast { cached: None, waits_on, reasons: Vec::new(), memory, refusal: None };
        match resolve(node, finished, &mut digests) {
            Err(error) => this.refusal = Some(error),
            Ok(_) if options.forced.contains(&id) => this.reasons.push("forced".into()),
            Ok(resolved) => {
                let (key, complete) = (&resolved.key, this.waits_on.is_empty());
                let wanted = wanted.remove(&id).unwrap_or_default();
                this.cached = complete.then(|| resolved.hit(cache, &wanted)).flatten();
                let earlier = latest.get(node.name.as_str());
                if this.cached.is_some() {
                } else if let Some(entry) = cache.entry(key).filter(|_| complete) {
                    this.reasons.push(match wanted.difference(&entry.record.kept).next() {
                        Some(file) => format!("a later step needs {file}, which was not kept"),
                        None => "its cached files are damaged".into(),
                    });
                } else if let Some(old) = earlier.and_then(|key| cache.entry(key)) {
                    this.reasons = resolved.recipe.changes_from(&old.record.recipe, complete);
                } else if complete {
                    this.reasons.push(earlier.map_or("new", |_| "no longer in the cache").into());
                }
            }
        }
        if let (None, None, Some(bytes)) = (&this.cached, &this.refusal, &this.memory) {
            let leaner = || graph.leaner(id, |id| finished(id).map(Entry::facts));
            this.refusal = pool.admit(node, *bytes.start(), leaner).err();
        }
        all.push(this);
    }
    all
}
