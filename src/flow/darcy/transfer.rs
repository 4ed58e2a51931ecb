//! Moves values between the black cells of one slab and the coarser level.
//!
//! A row has one black cell in each block along it, so both directions work on whole rows.

use super::board::Board;
use crate::flow::voxels::BLACK;
use crate::solver::cg::Vector;
use crate::solver::vector::Real;
use std::ops::Range;

pub(super) struct Transfer {
    pub fine: Board,
    /// How many the coarser level has.
    pub nodes: usize,
    /// By slab: the black cells that belong to a node and not to their block's coarse cell.
    pub node_members: Vec<Vec<(usize, u32)>>,
}

impl Transfer {
    /// The black cells of each row within a slab, and the start of its blocks within a coarse plane.
    fn rows(&self) -> impl Iterator<Item = (Range<usize>, usize)> {
        let (fine, coarse) = (self.fine, self.fine.coarser());
        (0..fine.size[1]).flat_map(move |y| {
            [0, 1].map(|z| {
                let first = (fine.offset([0, y, z]) + 1 - BLACK) / 2;
                (first..first + coarse.size[0], coarse.offset([0, y / 2, 0]))
            })
        })
    }

    /// Sums a slab's `black` cells into its coarse `plane`, and returns what goes to nodes.
    pub fn restrict<T: Real>(
        &self,
        slab: usize,
        black: &mut [T],
        plane: &mut [T],
    ) -> Vec<(u32, T)> {
        let mut take = |cell: usize| std::mem::replace(&mut black[cell], T::zero());
        let node_members =
            self.node_members[slab].iter().map(|&(cell, node)| (node, take(cell))).collect();
        plane.fill(T::zero());
        for (cells, blocks) in self.rows() {
            plane[blocks..].iter_mut().zip(&black[cells]).for_each(|(sum, &value)| *sum += value);
        }
        node_members
    }

    /// Sets a slab's `black` cells to `scale` times their coarse unknown. Closed cells get some
    /// finite value.
    pub fn prolong<T: Real>(&self, slab: usize, scale: f64, coarse: &Vector<T>, black: &mut [T]) {
        let plane = &coarse.cells[self.fine.coarser().offset([0, 0, slab])..];
        black.fill(T::zero());
        for (cells, blocks) in self.rows() {
            black[cells]
                .iter_mut()
                .zip(&plane[blocks..])
                .for_each(|(black, &x)| *black = T::of(scale) * x);
        }
        for &(cell, node) in &self.node_members[slab] {
            black[cell] = T::of(scale * coarse.nodes[node as usize]);
        }
    }
}
