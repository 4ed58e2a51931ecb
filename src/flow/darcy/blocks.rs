//! How the cells of each 2×2×2 block are grouped into coarse unknowns.
//!
//! Nearly every block is one aggregate, which becomes a cell of the coarser board. Where only weak
//! links, or none, join two well-conducting parts, the smaller part becomes a node instead. Merging
//! them would weld an island to its surroundings and stall the iteration.
//!
//! A block's eight cells are its *corners*, numbered `x + 2 y + 4 z`. A set of corners is a `u8`
//! with those bits. A corner's *weight* is the conductance of its strongest link, or 0 if it is
//! closed.

use super::links::Links;
use crate::flow::voxels::{BLACK, RED};
use crate::solver::assembly::Ghost;
use crate::solver::multigrid::STRENGTH_THRESHOLD;
use crate::solver::vector::{Real, zeros};
use bytemuck::{Pod, Zeroable};
use rayon::prelude::*;
use std::array::from_fn;
use std::ops::Range;

/// The bits that hold the number of one corner's aggregate.
const CORNER_BITS: usize = 4;
const CORNER_MASK: u32 = (1 << CORNER_BITS) - 1;

/// The aggregates of one block. All zeros mean that it is one coarse cell.
#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
struct Grouping {
    /// The aggregate of each corner, in [`CORNER_BITS`] each. Aggregate 0 is the coarse cell.
    of_corners: u32,
    /// How many nodes the blocks before it in its plane have made.
    nodes_before: u32,
}

/// The aggregates of every block.
pub(super) struct Blocks {
    /// By cell of the coarser board.
    aggregates: Vec<Grouping>,
    /// The first new node of each plane of blocks, and then the first ghost. New nodes are those
    /// that blocks make, and they are numbered after the finer level's.
    first_nodes: Vec<usize>,
    /// The new nodes in the nearest plane of the rank above, by their numbers there. Here they are
    /// the first ghosts, so [`Self::node`] can treat that plane as one more of this rank's.
    above: Range<usize>,
    /// The same for the rank below. Here they are the last ghosts.
    below: Range<usize>,
}

/// The position of a corner within its block.
pub(super) fn corner(c: usize) -> [usize; 3] {
    [c & 1, c >> 1 & 1, c >> 2]
}

