//! `micrite run`: plans, runs, and writes the results.

use super::events::{self, Audience, Event, Summary};
use super::progress::Progress;
use super::selection::Selection;
use super::{CacheArgument, Exit, dry_run, help, plugs, print};
use crate::case::Case;
use crate::engine::{
    self, Cache, Journal, Launcher, Limits, Neighbours, NodeId, Options, Outcome, Process, Runner,
    Slurm, Status,
};
use crate::report::{self, Ending, Folder, Run};
use crate::workflow::{PlannedRun, Workflow};
use crate::yaml::near_miss;
use crate::{Error, Result, pages, ranks, text};
use bytesize::ByteSize;
use clap::Args;
use std::collections::BTreeSet;
use std::num::NonZeroUsize;
use std::path::{Path, PathBuf};
use std::rc::Rc;
use std::time::{Instant, SystemTime};

/// Takes the place of the workflow's name in the journal of the run that finds plugs' outlines.
const OUTLINES: &str = "outlines";

#[derive(Args)]
#[command(after_help = help::of_run())]
pub struct Arguments {
    #[command(flatten)]
    selection: Selection,
    /// The folder for results
    #[arg(long, value_name = "DIR", default_value = "results")]
    out: PathBuf,
    #[command(flatten)]
    cache: CacheArgument,
    /// The cores to use, MPI ranks included [default: all]
    #[arg(long, value_name = "N")]
    cores: Option<NonZeroUsize>,
    /// The memory to stay within, such as 16G [default: all]
    #[arg(long, value_name = "SIZE", value_parser = parse_memory)]
    memory: Option<u64>,
    /// Inside a Slurm allocation, spread heavy nodes over
    /// its machines as job steps
    #[arg(verbatim_doc_comment, long)]
    slurm: bool,
    /// Share this machine's cores and memory with your
    /// other runs that have --share
    #[arg(verbatim_doc_comment, long, conflicts_with = "slurm")]
    share: bool,
    /// Say what would run and why, and run nothing
    #[arg(long)]
    dry_run: bool,
    /// After a failure, run all that does not depend on it
    #[arg(long)]
    keep_going: bool,
    /// Run this step or node even if it is cached
    #[arg(long, value_name = "STEP")]
    force: Vec<String>,
    /// Print progress, notes and errors as lines of JSON,
    /// and no tables
    #[arg(verbatim_doc_comment, long, conflicts_with = "dry_run")]
    events: bool,
    /// For the Python package: a new folder that gets this run's results too, which no other run
    /// replaces. The files of `export` events may be left out
    #[arg(long, value_name = "DIR", hide = true)]
    snapshot: Option<PathBuf>,
}

fn parse_memory(text: &str) -> Result<u64, String> {
    text.parse::<ByteSize>()
        .map(|size| size.0)
        .map_err(|_| "write a size like 16G or 512MiB".into())
}

impl Arguments {
    pub fn audience(&self) -> Audience {
        if self.events { Audience::Program } else { Audience::Person }
    }

    /// The engine's options, with no node forced. `workflow` and `cases` only choose the journal.
    fn options(&self, cache: &Cache, workflow: &str, cases: &[Rc<Case>]) -> Result<Options> {
        let (available, runner): (Limits, Box<dyn Runner>) = if self.slurm {
            let slurm = Slurm::of_this_job(Launcher {
                is_plain_srun: ranks::launcher_is_plain_srun(),
                threads_per_rank: ranks::threads_per_rank()?,
            })?;
            (slurm.total(), Box::new(slurm))
        } else {
            (Limits::of_machine(), Box::new(Process))
        };
        let limits = Limits {
            cores: self.cores.map_or(available.cores, usize::from),
            memory: self.memory.unwrap_or(available.memory),
        };
        // The same workflow on the same cases into the same folder is the same run, done again.
        let names: Vec<_> = cases.iter().map(|case| &case.name).collect();
        let identity = format!("{workflow:?} {names:?} {:?}", std::path::absolute(&self.out).ok());
        Ok(Options {
            limits,
            runner,
            neighbours: self.share.then(|| Neighbours::join(available.max(limits))).flatten(),
            keep_going: self.keep_going,
            forced: BTreeSet::new(),
            journal: Journal::new(cache, &identity),
        })
    }
}

