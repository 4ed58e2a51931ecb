//! The momentum matrix `A` in single precision, and a multigrid cycle on all three components.
//!
//! Walls hold the velocity at 0, so unlike pressure it needs no search for strong links: plain
//! 2×2×2 blocks are good aggregates, and the components can share them as SIMD lanes.

use super::cells::{Cells, Layers, NONE, Neighbours, corner, or_zero};
use super::grid::{Grid, Kind, Stencil, lanes, narrow};
use super::smoother::Smoother;
use crate::solver::vector::{tabulate, zeros};
use std::borrow::Cow;
use wide::f32x4;

/// A face whose diagonal is this many times its links is held mostly by drag or walls. It needs no
/// coarse correction, and would pin its whole block.
const DOMINANT: f32 = 1.6;
/// Piecewise constant corrections are too stiff, so coarse links and sinks are weakened.
const LINK_SCALE: f32 = 0.6;
const SINK_SCALE: f32 = 0.8;

/// The off-diagonal entries, negated.
enum Links<'a> {
    /// Pore space alone: 1 between all open faces, but for the half control volumes at the ends.
    Unit(&'a [Kind]),
    /// Towards −x, −y and −z. The other three are the neighbours'.
    Stored(Vec<[f32x4; 3]>),
}

/// A seven-point matrix for each lane.
pub(super) struct Matrix<'a> {
    layers: Layers,
    neighbours: Cow<'a, [Neighbours]>,
    links: Links<'a>,
    /// 0 for a lane that is not an unknown.
    diagonal: Vec<f32x4>,
}

impl<'a> Matrix<'a> {
    pub fn new(grid: &'a Grid, stencil: &Stencil, uniform: bool) -> Self {
        let diagonal = |i, place| {
            let rows = stencil.rows(i, place);
            (narrow(rows.links.iter().fold(rows.sink, |sum, &link| sum + link)), rows.links)
        };
        let (diagonal, links) = if uniform {
            (grid.cells.map(|i, place| diagonal(i, place).0), Links::Unit(&grid.kinds))
        } else {
            unzip(grid.cells.map(|i, place| {
                let (diagonal, [x, _, y, _, z, _]) = diagonal(i, place);
                (diagonal, [narrow(x), narrow(y), narrow(z)])
            }))
        };
        let (layers, neighbours) = (grid.cells.layers.clone(), Cow::from(&grid.neighbours));
        Self { layers, neighbours, links, diagonal }
    }

    /// The links of cell `i`. One to or from a lane that is not an unknown may be anything finite.
    #[inline(always)]
    fn links(&self, i: usize) -> [f32x4; 6] {
        match &self.links {
            Links::Unit(kinds) => {
                let side = kinds[i].volume();
                [f32x4::ONE, f32x4::ONE, side, side, side, side]
            }
            Links::Stored(links) => {
                let [x, y, z] = links[i];
                let far = |a: usize| or_zero(links, self.neighbours[i][2 * a + 1] as usize)[a];
                [x, far(0), y, far(1), z, far(2)]
            }
        }
    }

    /// Row `i` of `A x`. Lanes that are not unknowns may hold anything finite.
    #[inline(always)]
    pub fn product(&self, x: &[f32x4], i: usize) -> f32x4 {
        self.diagonal[i] * x[i] - self.gather(i, |j| *or_zero(x, j))
    }

    /// The diagonal and the links of one block, from its cells and their corners.
    fn block(
        &self,
        children: impl Iterator<Item = (usize, usize)>,
        members: &[u8],
    ) -> (f32x4, [f32x4; 3]) {
        let (mut diagonal, mut links) = (f32x4::ZERO, [f32x4::ZERO; 3]);
        for (corner, i) in children {
            let own = lanes(members[i]);
            let mut sink = own * self.diagonal[i];
            for (side, link) in self.links(i).into_iter().enumerate() {
                let link = link * own * lanes(*or_zero(members, self.neighbours[i][side] as usize));
                sink -= link;
                let leaves_block = corner >> (side / 2) & 1 == side % 2;
                if leaves_block {
                    diagonal += link * LINK_SCALE;
                    links[side / 2] += link * [LINK_SCALE, 0.0][side % 2];
                }
            }
            diagonal += sink.max(f32x4::ZERO) * SINK_SCALE;
        }
        (diagonal, links)
    }
}

