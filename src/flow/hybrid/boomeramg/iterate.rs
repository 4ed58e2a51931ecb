//! Conjugate gradients over all ranks, with the loop and the stopping rule of the built-in solver.
//!
//! Products are taken link by link, from differences of pressure. A stored diagonal would round
//! away the weak links of a strongly linked row, and those can decide k.

use super::rows::{Link, Rows};
use crate::Result;
use crate::solver::cg::{self, Problem, Vector};
use crate::solver::vector::{serial_dot, zeros};

/// What the ranks do together. Every rank makes the same calls in the same order.
pub trait Team {
    /// Adds up over the ranks.
    fn sum(&self, values: [f64; 2]) -> [f64; 2];
    /// About `A⁻¹ r`, for this rank's rows. `take` gets it in pieces, each with its first slot.
    fn precondition(&mut self, r: &[f64], take: impl FnMut(usize, &[f64]));
    /// Gives the other ranks the values of `own` that they need, and takes theirs as `ghosts`.
    fn share(&mut self, own: &[f64], ghosts: &mut [f64]);
}

/// The pressures of this rank's rows, and the estimated error of k after each iteration.
pub fn minimise(rows: &Rows, team: &mut impl Team, tolerance: f64) -> Result<(Vec<f64>, Vec<f64>)> {
    let mut pressures = zeros(rows.first_ghost() + rows.ghosts.len());
    pressures[rows.inlet()] = 1.0;
    // All of it is in double precision, so no part needs to be kept apart as nodes.
    let mut x = Vector { cells: pressures, nodes: vec![] };
    let history = cg::minimise(&mut Distributed { rows, team }, &mut x, tolerance)?;
    x.cells.truncate(rows.own.len());
    Ok((x.cells, history))
}

/// Only the preconditioned residual is shared. The direction and the pressure are sums of those,
/// with the same factors on every rank, so their ghosts stay right by themselves.
struct Distributed<'a, T> {
    rows: &'a Rows,
    team: &'a mut T,
}

impl<T> Distributed<'_, T> {
    /// Sets `out` to `sign · A x`, and returns this rank's share of the dissipation of `x`.
    fn apply(&self, sign: f64, x: &[f64], out: &mut [f64]) -> f64 {
        out.fill(0.0);
        let mut add = |links: &[Link]| {
            let mut dissipation = 0.0;
            for &Link { ends: [a, b], conductance } in links {
                let drop = x[a as usize] - x[b as usize];
                let flow = conductance * drop;
                out[a as usize] += sign * flow;
                out[b as usize] -= sign * flow;
                dissipation += flow * drop;
            }
            dissipation
        };
        add(&self.rows.inner) + add(&self.rows.outer) / 2.0
    }

    fn dot(&self, a: &[f64], b: &[f64]) -> f64 {
        serial_dot(&a[..self.rows.own.len()], &b[..self.rows.own.len()])
    }
}

impl<T: Team> Problem<f64> for Distributed<'_, T> {
    fn residual(&mut self, x: &Vector<f64>, r: &mut Vector<f64>) -> f64 {
        self.team.sum([self.apply(-1.0, &x.cells, &mut r.cells), 0.0])[0]
    }

    fn precondition(&mut self, r: &Vector<f64>, z: &mut Vector<f64>) -> f64 {
        let (r, z) = (&r.cells, &mut z.cells);
        let (own, rest) = z.split_at_mut(self.rows.own.len());
        let (faces, ghosts) = rest.split_at_mut(2);
        let mut product = 0.0;
        self.team.precondition(&r[..own.len()], |first, new| {
            let old = &mut own[first..][..new.len()];
            product += serial_dot(new, old);
            old.copy_from_slice(new);
        });
        faces.fill(0.0);
        self.team.share(own, ghosts);
        self.team.sum([product, 0.0])[0]
    }

    fn multiply(&mut self, p: &Vector<f64>, r: &Vector<f64>, q: &mut Vector<f64>) -> [f64; 2] {
        let (p, r, q) = (&p.cells, &r.cells, &mut q.cells);
        self.team.sum([self.apply(1.0, p, q), self.dot(p, r)])
    }

    fn drift(&self) -> f64 {
        // Rounding squared, times a range of conductances as wide as double precision can hold.
        f64::EPSILON
    }
}
