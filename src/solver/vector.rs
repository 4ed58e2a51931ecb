//! Long vectors: their number types, their allocation, and sums that do not depend on threads.

use bytemuck::{Pod, Zeroable};
use multiversion::multiversion;
use num_traits::{Float, NumAssign};
use rayon::prelude::*;
use std::sync::Mutex;

/// The entries that one task handles.
pub(crate) const CHUNK: usize = 1 << 13;

/// The precision that a preconditioner works in: `f32` or `f64`.
pub(crate) trait Real: Float + NumAssign + Pod + Send + Sync {
    fn of(value: f64) -> Self;
    fn wide(self) -> f64;

    #[inline(always)]
    fn to<W: Real>(self) -> W {
        W::of(self.wide())
    }
}

impl Real for f32 {
    #[inline(always)]
    fn of(value: f64) -> Self {
        value as f32
    }

    #[inline(always)]
    fn wide(self) -> f64 {
        self.into()
    }
}

impl Real for f64 {
    #[inline(always)]
    fn of(value: f64) -> Self {
        value
    }

    #[inline(always)]
    fn wide(self) -> f64 {
        self
    }
}

/// Zeros, on huge pages where the system offers them: touching small pages for the first time
/// costs as much as several iterations.
pub(crate) fn zeros<T: Zeroable>(len: usize) -> Vec<T> {
    let mut vector = bytemuck::zeroed_vec::<T>(len);
    crate::pages::prefer_huge(&mut vector);
    vector
}

/// The vector of `entry(0)`, `entry(1)` and so on, computed in parallel.
pub(crate) fn tabulate<T: Zeroable + Send>(
    len: usize,
    entry: impl Fn(usize) -> T + Sync,
) -> Vec<T> {
    let mut vector = zeros(len);
    update(&mut vector, |i, value| *value = entry(i));
    vector
}

/// Runs `work` on each of `tasks` in parallel, at least `batch` at a time, and keeps their order.
///
/// Rayon's machinery is compiled once, and not for each caller, which halves the time of a build.
pub(crate) fn in_parallel<T: Send, R: Send>(
    tasks: impl IntoIterator<Item = T>,
    batch: usize,
    work: impl Fn(T) -> R + Sync,
) -> Vec<R> {
    fn run(count: usize, batch: usize, work: &(dyn Fn(usize) + Sync)) {
        (0..count).into_par_iter().with_min_len(batch).for_each(work);
    }
    /// Holds a task until it has run, and then its result.
    struct Slot<T, R> {
        task: Option<T>,
        result: Option<R>,
    }
    let slot = |task| Mutex::new(Slot { task: Some(task), result: None });
    let slots: Vec<_> = tasks.into_iter().map(slot).collect();
    run(slots.len(), batch, &|at| {
        if let Ok(mut slot) = slots[at].lock() {
            slot.result = slot.task.take().map(&work);
        }
    });
    slots.into_iter().filter_map(|slot| slot.into_inner().ok()?.result).collect()
}

/// Calls `change` with each index and its entry, in parallel.
pub(crate) fn update<T: Send>(vector: &mut [T], change: impl Fn(usize, &mut T) + Sync) {
    in_parallel(vector.chunks_mut(CHUNK).enumerate(), 1, |(chunk, values)| {
        values.iter_mut().zip(chunk * CHUNK..).for_each(|(value, i)| change(i, value));
    });
}

/// Replaces each count by the sum of those before it, which is where its items start in a common
/// array. Returns the sum of all.
pub(crate) fn counts_to_starts<T: num_traits::PrimInt>(counts: &mut [T]) -> T {
    let mut sum = T::zero();
    for entry in counts {
        let count = *entry;
        *entry = sum;
        sum = sum + count;
    }
    sum
}

/// Adds partial sums in their order.
pub(crate) fn total<const N: usize>(
    parts: impl IndexedParallelIterator<Item = [f64; N]>,
) -> [f64; N] {
    let parts: Vec<_> = parts.collect();
    std::array::from_fn(|k| parts.iter().map(|part| part[k]).sum())
}

/// The scalar product, in parallel.
pub(crate) fn dot<T: Real>(a: &[T], b: &[T]) -> f64 {
    total(a.par_chunks(CHUNK).zip(b.par_chunks(CHUNK)).map(|(a, b)| [serial_dot(a, b)]))[0]
}

/// The scalar product of two slices of one length, in double precision.
#[multiversion(targets("x86_64+avx512f", "x86_64+avx2"))]
pub(crate) fn serial_dot<A: Real, B: Real>(a: &[A], b: &[B]) -> f64 {
    let ((a, a_rest), (b, b_rest)) = (a.as_chunks::<16>(), b.as_chunks::<16>());
    let mut sums = [0.0; 16];
    for (a, b) in a.iter().zip(b) {
        for lane in 0..16 {
            sums[lane] += a[lane].wide() * b[lane].wide();
        }
    }
    let rest = a_rest.iter().zip(b_rest).map(|(a, b)| a.wide() * b.wide());
    sums.into_iter().chain(rest).sum()
}

/// Sets `y` to `a x + b y`.
pub(crate) fn combine<T: Real>(a: f64, x: &[T], b: f64, y: &mut [T]) {
    let (a, b) = (T::of(a), T::of(b));
    in_parallel(y.chunks_mut(CHUNK).zip(x.chunks(CHUNK)), 1, |(y, x)| {
        y.iter_mut().zip(x).for_each(|(y, &x)| *y = a * x + b * *y);
    });
}
