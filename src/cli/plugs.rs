//! Finds the outlines of plugs ahead of a run, through the cache, so that a rerun reads no image.

use super::events::Audience;
use super::progress::Progress;
use crate::Result;
use crate::case::Case;
use crate::engine::{self, Cache, Options, Status};
use crate::ops::image::survey::Locate;
use crate::plan::Builder;
use std::rc::Rc;

/// Those of `cases`, and of the cases behind their labels, whose plug only the image can show.
pub fn unlocated(cases: &[Rc<Case>]) -> Vec<Rc<Case>> {
    let with_finer = |case: &Rc<Case>| {
        let finer: Vec<_> = case.labels().filter_map(|(_, label)| label.finer.clone()).collect();
        let lacks = case.scan.as_ref().is_some_and(|scan| scan.lacks_outline());
        unlocated(&finer).into_iter().chain(lacks.then(|| Rc::clone(case)))
    };
    cases.iter().flat_map(with_finer).collect()
}

/// Gives the signal, if one cut it short. What a dry run finds no result for is read in planning.
pub fn locate(
    cases: &[Rc<Case>],
    cache: &Cache,
    options: &Options,
    is_dry: bool,
    audience: Audience,
) -> Result<Option<u8>> {
    let mut builder = Builder::default();
    let nodes = cases.iter().map(|case| Locate::plan(case, &mut builder));
    let (nodes, graph) = (nodes.collect::<Result<Vec<_>>>()?, builder.graph);
    if is_dry {
        let forecasts = engine::forecast(&graph, cache, options);
        for (case, node) in cases.iter().zip(nodes) {
            forecasts[node.0].cached.iter().for_each(|entry| Locate::tell(case, entry.facts()));
        }
        return Ok(None);
    }
    let outcome = engine::run(&graph, cache, options, &mut Progress::new(graph.len(), audience));
    for ((_, node), status) in graph.iter().zip(&outcome.statuses) {
        if let (Status::Failed { error, .. }, None) = (status, outcome.interruption) {
            return Err(error.clone().about(format!("{} failed", node.name)));
        }
    }
    for (case, node) in cases.iter().zip(nodes) {
        outcome.statuses[node.0].entry().into_iter().for_each(|it| Locate::tell(case, it.facts()));
    }
    Ok(outcome.interruption)
}
