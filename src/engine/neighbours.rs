//! Shares one machine among the runs that ask for it, such as a pool of calls from Python.
//!
//! Each has a lease in a folder that they all know, and writes into it how much memory its running
//! nodes hold. They divide the cores evenly, and take memory as they come.

use super::Limits;
use super::lease::{self, Lease, Life};
use super::process::WITHIN_NODE;
use std::env;
use std::fs::{self, DirBuilder, File};
use std::os::unix::fs::{DirBuilderExt, MetadataExt};
use std::path::{Path, PathBuf};

const HELD: &str = "bytes-held";

pub struct Neighbours {
    folder: PathBuf,
    lease: Lease,
    /// What all of them have together.
    whole: Limits,
}

impl Neighbours {
    /// Joins this user's runs in the same container, control group and batch job.
    ///
    /// `None` where there is no folder to meet in, and for a run that a node of another run has
    /// started, which would wait for that node's memory for ever.
    pub fn join(whole: Limits) -> Option<Self> {
        if env::var_os(WITHIN_NODE).is_some() {
            return None;
        }
        let user = rustix::process::geteuid().as_raw();
        let group = fs::read_to_string("/proc/self/cgroup").unwrap_or_default();
        let setting = format!("{:?} {group} {:?}", lease::machine()?, env::var_os("SLURM_JOB_ID"));
        let name = format!("micrite-{user}-{:.16}", blake3::hash(setting.as_bytes()).to_hex());
        let folder = env::temp_dir().join(name);
        let _ = DirBuilder::new().mode(0o700).create(&folder);
        let metadata = fs::symlink_metadata(&folder).ok()?;
        if !metadata.is_dir() || metadata.uid() != user {
            return None;
        }
        Some(Self { lease: Lease::take(&folder).ok()?, folder, whole })
    }

    /// Keeps the others from taking memory until the file is dropped.
    pub(super) fn lock(&self) -> Option<File> {
        File::open(&self.folder).ok().filter(|folder| folder.lock().is_ok())
    }

    /// What this run may have now, its running nodes included. That is at least one core.
    pub(super) fn allowance(&self) -> Limits {
        let (mut runs, mut memory) = (1, self.whole.memory);
        for (folder, life) in lease::runs(&self.folder) {
            if life == Life::Over {
                let _ = fs::remove_dir_all(folder);
            } else if folder != self.lease.folder() {
                runs += 1;
                memory = memory.saturating_sub(bytes_held(&folder));
            }
        }
        Limits { cores: self.whole.cores.div_ceil(runs), memory }
    }

    pub(super) fn announce(&self, bytes: u64) {
        let _ = fs::write(self.lease.folder().join(HELD), bytes.to_string());
    }
}

fn bytes_held(lease: &Path) -> u64 {
    fs::read_to_string(lease.join(HELD)).ok().and_then(|text| text.parse().ok()).unwrap_or(0)
}
