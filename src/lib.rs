//! Permeability of microporous rock from segmented micro-CT images.

mod error;
pub mod flow;
pub mod image;
#[cfg(test)]
mod mangle;
pub mod network;
mod solver;
mod text;
pub mod units;

pub use error::{Error, Result};
