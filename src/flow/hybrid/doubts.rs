//! Where a solve on a measured network is known to stray from the DNS, or from the rock.

use super::Solution;
use crate::flow::Phase;
use crate::network::{End, Network, Pore};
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
/// A throat of a radius under this has only voxels that touch a wall. Where such throats have this
/// share of the dissipation, the DNS gives a `throat_width` under 3.
const NARROW: f64 = 0.75;
const IN_NARROW: f64 = 0.6;
/// Where pores along the sides have this share of the dissipation, the DNS gives a
/// `side_share_percent` of about 10.
const ALONG_SIDES: f64 = 0.25;

/// The notes on a solve of any network. `phases` is empty if it was solved alone.
pub(crate) fn doubts(
    network: &Network,
    solution: &Solution,
    voxel: Length,
    phases: &[Phase],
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
    let flow = ThroatFlow::new(network, conductances, solution.pore_pressures());
    let mut notes = Vec::new();
    if in_pores * flow.share_in_pinholes() > 0.5 {
        notes.push(SolveNote::Pinholes);
    }
    if in_pores * flow.share(|throat| network.throats[throat].radius < NARROW) > IN_NARROW {
        notes.push(SolveNote::NarrowThroats);
    }
    if in_pores * flow.share_along_sides() > ALONG_SIDES {
        notes.push(SolveNote::DragAtSides);
    }
    if pores_matter && permeable.map(|it| it.1).sum::<f64>() > 0.1 {
        notes.push(SolveNote::PermeableLabel);
    }
    notes
}

/// Where in a network the energy is dissipated.
struct ThroatFlow<'a> {
    network: &'a Network,
    conductances: &'a [f64],
    dissipations: Vec<f64>,
}

impl<'a> ThroatFlow<'a> {
    fn new(network: &'a Network, conductances: &'a [f64], pressures: &[f64]) -> Self {
        let dissipations = network.throats.iter().zip(conductances).map(|(throat, g)| {
            let [p, q] = throat.ends.map(|end| end.pressure(pressures));
            // Off the spanning clusters the pressure is NaN, which `max` passes over.
            (g * (p - q) * (p - q)).max(0.0)
        });
        Self { network, conductances, dissipations: dissipations.collect() }
    }

    /// Of the throats that pass a test, given their index. NaN if nothing flows.
    fn share(&self, test: impl Fn(usize) -> bool) -> f64 {
        let chosen = self.dissipations.iter().enumerate().filter(|(throat, _)| test(*throat));
        chosen.map(|(_, part)| part).sum::<f64>() / self.dissipations.iter().sum::<f64>()
    }

    /// The one or two pores of a throat.
    fn pores(&self, throat: usize) -> impl Iterator<Item = usize> {
        self.network.throats[throat].ends.into_iter().filter_map(|end| match end {
            End::Pore(pore) => Some(pore as usize),
            End::Inlet | End::Outlet => None,
        })
    }

    fn share_in_pinholes(&self) -> f64 {
        let mut best = vec![0.0_f64; self.network.pores.len()];
        for (throat, &conductance) in self.conductances.iter().enumerate() {
            self.pores(throat).for_each(|pore| best[pore] = best[pore].max(conductance));
        }
        self.share(|throat| {
            self.pores(throat).all(|pore| self.conductances[throat] < PINHOLE * best[pore])
        })
    }

    /// Of the throats whose pores all touch a side: their inscribed spheres reach it, or nearly.
    fn share_along_sides(&self) -> f64 {
        let touches = |pore: usize| {
            let Pore { centre, radius, .. } = self.network.pores[pore];
            let gap = |axis: usize| centre[axis].min(self.network.extent[axis] - centre[axis]);
            gap(1).min(gap(2)) <= radius + 1.0
        };
        self.share(|throat| self.pores(throat).all(touches))
    }
}
