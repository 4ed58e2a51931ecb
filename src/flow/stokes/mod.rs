//! The solver for Stokes flow on a staggered grid, which the DNS and the watershed share.
//!
//! It solves `A u + G p = 0` and `Gᵀ u = 0` for the velocities u and the pressures p. A is the
//! momentum matrix, and G the gradient. `docs/dns.md` describes the equations and the method.
//!
//! | Word | Meaning |
//! |---|---|
//! | Cell | An open voxel. It holds its pressure, and the velocities on its −x, −y and −z faces |
//! | Colour | Red or black, as on a checkerboard, so that a cell's neighbours all have the other one |
//! | Sweep | A pass that writes the cells of one colour, and may read those of the other |
//! | Side | One of the directions −x, +x, −y, +y, −z and +z, numbered from 0 |
//! | Lane | One of a cell's three faces, as a place in a SIMD vector |
//! | Link | The coupling of a face to the next parallel face on one side |
//! | Level | A grid of the multigrid for A. Each has a cell for 2×2×2 cells of the one above |
//! | Aggregate | A few cells that share one unknown in the coarse correction of the pressure |
//!
//! Memory limits the images that can be solved, so here is what a cell of pore space holds:
//!
//! | Array | Bytes |
//! |---|--:|
//! | Velocities, and the one vector that the multigrid works in | 24 |
//! | Pressure, in double precision | 8 |
//! | Search direction, residual, aggregate | 12 |
//! | Weight in the preconditioner | 2 |
//! | Neighbours | 6 |
//! | Shape, which stands for its row of A | 4 |
//! | The coarser levels, in sandstone | 13 |
//! | The network of aggregates, in sandstone | 7 |

mod aggregates;
mod cells;
mod cycle;
mod faces;
mod grid;
mod levels;
mod matrix;
mod mesh;
mod momentum;
mod network;
mod rough;
mod smoothing;
mod uzawa;
mod walls;

pub(crate) use aggregates::{Aggregates, SLAB, aggregates_of_slab, first_guess};
pub(crate) use cells::Cells;
pub(crate) use faces::{Faces, View, lanes, narrow, total, widen};
pub(crate) use grid::{Grid, pressure_drop};
pub(crate) use matrix::{Entries, MomentumMatrix, StoredMatrix};
pub(crate) use mesh::Cell;
pub(crate) use momentum::{Inlet, Momentum};
pub(crate) use network::AggregateNetwork;
pub(crate) use rough::Rough;
pub(crate) use smoothing::smooth;
pub(crate) use uzawa::{Coarse, DarcyResidual, Start, Uzawa};