impl Blocks {
    /// Groups the cells of `links`. Neighbouring ranks exchange planes here, so all must call it.
    pub fn new<T: Real, const STORED: bool>(links: &Links<T, STORED>) -> Self {
        let (board, coarse) = (links.board, links.board.coarser());
        // One more plane, so that every block has a next one along z, if only on the next rank.
        let mut aggregates: Vec<Grouping> = zeros((board.slabs + 1) * coarse.strides[2]);
        // For each set of open corners: whether they all hang together.
        // `% 8` keeps the shift in range for the empty set.
        let connected: [bool; 256] = from_fn(|open| {
            let (open, first) = (open as u8, open.trailing_zeros() % 8);
            grow(open & 1 << first, [u8::MAX; 3], open) == open
        });
        let planes = aggregates.par_chunks_mut(coarse.strides[2]).take(board.slabs).enumerate();
        let buffers = || [(); 2].map(|()| vec![T::zero(); board.slab_len()]);
        let counts = planes.map_init(buffers, |weights, (z, aggregates)| {
            for colour in [RED, BLACK] {
                links
                    .tiles(z, colour)
                    .for_each(|t| t.strongest(&mut weights[colour][t.local.clone()]));
            }
            let mut nodes = 0;
            for (y, aggregates) in
                aggregates.chunks_mut(coarse.strides[1]).take(coarse.size[1]).enumerate()
            {
                let offsets: [usize; 8] =
                    from_fn(|c| board.offset([0, 2 * y, 0]) + board.offset(corner(c)));
                let rows = offsets.map(|at| &weights[at % 2][at / 2..][..coarse.size[0]]);
                for (x, aggregate) in aggregates.iter_mut().enumerate().take(coarse.size[0]) {
                    let weights: [T; 8] = from_fn(|c| rows[c][x]);
                    let open = corners(|c| weights[c] > T::zero());
                    // A shortcut for the finest level, whose links follow from the cells' own
                    // resistances: connected cells of like permeability are one aggregate.
                    let threshold =
                        weights.iter().fold(T::zero(), |a, &b| if a > b { a } else { b })
                            * T::of(STRENGTH_THRESHOLD);
                    if !STORED
                        && connected[open as usize]
                        && corners(|c| weights[c] > threshold) == open
                    {
                        continue;
                    }
                    let first = board.flat([2 * x, 0, 2 * z]);
                    let (of_corners, count) =
                        split(weights, |c, axis| links.between(first + offsets[c], axis));
                    *aggregate = Grouping { of_corners, nodes_before: nodes as u32 };
                    nodes += count.saturating_sub(1);
                }
            }
            nodes
        });
        let mut first_nodes = vec![links.nodes.len()];
        for (z, count) in counts.collect::<Vec<usize>>().into_iter().enumerate() {
            first_nodes.push(first_nodes[z] + count);
        }
        // For the rank below and the rank above: the start and end of its nearest plane's nodes.
        let mut beside = [[0; 2]; 2];
        if board.slabs > 0 {
            let (own, above) = aggregates.split_at_mut(board.slabs * coarse.strides[2]);
            links.team.swap_into([&own[..above.len()], &[]], [&mut [], above]);
            let edges = [&first_nodes[..2], &first_nodes[board.slabs - 1..]];
            links.team.swap_into(edges, beside.each_mut().map(|ends| &mut ends[..]));
        }
        let [below, above] = beside.map(|[start, end]| start..end);
        Self { aggregates, first_nodes, above, below }
    }

    /// Counts the coarser level's nodes: the finer level's, the new ones, and the new ghosts.
    pub fn nodes(&self) -> usize {
        self.first_nodes[self.first_nodes.len() - 1] + self.above.len() + self.below.len()
    }

    /// The new ghosts of this `rank`.
    pub fn ghosts(&self, rank: usize) -> impl Iterator<Item = Ghost> {
        let (below, above) = (self.below.clone(), self.above.clone());
        let all = above.map(move |it| (rank + 1, it)).chain(below.map(move |it| (rank - 1, it)));
        let first = self.first_nodes[self.first_nodes.len() - 1] as u32;
        (first..).zip(all).map(|(here, (rank, there))| Ghost {
            here,
            rank: rank as u32,
            there: there as u32,
        })
    }

    /// The ghost of the node that has this number on the rank below.
    pub fn ghost_from_below(&self, there: usize) -> u32 {
        (self.nodes() + there - self.below.end) as u32
    }

    /// Whether the block at this offset on the coarser board is all one coarse cell.
    #[inline]
    pub fn is_whole(&self, block: usize) -> bool {
        self.aggregates[block].of_corners == 0
    }

    /// The node that a corner of a block in plane `z` belongs to, unless it is the coarse cell's.
    #[inline]
    pub fn node(&self, z: usize, block: usize, corner: usize) -> Option<u32> {
        let Grouping { of_corners, nodes_before } = self.aggregates[block];
        let index = (of_corners >> (CORNER_BITS * corner) & CORNER_MASK).checked_sub(1)?;
        Some(self.first_nodes[z] as u32 + nodes_before + index)
    }
}

/// The set of the corners that pass a test.
#[inline(always)]
fn corners(test: impl Fn(usize) -> bool) -> u8 {
    (0..8).fold(0, |set, c| set | u8::from(test(c)) << c)
}

/// The corners one step from `aggregate`. `strong` has, by axis, both ends of each usable link.
#[inline]
fn reach(aggregate: u8, strong: [u8; 3]) -> u8 {
    /// The corners whose x is 0.
    const LOW_X: u8 = 0b0101_0101;
    /// The corners whose y is 0.
    const LOW_Y: u8 = 0b0011_0011;
    let [x, y, z] = strong.map(|strong| aggregate & strong);
    // A step along x, y or z moves a corner's bit by 1, 2 or 4 places.
    (x & LOW_X) << 1 | (x & !LOW_X) >> 1 | (y & LOW_Y) << 2 | (y & !LOW_Y) >> 2 | z.rotate_left(4)
}

