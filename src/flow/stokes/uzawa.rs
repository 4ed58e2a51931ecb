//! Flexible conjugate gradients on the pressure, with velocities that are only solved roughly.
//!
//! Without the velocities, the system is `S p = b` with the Schur complement `S = Gᵀ A⁻¹ G + L`,
//! where L holds the links of any Darcy cells. Its solution has the least dissipation. Each step
//! estimates `A⁻¹` with one multigrid cycle, and a second cycle mends what that left, so errors do
//! not build up. This is the inexact Uzawa method with the variable relaxation of Hu and Zou, SIAM
//! J. Matrix Anal. Appl. 23 (2001). It needs two vectors of velocities where MINRES needs six.
//!
//! The preconditioner for S is a weight for each cell, for short range, plus a coarse correction
//! on aggregates of cells, for long range (after Cahouet and Chabard, 1988).

use super::aggregates::{SLAB, aggregates_of_slab};
use super::grid::inflow;
use super::matrix::MomentumMatrix;
use super::momentum::{Inlet, Momentum, Settled};
use super::rough::Rough;
use crate::flow::voxels::{BLACK, RED};
use crate::solver::cg::Parabola;
use crate::solver::node::FIRST_FREE;
use crate::solver::vector::{CHUNK, Real, dot, in_parallel, serial_dot, zeros};
use std::array::from_fn;
use std::ops::Range;

/// If the second cycle has to make up more than this share of a step, more cycles are taken.
const LEFT_OVER: f64 = 0.4;
/// That holds unless its gain is under this share of what the step took off the Lagrangian.
const SLIGHT: f64 = 0.1;
const MAX_CYCLES: usize = 32;
/// In the first step the residual changes mostly because the velocities, which began at rest, catch
/// up. That makes β far too large in the second, so it gets only this share.
const SECOND_BETA: f64 = 0.3;

/// The coarse correction, in which each aggregate has `N` unknowns.
///
/// It also looks after the Darcy cells, if there are any: their pressures, their part of the search
/// direction, and their links L. The last four methods are for those.
pub(crate) trait Coarse<const N: usize>: Sync {
    /// The precision of the search direction.
    type Direction: Real;

    /// Each cell's aggregate.
    fn parents(&self) -> &[u32];
    /// What a cell gets of each of its aggregate's unknowns.
    fn basis(&self, cell: usize) -> [f64; N];
    /// Sets `correction` from the aggregates' `residual`. Returns the product of the Darcy cells'
    /// correction with L times the last direction.
    fn correct(&mut self, residual: &[[f64; N]], correction: &mut [[f64; N]]) -> f64;

    /// Finds the residual of L, given the pressure in the grid's cells. That is only borrowed.
    fn evaluate(&mut self, _pressure: &mut Vec<f64>) -> DarcyResidual {
        DarcyResidual::default()
    }
    /// What then flows through L into one of the grid's cells.
    fn inflow(&self, _cell: usize) -> f64 {
        0.0
    }
    /// Sets the Darcy cells' direction to their correction plus `beta` times the last one, given
    /// the direction in the grid's cells. That is only borrowed. The curvature that it returns is
    /// that of L along the whole direction, and the slope that of the Darcy cells alone.
    fn turn(&mut self, _beta: f64, _direction: &mut Vec<Self::Direction>) -> Parabola {
        Parabola::default()
    }
    /// Moves the Darcy cells' pressures along their direction.
    fn advance(&mut self, _length: f64) {}
}

#[derive(Default)]
pub(crate) struct DarcyResidual {
    /// In all links of L.
    pub dissipation: f64,
    /// The net inflow of the Darcy cells.
    pub inflow: f64,
}

/// The pressures that an iteration starts from.
pub(crate) struct Start<'a> {
    /// In each cell. Those beyond the outlet keep theirs.
    pub pressure: Vec<f64>,
    pub inlet: Inlet<'a>,
}

/// How far the iteration has come.
#[derive(Clone, Copy, Debug)]
pub(crate) struct StepOutcome {
    /// The Lagrangian, which tends to the dissipation.
    pub flow: f64,
    /// How far the last step moved it: down with the pressure, plus up with the velocities.
    pub change: f64,
}

/// What the next step needs to know of the last.
#[derive(Clone, Copy, Default)]
struct Step {
    /// From 1.
    number: usize,
    length: f64,
    /// The product of its direction with the residual.
    slope: f64,
    /// The dissipation of the flow that its direction drives.
    viscous: f64,
    /// What the latest settling of the velocities added to the Lagrangian.
    gain: f64,
}

