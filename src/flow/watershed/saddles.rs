//! Where basins meet each other, the inlet or the outlet.

use super::basins::Basins;
use super::space::{Scratch, Space};
use crate::Result;
use crate::flow::voxels::ones;
use crate::network::End;
use bytemuck::{Pod, Zeroable};
use std::cmp::Reverse;

/// The highest pass from a basin to another, or to the inlet or the outlet. Once basins have merged
/// into pores, it is a throat.
#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
pub(super) struct Saddle {
    /// The basin with the lesser number, or the only one.
    pub near: u32,
    /// See [`Self::far`].
    far: u32,
    /// The bits of a [`Height`](super::distance::Height).
    pub height: u32,
}

impl Saddle {
    /// These sort after all basins.
    const FAR_IS_INLET: u32 = u32::MAX - 1;
    const FAR_IS_OUTLET: u32 = u32::MAX;

    #[inline(always)]
    pub fn new(basin: u32, other: End, height: u32) -> Self {
        let other = match other {
            End::Pore(other) => other,
            End::Inlet => Self::FAR_IS_INLET,
            End::Outlet => Self::FAR_IS_OUTLET,
        };
        Self { near: basin.min(other), far: basin.max(other), height }
    }

    pub fn far(self) -> End {
        match self.far {
            Self::FAR_IS_INLET => End::Inlet,
            Self::FAR_IS_OUTLET => End::Outlet,
            basin => End::Pore(basin),
        }
    }

    /// Its two basins, unless it leads to the inlet or the outlet.
    pub fn between(self) -> Option<[u32; 2]> {
        matches!(self.far(), End::Pore(_)).then_some([self.near, self.far])
    }

    /// Its one or two basins.
    pub fn pores(self) -> impl Iterator<Item = u32> {
        std::iter::once(self.near).chain(self.between().map(|[_, far]| far))
    }

    /// Both ends as one number.
    #[inline(always)]
    fn ends(self) -> u64 {
        u64::from(self.near) << 32 | u64::from(self.far)
    }
}

/// Sorts by the ends, and keeps the highest for each pair.
pub(super) fn keep_highest(saddles: &mut Vec<Saddle>) {
    saddles.sort_unstable_by_key(|saddle| (saddle.ends(), Reverse(saddle.height)));
    saddles.dedup_by_key(|saddle| saddle.ends());
}

/// The last pore voxel that was met at one x and y.
#[derive(Clone, Copy, Default)]
struct Met {
    basin: u32,
    height: u32,
    /// Its z + 1, so that 0 is no voxel.
    plane: u32,
}

/// The slots in the table of recent saddles.
const RECENT: usize = 1 << 14;
/// 2³² over the golden ratio, which spreads consecutive numbers over a hash table.
const SPREAD: u32 = 0x9e37_79b9;

/// The saddles on the faces of a slab's voxels towards −x, −y and −z, and on the outlet.
pub(super) fn find(space: &Space, slab: usize, basins: &Basins) -> Result<Vec<Saddle>> {
    let ([nx, ny, _], planes) = (space.size.0, space.planes(slab));
    let mut saddles: Vec<Saddle> = Vec::new();
    // Most faces repeat a recent pair, which a small table finds.
    let mut recent = vec![usize::MAX; RECENT];
    let mut add = |saddle: Saddle| {
        let slot = saddle.near.wrapping_mul(SPREAD).wrapping_add(saddle.far);
        let slot = &mut recent[slot as usize % RECENT];
        match saddles.get_mut(*slot).filter(|known| known.ends() == saddle.ends()) {
            Some(known) => known.height = known.height.max(saddle.height),
            None => {
                *slot = saddles.len();
                saddles.push(saddle);
            }
        }
    };
    // With one more row and column in front, which stay empty.
    let mut met = vec![Met::default(); (nx + 1) * (ny + 1)];
    for z in planes.start.saturating_sub(1)..planes.end {
        let (pores, of_roots) = (space.pores(z..z + 1)?, &basins.of_roots[space.slab_of(z)]);
        let roots = space.read_plane(Scratch::Roots, z)?;
        let mut voxels = roots.into_iter().zip(space.read_plane(Scratch::Heights, z)?);
        // The plane before the slab is only there to be met.
        let (plane, is_own) = (z as u32 + 1, z >= planes.start);
        for y in 0..ny {
            for (x, (root, height)) in ones(pores.row(y).iter().copied()).zip(&mut voxels) {
                let (at, basin) = ((y + 1) * (nx + 1) + x + 1, of_roots[root as usize]);
                for (at, wanted) in [(at - 1, plane), (at - nx - 1, plane), (at, plane - 1)] {
                    let other = met[at];
                    if is_own & (wanted > 0) & (other.plane == wanted) & (other.basin != basin) {
                        add(Saddle::new(basin, End::Pore(other.basin), height.min(other.height)));
                    }
                }
                if x == 0 {
                    add(Saddle::new(basin, End::Inlet, height));
                }
                if x == nx - 1 {
                    add(Saddle::new(basin, End::Outlet, height));
                }
                met[at] = Met { basin, height, plane };
            }
        }
    }
    keep_highest(&mut saddles);
    saddles.shrink_to_fit();
    Ok(saddles)
}
