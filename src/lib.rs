//! Permeability of microporous rock from segmented micro-CT images.
//!
//! The `micrite` program runs cached workflows over these numerics, which need no YAML and no
//! cache of their own:
//!
//! 1. Wrap an [`image::Image`] and the meaning of its labels in a [`flow::Rock`].
//! 2. Extract its macropores with [`flow::watershed::extract`], or with [`network::extract`], which
//!    runs pnextract.
//! 3. Fit λ₀ with [`flow::hybrid::solve_macro`], [`flow::dns::solve`] and
//!    [`calibration::fit_lambda`].
//! 4. Solve pores and Darcy cells together with [`flow::hybrid::solve`].
//!
//! [`flow::dns::solve`] can also give k directly, with no network. Flow runs along x,
//! and threads come from rayon's current pool.
//!
//! ```no_run
#![doc = include_str!("../examples/calibrate.rs")]
//! ```

#![warn(missing_docs)]

mod artifact;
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
mod note;
mod ops;
mod pages;
mod plan;
mod program;
mod ranks;
mod report;
mod settings;
mod solver;
mod text;
pub mod units;
mod version;
#[doc(hidden)]
pub mod worker;
mod workflow;
mod yaml;

#[doc(hidden)]
pub use cli::main;
pub use error::{Error, Result};
#[doc(hidden)]
pub use version::Commit;
