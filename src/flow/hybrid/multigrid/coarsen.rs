//! The first coarse level: like cells in a 2×2×2 block become one unknown, and each pore stays one.

use super::super::model::in_series;
use super::board::{BLACK, RED};
use super::links::Links;
use crate::Result;
use crate::network::Pore;
use crate::solver::multigrid::{Matrix, Row};
use crate::solver::vector::{Real, zeros};
use rayon::prelude::*;

/// Cells are alike if their permeabilities are within this factor.
const ALIKE: f64 = 12.0;

/// How the red cells map to the coarse unknowns, which are the aggregates and then the pores.
pub(super) struct Transfer {
    /// For each red cell, its aggregate, counted from the slab's first. A closed cell has any.
    pub parents: Vec<u32>,
    /// The first aggregate of each slab, and then the count of all.
    pub firsts: Vec<usize>,
}

/// Some cells of one block. Corner `x + 2 y + 4 z` of the block is that bit of `corners`.
#[derive(Clone, Copy)]
struct Aggregate {
    block: [u32; 2],
    corners: u8,
}

/// The grouping of both colours, from which the coarse matrix is summed.
struct Grouping<'a, T> {
    links: &'a Links<T>,
    parents: [Vec<u32>; 2],
    firsts: Vec<usize>,
    /// By slab.
    aggregates: Vec<Vec<Aggregate>>,
    /// From a block's first flat index to each corner's.
    corners: [usize; 8],
}

/// Groups the cells and sums the Galerkin matrix. `spacing` is the coarse grid's, in voxels.
pub(super) fn coarsen<T: Real>(
    links: &Links<T>,
    pores: &[Pore],
    spacing: f64,
) -> Result<(Transfer, Matrix<T>)> {
    let grouping = Grouping::new(links);
    let cells = grouping.firsts[links.board.slabs];
    Matrix::<T>::check_len(cells + pores.len())?;
    let ties: Vec<_> = (0..links.board.slabs).into_par_iter().map(|s| grouping.ties(s)).collect();

    // Each pore's links to coarse unknowns, among which inlet and outlet are numbered last.
    let mut of_pores = vec![Vec::new(); pores.len() + 2];
    for (ties, first) in ties.iter().zip(&grouping.firsts) {
        for &(aggregate, node, g) in ties {
            of_pores[node as usize].push((first + aggregate as usize, g));
        }
    }
    for &([a, b], g) in &links.throats {
        of_pores[a as usize].push((cells + b as usize, g.wide()));
        of_pores[b as usize].push((cells + a as usize, g.wide()));
    }
    let len = cells + pores.len();
    let add =
        |row: &mut Row, other, g| if other < len { row.link(other, g) } else { row.ground(g) };
    let matrix = Matrix::from_rows(len, |unknown, row| {
        if let Some(pore) = unknown.checked_sub(cells) {
            row.at(pores[pore].centre.map(|x| (x / spacing) as u32));
            return of_pores[pore].iter().for_each(|&(other, g)| add(row, other, g));
        }
        let slab = grouping.firsts.partition_point(|&first| first <= unknown) - 1;
        let aggregate = (unknown - grouping.firsts[slab]) as u32;
        grouping.describe(slab, aggregate, row);
        let from = ties[slab].partition_point(|tie| tie.0 < aggregate);
        for &(_, node, g) in ties[slab][from..].iter().take_while(|tie| tie.0 == aggregate) {
            add(row, cells + node as usize, g);
        }
    })?;
    let Grouping { parents: [_, parents], firsts, .. } = grouping;
    Ok((Transfer { parents, firsts }, matrix))
}

impl<'a, T: Real> Grouping<'a, T> {
    fn new(links: &'a Links<T>) -> Self {
        let board = links.board;
        let [_, row, plane] = board.strides;
        let corners = std::array::from_fn(|c| (c & 1) + row * (c >> 1 & 1) + plane * (c >> 2));
        let mut parents = [(); 2].map(|()| zeros::<u32>(board.len()));
        let [black, red] =
            parents.each_mut().map(|all| all[board.inside()].par_chunks_mut(board.slab_len()));
        let slabs = black.zip(red).enumerate().map(|(slab, (black, red))| {
            let resistances = links.resistances.each_ref().map(|all| &all[board.slab(slab)]);
            let parents = [black, red];
            let mut aggregates = Vec::new();
            for (x, y) in (0..plane / row / 2).flat_map(|y| (0..row / 2).map(move |x| (x, y))) {
                let first = 2 * (x + row * y);
                // The colour of a corner is the same in every block.
                let place = |c: usize| (c.count_ones() as usize % 2, (first + corners[c]) / 2);
                let block = std::array::from_fn(|c| resistances[place(c).0][place(c).1]);
                let groups = split(block);
                for corners in groups.into_iter().take_while(|&corners| corners != 0) {
                    for c in (0..8).filter(|c| corners >> c & 1 == 1) {
                        parents[place(c).0][place(c).1] = aggregates.len() as u32;
                    }
                    aggregates.push(Aggregate { block: [x as u32, y as u32], corners });
                }
            }
            // Closed cells add zeros when restricted. Spread out, those do not wait for each other.
            let spread = (aggregates.len() + 1).next_power_of_two().clamp(2, 128) as u32 / 2 - 1;
            for ((parent, resistance), i) in parents[RED].iter_mut().zip(resistances[RED]).zip(0..)
            {
                *parent = if resistance.is_finite() { *parent } else { i & spread };
            }
            aggregates
        });
        let aggregates: Vec<Vec<Aggregate>> = slabs.collect();
        let mut firsts = vec![0];
        aggregates.iter().for_each(|slab| firsts.push(firsts[firsts.len() - 1] + slab.len()));
        Self { links, parents, firsts, aggregates, corners }
    }