pub fn run(arguments: &Arguments) -> Result<Exit> {
    let (stopwatch, started, audience) = (Instant::now(), SystemTime::now(), arguments.audience());
    pages::grow_heaps_in_large_steps();
    if audience == Audience::Program {
        events::stop_when_nobody_reads();
    }
    let workflow = Workflow::load(arguments.selection.workflow())?;
    let cases = arguments.selection.cases(&workflow)?;
    // Volumes are placed within a plug's outline, so that is found first, in a small run of its own.
    let plugs = plugs::unlocated(&cases);
    if !plugs.is_empty() && arguments.dry_run {
        let cache = Cache::peek(&arguments.cache.folder)?;
        plugs::recall(&plugs, &cache, &arguments.options(&cache, OUTLINES, &plugs)?)?;
    } else if !plugs.is_empty() {
        let cache = Cache::open(&arguments.cache.folder)?;
        let options = arguments.options(&cache, OUTLINES, &plugs)?;
        let exit = plugs::locate(&plugs, &cache, &options, audience)?;
        if exit != Exit::Success {
            return Ok(exit);
        }
    }
    let plan = arguments.selection.plan_for(&workflow, &cases)?;
    let forced = forced_nodes(&plan, &arguments.force)?;
    let options = |cache: &Cache| -> Result<_> {
        Ok(Options { forced, ..arguments.options(cache, &workflow.name, &plan.cases)? })
    };
    if arguments.dry_run {
        let cache = Cache::peek(&arguments.cache.folder)?;
        return dry_run::dry_run(&plan.graph, &cache, &options(&cache)?);
    }
    // Refuse a folder that cannot be written now, and not after the work is done.
    Folder::check(&arguments.out)?;
    let cache = Cache::open(&arguments.cache.folder)?;
    let options = options(&cache)?;
    let mut progress = Progress::new(plan.graph.len(), audience);
    let outcome = engine::run(&plan.graph, &cache, &options, &mut progress);
    // Dropping these clears the progress bars, and hands this run's cores and memory to other runs
    // that have `--share`.
    drop((progress, options));

    let run = Run::new(&workflow, &plan, &outcome, outcome.limits, started);
    let exit = tell_failures(&run, &outcome, audience);
    let written = write_results(&run, arguments, exit)?;
    tell_results(&run, audience)?;
    let count = |is: fn(&Status) -> bool| run.nodes.iter().filter(|node| is(node.status)).count();
    audience.tell(&Event::Summary(Summary {
        ran: count(|status| matches!(status, Status::Ran(_))),
        cached: count(|status| matches!(status, Status::Cached(_))),
        failed: count(|status| matches!(status, Status::Failed { .. })),
        skipped: count(|status| matches!(status, Status::Skipped)),
        seconds: stopwatch.elapsed().as_secs_f64(),
        out: &arguments.out.to_string_lossy(),
        written,
        exit_status: exit.status(),
    }));
    // The process ends next, and freeing every node would take a tenth of a cached rerun's time.
    std::mem::forget(run);
    std::mem::forget((plan, outcome));
    Ok(exit)
}

/// Writes the output folder, and the snapshot if one is asked for. Gives `false` if the output
/// folder was left alone, because an earlier run there got further: see [`Folder::open`].
fn write_results(run: &Run, arguments: &Arguments, exit: Exit) -> Result<bool> {
    let ending = match exit {
        Exit::Success => Ending::Complete,
        _ if !run.has_results() => Ending::Empty,
        Exit::Failure => Ending::Partial,
        Exit::BadInput if arguments.keep_going => Ending::Partial,
        Exit::BadInput | Exit::Interrupted { .. } => Ending::Stopped,
    };
    let audience = arguments.audience();
    let write_to = |out: &Path, snapshot: Option<&Path>| {
        let inputs = run.outcome.sources.keys().cloned().chain(text::files_read());
        let waiting = || audience.tell(&Event::Queue { out: &out.to_string_lossy() });
        let Some(mut folder) = Folder::open(out, ending, inputs, waiting)? else {
            return Ok(false);
        };
        report::write(run, text::digest_of_files_read(), &mut folder)?;
        folder.close(snapshot, |change| audience.tell(&Event::Folder { change })).map(|()| true)
    };
    // After an interruption Python reads no snapshot, and may have removed its folder already.
    let snapshot = arguments.snapshot.as_deref().filter(|_| run.outcome.interruption.is_none());
    let written = write_to(&arguments.out, snapshot)?;
    // A snapshot is linked from the output folder. If that was left alone, write it directly.
    if !written && let Some(snapshot) = snapshot {
        write_to(snapshot, None)?;
    }
    Ok(written)
}

/// Prints tables for a person, or events for a program.
fn tell_results(run: &Run, audience: Audience) -> Result<()> {
    if audience == Audience::Person {
        return print(&report::terminal(run));
    }
    for export in report::exports(run) {
        audience.tell(&Event::Export { file: &export.name(), cached: &export.cached() });
    }
    run.notes.iter().for_each(|note| audience.tell(&Event::Note(note)));
    Ok(())
}

/// The nodes that `--force` names, each by its own name or by that of its step.
fn forced_nodes(plan: &PlannedRun, names: &[String]) -> Result<BTreeSet<NodeId>> {
    let mut forced = BTreeSet::new();
    for name in names {
        let named = plan.graph.iter().filter(|(_, node)| node.step == *name || node.name == *name);
        let ids: Vec<_> = named.map(|(id, _)| id).collect();
        if ids.is_empty() {
            let steps: BTreeSet<_> =
                plan.graph.iter().map(|(_, node)| node.step.as_str()).collect();
            return Err(Error::input(format!("--force: this run has no step or node `{name}`"))
                .fix(near_miss(name, steps)));
        }
        forced.extend(ids);
    }
    Ok(forced)
}

/// Tells of each failed node and of an interruption, and gives the exit that the worst calls for.
fn tell_failures(run: &Run, outcome: &Outcome, audience: Audience) -> Exit {
    let mut exit = Exit::Success;
    for report in &run.nodes {
        if let Status::Failed { error, .. } = report.status {
            audience.tell(&Event::error(error, Some(&report.node.name)));
            exit = exit.max(Exit::of(error));
        }
    }
    let Some(signal) = outcome.interruption else { return exit };
    audience.tell(&Event::Interrupted { signal });
    Exit::Interrupted { signal }
}
