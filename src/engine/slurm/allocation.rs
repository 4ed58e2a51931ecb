//! The machines of a Slurm job, as its variables and `scontrol` describe them.

use crate::engine::Limits;
use crate::{Error, Result};
use bytesize::MIB;
use std::collections::HashMap;
use std::env;

/// Higher step numbers stand for the batch script and for the shell of `salloc`, which hold no cores.
const LAST_STEP: u32 = 0xffff_fff0;

/// The job's part of one machine.
#[derive(Debug, PartialEq)]
pub(super) struct Machine {
    pub name: String,
    /// Whole cores, since Slurm gives no two steps the threads of one core. The memory is 0 where
    /// a site hands out cores alone.
    pub size: Limits,
    /// What `srun` counts: the cores, or else their hyperthreads.
    pub cpus: usize,
    /// Which component of a heterogeneous job it is in.
    pub component: Option<usize>,
}

impl Machine {
    pub fn cpus_per_core(&self) -> usize {
        self.cpus / self.size.cores
    }
}

/// One machine in the answer of `scontrol --details show job`.
struct Listed {
    name: String,
    hyperthreads: usize,
    memory: u64,
    component: Option<usize>,
}

/// The machines of the job that this process is in. There is at least one.
pub(super) fn machines() -> Result<Vec<Machine>> {
    let step = env::var("SLURM_STEP_ID").ok().and_then(|id| id.parse::<u32>().ok());
    let job = env::var("SLURM_JOB_ID").ok().filter(|_| step.is_none_or(|id| id > LAST_STEP));
    let job = job.ok_or_else(|| {
        Error::input("--slurm needs a Slurm allocation whose cores no step holds")
            .fix("start micrite from an `sbatch` script or under `salloc`, and without `srun`")
    })?;
    let details = scontrol(&["--details", "show", "job", &job]);
    let machines = listed(&job, &details).and_then(|listed| {
        let names: Vec<_> = listed.iter().map(|machine| machine.name.as_str()).collect();
        let hardware = scontrol(&["--oneliner", "show", "node", &names.join(",")]);
        sized(listed, &hardware, |name| env::var(name).ok())
    });
    machines.ok_or_else(|| {
        Error::failed(format!("`scontrol` does not describe the job {job}: {details:.300}"))
            .fix("check that the job is running, and that Slurm's commands are on PATH")
    })
}

/// What it prints, or else why it could not run.
fn scontrol(arguments: &[&str]) -> String {
    let ask = duct::cmd("scontrol", arguments).stderr_to_stdout().unchecked();
    ask.read().unwrap_or_else(|cause| cause.to_string())
}

/// The value after `name`, in a line of words like `Mem=8000`.
fn field<'a>(line: &'a str, name: &str) -> Option<&'a str> {
    line.split_whitespace().find_map(|word| word.strip_prefix(name)?.strip_prefix('='))
}

/// Reads lines like `Nodes=n[1-2] CPU_IDs=0-3 Mem=8000`.
///
/// One task of an array has the number of the whole array, so its siblings are listed too, and are
/// passed over. The further components of a heterogeneous job do belong to it.
fn listed(job: &str, details: &str) -> Option<Vec<Listed>> {
    let (mut machines, mut is_ours, mut component) = (Vec::new(), true, None);
    for line in details.lines() {
        if line.starts_with("JobId=") {
            is_ours = [field(line, "JobId"), field(line, "HetJobId")].contains(&Some(job));
            component = field(line, "HetJobOffset").and_then(|offset| offset.parse().ok());
        } else if is_ours && line.trim_start().starts_with("Nodes=") {
            let hyperthreads = numbers(field(line, "CPU_IDs")?)?.len();
            let memory = field(line, "Mem")?.parse::<u64>().ok()? * MIB;
            for name in host_names(field(line, "Nodes")?)? {
                machines.push(Listed { name, hyperthreads, memory, component });
            }
        }
    }
    (!machines.is_empty()).then_some(machines)
}

/// `hardware` has a line for each machine, and the job's `variable`s list their CPUs in order.
fn sized(
    listed: Vec<Listed>,
    hardware: &str,
    variable: impl Fn(&str) -> Option<String>,
) -> Option<Vec<Machine>> {
    let threads_per_core: HashMap<&str, usize> = hardware
        .lines()
        .filter_map(|line| {
            Some((field(line, "NodeName")?, field(line, "ThreadsPerCore")?.parse().ok()?))
        })
        .collect();
    let mut machines = Vec::new();
    for group in listed.chunk_by(|a, b| a.component == b.component) {
        let suffix = group[0].component.map(|number| format!("_HET_GROUP_{number}"));
        let name = format!("SLURM_JOB_CPUS_PER_NODE{}", suffix.unwrap_or_default());
        let counts = cpu_counts(&variable(&name)?).filter(|it| it.len() == group.len())?;
        for (Listed { name, hyperthreads, memory, component }, cpus) in group.iter().zip(counts) {
            let threads = threads_per_core.get(name.as_str()).map_or(1, |&it| it.max(1));
            let size = Limits { cores: (hyperthreads / threads).clamp(1, cpus), memory: *memory };
            machines.push(Machine { name: name.clone(), size, cpus, component: *component });
        }
    }
    Some(machines)
}

