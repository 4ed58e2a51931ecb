//! Direct simulation of Stokes, Stokes-Darcy or Stokes-Brinkman flow on the voxels of an image.
//!
//! `docs/dns.md` describes the discretisation, the method and the stopping rule.

mod budget;
mod converge;
mod coupling;
mod fields;
mod medium;
mod memory;
mod open;
mod params;
mod solution;
mod stencil;
mod streamlines;
#[cfg(test)]
mod tests;

pub(crate) use memory::memory;
pub use params::{Model, Params};
pub use solution::Solution;

use super::stokes::Grid;
use super::{Boundaries, Rock};
use crate::image::{Image, Size};
use crate::solver::vector::zeros;
use crate::units::{Length, Permeability};
use crate::{Error, Result};
use budget::Budget;
use converge::Converged;
use fields::{DarcyField, Fields};
use medium::Medium;
use open::{Equations, MAX_CELLS, OpenSpace};
use rayon::prelude::*;
use std::borrow::Cow;
use stencil::Stencil;

/// Solves for the flow along x, on the threads of rayon's current pool. The result is the same on
/// any number of them. A solve that does not reach the tolerance is an error.
pub fn solve(rock: &Rock, params: &Params) -> Result<Solution> {
    solve_within(Cow::Borrowed(rock), params, Boundaries::new(params.walls, params.sides))
}

/// [`solve`] within `boundaries` that know a plug's outline. It frees a rock that it owns, if flow
/// is in the pores alone.
pub(crate) fn solve_within(
    mut rock: Cow<Rock>,
    params: &Params,
    boundaries: Boundaries,
) -> Result<Solution> {
    params.check()?;
    // Parallel loops start much sooner from within the pool.
    rayon::scope(|_| {
        let mut open = OpenSpace::new(&rock, params)?;
        let (size, open_voxels) = (rock.image.size(), open.count());
        boundaries
            .check(matches!(open.equations, Equations::Stokes) && open_voxels == size.voxels())?;
        // Without flow there is nothing to refine.
        let refine = if open_voxels == 0 { 1 } else { params.refine };
        open.check(size, refine)?;
        if refine > 1 {
            rock = Cow::Owned(refined(&rock, refine)?);
            open = OpenSpace::new(&rock, params)?;
        }
        let solution = simulate(rock, open, params, boundaries)?;
        Ok(Solution { open_voxels: open_voxels as u64, refine, ..solution })
    })
}

fn refined(rock: &Rock, r: usize) -> Result<Rock> {
    let coarse = rock.image.size();
    let size @ Size([nx, ny, _]) = Size(coarse.0.map(|n| n.saturating_mul(r)));
    if size.voxels() as f64 > 64.0 * MAX_CELLS {
        let cause = format!("the refined image has {size} voxels, which is too many");
        return Err(Error::input(cause).fix("simulate a subvolume, or refine less"));
    }
    let mut labels = zeros(size.voxels());
    labels.par_chunks_mut(nx).enumerate().for_each(|(row, labels)| {
        let from = &rock.image.labels()[coarse.index([0, row % ny / r, row / ny / r])..];
        labels.chunks_mut(r).zip(from).for_each(|(cells, &label)| cells.fill(label));
    });
    let voxel = Length::from_metres(rock.voxel.metres() / r as f64);
    Ok(Rock { image: Image::new(size, labels)?, voxel, phases: rock.phases.clone() })
}

fn simulate(
    rock: Cow<Rock>,
    open: OpenSpace,
    params: &Params,
    boundaries: Boundaries,
) -> Result<Solution> {
    let (size, voxel, labels) = (rock.image.size(), rock.voxel, rock.phases.len());
    let percolates = open.count() > 0;
    let OpenSpace { with_velocities, equations } = open;
    let grid = Grid::new(size.0, &with_velocities, boundaries.borders(), boundaries.walls);
    let (converged, budget, darcy) = match equations {
        Equations::Stokes => {
            drop((rock, with_velocities));
            let converged = match percolates {
                true => converge::stokes(&grid, params.tolerance)?,
                false => Converged::default(),
            };
            let budget = Budget::of(&Stencil::new(&grid, None), &converged, labels);
            (converged, budget, None)
        }
        Equations::Brinkman => {
            let medium = Medium::new(&rock, params)?;
            let converged = converge::brinkman(&grid, &medium, params.tolerance)?;
            let budget = Budget::of(&Stencil::new(&grid, Some(&medium)), &converged, labels);
            (converged, budget, None)
        }
        Equations::StokesDarcy { darcy_voxels } => {
            let half_cell = Medium::new(&rock, params)?.half_cell();
            let contacts =
                coupling::Contacts::new(&rock, &darcy_voxels, &half_cell, &with_velocities);
            let (converged, flow) = converge::stokes_darcy(&grid, contacts, params.tolerance)?;
            let mut budget = Budget::of(&Stencil::new(&grid, None), &converged, labels);
            budget.add_darcy(&flow.dissipation);
            let (pressures, image) = (flow.pressures, rock.into_owned().image);
            (converged, budget, Some(DarcyField { darcy_voxels, pressures, image, half_cell }))
        }
    };
    let flow = budget.flow;
    if percolates && !(flow > 0.0 && flow.is_finite()) {
        return Err(Error::failed(format!("the fields of the DNS give a flow of {flow}")));
    }
    let share = |part: f64| if percolates { part / flow } else { 0.0 };
    let Converged { pressure, velocity, imbalance, history } = converged;
    let [lx, ly, lz] = size.0.map(|n| n as f64);
    Ok(Solution {
        permeability: Permeability::from_voxel_units(flow * lx / (ly * lz), voxel),
        percolates,
        imbalance,
        iterations: history.len(),
        history,
        open_voxels: 0,
        label_sensitivities: budget.labels.iter().map(|label| share(label.drag)).collect(),
        throat_width: budget.throat_width(boundaries.walls),
        pore_share: share(budget.in_pores),
        side_share: share(budget.in_pores) * budget.sides_among_walls(),
        darcy_wall_share: share(budget.in_pores) * budget.darcy_among_walls(),
        viscous_shares: budget.labels.iter().map(|label| share(label.viscous)).collect(),
        refine: 1,
        fields: Fields { cells: grid.mesh.cells, pressure, velocity, darcy },
    })
}
