//! Velocity and pressure as vectors for the Krylov method.

use crate::solver::minres::Vector;
use crate::solver::vector::{self, CHUNK, total, zeros};
use rayon::prelude::*;
use std::ops::{Add, Mul};
use wide::f32x4;

/// Single precision does for velocities, as the error of k is the square of theirs. Pressures need
/// double: within a pore they may differ by far less than between pores.
#[derive(Clone, Debug, Default)]
pub(super) struct Fields {
    pub velocity: Vec<f32x4>,
    pub pressure: Vec<f64>,
}

impl Vector for Fields {
    fn zeros_like(&self) -> Self {
        Self { velocity: self.velocity.zeros_like(), pressure: self.pressure.zeros_like() }
    }

    fn combine<const N: usize>(&mut self, own: f64, terms: [(f64, &Self); N]) {
        self.velocity.combine(own, terms.map(|(factor, term)| (factor, &term.velocity)));
        self.pressure.combine(own, terms.map(|(factor, term)| (factor, &term.pressure)));
    }
}

/// The value of a field in one cell.
pub(super) trait Value:
    bytemuck::Pod + Add<Output = Self> + Mul<Output = Self> + Send + Sync
{
    fn times(self, factor: f64) -> Self;
}

impl Value for f64 {
    fn times(self, factor: f64) -> Self {
        self * factor
    }
}

impl Value for f32x4 {
    fn times(self, factor: f64) -> Self {
        self * factor as f32
    }
}

impl<T: Value> Vector for Vec<T> {
    fn zeros_like(&self) -> Self {
        zeros(self.len())
    }

    fn combine<const N: usize>(&mut self, own: f64, terms: [(f64, &Self); N]) {
        self.par_chunks_mut(CHUNK).enumerate().for_each(|(chunk, values)| {
            let terms =
                terms.map(|(factor, term)| (factor, &term[chunk * CHUNK..][..values.len()]));
            for (i, value) in values.iter_mut().enumerate() {
                let start = value.times(own);
                *value =
                    terms.iter().fold(start, |sum, (factor, term)| sum + term[i].times(*factor));
            }
        });
    }
}

/// Lets `change` rewrite each cell's value, and sums what it returns in a fixed order.
pub(super) fn update<T: Send>(
    values: &mut [T],
    change: impl Fn(usize, &mut T) -> f64 + Sync,
) -> f64 {
    total(values.par_chunks_mut(CHUNK).enumerate().map(|(chunk, values)| {
        [values.iter_mut().zip(chunk * CHUNK..).map(|(value, i)| change(i, value)).sum()]
    }))[0]
}

pub(super) fn dot(a: &[f32x4], b: &[f32x4]) -> f64 {
    vector::dot::<f32>(bytemuck::cast_slice(a), bytemuck::cast_slice(b))
}
