//! Coarsening: strongly linked unknowns in one 2×2×2 block become one unknown.

use super::Matrix;
use super::order::{NONE, Order};
use crate::Result;
use crate::solver::sets::Sets;
use crate::solver::vector::{CHUNK, Real, counts_to_starts, tabulate, zeros};
use bytemuck::Zeroable;
use rayon::prelude::*;

/// A link is strong if it is this share of the strongest link at both of its ends. Weak links are
/// never merged over, so an island of high conductance stays an unknown of its own. It is lower
/// than the 0.25 of Ruge and Stüben (1987), so that like labels merge and aggregates stay large.
pub(crate) const STRENGTH_THRESHOLD: f64 = 0.1;
/// An unknown whose Dirichlet term is this many times its links is so diagonally dominant that
/// relaxation alone settles it. It joins no aggregate.
const DOMINANCE: f64 = 8.0;
/// An unknown with many links, such as a large pore, is judged as if its strongest were at least
/// their sum over this many. No link of such a hub is then strong for it alone.
const HUB_LINKS: f64 = 8.0;
/// An unknown without a strong link joins its strongest neighbour, if that link is this share of
/// all its links. A hub has no such link.
const FOLLOWING: f64 = 1.0 / 16.0;

/// What decides whether an unknown merges with a neighbour.
#[derive(Clone, Copy, Zeroable)]
struct Standing<T> {
    block: [u32; 3],
    /// The least conductance that is strong for it. Infinite if it joins no aggregate.
    threshold: T,
}

/// The unknowns of one level, grouped into those of the next.
pub(super) struct Aggregation {
    pub parents: Vec<u32>,
    /// Where each aggregate begins in `members`, and where the last one ends.
    pub starts: Vec<u32>,
    pub members: Vec<u32>,
}

impl Aggregation {
    /// Leaves at most three quarters as many unknowns.
    pub fn new<T: Real>(matrix: &Matrix<T>) -> Self {
        let careful = Self::group(matrix, FOLLOWING);
        if 4 * careful.len() <= 3 * matrix.len() { careful } else { Self::group(matrix, 0.0) }
    }

    /// `share` is [`FOLLOWING`], or 0 to make every unknown join one.
    fn group<T: Real>(matrix: &Matrix<T>, share: f64) -> Self {
        let len = matrix.len();
        let sum = |i| matrix.links(i).iter().fold(T::zero(), |sum, link| sum + link.1);
        let standings = tabulate(len, |i| {
            let larger = |a: T, b: T| if a > b { a } else { b };
            let (sum, top) = (matrix.links(i).iter())
                .fold((T::zero(), T::zero()), |(sum, top), &(_, g)| (sum + g, larger(top, g)));
            let threshold = match matrix.dirichlet(i) >= sum * T::of(DOMINANCE) {
                true => T::infinity(),
                false => larger(top, sum / T::of(HUB_LINKS)) * T::of(STRENGTH_THRESHOLD),
            };
            Standing { block: matrix.position(i).map(|x| x / 2), threshold }
        });
        let sets = Sets::new(len);
        (0..len).into_par_iter().with_min_len(CHUNK).for_each(|i| {
            let Standing { block, threshold } = standings[i];
            let mut alone = threshold.is_finite();
            for &(j, g) in matrix.links(i) {
                let other = standings[j as usize];
                if (block == other.block) & (g >= threshold) & (g >= other.threshold) {
                    alone = false;
                    if (j as usize) < i {
                        sets.join(i, j as usize);
                    }
                }
            }
            if alone
                && let Some(&(j, g)) =
                    matrix.links(i).iter().reduce(|a, b| if b.1 > a.1 { b } else { a })
                && g >= sum(i) * T::of(share)
            {
                sets.join(i, j as usize);
            }
        });
        let roots = tabulate(len, |i| {
            if standings[i].threshold.is_finite() { sets.find(i) as u32 } else { NONE }
        });
        drop((standings, sets));
        Self::number(roots)
    }

    /// Numbers the sets in order of first appearance and lists their members.
    fn number(mut parents: Vec<u32>) -> Self {
        let mut members: Vec<u32> = zeros(parents.len());
        let mut starts = vec![0_u32];
        // Until it is filled, `members` holds each root's number plus one.
        for parent in parents.iter_mut().filter(|parent| **parent != NONE) {
            let number = &mut members[*parent as usize];
            if *number == 0 {
                *number = starts.len() as u32;
                starts.push(0);
            }
            starts[*number as usize] += 1;
            *parent = *number - 1;
        }
        // Entry n + 1 is now where aggregate n starts. Filling it moves that on to where it ends.
        let filled = counts_to_starts(&mut starts);
        for (i, &parent) in parents.iter().enumerate().filter(|(_, parent)| **parent != NONE) {
            let next = &mut starts[parent as usize + 1];
            members[*next as usize] = i as u32;
            *next += 1;
        }
        members.truncate(filled as usize);
        Self { parents, starts, members }
    }

    pub fn len(&self) -> usize {
        self.starts.len() - 1
    }

    #[inline]
    pub fn members(&self, aggregate: usize) -> &[u32] {
        &self.members[self.starts[aggregate] as usize..self.starts[aggregate + 1] as usize]
    }

    /// The same grouping, between the places of two orders.
    pub fn reordered(&self, fine: &Order, coarse: &Order) -> Self {
        let parents = tabulate(fine.unknowns.len(), |place| {
            let parent = self.parents.get(fine.unknowns[place] as usize);
            parent.and_then(|&parent| coarse.places.get(parent as usize)).copied().unwrap_or(NONE)
        });
        let mut members = Vec::with_capacity(self.members.len());
        let mut starts = vec![0];
        starts.extend(coarse.unknowns.iter().map(|&aggregate| {
            if aggregate != NONE {
                let old = self.members(aggregate as usize);
                members.extend(old.iter().map(|&i| fine.places[i as usize]));
            }
            members.len() as u32
        }));
        Self { parents, starts, members }
    }

    /// The Galerkin matrix `Pᵀ A P`, which only ever adds conductances.
    pub fn coarsen<T: Real>(&self, fine: &Matrix<T>) -> Result<Matrix<T>> {
        Matrix::from_rows(self.len(), |aggregate, row| {
            let members = self.members(aggregate);
            // The middle member most likely lies in the block that the aggregate grew from.
            row.at(fine.position(members[members.len() / 2] as usize).map(|x| x / 2));
            for &i in members {
                row.dirichlet(fine.dirichlet(i as usize).wide());
                for &(j, g) in fine.links(i as usize) {
                    match self.parents[j as usize] {
                        NONE => row.dirichlet(g.wide()),
                        parent => row.link(parent as usize, g.wide()),
                    }
                }
            }
        })
    }
}
