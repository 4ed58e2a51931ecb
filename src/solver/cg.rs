//! Flexible conjugate gradients (Notay, 2000), with the solution in double precision and the bulk
//! of all other vectors in the precision of the preconditioner.

use super::stop::Stop;
use super::vector::{CHUNK, Real, combine, zeros};
use crate::Result;
use multiversion::multiversion;
use rayon::prelude::*;

/// The dissipation is summed afresh when it has fallen by this factor, which costs three digits.
const CANCELLATION: f64 = 1e3;
/// The residual is computed afresh before its drift reaches this share of a step's decrease.
const DRIFT: f64 = 1e-3;
/// A second direction counts as having at least this share of its energy outside the first. If the
/// two nearly coincide, their difference is rounding.
const INDEPENDENCE: f64 = 1e-4;

/// The values on many cells, and on a few nodes whose links may be far stronger than any cell's.
pub(crate) struct Vector<T> {
    pub cells: Vec<T>,
    pub nodes: Vec<f64>,
}

impl<T: Real> Vector<T> {
    pub fn zeros(cells: usize, nodes: usize) -> Self {
        Self { cells: zeros(cells), nodes: zeros(nodes) }
    }

    /// Becomes `a x + b self`.
    pub fn combine(&mut self, a: f64, x: &Self, b: f64) {
        combine(a, &x.cells, b, &mut self.cells);
        combine(a, &x.nodes, b, &mut self.nodes);
    }
}

/// How the dissipation changes along a direction p: a step of length t lowers it by
/// `2 t slope − t² curvature`.
#[derive(Clone, Copy, Default)]
pub(crate) struct Parabola {
    /// `p·A p`.
    pub curvature: f64,
    /// The product of p with the residual.
    pub slope: f64,
}

impl Parabola {
    /// The step that lowers the dissipation most.
    pub fn best_step(self) -> f64 {
        if self.curvature > 0.0 { self.slope / self.curvature } else { 0.0 }
    }
}

/// A network whose dissipation is to be made least. The scalar products are part of the passes,
/// which saves reading the vectors again.
pub(crate) trait Problem<T> {
    /// Sets `r` to `b − A x` from the links, in double precision, and returns the dissipation.
    fn residual(&mut self, x: &Vector<f64>, r: &mut Vector<T>) -> f64;
    /// Overwrites `z` with about `A⁻¹ r`. Returns the product of the new `z` with the old.
    fn precondition(&mut self, r: &Vector<T>, z: &mut Vector<T>) -> f64;
    /// Sets `q` to `A p`. Returns how the dissipation changes along `p`, given the residual `r`.
    fn multiply(&mut self, p: &Vector<T>, r: &Vector<T>, q: &mut Vector<T>) -> Parabola;
    /// The most error that rounding in one step leaves in the residual, as a share of the step's
    /// energy.
    fn drift(&self) -> f64;
}

/// Improves `x` until the relative error of the dissipation is within `tolerance`. Returns the
/// estimate of that error after each step.
pub(crate) fn minimise<T: Real>(
    problem: &mut impl Problem<T>,
    x: &mut Vector<f64>,
    tolerance: f64,
) -> Result<Vec<f64>> {
    let mut stop = Stop::new(tolerance)?;
    iterate(problem, x, |decrease, dissipation| stop.converged(decrease, dissipation))?;
    Ok(stop.into_history())
}

/// Improves `x` until `done` says so, given what a step took off the dissipation and what is left.
pub(crate) fn iterate<T: Real>(
    problem: &mut impl Problem<T>,
    x: &mut Vector<f64>,
    mut done: impl FnMut(f64, f64) -> Result<bool>,
) -> Result<()> {
    // `z` and `q` are never needed together, and share `zq`.
    let [mut r, mut p, mut zq] = [(); 3].map(|()| Vector::zeros(x.cells.len(), x.nodes.len()));
    let mut dissipation = problem.residual(x, &mut r);
    let mut curvature = f64::INFINITY;
    // The sum of the decreases since the residual and the dissipation were computed afresh.
    let mut unchecked = 0.0;
    loop {
        let beta = -problem.precondition(&r, &mut zq) / curvature;
        p.combine(1.0, &zq, beta);
        let slope;
        Parabola { curvature, slope } = problem.multiply(&p, &r, &mut zq);
        // Not `best_step`: a breakdown must reach the stopping rule, and not pass for an end.
        let alpha = if slope == 0.0 { 0.0 } else { slope / curvature };
        step(alpha, &p.cells, &zq.cells, &mut x.cells, &mut r.cells);
        step(alpha, &p.nodes, &zq.nodes, &mut x.nodes, &mut r.nodes);
        let decrease = alpha * slope;
        dissipation -= decrease;
        unchecked += decrease;
        if unchecked > CANCELLATION * dissipation || unchecked * problem.drift() > DRIFT * decrease
        {
            dissipation = problem.residual(x, &mut r);
            unchecked = 0.0;
        }
        if done(decrease, dissipation)? {
            return Ok(());
        }
    }
}

/// The best steps along two directions together. The `second` has the residual that the best step
/// along the `first` leaves, and `overlap` is `p₂·A p₁`.
pub(crate) fn two_steps(first: Parabola, second: Parabola, overlap: f64) -> [f64; 2] {
    // The second direction, less this multiple of the first, is conjugate to the first.
    let share = Parabola { slope: overlap, ..first }.best_step();
    let curvature = (second.curvature - share * overlap).max(INDEPENDENCE * second.curvature);
    let along_second = Parabola { curvature, ..second }.best_step();
    [first.best_step() - share * along_second, along_second]
}

fn step<T: Real>(alpha: f64, p: &[T], q: &[T], x: &mut [f64], r: &mut [T]) {
    let chunks = (x.par_chunks_mut(CHUNK), p.par_chunks(CHUNK));
    let others = (r.par_chunks_mut(CHUNK), q.par_chunks(CHUNK));
    (chunks, others).into_par_iter().for_each(|((x, p), (r, q))| {
        step_chunk(alpha, p, q, x, r);
    });
}

#[multiversion(targets("x86_64+avx2"))]
fn step_chunk<T: Real>(alpha: f64, p: &[T], q: &[T], x: &mut [f64], r: &mut [T]) {
    for ((x, p), (r, &q)) in x.iter_mut().zip(p).zip(r.iter_mut().zip(q)) {
        *x += alpha * p.wide();
        *r -= T::of(alpha) * q;
    }
}
