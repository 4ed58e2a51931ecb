//! The system that is left of a level when its black cells are eliminated, and its preconditioner.
//!
//! A vector holds the red cells and the nodes. Inlet and outlet have their pressures in the
//! solution, and 0 in every other vector. Nodes are not smoothed: the coarser level has them all.
//!
//! On several ranks, a node's residual is [additive](crate::solver::assembly), so it travels only
//! on the coarsest level here. Of the vectors, only the preconditioned residual has its halos
//! filled. Directions and solutions are sums of those, so their halos stay right by themselves.

use super::board::Board;
use super::links::{Links, TILE};
use super::precision::FloatWidths;
use super::stencil::{self, Tile};
use super::transfer::Transfer;
use crate::flow::voxels::{BLACK, RED};
use crate::solver::cg::{Parabola, Problem, Vector};
use crate::solver::multigrid::OVERCORRECTION;
use crate::solver::node::{FIRST_FREE, Link};
use crate::solver::vector::{Real, dot, serial_dot, total, zeros};
use rayon::prelude::*;
use std::ops::Range;

/// An approximate solver for a coarser level. Its vectors hold both colours, in flat order.
pub(super) trait CoarseSolver<T>: Send + Sync {
    fn solve(&mut self, b: &Vector<T>, x: &mut Vector<T>);
    /// The bytes that one solve moves.
    fn bytes(&self) -> usize;
}

pub(crate) struct Reduced<T, const STORED: bool> {
    pub links: Links<T, STORED>,
    precision: FloatWidths,
    transfer: Transfer,
    coarse: Box<dyn CoarseSolver<T>>,
    coarse_b: Vector<T>,
    coarse_x: Vector<T>,
    /// One colour's values between two passes, in either precision.
    scratch: Vec<f64>,
}

/// What the couplings of one slab carry into the nodes, and what they dissipate.
#[derive(Default)]
struct Tally {
    inflows: Vec<(u32, f64)>,
    dissipation: f64,
}

impl Tally {
    /// `drop` gives the pressure drop along a coupling from the index of its cell and its node.
    fn add<T: Real, const S: bool>(
        &mut self,
        tile: &Tile<T, S>,
        drop: impl Fn(usize, usize) -> f64,
    ) {
        let mut dissipation = 0.0;
        self.inflows.extend(tile.couplings.chunk_by(|a, b| a.node == b.node).map(|couplings| {
            let fluxes = couplings.iter().map(|coupling| {
                let drop = drop(coupling.cell(), coupling.node as usize);
                dissipation += coupling.g.wide() * drop * drop;
                coupling.g.wide() * drop
            });
            (couplings[0].node, fluxes.sum::<f64>())
        }));
        self.dissipation += dissipation;
    }
}

/// Adds the inflows of all slabs to the nodes, in order. Inlet and outlet are left at 0.
fn gather(tallies: &[Tally], nodes: &mut [f64]) {
    let inflows = tallies.iter().flat_map(|tally| &tally.inflows);
    inflows.for_each(|&(node, flux)| nodes[node as usize] += flux);
    nodes[..FIRST_FREE].fill(0.0);
}

/// The scratch array as one colour's values, with zeros in the margins.
fn view<W: Real>(scratch: &mut [f64], board: Board) -> &mut [W] {
    let values = &mut bytemuck::cast_slice_mut(scratch)[..board.len()];
    values[..board.inside().start].fill(W::zero());
    values[board.inside().end..].fill(W::zero());
    values
}

impl<T: Real, const STORED: bool> Reduced<T, STORED> {
    pub(super) fn new(
        links: Links<T, STORED>,
        transfer: Transfer,
        coarse: Box<dyn CoarseSolver<T>>,
        precision: FloatWidths,
    ) -> Self {
        let [coarse_b, coarse_x] =
            [(); 2].map(|()| Vector::zeros(links.board.coarser().cells(), transfer.nodes));
        let scratch = zeros(links.board.len());
        Self { links, precision, transfer, coarse, coarse_b, coarse_x, scratch }
    }

    /// Frees all else.
    pub fn into_links(self) -> Links<T, STORED> {
        self.links
    }

