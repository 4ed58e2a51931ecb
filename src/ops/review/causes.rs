//! Leaves one note where a cause has set off several along the graph.

use super::{Finished, inputs};
use crate::artifact::network;
use crate::note::{CalibrationNote, Note, SolveNote};
use crate::ops::calibrate::fit_lambda::{self, Fit};
use crate::ops::calibrate::pool_lambda::Pool;
use crate::ops::solve::{hybrid_solve::HybridSolve, macro_solve::MacroSolve};
use crate::plan::Kind;
use std::collections::HashSet;

pub(super) fn keep_one_note_for_each(nodes: &mut [Finished]) {
    // The inputs of solves whose lack of a path another note has told.
    let mut told = HashSet::new();
    for i in 0..nodes.len() {
        if nodes[i].is::<Fit>() && nodes[i].fact(fit_lambda::Facts::lambda0) == Some(None) {
            let mut closed = inputs(nodes, i);
            closed.retain(|&solve| nodes[solve].is_closed());
            if closed.len() == 2 {
                nodes[i].notes = vec![CalibrationNote::MacroporesClosed.into()];
            }
            for solve in closed {
                nodes[solve].drop_solve_notes(SolveNote::says_closed);
                told.extend(inputs(nodes, solve));
            }
        } else if nodes[i].is::<HybridSolve>() && nodes[i].is_closed() {
            told.extend(inputs(nodes, i));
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
        let is_told_network = |input: &usize| {
            told.contains(input) && nodes[*input].item.is_some_and(|item| item.is(Kind::Network))
        };
        if nodes[i].is::<MacroSolve>() && inputs(nodes, i).iter().any(is_told_network) {
            nodes[i].drop_solve_notes(SolveNote::says_closed);
        }
    }
}
