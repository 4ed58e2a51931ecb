//! Leaves one note where a cause has set off several along the graph.

use super::{Finished, inputs};
use crate::artifact::network;
use crate::engine::NodeId;
use crate::flow::Walls;
use crate::note::{CalibrationNote, Note, SolveNote};
use crate::ops::calibrate::fit_lambda::{self, Fit};
use crate::ops::calibrate::pool_lambda::Pool;
use crate::ops::solve::dns::{self, Dns};
use crate::ops::solve::{extract::Watershed, hybrid_solve::HybridSolve, macro_solve::MacroSolve};
use crate::plan::Kind;
use std::collections::HashSet;

pub(super) fn keep_one_note_for_each(nodes: &mut [Finished]) {
    leave_throats_to_the_best_judge(nodes);
    // The images and networks of the solves that some note already says are closed.
    let mut known_closed = HashSet::new();
    for i in 0..nodes.len() {
        if nodes[i].is::<Fit>() && nodes[i].fact(fit_lambda::Facts::lambda0) == Some(None) {
            for solve in speak_for_closed_solves(nodes, i) {
                known_closed.extend(inputs(nodes, solve));
            }
        } else if nodes[i].is::<HybridSolve>() && nodes[i].is_closed() {
            known_closed.extend(inputs(nodes, i));
        } else if nodes[i].is::<Pool>() {
            // Each undefined λ₀ says that it is left out.
            use CalibrationNote::{NoOtherLambda, PoolLeavesOut};
            nodes[i].notes.retain(|note| {
                !matches!(note, Note::Calibration(PoolLeavesOut { .. } | NoOtherLambda))
            });
        } else if nodes[i].fact(network::Facts::pores) == Some(0) {
            // Padding cannot have moved a network that is empty.
            nodes[i].drop_solve_notes(|note| *note == SolveNote::PaddedImage);
        }
    }
    for i in 0..nodes.len() {
        let is_closed_network = |input: &usize| {
            known_closed.contains(input)
                && nodes[*input].item.is_some_and(|item| item.is(Kind::Network))
        };
        if nodes[i].is::<MacroSolve>() && inputs(nodes, i).iter().any(is_closed_network) {
            nodes[i].drop_solve_notes(SolveNote::says_closed);
        }
    }
}

/// The watershed only estimates how narrow the throats are. Where a DNS has measured them in the
/// same image, that alone decides on the note. Failing that a hybrid solve does, as it knows how
/// much the throats matter beside the Darcy voxels.
fn leave_throats_to_the_best_judge(nodes: &mut [Finished]) {
    let has_measured = |node: &&Finished| {
        let is_smooth = node.item.is_some_and(|item| item.made.walls == Some(Walls::Smooth));
        is_smooth && node.is::<Dns>() && node.fact(dns::Facts::throat_width).flatten().is_some()
    };
    let reads_any = |node: &Finished, ids: &HashSet<NodeId>| {
        node.node.inputs().iter().any(|input| ids.contains(input))
    };
    let images: HashSet<_> =
        nodes.iter().filter(has_measured).flat_map(|it| it.node.inputs()).collect();
    let networks = nodes.iter().filter(|node| node.is::<Watershed>() && reads_any(node, &images));
    let measured: HashSet<_> = networks.map(|network| network.id).collect();
    let hybrids = nodes.iter().filter(|node| node.is::<HybridSolve>());
    let in_hybrids: HashSet<_> = hybrids.flat_map(|it| it.node.inputs()).collect();
    for node in nodes {
        if reads_any(node, &measured) || (node.is::<MacroSolve>() && reads_any(node, &in_hybrids)) {
            node.drop_solve_notes(|note| *note == SolveNote::NarrowThroats);
        }
    }
}

/// A fit without a λ₀ says which of its two solves found no path, so those need not. Returns them.
fn speak_for_closed_solves(nodes: &mut [Finished], fit: usize) -> Vec<usize> {
    let mut closed = inputs(nodes, fit);
    closed.retain(|&solve| nodes[solve].is_closed());
    if closed.len() == 2 {
        nodes[fit].notes = vec![CalibrationNote::MacroporesClosed.into()];
    }
    for &solve in &closed {
        nodes[solve].drop_solve_notes(SolveNote::says_closed);
    }
    closed
}
