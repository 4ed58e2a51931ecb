//! Disjoint sets that many threads may join at once.

use super::vector::tabulate;
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};

/// A partition of `0..len`. A set is named by its least member, so that the order of the joins
/// leaves no trace.
// A parent is always a lesser member of the same set. Stale reads therefore only lengthen a walk.
pub(crate) struct Sets(Vec<AtomicUsize>);

impl Sets {
    pub fn new(len: usize) -> Self {
        Self(tabulate(len, AtomicUsize::new))
    }

    /// The least member of the set that holds `member`.
    pub fn find(&self, mut member: usize) -> usize {
        loop {
            let parent = self.0[member].load(Relaxed);
            let grandparent = self.0[parent].load(Relaxed);
            if parent == grandparent {
                return parent;
            }
            self.0[member].store(grandparent, Relaxed);
            member = grandparent;
        }
    }

    pub fn join(&self, mut a: usize, mut b: usize) {
        loop {
            (a, b) = (self.find(a), self.find(b));
            let (low, high) = (a.min(b), a.max(b));
            if low == high || self.0[high].compare_exchange(high, low, Relaxed, Relaxed).is_ok() {
                return;
            }
        }
    }
}
