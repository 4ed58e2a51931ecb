//! The cores and memory that a run may use, and what fits in them.

use super::{Cores, Node};
use crate::{Error, Result};
use bytesize::ByteSize;
use std::fs;
use std::path::Path;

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
        let group = groups.lines().find_map(|line| line.strip_prefix("0::/")).unwrap_or("");
        let caps = Path::new(group).ancestors().filter_map(|group| {
            let file = Path::new("/sys/fs/cgroup").join(group).join("memory.max");
            fs::read_to_string(file).ok()?.trim().parse().ok()
        });
        let cores = std::thread::available_parallelism().map_or(1, usize::from);
        Self { cores, memory: caps.fold(installed, u64::min) }
    }

    /// Refuses a node that needs more memory than the whole run has.
    pub(super) fn admit(self, node: &Node, bytes: u64) -> Result<()> {
        if bytes <= self.memory {
            return Ok(());
        }
        let (needs, has) = (ByteSize(bytes), ByteSize(self.memory));
        Err(Error::input(format!("it needs about {needs} of memory, and the limit is {has}"))
            .fix(format!("{}, or raise --memory on a machine that has more", node.action.leaner)))
    }

    /// The cores to give a node now, out of `free`. More ranks than cores take the whole machine.
    /// A threaded node keeps its threads to the end, so it waits for half of what it can use.
    pub(super) fn grant(self, cores: Cores, free: usize) -> Option<usize> {
        let (least, most) = match cores {
            Cores::Exactly(n) => (n.min(self.cores), n.min(self.cores)),
            Cores::UpTo(n) => (n.min(self.cores).div_ceil(2), n),
        };
        (free >= least.max(1)).then(|| most.clamp(1, free))
    }
}
