//! The clusters of a set of voxels that share faces, labelled run by run along x.

use super::bits::{Bits, from_left, ones};
use crate::image::Size;
use crate::solver::sets::Sets;
use rayon::prelude::*;
use std::ops::Range;

/// Whether a cluster reaches either end of the image.
#[derive(Clone, Copy, Default)]
pub(crate) struct Touches {
    pub inlet: bool,
    pub outlet: bool,
}

impl Touches {
    pub fn both(self) -> bool {
        self.inlet && self.outlet
    }
}

/// The voxels of `open` whose cluster touches both inlet and outlet.
pub(crate) fn spanning(size: Size, open: &Bits) -> Bits {
    let clusters = Clusters::new(size, open, 0);
    let touches = clusters.touches();
    clusters.voxels_where(|run| touches[clusters.sets.find(run)].both())
}

pub(crate) struct Clusters<'a> {
    /// Its members are the caller's own, such as pores, and then the runs of voxels along x.
    pub sets: Sets,
    first_run: usize,
    size: Size,
    voxels: &'a Bits,
    /// The first voxel of each run.
    heads: Bits,
}

impl<'a> Clusters<'a> {
    /// Joins the runs that touch. The caller has `own` more members, and may join those to any.
    pub fn new(size: Size, voxels: &'a Bits, own: usize) -> Self {
        let [nx, ny, nz] = size.0;
        let heads = Bits::from_rows(nx, ny * nz, |row, heads| {
            let row = voxels.row(row);
            heads.iter_mut().enumerate().for_each(|(w, head)| *head = row[w] & !from_left(row, w));
        });
        let sets = Sets::new(own + heads.count());
        let clusters = Self { sets, first_run: own, size, voxels, heads };
        (0..nz).into_par_iter().for_each(|z| {
            for row in ny * z..ny * (z + 1) {
                if row > ny * z {
                    clusters.join_rows(row, row - 1);
                }
                if z > 0 {
                    clusters.join_rows(row, row - ny);
                }
            }
        });
        clusters
    }

    fn join_rows(&self, row: usize, other: usize) {
        let (a, b) = (self.voxels.row(row), self.voxels.row(other));
        // Two runs that overlap do so where the later one begins.
        let meets = |w: usize| a[w] & b[w] & (self.heads.row(row)[w] | self.heads.row(other)[w]);
        for x in ones((0..a.len()).map(meets)) {
            self.sets.join(self.run_at(x, row), self.run_at(x, other));
        }
    }

    /// The run that holds a voxel of the set.
    #[inline]
    pub fn run_at(&self, x: usize, row: usize) -> usize {
        self.first_run + self.heads.rank(x, row) + usize::from(self.heads.get(x, row)) - 1
    }

    /// The runs in some z planes.
    pub fn runs_in(&self, planes: Range<usize>) -> Range<usize> {
        let first = |z: usize| self.first_run + self.heads.before_row(self.size.0[1] * z);
        first(planes.start)..first(planes.end)
    }

    /// For each member that names a set: what the set's voxels touch.
    pub fn touches(&self) -> Vec<Touches> {
        let [nx, ny, nz] = self.size.0;
        let mut touches = vec![Touches::default(); self.first_run + self.heads.count()];
        for row in 0..ny * nz {
            if self.voxels.get(0, row) {
                touches[self.sets.find(self.run_at(0, row))].inlet = true;
            }
            if self.voxels.get(nx - 1, row) {
                touches[self.sets.find(self.run_at(nx - 1, row))].outlet = true;
            }
        }
        touches
    }

    /// The voxels of the runs that pass a test.
    pub fn voxels_where(&self, keeps: impl Fn(usize) -> bool + Sync) -> Bits {
        let [nx, ny, nz] = self.size.0;
        Bits::from_rows(nx, ny * nz, |row, words| {
            words.copy_from_slice(self.voxels.row(row));
            let runs = self.first_run + self.heads.before_row(row)..;
            for (xs, run) in self.voxels.runs(row).zip(runs) {
                if !keeps(run) {
                    xs.for_each(|x| words[x / 64] &= !(1 << (x % 64)));
                }
            }
        })
    }
}
