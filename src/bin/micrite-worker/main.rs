//! One MPI rank. micrite starts it, with the path of an assignment.

mod hypre;
mod lifeline;
mod sys;
mod world;

use micrite::Commit;
use micrite::worker::{self, Assignment, Hypre, Report, Team, failure};
use mpi::topology::{Communicator, SimpleCommunicator};
use std::process::{self, ExitCode};
use std::sync::{Arc, OnceLock};
use std::{env, fs, path::Path};

const COMMIT: Option<Commit> = include!(concat!(env!("OUT_DIR"), "/commit.rs"));

/// The assignment and this process's rank, once they are known.
static TASK: OnceLock<(Assignment, usize)> = OnceLock::new();

fn main() -> ExitCode {
    Commit::declare(COMMIT);
    let arguments: Vec<_> = env::args_os().skip(1).collect();
    match &arguments[..] {
        [flag] if flag == "--identity" => {
            println!("{}", serde_json::json!(hypre::Library.identity()));
        }
        [assignment] if Path::new(assignment).is_absolute() => run(Path::new(assignment)),
        _ => {
            eprintln!(
                "micrite starts this program itself: try `micrite run --set solver=distributed`"
            );
            return ExitCode::from(2);
        }
    }
    ExitCode::SUCCESS
}

fn run(assignment: &Path) {
    let assignment = Assignment::load(assignment).unwrap_or_else(|error| fail(error));
    lifeline::watch();
    // Unwinding would finalise MPI, and so wait for ranks that are waiting for this one.
    std::panic::set_hook(Box::new(|panic| fail(failure(panic.to_string(), None))));
    let pool = rayon::ThreadPoolBuilder::new().num_threads(assignment.threads).use_current_thread();
    pool.build_global().expect("nothing has used rayon yet");
    let (universe, _) =
        mpi::initialize_with_threading(mpi::Threading::Serialized).expect("MPI starts once");
    let (rank, count) = (universe.world().rank() as usize, universe.world().size() as usize);
    let (assignment, _) = TASK.get_or_init(|| (assignment, rank));
    if count != assignment.ranks {
        fail(failure(
            format!("the launcher made an MPI world of {count}, not {}", assignment.ranks),
            Some("it must belong to the worker's MPI library; `srun` may need `--mpi=pmix`"),
        ));
    }
    if rank + 1 == count {
        eprintln!("rank {rank}: {} threads, {}", assignment.threads, assignment.environment());
    }
    let ranks = Arc::new(world::World { rank, count });
    let team = Team { ranks, hypre: Some(Arc::new(hypre::Library)) };
    let output = worker::run(assignment, &team).unwrap_or_else(|error| fail(error));
    let report = Report { output, peak_bytes: peak_bytes().unwrap_or(0) };
    assignment.write_report(rank, &Ok(report)).unwrap_or_else(|error| fail(error));
}

/// Leaves the error for micrite and exits, upon which the launcher ends the other ranks.
fn fail(error: micrite::Error) -> ! {
    eprintln!("micrite-worker: {error}");
    if let Some((assignment, rank)) = TASK.get() {
        // If this fails too, the log has the error.
        let _ = assignment.write_report(*rank, &Err(error));
        // Not every launcher takes a rank's exit as the end of the job.
        SimpleCommunicator::world().abort(1);
    }
    process::exit(1)
}

fn peak_bytes() -> Option<u64> {
    let status = fs::read_to_string("/proc/self/status").ok()?;
    let kib = status.split_once("VmHWM:")?.1.split_whitespace().next()?;
    Some(kib.parse::<u64>().ok()? << 10)
}
