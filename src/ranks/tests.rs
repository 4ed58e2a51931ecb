//! Tests of what needs no MPI, and ranks that are threads, for the tests of other modules.

use super::launch::launcher;
use super::{Assignment, Identity, Ranks, Report, Task, Team};
use crate::{Error, Result};
use serde::{Deserialize, Serialize};
use std::sync::mpsc::{Receiver, Sender, channel};
use std::sync::{Arc, Mutex};

/// A thread with a channel to each other one, and from each.
struct Thread {
    rank: usize,
    to: Vec<Sender<Vec<u8>>>,
    from: Mutex<Vec<Receiver<Vec<u8>>>>,
}

impl Ranks for Thread {
    fn rank(&self) -> usize {
        self.rank
    }

    fn count(&self) -> usize {
        self.to.len()
    }

    fn exchange(&self, sends: &[(usize, &[u8])], receives: &mut [(usize, &mut [u8])]) {
        for (rank, bytes) in sends.iter().filter(|(_, bytes)| !bytes.is_empty()) {
            self.to[*rank].send(bytes.to_vec()).unwrap();
        }
        for (rank, bytes) in receives.iter_mut().filter(|(_, bytes)| !bytes.is_empty()) {
            bytes.copy_from_slice(&self.from.lock().unwrap()[*rank].recv().unwrap());
        }
    }
}

/// What `work` gives on each of `count` ranks, which have no hypre.
pub fn on_threads<T: Send>(count: usize, work: impl Fn(Team) -> T + Sync) -> Vec<T> {
    let mut to: Vec<_> = (0..count).map(|_| Vec::new()).collect();
    let mut from: Vec<_> = (0..count).map(|_| Vec::new()).collect();
    for pair in 0..count * count {
        let (sender, receiver) = channel();
        to[pair / count].push(sender);
        from[pair % count].push(receiver);
    }
    std::thread::scope(|scope| {
        let start = |(rank, (to, from))| {
            let (ranks, work) = (Arc::new(Thread { rank, to, from: Mutex::new(from) }), &work);
            // A rank that waits for another must not hold a thread of a shared pool.
            let pool = rayon::ThreadPoolBuilder::new().num_threads(1).build().unwrap();
            scope.spawn(move || pool.install(|| work(Team { ranks, hypre: None })))
        };
        let threads: Vec<_> = to.into_iter().zip(from).enumerate().map(start).collect();
        threads.into_iter().map(|thread| thread.join().unwrap()).collect()
    })
}

#[test]
fn ranks_gather_add_swap_and_take_turns() {
    let turns = Mutex::new(Vec::new());
    on_threads(4, |team| {
        let rank = team.rank();
        assert_eq!(team.all_gather(&vec![rank; rank]), [&[][..], &[1], &[2; 2], &[3; 3]]);
        let Some(team) = team.first(3) else { return };
        // In any other order this sum would be 1.
        assert_eq!(team.sum([[1.0, 1e20, -1e20][rank], 2.0]), [0.0, 6.0]);
        let expected = [[vec![], vec![1]], [vec![10, 10], vec![2]], [vec![11, 11], vec![]]];
        assert_eq!(team.swap([&[rank], &[10 + rank; 2]]), expected[rank]);
        team.in_turn(|| turns.lock().unwrap().push(rank));
    });
    assert_eq!(*turns.lock().unwrap(), [0, 1, 2]);
    assert_eq!(Team::default().all_gather(b"alone"), [b"alone"]);
}

#[test]
fn a_system_too_large_for_the_indices_is_refused() {
    let refusal = |rows: usize, ranks: usize, local_bits, global_bits| {
        let count = |rank| rows * (rank + 1) / ranks - rows * rank / ranks;
        let hypre = Identity { micrite: "".into(), hypre: "2".into(), local_bits, global_bits };
        hypre.check(&(0..ranks).map(count).collect::<Vec<_>>()).err().map(|it| it.to_string())
    };
    assert_eq!(refusal((1 << 31) - 1, 64, 32, 32), None);
    assert!(refusal(1 << 31, 64, 32, 32).unwrap().contains("libhypre64m-dev"));
    assert_eq!(refusal(8_800_000_000, 128, 32, 64), None);
    assert!(refusal(8_800_000_000, 16, 32, 64).unwrap().contains("`ranks` to 67"));
    assert_eq!(refusal(8_800_000_000, 16, 64, 64), None);
}

#[test]
fn a_launcher_is_split_but_not_expanded() {
    let (program, arguments) = launcher("mpiexec --hostfile 'my hosts' $X".as_ref()).unwrap();
    assert_eq!(program, "mpiexec");
    assert_eq!(arguments, ["--hostfile", "my hosts", "$X"]);
    assert!(launcher("srun 'open".as_ref()).is_err() && launcher(" ".as_ref()).is_err());
}

#[derive(Serialize, Deserialize)]
struct Double(u8);

impl Task for Double {
    const NAME: &str = "double";
    type Output = u8;

    fn run(self, _: &Team) -> Result<Option<u8>> {
        Ok(Some(2 * self.0))
    }
}

#[test]
fn a_launch_counts_only_if_it_and_every_rank_succeed() {
    let folder = tempfile::tempdir().unwrap();
    let (assignment, _) = Assignment::save(&Double(4), 2, folder.path()).unwrap();
    let cause = |launched| assignment.outcome::<Double>(launched).unwrap_err().to_string();
    let output = assignment.run::<Double>(&Team::default()).unwrap();
    assignment.write_report(0, &Ok(Report { output, peak_bytes: 7 })).unwrap();
    assert!(cause(Ok(())).contains("only 1 of 2 ranks"));
    assignment.write_report(1, &Err(Error::failed("the rank's"))).unwrap();
    assert_eq!(cause(Err(Error::failed("the launcher's"))), "the rank's");
    assignment.write_report(1, &Ok(Report::default())).unwrap();
    assert_eq!(cause(Err(Error::failed("the launcher's"))), "the launcher's");
    assert_eq!(assignment.outcome::<Double>(Ok(())).unwrap(), (8, vec![7, 0]));
}
