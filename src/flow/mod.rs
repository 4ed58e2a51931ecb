//! Single-phase flow along x through a rock: the hybrid network, and direct simulation.

mod rock;

pub use rock::{Phase, Rock};
