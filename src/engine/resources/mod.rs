//! The cores and memory of a run's machines: what could ever fit, what fits now, and where.

use super::{Cores, Limits, Node, Options};
use crate::{Error, Result};
use bytesize::ByteSize;
use std::cmp::Reverse;
use std::time::Duration;

/// How long a threaded node waits for all its cores, in core-seconds for each byte of its estimate.
/// That is about a quarter of the time that a hybrid solve of that size takes.
const PATIENCE: f64 = 2e-9;

/// How a runner with several machines starts MPI ranks.
#[derive(Clone, Copy)]
pub struct RankRules {
    /// How many of its machines, from the first, can have ranks.
    pub machines: usize,
    pub cores_per_rank: usize,
    /// Whether ranks go where they are told. If not, they may use any machine.
    pub can_be_placed: bool,
}

/// A node's part of one machine.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Seat {
    /// An index into the runner's machines.
    pub machine: usize,
    pub size: Limits,
    /// 0 for a node without MPI ranks.
    pub ranks: usize,
}

#[derive(Clone, Debug, PartialEq)]
pub enum Placement {
    /// Within the run's own process.
    Here,
    Machine(Seat),
    /// Each rank has cores and memory of its own.
    Ranks(Vec<Seat>),
    /// Ranks that cannot have their own, and so take the whole of every machine.
    Everywhere(Vec<Seat>),
}

/// What is set aside for a running node.
#[derive(Clone, Debug)]
pub(super) struct Grant {
    /// What counts against the run's limits.
    pub size: Limits,
    pub placement: Placement,
}

impl Grant {
    fn seats(&self) -> &[Seat] {
        match &self.placement {
            Placement::Here => &[],
            Placement::Machine(seat) => std::slice::from_ref(seat),
            Placement::Ranks(seats) | Placement::Everywhere(seats) => seats,
        }
    }
}

pub(super) struct Resources<'a> {
    options: &'a Options,
    /// The run's limits, less what other runs on this machine have now.
    allowed: Limits,
    /// The least that `allowed` has had, for the record of the run.
    fewest_cores: usize,
    /// By all running nodes together.
    held: Limits,
    /// The size of each machine.
    machines: Vec<Limits>,
    /// What no running node holds of each machine.
    free: Vec<Limits>,
}

impl<'a> Resources<'a> {
    pub fn new(options: &'a Options) -> Self {
        let machines = options.runner.machines(options.limits);
        Self {
            options,
            allowed: options.limits,
            fewest_cores: options.limits.cores,
            held: Limits::NONE,
            free: machines.clone(),
            machines,
        }
    }

    pub fn allow(&mut self, allowed: Limits) {
        self.allowed = allowed.min(self.options.limits);
        self.fewest_cores = self.fewest_cores.min(allowed.cores);
    }

    /// The run's limits, with the fewest cores that it has been allowed.
    pub fn narrowest(&self) -> Limits {
        Limits { cores: self.fewest_cores, ..self.options.limits }
    }

    pub fn held(&self) -> Limits {
        self.held
    }

    pub fn spare(&self) -> Limits {
        self.allowed.less(self.held)
    }

    pub fn take(&mut self, grant: &Grant) {
        self.held = self.held.plus(grant.size);
        for seat in grant.seats() {
            self.free[seat.machine] = self.free[seat.machine].less(seat.size);
        }
    }

    pub fn give_back(&mut self, grant: &Grant) {
        self.held = self.held.less(grant.size);
        for seat in grant.seats() {
            self.free[seat.machine] = self.free[seat.machine].plus(seat.size);
        }
    }

    /// The number of a node's ranks and the rules for them, if they may spread over machines.
    fn spread(&self, node: &Node) -> Option<(usize, RankRules)> {
        match node.cores {
            Cores::Ranks(count) => Some((count.max(1), self.options.runner.rank_rules()?)),
            _ => None,
        }
    }

    /// The most memory that a node without ranks on several machines can have.
    fn ceiling(&self) -> u64 {
        let roomiest = self.machines.iter().map(|machine| machine.memory).max();
        roomiest.unwrap_or(0).min(self.options.limits.memory)
    }

    /// Refuses a node that needs more memory than it could ever get.
    pub fn admit(&self, node: &Node, bytes: u64, leaner: impl FnOnce() -> String) -> Result<()> {
        let spread = self.spread(node);
        let limit = if spread.is_some() { self.options.limits.memory } else { self.ceiling() };
        let cause = match spread {
            _ if bytes > limit => {
                let (needs, has) = (ByteSize(bytes), ByteSize(limit));
                format!("it needs about {needs} of memory, and the limit is {has}")
            }
            Some((count, rules)) if self.crowd(count, bytes, rules).is_none() => {
                let each = bytes / count as u64;
                let machines = &self.machines[..rules.machines];
                let room: u64 = machines.iter().map(|machine| machine.memory / each).sum();
                let largest = machines.iter().map(|machine| machine.memory).max().unwrap_or(0);
                let (each, largest) = (ByteSize(each), ByteSize(largest));
                return Err(Error::input(format!(
                    "each rank needs about {each} of memory, so machines of up to {largest} have \
                     room for {room} of the {count}"
                ))
                .fix("use more `ranks`, so that each needs less, or ask for more memory"));
            }
            _ => return Ok(()),
        };
        let fix = format!("{}, or raise --memory on a machine that has more", leaner());
        Err(Error::input(cause).fix(fix))
    }

