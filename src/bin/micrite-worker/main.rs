//! One MPI rank of a BoomerAMG solve. micrite starts it, with the path of a plan.

mod hypre;
mod lifeline;
mod matrix;
mod methods;
mod sys;
mod team;

use micrite::Result;
use micrite::flow::hybrid::boomeramg::worker::{Amg, Identity, Plan, Report, Rows, failure};
use mpi::topology::{Color, Communicator, SimpleCommunicator};
use std::process::{self, ExitCode};
use std::sync::OnceLock;
use std::{env, fs, path::Path, time::Instant};

/// The plan and this process's rank, once they are known.
static TASK: OnceLock<(Plan, usize)> = OnceLock::new();

fn main() -> ExitCode {
    let arguments: Vec<_> = env::args_os().skip(1).collect();
    match &arguments[..] {
        [flag] if flag == "--identity" => println!("{}", serde_json::json!(identity())),
        [plan] if Path::new(plan).is_absolute() => run(Path::new(plan)),
        _ => {
            eprintln!(
                "micrite starts this program itself: try `micrite run --set solver=boomeramg`"
            );
            return ExitCode::from(2);
        }
    }
    ExitCode::SUCCESS
}

fn identity() -> Identity {
    Identity {
        micrite: env!("CARGO_PKG_VERSION").into(),
        hypre: hypre::version(),
        local_bits: sys::Int::BITS,
        global_bits: sys::BigInt::BITS,
    }
}

fn run(plan: &Path) {
    lifeline::watch();
    // Unwinding would finalise MPI, and so wait for ranks that are waiting for this one.
    std::panic::set_hook(Box::new(|panic| fail(failure(panic.to_string(), None))));
    let pool = rayon::ThreadPoolBuilder::new().num_threads(1).use_current_thread();
    pool.build_global().expect("nothing has used rayon yet");
    let plan = Plan::load(plan).unwrap_or_else(|error| fail(error));
    // Only this thread calls MPI.
    let (universe, _) =
        mpi::initialize_with_threading(mpi::Threading::Funneled).expect("MPI starts once");
    let world = universe.world();
    let (plan, rank) = TASK.get_or_init(|| (plan, world.rank() as usize));
    if world.size() as usize != plan.ranks {
        fail(failure(
            format!("the launcher made an MPI world of {}, not {}", world.size(), plan.ranks),
            Some("it must belong to the worker's MPI library; `srun` may need `--mpi=pmix`"),
        ));
    }
    // Ranks without rows stay out of hypre altogether.
    let colour = plan.rows(*rank).map_or(Color::undefined(), |_| Color::with_value(0));
    let outcome = match world.split_by_color(colour) {
        Some(ranks) => solve(plan, &ranks),
        None => Ok(Report::default()),
    };
    let report = outcome.unwrap_or_else(|error| fail(error));
    let report = Report { peak_bytes: peak_bytes().unwrap_or(0), ..report };
    plan.write_report(*rank, &Ok(report)).unwrap_or_else(|error| fail(error));
}

fn solve(plan: &Plan, ranks: &SimpleCommunicator) -> Result<Report> {
    let (rank, started) = (ranks.rank() as usize, Instant::now());
    let log = |stage: &str| {
        if rank == 0 {
            eprintln!("{:7.2} s  {stage}", started.elapsed().as_secs_f64());
        }
    };
    let rows = Rows::assemble(plan, rank, |crossings| team::deliver(plan, ranks, crossings))?;
    log("links assembled");
    let (pressures, report) = match plan.amg {
        Amg::Tuned => methods::tuned(plan, ranks, rows, log)?,
        Amg::Plain => methods::plain(ranks, rows, log)?,
    };
    log(&format!("converged in {} iterations", report.iterations));
    plan.write_pressures(rank, &pressures)?;
    Ok(report)
}

/// Leaves the error for micrite and exits, upon which the launcher ends the other ranks.
fn fail(error: micrite::Error) -> ! {
    eprintln!("micrite-worker: {error}");
    if let Some((plan, rank)) = TASK.get() {
        // If this fails too, the log has the error.
        let _ = plan.write_report(*rank, &Err(error));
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
