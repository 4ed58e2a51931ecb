//! The levels below the finest, each visited with two conjugate-gradient steps as in a K-cycle.

use super::coarsen::coarsen;
use super::links::{Links, TILE};
use super::precision::FloatWidths;
use super::reduced::{CoarseSolver, Reduced};
use super::stencil;
use crate::Result;
use crate::flow::voxels::BLACK;
use crate::ranks::Setup;
use crate::solver::assembly::Assembly;
use crate::solver::cg::{Problem, Vector, two_steps};
use crate::solver::multigrid::{Cycles, Multigrid};
use crate::solver::vector::{Real, update, zeros};
use rayon::prelude::*;

/// A node costs about as much as this many cells on a board.
const NODE_COST: usize = 4;

/// Builds the levels below the `finest`, and gives its reduced system with them as preconditioner.
pub(crate) fn hierarchy<T: Real>(
    finest: Links<T, false>,
    precision: FloatWidths,
) -> Result<Reduced<T, false>> {
    let (transfer, second) = coarsen(&finest)?;
    Ok(Reduced::new(finest, transfer, second_level(second, precision)?, precision))
}

fn second_level<T: Real>(
    mut links: Links<T, true>,
    precision: FloatWidths,
) -> Result<Box<dyn CoarseSolver<T>>> {
    // A board does not coarsen nodes, and is of no use where they are much of the work.
    let own = [links.nodes.len() - links.ghosts.len(), links.board.cells()];
    let [nodes, cells] = links.team.sum(own);
    if NODE_COST * nodes > cells {
        return general(links, precision);
    }
    for along_z in &mut links.cells[2] {
        links.board.exchange_halos(&links.team, along_z);
    }
    let (transfer, third) = coarsen(&links)?;
    let (cells, nodes) = (links.board.len(), links.nodes.len());
    let [residual, first, second, product] = [(); 4].map(|()| Vector::zeros(cells, nodes));
    Ok(Box::new(OnBoard {
        reduced: Reduced::new(links, transfer, general(third, precision)?, precision),
        sources: zeros(cells),
        residual,
        first,
        second,
        product,
    }))
}

/// The solver for a level that is taken as a general sparse matrix.
fn general<T: Real>(
    links: Links<T, true>,
    precision: FloatWidths,
) -> Result<Box<dyn CoarseSolver<T>>> {
    fn build<T: Real, U: Real>(links: Links<T, true>) -> Result<Box<dyn CoarseSolver<T>>> {
        let matrix = links.to_matrix::<U>()?;
        drop(links);
        Ok(Box::new(Multigrid::new(matrix)?))
    }
    if links.team.hypre.is_some() {
        let (team, part) = (links.team.clone(), links.to_subassembly()?);
        drop(links);
        let first_node = part.nodes.start;
        let assembly = Assembly::new(&team, part, Setup::CoarseLevel)?;
        return Ok(Box::new(OnRanks { assembly, first_node }));
    }
    if precision.wide_general { build::<T, f64>(links) } else { build::<T, f32>(links) }
}

impl<T: Real, U: Real> CoarseSolver<T> for Multigrid<U> {
    fn solve(&mut self, b: &Vector<T>, x: &mut Vector<T>) {
        let cells = b.cells.len();
        let solution = self.run(Cycles::Two, |i| {
            if i < cells { b.cells[i].to() } else { b.nodes[i - cells].to() }
        });
        update(&mut x.cells, |i, x| *x = solution(i).to());
        update(&mut x.nodes, |i, x| *x = solution(cells + i).to());
    }

    fn bytes(&self) -> usize {
        self.bytes_twice()
    }
}

/// A level that BoomerAMG takes.
struct OnRanks {
    assembly: Assembly,
    /// The slots before it are cells, of which the vectors may have a plane more or less.
    first_node: usize,
}

impl<T: Real> CoarseSolver<T> for OnRanks {
    fn solve(&mut self, b: &Vector<T>, x: &mut Vector<T>) {
        let Self { assembly, first_node } = self;
        assembly.solve(|slot| match slot.checked_sub(*first_node) {
            Some(node) => b.nodes[node],
            None => b.cells.get(slot).map_or(0.0, |b| b.wide()),
        });
        let cells = x.cells.len().min(*first_node);
        update(&mut x.cells[..cells], |cell, x| *x = T::of(assembly.value(cell)));
        update(&mut x.nodes, |node, x| *x = assembly.value(*first_node + node));
    }

    fn bytes(&self) -> usize {
        0
    }
}

/// A level that still lies on a board.
struct OnBoard<T> {
    reduced: Reduced<T, true>,
    /// The black cells' right-hand side.
    sources: Vec<T>,
    residual: Vector<T>,
    /// The two directions, and the product of the matrix with the second.
    first: Vector<T>,
    second: Vector<T>,
    product: Vector<T>,
}

impl<T: Real> CoarseSolver<T> for OnBoard<T> {
    fn solve(&mut self, b: &Vector<T>, x: &mut Vector<T>) {
        let Self { reduced, sources, residual: r, first, second, product } = self;
        let board = reduced.links.board;
        let colours = board.slabs_mut(&mut r.cells).zip(board.slabs_mut(sources));
        colours.for_each(|((slab, red), (_, black))| {
            let pairs = b.cells[2 * slab * board.slab_len()..].as_chunks().0;
            for ((red, black), &pair) in red.iter_mut().zip(black).zip(pairs) {
                [*red, *black] = pair;
            }
        });
        r.nodes.copy_from_slice(&b.nodes);
        reduced.eliminate(sources, r);

        reduced.precondition(r, first);
        let one = reduced.multiply(first, r, second);
        r.combine(-one.best_step(), second, 1.0);
        let overlap = reduced.precondition(r, second);
        let [along_first, along_second] =
            two_steps(one, reduced.multiply(second, r, product), overlap);
        first.combine(along_second, second, along_first);

        x.nodes.copy_from_slice(&first.nodes);
        let slabs = x.cells.as_chunks_mut().0.par_chunks_mut(board.slab_len());
        slabs.enumerate().for_each(|(slab, pairs)| {
            let mut black = [T::zero(); TILE];
            for tile in reduced.links.tiles(slab, BLACK) {
                stencil::relax(&tile, Some(sources), &first.cells, &first.nodes, &mut black);
                let both = first.cells[tile.cells].iter().zip(&black);
                pairs[tile.local]
                    .iter_mut()
                    .zip(both)
                    .for_each(|(pair, (&red, &black))| *pair = [red, black]);
            }
        });
    }

    fn bytes(&self) -> usize {
        // A solve passes about 20 times over a vector, and three times over the stencil alone.
        let vectors = 20 * size_of_val(&self.sources[..]);
        2 * self.reduced.bytes() + 3 * self.reduced.links.stencil_bytes() + vectors
    }
}
