//! What ranks do together. Every rank must make the same calls in the same order.

use super::hypre::Hypre;
use bytemuck::{Pod, cast_slice, cast_slice_mut, zeroed_vec};
use std::ops::Deref;
use std::sync::Arc;

/// Processes that can send each other bytes. All else is built on that.
pub trait Ranks: Send + Sync {
    /// This one's number, from 0.
    fn rank(&self) -> usize;
    /// How many there are.
    fn count(&self) -> usize;
    /// Sends to some other ranks and receives from some, and returns when all of it is done. Both
    /// ends of a message must know its length; one of no length is not sent.
    fn exchange(&self, sends: &[(usize, &[u8])], receives: &mut [(usize, &mut [u8])]);
}

/// The only process.
struct Alone;

impl Ranks for Alone {
    fn rank(&self) -> usize {
        0
    }

    fn count(&self) -> usize {
        1
    }

    fn exchange(&self, _: &[(usize, &[u8])], _: &mut [(usize, &mut [u8])]) {}
}

/// The first `count` of `all` ranks.
struct First {
    all: Arc<dyn Ranks>,
    count: usize,
}

impl Ranks for First {
    fn rank(&self) -> usize {
        self.all.rank()
    }

    fn count(&self) -> usize {
        self.count
    }

    fn exchange(&self, sends: &[(usize, &[u8])], receives: &mut [(usize, &mut [u8])]) {
        self.all.exchange(sends, receives);
    }
}

/// Ranks with their hypre. The default is one process without it.
#[derive(Clone)]
pub struct Team {
    /// The processes.
    pub ranks: Arc<dyn Ranks>,
    /// Present in the worker.
    pub hypre: Option<Arc<dyn Hypre>>,
}

impl Default for Team {
    fn default() -> Self {
        Self { ranks: Arc::new(Alone), hypre: None }
    }
}

impl Deref for Team {
    type Target = dyn Ranks;

    fn deref(&self) -> &Self::Target {
        &*self.ranks
    }
}

impl Team {
    /// The team of the first `count` ranks, if this one is among them.
    pub(crate) fn first(&self, count: usize) -> Option<Self> {
        let ranks = Arc::new(First { all: self.ranks.clone(), count });
        (self.rank() < count).then(|| Self { ranks, hypre: self.hypre.clone() })
    }
}

impl dyn Ranks {
    /// Sends `items(r)` to each rank r, and fills `received[r]` with what it sends here.
    pub(crate) fn all_to_all_into<'a, T: Pod>(
        &self,
        items: impl Fn(usize) -> &'a [T],
        received: &mut [impl AsMut<[T]>],
    ) {
        let own = self.rank();
        received[own].as_mut().copy_from_slice(items(own));
        let others = (0..self.count()).filter(|&rank| rank != own);
        let sends: Vec<_> = others.map(|rank| (rank, cast_slice(items(rank)))).collect();
        let buffers = received.iter_mut().map(|items| cast_slice_mut(items.as_mut())).enumerate();
        self.exchange(&sends, &mut buffers.filter(|&(rank, _)| rank != own).collect::<Vec<_>>());
    }

    /// Sends `items(r)` to each rank r, and returns what each sent here.
    pub(crate) fn all_to_all<'a, T: Pod>(&self, items: impl Fn(usize) -> &'a [T]) -> Vec<Vec<T>> {
        let lengths: Vec<_> = (0..self.count()).map(|rank| [items(rank).len()]).collect();
        let mut coming = lengths.clone();
        self.all_to_all_into(|rank| &lengths[rank][..], &mut coming);
        let mut received: Vec<Vec<T>> = coming.into_iter().map(|[len]| zeroed_vec(len)).collect();
        self.all_to_all_into(items, &mut received);
        received
    }

    /// The items of each rank. There may be any number of them.
    pub(crate) fn all_gather<T: Pod>(&self, items: &[T]) -> Vec<Vec<T>> {
        self.all_to_all(|_| items)
    }

    /// Adds up over the ranks, in their order, so that all get the same bits.
    pub(crate) fn add_up<T: Pod + std::ops::AddAssign>(&self, values: &mut [T]) {
        let mut all = vec![values.to_vec(); self.count()];
        self.all_to_all_into(|_| &*values, &mut all);
        values.copy_from_slice(&all[0]);
        for more in &all[1..] {
            values.iter_mut().zip(more).for_each(|(sum, &more)| *sum += more);
        }
    }

    /// Like [`add_up`](Self::add_up), but returns the sums.
    pub(crate) fn sum<T: Pod + std::ops::AddAssign, const N: usize>(
        &self,
        mut values: [T; N],
    ) -> [T; N] {
        self.add_up(&mut values);
        values
    }

    /// The rank before this one and the rank after it.
    pub(crate) fn neighbours(&self) -> [Option<usize>; 2] {
        [self.rank().checked_sub(1), Some(self.rank() + 1).filter(|&next| next < self.count())]
    }

    /// Sends to each of the [`neighbours`](Self::neighbours), and receives from each. Where there
    /// is none, the buffer is left alone.
    pub(crate) fn swap_into<T: Pod>(&self, items: [&[T]; 2], received: [&mut [T]; 2]) {
        let ranks = self.neighbours().into_iter();
        let sends = ranks.clone().zip(items).filter_map(|(r, it)| Some((r?, cast_slice(it))));
        let buffers = ranks.zip(received).filter_map(|(r, it)| Some((r?, cast_slice_mut(it))));
        self.exchange(&sends.collect::<Vec<_>>(), &mut buffers.collect::<Vec<_>>());
    }

    /// The same for any number of items. Where there is no neighbour, none come.
    pub(crate) fn swap<T: Pod>(&self, items: [&[T]; 2]) -> [Vec<T>; 2] {
        let [mut below, mut above] = [[0]; 2];
        self.swap_into([&[items[0].len()], &[items[1].len()]], [&mut below, &mut above]);
        let mut received = [below, above].map(|[len]| zeroed_vec(len));
        self.swap_into(items, received.each_mut().map(Vec::as_mut_slice));
        received
    }

    /// Runs `work` on one rank after another.
    pub(crate) fn in_turn<T>(&self, work: impl FnOnce() -> T) -> T {
        // Each waits for a byte from the rank before it, and sends one on when it is done.
        self.swap_into::<u8>([&[], &[]], [&mut [0], &mut []]);
        let outcome = work();
        self.swap_into::<u8>([&[], &[0]], [&mut [], &mut []]);
        outcome
    }
}
