//! Direct simulation of Stokes, Stokes-Darcy or Stokes-Brinkman flow on the voxels of an image.
//!
//! `docs/dns.md` describes the discretisation, the method and the stopping rule.

pub(super) mod aggregates;
mod budget;
pub(super) mod cells;
mod darcy;
mod faces;
pub(super) mod grid;
mod matrix;
mod medium;
mod mesh;
pub(super) mod momentum;
mod params;
mod solution;
mod stencil;
mod streamlines;
#[cfg(test)]
mod tests;
pub(super) mod uzawa;
mod viscous;

pub use params::{Model, Params};
pub use solution::Solution;

use super::Rock;
use super::hybrid::{self, Bits, DarcyCells};
use crate::image::{Image, Size};
use crate::solver::vector::zeros;
use crate::units::{Length, Permeability};
use crate::{Error, Result};
use budget::Budget;
use darcy::{Converged, converge};
use grid::Grid;
use medium::Medium;
use rayon::prelude::*;
use solution::{Darcy, Fields};
use std::borrow::Cow;
use stencil::Stencil;

/// Cells are numbered in 32 bits, with room left for the multigrid's padding.
const MAX_CELLS: f64 = 4e9;
/// The peak bytes for each cell with velocities: of pore space alone, and in Brinkman flow.
const PER_STOKES_CELL: f64 = 135.0;
const PER_BRINKMAN_CELL: f64 = 260.0;

/// Solves for the flow along x, on the threads of rayon's current pool. The result is the same on
/// any number of them. A solve that does not reach the tolerance is an error.
pub fn solve(rock: &Rock, params: &Params) -> Result<Solution> {
    solve_cow(Cow::Borrowed(rock), params)
}

/// [`solve`], which frees a rock that it owns if flow is in the pores alone.
pub(crate) fn solve_cow(rock: Cow<Rock>, params: &Params) -> Result<Solution> {
    params.check()?;
    // Parallel loops start much sooner from within the pool.
    rayon::scope(|_| {
        let mut voxels = Voxels::new(&rock, params)?;
        let open_voxels = voxels.count() as u64;
        // Without flow there is nothing to refine.
        let refine = if open_voxels == 0 { 1 } else { params.refine };
        voxels.check(rock.image.size(), refine)?;
        let mut rock = rock;
        if refine > 1 {
            rock = Cow::Owned(refined(&rock, refine)?);
            voxels = Voxels::new(&rock, params)?;
        }
        Ok(Solution { open_voxels, refine, ..simulate(rock, voxels, params)? })
    })
}

/// The voxels on spanning clusters.
struct Voxels {
    /// Those with velocities.
    stokes: Bits,
    darcy: Option<Bits>,
    /// Whether any of the first have drag.
    brinkman: bool,
}

impl Voxels {
    fn new(rock: &Rock, params: &Params) -> Result<Self> {
        let (medium, size) = (Medium::new(rock, params)?, rock.image.size());
        let of = |labels| Bits::of_labels(size.0[0], rock.image.labels(), &labels);
        let open = hybrid::spanning_voxels(size, &of(medium.materials.map(|it| it.is_some())));
        let both = |other: Bits| {
            Bits::from_rows(size.0[0], size.0[1] * size.0[2], |row, words| {
                let pairs = open.row(row).iter().zip(other.row(row));
                words.iter_mut().zip(pairs).for_each(|(word, (a, b))| *word = a & b);
            })
        };
        let darcy = params.darcy.then(|| both(of(medium.labels(true))));
        Ok(match darcy.filter(|darcy| darcy.count() > 0) {
            darcy @ Some(_) if params.model == Model::StokesDarcy => {
                Self { stokes: both(of(medium.labels(false))), darcy, brinkman: false }
            }
            darcy => Self { stokes: open, darcy: None, brinkman: darcy.is_some() },
        })
    }

    fn count(&self) -> usize {
        self.stokes.count() + self.darcy.as_ref().map_or(0, Bits::count)
    }

