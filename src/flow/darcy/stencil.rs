//! The seven-point stencil on one tile of one colour, in loops that vectorise.
//!
//! T is the precision of the conductances, V that of a vector, and W that of the arithmetic. `far`
//! is the other colour's whole array, and `nodes` holds the nodes' values.

use super::links::{Coupling, Links, TILE, in_series};
use crate::solver::vector::{Real, serial_dot};
use multiversion::multiversion;
use std::array::from_fn;
use std::ops::Range;

/// Some consecutive cells of one colour, with their links.
pub(super) struct Tile<'a, T, const STORED: bool> {
    /// In the colour's array.
    pub cells: Range<usize>,
    /// Within the slab.
    pub local: Range<usize>,
    pub couplings: &'a [Coupling<T>],
    /// Of the first cell, in the other colour's array.
    neighbours: [usize; 6],
    /// The cells' resistances, unless `STORED`.
    own: &'a [T],
    /// By direction: the conductances if `STORED`, and else the neighbours' resistances.
    sides: [&'a [T]; 6],
}

impl<T: Real, const STORED: bool> Links<T, STORED> {
    pub(super) fn tiles(
        &self,
        slab: usize,
        colour: usize,
    ) -> impl Iterator<Item = Tile<'_, T, STORED>> {
        let (start, len) = (self.board.slab(slab).start, self.board.slab_len());
        (0..len).step_by(TILE).map(move |first| {
            let local = first..len.min(first + TILE);
            let cells = start + local.start..start + local.end;
            let neighbours = self.board.neighbours(colour, cells.start);
            let sides = from_fn(|k| match (STORED, k % 2) {
                (true, 1) => &self.cells[k / 2][colour][cells.start..],
                (true, _) => &self.cells[k / 2][1 - colour][neighbours[k]..],
                (false, _) => &self.cells[0][1 - colour][neighbours[k]..],
            });
            let own = &self.cells[0][colour][cells.clone()];
            let couplings = self.couplings[slab][colour].of_tile(first / TILE);
            Tile { cells, local, couplings, neighbours, own, sides }
        })
    }
}

// Slices are cut to the tile's length just before each loop, which removes its bounds checks.
impl<T: Real, const STORED: bool> Tile<'_, T, STORED> {
    /// The conductance by direction and cell.
    #[inline(always)]
    fn conductances(&self) -> impl Fn(usize, usize) -> T {
        let (own, [a, b, c, d, e, f], len) = (self.own, self.sides, self.own.len());
        let sides = [&a[..len], &b[..len], &c[..len], &d[..len], &e[..len], &f[..len]];
        #[inline(always)]
        move |k, i| if STORED { sides[k][i] } else { in_series(own[i], sides[k][i]) }
    }

    /// For each direction, the entries of `far` next to the tile's cells.
    #[inline(always)]
    fn around<'v, V>(&self, far: &'v [V]) -> [&'v [V]; 6] {
        let [a, b, c, d, e, f] = self.neighbours;
        let from = |first: usize| &far[first..][..self.own.len()];
        [from(a), from(b), from(c), from(d), from(e), from(f)]
    }

    /// Sets `weights` to each cell's strongest link; 0 if closed. Its couplings count as one link.
    /// Where links are not stored, it is the link that the cell would have to one like itself.
    pub fn strongest(&self, weights: &mut [T]) {
        if !STORED {
            return weights.iter_mut().zip(self.own).for_each(|(w, &r)| *w = in_series(r, r));
        }
        weights.fill(T::zero());
        self.couplings.iter().for_each(|coupling| weights[coupling.cell()] += coupling.g);
        for side in self.sides {
            weights.iter_mut().zip(side).for_each(|(w, &g)| *w = if g > *w { g } else { *w });
        }
    }
}

/// Sets `sums` to `Σ g far` over the links to cells.
#[multiversion(targets("x86_64+avx512f", "x86_64+avx2"))]
pub(super) fn inflow<T: Real, const S: bool>(tile: &Tile<T, S>, far: &[T], sums: &mut [T]) {
    let (len, g, far) = (tile.own.len(), tile.conductances(), tile.around(far));
    let sums = &mut sums[..len];
    for i in 0..len {
        let mut sum = T::zero();
        for (k, far) in far.iter().enumerate() {
            sum += g(k, i) * far[i];
        }
        sums[i] = sum;
    }
}

