//! The system that is left when the red cells are eliminated, and its preconditioner.
//!
//! A vector holds the black cells, then the nodes. Inlet and outlet have their pressures in the
//! solution, and 0 in every other vector.

use super::board::{BLACK, RED};
use super::coarsen::Transfer;
use super::links::{Links, TILE};
use super::stencil::{self, Tile};
use crate::solver::cg::Problem;
use crate::solver::multigrid::Multigrid;
use crate::solver::vector::{Real, serial_dot, total, zeros};
use rayon::prelude::*;

/// Piecewise constant corrections are too stiff, and so too small.
const OVERCORRECTION: f64 = 1.5;

pub(super) struct Reduced<'a, T> {
    links: &'a Links<T>,
    transfer: Transfer,
    coarse: Multigrid<T>,
    /// The coarse right-hand side, and then the coarse solution.
    coarse_b: Vec<T>,
    coarse_x: Vec<T>,
    /// One colour's values between two passes, in either precision.
    scratch: Vec<f64>,
    /// Whether products need the red cells in double precision.
    wide: bool,
    drift: f64,
}

/// What the ties of one slab carry into the nodes, and what they dissipate.
#[derive(Default)]
struct Tally {
    inflows: Vec<(u32, f64)>,
    dissipation: f64,
}

impl Tally {
    /// `drop` gives the pressure drop along a tie from the index of its cell and its node.
    fn add<T: Real>(&mut self, tile: &Tile<T>, drop: impl Fn(usize, usize) -> f64) {
        for tie in tile.ties {
            let drop = drop(tie.cell as usize, tie.node as usize);
            self.inflows.push((tie.node, tie.g.wide() * drop));
            self.dissipation += tie.g.wide() * drop * drop;
        }
    }
}

impl<'a, T: Real> Reduced<'a, T> {
    pub fn new(
        links: &'a Links<T>,
        transfer: Transfer,
        coarse: Multigrid<T>,
        wide: bool,
        drift: f64,
    ) -> Self {
        let len = transfer.firsts[links.board.slabs] + links.pores;
        let (coarse_b, coarse_x, scratch) = (zeros(len), zeros(len), zeros(links.board.len()));
        Self { links, transfer, coarse, coarse_b, coarse_x, scratch, wide, drift }
    }

    pub fn bytes_per_iteration(&self) -> usize {
        let ties: usize = self.links.ties.iter().flatten().map(|ties| ties.bytes()).sum();
        40 * size_of::<T>() * self.links.board.len() + ties
    }

    /// Sets `out` to `A v`, with the red cells in precision `W`. Calls `then` on each tile of `out`
    /// while it is in cache, given all red cells, and sums what that returns. Also returns the
    /// dissipation of `v` in ties and throats.
    fn product<V: Real, W: Real>(
        &mut self,
        v: &[V],
        out: &mut [T],
        then: impl Fn(&Tile<T>, &[W], &mut [T]) -> [f64; 2] + Sync,
    ) -> ([f64; 2], f64) {
        let (links, board) = (self.links, self.links.board);
        let nodes = &v[board.len()..];
        let red = view::<W>(&mut self.scratch, links);
        let slabs = red[board.inside()].par_chunks_mut(board.slab_len()).enumerate();
        let mut tallies: Vec<Tally> = slabs
            .map(|(slab, red)| {
                let mut tally = Tally::default();
                for tile in links.tiles(slab, RED) {
                    let red = &mut red[tile.local.clone()];
                    red.fill(W::zero());
                    stencil::balance(&tile, v, nodes, red);
                    tally.add(&tile, |cell, node| red[cell].wide() - nodes[node].wide());
                }
                tally
            })
            .collect();
        let slabs = out[board.inside()].par_chunks_mut(board.slab_len()).zip(&mut tallies);
        let sums = total(slabs.enumerate().map(|(slab, (out, tally))| {
            links.tiles(slab, BLACK).fold([0.0; 2], |sums, tile| {
                let (near, out) = (&v[tile.cells.clone()], &mut out[tile.local.clone()]);
                stencil::outflow(&tile, near, red, nodes, out);
                tally.add(&tile, |cell, node| near[cell].wide() - nodes[node].wide());
                let more = then(&tile, red, out);
                [sums[0] + more[0], sums[1] + more[1]]
            })
        }));
        let mut outflows = vec![0.0; nodes.len()];
        let mut dissipation = 0.0;
        for tally in tallies {
            tally.inflows.into_iter().for_each(|(node, flux)| outflows[node as usize] -= flux);
            dissipation += tally.dissipation;
        }
        for &([a, b], g) in &links.throats {
            let drop = nodes[a as usize].wide() - nodes[b as usize].wide();
            outflows[a as usize] += g.wide() * drop;
            outflows[b as usize] -= g.wide() * drop;
            dissipation += g.wide() * drop * drop;
        }
        let pores = &mut out[board.len()..][..links.pores];
        pores.iter_mut().zip(outflows).for_each(|(out, flow)| *out = T::of(flow));
        (sums, dissipation)
    }

    fn product_and_slopes<W: Real>(&mut self, p: &[T], r: &[T], q: &mut [T]) -> [f64; 2] {
        let ([pq, pr], _) = self.product::<T, W>(p, q, |tile, _, q| {
            let p = &p[tile.cells.clone()];
            [serial_dot(p, q), serial_dot(p, &r[tile.cells.clone()])]
        });
        let [p, r, q] = [p, r, q].map(|vector| &vector[self.links.board.len()..]);
        [pq + serial_dot(p, q), pr + serial_dot(p, r)]
    }

