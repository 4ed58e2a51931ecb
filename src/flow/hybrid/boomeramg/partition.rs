//! Shares the unknowns out among ranks, as slabs of z planes with about equal numbers of rows.

use super::plan::Identity;
use crate::flow::hybrid::system::System;
use crate::network::{Network, Pore};
use crate::{Error, Result};
use serde::{Deserialize, Serialize};
use std::ops::Range;

/// A row has up to 8 entries with its share of the pores' rows; hypre's products need room too.
const ENTRIES_PER_ROW: usize = 16;

/// What one rank owns: the cells of some planes, and the pores whose centres lie in them.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub(super) struct Block {
    pub planes: Range<usize>,
    /// Its rows of the matrix: first the cells in file order, then the pores. Never empty.
    pub rows: Range<usize>,
    /// Its cells among all spanning cells.
    pub cells: Range<usize>,
    /// Its planes and the one on either side.
    pub held: Range<usize>,
    /// The pore voxels of the planes held, among all pore voxels.
    pub owners: Range<usize>,
}

/// One block for each of the first ranks. Any ranks beyond them have no rows.
pub(super) fn blocks(system: &System, ranks: usize) -> Vec<Block> {
    let ([_, ny, nz], spanning) = (system.model.size.0, &system.spanning);
    let cells_before = |z: usize| spanning.cells.before_row(ny * z);
    let mut weights: Vec<usize> = (0..nz).map(|z| cells_before(z + 1) - cells_before(z)).collect();
    for (pore, &spans) in system.model.network.pores.iter().zip(&spanning.pores) {
        weights[plane_of(pore, nz)] += usize::from(spans);
    }
    let mut first_row = 0;
    let block = |planes: Range<usize>| {
        let rows = first_row..first_row + weights[planes.clone()].iter().sum::<usize>();
        first_row = rows.end;
        let held = planes.start.saturating_sub(1)..nz.min(planes.end + 1);
        let owners = system.pore_voxels_before[held.start]..system.pore_voxels_before[held.end];
        let cells = cells_before(planes.start)..cells_before(planes.end);
        Block { planes, rows, cells, held, owners }
    };
    cut(&weights, ranks).into_iter().map(block).collect()
}

/// Up to `parts` stretches in a row that hold all of the weight, none of them without any.
pub(super) fn cut(weights: &[usize], parts: usize) -> Vec<Range<usize>> {
    let mut left: usize = weights.iter().sum();
    let (mut stretches, mut end) = (Vec::new(), 0);
    while left > 0 {
        let (start, share, mut taken) = (end, left / (parts - stretches.len()), 0);
        while end < weights.len() && (taken == 0 || taken + weights[end] / 2 <= share) {
            taken += weights[end];
            end += 1;
        }
        left -= taken;
        stretches.push(start..end);
    }
    stretches
}

fn plane_of(pore: &Pore, planes: usize) -> usize {
    (pore.centre[2] as usize).min(planes - 1)
}

/// The row of each pore that `spans`.
pub(super) fn pore_rows(blocks: &[Block], network: &Network, spans: &[bool]) -> Vec<Option<usize>> {
    let planes = blocks.last().map_or(1, |block| block.planes.end);
    let mut next: Vec<_> =
        blocks.iter().map(|block| block.rows.start + block.cells.len()).collect();
    let mut take_row = |pore| {
        let rank = blocks.partition_point(|block| block.planes.end <= plane_of(pore, planes));
        next[rank] += 1;
        next[rank] - 1
    };
    network.pores.iter().zip(spans).map(|(pore, spans)| spans.then(|| take_row(pore))).collect()
}

/// Refuses a system that would overflow the indices of this build of hypre.
pub(super) fn check_indices(blocks: &[Block], hypre: &Identity) -> Result<()> {
    let most = i32::MAX as usize;
    let rows = blocks.last().map_or(0, |block| block.rows.end);
    if hypre.global_bits < 64 && rows > most {
        return Err(Error::input(format!("{rows} unknowns are too many for {hypre}")).fix(
            "build micrite with HYPRE_VARIANT=64m after installing libhypre64m-dev, or use \
             `solver=multigrid`",
        ));
    }
    // The worker's own numbering and MPI's counts have 32 bits with any hypre.
    let limit = if hypre.local_bits < 64 { most / ENTRIES_PER_ROW } else { most };
    let largest = blocks.iter().map(|block| block.rows.len()).max().unwrap_or(0);
    if largest > limit {
        return Err(Error::input(format!(
            "{largest} unknowns on one rank are too many for {hypre}"
        ))
        .fix(format!("set `ranks` to {} or more", rows.div_ceil(limit) + 1)));
    }
    Ok(())
}
