//! The conductances of throats, from three Stokes solves with every pore's pressure pinned.
//!
//! For each axis, each pore's pressure is what a gradient of −1 along that axis would give at its
//! centre. Inlet and outlet lie straight along x from a pore.

use super::pins::{Patch, Pins};
use crate::flow::stokes::{Grid, Momentum, Start, Uzawa, smooth};
use crate::flow::voxels::{BLACK, RED};
use crate::solver::node::{INLET, OUTLET};
use crate::solver::vector::in_parallel;
use crate::{Error, Result};
use rustc_hash::FxHashMap;

/// A solve ends when a step lowers its dissipation by less than this share...
const TOLERANCE: f64 = 1e-2;
/// ...but wide throats rule that sum, and narrow ones need this many steps to be within 2 or 3 %.
const MIN_STEPS: usize = 3;
const MAX_STEPS: usize = 200;
/// Across a straight duct nothing flows, and a change of this much for each cell is rounding.
const NEGLIGIBLE: f64 = 1e-15;

/// A face of a throat that is to be measured.
#[derive(Clone, Copy)]
struct ThroatFace {
    cell: u32,
    throat: u32,
    axis: u8,
    /// Whether the throat's first pore is the one before the face.
    is_forward: bool,
}

/// A cell beyond the outlet, and the pore before it.
#[derive(Clone, Copy)]
struct OutletCell {
    cell: usize,
    pore: u32,
}

/// Of the `throats`, which are pairs of the patch's pores.
pub(super) fn conductances(grid: &Grid, patch: Patch, throats: &[[u32; 2]]) -> Result<Vec<f64>> {
    let mut momentum = Momentum::new(grid, grid);
    let weights = momentum.weights(&[]);
    let (faces, outlet_cells) = faces(grid, &patch.pores, throats);
    let mut pins = Pins::new(&mut momentum, &weights, patch)?;
    let (centres, negligible) = (pins.centres(), NEGLIGIBLE * grid.mesh.cells.count() as f64);
    let span = |pores| centres.span(pores);
    let inlet_pores = pins.pores_at_inlet(grid);

    let mut flows = vec![[0.0; 3]; throats.len()];
    // Across a single layer of voxels, all centres are level.
    for axis in (0..3).filter(|&axis| grid.mesh.cells.size[axis] > 1) {
        let mut pressure = pins.first_guess(axis, &centres);
        for &OutletCell { cell, pore } in &outlet_cells {
            pressure[cell] = centres.pressure(pore, axis) - span([pore, OUTLET])[axis];
        }
        let inlet = |cell: usize| {
            let pore = inlet_pores[&cell];
            centres.pressure(pore, axis) + span([INLET, pore])[axis]
        };
        smooth(grid, &mut pressure, &inlet);
        pins.restore(grid, &weights, &mut pressure, |pore| centres.pressure(pore, axis));
        let start = Start { pressure, inlet: &inlet };
        converge(Uzawa::new(&mut momentum, &weights, &mut pins, start), negligible)?;
        for face in faces.iter().flatten() {
            let velocity = momentum.velocity()[face.cell as usize][usize::from(face.axis)];
            let flow = if face.is_forward { velocity } else { -velocity };
            flows[face.throat as usize][axis] += f64::from(flow);
        }
    }
    let norm = |vector: [f64; 3]| vector.iter().map(|x| x * x).sum::<f64>().sqrt();
    // Centres are no closer than those of a voxel and its face, unless one pore surrounds the other.
    let conductance = |(flows, &pores)| norm(flows) / norm(span(pores)).max(0.5);
    Ok(flows.into_iter().zip(throats).map(conductance).collect())
}

/// The last step is not settled: that would take a tenth of the time, and gains no accuracy.
fn converge(mut uzawa: Uzawa<2, &Grid, Pins>, negligible: f64) -> Result<()> {
    let mut flow = 0.0;
    for step in 1..=MAX_STEPS {
        let decrease = uzawa.descend();
        if step >= MIN_STEPS && decrease <= TOLERANCE * flow + negligible {
            return Ok(());
        }
        flow = uzawa.settle().flow;
    }
    Err(Error::failed("the solve for the throats' conductances did not converge")
        .fix("use `extractor: pnextract`, or the `direct` workflow"))
}

/// Given the pore of each cell: the faces of the `throats` plane by plane, and the cells beyond
/// the outlet.
fn faces(
    grid: &Grid,
    pores: &[u32],
    throats: &[[u32; 2]],
) -> (Vec<Vec<ThroatFace>>, Vec<OutletCell>) {
    let mut numbers = FxHashMap::default();
    for (&[a, b], throat) in throats.iter().zip(0..) {
        numbers.extend([([a, b], (throat, true)), ([b, a], (throat, false))]);
    }
    let planes = in_parallel(0..grid.mesh.cells.size[2], 1, |z| {
        let (mut faces, mut outlet_cells) = (Vec::new(), Vec::new());
        for colour in [RED, BLACK] {
            grid.mesh.each(
                colour,
                z..z + 1,
                #[inline(always)]
                |cell| {
                    let (kind, own) = (grid.kind(cell.i), pores[cell.i]);
                    for axis in 0..3 {
                        // The padding of `pores` holds the inlet.
                        let before = pores[cell.near[2 * axis]];
                        if kind.is_open(axis) & (before != own)
                            && let Some(&(throat, is_forward)) = numbers.get(&[before, own])
                        {
                            let (cell, axis) = (cell.i as u32, axis as u8);
                            faces.push(ThroatFace { cell, throat, axis, is_forward });
                        }
                    }
                    if kind.beyond_outlet() {
                        outlet_cells.push(OutletCell { cell: cell.i, pore: pores[cell.near[0]] });
                    }
                },
            );
        }
        faces.shrink_to_fit();
        (faces, outlet_cells)
    });
    let (faces, outlet_cells): (Vec<_>, Vec<_>) = planes.into_iter().unzip();
    (faces, outlet_cells.concat())
}
