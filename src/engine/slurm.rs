//! Runs each job as a step of the Slurm allocation that micrite was started in. Slurm chooses the
//! machine, holds a step back until there is room, and ends it.

use super::process::converse;
use super::runner::{Launch, Runner};
use super::{Limits, Output};
use crate::error::IoContext;
use crate::{Error, Result};
use bytesize::{ByteSize, MIB};
use std::os::unix::process::ExitStatusExt;
use std::path::PathBuf;
use std::process::Command;
use std::{env, fs};

/// Slurm kills a step that passes its memory, and an estimate leaves out the program itself.
const HEADROOM: u64 = 256 * MIB;

/// Higher step numbers stand for the batch script and for the shell of `salloc`, which hold no cores.
const LAST_STEP: u32 = 0xffff_fff0;

/// What the job was submitted with. `srun` would apply it to each step, or refuse to overrule it.
const INHERITED: [&str; 9] = [
    "SLURM_NTASKS_PER_NODE",
    "SLURM_NTASKS_PER_CORE",
    "SLURM_NTASKS_PER_SOCKET",
    "SLURM_CPUS_PER_TASK",
    "SRUN_CPUS_PER_TASK",
    "SLURM_TRES_PER_TASK",
    "SLURM_MEM_PER_CPU",
    "SLURM_MEM_PER_NODE",
    "SLURM_LABELIO",
];

pub struct Slurm {
    program: PathBuf,
    machines: Vec<Limits>,
    /// Some sites hand out cores alone.
    counts_memory: bool,
}

impl Slurm {
    /// Asks Slurm about the allocation, once.
    pub fn of_this_job() -> Result<Self> {
        let step = env::var("SLURM_STEP_ID").ok().and_then(|id| id.parse::<u32>().ok());
        let job = env::var("SLURM_JOB_ID").ok().filter(|_| step.is_none_or(|id| id > LAST_STEP));
        let job = job.ok_or_else(|| {
            Error::input("--slurm needs a Slurm allocation whose cores no step holds")
                .fix("start micrite from an `sbatch` script or under `salloc`, and without `srun`")
        })?;
        let ask = duct::cmd!("scontrol", "--details", "show", "job", &job).stderr_to_stdout();
        let answer = ask.unchecked().read().unwrap_or_else(|cause| cause.to_string());
        let cores = env::var("SLURM_JOB_CPUS_PER_NODE").unwrap_or_default();
        let mut machines = machines(&cores, &answer).ok_or_else(|| {
            Error::failed(format!("`scontrol` does not describe the job {job}: {answer:.300}"))
                .fix("check that the job is running, and that Slurm's commands are on PATH")
        })?;
        let counts_memory = machines.iter().all(|machine| machine.memory > 0);
        if !counts_memory {
            machines.iter_mut().for_each(|machine| machine.memory = Limits::of_machine().memory);
        }
        let program = env::current_exe().at("micrite".as_ref())?;
        Ok(Self { program, machines, counts_memory })
    }

    /// All machines together.
    pub fn total(&self) -> Limits {
        let cores = self.machines.iter().map(|machine| machine.cores).sum();
        Limits { cores, memory: self.machines.iter().map(|machine| machine.memory).sum() }
    }

    /// The fewest cores and the most memory, so that some machine has both.
    fn one(&self) -> Limits {
        let cores = self.machines.iter().map(|machine| machine.cores).min().unwrap_or(1);
        Limits { cores, memory: self.machines.iter().map(|m| m.memory).max().unwrap_or(0) }
    }

    /// Also says whether it failed for lack of memory.
    fn step(&self, launch: &Launch, memory: u64) -> Result<(Result<Output>, bool)> {
        let mut srun = Command::new("srun");
        INHERITED.iter().for_each(|name| _ = srun.env_remove(name));
        srun.args(["--nodes=1", "--ntasks=1", "--exact", "--mpi=none", "--export=ALL"])
            .arg(format!("--cpus-per-task={}", launch.job.cores))
            .args(self.counts_memory.then(|| format!("--mem={}M", memory.div_ceil(MIB))))
            .arg(format!("--job-name={}", launch.name))
            .arg(&self.program);
        let before = fs::metadata(&launch.log).map_or(0, |log| log.len() as usize);
        let result = converse(&mut srun, launch, true)?.unwrap_or_else(|status| {
            let error = Error::failed(format!("its Slurm step ended with {status}"));
            Err(error.fix(match (status.code(), status.signal()) {
                (Some(137), _) | (_, Some(9)) => "it was cancelled or ran out of time or memory; finished work is cached, so run again",
                _ => "finished work is cached, so run again",
            }))
        });
        let log = fs::read(&launch.log).unwrap_or_default();
        let log = String::from_utf8_lossy(log.get(before..).unwrap_or_default());
        let starved = result.is_err() && tells_of_oom(&log);
        Ok((result, starved))
    }
}

