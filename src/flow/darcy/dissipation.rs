//! The dissipation `Σ g Δp²` within Darcy cells, label by label.
//!
//! A resistance R that carries the flux f dissipates `R f²`, which is also `−∂Q/∂ln R`. Each label's
//! part is therefore its sensitivity.

use super::cells::DarcyCells;
use std::ops::Range;

/// Sums over some planes, with an entry for each label.
pub(crate) struct LabelSums {
    pub dissipation: Vec<f64>,
    /// All of the label's voxels.
    pub voxels: Vec<usize>,
    /// Those that are Darcy cells in a cluster that touches both inlet and outlet.
    pub cells: Vec<usize>,
}

impl LabelSums {
    pub fn zero(labels: usize) -> Self {
        Self { dissipation: vec![0.0; labels], voxels: vec![0; labels], cells: vec![0; labels] }
    }

    pub fn add(&mut self, other: &Self) {
        for label in 0..self.dissipation.len() {
            self.dissipation[label] += other.dissipation[label];
            self.voxels[label] += other.voxels[label];
            self.cells[label] += other.cells[label];
        }
    }

    /// Adds the links from the cells of some planes to the cells at +x, +y and +z.
    pub fn add_between_cells(
        &mut self,
        cells: DarcyCells,
        pressures: &[f64],
        planes: Range<usize>,
    ) {
        let ([nx, ny, _], spanning) = (cells.size.0, cells.voxels);
        let labels = self.dissipation.len();
        // `Σ Δp²` by pair of labels. What lands on a closed label counts for nothing.
        let mut squares = vec![0.0; labels * labels];
        let mut dense = [(); 3].map(|()| vec![0.0; nx]);
        for row in ny * planes.start..ny * planes.end {
            // Past the image's edge a cell is paired with itself, which adds nothing.
            let along_y = if (row + 1).is_multiple_of(ny) { row } else { row + 1 };
            let rows = [row, along_y, if row + ny < cells.rows() { row + ny } else { row }];
            for (dense, row) in dense.iter_mut().zip(rows) {
                let mut rest = &pressures[spanning.before_row(row)..];
                for run in spanning.runs(row) {
                    dense[run.clone()].copy_from_slice(&rest[..run.len()]);
                    rest = &rest[run.len()..];
                }
            }
            let [own, beside, above] = rows.map(|row| cells.row(row));
            let mut end = 0;
            // Most links join cells of one label, and can be summed in registers.
            for stretch in own.chunk_by(|a, b| a == b) {
                let (label, xs) = (stretch[0] as usize, end..end + stretch.len());
                end = xs.end;
                self.voxels[label] += xs.len();
                if !spanning.get(xs.start, row) {
                    continue;
                }
                self.cells[label] += xs.len();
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
            let g = cells.between(pair[0] as u8, pair[1] as u8);
            for label in pair.into_iter().filter(|_| g > 0.0) {
                self.dissipation[label] += cells.half_cell[label] * g * g * squares;
            }
        }
    }

    /// Adds the links from the cells of plane `z` to inlet and outlet. Returns what enters through
    /// those links, less what leaves.
    pub fn add_at_ends(&mut self, cells: DarcyCells, pressures: &[f64], z: usize) -> f64 {
        let [nx, ny, _] = cells.size.0;
        let mut net_inflow = 0.0;
        for (x, fixed_pressure) in [(0, 1.0), (nx - 1, 0.0)] {
            for row in (ny * z..ny * (z + 1)).filter(|&row| cells.voxels.get(x, row)) {
                let label = cells.row(row)[x];
                let drop = fixed_pressure - pressures[cells.voxels.rank(x, row)];
                let inflow = cells.to_face(label) * drop;
                self.dissipation[usize::from(label)] += inflow * drop;
                net_inflow += inflow;
            }
        }
        net_inflow
    }
}