fn unzip(rows: Vec<(f32x4, [f32x4; 3])>) -> (Vec<f32x4>, Links<'static>) {
    (tabulate(rows.len(), |i| rows[i].0), Links::Stored(tabulate(rows.len(), |i| rows[i].1)))
}

impl Smoother for Matrix<'_> {
    type Value = f32x4;

    fn layers(&self) -> &Layers {
        &self.layers
    }

    #[inline(always)]
    fn inverse(&self, i: usize) -> f32x4 {
        self.diagonal[i].simd_gt(f32x4::ZERO) & (f32x4::ONE / self.diagonal[i])
    }

    #[inline(always)]
    fn gather(&self, i: usize, value: impl Fn(usize) -> f32x4) -> f32x4 {
        let (links, neighbours) = (self.links(i), &self.neighbours[i]);
        let term = |side: usize| links[side] * value(neighbours[side] as usize);
        (term(0) + term(1)) + (term(2) + term(3)) + (term(4) + term(5))
    }
}

/// A coarser level, and how the one above maps to it. The last level is empty.
struct Level {
    /// For each finer cell, its block.
    parents: Vec<u32>,
    /// For each finer cell, a bit for each lane that takes part.
    members: Vec<u8>,
    matrix: Matrix<'static>,
    b: Vec<f32x4>,
    x: Vec<f32x4>,
}

impl Level {
    fn below(fine: &Matrix, cells: &Cells) -> (Self, Cells) {
        let members = tabulate(cells.len(), |i| {
            let is_unknown = |j| or_zero(&fine.diagonal, j).simd_gt(f32x4::ZERO) & f32x4::ONE;
            let linked = fine.gather(i, is_unknown) * is_unknown(i);
            fine.diagonal[i].simd_lt(linked * DOMINANT).to_bitmask() as u8
        });
        let children = |block| {
            let numbers = (0..8).map(move |c| (c, cells.number(corner(block, c)) as usize));
            numbers.filter(|&(_, i)| *or_zero(&members, i) != 0)
        };
        let size = cells.size.map(|n| n.div_ceil(2));
        let blocks = Cells::new(size, |block| children(block).next().is_some());
        let (diagonal, links) = unzip(blocks.map(|_, at| fine.block(children(at), &members)));
        let (layers, neighbours) = (blocks.layers.clone(), blocks.neighbours().into());
        let parents = cells.map(|i, place| match members[i] {
            0 => NONE,
            _ => blocks.number(place.map(|at| at / 2)),
        });
        let matrix = Matrix { layers, neighbours, links, diagonal };
        (Self { parents, members, matrix, b: zeros(blocks.len()), x: zeros(blocks.len()) }, blocks)
    }
}

/// The matrix and its coarser levels.
pub(super) struct Viscous<'a> {
    pub matrix: Matrix<'a>,
    levels: Vec<Level>,
}

impl<'a> Viscous<'a> {
    pub fn new(matrix: Matrix<'a>, cells: &Cells) -> Self {
        let (mut levels, mut cells) = (Vec::<Level>::new(), Cow::Borrowed(cells));
        while cells.len() > 0 {
            let (level, blocks) =
                Level::below(levels.last().map_or(&matrix, |l| &l.matrix), &cells);
            levels.push(level);
            cells = Cow::Owned(blocks);
        }
        Self { matrix, levels }
    }

    /// `x ≈ A⁻¹ b` by one V-cycle: a linear, symmetric and positive definite map.
    pub fn cycle(&mut self, b: &[f32x4], x: &mut [f32x4]) {
        cycle(&self.matrix, &mut self.levels, b, x);
    }
}

fn cycle(matrix: &Matrix, levels: &mut [Level], b: &[f32x4], x: &mut [f32x4]) {
    let Some((level, below)) = levels.split_first_mut() else { return };
    let parent = |i: usize| (level.parents[i] as usize, lanes(level.members[i]));
    matrix.descend(b, x, (&level.matrix.layers, &mut level.b), parent);
    cycle(&level.matrix, below, &level.b, &mut level.x);
    matrix.ascend(b, x, &level.x, parent);
}
