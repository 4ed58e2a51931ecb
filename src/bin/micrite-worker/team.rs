//! What the ranks send each other: links to foreign pores, ghost values and sums.

use crate::hypre::BoomerAmg;
use micrite::flow::hybrid::boomeramg::worker::{Crossing, Plan, Rows, Team};
use mpi::Count;
use mpi::collective::SystemOperation;
use mpi::datatype::{Partition, PartitionMut};
use mpi::topology::SimpleCommunicator;
use mpi::traits::{Communicator, CommunicatorCollectives, Equivalence};

/// How many items go to each rank and come from each, in lists that are sorted by rank.
struct Routes<'a> {
    ranks: &'a SimpleCommunicator,
    out: Vec<Count>,
    back: Vec<Count>,
}

impl<'a> Routes<'a> {
    /// For one item to the owner of each of `rows`, which must rise.
    fn to_owners(plan: &Plan, ranks: &'a SimpleCommunicator, rows: &[usize]) -> Self {
        let mut out = vec![0; ranks.size() as usize];
        rows.iter().for_each(|&row| out[plan.rank_of(row)] += 1);
        let mut back = out.clone();
        ranks.all_to_all_into(&out[..], &mut back[..]);
        Self { ranks, out, back }
    }

    fn reversed(self) -> Self {
        Self { ranks: self.ranks, out: self.back, back: self.out }
    }

    fn send<T: Equivalence + Clone + Default>(&self, items: &[T]) -> Vec<T> {
        let starts = |counts: &[Count]| -> Vec<Count> {
            counts.iter().scan(0, |sum, count| Some(std::mem::replace(sum, *sum + count))).collect()
        };
        let mut received = vec![T::default(); self.back.iter().sum::<Count>() as usize];
        self.ranks.all_to_all_varcount_into(
            &Partition::new(items, &self.out[..], starts(&self.out)),
            &mut PartitionMut::new(&mut received[..], &self.back[..], starts(&self.back)),
        );
        received
    }
}

/// Takes each crossing to the rank of its near row, and returns those that arrive here.
pub fn deliver(plan: &Plan, ranks: &SimpleCommunicator, mut sent: Vec<Crossing>) -> Vec<Crossing> {
    sent.sort_by_key(|crossing| crossing.near);
    let (near, far): (Vec<_>, Vec<_>) = sent.iter().map(|it| (it.near, it.far)).unzip();
    let conductances: Vec<_> = sent.iter().map(|crossing| crossing.conductance).collect();
    let routes = Routes::to_owners(plan, ranks, &near);
    let ends = routes.send(&near).into_iter().zip(routes.send(&far));
    let arrived = ends.zip(routes.send(&conductances));
    arrived.map(|((near, far), conductance)| Crossing { near, far, conductance }).collect()
}

/// The ranks that have rows, with their preconditioner.
pub struct Ranks<'a> {
    amg: BoomerAmg<'a>,
    halo: Routes<'a>,
    /// The slots whose values go out along `halo`.
    wanted: Vec<usize>,
}

impl<'a> Ranks<'a> {
    pub fn new(
        plan: &Plan,
        ranks: &'a SimpleCommunicator,
        rows: &Rows,
        amg: BoomerAmg<'a>,
    ) -> Self {
        let requests = Routes::to_owners(plan, ranks, &rows.ghosts);
        let wanted = requests.send(&rows.ghosts).iter().map(|row| row - rows.own.start).collect();
        Self { amg, halo: requests.reversed(), wanted }
    }
}

impl Team for Ranks<'_> {
    fn sum(&self, values: [f64; 2]) -> [f64; 2] {
        let mut sums = [0.0; 2];
        self.halo.ranks.all_reduce_into(&values[..], &mut sums[..], SystemOperation::sum());
        sums
    }

    fn precondition(&mut self, r: &[f64], take: impl FnMut(usize, &[f64])) {
        self.amg.solve(r, take).unwrap_or_else(|error| crate::fail(error));
    }

    fn share(&mut self, own: &[f64], ghosts: &mut [f64]) {
        let values: Vec<f64> = self.wanted.iter().map(|&slot| own[slot]).collect();
        ghosts.copy_from_slice(&self.halo.send(&values));
    }
}
