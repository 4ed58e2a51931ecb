//! How much memory a DNS takes, before it is run.

use super::{Model, Params};
use crate::flow::{Census, darcy};
use crate::image::Size;

/// The peak bytes for each cell with velocities: of pore space alone, and in Brinkman flow.
const PER_STOKES_CELL: f64 = 80.0;
const PER_BRINKMAN_CELL: f64 = 260.0;
/// What Stokes-Darcy flow adds to a pore's cell: its links to Darcy cells, and their residuals.
const PER_COUPLED_CELL: f64 = 40.0;
/// The sets of open voxels take a few bits for each voxel, and some bytes for each row along x.
const MASKS_PER_VOXEL: f64 = 0.5;
const MASKS_PER_ROW: f64 = 64.0;
/// For each run of [`Census::pore_speckle`]: speckle has small aggregates, and cells of many shapes.
const PER_SPECKLE: f64 = 140.0;
/// The program itself, and what does not grow with the image.
const FIXED: f64 = 16e6;

/// The peak bytes of [`solve`](super::solve), the image included.
pub(crate) fn memory(size: Size, census: Census, params: &Params) -> u64 {
    let Census { pore_voxels: pores, darcy_voxels: darcy, .. } = census;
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
            // The Darcy multigrid's arrays cover the whole image, however few its Darcy voxels.
            (PER_STOKES_CELL + PER_COUPLED_CELL) * cells(pores)
                + darcy::memory(fine, Census { darcy_voxels: 1, ..census }) as f64
        }
    };
    let rows = fine.0[1] as f64 * fine.0[2] as f64;
    let masks = MASKS_PER_VOXEL * fine.voxels() as f64 + MASKS_PER_ROW * rows;
    (flow + masks + PER_SPECKLE * census.pore_speckle() + FIXED) as u64
}
