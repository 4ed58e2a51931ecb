//! Finds the outlines of plugs ahead of a run, through the cache, so that a rerun reads no image.
//!
//! A *plug* is a sample that does not fill its image, and its *outline* says where it lies.

use super::Exit;
use super::events::Audience;
use super::progress::Progress;
use crate::Result;
use crate::case::Case;
use crate::engine::{self, Cache, NodeId, Options, Status};
use crate::ops::image::outline::Locate;
use crate::plan::Builder;
use std::rc::Rc;

/// The cases whose outline must still be found from the image: among `cases`, and among the finer
/// scans that their labels name.
pub fn unlocated(cases: &[Rc<Case>]) -> Vec<Rc<Case>> {
    let with_finer = |case: &Rc<Case>| {
        let finer: Vec<_> = case.labels().filter_map(|(_, label)| label.finer.clone()).collect();
        let lacks = case.scan.as_ref().is_some_and(|scan| scan.lacks_outline());
        unlocated(&finer).into_iter().chain(lacks.then(|| Rc::clone(case)))
    };
    cases.iter().flat_map(with_finer).collect()
}

/// Tells each case its outline, which is computed unless it is cached.
pub fn locate(
    cases: &[Rc<Case>],
    cache: &Cache,
    options: &Options,
    audience: Audience,
) -> Result<Exit> {
    let mut builder = Builder::default();
    let nodes = plan(cases, &mut builder)?;
    let graph = builder.graph;
    let outcome = engine::run(&graph, cache, options, &mut Progress::new(graph.len(), audience));
    if let Some(signal) = outcome.interruption {
        return Ok(Exit::Interrupted { signal });
    }
    for ((_, node), status) in graph.iter().zip(&outcome.statuses) {
        if let Status::Failed { error, .. } = status {
            return Err(error.clone().about(format!("{} failed", node.name)));
        }
    }
    for (case, node) in cases.iter().zip(nodes) {
        if let Some(entry) = outcome.statuses[node.0].entry() {
            Locate::tell(case, entry.facts());
        }
    }
    Ok(Exit::Success)
}

/// For a dry run: tells each case its outline if that is cached. For the others, planning reads
/// the image.
pub fn recall(cases: &[Rc<Case>], cache: &Cache, options: &Options) -> Result<()> {
    let mut builder = Builder::default();
    let nodes = plan(cases, &mut builder)?;
    let forecasts = engine::forecast(&builder.graph, cache, options);
    for (case, node) in cases.iter().zip(nodes) {
        if let Some(entry) = &forecasts[node.0].cached {
            Locate::tell(case, entry.facts());
        }
    }
    Ok(())
}

/// A node for each case.
fn plan(cases: &[Rc<Case>], builder: &mut Builder) -> Result<Vec<NodeId>> {
    let mut nodes = Vec::new();
    for case in cases {
        nodes.push(Locate::plan(case, builder)?);
    }
    Ok(nodes)
}
