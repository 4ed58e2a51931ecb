//! The multigrid for Darcy flow, which the hybrid network and the Stokes-Darcy DNS share.
//!
//! Cells are coloured like a checkerboard. A black cell is the weighted mean of its neighbours, so
//! an iteration carries only the red cells and the nodes.
//!
//! The two finest levels lie on checkerboards, and the first of them has no stored matrix. The rest
//! are those of the general multigrid, or on MPI ranks those of BoomerAMG.
//!
//! | Word | Meaning |
//! |---|---|
//! | Board | A level's structured grid, coloured like a checkerboard |
//! | Cell | An unknown on a board: a Darcy voxel, or the largest aggregate of a block |
//! | Block | 2×2×2 cells, which coarsen into one cell and perhaps some nodes |
//! | Node | An unknown off the board: a pore, a pore voxel, or a block's other aggregates. Also inlet and outlet |
//! | Link | A conductance between two unknowns; its negative is an entry of the matrix |
//! | Coupling | A link between a cell and a node |
//! | Throat | A link between two nodes |
//! | Slab | Two planes of a board, which one thread takes at a time |
//! | Tile | A run of one colour's cells within a slab, which stays in the first-level cache |

mod blocks;
mod board;
mod cells;
mod coarse;
mod coarsen;
mod dissipation;
mod links;
mod precision;
mod reduced;
mod stencil;
mod transfer;

pub(crate) use board::{Board, falling_pressure};
pub(crate) use cells::DarcyCells;
pub(crate) use coarse::hierarchy;
pub(crate) use dissipation::LabelSums;
pub(crate) use links::{Couplings, Links, ListedCoupling, in_series};
pub(crate) use precision::Precision;
pub(crate) use reduced::Reduced;

use crate::flow::Census;
use crate::image::Size;

/// The peak bytes of a solve, the loaded rock included, and a network as sparse as clean rock's.
///
/// Where a label conducts 1e10 times better than the weakest link, the solve can need twice this.
pub(crate) fn memory(size: Size, census: Census) -> u64 {
    /// The program itself.
    const FIXED: f64 = 12e6;
    let [nx, ny, nz] = size.0.map(|edge| edge as f64);
    let padded = (nx + 2.0) * (ny + 2.0) * (nz + 4.0);
    let arrays = match census.darcy_voxels {
        // Only the image, its masks and the owners of its pore voxels are held.
        0 => 6.0 * padded,
        // Any cell brings arrays that cover the padded image. Speckle adds couplings to pores, and
        // blocks that fall apart into nodes.
        cells => {
            let speckle = 320.0 * census.pore_speckle() + 40.0 * census.label_speckle(size);
            30.0 * padded + 2.0 * cells as f64 + speckle
        }
    };
    (arrays + 64.0 * ny * nz + FIXED) as u64
}
