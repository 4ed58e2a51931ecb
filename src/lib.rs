//! Permeability of microporous rock from segmented micro-CT images.

mod error;
pub mod flow;
pub mod image;
pub mod network;
pub mod units;

pub use error::{Error, Result};