/// Gauss-Seidel relaxation: sets `values` to what solves each cell's own equation, given its source
/// and its neighbours. Closed cells get 0.
#[multiversion(targets("x86_64+avx512f", "x86_64+avx2"))]
pub(super) fn relax<T: Real, V: Real, W: Real, const S: bool>(
    tile: &Tile<T, S>,
    sources: Option<&[W]>,
    far: &[V],
    nodes: &[f64],
    values: &mut [W],
) {
    let (mut inflows, mut to_nodes) = ([W::zero(); TILE], [W::zero(); TILE]);
    for coupling in tile.couplings {
        inflows[coupling.cell()] += coupling.g.to::<W>() * W::of(nodes[coupling.node as usize]);
        to_nodes[coupling.cell()] += coupling.g.to();
    }
    let (len, g, far) = (tile.own.len(), tile.conductances(), tile.around(far));
    let (values, inflows, to_nodes) = (&mut values[..len], &inflows[..len], &to_nodes[..len]);
    // One loop serves both cases: without sources it reads the inflows again, and drops them.
    let (share, sources) =
        sources.map_or((W::zero(), inflows), |all| (W::one(), &all[tile.cells.clone()]));
    let sources = &sources[..len];
    for i in 0..len {
        let (mut sum, mut diagonal) = (inflows[i] + share * sources[i], to_nodes[i]);
        for (k, far) in far.iter().enumerate() {
            let g: W = g(k, i).to();
            sum += g * far[i].to();
            diagonal += g;
        }
        values[i] = if diagonal > W::zero() { sum / diagonal } else { W::zero() };
    }
}

/// Sets `values` to `sources` over the diagonal: [`relax`] with all neighbours at 0.
#[multiversion(targets("x86_64+avx512f", "x86_64+avx2"))]
pub(super) fn relax_from_zero<T: Real, const S: bool>(
    tile: &Tile<T, S>,
    sources: &[T],
    values: &mut [T],
) {
    let mut to_nodes = [T::zero(); TILE];
    tile.couplings.iter().for_each(|coupling| to_nodes[coupling.cell()] += coupling.g);
    let (len, g) = (tile.own.len(), tile.conductances());
    let (sources, values, to_nodes) = (&sources[..len], &mut values[..len], &to_nodes[..len]);
    for i in 0..len {
        let mut diagonal = to_nodes[i];
        for k in 0..6 {
            diagonal += g(k, i);
        }
        let source = sources[i];
        values[i] = if diagonal > T::zero() { source / diagonal } else { T::zero() };
    }
}

/// Sets `flows` to `Σ g (near − far)` over all links. If `SQUARES`, returns `Σ g (near − far)²`
/// over the links to cells.
#[multiversion(targets("x86_64+avx512f", "x86_64+avx2"))]
pub(super) fn outflow<T: Real, V: Real, W: Real, const S: bool, const SQUARES: bool>(
    tile: &Tile<T, S>,
    near: &[V],
    far: &[W],
    nodes: &[f64],
    flows: &mut [T],
) -> f64 {
    let mut all_squares = [W::zero(); TILE];
    let (len, g, far) = (tile.own.len(), tile.conductances(), tile.around(far));
    let (near, flows, squares) = (&near[..len], &mut flows[..len], &mut all_squares[..len]);
    for i in 0..len {
        let (mut sum, mut square) = (W::zero(), W::zero());
        for (k, far) in far.iter().enumerate() {
            let drop = near[i].to::<W>() - far[i];
            let flux = g(k, i).to::<W>() * drop;
            sum += flux;
            square += flux * drop;
        }
        flows[i] = sum.to();
        if SQUARES {
            squares[i] = square;
        }
    }
    for coupling in tile.couplings {
        let cell = coupling.cell();
        flows[cell] += coupling.g * T::of(near[cell].wide() - nodes[coupling.node as usize]);
    }
    if SQUARES { serial_dot(&all_squares, &[W::one(); TILE]) } else { 0.0 }
}
