//! An amount of cores and memory, and how much of both this process may use.

use bytesize::MIB;
use std::path::Path;
use std::{env, fs};

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Limits {
    pub cores: usize,
    pub memory: u64,
}

impl Limits {
    pub(super) const NONE: Self = Self { cores: 0, memory: 0 };

    /// All that this process is allowed, by the machine or by its container or batch job.
    pub fn of_machine() -> Self {
        let system = rustix::system::sysinfo();
        let installed = (system.totalram as u64).saturating_mul(system.mem_unit.into());
        let groups = fs::read_to_string("/proc/self/cgroup").unwrap_or_default();
        let caps = memory_caps(&groups, Path::new("/sys/fs/cgroup"));
        let cores = std::thread::available_parallelism().map_or(1, usize::from);
        Self { cores, memory: caps.fold(installed, u64::min) }.within_slurm_job()
    }

    /// Many sites enforce a job's limits by no control group, so its variables must be read too.
    fn within_slurm_job(self) -> Self {
        // Of a list with a number for each machine, the first. A memory of 0 means all there is.
        let number = |name| {
            let text = env::var(name).ok()?;
            text.split([',', '(']).next()?.parse::<u64>().ok().filter(|&number| number > 0)
        };
        let cpus = number("SLURM_CPUS_ON_NODE").or_else(|| number("SLURM_JOB_CPUS_PER_NODE"));
        let mebibytes = number("SLURM_MEM_PER_NODE")
            .or_else(|| Some(number("SLURM_MEM_PER_CPU")?.saturating_mul(cpus?)));
        self.min(Self {
            cores: cpus.map_or(self.cores, |cpus| cpus as usize),
            memory: mebibytes.map_or(self.memory, |it| it.saturating_mul(MIB)),
        })
    }

    /// The lower of each.
    pub(super) fn min(self, other: Self) -> Self {
        Self { cores: self.cores.min(other.cores), memory: self.memory.min(other.memory) }
    }

    /// The higher of each.
    pub fn max(self, other: Self) -> Self {
        Self { cores: self.cores.max(other.cores), memory: self.memory.max(other.memory) }
    }

    pub(super) fn holds(self, other: Self) -> bool {
        self.cores >= other.cores && self.memory >= other.memory
    }

    pub(super) fn plus(self, other: Self) -> Self {
        Self { cores: self.cores + other.cores, memory: self.memory + other.memory }
    }

    /// What is left of each, if anything.
    pub(super) fn less(self, other: Self) -> Self {
        let taken = self.min(other);
        Self { cores: self.cores - taken.cores, memory: self.memory - taken.memory }
    }

    pub(super) fn times(self, count: usize) -> Self {
        Self { cores: self.cores * count, memory: self.memory.saturating_mul(count as u64) }
    }
}

/// The limits of this process's control groups and their parents, in version 2 or version 1.
fn memory_caps(groups: &str, root: &Path) -> impl Iterator<Item = u64> {
    let files =
        groups.lines().filter_map(|line| match line.splitn(3, ':').collect::<Vec<_>>()[..] {
            [_, "", group] => Some((root.to_owned(), group, "memory.max")),
            [_, controllers, group] if controllers.split(',').any(|name| name == "memory") => {
                Some((root.join("memory"), group, "memory.limit_in_bytes"))
            }
            _ => None,
        });
    files.flat_map(|(root, group, file)| {
        Path::new(group.trim_start_matches('/')).ancestors().filter_map(move |group| {
            fs::read_to_string(root.join(group).join(file)).ok()?.trim().parse().ok()
        })
    })
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_least_limit_of_a_control_group_or_a_parent_holds_in_both_versions() {
        let root = tempfile::tempdir().unwrap();
        for (file, limit) in [
            ("memory/memory.limit_in_bytes", "9223372036854771712"),
            ("memory/job/memory.limit_in_bytes", "1000"),
            ("memory/job/step/memory.limit_in_bytes", "3000"),
            ("job/memory.max", "2000"),
            ("job/step/memory.max", "max"),
        ] {
            let path = root.path().join(file);
            fs::create_dir_all(path.parent().unwrap()).unwrap();
            fs::write(path, format!("{limit}\n")).unwrap();
        }
        let least = |groups| memory_caps(groups, root.path()).min();
        assert_eq!(least("5:cpu,cpuacct:/\n4:memory:/job/step\n0::/\n"), Some(1000));
        assert_eq!(least("0::/job/step\n"), Some(2000));
        assert_eq!(least("5:cpu:/job\n"), None);
    }
}
