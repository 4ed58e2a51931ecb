//! Smooths a first guess of the pressure.
//!
//! A guess is constant on each aggregate, or in the watershed on each pore, and jumps between them.
//! The Stokes iteration would spend its first steps on those jumps. A few cheap sweeps remove them.

use super::grid::Grid;
use super::mesh::{NoSum, Window};
use super::momentum::Inlet;
use crate::flow::voxels::{BLACK, RED};

/// Each goes over the red cells and then the black ones.
const SWEEPS: usize = 2;

/// Sets each cell's pressure to the mean of its neighbours', by red-black Gauss-Seidel. The inlet
/// counts as a neighbour, and the cells beyond the outlet keep their values.
///
/// `pressure` is laid out as [`Cells`](super::Cells) describes.
pub(crate) fn smooth(grid: &Grid, pressure: &mut [f64], inlet: Inlet) {
    let (mesh, table) = (&grid.mesh, grid.table());
    let first = |colour| mesh.cells.first(colour);
    // A missing neighbour must add nothing to a sum.
    for colour in [RED, BLACK] {
        pressure[mesh.cells.missing(colour)] = 0.0;
    }
    let (red, black) = pressure.split_at_mut(first(BLACK));
    for colour in [RED, BLACK].repeat(SWEEPS) {
        // `others` holds the neighbours, and begins with the entry of cell `first_other`.
        let (own, others, first_other) = match colour {
            RED => (&mut red[first(RED)..], &*black, first(BLACK)),
            _ => (&mut *black, &*red, 0),
        };
        let window =
            Window { first: first_other, missing: mesh.cells.missing(colour) - first_other };
        mesh.sweep(
            colour,
            window,
            own,
            #[inline(always)]
            move |cell, own| {
                let (kind, [a, b, c, d, e, f]) = (table.kind(cell.i), cell.near);
                let mut sum =
                    (others[a] + others[b]) + (others[c] + others[d]) + (others[e] + others[f]);
                let mut count: u8 = cell.near.iter().map(|&j| u8::from(j != window.missing)).sum();
                if kind.at_inlet() {
                    (sum, count) = (sum + inlet(cell.i), count + 1);
                }
                if count > 0 && !kind.beyond_outlet() {
                    *own = sum / f64::from(count);
                }
                NoSum
            },
        );
    }
}
