//! The coarse correction of the pressure where there are no Darcy cells: a multigrid on the network
//! of aggregates.

use super::aggregates::{Aggregates, first_guess};
use super::uzawa::Coarse;
use crate::Result;
use crate::solver::cg::{Parabola, Problem, Vector};
use crate::solver::multigrid::{Adjacency, Cycles, Matrix, Multigrid, OVERCORRECTION};
use crate::solver::node::{FIRST_FREE, Link, outflows};
use crate::solver::vector::{Real, dot, tabulate, update};

/// `T` is the precision of the multigrid, and of the search direction. Single precision serves in
/// pore space, but not where labels of any permeability meet.
pub(crate) struct AggregateNetwork<T> {
    pub parents: Vec<u32>,
    multigrid: Multigrid<T>,
}

impl<T: Real> AggregateNetwork<T> {
    pub fn new(parents: Vec<u32>, centres: &[[f32; 3]], throats: &[Link]) -> Result<Self> {
        let links = Adjacency::<T>::new(centres.len(), |link| {
            throats.iter().for_each(|&Link { ends: [a, b], conductance }| {
                link(a as usize, b as usize, conductance)
            });
        });
        let matrix = Matrix::from_rows(centres.len(), |node, row| {
            if node >= FIRST_FREE {
                // Neighbours lie two cells apart or more.
                row.at(centres[node].map(|x| (x / 2.0) as u32));
                links.describe(node, 0..FIRST_FREE, row);
            }
        })?;
        drop(links);
        Ok(Self { parents, multigrid: Multigrid::new(matrix)? })
    }

    /// The network, and roughly its pressure in each cell of an image of this `length`.
    pub fn with_first_guess(aggregates: Aggregates, length: f64) -> Result<(Self, Vec<f64>)> {
        let mut x = Vector { cells: Vec::new(), nodes: aggregates.falling_pressures(length) };
        let Aggregates { parents, centres, throats } = aggregates;
        let mut network = Self::new(parents, &centres, &throats)?;
        first_guess(&mut Flow { network: &mut network, throats: &throats }, &mut x)?;
        let pressure = tabulate(network.parents.len(), |i| x.nodes[network.parents[i] as usize]);
        Ok((network, pressure))
    }

    /// Sets `pressures` to about those that `sources` give, with inlet and outlet at 0.
    pub fn solve(&mut self, sources: &[f64], pressures: &mut [f64]) {
        let source = |node: usize| T::of(if node < FIRST_FREE { 0.0 } else { sources[node] });
        let solution = self.multigrid.run(Cycles::Two, source);
        update(pressures, |node, pressure| *pressure = OVERCORRECTION * solution(node).wide());
    }
}

impl<T: Real> Coarse<1> for AggregateNetwork<T> {
    type Direction = T;

    fn parents(&self) -> &[u32] {
        &self.parents
    }

    #[inline(always)]
    fn basis(&self, _: usize) -> [f64; 1] {
        [1.0]
    }

    fn correct(&mut self, residual: &[[f64; 1]], correction: &mut [[f64; 1]]) -> f64 {
        self.solve(residual.as_flattened(), correction.as_flattened_mut());
        0.0
    }
}

/// The flow through the network itself.
struct Flow<'a, T> {
    network: &'a mut AggregateNetwork<T>,
    throats: &'a [Link],
}

impl<T> Flow<'_, T> {
    /// [`outflows`] of the free nodes.
    fn outflows(&self, pressures: &[f64], factor: f64, out: &mut [f64]) -> f64 {
        let dissipation = outflows(self.throats, pressures, factor, out);
        out[..FIRST_FREE].fill(0.0);
        dissipation
    }
}

impl<T: Real> Problem<f64> for Flow<'_, T> {
    fn residual(&mut self, x: &Vector<f64>, r: &mut Vector<f64>) -> f64 {
        self.outflows(&x.nodes, -1.0, &mut r.nodes)
    }

    fn precondition(&mut self, r: &Vector<f64>, z: &mut Vector<f64>) -> f64 {
        let old = z.nodes.clone();
        self.network.solve(&r.nodes, &mut z.nodes);
        dot(&old, &z.nodes)
    }

    fn multiply(&mut self, p: &Vector<f64>, r: &Vector<f64>, q: &mut Vector<f64>) -> Parabola {
        let curvature = self.outflows(&p.nodes, 1.0, &mut q.nodes);
        Parabola { curvature, slope: dot(&p.nodes, &r.nodes) }
    }

    fn drift(&self) -> f64 {
        f64::EPSILON
    }
}
