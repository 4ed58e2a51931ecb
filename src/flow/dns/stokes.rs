//! The saddle-point system `A u + G p = f`, `Gᵀ u = 0`, with its block-diagonal preconditioner.

use super::cells::or_zero;
use super::darcy::Darcy;
use super::fields::{Fields, dot, update};
use super::grid::{Grid, Kind, Stencil, narrow, widen};
use super::medium::Medium;
use super::smoother::Smoother;
use super::viscous::{Matrix, Viscous};
use crate::Result;
use crate::solver::minres::{System, Vector};
use crate::solver::vector::{self, tabulate, total, zeros};
use rayon::prelude::*;
use wide::{f32x4, f64x4};

/// The weight of the viscosity in the pressure preconditioner. It is below 1 because Darcy's part
/// does some of the work at short range too.
const SHORT_RANGE: f64 = 0.4;

/// The operator works in single precision for speed; [`Stokes::evaluate`] does not.
pub(super) struct Stokes<'a> {
    grid: &'a Grid,
    medium: &'a Medium<'a>,
    viscous: Viscous<'a>,
    darcy: Darcy<'a>,
    /// Of each cell.
    viscosity: Vec<f32>,
}

impl<'a> Stokes<'a> {
    pub fn new(grid: &'a Grid, medium: &'a Medium<'a>) -> Result<Self> {
        let matrix = Matrix::new(grid, &Stencil::new(grid, medium), medium.uniform);
        let mut viscous = Viscous::new(matrix, &grid.cells);
        let darcy = Darcy::new(grid, conductance(grid, &mut viscous))?;
        let viscosity = grid.cells.map(|i, place| match grid.kinds[i].beyond_outlet() {
            true => 0.0,
            false => medium.at(place).viscosity as f32,
        });
        Ok(Self { grid, medium, viscous, darcy, viscosity })
    }

    /// Darcy's pressure, and no velocity. It spreads the driving force from the inlet over the
    /// whole rock, so that the residual is of the size of the answer.
    pub fn first_guess(&mut self) -> Fields {
        Fields { pressure: self.darcy.pressure(), velocity: zeros(self.viscosity.len()) }
    }

    /// The inflow less the outflow.
    pub fn lost(&self, x: &Fields) -> f64 {
        let through = |(kind, u): (&Kind, &f32x4)| match (kind.at_inlet(), kind.beyond_outlet()) {
            (true, _) => Some(f64::from(u.as_array()[0])),
            (_, true) => Some(-f64::from(u.as_array()[0])),
            _ => None,
        };
        self.grid.kinds.iter().zip(&x.velocity).filter_map(through).sum()
    }

    /// The flow rate by the Lagrangian of `x`, and the residual, both from the equations in double
    /// precision. With `d` the pressure drop across each face, the Lagrangian is `uᵀ(2 d − A u)`.
    pub fn evaluate(&self, x: &Fields) -> (f64, Fields) {
        let (grid, stencil) = (self.grid, Stencil::new(self.grid, self.medium));
        let mut velocity = x.velocity.zeros_like();
        let layers = grid.cells.layers.split(&mut velocity).enumerate();
        let [flow] = total(layers.map(|(layer, (first, residuals))| {
            let mut sum = f64x4::ZERO;
            grid.cells.each(layer, |i, place| {
                let (rows, u) = (stencil.rows(i, place), widen(x.velocity[i]));
                let mut force = rows.sink * u;
                for (link, j) in rows.links.into_iter().zip(grid.neighbours[i]) {
                    force += link * (u - widen(*or_zero(&x.velocity, j as usize)));
                }
                let inlet = f64x4::new([grid.kinds[i].at_inlet().into(), 0.0, 0.0, 0.0]);
                let drop = grid.drop(&x.pressure, i) + inlet;
                residuals[i - first] = narrow(drop - force);
                sum += u * (drop * 2.0 - force);
            });
            [sum.reduce_add()]
        }));
        let pressure = tabulate(velocity.len(), |i| grid.outflow(&x.velocity, i));
        (flow, Fields { velocity, pressure })
    }
}

impl System for Stokes<'_> {
    type Vector = Fields;

    fn apply(&self, a: f64, x: &Fields, b: f64, y: &mut Fields) -> f64 {
        let grid = self.grid;
        let momentum = update(&mut y.velocity, |i, y| {
            let force = self.viscous.matrix.product(&x.velocity, i) * grid.kinds[i].open();
            *y = (force - narrow(grid.drop(&x.pressure, i))) * a as f32 + *y * b as f32;
            (widen(x.velocity[i]) * widen(*y)).reduce_add()
        });
        let mass = update(&mut y.pressure, |i, y| {
            *y = b * *y - a * grid.outflow(&x.velocity, i);
            x.pressure[i] * *y
        });
        momentum + mass
    }

    /// For pressure, the inverse Schur complement is the viscosity at short range and the inverse of
    /// Darcy's operator at long range, so the two are added (Cahouet and Chabard, 1988).
    fn precondition(&mut self, r: &Fields, z: &mut Fields) -> f64 {
        self.viscous.cycle(&r.velocity, &mut z.velocity);
        let momentum = dot(&r.velocity, &z.velocity);
        self.darcy.cycle(&r.pressure, &mut z.pressure);
        let mass = update(&mut z.pressure, |i, z| {
            *z += SHORT_RANGE * f64::from(self.viscosity[i]) * r.pressure[i];
            r.pressure[i] * *z
        });
        momentum + mass
    }
}

/// Roughly each face's velocity under a uniform body force, over that force.
fn conductance(grid: &Grid, viscous: &mut Viscous) -> Vec<f32x4> {
    let force = tabulate(grid.kinds.len(), |i| grid.kinds[i].volume() * grid.kinds[i].open());
    let mut velocity = force.zeros_like();
    viscous.cycle(&force, &mut velocity);
    // The exact value is never below one over the diagonal, and so is positive.
    vector::update(&mut velocity, |i, u| {
        *u = (*u / grid.kinds[i].volume()).max(viscous.matrix.inverse(i))
    });
    velocity
}
