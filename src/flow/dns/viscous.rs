//! The momentum matrix `A` in single precision, and a multigrid cycle on its three components at once.
//!
//! Walls hold the velocity at 0, so unlike pressure it needs no search for strong links: plain
//! 2×2×2 blocks are good aggregates, and the components can share them as SIMD lanes.

use super::cells::{Cells, NONE, Neighbours, Planes, or_zero};
use super::grid::{Grid, Kind, Stencil, lanes, narrow};
use crate::solver::vector::zeros;
use rayon::prelude::*;
use std::borrow::Cow;
use wide::f32x4;

/// The off-diagonal entries, negated.
enum Links<'a> {
    /// Pore space alone: 1 between all open faces, but for the half control volumes at the ends.
    Unit(&'a [Kind]),
    /// Towards −x, −y and −z. The other three are the neighbours'.
    Stored(Vec<[f32x4; 3]>),
}

/// A seven-point matrix for each lane.
pub(super) struct Matrix<'a> {
    planes: Planes,
    neighbours: Cow<'a, [Neighbours]>,
    links: Links<'a>,
    /// 0 for a lane that is not an unknown.
    pub diagonal: Vec<f32x4>,
}

impl<'a> Matrix<'a> {
    pub fn new(grid: &'a Grid, stencil: &Stencil, uniform: bool) -> Self {
        let links = match uniform {
            true => Links::Unit(&grid.kinds),
            false => Links::Stored(grid.cells.map(|i, place| {
                let links = stencil.rows(i, place).links;
                [links[0], links[2], links[4]].map(narrow)
            })),
        };
        let diagonal = grid.cells.map(|i, place| {
            let rows = stencil.rows(i, place);
            narrow(rows.links.iter().fold(rows.sink, |sum, &link| sum + link))
        });
        let (planes, neighbours) = (grid.cells.planes.clone(), Cow::from(&grid.neighbours));
        Self { planes, neighbours, links, diagonal }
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
                let far = |axis: usize| {
                    links[(self.neighbours[i][2 * axis + 1] as usize).min(links.len() - 1)][axis]
                };
                [x, far(0), y, far(1), z, far(2)]
            }
        }
    }

    /// `start + Σ link · value` over the neighbours of cell `i`.
    #[inline(always)]
    fn gather(&self, i: usize, start: f32x4, value: impl Fn(usize) -> f32x4) -> f32x4 {
        let (links, neighbours) = (self.links(i), &self.neighbours[i]);
        let term = |side: usize| links[side] * value(neighbours[side] as usize);
        // The neighbours along x come last, as a sweep has only just written one of them.
        (start + term(2) + term(3) + (term(4) + term(5))) + (term(0) + term(1))
    }

    /// Row `i` of `A x`. Lanes that are not unknowns may hold anything finite.
    #[inline(always)]
    pub fn product(&self, x: &[f32x4], i: usize) -> f32x4 {
        self.diagonal[i] * x[i] - self.gather(i, f32x4::ZERO, |j| or_zero(x, j))
    }

    /// 1 over the diagonal, or 0.
    #[inline(always)]
    pub fn inverse(&self, i: usize) -> f32x4 {
        self.diagonal[i].simd_gt(f32x4::ZERO) & (f32x4::ONE / self.diagonal[i])
    }

    fn sweep(&self, b: &[f32x4], x: &mut [f32x4], forward: bool) {
        self.planes.sweep(x, forward, |cells, first, x| {
            let mut relax = |i: usize| {
                x[i - first] = self.gather(i, b[i], |j| or_zero(x, j - first)) * self.inverse(i);
            };
            for step in 0..cells.len() {
                relax(if forward { cells.start + step } else { cells.end - 1 - step });
            }
        });
    }
}

/// A coarser level, and how the one above maps to it.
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
    /// `None` if sweeps are enough for `fine`.
    fn below(fine: &Matrix, cells: &Cells) -> Option<(Self, Cells)> {
        // A face that is held mostly by drag or walls needs no coarse correction, and would pin
        // its whole block.
        let (dominance, link_scale, sink_scale) = (1.6, 0.6, 0.8);
        let members = cells.map(|i, _| {
            let is_unknown = |j| or_zero(&fine.diagonal, j).simd_gt(f32x4::ZERO) & f32x4::ONE;
            let linked = fine.gather(i, f32x4::ZERO, is_unknown) * is_unknown(i);
            fine.diagonal[i].simd_lt(linked * dominance).to_bitmask() as u8
        });
        let children = |[x, y, z]: [usize; 3]| {
            let place = move |c: usize| [2 * x + (c & 1), 2 * y + (c >> 1 & 1), 2 * z + (c >> 2)];
            let numbers = (0..8).map(move |c| (c, cells.number(place(c)) as usize));
            numbers.filter(|&(_, i)| or_zero(&members, i) != 0)
        };
        let blocks = Cells::new(cells.size.map(|n| n.div_ceil(2)), |at| children(at).count() > 0);
        if blocks.len() == 0 {
            return None;
        }
        let sums = blocks.map(|_, place| {
            let (mut links, mut diagonal) = ([f32x4::ZERO; 3], f32x4::ZERO);
            for (corner, i) in children(place) {
                let own = lanes(members[i]);
                let mut sink = own * fine.diagonal[i];
                for (side, link) in fine.links(i).into_iter().enumerate() {
                    let other = or_zero(&members, fine.neighbours[i][side] as usize);
                    let link = link * own * lanes(other);
                    sink -= link;
                    if corner >> (side / 2) & 1 == side % 2 {
                        diagonal += link * link_scale;
                        links[side / 2] += link * [link_scale, 0.0][side % 2];
                    }
                }
                diagonal += sink.max(f32x4::ZERO) * sink_scale;
            }
            (links, diagonal)
        });
        let (links, diagonal) = sums.into_iter().unzip();
        let matrix = Matrix {
            planes: blocks.planes.clone(),
            neighbours: blocks.neighbours().into(),
            links: Links::Stored(links),
            diagonal,
        };
        let parents = cells.map(|i, place| match members[i] {
            0 => NONE,
            _ => blocks.number(place.map(|at| at / 2)),
        });
        let [b, x] = [(); 2].map(|()| zeros(blocks.len()));
        Some((Self { parents, members, matrix, b, x }, blocks))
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
        while let Some((level, blocks)) =
            Level::below(levels.last().map_or(&matrix, |level| &level.matrix), &cells)
        {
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
    matrix.planes.split(x, 1).for_each(|(_, x)| x.fill(f32x4::ZERO));
    matrix.sweep(b, x, true);
    if let Some((level, below)) = levels.split_first_mut() {
        level.matrix.planes.split(&mut level.b, 1).enumerate().for_each(|(z, (first, sums))| {
            sums.fill(f32x4::ZERO);
            for i in matrix.planes.cells(2 * z..2 * z + 2) {
                if let Some(sum) = sums.get_mut(level.parents[i] as usize - first) {
                    *sum += (b[i] - matrix.product(x, i)) * lanes(level.members[i]);
                }
            }
        });
        cycle(&level.matrix, below, &level.b, &mut level.x);
        matrix.planes.split(x, 1).for_each(|(first, x)| {
            for (x, i) in x.iter_mut().zip(first..) {
                *x += or_zero(&level.x, level.parents[i] as usize) * lanes(level.members[i]);
            }
        });
    }
    matrix.sweep(b, x, false);
}