    /// The bytes that one [`Problem::precondition`] and one [`Problem::multiply`] move.
    pub fn bytes(&self) -> usize {
        let vectors =
            (14 * self.links.board.len() + 2 * self.coarse_b.cells.len()) * size_of::<T>();
        vectors + 5 * self.links.stencil_bytes() + self.coarse.bytes()
    }

    /// Relaxes the cells of one colour from zero against `sources`, and adds what then flows into
    /// the nodes to `nodes`. Returns the cells' values, which lie in `scratch`.
    fn presmooth<'s>(
        links: &Links<T, STORED>,
        colour: usize,
        sources: &[T],
        scratch: &'s mut [f64],
        nodes: &mut [f64],
    ) -> &'s [T] {
        let values = view::<T>(scratch, links.board);
        let tallies = links.board.slabs_mut(values).map(|(slab, values)| {
            let mut tally = Tally::default();
            for tile in links.tiles(slab, colour) {
                let values = &mut values[tile.local.clone()];
                stencil::relax_from_zero(&tile, &sources[tile.cells.clone()], values);
                tally.add(&tile, |cell, _| values[cell].wide());
            }
            tally
        });
        gather(&tallies.collect::<Vec<_>>(), nodes);
        links.exchange_halos(values);
        values
    }

    /// Moves the sources of the black cells onto the right-hand side `r` of the reduced system.
    pub fn eliminate(&mut self, sources: &[T], r: &mut Vector<T>) {
        let links = &self.links;
        let black = Self::presmooth(links, BLACK, sources, &mut self.scratch, &mut r.nodes);
        links.board.slabs_mut(&mut r.cells).for_each(|(slab, r)| {
            let mut inflow = [T::zero(); TILE];
            for tile in links.tiles(slab, RED) {
                stencil::inflow(&tile, black, &mut inflow);
                r[tile.local].iter_mut().zip(&inflow).for_each(|(r, &inflow)| *r += inflow);
            }
        });
    }

    /// Sets `out` to `A v`, with the black cells in precision `W`. Sums what `then` makes of each
    /// tile of `out` while it is in cache. Also returns the dissipation of `v`, if `SQUARES`.
    fn product<V: Real, W: Real, const SQUARES: bool>(
        &mut self,
        v: &Vector<V>,
        out: &mut Vector<T>,
        then: impl Fn(Range<usize>, &mut [T]) -> [f64; 2] + Sync,
    ) -> ([f64; 2], f64) {
        let (links, Vector { cells: red, nodes }) = (&self.links, v);
        let black = view::<W>(&mut self.scratch, links.board);
        let tallies = links.board.slabs_mut(black).map(|(slab, black)| {
            let mut tally = Tally::default();
            for tile in links.tiles(slab, BLACK) {
                let black = &mut black[tile.local.clone()];
                stencil::relax(&tile, None, red, nodes, black);
                tally.add(&tile, |cell, node| black[cell].wide() - nodes[node]);
            }
            tally
        });
        let mut tallies: Vec<Tally> = tallies.collect();
        links.exchange_halos(black);
        let slabs = links.board.slabs_mut(&mut out.cells).zip(&mut tallies);
        let sums = total(slabs.map(|((slab, out), tally)| {
            links.tiles(slab, RED).fold([0.0; 2], |sums, tile| {
                let (near, out) = (&red[tile.cells.clone()], &mut out[tile.local.clone()]);
                tally.dissipation +=
                    stencil::outflow::<T, V, W, STORED, SQUARES>(&tile, near, black, nodes, out);
                tally.add(&tile, |cell, node| near[cell].wide() - nodes[node]);
                let more = then(tile.cells, out);
                [sums[0] + more[0], sums[1] + more[1]]
            })
        }));
        let mut dissipation: f64 = tallies.iter().map(|tally| tally.dissipation).sum();
        out.nodes.fill(0.0);
        for &Link { ends: [a, b], conductance: g } in &links.throats {
            let drop = nodes[a as usize] - nodes[b as usize];
            out.nodes[a as usize] -= g * drop;
            out.nodes[b as usize] += g * drop;
            dissipation += g * drop * drop;
        }
        gather(&tallies, &mut out.nodes);
        out.nodes.iter_mut().for_each(|inflow| *inflow = -*inflow);
        (sums, dissipation)
    }

    /// Smooths the red cells from zero, and restricts the residual that this leaves in the black
    /// cells and the nodes.
    fn restrict(&mut self, r: &Vector<T>) {
        let (links, board, Vector { cells, nodes }) =
            (&self.links, self.links.board, &mut self.coarse_b);
        nodes[..r.nodes.len()].copy_from_slice(&r.nodes);
        nodes[r.nodes.len()..].fill(0.0);
        let red = Self::presmooth(links, RED, &r.cells, &mut self.scratch, nodes);
        let planes = cells.par_chunks_mut(board.coarser().strides[2]).take(board.slabs).enumerate();
        let node_members = planes.map_init(
            || vec![T::zero(); board.slab_len()],
            |black, (slab, plane)| {
                for tile in links.tiles(slab, BLACK) {
                    stencil::inflow(&tile, red, &mut black[tile.local.clone()]);
                }
                self.transfer.restrict(slab, black, plane)
            },
        );
        for (node, residual) in node_members.collect::<Vec<_>>().into_iter().flatten() {
            nodes[node as usize] += residual.wide();
        }
    }

    /// Gives the coarse solution to the black cells and the nodes, and smooths the red cells.
    /// Returns the product of the new `z` with the old.
    fn prolong(&mut self, r: &Vector<T>, z: &mut Vector<T>) -> f64 {
        let (links, board, Vector { cells, nodes }) = (&self.links, self.links.board, z);
        let black = view::<T>(&mut self.scratch, board);
        board.slabs_mut(black).for_each(|(slab, black)| {
            self.transfer.prolong(slab, OVERCORRECTION, &self.coarse_x, black)
        });
        links.exchange_halos(black);
        let mut in_nodes = 0.0;
        for (z, x) in nodes.iter_mut().zip(&self.coarse_x.nodes) {
            in_nodes += *z * OVERCORRECTION * x;
            *z = OVERCORRECTION * x;
        }
        let [in_cells] = total(board.slabs_mut(cells).map(|(slab, z)| {
            let mut new = [T::zero(); TILE];
            let overlaps = links.tiles(slab, RED).map(|tile| {
                let (z, new) = (&mut z[tile.local.clone()], &mut new[..tile.local.len()]);
                stencil::relax(&tile, Some(&r.cells), black, nodes, new);
                let overlap = serial_dot(z, new);
                z.copy_from_slice(new);
                overlap
            });
            [overlaps.sum()]
        }));
        links.exchange_halos(cells);
        links.team.sum([in_nodes + in_cells])[0]
    }
}

