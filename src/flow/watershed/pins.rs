//! The pressure preconditioner of the Stokes solver, changed so that it leaves each pore's pressure
//! as it is.
//!
//! A pore's pressure is its mean under a weight w about its peak, and its centre the mean position
//! under the same weight. With W the cells' weights in the preconditioner, the projection
//! `I − W w wᵀ / (wᵀ W w)` takes that mean out of a field. It is applied on both sides. Each
//! aggregate thus has two coarse unknowns: a constant, and a multiple of `W w`.

use super::basins::Root;
use super::distance::Height;
use crate::Result;
use crate::flow::stokes::{
    AggregateNetwork, Aggregates, Coarse, Grid, Momentum, Rough, SLAB, aggregates_of_slab,
};
use crate::flow::voxels::{BLACK, RED};
use crate::solver::multigrid::OVERCORRECTION;
use crate::solver::node::{FIRST_FREE, INLET, Link, OUTLET};
use crate::solver::vector::{in_parallel, tabulate, update};
use rustc_hash::FxHashMap;
use std::array::from_fn;

/// Aggregates whose weight is under this share of their pore's heaviest are not pinned.
const LIGHT: f64 = 0.05;

/// Some pores on a grid. They are numbered as [nodes](crate::solver::node).
pub(super) struct Patch {
    /// Of each cell; the outlet for one beyond it.
    pub pores: Vec<u32>,
    /// Where the grid begins in the image.
    pub low: [usize; 3],
    /// Of the pores from [`FIRST_FREE`] on.
    pub peaks: Vec<Root>,
}

/// Where the pores of a patch lie in its grid.
pub(super) struct Centres {
    of_pores: Vec<[f64; 3]>,
    /// Along x, where the grid has the outlet.
    length: f64,
}

impl Centres {
    /// From one pore's centre to another's. Inlet and outlet lie straight along x from a pore.
    pub fn span(&self, pores: [u32; 2]) -> [f64; 3] {
        match (pores, pores.map(|pore| self.of_pores[pore as usize])) {
            ([INLET, _], [_, to]) => [to[0], 0.0, 0.0],
            ([_, INLET], [from, _]) => [-from[0], 0.0, 0.0],
            ([_, OUTLET], [from, _]) => [self.length - from[0], 0.0, 0.0],
            (_, [from, to]) => from_fn(|axis| to[axis] - from[axis]),
        }
    }

    /// What a pore is pinned at, in the solve along `axis`.
    pub fn pressure(&self, pore: u32, axis: usize) -> f64 {
        -self.of_pores[pore as usize][axis]
    }
}

/// Sums under the weight w, over the cells of an aggregate or a pore.
#[derive(Clone, Copy, Default)]
struct Moments {
    /// `Σ w`.
    weight: f64,
    /// `Σ w x`, and so on.
    position: [f64; 3],
    /// `wᵀ W w`.
    norm: f64,
}

impl Moments {
    #[inline(always)]
    fn add(&mut self, other: Self) {
        self.weight += other.weight;
        self.position = from_fn(|axis| self.position[axis] + other.position[axis]);
        self.norm += other.norm;
    }
}

/// An aggregate, as a part of its pore.
#[derive(Clone, Copy)]
struct Member {
    pore: u32,
    /// Its sum of w.
    weight: f64,
}

pub(super) struct Pins {
    /// The network of aggregates, with each pore's middle linked to a pressure of 0.
    network: AggregateNetwork<f32>,
    /// `W w` of each cell.
    shares: Vec<f32>,
    members: Vec<Member>,
    pores: Vec<Moments>,
    /// The network's links from one pore to another.
    crossings: Vec<Link>,
    length: f64,
}

impl Pins {
    pub fn new(momentum: &mut Momentum<&Grid>, weights: &[Rough], patch: Patch) -> Result<Self> {
        let grid = momentum.grid();
        let Aggregates { parents, centres, mut throats } =
            Aggregates::new(grid, momentum.mobility(), &patch.pores, |_| 1.0);
        let (shares, sums) = weigh(grid, weights, &patch, &parents);
        let mut pores = vec![Moments::default(); FIRST_FREE + patch.peaks.len()];
        drop(patch);
        sums.iter().for_each(|&(pore, moments)| pores[pore as usize].add(moments));
        let member = |(pore, moments): (u32, Moments)| Member { pore, weight: moments.weight };
        let mut members: Vec<_> = sums.into_iter().map(member).collect();
        members.shrink_to_fit();
        let pore = |aggregate: u32| members[aggregate as usize].pore;
        let crosses = |link: &&Link| pore(link.ends[0]) != pore(link.ends[1]);
        let crossings = throats.iter().filter(crosses).copied().collect();
        pin(&mut throats, &members, pores.len());
        let network = AggregateNetwork::new(parents, &centres, &throats)?;
        Ok(Self { network, shares, members, pores, crossings, length: grid.length() })
    }

