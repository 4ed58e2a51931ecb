//! The velocities that a pressure field drives: `A u = −G p`, solved roughly and many times.

use super::cycle::{self, Quality};
use super::faces::{Faces, View, load, store};
use super::grid::{Grid, far_faces, pressure_drop};
use super::levels::{self, CoarseLevel};
use super::matrix::{CellRows, MatrixView, MomentumMatrix};
use super::mesh::NoSum;
use super::rough::Rough;
use crate::solver::vector::{Real, combine};
use wide::f32x4;

/// The pressure that the inlet applies to a cell that touches it, given the cell's number.
pub(crate) type Inlet<'a> = &'a (dyn Fn(usize) -> f64 + Sync);

/// The momentum equations of a grid, and their current solution u.
pub(crate) struct Momentum<'a, M> {
    multigrid: MomentumMultigrid<'a, M>,
    velocity: Vec<Faces>,
    /// The flow that [`Self::respond`] found, if that took several cycles. After one, it is still
    /// in the multigrid's vector, and this is never allocated.
    response: Option<Vec<Faces>>,
}

/// What [`Momentum::settle`] achieved.
pub(super) struct Settled {
    /// `uᵀ(2 d − A u)`, where d is the drop of pressure across each face.
    pub lagrangian: f64,
    /// How much that has risen.
    pub gain: f64,
}

struct MomentumMultigrid<'a, M> {
    grid: &'a Grid,
    matrix: M,
    levels: Vec<CoarseLevel>,
    /// The result of the last cycle, and the best multiple of it.
    x: Vec<Faces>,
    scale: f64,
}

impl<'a, M: MomentumMatrix> Momentum<'a, M> {
    pub fn new(grid: &'a Grid, matrix: M) -> Self {
        let levels = levels::below(&grid.mesh, matrix.rows());
        let multigrid =
            MomentumMultigrid { grid, matrix, levels, x: grid.mesh.zeros(), scale: 0.0 };
        Self { multigrid, velocity: grid.mesh.zeros(), response: None }
    }

    pub fn grid(&self) -> &'a Grid {
        self.multigrid.grid
    }

    pub fn velocity(&self) -> &[Faces] {
        &self.velocity
    }

    pub fn into_velocity(self) -> Vec<Faces> {
        self.velocity
    }

    /// Forgets u, and takes one cycle from rest towards what `pressure` drives.
    pub(super) fn restart(&mut self, pressure: &[f64], inlet: Inlet) -> Settled {
        self.response = None;
        let gain = self.multigrid.solve(pressure, inlet).dissipation();
        self.multigrid.combine(1.0, 0.0, &mut self.velocity);
        Settled { lagrangian: gain, gain }
    }

    /// Moves u towards what `pressure` drives.
    pub(super) fn settle(&mut self, pressure: &[f64], inlet: Inlet, cycles: usize) -> Settled {
        let mut settled = Settled { lagrangian: 0.0, gain: 0.0 };
        for _ in 0..cycles {
            let Settled { lagrangian, gain } =
                self.multigrid.improve(&mut self.velocity, pressure, inlet);
            settled = Settled { lagrangian, gain: settled.gain + gain };
        }
        settled
    }

    /// Finds the flow that a `change` of pressure drives, and returns its dissipation.
    pub(super) fn respond<P: Real>(&mut self, change: &[P], cycles: usize) -> f64 {
        let mut dissipation = self.multigrid.solve(change, &|_| 0.0).dissipation();
        if cycles > 1 {
            let mesh = &self.multigrid.grid.mesh;
            let response = self.response.get_or_insert_with(|| mesh.zeros());
            self.multigrid.combine(1.0, 0.0, response);
            for _ in 1..cycles {
                dissipation += self.multigrid.improve(response, change, &|_| 0.0).gain;
            }
        }
        dissipation
    }

    /// Adds a multiple of that flow to u.
    pub(super) fn advance(&mut self, factor: f64) {
        match &self.response {
            Some(flow) => {
                combine(factor, flow.as_flattened(), 1.0, self.velocity.as_flattened_mut())
            }
            None => self.multigrid.combine(factor, 1.0, &mut self.velocity),
        }
    }

    /// Each cell's weight in the preconditioner of the pressure: 1 over the diagonal that
    /// `Gᵀ A⁻¹ G + L` would have if A were its own diagonal, as in SIMPLE. `contacts` is the
    /// diagonal of the Darcy links L, or empty.
    pub fn weights(&mut self, contacts: &[f32]) -> Vec<Rough> {
        let MomentumMultigrid { grid, matrix, x, .. } = &mut self.multigrid;
        let (rows, table) = (matrix.rows(), grid.table());
        grid.mesh.update(
            x,
            #[inline(always)]
            move |cell, x| *x = store(rows.row(cell).inverse()),
        );
        let (inverse, mut weights) = (View::new(x), grid.mesh.zeros());
        grid.mesh.update(
            &mut weights,
            #[inline(always)]
            move |cell, weight| {
                let [x, y, z] = store(inverse.at(cell.i) + far_faces(inverse, cell));
                let diagonal = x + y + z + contacts.get(cell.i).copied().unwrap_or(0.0);
                let is_fixed = table.kind(cell.i).beyond_outlet() || diagonal == 0.0;
                *weight = Rough::of(if is_fixed { 0.0 } else { diagonal.recip() });
            },
        );
        weights
    }

    /// Roughly the velocity of each face under a uniform body force of 1.
    pub fn mobility(&mut self) -> &[Faces] {
        let MomentumMultigrid { grid, matrix, levels, x, .. } = &mut self.multigrid;
        let (rows, table) = (matrix.rows(), grid.table());
        cycle::begin(
            &grid.mesh,
            rows,
            x,
            #[inline(always)]
            move |cell, _| (table.shape(cell.i).volume(), NoSum),
        );
        cycle::finish(&grid.mesh, rows, levels, x);
        // The exact value is never below that with all neighbours at rest, and so is positive.
        grid.mesh.update(
            x,
            #[inline(always)]
            move |cell, u| {
                *u = store(load(u).max(rows.row(cell).inverse() * table.shape(cell.i).volume()));
            },
        );
        x
    }
}

