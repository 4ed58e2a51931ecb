//! An image sampled on a coarse lattice, and seen along each axis.

use super::Mix;
use crate::image::{Size, across};
use crate::units::Axis;
use std::ops::Range;

/// The most samples along an axis.
const EDGE: usize = 128;

/// In the order of the file.
pub(super) struct Thumbnail {
    image: Size,
    steps: [usize; 3],
    codes: Vec<u8>,
}

impl Thumbnail {
    pub fn new(image: Size) -> Self {
        Self { image, steps: image.0.map(|n| n.div_ceil(EDGE)), codes: Vec::new() }
    }

    /// Whether the lattice has points at this index along an axis.
    pub fn has(&self, axis: usize, index: usize) -> bool {
        index % self.steps[axis] == self.steps[axis] / 2
    }

    fn indices(&self, axis: usize) -> impl Iterator<Item = usize> + use<> {
        (self.steps[axis] / 2..self.image.0[axis]).step_by(self.steps[axis])
    }

    pub fn push_row(&mut self, code: impl FnMut(usize) -> u8) {
        self.codes.extend(self.indices(0).map(code));
    }

    /// `stored` says which axis of the file each axis of the image is.
    pub fn view(&self, axis: Axis, stored: [usize; 3]) -> Projection<'_> {
        let [u, v] = across(axis);
        let order = [u, v, axis as usize].map(|a| stored[a]);
        let counts = [0, 1, 2].map(|a| self.indices(a).count());
        Projection {
            axis,
            image: order.map(|a| self.image.0[a]),
            steps: order.map(|a| self.steps[a]),
            counts: order.map(|a| counts[a]),
            strides: order.map(|a| [1, counts[0], counts[0] * counts[1]][a]),
            codes: &self.codes,
        }
    }
}

/// The samples in a line along the axis of a view, by its place across that.
pub(super) type Column = [usize; 2];

/// Its arrays hold the two axes across it, and then its own.
pub(super) struct Projection<'a> {
    pub axis: Axis,
    pub image: [usize; 3],
    pub steps: [usize; 3],
    pub counts: [usize; 3],
    strides: [usize; 3],
    codes: &'a [u8],
}

impl Projection<'_> {
    /// Row by row.
    pub fn columns(&self) -> impl Iterator<Item = Column> + use<> {
        let [nu, nv, _] = self.counts;
        (0..nv).flat_map(move |j| (0..nu).map(move |i| [i, j]))
    }

    /// The index in the image of a sample along one of the view's axes.
    pub fn index(&self, axis: usize, sample: usize) -> usize {
        sample * self.steps[axis] + self.steps[axis] / 2
    }

    pub fn centre(&self, column: Column) -> [f64; 2] {
        [0, 1].map(|a| self.index(a, column[a]) as f64 + 0.5)
    }

    /// The distance between columns.
    pub fn cell(&self) -> f64 {
        self.steps[0].max(self.steps[1]) as f64
    }

    /// The half of the slices that is clear of a plug's ends.
    pub fn middle(&self) -> Range<usize> {
        self.counts[2] / 4..self.counts[2] - self.counts[2] / 4
    }

    pub fn codes(&self, [i, j]: Column, slices: Range<usize>) -> impl Iterator<Item = u8> {
        let [a, b, c] = self.strides;
        slices.map(move |k| self.codes[i * a + j * b + k * c])
    }

    pub fn mix(&self, slices: Range<usize>, chosen: impl Fn(Column) -> bool) -> Mix {
        let columns = self.columns().filter(|&column| chosen(column));
        Mix::of(columns.flat_map(|column| self.codes(column, slices.clone())))
    }

    /// The columns between this one and the nearer side, along one of the two axes.
    pub fn columns_to_side(&self, column: Column, axis: usize) -> usize {
        column[axis].min(self.counts[axis] - 1 - column[axis])
    }

    pub fn is_at_side(&self, column: Column) -> bool {
        self.columns_to_side(column, 0) == 0 || self.columns_to_side(column, 1) == 0
    }

    /// The code that covers all four sides, unless the image is little more than those.
    pub fn lining(&self) -> Option<u8> {
        let has_room = self.image[0].min(self.image[1]) >= 8;
        self.mix(self.middle(), |column| self.is_at_side(column)).mostly(0.97).filter(|_| has_room)
    }
}
