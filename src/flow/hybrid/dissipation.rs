//! The dissipation `Σ g Δp²` of a pressure field, split by where it takes place.
//! The parts are the sensitivities.

use super::system::{Pressures, System};
use crate::flow::darcy::LabelSums;
use crate::network::End;
use rayon::prelude::*;

/// The planes that one task sums.
const PLANES: usize = 8;

pub(super) struct Dissipation {
    /// Within the cells of each label.
    pub labels: LabelSums,
    /// Within pores, on their links to cells.
    pub contacts: f64,
    pub throats: f64,
    /// What enters at the inlet, less what leaves at the outlet.
    pub net_inflow: f64,
}

impl Dissipation {
    /// Over all ranks. Each must have the pressures of all pores, and of all cells that it holds.
    pub fn of(system: &System, pressures: &Pressures) -> Self {
        let nz = system.planes().len();
        let parts = (0..nz.div_ceil(PLANES)).into_par_iter().map(|task| {
            let mut part = Self::zero(system);
            let planes = task * PLANES..nz.min((task + 1) * PLANES);
            part.labels.add_between_cells(system.cells(), &pressures.cells, planes.clone());
            for z in planes {
                part.add_contacts(system, pressures, z);
                part.net_inflow += part.labels.add_at_ends(system.cells(), &pressures.cells, z);
            }
            part
        });
        let mut sum = Self::zero(system);
        for part in parts.collect::<Vec<_>>() {
            sum.contacts += part.contacts;
            sum.net_inflow += part.net_inflow;
            sum.labels.add(&part.labels);
        }
        let team = &system.subdomain.team;
        team.add_up(&mut sum.labels.dissipation);
        team.add_up(&mut sum.labels.voxels);
        team.add_up(&mut sum.labels.cells);
        [sum.contacts, sum.net_inflow] = team.sum([sum.contacts, sum.net_inflow]);
        for (ends, g) in system.model.throat_links().filter(|link| system.spanning.holds(link.0)) {
            let [a, b] = ends.map(|end| end.pressure(&pressures.pores));
            sum.throats += g * (a - b) * (a - b);
            for (end, inflow) in ends.into_iter().zip([g * (a - b), g * (b - a)]) {
                sum.net_inflow += if matches!(end, End::Pore(_)) { 0.0 } else { inflow };
            }
        }
        sum
    }

    pub fn total(&self) -> f64 {
        self.labels.dissipation.iter().sum::<f64>() + self.contacts + self.throats
    }

    fn zero(system: &System) -> Self {
        let labels = LabelSums::zero(system.phases.len());
        Self { labels, contacts: 0.0, throats: 0.0, net_inflow: 0.0 }
    }

    /// Adds the links from the cells of plane `z` to pores.
    fn add_contacts(&mut self, system: &System, pressures: &Pressures, z: usize) {
        let (model, spanning) = (&system.model, &system.spanning.cells);
        let ([_, ny, _], first) = (model.size.0, system.planes().start);
        let cell = |x, row| (system.row(row)[x], pressures.cells[spanning.rank(x, row)]);
        for &contact in &system.contacts[z] {
            let position @ [x, y, z_in_image] = contact.position(first + z);
            let (label, pressure) = cell(x, y + ny * z);
            let drop = pressure - pressures.pores[contact.pore as usize];
            let flux = model.to_pore(label, contact, z_in_image) * drop;
            self.labels.dissipation[label as usize] +=
                model.within_cell(label, contact) * flux * flux;
            self.contacts += model.within_pore(position, contact.pore) * flux * flux;
        }
    }
}
