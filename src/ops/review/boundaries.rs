//! What the walls and the sides of a simulation do to its k, unless the user has chosen them.

use super::Finished;
use crate::artifact::boundaries::sides_at_outline;
use crate::artifact::network;
use crate::flow::Walls;
use crate::note::SolveNote;
use crate::ops::solve::dns::{self, Dns};
use crate::ops::solve::extract::Watershed;

/// Sides that take more than this share of the dissipation, in per cent, get a note. Mirrors
/// raise k by about twice the share.
const AT_SIDES: f64 = 10.0;
/// So does an imbalance above this. By default, the iteration aims below it.
const UNBALANCED: f64 = 0.02;

pub(super) fn review(node: &mut Finished) {
    let Some(item) = node.item else { return };
    node.drop_solve_notes(|note| match note {
        SolveNote::CoarseGrid => true,
        // With cubes, the walls' own error is the larger one.
        SolveNote::NarrowThroats => item.made.walls != Some(Walls::Smooth),
        _ => false,
    });
    let has_flow_in_pores = match node.is::<Dns>() {
        // The first release did not store the width.
        true => node.fact(dns::Facts::throat_width).map_or(!node.is_closed(), |it| it.is_some()),
        false => node.is::<Watershed>() && node.fact(network::Facts::pores) != Some(0),
    };
    if has_flow_in_pores && item.made.walls_by_default {
        node.notes.push(SolveNote::CubesByDefault.into());
    }
    if node.fact(dns::Facts::side_share_percent).flatten().is_some_and(|it| it > AT_SIDES) {
        node.notes.push(SolveNote::DragAtSides.into());
    }
    // A plug's outline is a wall whatever `sides` says.
    let is_whole_plug = || sides_at_outline(item).is_ok_and(|sides| sides == [true; 4]);
    node.drop_solve_notes(|note| {
        *note == SolveNote::DragAtSides && (!item.made.sides_by_default || is_whole_plug())
    });
    let imbalance = node.fact(dns::Facts::imbalance).filter(|_| node.is::<Dns>());
    if let Some(imbalance) = imbalance.filter(|&it| it > UNBALANCED) {
        node.notes.push(SolveNote::DnsUnbalanced { percent: (100.0 * imbalance).into() }.into());
    }
}
