//! The multigrid for Darcy flow, which the hybrid network and the Stokes-Darcy DNS share.
//!
//! Cells are coloured like a checkerboard. A black cell's pressure is the weighted mean of its
//! neighbours', so an iteration carries only the red cells and the nodes. That is the *reduced*
//! system. `docs/multigrid.md` describes the method.
//!
//! The two finest levels lie on checkerboards, and the first of them has no stored matrix. The rest
//! are those of [`crate::solver::multigrid`], the *general* multigrid, or on MPI ranks those of
//! hypre's BoomerAMG.
//!
//! | Word | Meaning |
//! |---|---|
//! | Board | A level's structured grid, coloured like a checkerboard |
//! | Cell | An unknown on a board: a Darcy voxel, or the largest aggregate of a block |
//! | Block | 2×2×2 cells, which coarsen into one cell and perhaps some nodes |
//! | Aggregate | Those cells of a block that share one unknown on the coarser level |
//! | Closed | Said of a place on a board that has no links, and so carries no flow |
//! | Node | An unknown off the board: a pore, a pore voxel, or a block's other aggregates. Also inlet and outlet |
//! | Link | A conductance between two unknowns; its negative is an entry of the matrix |
//! | Coupling | A link between a cell and a node |
//! | Throat | A link between two nodes |
//! | Ghost | A copy of a node that belongs to another MPI rank |
//! | Halo | A copy of the nearest plane of another MPI rank |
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
pub(crate) use precision::FloatWidths;
pub(crate) use reduced::Reduced;

use crate::flow::Census;
use crate::image::Size;

/// The peak bytes of a solve, with the loaded rock and its network.
///
/// Where a label conducts 1e10 times better than the weakest link, the solve can need twice this.
pub(crate) fn memory(size: Size, census: Census) -> u64 {
    /// The program itself.
    const FIXED: f64 = 12e6;
    /// For each place of the padded image if there is no Darcy voxel. Only the image, its masks and
    /// the owners of its pore voxels are held then.
    const PER_PLACE_WITHOUT_CELLS: f64 = 6.0;
    /// The same if there is any, as the solver's arrays cover the whole board.
    const PER_PLACE: f64 = 30.0;
    /// For each Darcy voxel, on top of that.
    const PER_CELL: f64 = 2.0;
    /// For each run of [`Census::pore_speckle`], which adds couplings to pores.
    const PER_PORE_SPECKLE: f64 = 320.0;
    /// For each run of [`Census::label_speckle`], which makes blocks fall apart into nodes.
    const PER_LABEL_SPECKLE: f64 = 40.0;
    /// For each row along x.
    const PER_ROW: f64 = 64.0;
    let [nx, ny, nz] = size.0.map(|edge| edge as f64);
    // With the padding and the margins of a `Board`.
    let padded = (nx + 2.0) * (ny + 2.0) * (nz + 4.0);
    let arrays = match census.darcy_voxels {
        0 => PER_PLACE_WITHOUT_CELLS * padded,
        cells => {
            let speckle = PER_PORE_SPECKLE * census.pore_speckle()
                + PER_LABEL_SPECKLE * census.label_speckle(size);
            PER_PLACE * padded + PER_CELL * cells as f64 + speckle
        }
    };
    (arrays + PER_ROW * ny * nz + FIXED) as u64
}
