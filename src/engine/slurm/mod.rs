//! Runs each job as a step of the Slurm allocation that micrite was started in, on the machines
//! that the scheduler chose for it.

mod allocation;

use super::process::{Host, Process, converse};
use super::resources::{Placement, RankRules, Seat};
use super::runner::{Launch, Runner};
use super::{Limits, Output};
use crate::error::IoContext;
use crate::{Error, Result};
use allocation::Machine;
use bytesize::{ByteSize, MIB};
use std::os::unix::process::ExitStatusExt;
use std::path::PathBuf;
use std::process::{Command, ExitStatus};
use std::{env, fs};

/// Slurm kills a step that passes its memory, and an estimate leaves out the program itself.
const HEADROOM: u64 = 256 * MIB;

/// The starts of the names of variables that describe the job's own tasks. `srun` would apply them
/// to each step, or refuse to overrule them.
const INHERITED: [&str; 15] = [
    "SLURM_NTASKS",
    "SLURM_NPROCS",
    "SLURM_CPUS_PER_TASK",
    "SRUN_CPUS_PER_TASK",
    "SLURM_TRES_PER_TASK",
    "SLURM_MEM_PER_CPU",
    "SLURM_MEM_PER_NODE",
    "SLURM_HINT",
    "SLURM_THREADS_PER_CORE",
    "SLURM_CPU_BIND",
    "SLURM_DISTRIBUTION",
    "SLURM_HOSTFILE",
    "SLURM_OVERCOMMIT",
    "SLURM_OVERLAP",
    "SLURM_LABELIO",
];

/// How the user starts MPI ranks.
#[derive(Clone, Copy)]
pub struct Launcher {
    /// Whether it is an `srun` that leaves the place and size of the step to its variables.
    pub is_plain_srun: bool,
    pub threads_per_rank: usize,
}

pub struct Slurm {
    program: PathBuf,
    machines: Vec<Machine>,
    /// Whether steps must ask for memory. Some sites hand out cores alone.
    counts_memory: bool,
    launcher: Launcher,
}

/// How much memory a step asks for.
#[derive(Clone, Copy, PartialEq)]
enum Ration {
    /// What the scheduler set aside.
    Granted,
    /// All that the job has on the machine.
    All,
}

impl Slurm {
    /// Asks Slurm about the allocation, once.
    pub fn of_this_job(launcher: Launcher) -> Result<Self> {
        let mut machines = allocation::machines()?;
        let counts_memory = machines.iter().all(|machine| machine.size.memory > 0);
        if !counts_memory {
            let memory = Limits::of_machine().memory;
            machines.iter_mut().for_each(|machine| machine.size.memory = memory);
        }
        let program = env::current_exe().at("micrite".as_ref())?;
        Ok(Self { program, machines, counts_memory, launcher })
    }

    /// All machines together.
    pub fn total(&self) -> Limits {
        let sizes = || self.machines.iter().map(|machine| machine.size);
        Limits {
            cores: sizes().map(|it| it.cores).sum(),
            memory: sizes().map(|it| it.memory).sum(),
        }
    }

    fn roomiest(&self) -> &Machine {
        let roomiest = self.machines.iter().max_by_key(|machine| machine.size.memory);
        roomiest.expect("an allocation has a machine")
    }

    /// Slurm 22.05 gives a task a single CPU if it asks for more than some machine of the job has.
    fn widest_task(&self, component: Option<usize>) -> usize {
        let machines = self.machines.iter().filter(|machine| machine.component == component);
        machines.map(|machine| machine.cpus).min().unwrap_or(1)
    }