    pub fn centres(&self) -> Centres {
        // Inlet and outlet have no weight, nor has a pore whose voxels all lie outside the grid.
        let centre =
            |pore: &Moments| pore.position.map(|sum| sum / pore.weight.max(f64::MIN_POSITIVE));
        Centres { of_pores: self.pores.iter().map(centre).collect(), length: self.length }
    }

    /// The pore of each cell at the inlet.
    pub fn pores_at_inlet(&self, grid: &Grid) -> FxHashMap<usize, u32> {
        let [_, ny, nz] = grid.mesh.cells.size;
        let cells = (0..ny * nz).filter_map(|row| grid.mesh.cells.number([0, row % ny, row / ny]));
        cells.map(|cell| (cell, self.members[self.network.parents[cell] as usize].pore)).collect()
    }

    /// Each cell's pressure in the solve along `axis`: that of its pore, plus what the flow between
    /// the pores adds in the network.
    pub fn first_guess(&mut self, axis: usize, centres: &Centres) -> Vec<f64> {
        let mut sources = vec![[0.0; 2]; self.members.len()];
        for &Link { ends: [a, b], conductance } in &self.crossings {
            let drop = centres.span([a, b].map(|end| self.members[end as usize].pore))[axis];
            // As a preconditioner the cycle overshoots on purpose.
            let flow = conductance * drop / OVERCORRECTION;
            sources[a as usize][0] -= flow;
            sources[b as usize][0] += flow;
        }
        let mut values = sources.clone();
        self.correct(&sources, &mut values);
        update(&mut values, |aggregate, [constant, _]| {
            *constant += centres.pressure(self.members[aggregate].pore, axis);
        });
        tabulate(self.shares.len(), |cell| {
            let [constant, multiple] = values[self.network.parents[cell] as usize];
            constant + multiple * f64::from(self.shares[cell])
        })
    }

    /// Moves each pore of a `pressure` field back to what it is `pinned` at.
    pub fn restore(
        &self,
        grid: &Grid,
        weights: &[Rough],
        pressure: &mut [f64],
        pinned: impl Fn(u32) -> f64,
    ) {
        let (cells, parents) = (&grid.mesh.cells, &self.network.parents);
        let by_slab = in_parallel((0..cells.size[2]).step_by(SLAB), 1, |z| {
            let aggregates = aggregates_of_slab(cells, parents, z);
            let mut sums = vec![0.0; aggregates.len()];
            for cell in cells.within(RED, z..z + SLAB).chain(cells.within(BLACK, z..z + SLAB)) {
                if parents[cell] != OUTLET {
                    let w = bell_weight(self.shares[cell], weights[cell]);
                    sums[parents[cell] as usize - aggregates.start] += w * pressure[cell];
                }
            }
            sums
        });
        let sums: Vec<_> =
            [0.0; FIRST_FREE].into_iter().chain(by_slab.into_iter().flatten()).collect();
        let excess = self.by_pore(|aggregate| {
            let Member { pore, weight } = self.members[aggregate];
            sums[aggregate] - weight * pinned(pore)
        });
        update(pressure, |cell, pressure| {
            let pore = self.members[parents[cell] as usize].pore;
            *pressure -= excess[pore as usize] * f64::from(self.shares[cell]);
        });
    }

    /// For each pore, the sum of `term` over its aggregates, divided by `wᵀ W w`.
    fn by_pore(&self, term: impl Fn(usize) -> f64) -> Vec<f64> {
        let mut sums = vec![0.0; self.pores.len()];
        for (aggregate, member) in self.members.iter().enumerate() {
            sums[member.pore as usize] += term(aggregate);
        }
        let over_norm =
            |(sum, pore): (f64, &Moments)| if pore.norm > 0.0 { sum / pore.norm } else { 0.0 };
        sums.into_iter().zip(&self.pores).map(over_norm).collect()
    }
}

impl Coarse<2> for Pins {
    type Direction = f32;

    fn parents(&self) -> &[u32] {
        &self.network.parents
    }

    #[inline(always)]
    fn basis(&self, cell: usize) -> [f64; 2] {
        [1.0, self.shares[cell].into()]
    }