/// Extends `aggregate` over the `strong` links, as far as it can go `within` some corners.
#[inline]
fn grow(mut aggregate: u8, strong: [u8; 3], within: u8) -> u8 {
    while reach(aggregate, strong) & within & !aggregate != 0 {
        aggregate |= reach(aggregate, strong) & within;
    }
    aggregate
}

/// Gives a block's [`Grouping::of_corners`], and the count of its aggregates. `link(c, axis)` is
/// the conductance from corner `c` to the next along `axis`.
///
/// Each aggregate grows from the heaviest corner left, over the links that are strong compared with
/// that corner's weight. If such a link leads to an earlier aggregate, it joins that one. It joins
/// only the first, so tight cells never weld two good conductors together.
fn split<T: Real>(weights: [T; 8], link: impl Fn(usize, usize) -> T) -> (u32, usize) {
    /// By axis: the corners that have a next one along it.
    const LOW: [[usize; 4]; 3] = [[0, 2, 4, 6], [0, 1, 4, 5], [0, 1, 2, 3]];
    let links: [[T; 4]; 3] = from_fn(|axis| from_fn(|k| link(LOW[axis][k], axis)));
    let open = corners(|c| weights[c] > T::zero());
    let (mut aggregates, mut count, mut left) = ([0_u8; 8], 0, open);
    while left != 0 {
        let weight = |c: usize| if left >> c & 1 == 1 { weights[c] } else { T::zero() };
        let heaviest = (0..8).map(weight).fold(T::zero(), |a, b| if a > b { a } else { b });
        let tied = corners(|c| weight(c) == heaviest);
        // The lowest set bit, so the first of them.
        let seed = tied & tied.wrapping_neg();
        let threshold = heaviest * T::of(STRENGTH_THRESHOLD);
        let strong = from_fn(|axis| {
            let low =
                (0..4).fold(0, |set, k| set | u8::from(links[axis][k] > threshold) << LOW[axis][k]);
            low | low << (1 << axis)
        });
        let aggregate = grow(seed, strong, left);
        let leader =
            aggregates[..count].iter().position(|&earlier| earlier & reach(aggregate, strong) != 0);
        aggregates[leader.unwrap_or(count)] |= aggregate;
        count += usize::from(leader.is_none());
        left &= !aggregate;
    }
    if count <= 1 {
        return (0, count);
    }
    // The one with the most corners comes first, and is the coarse cell. Closed corners go with it.
    aggregates[..count].sort_by_key(|aggregate| aggregate.count_zeros());
    let aggregate_of =
        |c: usize| aggregates.iter().position(|aggregate| aggregate >> c & 1 == 1).unwrap_or(0);
    ((0..8).fold(0, |all, c| all | (aggregate_of(c) as u32) << (CORNER_BITS * c)), count)
}

#[cfg(test)]
mod tests {
    use super::*;

    fn aggregates_of(k: [f64; 8]) -> (u32, usize) {
        split(k, |c, axis| 2.0 / (1.0 / k[c] + 1.0 / k[c + (1 << axis)]))
    }

    #[test]
    fn tight_cells_follow_one_good_conductor_and_never_join_two() {
        assert_eq!(aggregates_of([1e6, 1.0, 1.0, 1.0, 1.0, 1.0, 0.0, 1e-6]), (0, 1));
        assert_eq!(aggregates_of([1e6, 1.0, 1.0, 1.0, 1.0, 1.0, 1.0, 1e5]), (0x1000_0000, 2));
        assert_eq!(aggregates_of([1.0, 0.0, 0.0, 0.0, 0.0, 0.0, 1.0, 1.0]), (0x0000_0001, 2));
    }
}
