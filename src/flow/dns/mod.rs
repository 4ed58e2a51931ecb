//! Direct simulation of Stokes or Stokes-Brinkman flow on the voxels of an image.
//!
//! `docs/dns.md` describes the discretisation, the method and the stopping rule.

mod blocks;
mod cells;
mod converge;
mod darcy;
mod fields;
mod grid;
mod medium;
mod smoother;
mod solution;
mod spanning;
mod stokes;
#[cfg(test)]
mod tests;
mod viscous;

pub use solution::Solution;

use super::Rock;
use crate::image::Size;
use crate::units::Permeability;
use crate::{Error, Result};
use converge::{Converged, converge};
use grid::Grid;
use medium::Medium;
use serde::{Deserialize, Serialize};
use stokes::Stokes;

/// Cells are numbered in 32 bits, with room left for the multigrid's padding.
const MAX_CELLS: f64 = 4e9;
/// Full DNS of real rock peaks at 320 to 350, and macro DNS a little lower.
const BYTES_PER_CELL: f64 = 370.0;
const MAX_REFINE: usize = 64;
/// Velocities in single precision leave an error of k not far below this.
const TIGHTEST: f64 = 1e-9;

/// What to simulate, and how closely.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields)]
#[non_exhaustive]
pub struct Params {
    /// Whether Darcy voxels carry flow (full DNS) or are walls (macro DNS, the default).
    pub darcy: bool,
    /// A Darcy voxel's viscosity is this over its porosity. The default is 100.
    pub viscosity_factor: f64,
    /// Splits each voxel into this many along each axis, for a grid check. The default is 1.
    pub refine: usize,
    /// The relative error of k at which to stop. The default is 1e-3.
    pub tolerance: f64,
}

impl Default for Params {
    fn default() -> Self {
        Self { darcy: false, viscosity_factor: 100.0, refine: 1, tolerance: 1e-3 }
    }
}

impl Params {
    /// Refuses values that no rock could be solved with.
    pub(crate) fn check(&self) -> Result<()> {
        let Self { viscosity_factor, refine, tolerance, .. } = *self;
        if !(viscosity_factor > 0.0 && viscosity_factor.is_finite()) {
            return Err(Error::input(format!(
                "a viscosity factor of {viscosity_factor} is out of range"
            ))
            .fix("give a number above 0; the default is 100"));
        }
        if !(1..=MAX_REFINE).contains(&refine) {
            return Err(Error::input(format!("a refinement of {refine} is out of range")).fix(
                format!("give a whole number from 1, which splits no voxel, to {MAX_REFINE}"),
            ));
        }
        if !(TIGHTEST..1.0).contains(&tolerance) {
            return Err(Error::input(format!("a DNS tolerance of {tolerance:e} is out of range"))
                .fix(format!("give a relative error of at least {TIGHTEST:e} and below 1")));
        }
        Ok(())
    }
}

/// Solves for the flow along x, on the threads of rayon's current pool. The result is the same on
/// any number of them. A solve that does not reach the tolerance is an error.
pub fn solve(rock: &Rock, params: &Params) -> Result<Solution> {
    params.check()?;
    let medium = Medium::new(rock, params)?;
    let (voxels, r) = (spanning::spanning(&medium)?, params.refine);
    let [nx, ny, nz] = voxels.size;
    let at_outlet =
        (0..ny * nz).filter(|row| voxels.contains([nx - 1, row % ny, row / ny])).count();
    check_count((voxels.len() as f64 * r as f64 + at_outlet as f64) * (r * r) as f64)?;
    check_count(ny.max(nz) as f64 * r as f64)?;
    // Without flow there is nothing to refine.
    let refine = if voxels.len() == 0 { 1 } else { r };
    let size = voxels.size.map(|n| n * refine);
    let grid = Grid::new(size, |place| voxels.contains(medium.voxel(place)));
    let Converged { fields, flow, imbalance, history } = match voxels.len() {
        0 => Converged::default(),
        _ => converge(&mut Stokes::new(&grid, &medium)?, params.tolerance)?,
    };
    let [lx, ly, lz] = size.map(|n| n as f64);
    let k = flow * lx / (ly * lz) / (refine * refine) as f64;
    Ok(Solution {
        permeability: Permeability::from_voxel_units(k, rock.voxel),
        percolates: voxels.len() > 0,
        imbalance,
        iterations: history.len(),
        history,
        open_voxels: voxels.len() as u64,
        refine,
        cells: grid.cells,
        fields,
    })
}

/// The peak bytes of [`solve`], the image included, given the open voxels before refinement.
pub(crate) fn memory(size: Size, open_voxels: u64, refine: usize) -> u64 {
    let ([nx, ny, nz], r) = (size.0.map(|n| n as f64), refine as f64);
    let (open, rows) = (open_voxels as f64, ny * nz);
    let cells = (open * r + open.min(rows)) * r * r;
    // The sets of cells, refined and not, take 24 bytes for each 128 places of a row.
    let sets = 48.0 * rows * (r * r * (nx * r / 128.0 + 1.0) + nx / 128.0 + 1.0);
    (nx * rows + BYTES_PER_CELL * cells + sets) as u64
}

fn check_count(cells: f64) -> Result<()> {
    if cells > MAX_CELLS {
        let cause =
            format!("DNS needs {cells:.3e} cells here, and can number {MAX_CELLS:e} at most");
        return Err(Error::input(cause).fix("simulate a subvolume, or refine less"));
    }
    Ok(())
}