    fn check(&self, Size([nx, ny, nz]): Size, refine: usize) -> Result<()> {
        let at_outlet = (0..ny * nz).filter(|&row| self.stokes.get(nx - 1, row)).count();
        let r = refine as f64;
        let cells = (self.stokes.count() as f64 * r + at_outlet as f64) * r * r;
        if cells > MAX_CELLS {
            let cause =
                format!("DNS needs {cells:.3e} cells here, and can number {MAX_CELLS:e} at most");
            return Err(Error::input(cause).fix("simulate a subvolume, or refine less"));
        }
        Ok(())
    }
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

fn simulate(rock: Cow<Rock>, voxels: Voxels, params: &Params) -> Result<Solution> {
    let (size, voxel, labels) = (rock.image.size(), rock.voxel, rock.phases.len());
    let percolates = voxels.count() > 0;
    let rock = Some(rock).filter(|_| voxels.brinkman || voxels.darcy.is_some());
    let medium = rock.as_deref().map(|rock| Medium::new(rock, params)).transpose()?;
    let brinkman = medium.as_ref().filter(|_| voxels.brinkman);
    let grid = Grid::new(size.0, &voxels.stokes, [true; 2]);
    let cells = match (rock.as_deref(), voxels.darcy, voxels.stokes) {
        (Some(rock), Some(cells), pores) => DarcyCells::new(rock, cells, pores)?,
        _ => DarcyCells::none()?,
    };
    let mut momentum = match brinkman {
        Some(medium) => momentum::brinkman(&grid, medium),
        None => momentum::stokes(&grid),
    };
    let viscosity = |place| brinkman.map_or(1.0, |medium| medium.at(place).viscosity as f32);
    let lumped = aggregates::lump(&grid, momentum.mobility(), &[], viscosity);
    let solver = if cells.is_wide(&lumped) { converge::<f64> } else { converge::<f32> };
    let Converged { pressure, darcy, imbalance, history } = match percolates {
        true => solver((&grid, &mut *momentum), cells, lumped, params.tolerance)?,
        false => Converged::default(),
    };
    let velocity = momentum.into_velocity();
    let stencil = Stencil::new(&grid, brinkman);
    let budget = Budget::of(&stencil, &velocity, &pressure, brinkman.map_or(0, |_| labels));

    let in_darcy = darcy.as_ref().map_or(&[][..], |darcy| &darcy.dissipation);
    let flow = budget.flow + in_darcy.iter().sum::<f64>();
    if percolates && !(flow > 0.0 && flow.is_finite()) {
        return Err(Error::failed(format!("the fields of the DNS give a flow of {flow}")));
    }
    let share = |part: f64| if percolates { part / flow } else { 0.0 };
    let by_label = |label| budget.labels.get(label).copied().unwrap_or([0.0; 2]);
    let drag = |label| in_darcy.get(label).copied().unwrap_or(by_label(label)[0]);
    let label_sensitivities = (0..labels).map(|label| share(drag(label))).collect();
    let darcy = darcy.zip(medium).map(|(flow, Medium { rock, materials })| {
        let resistances = materials.map(|material| material.map_or(0.0, |it| it.drag / 2.0));
        Darcy { flow, image: rock.image.clone(), resistances: resistances.into() }
    });
    let [lx, ly, lz] = size.0.map(|n| n as f64);
    Ok(Solution {
        permeability: Permeability::from_voxel_units(flow * lx / (ly * lz), voxel),
        percolates,
        imbalance,
        iterations: history.len(),
        history,
        open_voxels: 0,
        label_sensitivities,
        throat_width: budget.throat_width(),
        pore_share: share(budget.pores),
        viscous_shares: (0..labels).map(|label| share(by_label(label)[1])).collect(),
        refine: 1,
        fields: Fields { cells: grid.mesh.cells, pressure, velocity, darcy },
    })
}

/// The peak bytes of [`solve`], the image included, given the counts of pore and Darcy voxels.
pub(crate) fn memory(size: Size, [pores, darcy]: [u64; 2], params: &Params) -> u64 {
    let r = params.refine;
    let fine = Size(size.0.map(|n| n.saturating_mul(r)));
    let cells = |voxels: u64| {
        let at_outlet = (voxels as f64).min(size.0[1] as f64 * size.0[2] as f64);
        (voxels as f64 * r as f64 + at_outlet) * (r as f64).powi(2)
    };
    let flow = match (params.darcy && darcy > 0, params.model) {
        (false, _) => PER_STOKES_CELL * cells(pores),
        (true, Model::Brinkman) => PER_BRINKMAN_CELL * cells(pores.saturating_add(darcy)),
        (true, Model::StokesDarcy) => {
            // Each pore voxel also has its links to Darcy cells, and their residuals.
            (PER_STOKES_CELL + 40.0) * cells(pores) + hybrid::memory(fine, 1) as f64
        }
    };
    (flow + 2.0 * fine.voxels() as f64 + 64.0 * fine.0[1] as f64 * fine.0[2] as f64) as u64
}
