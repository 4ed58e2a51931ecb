//! A list of links, sorted by the unknown at either end, as the rows of a matrix need them.

use super::Row;
use crate::solver::vector::Real;
use std::ops::Range;

pub(crate) struct Adjacency<T> {
    /// Where each unknown begins in `links`, and where the last one ends.
    starts: Vec<usize>,
    /// The far end and the conductance.
    links: Vec<(u32, T)>,
}

impl<T: Real> Adjacency<T> {
    /// `list` is called twice, and must call `link(end, end, conductance)` for the same links.
    pub fn new(unknowns: usize, list: impl Fn(&mut dyn FnMut(usize, usize, f64))) -> Self {
        let mut starts = vec![0; unknowns + 1];
        list(&mut |a, b, _| {
            starts[a] += 1;
            starts[b] += 1;
        });
        (1..starts.len()).for_each(|i| starts[i] += starts[i - 1]);
        // Each unknown's stretch is filled from its end, which leaves `starts` at the starts.
        let mut links = vec![(0, T::zero()); starts[unknowns]];
        list(&mut |a, b, g| {
            for (near, far) in [(a, b), (b, a)] {
                starts[near] -= 1;
                links[starts[near]] = (far as u32, T::of(g));
            }
        });
        Self { starts, links }
    }

    /// Adds the links of unknown `i` to its row. Those to a `fixed` unknown are Dirichlet terms.
    #[inline]
    pub fn describe(&self, i: usize, fixed: Range<usize>, row: &mut Row) {
        for &(j, g) in &self.links[self.starts[i]..self.starts[i + 1]] {
            match fixed.contains(&(j as usize)) {
                true => row.dirichlet(g.wide()),
                false => row.link(j as usize, g.wide()),
            }
        }
    }
}