/// `4(x2),8` is 4, 4 and 8.
fn cpu_counts(list: &str) -> Option<Vec<usize>> {
    let mut counts = Vec::new();
    for group in list.split(',') {
        let (cpus, times) = group.trim_end_matches(')').split_once("(x").unwrap_or((group, "1"));
        let cpus = cpus.parse::<std::num::NonZeroUsize>().ok()?.get();
        counts.extend(std::iter::repeat_n(cpus, times.parse().ok()?));
    }
    Some(counts)
}

/// `08-10,7` is 08, 09, 10 and 7.
fn numbers(ranges: &str) -> Option<Vec<String>> {
    let mut numbers = Vec::new();
    for range in ranges.split(',') {
        let (first, last) = range.split_once('-').unwrap_or((range, range));
        let (width, range) = (first.len(), first.parse::<u64>().ok()?..=last.parse().ok()?);
        numbers.extend(range.map(|number| format!("{number:0width$}")));
    }
    Some(numbers)
}

/// `a[1-2,7],b` is a1, a2, a7 and b.
fn host_names(list: &str) -> Option<Vec<String>> {
    let (mut names, mut rest) = (Vec::new(), list);
    // The names that the current item of the list stands for, as far as it has been read.
    let mut starts = vec![String::new()];
    while let Some(next) = rest.chars().next() {
        rest = &rest[next.len_utf8()..];
        match next {
            ',' => names.append(&mut std::mem::replace(&mut starts, vec![String::new()])),
            '[' => {
                let (ranges, after) = rest.split_once(']')?;
                let numbers = numbers(ranges)?;
                let with_each = |start| numbers.iter().map(move |it| format!("{start}{it}"));
                starts = starts.iter().flat_map(with_each).collect();
                rest = after;
            }
            letter => starts.iter_mut().for_each(|start| start.push(letter)),
        }
    }
    names.extend(starts);
    Some(names)
}

#[cfg(test)]
mod tests {
    use super::*;

    /// Each machine as `NAME CORES/CPUS MIB`.
    fn read(job: &str, details: &str, hardware: &str, cpus: &[(&str, &str)]) -> Option<String> {
        let variable = |name: &str| {
            let suffix = name.strip_prefix("SLURM_JOB_CPUS_PER_NODE")?;
            cpus.iter().find(|it| it.0 == suffix).map(|it| it.1.to_owned())
        };
        let machines = sized(listed(job, details)?, hardware, variable)?;
        let shown = |Machine { name, size, cpus, .. }: &Machine| {
            format!("{name} {}/{cpus} {}", size.cores, size.memory / MIB)
        };
        Some(machines.iter().map(shown).collect::<Vec<_>>().join(", "))
    }

    #[test]
    fn host_lists_expand_as_scontrol_expands_them() {
        let names = host_names("a[1-2]b[09-10],c,d[7,11]").unwrap();
        assert_eq!(names.join(" "), "a1b09 a1b10 a2b09 a2b10 c d7 d11");
    }

    #[test]
    fn cores_are_counted_whether_or_not_the_job_counts_their_threads() {
        let details = "JobId=7\n  Nodes=n[1-2] CPU_IDs=0-3,8-11 Mem=80 GRES=\n  \
                       Nodes=old CPU_IDs=0-1 Mem=10 GRES=\nMinMemoryNode=0";
        let hardware = "NodeName=n1 ThreadsPerCore=2\nNodeName=n2 ThreadsPerCore=2";
        let read = |cpus| read("7", details, hardware, &[("", cpus)]);
        assert_eq!(read("8(x2),2").unwrap(), "n1 4/8 80, n2 4/8 80, old 2/2 10");
        assert_eq!(read("4(x2),2").unwrap(), "n1 4/4 80, n2 4/4 80, old 2/2 10");
        assert_eq!(read("8,2"), None);
    }

    #[test]
    fn siblings_in_an_array_are_left_out_and_components_of_one_job_are_not() {
        let details = |first: &str, second: &str| {
            format!(
                "{first}\n Nodes=a CPU_IDs=0 Mem=1 GRES=\n\n{second}\n Nodes=b CPU_IDs=0-1 Mem=2"
            )
        };
        let array = details("JobId=8 ArrayJobId=7 ArrayTaskId=0", "JobId=7 ArrayJobId=7");
        assert_eq!(read("7", &array, "", &[("", "2")]).unwrap(), "b 2/2 2");
        let parts =
            details("JobId=7 HetJobId=7 HetJobOffset=0", "JobId=8 HetJobId=7 HetJobOffset=1");
        let cpus = [("_HET_GROUP_0", "1"), ("_HET_GROUP_1", "2")];
        assert_eq!(read("7", &parts, "", &cpus).unwrap(), "a 1/1 1, b 2/2 2");
    }
}