    /// What to set aside for an admitted node of `bytes` that has `waited`, if that much is free.
    pub fn grant(&self, node: &Node, bytes: u64, waited: Duration) -> Option<Grant> {
        let spare = self.spare();
        let grant = match self.spread(node) {
            _ if !node.is_heavy => {
                let cores = cores_now(node.cores, self.allowed.cores, true, spare.cores)?;
                Grant { size: Limits { cores, memory: 0 }, placement: Placement::Here }
            }
            Some((count, rules)) => self.seat_ranks(count, bytes, rules)?,
            None => self.seat(node.cores, bytes.min(self.ceiling()), waited)?,
        };
        spare.holds(grant.size).then_some(grant)
    }

    /// Chooses the machine that gives the most cores, and of those the smallest.
    ///
    /// A node cannot gain threads once it has started, and busy cores may be free in a moment. So
    /// it first waits for all the cores that it can use, for as long as [`PATIENCE`] allows. After
    /// that it starts as soon as half of those on some machine are free.
    fn seat(&self, cores: Cores, bytes: u64, waited: Duration) -> Option<Grant> {
        let large_enough =
            || self.machines.iter().enumerate().filter(|(_, size)| size.memory >= bytes);
        let widest = large_enough().map(|(_, machine)| machine.cores).max()?;
        let widest = widest.min(self.allowed.cores);
        let is_patient = match cores {
            Cores::UpTo(most) => {
                waited.as_secs_f64() * (most.min(widest) as f64) < PATIENCE * bytes as f64
            }
            Cores::Exactly(_) | Cores::Ranks(_) => true,
        };
        let seats = large_enough().filter_map(|(machine, all)| {
            let free = self.free[machine].min(self.spare());
            let width = if is_patient { widest } else { widest.min(all.cores) };
            let cores = cores_now(cores, width, !is_patient, free.cores)?;
            let memory = self.options.runner.reserve(Limits { cores, memory: bytes });
            let size = Limits { cores, memory: memory.min(all.memory).min(self.ceiling()) };
            free.holds(size).then_some(Seat { machine, size, ranks: 0 })
        });
        let seat =
            seats.min_by_key(|it| (Reverse(it.size.cores), self.machines[it.machine].cores))?;
        Some(Grant { size: seat.size, placement: Placement::Machine(seat) })
    }

    fn seat_ranks(&self, count: usize, bytes: u64, rules: RankRules) -> Option<Grant> {
        let need = Limits { cores: rules.cores_per_rank, memory: bytes / count as u64 };
        let rank = Limits { memory: self.options.runner.reserve(need), ..need };
        let can_have_their_own = rules.can_be_placed
            && self.allowed.holds(rank.times(count))
            && deal(count, rank, &self.machines[..rules.machines]).is_some();
        if can_have_their_own {
            let counts = deal(count, rank, &self.free[..rules.machines])?;
            let seats = counts.into_iter().enumerate().filter(|&(_, ranks)| ranks > 0);
            let seat = |(machine, ranks)| Seat { machine, size: rank.times(ranks), ranks };
            let placement = Placement::Ranks(seats.map(seat).collect());
            return Some(Grant { size: rank.times(count), placement });
        }
        // A node is admitted by the low end of its estimate, so the high end may not fit.
        let counts = self.crowd(count, bytes, rules).or_else(|| self.crowd(count, 0, rules))?;
        let seat = |(machine, ranks)| Seat { machine, size: self.machines[machine], ranks };
        let placement = Placement::Everywhere(counts.into_iter().enumerate().map(seat).collect());
        Some(Grant { size: self.allowed, placement })
    }

    /// The ranks on each idle machine, if they may share cores.
    fn crowd(&self, count: usize, bytes: u64, rules: RankRules) -> Option<Vec<usize>> {
        let rank = Limits { cores: 0, memory: bytes / count as u64 };
        deal(count, rank, &self.machines[..rules.machines])
    }
}

/// The cores for a node on a machine of `width`, of which some are `free`.
fn cores_now(cores: Cores, width: usize, half_will_do: bool, free: usize) -> Option<usize> {
    let (Cores::Exactly(wanted) | Cores::Ranks(wanted) | Cores::UpTo(wanted)) = cores;
    let most = wanted.min(width).max(1);
    let least = match cores {
        Cores::UpTo(_) if half_will_do => most.div_ceil(2),
        _ => most,
    };
    (free >= least).then(|| most.min(free))
}

/// How many of `count` ranks go into each of `rooms`, if all fit. Each in turn goes where there
/// would be the fewest ranks for each core.
fn deal(count: usize, rank: Limits, rooms: &[Limits]) -> Option<Vec<usize>> {
    let mut counts = vec![0; rooms.len()];
    for _ in 0..count {
        let load = |i: usize| (counts[i] + 1) as f64 / rooms[i].cores as f64;
        let open = (0..rooms.len()).filter(|&i| rooms[i].holds(rank.times(counts[i] + 1)));
        let chosen = open.min_by(|&a, &b| load(a).total_cmp(&load(b)))?;
        counts[chosen] += 1;
    }
    Some(counts)
}

#[cfg(test)]
mod tests;
