//! The built-in solver: conjugate gradients on half of the cells, around a multigrid cycle whose
//! finest level has no stored matrix.

mod board;
mod coarsen;
mod links;
mod reduced;
mod stencil;

use super::solution::{Effort, Pressures, Solution};
use super::system::System;
use crate::Result;
use crate::image::Size;
use crate::solver::cg::minimise;
use crate::solver::multigrid::{Cycle, Multigrid};
use crate::solver::vector::{Real, zeros};
use board::{Board, RED};
use links::Links;
use rayon::prelude::*;
use reduced::Reduced;
use std::time::Instant;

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
    let network = system.model.network;
    let (board, spacing) = match system.spanning.cells.count() {
        0 => {
            let volume: f64 = system.extent.iter().product();
            (Board::new(Size([0; 3])), (volume / network.pores.len() as f64).cbrt())
        }
        _ => (Board::new(system.model.size), 2.0),
    };
    let links = Links::<T>::new(system, board, range.scale);
    let (transfer, matrix) = coarsen::coarsen(&links, &network.pores, spacing)?;
    let coarse = Multigrid::new(matrix, Cycle::K)?;
    let wide = range.labels > 2e4;
    let epsilon = T::epsilon().wide();
    let drift =
        epsilon.powi(2) * range.all.max(if wide { 1e4 } else { range.labels.powi(2) }).max(1e4);
    let mut reduced = Reduced::new(&links, transfer, coarse, wide, drift);
    let mut x = zeros(board.len() + links.pores + 2);
    x[board.len() + links.pores] = 1.0;
    let setup_seconds = started.elapsed().as_secs_f64();
    let history = minimise(&mut reduced, &mut x, system.model.params.tolerance)?;
    let effort = Effort {
        setup_seconds,
        iteration_seconds: started.elapsed().as_secs_f64() - setup_seconds,
        bytes_per_iteration: reduced.bytes_per_iteration() as u64,
    };
    drop(reduced);
    Ok((unpack(system, &links, &x), history, effort))
}

/// Restores the red cells, and puts the spanning cells in file order.
fn unpack<T: Real>(system: &System, links: &Links<T>, x: &[f64]) -> Pressures {
    let (board, spanning, [_, ny, nz]) = (links.board, &system.spanning.cells, system.model.size.0);
    let nodes = &x[board.len()..];
    let rows = |slab: usize| ny * 2 * slab..ny * nz.min(2 * slab + 2);
    let mut cells = zeros(spanning.count());
    let mut rest = &mut cells[..];
    let count = |slab| spanning.before_row(rows(slab).end) - spanning.before_row(rows(slab).start);
    let slabs: Vec<_> = (0..board.slabs).filter_map(|s| rest.split_off_mut(..count(s))).collect();
    slabs.into_par_iter().enumerate().for_each_init(Vec::new, |red, (slab, mut cells)| {
        red.clear();
        red.resize(board.slab_len(), 0.0);
        for tile in links.tiles(slab, RED) {
            stencil::balance(&tile, x, nodes, &mut red[tile.local.clone()]);
        }
        let colours = [&x[board.slab(slab)], red];
        for row in rows(slab) {
            let start = board.flat([0, row % ny, row / ny]) - 2 * board.slab(slab).start;
            for run in spanning.runs(row) {
                let out = cells.split_off_mut(..run.len()).unwrap_or_default();
                for (out, flat) in out.iter_mut().zip(start + run.start..) {
                    *out = colours[flat % 2][flat / 2];
                }
            }
        }
    });
    Pressures { pores: nodes[..links.pores].to_vec(), cells }
}
