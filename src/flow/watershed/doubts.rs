//! Where a solve on a measured network is known to stray from the DNS.

use crate::flow::Phase;
use crate::flow::hybrid::Solution;
use crate::network::{End, Network};
use crate::note::SolveNote;
use crate::units::Length;

/// A throat is a pinhole if it conducts under this share of the best throat of each of its pores.
/// In the pinned solves, the flow into those pores then upsets the pressures at the hole.
const PINHOLE: f64 = 0.01;
/// A label above this share of a voxel's face conducts about as a narrow pore does, and so a pore
/// that has one pressure short-circuits it.
const PERMEABLE: f64 = 0.01;
/// Pores that fill a share φ of the volume raise k by up to 3 φ in that way (Maxwell), even if
/// their throats carry nothing. Below this share that is within the network's usual error.
const SPARSE: f64 = 0.02;

/// The notes on a solve of any network. `phases` is empty if it was solved alone.
pub(crate) fn doubts(
    network: &Network,
    solution: &Solution,
    (voxel, phases): (Length, &[Phase]),
) -> Vec<SolveNote> {
    let Some(conductances) = &network.conductances else { return Vec::new() };
    let in_pores = solution.lambda_sensitivity;
    let permeable = phases.iter().zip(&solution.label_sensitivities).filter(|(phase, _)| {
        matches!(phase, Phase::Darcy { permeability, .. } if permeability.in_voxel_units(voxel) > PERMEABLE)
    });
    let spanning = network.pores.iter().zip(solution.pore_pressures()).filter(|it| !it.1.is_nan());
    let volume: f64 = network.extent.iter().product();
    let pores_matter =
        in_pores > 0.05 || spanning.map(|it| it.0.volume).sum::<f64>() > SPARSE * volume;
    let in_pinholes = in_pores * pinhole_share(network, conductances, solution.pore_pressures());
    let mut notes = Vec::new();
    if in_pinholes > 0.5 {
        notes.push(SolveNote::Pinholes);
    }
    if pores_matter && permeable.map(|it| it.1).sum::<f64>() > 0.1 {
        notes.push(SolveNote::PermeableLabel);
    }
    notes
}

/// Of the dissipation in the throats.
fn pinhole_share(network: &Network, conductances: &[f64], pressures: &[f64]) -> f64 {
    let throats = || network.throats.iter().map(|throat| throat.ends).zip(conductances);
    let mut best = vec![0.0_f64; network.pores.len()];
    for (ends, &g) in throats() {
        for end in ends {
            if let End::Pore(pore) = end {
                best[pore as usize] = best[pore as usize].max(g);
            }
        }
    }
    let best_at = |end| match end {
        End::Pore(pore) => best[pore as usize],
        End::Inlet | End::Outlet => f64::INFINITY,
    };
    let (mut in_pinholes, mut all) = (0.0, 0.0);
    for (ends, g) in throats() {
        let ([p, q], [first, second]) =
            (ends.map(|end| end.pressure(pressures)), ends.map(best_at));
        // Off the spanning clusters the pressure is NaN, which `max` passes over.
        let dissipation = (g * (p - q) * (p - q)).max(0.0);
        all += dissipation;
        in_pinholes += if *g < PINHOLE * first.min(second) { dissipation } else { 0.0 };
    }
    in_pinholes / all
}