impl Runner for Slurm {
    fn ceiling(&self, all: Limits) -> Limits {
        let one = self.one();
        Limits { cores: one.cores.min(all.cores), memory: one.memory.min(all.memory) }
    }

    /// No less than its cores' share of the memory, which other steps could hardly use.
    fn reserve(&self, need: Limits) -> u64 {
        let share = self.machines.iter().map(|m| m.memory / MIB / m.cores as u64 * MIB).min();
        let padded = need.memory.saturating_add(need.memory / 4).saturating_add(HEADROOM);
        padded.max(share.unwrap_or(0) * need.cores as u64)
    }

    /// The estimate is ours, so a step that it starves gets a whole machine's memory next.
    fn run(&self, launch: &Launch) -> Result<Output> {
        let (mut memory, most) = (launch.memory, self.one().memory);
        loop {
            match self.step(launch, memory)? {
                (result, false) => return result,
                _ if self.counts_memory && memory < most => memory = most,
                _ => {
                    let cause =
                        format!("it ran out of memory, and Slurm killed it at {}", ByteSize(most));
                    let fix = format!("{}, or ask Slurm for more with --mem", launch.leaner);
                    return Err(Error::failed(cause).fix(fix));
                }
            }
            for folder in [&launch.job.out, &launch.job.scratch] {
                fs::remove_dir_all(folder).and_then(|()| fs::create_dir(folder)).at(folder)?;
            }
        }
    }
}

/// Slurm's words for a kill by a control group, old and new, and for one by its own accounting.
fn tells_of_oom(log: &str) -> bool {
    let words = ["oom-kill event", "oom_kill event", ": Out Of Memory", "exceeded memory limit"];
    words.iter().any(|words| log.contains(words))
}

/// From a list like `4(x2),8`, and lines like `Nodes=n[1-2] CPU_IDs=0-3 Mem=8000` in the same order.
fn machines(cores: &str, details: &str) -> Option<Vec<Limits>> {
    let mut memories = Vec::new();
    for line in details.lines().filter(|line| line.contains(" CPU_IDs=")) {
        let field = |name| line.split_whitespace().find_map(|word| word.strip_prefix(name));
        let memory = field("Mem=")?.parse::<u64>().ok()? * MIB;
        memories.extend(std::iter::repeat_n(memory, count_hosts(field("Nodes=")?)?));
    }
    let mut all = Vec::new();
    for group in cores.split(',') {
        let (cores, count) = group.trim_end_matches(')').split_once("(x").unwrap_or((group, "1"));
        let cores = cores.parse::<std::num::NonZeroUsize>().ok()?.get();
        all.extend(std::iter::repeat_n(cores, count.parse().ok()?));
    }
    let machine = |(cores, memory)| Limits { cores, memory };
    (all.len() == memories.len()).then(|| all.into_iter().zip(memories).map(machine).collect())
}

/// The hosts in a list like `a[1-3,7],b`.
fn count_hosts(list: &str) -> Option<usize> {
    let (mut total, mut current) = (0, 1);
    for (i, part) in list.split(['[', ']']).enumerate() {
        if i % 2 == 1 {
            let span = |range: &str| {
                let (first, last) = range.split_once('-').unwrap_or((range, range));
                (last.parse::<usize>().ok()? + 1).checked_sub(first.parse().ok()?)
            };
            current *= part.split(',').map(span).sum::<Option<usize>>()?;
        } else {
            part.matches(',').for_each(|_| total += std::mem::replace(&mut current, 1));
        }
    }
    Some(total + current)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_job_fits_one_machine_of_an_uneven_allocation() {
        let details = "NumNodes=5\n  Nodes=a[1-2,7],b CPU_IDs=0-3 Mem=8000 GRES=\n  \
                       Nodes=c[04] CPU_IDs=0-7 Mem=64000 GRES=\nMinMemoryNode=0";
        let machines = machines("4(x4),8", details).unwrap();
        let slurm = Slurm { program: PathBuf::new(), machines, counts_memory: true };
        let (total, one) = (slurm.total(), slurm.ceiling(slurm.total()));
        assert_eq!([total.cores, one.cores], [24, 4]);
        assert_eq!([total.memory, one.memory], [96_000 * MIB, 64_000 * MIB]);
        let reserve = |cores, memory| slurm.reserve(Limits { cores, memory: memory * MIB }) / MIB;
        assert_eq!([reserve(2, 1), reserve(1, 4000)], [4000, 5256]);
        assert!(super::machines("4(x3),8", details).is_none());
    }
}