impl<T: Real, const STORED: bool> Problem<T> for Reduced<T, STORED> {
    fn residual(&mut self, x: &Vector<f64>, r: &mut Vector<T>) -> f64 {
        let (_, dissipation) = self.product::<f64, f64, true>(x, r, |_, r| {
            r.iter_mut().for_each(|r| *r = -*r);
            [0.0; 2]
        });
        r.nodes.iter_mut().for_each(|r| *r = -*r);
        self.links.team.sum([dissipation])[0]
    }

    fn precondition(&mut self, r: &Vector<T>, z: &mut Vector<T>) -> f64 {
        self.restrict(r);
        self.coarse.solve(&self.coarse_b, &mut self.coarse_x);
        self.prolong(r, z)
    }

    fn multiply(&mut self, p: &Vector<T>, r: &Vector<T>, q: &mut Vector<T>) -> Parabola {
        let dots = |at: Range<usize>, q: &mut [T]| {
            [q, &r.cells[at.clone()]].map(|other| serial_dot(&p.cells[at.clone()], other))
        };
        let ([curvature, slope], _) = match self.precision.wide_products {
            true => self.product::<T, f64, false>(p, q, dots),
            false => self.product::<T, T, false>(p, q, dots),
        };
        let own = [curvature + dot(&p.nodes, &q.nodes), slope + dot(&p.nodes, &r.nodes)];
        let [curvature, slope] = self.links.team.sum(own);
        Parabola { curvature, slope }
    }

    fn drift(&self) -> f64 {
        self.precision.drift
    }
}
