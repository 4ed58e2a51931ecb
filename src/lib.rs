//! Permeability of microporous rock from segmented micro-CT images.

pub mod calibration;
mod case;
mod cli;
mod engine;
mod error;
pub mod flow;
pub mod image;
#[cfg(test)]
mod mangle;
pub mod network;
mod ops;
mod pages;
mod report;
mod settings;
mod solver;
mod text;
pub mod units;
mod workflow;
mod yaml;

#[doc(hidden)]
pub use cli::main;
pub use error::{Error, Result};
