//! The cores and memory that a run may use, and what fits in them.

use super::Cores;
use crate::{Error, Result};
use bytesize::ByteSize;
use std::fs;
use std::path::Path;
use std::time::Duration;

/// In seconds of one core for each byte: about a quarter of what a hybrid solve takes.
const PATIENCE: f64 = 2e-9;

#[derive(Clone, Copy)]
pub struct Limits {
    pub cores: usize,
    pub memory: u64,
}

impl Limits {
    /// All that this process is allowed, by the machine or by its container or batch job.
    pub fn of_machine() -> Self {
        let system = rustix::system::sysinfo();
        let installed = (system.totalram as u64).saturating_mul(system.mem_unit.into());
        let groups = fs::read_to_string("/proc/self/cgroup").unwrap_or_default();
        let caps = memory_caps(&groups, Path::new("/sys/fs/cgroup"));
        let cores = std::thread::available_parallelism().map_or(1, usize::from);
        Self { cores, memory: caps.fold(installed, u64::min) }
    }

    /// Refuses a node that needs more memory than it could ever get.
    pub(super) fn admit(self, bytes: u64, leaner: impl FnOnce() -> String) -> Result<()> {
        if bytes <= self.memory {
            return Ok(());
        }
        let (needs, has) = (ByteSize(bytes), ByteSize(self.memory));
        Err(Error::input(format!("it needs about {needs} of memory, and the limit is {has}"))
            .fix(format!("{}, or raise --memory on a machine that has more", leaner())))
    }

    /// The cores to give a node now, out of `free`. More ranks than cores take the whole machine.
    ///
    /// A threaded node keeps its threads to the end, and what holds the others may be over in a
    /// moment. So it waits for all that it can use for a part of its likely time, which goes with
    /// its `bytes`. Once it has `waited` that long, half will do.
    pub(super) fn grant(
        self,
        (cores, bytes): (Cores, u64),
        waited: Duration,
        free: usize,
    ) -> Option<usize> {
        let (least, most) = match cores {
            Cores::Exactly(n) | Cores::Ranks(n) => (n.min(self.cores), n.min(self.cores)),
            Cores::UpTo(n) => {
                let most = n.min(self.cores);
                let waits = waited.as_secs_f64() * (most as f64) < PATIENCE * bytes as f64;
                (if waits { most } else { most.div_ceil(2) }, most)
            }
        };
        (free >= least.max(1)).then(|| most.clamp(1, free))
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

    #[test]
    fn threads_wait_for_all_that_they_can_use_and_then_for_half() {
        let grant = |cores, seconds, free| {
            let (bytes, waited) = (20_000_000_000, Duration::from_secs(seconds));
            Limits { cores: 8, memory: 0 }.grant((cores, bytes), waited, free)
        };
        assert_eq!([7, 8].map(|free| grant(Cores::UpTo(99), 4, free)), [None, Some(8)]);
        let later = [3, 4, 20].map(|free| grant(Cores::UpTo(99), 6, free));
        assert_eq!(later, [None, Some(4), Some(8)]);
        assert_eq!([7, 8].map(|free| grant(Cores::Ranks(99), 6, free)), [None, Some(8)]);
    }
}
