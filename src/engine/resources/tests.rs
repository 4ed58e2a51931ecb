//! Where nodes go on machines of different sizes.

use super::*;
use crate::engine::runner::Launch;
use crate::engine::{Action, Cache, Job, Journal, Known, Memory, Output, Runner, exactly};
use serde::{Deserialize, Serialize};

const GB: u64 = 1_000_000_000;
const AT_ONCE: Duration = Duration::ZERO;
const LATER: Duration = Duration::from_secs(3600);

struct Cluster(Vec<Limits>, RankRules);

impl Runner for Cluster {
    fn machines(&self, _: Limits) -> Vec<Limits> {
        self.0.clone()
    }

    fn rank_rules(&self) -> Option<RankRules> {
        Some(self.1)
    }

    fn run(&self, _: &Launch) -> Result<Output> {
        unreachable!("nothing is started")
    }
}

/// Machines of these cores and gigabytes.
fn cluster(sizes: &[(usize, u64)], can_be_placed: bool) -> Options {
    let machines: Vec<_> =
        sizes.iter().map(|&(cores, gigabytes)| Limits { cores, memory: gigabytes * GB }).collect();
    let rules = RankRules { machines: sizes.len(), cores_per_rank: 1, can_be_placed };
    Options {
        limits: machines.iter().fold(Limits::NONE, |sum, machine| sum.plus(*machine)),
        runner: Box::new(Cluster(machines, rules)),
        neighbours: None,
        keep_going: false,
        forced: [].into(),
        journal: Journal::new(&Cache::peek("unused".as_ref()).unwrap(), ""),
    }
}

#[derive(Serialize, Deserialize)]
struct Heavy {}

impl Action for Heavy {
    const NAME: &str = "heavy";
    const VERSION: u32 = 1;
    type Facts = ();

    fn run(self, _: &Job) -> Result<Output<()>> {
        Ok(Output::new(()))
    }

    fn memory(&self, _: &Known) -> Memory {
        exactly(0)
    }
}

fn node(cores: Cores) -> Node {
    let mut node = Node::new("step", String::new(), Heavy {}).unwrap();
    node.cores = cores;
    node
}

/// Starts a node if it fits, and gives its cores on each machine.
fn start(
    resources: &mut Resources,
    cores: Cores,
    gigabytes: u64,
    waited: Duration,
) -> Option<Vec<usize>> {
    let grant = resources.grant(&node(cores), gigabytes * GB, waited)?;
    resources.take(&grant);
    let mut cores = vec![0; resources.machines.len()];
    grant.seats().iter().for_each(|seat| cores[seat.machine] = seat.size.cores);
    Some(cores)
}

#[test]
fn threads_wait_for_all_that_they_can_use_and_then_for_half() {
    let options = cluster(&[(8, 64)], true);
    let beside = |busy, seconds| {
        let resources = &mut Resources::new(&options);
        (0..busy).for_each(|_| _ = start(resources, Cores::Exactly(1), 0, AT_ONCE));
        start(resources, Cores::UpTo(99), 20, Duration::from_secs(seconds)).map(|cores| cores[0])
    };
    assert_eq!([1, 0].map(|busy| beside(busy, 4)), [None, Some(8)]);
    assert_eq!([5, 4, 0].map(|busy| beside(busy, 6)), [None, Some(4), Some(8)]);
}

#[test]
fn each_machine_of_an_uneven_allocation_gives_all_its_cores() {
    let options = cluster(&[(8, 8), (2, 64)], true);
    let resources = &mut Resources::new(&options);
    assert_eq!(start(resources, Cores::UpTo(99), 1, AT_ONCE).unwrap(), [8, 0]);
    assert_eq!(start(resources, Cores::UpTo(99), 1, AT_ONCE), None);
    assert_eq!(start(resources, Cores::Exactly(4), 1, LATER), None);
    assert_eq!(start(resources, Cores::UpTo(99), 1, LATER).unwrap(), [0, 2]);

    // A narrow node leaves the wide machine free, and a large one goes where the memory is.
    assert_eq!(
        start(&mut Resources::new(&options), Cores::Exactly(1), 1, AT_ONCE).unwrap(),
        [0, 1]
    );
    assert_eq!(start(&mut Resources::new(&options), Cores::UpTo(99), 9, AT_ONCE).unwrap(), [0, 2]);
}

#[test]
fn each_rank_must_fit_a_machine() {
    let options = cluster(&[(4, 8), (4, 8)], true);
    let fits = |ranks, gigabytes: u64| {
        Resources::new(&options)
            .admit(&node(Cores::Ranks(ranks)), gigabytes * GB, String::new)
            .is_ok()
    };
    assert_eq!([fits(1, 12), fits(2, 12), fits(3, 15), fits(2, 17)], [false, true, false, false]);
}

#[test]
fn ranks_run_beside_other_nodes_unless_they_are_too_many_or_place_themselves() {
    let options = cluster(&[(4, 8), (2, 8)], true);
    let resources = &mut Resources::new(&options);
    assert_eq!(start(resources, Cores::Exactly(2), 1, AT_ONCE).unwrap(), [0, 2]);
    assert_eq!(start(resources, Cores::Ranks(7), 1, LATER), None);
    assert_eq!(start(resources, Cores::Ranks(2), 10, LATER), None);
    assert_eq!(start(resources, Cores::Ranks(3), 3, AT_ONCE).unwrap(), [3, 0]);
    assert_eq!(start(resources, Cores::Exactly(1), 1, AT_ONCE).unwrap(), [1, 0]);
    assert_eq!(start(&mut Resources::new(&options), Cores::Ranks(7), 1, AT_ONCE).unwrap(), [4, 2]);

    let options = cluster(&[(4, 8), (2, 8)], false);
    assert_eq!(start(&mut Resources::new(&options), Cores::Ranks(1), 1, AT_ONCE).unwrap(), [4, 2]);
}