    /// Smooths the black cells from zero, and restricts the residual that this leaves in the red
    /// cells and the pores.
    fn restrict(&mut self, r: &[T]) {
        let (links, board) = (self.links, self.links.board);
        let Transfer { parents, firsts } = &self.transfer;
        let black = view::<T>(&mut self.scratch, links);
        let slabs = black[board.inside()].par_chunks_mut(board.slab_len()).enumerate();
        let tallies = slabs.map(|(slab, black)| {
            let mut tally = Tally::default();
            for tile in links.tiles(slab, BLACK) {
                let black = &mut black[tile.local.clone()];
                stencil::relax(&tile, &r[tile.cells.clone()], black);
                tally.add(&tile, |cell, _| black[cell].wide());
            }
            tally
        });
        let mut inflows: Vec<f64> = r[board.len()..].iter().map(|r| r.wide()).collect();
        for tally in tallies.collect::<Vec<_>>() {
            tally.inflows.into_iter().for_each(|(node, flux)| inflows[node as usize] += flux);
        }
        let mut rest = &mut self.coarse_b[..];
        let slabs = firsts.windows(2).filter_map(|ends| rest.split_off_mut(..ends[1] - ends[0]));
        let slabs: Vec<_> = slabs.collect();
        slabs.into_par_iter().enumerate().filter(|slab| !slab.1.is_empty()).for_each(
            |(slab, b)| {
                b.fill(T::zero());
                let mut residual = [T::zero(); TILE];
                for tile in links.tiles(slab, RED) {
                    stencil::inflow(&tile, black, &mut residual);
                    for (&parent, &residual) in parents[tile.cells].iter().zip(&residual) {
                        b[parent as usize] += residual;
                    }
                }
            },
        );
        rest.iter_mut().zip(inflows).for_each(|(b, inflow)| *b = T::of(inflow));
    }

    /// Gives the coarse solution to the red cells and the pores, and smooths the black cells.
    fn prolong(&mut self, r: &[T], z: &mut [T]) -> f64 {
        let (links, board) = (self.links, self.links.board);
        let Transfer { parents, firsts } = &self.transfer;
        let scale = T::of(OVERCORRECTION);
        let red = view::<T>(&mut self.scratch, links);
        let slabs = red[board.inside()].par_chunks_mut(board.slab_len()).enumerate();
        slabs.for_each(|(slab, red)| {
            let coarse = &self.coarse_x[firsts[slab]..];
            for (red, &parent) in red.iter_mut().zip(&parents[board.slab(slab)]) {
                *red = coarse.get(parent as usize).map_or(T::zero(), |&x| scale * x);
            }
        });
        let (black, nodes) = z.split_at_mut(board.len());
        let mut overlap = 0.0;
        for (z, &x) in nodes.iter_mut().zip(&self.coarse_x[firsts[board.slabs]..]) {
            overlap += z.wide() * (scale * x).wide();
            *z = scale * x;
        }
        let slabs = black[board.inside()].par_chunks_mut(board.slab_len()).enumerate();
        let [in_cells] = total(slabs.map(|(slab, z)| {
            let mut new = [T::zero(); TILE];
            let overlaps = links.tiles(slab, BLACK).map(|tile| {
                let (z, new) = (&mut z[tile.local.clone()], &mut new[..tile.local.len()]);
                new.copy_from_slice(&r[tile.cells.clone()]);
                stencil::balance(&tile, red, nodes, new);
                let overlap = serial_dot(z, new);
                z.copy_from_slice(new);
                overlap
            });
            [overlaps.sum()]
        }));
        overlap + in_cells
    }
}

/// The scratch array as one colour's values, with zeros in the margins.
fn view<'s, W: Real>(scratch: &'s mut [f64], links: &Links<impl Real>) -> &'s mut [W] {
    let values = &mut bytemuck::cast_slice_mut(scratch)[..links.board.len()];
    values[..links.board.inside().start].fill(W::zero());
    values[links.board.inside().end..].fill(W::zero());
    values
}

impl<T: Real> Problem<T> for Reduced<'_, T> {
    fn residual(&mut self, x: &[f64], r: &mut [T]) -> f64 {
        let ([between_cells, _], elsewhere) = self.product::<f64, f64>(x, r, |tile, red, r| {
            r.iter_mut().for_each(|r| *r = -*r);
            [stencil::dissipation(tile, &x[tile.cells.clone()], red), 0.0]
        });
        r[self.links.board.len()..].iter_mut().for_each(|r| *r = -*r);
        between_cells + elsewhere
    }

    fn precondition(&mut self, r: &[T], z: &mut [T]) -> f64 {
        self.restrict(r);
        self.coarse.apply_twice(&self.coarse_b, &mut self.coarse_x);
        self.prolong(r, z)
    }

    fn multiply(&mut self, p: &[T], r: &[T], q: &mut [T]) -> [f64; 2] {
        match self.wide {
            true => self.product_and_slopes::<f64>(p, r, q),
            false => self.product_and_slopes::<T>(p, r, q),
        }
    }

    fn drift(&self) -> f64 {
        self.drift
    }
}
