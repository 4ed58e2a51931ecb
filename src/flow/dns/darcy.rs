//! Darcy's law on the same cells: a first guess at the pressure, and the long-range half of the
//! pressure preconditioner.
//!
//! Each face gets the conductance `M` that it has under a uniform body force, `A⁻¹·1`. Over
//! distances beyond a pore's width, the Schur complement `Gᵀ A⁻¹ G` acts like `Gᵀ M G`.

use super::cells::or_zero;
use super::fields::update;
use super::grid::{Grid, widen};
use crate::Result;
use crate::solver::minres::{System, minres};
use crate::solver::multigrid::{Cycle, Matrix, Multigrid};
use crate::solver::vector::{dot, tabulate, zeros};
use wide::f32x4;

pub(super) struct Darcy<'a> {
    grid: &'a Grid,
    /// Of each face; 0 where it is closed.
    conductance: Vec<f32x4>,
    multigrid: Multigrid<f64>,
}

impl<'a> Darcy<'a> {
    pub fn new(grid: &'a Grid, conductance: Vec<f32x4>) -> Result<Self> {
        let places = grid.cells.map(|_, place| place.map(|at| at as u32));
        let matrix = Matrix::from_rows(places.len(), |i, row| {
            row.at(places[i]);
            if grid.kinds[i].beyond_outlet() {
                return row.ground(1.0);
            }
            let faces =
                [conductance[i], grid.far_faces(&conductance, i)].map(|m| widen(m).to_array());
            for (side, &j) in grid.neighbours[i].iter().enumerate() {
                let m = faces[side % 2][side / 2];
                match grid.kinds.get(j as usize) {
                    Some(kind) if !kind.beyond_outlet() => row.link(j as usize, m),
                    _ => row.ground(m),
                }
            }
        })?;
        drop(places);
        Ok(Self { grid, conductance, multigrid: Multigrid::new(matrix, Cycle::W)? })
    }

    pub fn pressure(&mut self) -> Vec<f64> {
        let grid = self.grid;
        let inflow = tabulate(grid.kinds.len(), |i| match grid.kinds[i].at_inlet() {
            true => f64::from(self.conductance[i].to_array()[0]),
            false => 0.0,
        });
        let whole: f64 = inflow.iter().sum();
        let mut pressure = zeros(inflow.len());
        minres(self, &mut pressure, inflow, |p| {
            p.residual < 1e-2 * (whole - p.gain) || p.steps > 50
        });
        pressure
    }
}

impl System for Darcy<'_> {
    type Vector = Vec<f64>;

    fn apply(&self, a: f64, x: &Vec<f64>, b: f64, y: &mut Vec<f64>) -> f64 {
        update(y, |i, y| {
            let faces = [self.conductance[i], self.grid.far_faces(&self.conductance, i)]
                .map(f32x4::to_array);
            let flow = |side: usize| {
                f64::from(faces[side % 2][side / 2])
                    * (x[i] - or_zero(x, self.grid.neighbours[i][side] as usize))
            };
            let outflow: f64 = (0..6).map(flow).sum();
            *y = if self.grid.kinds[i].beyond_outlet() { 0.0 } else { a * outflow + b * *y };
            x[i] * *y
        })
    }

    fn precondition(&mut self, r: &Vec<f64>, z: &mut Vec<f64>) -> f64 {
        self.multigrid.apply(r, z);
        dot(r, z)
    }
}