    /// Runs a job on one machine.
    fn step(&self, launch: &Launch, machine: &Machine, memory: u64) -> Result<Output> {
        let cpus = launch.job.cores.min(machine.size.cores) * machine.cpus_per_core();
        let is_one_task = cpus <= self.widest_task(machine.component);
        let mut srun = Command::new("srun");
        forget_inherited(&mut srun);
        srun.args(["--nodes=1", "--exact", "--mpi=none", "--export=ALL"])
            .arg(format!("--job-name={}", launch.name))
            .arg(format!("--nodelist={}", machine.name))
            .args(machine.component.map(|number| format!("--het-group={number}")))
            .arg(format!("--ntasks={}", if is_one_task { 1 } else { cpus }))
            .arg(format!("--cpus-per-task={}", if is_one_task { cpus } else { 1 }))
            .args(self.counts_memory.then(|| format!("--mem={}M", memory.div_ceil(MIB))));
        if !is_one_task {
            // A task for each CPU reserves them. The first does the work, and the others just end.
            srun.args(["--cpu-bind=none", "--wait=0", "--input=0", "/bin/sh", "-c"])
                .args([r#"[ "$SLURM_PROCID" != 0 ] || exec "$@""#, "sh"]);
        }
        converse(srun.arg(&self.program), launch, Host::Remote, step_died)
    }

    /// Runs a job here, with variables that make the `srun` which it calls put its ranks in `seats`.
    /// If they do not have their own cores, they share all of their machines'.
    fn ranks(&self, launch: &Launch, seats: &[Seat], ration: Ration) -> Result<Output> {
        let mut command = Process::command();
        if !self.launcher.is_plain_srun {
            return Process::run_with(&mut command, launch);
        }
        let machines = || seats.iter().map(|seat| (&self.machines[seat.machine], seat));
        let hosts =
            machines().map(|(machine, seat)| format!("{}\n", machine.name).repeat(seat.ranks));
        let list = launch.job.scratch.join("slurm-hosts");
        fs::write(&list, hosts.collect::<String>()).at(&list)?;
        forget_inherited(&mut command);
        command.env("SLURM_HOSTFILE", list).env("SLURM_DISTRIBUTION", "arbitrary");

        let per_core = machines().map(|(machine, _)| machine.cpus_per_core()).min().unwrap_or(1);
        let cpus_per_rank = self.launcher.threads_per_rank * per_core;
        let is_sized = matches!(launch.placement, Placement::Ranks(_))
            && ration == Ration::Granted
            && cpus_per_rank <= self.widest_task(self.machines[0].component);
        if is_sized {
            command.env("SLURM_EXACT", "1").env("SRUN_CPUS_PER_TASK", cpus_per_rank.to_string());
            // `--mem` would be the same on all machines, whatever their number of ranks.
            let per_rank = seats[0].size.memory / seats[0].ranks as u64;
            let per_cpu = (per_rank / cpus_per_rank as u64 / MIB).max(1);
            command.envs(self.counts_memory.then(|| ("SLURM_MEM_PER_CPU", per_cpu.to_string())));
        } else {
            command.env("SLURM_OVERCOMMIT", "1");
            command.envs(self.counts_memory.then_some(("SLURM_MEM_PER_NODE", "0")));
        }
        Process::run_with(&mut command, launch)
    }

    fn attempt(&self, launch: &Launch, ration: Ration) -> Result<Output> {
        match (&launch.placement, ration) {
            (Placement::Machine(seat), Ration::Granted) => {
                self.step(launch, &self.machines[seat.machine], seat.size.memory)
            }
            (Placement::Machine(_), Ration::All) => {
                self.step(launch, self.roomiest(), self.roomiest().size.memory)
            }
            (Placement::Ranks(seats) | Placement::Everywhere(seats), _) => {
                self.ranks(launch, seats, ration)
            }
            (Placement::Here, _) => Process.run(launch),
        }
    }

    fn could_have_more_memory(&self, placement: &Placement) -> bool {
        self.counts_memory
            && match placement {
                Placement::Machine(seat) => seat.size.memory < self.roomiest().size.memory,
                Placement::Ranks(_) => true,
                Placement::Everywhere(_) | Placement::Here => false,
            }
    }
}

impl Runner for Slurm {
    fn machines(&self, _: Limits) -> Vec<Limits> {
        self.machines.iter().map(|machine| machine.size).collect()
    }

    /// One `srun` starts ranks in the first component of a heterogeneous job only.
    fn rank_rules(&self) -> Option<RankRules> {
        let first = self.machines[0].component;
        Some(RankRules {
            machines: self.machines.iter().take_while(|it| it.component == first).count(),
            cores_per_rank: self.launcher.threads_per_rank,
            can_be_placed: self.launcher.is_plain_srun,
        })
    }

    /// The estimate with a margin, or the share of a machine's memory that goes with its cores if that
    /// is more. Other steps could hardly use that share, as they lack those cores.
    fn reserve(&self, need: Limits) -> u64 {
        let per_core = |machine: &Machine| machine.size.memory / MIB / machine.size.cores as u64;
        let share = self.machines.iter().map(per_core).min().unwrap_or(0) * MIB;
        let padded = need.memory.saturating_add(need.memory / 4).saturating_add(HEADROOM);
        padded.max(share * need.cores as u64).div_ceil(MIB).saturating_mul(MIB)
    }

    /// A step that is killed for memory had too low an estimate, so it gets a whole machine's next.
    fn run(&self, launch: &Launch) -> Result<Output> {
        for ration in [Ration::Granted, Ration::All] {
            let logged = fs::metadata(&launch.log).map_or(0, |log| log.len() as usize);
            let result = self.attempt(launch, ration);
            if result.is_ok() {
                return result;
            }
            let log = fs::read(&launch.log).unwrap_or_default();
            if !tells_of_oom(&String::from_utf8_lossy(log.get(logged..).unwrap_or_default())) {
                return result;
            }
            if !self.could_have_more_memory(&launch.placement) {
                break;
            }
            for folder in [&launch.job.out, &launch.job.scratch] {
                fs::remove_dir_all(folder).and_then(|()| fs::create_dir(folder)).at(folder)?;
            }
        }
        let most = ByteSize(self.roomiest().size.memory);
        Err(Error::failed(format!("it ran out of memory, and Slurm killed it at {most}"))
            .fix(format!("{}, or ask Slurm for more with --mem", launch.leaner)))
    }
}

fn forget_inherited(command: &mut Command) {
    for (name, _) in env::vars_os() {
        if INHERITED.iter().any(|start| name.as_encoded_bytes().starts_with(start.as_bytes())) {
            command.env_remove(name);
        }
    }
}

fn step_died(status: ExitStatus) -> Error {
    let was_killed =
        status.code() == Some(128 + libc::SIGKILL) || status.signal() == Some(libc::SIGKILL);
    Error::failed(format!("its Slurm step ended with {status}")).fix(match was_killed {
        true => {
            "it was cancelled or ran out of time or memory; finished work is cached, so run again"
        }
        false => "see what `srun` says in the log; finished work is cached",
    })
}

/// Slurm's words for a kill by a control group, old and new, and for one by its own accounting.
fn tells_of_oom(log: &str) -> bool {
    let words = ["oom-kill event", "oom_kill event", ": Out Of Memory", "exceeded memory limit"];
    words.iter().any(|words| log.contains(words))
}
