//! Finds the order of an image's edges from its voxels.
//!
//! In a file, the voxels that lie one row or one slice apart are neighbours, and so differ about as
//! rarely as consecutive ones do. At a wrong length of row or slice they differ more often.

use super::Mix;
use crate::image::Size;

/// The pairs of voxels that are compared at each distance.
const PAIRS: usize = 1 << 16;

/// The distance in the file from a voxel to its neighbour in the next row or slice.
struct Lag {
    voxels: usize,
    /// Half a row or half a slice. So far to either side of the neighbour, voxels are unrelated.
    half: usize,
}

/// The edges of `given` in the order that fits `voxels` clearly better, if there is one.
pub(super) fn better(voxels: &[u8], given: Size) -> Option<Size> {
    // The share of the voxels that differ from the one `lag` further on.
    let unlike = |lag: usize| {
        let pairs = voxels.len().checked_sub(lag).filter(|&pairs| pairs > 0)?;
        // Steps of the golden ratio favour no place in a row or slice, as a stride would.
        let place = |i: usize| ((i as f64 * 0.618_033_988_749_895).fract() * pairs as f64) as usize;
        let count = pairs.min(PAIRS);
        let differing = (0..count).map(place).filter(|&i| voxels[i] != voxels[i + lag]).count();
        Some(differing as f64 / count as f64)
    };
    let lags = |[nx, ny, _]: [usize; 3]| {
        let row = Lag { voxels: nx, half: nx / 2 };
        let slice = Lag { voxels: nx * ny, half: nx * (ny / 2) };
        [row, slice].into_iter().filter(|lag| lag.voxels < given.voxels())
    };
    let worst = |size| lags(size).filter_map(|lag| unlike(lag.voxels)).fold(0.0, f64::max);
    let (near, as_given) = (unlike(1)?, worst(given.0));
    // Neighbours that always differ are layers of one voxel, which no scrambled rock has.
    if as_given <= 1.4 * near || as_given == 1.0 {
        return None;
    }
    let mix = Mix::of(voxels.iter().copied().step_by((voxels.len() / PAIRS) | 1));
    let chance = 1.0 - (0..=255).map(|code| mix.share(code).powi(2)).sum::<f64>();
    // Layers and ducts make any shorter distance look good. A true one also beats those around it.
    let is_dip = |Lag { voxels: lag, half }| {
        let around = [lag - half, lag + half].into_iter().filter_map(unlike).fold(1.0, f64::min);
        unlike(lag).is_some_and(|at| at < 0.7 * around)
    };
    let fits = |size: [usize; 3]| {
        let keeps_flat_axes = (0..3).all(|a| (size[a] == 1) == (given.0[a] == 1));
        if size == given.0 || !keeps_flat_axes {
            return None;
        }
        let found = worst(size);
        let is_even = found < 0.7 * as_given && found < 3.0 * near;
        let is_stark = found < 0.4 * as_given && as_given > 0.5 * chance;
        let mut new = lags(size).filter(|new| lags(given.0).all(|old| old.voxels != new.voxels));
        ((is_even || is_stark) && new.all(is_dip)).then_some((found, size))
    };
    let orders = [[2, 1, 0], [1, 0, 2], [0, 2, 1], [1, 2, 0], [2, 0, 1]];
    let sizes = orders.into_iter().filter_map(|order| fits(order.map(|a| given.0[a])));
    sizes.min_by(|(a, _), (b, _)| a.total_cmp(b)).map(|(_, size)| Size(size))
}
