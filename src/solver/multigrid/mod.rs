//! Aggregation multigrid for a stored symmetric M-matrix, for use as a preconditioner.
//!
//! It is no linear operator, so the outer iteration must be a flexible one.
//!
//! The K-cycle is that of Notay and Vassilevski, "Recursive Krylov-based multigrid cycles" (2008).

mod adjacency;
mod aggregate;
mod dense;
mod matrix;
mod order;
mod smoother;
#[cfg(test)]
mod tests;

pub(crate) use adjacency::Adjacency;
pub(crate) use aggregate::STRENGTH_THRESHOLD;
pub(crate) use matrix::{Matrix, Row};

use super::cg::{Parabola, two_steps};
use super::vector::{Real, combine, dot, update, zeros};
use crate::Result;
use aggregate::Aggregation;
use dense::Dense;
use order::{NONE, Order};
use smoother::Smoother;

/// A level of this size or less is solved directly.
const COARSEST: usize = 200;

/// Piecewise constant corrections are too stiff, and so too small (Braess, 1995). The K-cycle
/// scales each level's correction as a whole, so this need only make up part of the factor of 2.
pub(crate) const OVERCORRECTION: f64 = 1.25;

/// How often a level is visited.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Cycles {
    One = 1,
    /// Their results are combined in the best way.
    Two = 2,
}

/// The hierarchy of one matrix, with its work space.
pub(crate) struct Multigrid<T = f32> {
    levels: Vec<Level<T>>,
    coarsest: Dense,
    /// The place of each unknown on the first level, and the unknown at each place.
    places: Vec<u32>,
    unknowns: Vec<u32>,
    b: Vec<T>,
    x: Vec<T>,
}

struct Level<T> {
    smoother: Smoother<T>,
    /// From places on this level to places on the next.
    aggregates: Aggregation,
    /// The cycles on the next level: two if it is small enough.
    below: Cycles,
    residual: Vec<T>,
    coarse_b: Vec<T>,
    coarse_x: Vec<T>,
    /// For two steps on this level: `A` times the first step, and the second step.
    product: Vec<T>,
    second: Vec<T>,
}

impl<T: Real> Multigrid<T> {
    pub fn new(mut matrix: Matrix<T>) -> Result<Self> {
        let order_of = |matrix: &Matrix<T>| match matrix.len() > COARSEST {
            true => Order::new(matrix),
            false => Order::unchanged(matrix.len()),
        };
        let mut order = order_of(&matrix);
        let (places, unknowns) = (order.places.clone(), order.unknowns.clone());
        let mut levels = Vec::new();
        let mut last_doubled = matrix.len();
        while matrix.len() > COARSEST {
            let aggregates = Aggregation::new(&matrix);
            let coarse = aggregates.coarsen(&matrix)?;
            let smoother = Smoother::new(&matrix, &order);
            matrix = coarse;
            let coarse_order = order_of(&matrix);
            let twice = 3 * matrix.len() <= last_doubled;
            if twice {
                last_doubled = matrix.len();
            }
            let (len, coarse_len) = (smoother.len(), coarse_order.unknowns.len());
            levels.push(Level {
                smoother,
                aggregates: aggregates.reordered(&order, &coarse_order),
                below: if twice { Cycles::Two } else { Cycles::One },
                residual: zeros(len),
                coarse_b: zeros(coarse_len),
                coarse_x: zeros(coarse_len),
                product: zeros(len),
                second: zeros(len),
            });
            order = coarse_order;
        }
        let (b, x) = (zeros(unknowns.len()), zeros(unknowns.len()));
        Ok(Self { levels, coarsest: Dense::new(&matrix), places, unknowns, b, x })
    }

    /// The bytes that one [`Self::run`] of two cycles moves, counting an array once for each pass.
    pub fn bytes_twice(&self) -> usize {
        let mut visits = 2;
        let levels = self.levels.iter().map(|level| {
            // Two passes over the matrix for the sweeps, and three quarters for the products.
            let bytes =
                visits * (level.smoother.bytes() * 11 / 4 + 24 * size_of_val(&level.residual[..]));
            visits *= level.below as usize;
            bytes
        });
        levels.sum::<usize>() + 6 * size_of_val(&self.b[..])
    }

    /// Takes `b` and gives `x` entry by entry, so that they may have any form.
    pub fn run(
        &mut self,
        cycles: Cycles,
        b: impl Fn(usize) -> T + Sync,
    ) -> impl Fn(usize) -> T + Sync {
        update(&mut self.b, |place, value| {
            let i = self.unknowns[place];
            *value = if i == NONE { T::zero() } else { b(i as usize) };
        });
        solve(&mut self.levels, &self.coarsest, cycles, &mut self.b, &mut self.x);
        |i| self.x[self.places[i] as usize]
    }
}

/// Approximates `A⁻¹ b` on the first of `levels`, using up `b`.
fn solve<T: Real>(
    levels: &mut [Level<T>],
    coarsest: &Dense,
    cycles: Cycles,
    b: &mut [T],
    x: &mut [T],
) {
    let Some((level, below)) = levels.split_first_mut() else {
        return coarsest.solve(b, x);
    };
    cycle(level, below, coarsest, b, x);
    if cycles == Cycles::One {
        return;
    }
    let mut second = std::mem::take(&mut level.second);
    level.smoother.multiply(x, &mut level.product);
    let one = Parabola { curvature: dot(x, &level.product), slope: dot(x, b) };
    combine(-one.best_step(), &level.product, 1.0, b);
    cycle(level, below, coarsest, b, &mut second);
    let two = Parabola { curvature: level.smoother.energy(&second), slope: dot(&second, b) };
    let [along_first, along_second] = two_steps(one, two, dot(&second, &level.product));
    combine(along_second, &second, along_first, x);
    level.second = second;
}

/// Smooths on `level`, corrects by the levels `below`, and smooths again.
fn cycle<T: Real>(
    level: &mut Level<T>,
    below: &mut [Level<T>],
    coarsest: &Dense,
    b: &[T],
    x: &mut [T],
) {
    let Level { smoother, aggregates, residual, coarse_b, coarse_x, .. } = level;
    smoother.forward(b, x, residual);
    update(coarse_b, |aggregate, sum| {
        let members = aggregates.members(aggregate).iter();
        *sum = members.fold(T::zero(), |sum, &place| sum + residual[place as usize]);
    });
    solve(below, coarsest, level.below, coarse_b, coarse_x);
    let scale = T::of(if below.is_empty() { 1.0 } else { OVERCORRECTION });
    update(x, |place, x| {
        if aggregates.parents[place] != NONE {
            *x += scale * coarse_x[aggregates.parents[place] as usize];
        }
    });
    smoother.backward(b, x);
}
