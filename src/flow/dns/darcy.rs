//! Darcy's law on the same cells: a first guess at the pressure, and the long-range half of the
//! pressure preconditioner.
//!
//! Each face gets the conductance `M` that it has under a uniform body force, `A⁻¹·1`. Over
//! distances beyond a pore's width, the Schur complement `Gᵀ A⁻¹ G` acts like `Gᵀ M G`.

use super::blocks::Blocks;
use super::cells::{Layers, or_zero};
use super::fields::update;
use super::grid::Grid;
use super::smoother::Smoother;
use crate::Result;
use crate::solver::minres::{System, minres};
use crate::solver::multigrid::{Cycle, Multigrid};
use crate::solver::vector::{dot, tabulate, zeros};
use wide::f32x4;

/// Piecewise constant corrections are too stiff, and so too small.
const OVERCORRECTION: f64 = 1.9;

/// The matrix `Gᵀ M G`.
pub(super) struct Conductances<'a> {
    pub grid: &'a Grid,
    /// `M`; 0 for a closed face.
    faces: Vec<f32x4>,
    /// 1 over the diagonal; 0 beyond the outlet.
    inverse: Vec<f64>,
}

impl Conductances<'_> {
    /// Towards each neighbour of cell `i`, or else the inlet or a wall.
    #[inline(always)]
    pub fn around(&self, i: usize) -> [f64; 6] {
        let near = self.faces[i].as_array();
        let far = |axis: usize| {
            or_zero(&self.faces, self.grid.neighbours[i][2 * axis + 1] as usize).as_array()[axis]
        };
        [near[0], far(0), near[1], far(1), near[2], far(2)].map(f64::from)
    }
}

impl Smoother for Conductances<'_> {
    type Value = f64;

    fn layers(&self) -> &Layers {
        &self.grid.cells.layers
    }

    #[inline(always)]
    fn inverse(&self, i: usize) -> f64 {
        self.inverse[i]
    }

    #[inline(always)]
    fn gather(&self, i: usize, value: impl Fn(usize) -> f64) -> f64 {
        let (links, neighbours) = (self.around(i), &self.grid.neighbours[i]);
        let term = |side: usize| links[side] * value(neighbours[side] as usize);
        (term(0) + term(1)) + (term(2) + term(3)) + (term(4) + term(5))
    }
}

/// That matrix with a multigrid cycle, whose finest level is not stored a second time.
pub(super) struct Darcy<'a> {
    conductances: Conductances<'a>,
    blocks: Blocks,
    coarse: Multigrid<f64>,
    coarse_b: Vec<f64>,
    coarse_x: Vec<f64>,
}

impl<'a> Darcy<'a> {
    pub fn new(grid: &'a Grid, faces: Vec<f32x4>) -> Result<Self> {
        let mut conductances = Conductances { grid, faces, inverse: Vec::new() };
        conductances.inverse =
            tabulate(grid.kinds.len(), |i| match grid.kinds[i].beyond_outlet() {
                true => 0.0,
                false => conductances.around(i).iter().sum::<f64>().recip(),
            });
        let (blocks, matrix) = Blocks::new(&conductances)?;
        let (coarse_b, coarse_x) = (zeros(matrix.len()), zeros(matrix.len()));
        let coarse = Multigrid::new(matrix, Cycle::W)?;
        Ok(Self { conductances, blocks, coarse, coarse_b, coarse_x })
    }

    /// Roughly the pressure by Darcy's law.
    pub fn pressure(&mut self) -> Vec<f64> {
        let Conductances { grid, faces, .. } = &self.conductances;
        let inflow = tabulate(faces.len(), |i| match grid.kinds[i].at_inlet() {
            true => f64::from(faces[i].as_array()[0]),
            false => 0.0,
        });
        let whole: f64 = inflow.iter().sum();
        let mut pressure = zeros(inflow.len());
        // Pressures to about a tenth; Darcy's law is no closer than that to Stokes flow.
        minres(self, &mut pressure, inflow, |progress| {
            progress.residual < 1e-2 * (whole - progress.gain) || progress.steps == 50
        });
        pressure
    }

    /// `x ≈ (Gᵀ M G)⁻¹ b` by a linear, symmetric and positive definite map.
    pub fn cycle(&mut self, b: &[f64], x: &mut [f64]) {
        let parent = |i: usize| (self.blocks.parents[i] as usize, 1.0);
        self.conductances.descend(b, x, (&self.blocks.layers, &mut self.coarse_b), parent);
        self.coarse.apply_twice(&self.coarse_b, &mut self.coarse_x);
        self.conductances.ascend(b, x, &self.coarse_x, |i| (parent(i).0, OVERCORRECTION));
    }
}

impl System for Darcy<'_> {
    type Vector = Vec<f64>;

    fn apply(&self, a: f64, x: &Vec<f64>, b: f64, y: &mut Vec<f64>) -> f64 {
        update(y, |i, y| {
            if self.conductances.inverse[i] > 0.0 {
                // Summed from differences, so that weak links survive beside strong ones.
                *y = b * *y + a * self.conductances.gather(i, |j| x[i] - or_zero(x, j));
            }
            x[i] * *y
        })
    }

    fn precondition(&mut self, r: &Vec<f64>, z: &mut Vec<f64>) -> f64 {
        self.cycle(r, z);
        dot(r, z)
    }
}
