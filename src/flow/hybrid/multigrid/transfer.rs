//! Moves values between the red cells of one slab and the coarser level.
//!
//! A row has one red cell in each block along it, so both directions work on whole rows.

use super::board::{Board, RED};
use crate::solver::vector::Real;
use std::ops::Range;

pub(super) struct Transfer {
    pub fine: Board,
    /// By slab: the red cells that belong to a node and not to their block's coarse cell.
    pub strays: Vec<Vec<(usize, u32)>>,
}

impl Transfer {
    /// The red cells of each row within a slab, and the start of its blocks within a coarse plane.
    fn rows(&self) -> impl Iterator<Item = (Range<usize>, usize)> {
        let (fine, coarse) = (self.fine, self.fine.coarser());
        (0..fine.size[1]).flat_map(move |y| {
            [0, 1].map(|z| {
                let first = (fine.offset([0, y, z]) + 1 - RED) / 2;
                (first..first + coarse.size[0], coarse.offset([0, y / 2, 0]))
            })
        })
    }

    /// Sums a slab's `red` cells into its coarse `plane`, and returns what goes to nodes.
    pub fn restrict<T: Real>(&self, slab: usize, red: &mut [T], plane: &mut [T]) -> Vec<(u32, T)> {
        let strays = self.strays[slab].iter();
        let strays =
            strays.map(|&(cell, node)| (node, std::mem::replace(&mut red[cell], T::zero())));
        let strays = strays.collect();
        plane.fill(T::zero());
        for (cells, blocks) in self.rows() {
            plane[blocks..].iter_mut().zip(&red[cells]).for_each(|(sum, &value)| *sum += value);
        }
        strays
    }

    /// Sets a slab's `red` cells to `scale` times their coarse unknown. Closed cells get some
    /// finite value.
    pub fn prolong<T: Real>(&self, slab: usize, scale: T, coarse: &[T], red: &mut [T]) {
        let board = self.fine.coarser();
        let (plane, nodes) = (&coarse[board.offset([0, 0, slab])..], &coarse[board.cells()..]);
        red.fill(T::zero());
        for (cells, blocks) in self.rows() {
            red[cells].iter_mut().zip(&plane[blocks..]).for_each(|(red, &x)| *red = scale * x);
        }
        self.strays[slab].iter().for_each(|&(cell, node)| red[cell] = scale * nodes[node as usize]);
    }
}