/// The net inflow of each cell and of each aggregate, which the iteration drives to 0.
struct Residual<const N: usize> {
    cells: Vec<f32>,
    aggregates: Vec<[f64; N]>,
    /// What the aggregates had a step before.
    aggregates_before: Vec<[f64; N]>,
    /// `Σ weight · r · (r − r before)` over the cells.
    overlap: f64,
    /// The aggregates of each slab.
    by_slab: Vec<Range<usize>>,
    /// The sum over the Darcy cells.
    in_darcy_cells: f64,
    /// Whether the velocities have changed since it was computed. After a last step it may never be
    /// needed.
    is_stale: bool,
}

pub(crate) struct Uzawa<'a, 'g, const N: usize, M, C: Coarse<N>> {
    momentum: &'a mut Momentum<'g, M>,
    coarse: &'a mut C,
    weights: &'a [Rough],
    inlet: Inlet<'a>,
    pressure: Vec<f64>,
    direction: Vec<C::Direction>,
    residual: Residual<N>,
    correction: Vec<[f64; N]>,
    previous: Step,
    /// The multigrid cycles for each `A⁻¹`. They never become fewer.
    cycles: usize,
}

impl<'a, 'g, const N: usize, M: MomentumMatrix, C: Coarse<N>> Uzawa<'a, 'g, N, M, C> {
    /// `weights` are those of [`Momentum::weights`].
    pub fn new(
        momentum: &'a mut Momentum<'g, M>,
        weights: &'a [Rough],
        coarse: &'a mut C,
        Start { mut pressure, inlet }: Start<'a>,
    ) -> Self {
        let (cells, parents) = (&momentum.grid().mesh.cells, coarse.parents());
        let slabs = (0..cells.size[2]).step_by(SLAB);
        let by_slab = in_parallel(slabs, 1, |z| aggregates_of_slab(cells, parents, z));
        let aggregates = by_slab.iter().fold(FIRST_FREE, |most, slab| most.max(slab.end));
        let for_aggregates = || vec![[0.0; N]; aggregates];
        let Settled { gain, .. } = momentum.restart(&pressure, inlet);
        let residual = Residual {
            cells: zeros(cells.len()),
            aggregates: for_aggregates(),
            aggregates_before: for_aggregates(),
            overlap: 0.0,
            by_slab,
            in_darcy_cells: coarse.evaluate(&mut pressure).inflow,
            is_stale: true,
        };
        Self {
            direction: zeros(cells.len()),
            correction: for_aggregates(),
            previous: Step { gain, ..Step::default() },
            cycles: 1,
            momentum,
            coarse,
            weights,
            inlet,
            pressure,
            residual,
        }
    }

    /// The first half of a step: moves the pressure, and the velocities roughly along with it.
    /// Returns what that took off the Lagrangian. Another step can only follow [`Self::settle`].
    pub fn descend(&mut self) -> f64 {
        self.residual.refresh(self.momentum, self.coarse, self.weights);
        let beta = self.precondition();
        let in_grid = self.turn(beta);
        let darcy = self.coarse.turn(beta, &mut self.direction);
        let viscous = self.momentum.respond(&self.direction, self.cycles);
        let slope = in_grid + darcy.slope;
        // A breakdown must reach the stopping rule as NaN, and not pass for an end.
        let length = if slope == 0.0 { 0.0 } else { slope / (viscous + darcy.curvature) };
        let chunks = self.pressure.chunks_mut(CHUNK).zip(self.direction.chunks(CHUNK));
        in_parallel(chunks, 1, |(pressure, direction)| {
            pressure.iter_mut().zip(direction).for_each(|(p, d)| *p += length * d.wide());
        });
        self.coarse.advance(length);
        self.momentum.advance(length);
        let Step { number, gain, .. } = self.previous;
        self.previous = Step { number: number + 1, length, slope, viscous, gain };
        length * slope
    }

    /// The second half: mends the velocities, and evaluates the result.
    pub fn settle(&mut self) -> StepOutcome {
        let Step { length, slope, viscous, .. } = self.previous;
        let Settled { lagrangian, gain } =
            self.momentum.settle(&self.pressure, self.inlet, self.cycles);
        let darcy = self.coarse.evaluate(&mut self.pressure);
        self.residual.in_darcy_cells = darcy.inflow;
        self.residual.is_stale = true;

        let left_over = gain / (length * length * viscous + self.previous.gain);
        if left_over > LEFT_OVER && gain > SLIGHT * length * slope {
            self.cycles = MAX_CYCLES.min(2 * self.cycles);
        }
        self.previous.gain = gain;
        StepOutcome { flow: lagrangian + darcy.dissipation, change: length * slope + gain }
    }

