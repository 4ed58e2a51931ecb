//! Warns if pnextract left out pore space that matters, as it does where no ball fits in.

use super::{NO_OWNER, Network};
use crate::image::{Mask, Size};
use crate::note::{MissedEffect, SolveNote};

/// Across an edge of this many voxels or fewer, a path of missed voxels means nothing.
const THIN: usize = 8;
/// Above this share of the pore space, missed voxels matter wherever they lie.
const MANY_PERCENT: f64 = 20.0;

pub(super) fn missed_pores(network: &Network, pores: &Mask) -> Option<SolveNote> {
    let owners = network.owners.as_ref()?;
    let voxels = (0..pores.size().voxels()).filter(|&voxel| pores.get(voxel));
    let missed: Vec<usize> = voxels
        .zip(owners)
        .filter(|(_, owner)| **owner == NO_OWNER)
        .map(|(voxel, _)| voxel)
        .collect();
    let share = 100.0 * missed.len() as f64 / owners.len() as f64;
    let effect = if spans(&missed, pores.size(), 0) {
        MissedEffect::JoinInletToOutlet
    } else if (1..3).any(|axis| pores.size().0[axis] > THIN && spans(&missed, pores.size(), axis)) {
        MissedEffect::ReachAcross
    } else if share > MANY_PERCENT {
        MissedEffect::Many
    } else {
        return None;
    };
    Some(SolveNote::MissedPores { percent: share.into(), effect })
}

/// Whether the `voxels`, in rising order, hold a path from one face to the other along `axis`.
fn spans(voxels: &[usize], Size(size @ [nx, ny, _]): Size, axis: usize) -> bool {
    let along = |voxel: usize| voxel / [1, nx, nx * ny][axis] % size[axis];
    let mut seen: Vec<bool> = voxels.iter().map(|&voxel| along(voxel) == 0).collect();
    let mut front: Vec<usize> = voxels.iter().copied().filter(|&voxel| along(voxel) == 0).collect();
    while let Some(voxel) = front.pop() {
        let (x, y) = (voxel % nx, voxel / nx % ny);
        if along(voxel) + 1 == size[axis] {
            return true;
        }
        let neighbours = [
            (x > 0).then(|| voxel - 1),
            (x + 1 < nx).then_some(voxel + 1),
            (y > 0).then(|| voxel - nx),
            (y + 1 < ny).then(|| voxel + nx),
            voxel.checked_sub(nx * ny),
            Some(voxel + nx * ny),
        ];
        for next in neighbours.into_iter().flatten() {
            if let Ok(at) = voxels.binary_search(&next)
                && !seen[at]
            {
                seen[at] = true;
                front.push(next);
            }
        }
    }
    false
}
