//! The seven-point stencil on one tile of one colour, in loops that vectorise.

use super::super::model::in_series;
use super::links::{Links, TILE, Tie};
use crate::solver::vector::Real;
use multiversion::multiversion;
use std::ops::Range;

/// Some consecutive cells of one colour, with their links.
pub(super) struct Tile<'a, T> {
    /// In the colour's array.
    pub cells: Range<usize>,
    /// Within the slab.
    pub local: Range<usize>,
    pub ties: &'a [Tie<T>],
    own: &'a [T],
    others: &'a [T],
    /// Of the first cell, in the other colour's array.
    neighbours: [usize; 6],
}

impl<T: Real> Links<T> {
    pub fn tiles(&self, slab: usize, colour: usize) -> impl Iterator<Item = Tile<'_, T>> {
        let (start, len) = (self.board.slab(slab).start, self.board.slab_len());
        (0..len).step_by(TILE).map(move |first| {
            let local = first..len.min(first + TILE);
            let cells = start + local.start..start + local.end;
            Tile {
                ties: self.ties[slab][colour].of_tile(first / TILE),
                own: &self.resistances[colour][cells.clone()],
                others: &self.resistances[1 - colour],
                neighbours: self.board.neighbours(colour, cells.start),
                cells,
                local,
            }
        })
    }
}

impl<T: Real> Tile<'_, T> {
    /// For each direction, the entries of the other colour's `vector` next to the tile's cells.
    #[inline(always)]
    fn around<'v, V>(&self, vector: &'v [V]) -> [&'v [V]; 6] {
        let ([a, b, c, d, e, f], len) = (self.neighbours, self.own.len());
        let from = |first: usize| &vector[first..][..len];
        [from(a), from(b), from(c), from(d), from(e), from(f)]
    }
}

// In what follows, T is the precision of the conductances, V that of a vector, and W that of the
// arithmetic. `far` is the other colour's whole array, and `nodes` holds the nodes' values.

/// Sets `sums` to `Σ g far` over the links to cells.
#[multiversion(targets("x86_64+avx512f+avx512vl+avx512bw+avx512dq", "x86_64+avx2"))]
pub(super) fn inflow<T: Real>(tile: &Tile<T>, far: &[T], sums: &mut [T]) {
    let (own, others, far) = (tile.own, tile.around(tile.others), tile.around(far));
    let sums = &mut sums[..own.len()];
    for i in 0..own.len() {
        let mut sum = T::zero();
        for k in 0..6 {
            sum += in_series(own[i], others[k][i]) * far[k][i];
        }
        sums[i] = sum;
    }
}

/// Sets `values` to what balances each cell, given its neighbours and what `values` holds on entry
/// as its source. Closed cells get 0.
#[multiversion(targets("x86_64+avx512f+avx512vl+avx512bw+avx512dq", "x86_64+avx2"))]
pub(super) fn balance<T: Real, V: Real, W: Real>(
    tile: &Tile<T>,
    far: &[V],
    nodes: &[V],
    values: &mut [W],
) {
    let mut tied = [W::zero(); TILE];
    for tie in tile.ties {
        values[tie.cell as usize] += tie.g.to::<W>() * nodes[tie.node as usize].to();
        tied[tie.cell as usize] += tie.g.to();
    }
    let (own, others, far) = (tile.own, tile.around(tile.others), tile.around(far));
    let (values, tied) = (&mut values[..own.len()], &tied[..own.len()]);
    for i in 0..own.len() {
        let (mut sum, mut diagonal) = (values[i], tied[i]);
        for k in 0..6 {
            let g: W = in_series(own[i], others[k][i]).to();
            sum += g * far[k][i].to();
            diagonal += g;
        }
        values[i] = if diagonal > W::zero() { sum / diagonal } else { W::zero() };
    }
}

/// Sets `values` to `sources` over the diagonal: [`balance`] with all neighbours at 0.
#[multiversion(targets("x86_64+avx512f+avx512vl+avx512bw+avx512dq", "x86_64+avx2"))]
pub(super) fn relax<T: Real>(tile: &Tile<T>, sources: &[T], values: &mut [T]) {
    let (own, others) = (tile.own, tile.around(tile.others));
    let (sources, values) = (&sources[..own.len()], &mut values[..own.len()]);
    values.fill(T::zero());
    tile.ties.iter().for_each(|tie| values[tie.cell as usize] += tie.g);
    for i in 0..own.len() {
        let mut diagonal = values[i];
        for others in others {
            diagonal += in_series(own[i], others[i]);
        }
        values[i] = if diagonal > T::zero() { sources[i] / diagonal } else { T::zero() };
    }
}

/// Sets `flows` to `Σ g (near − far)` over all links.
#[multiversion(targets("x86_64+avx512f+avx512vl+avx512bw+avx512dq", "x86_64+avx2"))]
pub(super) fn outflow<T: Real, V: Real, W: Real>(
    tile: &Tile<T>,
    near: &[V],
    far: &[W],
    nodes: &[V],
    flows: &mut [T],
) {
    let (own, others, far) = (tile.own, tile.around(tile.others), tile.around(far));
    let (near, flows) = (&near[..own.len()], &mut flows[..own.len()]);
    for i in 0..own.len() {
        let mut sum = W::zero();
        for k in 0..6 {
            sum += in_series(own[i], others[k][i]).to::<W>() * (near[i].to::<W>() - far[k][i]);
        }
        flows[i] = sum.to();
    }
    for tie in tile.ties {
        let cell = tie.cell as usize;
        flows[cell] += tie.g * (near[cell] - nodes[tie.node as usize]).to();
    }
}

/// `Σ g (near − far)²` over the links to cells.
#[multiversion(targets("x86_64+avx512f+avx512vl+avx512bw+avx512dq", "x86_64+avx2"))]
pub(super) fn dissipation<T: Real>(tile: &Tile<T>, near: &[f64], far: &[f64]) -> f64 {
    let (own, others, far) = (tile.own, tile.around(tile.others), tile.around(far));
    let mut sums = [0.0; TILE];
    let (near, cells) = (&near[..own.len()], &mut sums[..own.len()]);
    for i in 0..own.len() {
        for k in 0..6 {
            cells[i] += in_series(own[i], others[k][i]).wide() * (near[i] - far[k][i]).powi(2);
        }
    }
    crate::solver::vector::serial_dot(&sums, &[1.0; TILE])
}
