//! The built-in solver: conjugate gradients on half of the cells, around a multigrid cycle.
//!
//! The two finest levels lie on checkerboards, and the first of them has no stored matrix. The rest
//! are those of the general multigrid.

mod blocks;
mod board;
mod coarsen;
mod finest;
mod links;
mod middle;
mod reduced;
mod stencil;
mod transfer;

use super::solution::{Effort, Pressures, Solution};
use super::system::System;
use crate::Result;
use crate::image::Size;
use crate::solver::cg::minimise;
use crate::solver::multigrid::{Cycle, Multigrid};
use crate::solver::vector::Real;
use board::Board;
use coarsen::coarsen;
use links::Links;
use middle::Middle;
use reduced::Reduced;
use std::time::Instant;

/// An approximate solver for a coarser level. Its vectors hold the cells of a board in flat order,
/// and then the nodes.
trait Coarse<T>: Send + Sync {
    fn len(&self) -> usize;
    /// The bytes that one solve moves.
    fn bytes(&self) -> usize;
    fn solve(&mut self, b: &[T], x: &mut [T]);
}

impl<T: Real> Coarse<T> for Multigrid<T> {
    fn len(&self) -> usize {
        self.len()
    }

    fn bytes(&self) -> usize {
        self.bytes()
    }

    fn solve(&mut self, b: &[T], x: &mut [T]) {
        self.apply_twice(b, x);
    }
}

/// What the range of the conductances asks of the arithmetic.
#[derive(Clone, Copy)]
struct Precision {
    /// Whether products hold the red cells in double precision. Rounding those makes a source out
    /// of nothing, which a weakly held island turns into a large error.
    wide_products: bool,
    /// See [`Problem::drift`](crate::solver::cg::Problem::drift).
    drift: f64,
}

/// The peak bytes of [`solve`](super::solve), the loaded rock and network included.
pub fn memory(size: Size, darcy_voxels: u64) -> u64 {
    let board = Board::new(size);
    (board.len() as u64).saturating_mul(40).saturating_add(darcy_voxels.saturating_mul(16))
}

pub(super) fn solve(system: System, started: Instant) -> Result<Solution> {
    let range = Range::of(&system);
    let (pressures, history, effort) = if system.spanning.unknowns() == 0 {
        let pores = vec![f64::NAN; system.spanning.pores.len()];
        (Pressures { pores, cells: vec![] }, vec![], Effort::default())
    } else if system.spanning.cells.count() > 0 && range.all < 1e30 {
        iterate::<f32>(&system, &range, started)?
    } else {
        iterate::<f64>(&system, &range, started)?
    };
    let mut solution = Solution::new(system, pressures, history)?;
    solution.effort = effort;
    Ok(solution)
}

/// How far the conductances of a system lie apart.
struct Range {
    /// The largest over the least, among labels and among labels and throats.
    labels: f64,
    all: f64,
    /// The factor that centres them on 1.
    scale: f64,
}

impl Range {
    fn of(system: &System) -> Self {
        let widen = |[low, high]: [f64; 2], g: f64| [low.min(g), high.max(g)];
        let labels = (0..=255).map(|label| system.model.to_face(label)).filter(|&g| g > 0.0);
        let labels = labels.fold([f64::INFINITY, 0.0], widen);
        let throats = system.model.throat_links().filter(|link| system.spanning.holds(link.0));
        let [low, high] = throats.map(|link| link.1).fold(labels, widen);
        Self { labels: labels[1] / labels[0], all: high / low, scale: (low * high).sqrt().recip() }
    }
}

fn iterate<T: Real>(
    system: &System,
    range: &Range,
    started: Instant,
) -> Result<(Pressures, Vec<f64>, Effort)> {
    let wide_products = range.labels > 2e4;
    let worst = range.all.max(if wide_products { 0.0 } else { range.labels.powi(2) }).max(1e4);
    let precision = Precision { wide_products, drift: T::epsilon().wide().powi(2) * worst };
    let mut reduced = hierarchy(finest::links::<T>(system, range.scale), precision)?;
    let board = reduced.links.board;
    let mut x = finest::first_guess(system, board);
    let setup_seconds = started.elapsed().as_secs_f64();
    let history = minimise(&mut reduced, &mut x, system.model.params.tolerance)?;
    // The vector updates pass seven times over short entries, and twice over `x`.
    let updates = 7 * size_of::<T>() * x.len() + 2 * size_of_val(&x[..]);
    let effort = Effort {
        setup_seconds,
        iteration_seconds: started.elapsed().as_secs_f64() - setup_seconds,
        bytes_per_iteration: (reduced.bytes() + updates) as u64,
    };
    let links = reduced.into_links();
    Ok((finest::pressures(system, &links, &x), history, effort))
}

fn hierarchy<T: Real>(links: Links<T, false>, precision: Precision) -> Result<Reduced<T, false>> {
    let general = |links: Links<T, true>| -> Result<Box<dyn Coarse<T>>> {
        let matrix = links.to_matrix()?;
        drop(links);
        Ok(Box::new(Multigrid::new(matrix, Cycle::K)?))
    };
    let (transfer, second) = coarsen(&links)?;
    // A board does not coarsen nodes, and is of no use where they are most of the unknowns.
    let coarse = if 4 * second.nodes.len() > second.board.cells() {
        general(second)?
    } else {
        let (transfer, third) = coarsen(&second)?;
        Box::new(Middle::new(Reduced::new(second, transfer, general(third)?, precision)))
    };
    Ok(Reduced::new(links, transfer, coarse, precision))
}