    fn correct(&mut self, residual: &[[f64; 2]], correction: &mut [[f64; 2]]) -> f64 {
        // The source that holds each pore's pressure takes its part of the residual.
        let sources = self.by_pore(|aggregate| residual[aggregate][1]);
        let left = tabulate(residual.len(), |aggregate| {
            let Member { pore, weight } = self.members[aggregate];
            residual[aggregate][0] - weight * sources[pore as usize]
        });
        let mut values = vec![0.0; residual.len()];
        self.network.solve(&left, &mut values);
        let means = self.by_pore(|aggregate| self.members[aggregate].weight * values[aggregate]);
        update(correction, |aggregate, correction| {
            let pore = self.members[aggregate].pore as usize;
            *correction = [values[aggregate], -sources[pore] - means[pore]];
        });
        0.0
    }
}

/// Links each aggregate to a pressure of 0, by its weight against that of its pore's heaviest. That
/// only stands in for the projection, so it moves the iterations and not their limit.
fn pin(throats: &mut Vec<Link>, members: &[Member], pores: usize) {
    let mut heaviest = vec![0.0_f64; pores];
    for &Member { pore, weight } in members {
        heaviest[pore as usize] = heaviest[pore as usize].max(weight);
    }
    let mut diagonals = vec![0.0; members.len()];
    for &Link { ends, conductance } in &*throats {
        ends.into_iter().for_each(|end| diagonals[end as usize] += conductance);
    }
    for (aggregate, member) in members.iter().enumerate().skip(FIRST_FREE) {
        let share = member.weight / heaviest[member.pore as usize];
        if share > LIGHT && diagonals[aggregate] > 0.0 {
            let conductance = share * share * diagonals[aggregate];
            throats.push(Link { ends: [aggregate as u32, OUTLET], conductance });
        }
    }
}

/// The weight `exp(−s² / (r²/2 + ½))` at a distance s from a peak of radius r.
struct Bell {
    peak: [f32; 3],
    rate: f32,
}

impl Bell {
    fn new(peak: &Root, low: [usize; 3]) -> Self {
        let rate = -2.0 / (Height(peak.height).distance().powi(2) + 1.0) as f32;
        Self { peak: from_fn(|axis| peak.place[axis] as f32 - low[axis] as f32), rate }
    }

    #[inline(always)]
    fn at(&self, place: [f32; 3]) -> f32 {
        let square: f32 = (0..3).map(|axis| (place[axis] - self.peak[axis]).powi(2)).sum();
        // The floor matters only to a pore whose peak lies outside the grid.
        (self.rate * square).max(-20.0).exp()
    }
}

/// A cell's w, from its `W w` and its W. Only the first of those is held, and all sums must agree to
/// the last digit on what w is: a pore's pressure is far larger than the differences within it.
#[inline(always)]
fn bell_weight(share: f32, weight: Rough) -> f64 {
    // A cell with no open face has no W. It is a pore of its own, and nothing flows through it.
    if share > 0.0 { f64::from(share) / f64::from(weight.get()) } else { 0.0 }
}

/// `W w` of each cell, and each aggregate's pore and sums.
fn weigh(
    grid: &Grid,
    weights: &[Rough],
    patch: &Patch,
    parents: &[u32],
) -> (Vec<f32>, Vec<(u32, Moments)>) {
    let bells: Vec<_> = patch.peaks.iter().map(|peak| Bell::new(peak, patch.low)).collect();
    let (cells, mut shares) = (&grid.mesh.cells, grid.mesh.zeros::<f32>());
    let slabs = cells.each_slab(SLAB, &mut shares, |mut slab| {
        let aggregates = aggregates_of_slab(cells, parents, slab.planes.start);
        let mut sums = vec![(INLET, Moments::default()); aggregates.len()];
        for (z, colour) in slab.planes.clone().flat_map(|z| [(z, RED), (z, BLACK)]) {
            for (cell, place) in cells.within(colour, z..z + 1).zip(cells.places(colour, z)) {
                let (pore, place) = (patch.pores[cell], place.map(|at| at as u32 as f32));
                if pore == OUTLET {
                    continue;
                }
                let share = bells[pore as usize - FIRST_FREE].at(place) * weights[cell].get();
                *slab.at(cell) = share;
                let (owner, sum) = &mut sums[parents[cell] as usize - aggregates.start];
                let weight = bell_weight(share, weights[cell]);
                let position = place.map(|at| weight * f64::from(at + 0.5));
                *owner = pore;
                sum.add(Moments { weight, position, norm: weight * f64::from(share) });
            }
        }
        sums
    });
    let mut sums = vec![(INLET, Moments::default()), (OUTLET, Moments::default())];
    slabs.into_iter().for_each(|more| sums.extend(more));
    (shares, sums)
}
