//! The two halves of a multigrid cycle on one level of cells, by red-black Gauss-Seidel.

use super::cells::{Layers, or_zero};
use super::fields::Value;
use crate::solver::vector::update;
use rayon::prelude::*;

/// A symmetric seven-point matrix on [`super::cells::Cells`].
pub(super) trait Smoother: Sync {
    type Value: Value;

    fn layers(&self) -> &Layers;
    /// 1 over the diagonal, or 0 for what is not an unknown.
    fn inverse(&self, i: usize) -> Self::Value;
    /// `Σ link · value` over the neighbours of cell `i`, where a link is minus the matrix entry.
    fn gather(&self, i: usize, value: impl Fn(usize) -> Self::Value) -> Self::Value;

    /// Relaxes red and then black cells from `x = 0`, and sums the residual into `coarse`.
    /// `parent` gives a cell's coarse unknown, which lies in plane `z / 2`, and its weight there.
    fn descend(
        &self,
        b: &[Self::Value],
        x: &mut [Self::Value],
        (layers, coarse): (&Layers, &mut [Self::Value]),
        parent: impl Fn(usize) -> (usize, Self::Value) + Sync,
    ) {
        let (red, black) = x.split_at_mut(self.layers().reds());
        update(red, |i, x| *x = b[i] * self.inverse(i));
        relax(self, b, (red.len(), black), (0, red));
        // Black cells now have no residual, and that of a red cell is what the black ones added.
        let mut halves = layers.cut(coarse);
        let black_halves = halves.split_off(halves.len() / 2);
        let planes = halves.into_par_iter().zip(black_halves).with_min_len(layers.batch() / 8);
        planes.enumerate().for_each(|(z, halves)| {
            let mut halves: [_; 2] = halves.into();
            halves.iter_mut().for_each(|(_, sums)| sums.fill(bytemuck::Zeroable::zeroed()));
            for i in self.layers().reds_of_pair(z) {
                let (parent, weight) = parent(i);
                let (first, sums) = &mut halves[usize::from(parent >= halves[1].0)];
                if let Some(sum) = sums.get_mut(parent - *first) {
                    *sum = *sum + weight * self.gather(i, |j| *or_zero(black, j - red.len()));
                }
            }
        });
    }

    /// Adds the coarse correction, and relaxes black and then red cells: the mirror image of
    /// [`Self::descend`], which makes the cycle symmetric.
    fn ascend(
        &self,
        b: &[Self::Value],
        x: &mut [Self::Value],
        coarse: &[Self::Value],
        parent: impl Fn(usize) -> (usize, Self::Value) + Sync,
    ) {
        let (red, black) = x.split_at_mut(self.layers().reds());
        update(red, |i, x| {
            let (parent, weight) = parent(i);
            *x = *x + weight * *or_zero(coarse, parent);
        });
        relax(self, b, (red.len(), black), (0, red));
        relax(self, b, (0, red), (self.layers().reds(), black));
    }
}

/// Solves each row of one colour for its own cell. Each colour comes with its first cell's number.
fn relax<S: Smoother + ?Sized>(
    matrix: &S,
    b: &[S::Value],
    (first, own): (usize, &mut [S::Value]),
    (others_first, others): (usize, &[S::Value]),
) {
    update(own, move |at, x| {
        let i = first + at;
        *x = (b[i] + matrix.gather(i, |j| *or_zero(others, j - others_first))) * matrix.inverse(i);
    });
}
