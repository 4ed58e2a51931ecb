//! The porosity of a hybrid system: its pores, and the microporosity of its Darcy cells.

use super::system::System;
use crate::flow::Phase;
use crate::flow::darcy::LabelSums;
use rayon::prelude::*;

/// As shares of the volume.
pub(super) struct Porosities {
    pub total: f64,
    /// In the clusters that touch both inlet and outlet.
    pub connected: f64,
}

/// `labels` must be the sums over the whole image. The pore voxels are added up here, over all
/// ranks, so each must call this.
pub(super) fn porosities(system: &System, labels: &LabelSums) -> Porosities {
    let (network, spanning) = (system.model.network, &system.spanning);
    let pores =
        network.pores.iter().zip(&spanning.pores).map(|(pore, &spans)| (pore.volume, spans));
    let throats = network.throats.iter().map(|throat| (throat.volume, spanning.holds(throat.ends)));
    // Open volumes, in voxels. A network that has no image gives its own.
    let (mut total, mut connected) = (0.0, 0.0);
    for (volume, spans) in pores.chain(throats) {
        total += volume;
        connected += if spans { volume } else { 0.0 };
    }
    // An image's voxels are the better measure, where there is one.
    if !system.labels.is_empty() {
        // This rank's pore voxels. An owner is the pore that a voxel belongs to, if it has one.
        let own = system.pore_voxels_before[0]..system.pore_voxels_before[system.planes().len()];
        let spans = |&&owner: &&u32| spanning.pores.get(owner as usize) == Some(&true);
        let owners = network.owners.as_ref().map_or(&[][..], |owners| &owners[own.clone()]);
        let counts = [own.len(), owners.par_iter().filter(spans).count()];
        let [voxels, spanning_voxels] = system.subdomain.team.sum(counts).map(|it| it as f64);
        connected = match network.owners {
            Some(_) => spanning_voxels,
            // No voxel can be traced to its pore, so take the share that spans in the network.
            None if total > 0.0 => voxels * connected / total,
            None => 0.0,
        };
        total = voxels;
    }
    for (label, phase) in system.phases.iter().enumerate() {
        if let Phase::Darcy { porosity, .. } = phase {
            total += porosity * labels.voxels[label] as f64;
            connected += porosity * labels.cells[label] as f64;
        }
    }
    let volume: f64 = system.extent.iter().product();
    let share = |open: f64| if volume > 0.0 { open / volume } else { 0.0 };
    Porosities { total: share(total), connected: share(connected) }
}
