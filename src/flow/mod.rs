//! Single-phase flow along x through a rock, by three methods: the [`hybrid`] network, direct
//! simulation ([`dns`]), and the [`watershed`], which extracts a network by simulating its throats.
//!
//! None of the three imports another. What they share lies below them, in private modules: sets of
//! voxels, the multigrid for Darcy flow, and the solver for Stokes flow.

mod boundaries;
mod census;
mod darcy;
pub mod dns;
pub mod hybrid;
mod rock;
mod stokes;
mod voxels;
pub mod watershed;

pub(crate) use boundaries::Boundaries;
pub use boundaries::{Sides, Walls};
pub(crate) use census::Census;
pub(crate) use darcy::memory as darcy_memory;
pub use rock::{Phase, Rock};