#[inline(always)]
fn single<P: Real>([x, y, z]: [P; 3]) -> f32x4 {
    f32x4::new([x.to(), y.to(), z.to(), 0.0])
}

impl<M: MomentumMatrix> MomentumMultigrid<'_, M> {
    /// One cycle on the force of `pressure`.
    fn solve<P: Real>(&mut self, pressure: &[P], inlet: Inlet) -> Quality {
        let table = self.grid.table();
        cycle::begin(
            &self.grid.mesh,
            self.matrix.rows(),
            &mut self.x,
            #[inline(always)]
            move |cell, _| {
                let kind = table.kind(cell.i);
                (single(pressure_drop(pressure, cell, kind, |i| P::of(inlet(i)))), NoSum)
            },
        );
        self.finish()
    }

    /// One cycle on what `velocity` leaves of that force, which is then added to it.
    fn improve<P: Real>(
        &mut self,
        velocity: &mut [Faces],
        pressure: &[P],
        inlet: Inlet,
    ) -> Settled {
        let (table, rows, u) = (self.grid.table(), self.matrix.rows(), View::new(velocity));
        let lagrangian = cycle::begin(
            &self.grid.mesh,
            rows,
            &mut self.x,
            #[inline(always)]
            move |cell, _| {
                let kind = table.kind(cell.i);
                let drop = single(pressure_drop(pressure, cell, kind, |i| P::of(inlet(i))));
                let left = drop - rows.row(cell).product(u, cell);
                (left, u.at(cell.i) * (drop + left))
            },
        );
        let gain = self.finish().dissipation();
        self.combine(1.0, 1.0, velocity);
        Settled { lagrangian: lagrangian + gain, gain }
    }

    fn finish(&mut self) -> Quality {
        let (mesh, rows) = (&self.grid.mesh, self.matrix.rows());
        let quality = cycle::finish(mesh, rows, &mut self.levels, &mut self.x);
        self.scale = quality.best_scale();
        quality
    }

    /// Sets `y` to `a` times the last cycle's best result, plus `b y`.
    fn combine(&self, a: f64, b: f64, y: &mut [Faces]) {
        combine(a * self.scale, self.x.as_flattened(), b, y.as_flattened_mut());
    }
}