    /// The summed ties of a slab, as aggregate, node and conductance, in that order.
    fn ties(&self, slab: usize) -> Vec<(u32, u32, f64)> {
        let mut ties = Vec::new();
        for colour in [BLACK, RED] {
            let parents = &self.parents[colour][self.links.board.slab(slab)];
            let own = self.links.ties[slab][colour].iter();
            ties.extend(own.map(|(cell, tie)| (parents[cell], tie.node, tie.g.wide())));
        }
        ties.sort_by_key(|tie| u64::from(tie.0) << 32 | u64::from(tie.1));
        let same = ties.chunk_by(|a, b| (a.0, a.1) == (b.0, b.1));
        same.map(|ties| (ties[0].0, ties[0].1, ties.iter().map(|tie| tie.2).sum())).collect()
    }

    /// Adds an aggregate's links to other aggregates.
    fn describe(&self, slab: usize, aggregate: u32, row: &mut Row) {
        let board = self.links.board;
        let Aggregate { block: [x, y], corners } = self.aggregates[slab][aggregate as usize];
        row.at([x, y, slab as u32]);
        let first = board.flat([2 * x as usize, 2 * y as usize, 2 * slab]);
        let resistance = |flat: usize| self.links.resistances[flat % 2][flat / 2];
        let parent = |flat: usize| self.parents[flat % 2][flat / 2] as usize;
        // For each axis, the corners on its low side.
        for (axis, low) in [0x55_u8, 0x33, 0x0f].into_iter().enumerate() {
            for (face, step) in [(low, -1), (!low, 1)] {
                let far_slab = if axis == 2 { slab.wrapping_add_signed(step) } else { slab };
                // Most often one aggregate lies across the whole face.
                let mut pending = (0, 0.0);
                let mut members = corners & face;
                while members != 0 {
                    let c = members.trailing_zeros() as usize;
                    members &= members - 1;
                    let near = first + self.corners[c];
                    let far = near.wrapping_add_signed(step * board.strides[axis] as isize);
                    let g = in_series(resistance(near), resistance(far)).wide();
                    if g > 0.0 {
                        let other = self.firsts[far_slab] + parent(far);
                        if other != pending.0 {
                            row.link(pending.0, pending.1);
                            pending = (other, 0.0);
                        }
                        pending.1 += g;
                    }
                }
                row.link(pending.0, pending.1);
            }
        }
        if corners == u8::MAX {
            return;
        }
        for c in (0..8).filter(|c| corners >> c & 1 == 1) {
            for other in [c ^ 1, c ^ 2, c ^ 4].into_iter().filter(|c| corners >> c & 1 == 0) {
                let (near, far) = (first + self.corners[c], first + self.corners[other]);
                let g = in_series(resistance(near), resistance(far)).wide();
                row.link(self.firsts[slab] + parent(far), g);
            }
        }
    }
}

/// The aggregates of a block with these resistances, as sets of corners, followed by zeros.
#[inline]
fn split<T: Real>(block: [T; 8]) -> [u8; 8] {
    let mut groups = [0; 8];
    let corners =
        |test: &dyn Fn(usize) -> bool| (0..8).fold(0, |set, c| set | u8::from(test(c)) << c);
    let alike = |a: T, b: T| (a < b * T::of(ALIKE)) & (b < a * T::of(ALIKE));
    let mut left = corners(&|c| block[c].is_finite());
    if left == 0 {
        return groups;
    }
    let strong = [1, 2, 4].map(|step| corners(&|c| alike(block[c], block[c ^ step])));
    let mut count = 0;
    while left != 0 {
        let mut group = left & left.wrapping_neg();
        for _ in 0..7 {
            let [x, y, z] = strong.map(|strong| group & strong);
            let reached = (x & 0x55) << 1 | (x & 0xaa) >> 1 | (y & 0x33) << 2 | (y & 0xcc) >> 2;
            let grown = group | reached | z.rotate_left(4);
            if std::mem::replace(&mut group, grown) == grown {
                break;
            }
        }
        left &= !group;
        groups[count] = group;
        count += 1;
    }
    // A lone cell follows a more permeable neighbour, as no link of its own can be much stronger.
    for lone in (0..count).rev() {
        let c = groups[lone].trailing_zeros() as usize;
        if groups[lone].is_power_of_two()
            && let Some(leader) = [c ^ 1, c ^ 2, c ^ 4].into_iter().find(|&n| block[n] < block[c])
            && let Some(group) = groups.iter_mut().find(|group| **group >> leader & 1 == 1)
        {
            *group |= 1 << c;
            count -= 1;
            groups[lone] = groups[count];
            groups[count] = 0;
        }
    }
    groups
}