    /// The flow through the inlet, less that through the outlet.
    pub fn net_inflow(&mut self) -> f64 {
        self.residual.refresh(self.momentum, self.coarse, self.weights);
        let Residual { in_darcy_cells, aggregates, .. } = &self.residual;
        in_darcy_cells + aggregates.iter().map(|sums| sums[0]).sum::<f64>()
    }

    pub fn into_pressure(self) -> Vec<f64> {
        self.pressure
    }

    /// Finds the coarse correction. Returns β, the share of the last direction in the next, in
    /// Polak and Ribière's form, which allows for inexact steps and a varying preconditioner.
    fn precondition(&mut self) -> f64 {
        let Residual { aggregates, aggregates_before, overlap, .. } = &self.residual;
        let in_darcy =
            -self.previous.length * self.coarse.correct(aggregates, &mut self.correction);
        if self.previous.slope == 0.0 {
            return 0.0;
        }
        let times = |sums: &[[f64; N]]| dot(self.correction.as_flattened(), sums.as_flattened());
        let in_aggregates = times(aggregates) - times(aggregates_before);
        let beta = ((overlap + in_aggregates + in_darcy) / self.previous.slope).max(0.0);
        if self.previous.number == 1 { SECOND_BETA * beta } else { beta }
    }

    /// Sets the direction to the preconditioned residual plus `beta` times itself. Returns its
    /// product with the residual.
    fn turn(&mut self, beta: f64) -> f64 {
        let (coarse, correction) = (&*self.coarse, &self.correction[..]);
        let slopes =
            in_parallel(self.direction.chunks_mut(CHUNK).enumerate(), 1, |(chunk, own)| {
                let cells = chunk * CHUNK..chunk * CHUNK + own.len();
                let (residual, weights) =
                    (&self.residual.cells[cells.clone()], &self.weights[cells.clone()]);
                let parents = &coarse.parents()[cells.clone()];
                for (k, d) in own.iter_mut().enumerate() {
                    let local = f64::from(weights[k].get() * residual[k]);
                    let (basis, values) =
                        (coarse.basis(cells.start + k), correction[parents[k] as usize]);
                    let sum =
                        (0..N).fold(beta * d.wide() + local, |sum, n| sum + basis[n] * values[n]);
                    *d = Real::of(sum);
                }
                serial_dot(own, residual)
            });
        slopes.into_iter().sum()
    }
}

impl<const N: usize> Residual<N> {
    /// Computes it from the velocities and the Darcy links, if it is stale.
    fn refresh<M: MomentumMatrix>(
        &mut self,
        momentum: &Momentum<M>,
        coarse: &impl Coarse<N>,
        weights: &[Rough],
    ) {
        if !self.is_stale {
            return;
        }
        self.is_stale = false;
        let (mesh, u) = (&momentum.grid().mesh, momentum.velocity());
        let (parents, by_slab) = (coarse.parents(), &self.by_slab);
        let slabs = mesh.cells.each_slab(SLAB, &mut self.cells, |slab| {
            let own = by_slab[slab.planes.start / SLAB].clone();
            // One more entry takes what belongs to no aggregate.
            let (mut sums, mut overlap) = (vec![[0.0; N]; own.len() + 1], 0.0);
            for colour in [RED, BLACK] {
                let (sums, first) = (&mut sums[..], own.start);
                overlap += mesh.sweep_planes(
                    colour,
                    slab.planes.clone(),
                    mesh.whole(colour),
                    slab.values[colour],
                    #[inline(always)]
                    move |cell, stored| {
                        let r = inflow(u, cell) + coarse.inflow(cell.i);
                        let at = (parents[cell.i] as usize).wrapping_sub(first).min(sums.len() - 1);
                        let basis = coarse.basis(cell.i);
                        sums[at] = from_fn(|n| sums[at][n] + basis[n] * r);
                        let before = f64::from(std::mem::replace(stored, r as f32));
                        f64::from(weights[cell.i].get()) * r * (r - before)
                    },
                );
            }
            (sums, overlap)
        });
        std::mem::swap(&mut self.aggregates, &mut self.aggregates_before);
        self.overlap = 0.0;
        for ((sums, overlap), own) in slabs.into_iter().zip(by_slab) {
            self.aggregates[own.clone()].copy_from_slice(&sums[..own.len()]);
            self.overlap += overlap;
        }
    }
}
