//! The second level, still on a board: two conjugate-gradient steps, as in a K-cycle.

use super::Coarse;
use super::board::RED;
use super::links::TILE;
use super::reduced::Reduced;
use super::stencil;
use crate::solver::cg::{Problem, step_length, two_steps};
use crate::solver::vector::{Real, combine, zeros};
use rayon::prelude::*;

pub(super) struct Middle<T> {
    reduced: Reduced<T, true>,
    /// The red cells' right-hand side.
    sources: Vec<T>,
    /// The residual, the two directions, and a product.
    vectors: [Vec<T>; 4],
}

impl<T: Real> Middle<T> {
    pub fn new(reduced: Reduced<T, true>) -> Self {
        let cells = reduced.links.board.len();
        let vectors = [(); 4].map(|()| zeros(cells + reduced.links.nodes.len()));
        Self { reduced, sources: zeros(cells), vectors }
    }
}

impl<T: Real> Coarse<T> for Middle<T> {
    fn len(&self) -> usize {
        self.reduced.links.board.cells() + self.reduced.links.nodes.len()
    }

    fn bytes(&self) -> usize {
        let vectors = 20 * size_of_val(&self.sources[..]);
        2 * self.reduced.bytes() + 3 * self.reduced.links.stencil_bytes() + vectors
    }

    fn solve(&mut self, b: &[T], x: &mut [T]) {
        let Self { reduced, sources, vectors: [r, first, second, product] } = self;
        let board = reduced.links.board;
        let colours = board.slabs_mut(r).zip(board.slabs_mut(sources));
        colours.for_each(|((slab, black), (_, red))| {
            let pairs = b[2 * slab * board.slab_len()..].as_chunks().0;
            for ((black, red), &pair) in black.iter_mut().zip(red).zip(pairs) {
                [*black, *red] = pair;
            }
        });
        r[board.len()..].copy_from_slice(&b[board.cells()..]);
        reduced.eliminate(sources, r);

        reduced.precondition(r, first);
        let one = reduced.multiply(first, r, second);
        combine(-step_length(one), second, 1.0, r);
        let overlap = reduced.precondition(r, second);
        let [along_first, along_second] =
            two_steps(one, reduced.multiply(second, r, product), overlap);
        combine(along_second, second, along_first, first);

        let (cells, nodes) = x.split_at_mut(board.cells());
        nodes.copy_from_slice(&first[board.len()..]);
        cells.as_chunks_mut().0.par_chunks_mut(board.slab_len()).enumerate().for_each(
            |(slab, pairs)| {
                let mut red = [T::zero(); TILE];
                for tile in reduced.links.tiles(slab, RED) {
                    red[..tile.cells.len()].copy_from_slice(&sources[tile.cells.clone()]);
                    stencil::balance(&tile, first, nodes, &mut red);
                    for ((pair, &black), &red) in
                        pairs[tile.local].iter_mut().zip(&first[tile.cells]).zip(&red)
                    {
                        *pair = [black, red];
                    }
                }
            },
        );
    }
}
