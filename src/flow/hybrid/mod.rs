//! The hybrid network: one pressure for each macropore and each Darcy cell.
//!
//! [`solve`] gives the permeability of a rock with its network, and [`solve_macro`] that of the
//! network alone. Both use rayon's current thread pool, and give the same bits on any number of
//! threads.

pub(crate) mod boomeramg;
mod dissipation;
mod doubts;
mod finest;
mod model;
mod multigrid;
mod planes;
mod porosity;
mod section;
mod share;
mod solution;
mod spanning;
mod subdomain;
mod system;
#[cfg(test)]
mod tests;
mod throats;

pub(crate) use doubts::doubts;
pub(crate) use multigrid::memory_on_ranks;
pub(crate) use share::{RockFiles, Scheme, Share};
pub(crate) use solution::Numbers;
pub use solution::Solution;
pub(crate) use throats::{throat_conductances, throat_flows};

use crate::flow::Rock;
use crate::network::Network;
use crate::solver::stop::{Stop, TIGHTEST};
use crate::units::Length;
use crate::{Error, Result};
use serde::{Deserialize, Serialize};
use std::time::Instant;
use system::System;

/// The two forms of the model, which differ in the conductance of pores and throats.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum Conductance {
    /// What the authors' program computes: `g = 3/5 G A²`, and λ scales links to cells too.
    #[default]
    Xpm,
    /// What their paper states: `g = 3/4 G A²`, and λ leaves links to cells alone.
    Paper,
}

/// The settings of a solve.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Params {
    /// The factor λ on the conductances of the macropore network; 1 by default.
    pub lambda: f64,
    /// The form of the conductances. It has no effect on a network that brings measured ones.
    pub conductance: Conductance,
    /// Whether each pore and throat has the section that its shape factor gives it in pnflow, and
    /// not an equilateral triangle. `conductance` then only says what λ scales. False by default.
    #[serde(default, skip_serializing_if = "std::ops::Not::not")]
    pub shape_factors: bool,
    /// The bound on the relative error of the permeability; 1e-6 by default.
    pub tolerance: f64,
}

impl Default for Params {
    fn default() -> Self {
        Self {
            lambda: 1.0,
            conductance: Conductance::default(),
            shape_factors: false,
            tolerance: 1e-6,
        }
    }
}

impl Params {
    /// Refuses values that no solve can use.
    pub(crate) fn check(&self) -> Result<()> {
        if !(1e-30..1e30).contains(&self.lambda) {
            let cause = format!("a lambda of {} is out of range", self.lambda);
            return Err(Error::input(cause).fix("give a factor above zero; 1 changes nothing"));
        }
        Stop::new(self.tolerance).map(drop)
    }
}

/// Solves for the flow along x through the pores of `network` and the Darcy cells of `rock`.
///
/// # Errors
/// If the network does not belong to the image, a parameter is out of range, or the iteration
/// does not reach the tolerance.
pub fn solve(rock: &Rock, network: &Network, params: &Params) -> Result<Solution> {
    // Parallel loops start much sooner from within the pool.
    rayon::scope(|_| {
        let started = Instant::now();
        multigrid::solve(System::new(rock, network, params)?, started)
    })
}

/// Solves for the flow along x through the network alone. That is cheap, so it is taken to near
/// rounding whatever the tolerance. Porosities are those of the network's volumes.
///
/// # Errors
/// If a parameter is out of range, or the iteration does not converge.
pub fn solve_macro(network: &Network, voxel: Length, params: &Params) -> Result<Solution> {
    params.check()?;
    let params = Params { tolerance: TIGHTEST, ..*params };
    rayon::scope(|_| {
        let started = Instant::now();
        multigrid::solve(System::of_network(network, voxel, &params)?, started)
    })
}
