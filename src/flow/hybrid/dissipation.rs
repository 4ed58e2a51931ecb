//! The dissipation `Σ g Δp²` of a pressure field, split by where it takes place.
//!
//! A resistance R that carries the flux f dissipates `R f²`, which is also `−∂Q/∂ln R`. The parts
//! are therefore the sensitivities.

use super::system::{Pressures, System};
use crate::network::End;
use rayon::prelude::*;

/// The planes that one task sums.
const PLANES: usize = 8;

pub(super) struct Dissipation {
    /// Within the cells of each label.
    pub labels: Vec<f64>,
    /// Within pores, on their links to cells.
    pub contacts: f64,
    pub throats: f64,
    /// What enters at the inlet, less what leaves at the outlet.
    pub net_inflow: f64,
    /// By label: all voxels, and the spanning cells.
    pub counts: Vec<[usize; 2]>,
}

impl Dissipation {
    /// Over all ranks. Each must have the pressures of all pores, and of all cells that it holds.
    pub fn of(system: &System, pressures: &Pressures) -> Self {
        let nz = system.planes().len();
        let parts = (0..nz.div_ceil(PLANES)).into_par_iter().map(|task| {
            let mut part = Self::zero(system);
            let planes = task * PLANES..nz.min((task + 1) * PLANES);
            part.add_cell_links(system, &pressures.cells, planes.clone());
            planes.for_each(|z| part.add_outer_links(system, pressures, z));
            part
        });
        let mut sum = Self::zero(system);
        for part in parts.collect::<Vec<_>>() {
            sum.contacts += part.contacts;
            sum.net_inflow += part.net_inflow;
            for label in 0..sum.labels.len() {
                sum.labels[label] += part.labels[label];
                sum.counts[label] = [0, 1].map(|k| sum.counts[label][k] + part.counts[label][k]);
            }
        }
        let team = &system.subdomain.team;
        team.add_up(&mut sum.labels);
        team.add_up(sum.counts.as_flattened_mut());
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
        self.labels.iter().sum::<f64>() + self.contacts + self.throats
    }

    fn zero(system: &System) -> Self {
        let (labels, counts) = (vec![0.0; system.phases.len()], vec![[0; 2]; system.phases.len()]);
        Self { labels, contacts: 0.0, throats: 0.0, net_inflow: 0.0, counts }
    }

    /// Adds the links from the cells of some planes to the cells at +x, +y and +z.
    fn add_cell_links(&mut self, system: &System, cells: &[f64], planes: std::ops::Range<usize>) {
        let ([nx, ny, _], spanning) = (system.model.size.0, &system.spanning.cells);
        let labels = self.labels.len();
        // `Σ Δp²` by pair of labels. What lands on a closed label counts for nothing.
        let mut squares = vec![0.0; labels * labels];
        let mut dense = [(); 3].map(|()| vec![0.0; nx]);
        for row in ny * planes.start..ny * planes.end {
            // Past the image's edge a cell is paired with itself, which adds nothing.
            let along_y = if (row + 1).is_multiple_of(ny) { row } else { row + 1 };
            let rows = [row, along_y, if row + ny < system.rows() { row + ny } else { row }];
            for (dense, row) in dense.iter_mut().zip(rows) {
                let mut rest = &cells[spanning.before_row(row)..];
                for run in spanning.runs(row) {
                    dense[run.clone()].copy_from_slice(&rest[..run.len()]);
                    rest = &rest[run.len()..];
                }
            }
            let [own, beside, above] = rows.map(|row| system.row(row));
            let mut end = 0;
            // Most links join cells of one label, and can be summed in registers.
            for stretch in own.chunk_by(|a, b| a == b) {
                let (label, xs) = (stretch[0] as usize, end..end + stretch.len());
                end = xs.end;
                self.counts[label][0] += xs.len();
                if !spanning.get(xs.start, row) {
                    continue;
                }
                self.counts[label][1] += xs.len();
                let (near, squares) = (&dense[0][xs.clone()], &mut squares[label * labels..]);
                let mut alike: f64 = near.windows(2).map(|pair| (pair[0] - pair[1]).powi(2)).sum();
                if end < nx {
                    squares[own[end] as usize] += (dense[0][end - 1] - dense[0][end]).powi(2);
                }
                for (others, far) in [(beside, &dense[1]), (above, &dense[2])] {
                    for ((&other, far), near) in
                        others[xs.clone()].iter().zip(&far[xs.clone()]).zip(near)
                    {
                        match other as usize == label {
                            true => alike += (near - far).powi(2),
                            false => squares[other as usize] += (near - far).powi(2),
                        }
                    }
                }
                squares[label] += alike;
            }
        }
        for (pair, squares) in squares.into_iter().enumerate() {
            let pair = [pair / labels, pair % labels];
            let g = system.model.between_cells(pair[0] as u8, pair[1] as u8);
            for label in pair.into_iter().filter(|_| g > 0.0) {
                self.labels[label] += system.model.half_cell[label] * g * g * squares;
            }
        }
    }

    /// Adds the links from the cells of plane `z` to pores, inlet and outlet.
    fn add_outer_links(&mut self, system: &System, pressures: &Pressures, z: usize) {
        let (model, spanning) = (&system.model, &system.spanning.cells);
        let ([nx, ny, _], first) = (model.size.0, system.planes().start);
        let cell = |x, row| (system.row(row)[x], pressures.cells[spanning.rank(x, row)]);
        for &contact in &system.contacts[z] {
            let position @ [x, y, z_in_image] = contact.position(first + z);
            let (label, pressure) = cell(x, y + ny * z);
            let drop = pressure - pressures.pores[contact.pore as usize];
            let flux = model.to_pore(label, contact, z_in_image) * drop;
            self.labels[label as usize] += model.within_cell(label, contact) * flux * flux;
            self.contacts += model.within_pore(position, contact.pore) * flux * flux;
        }
        for (x, face) in [(0, 1.0), (nx - 1, 0.0)] {
            for row in (ny * z..ny * (z + 1)).filter(|&row| spanning.get(x, row)) {
                let (label, pressure) = cell(x, row);
                let inflow = model.to_face(label) * (face - pressure);
                self.labels[label as usize] += inflow * (face - pressure);
                self.net_inflow += inflow;
            }
        }
    }
}
