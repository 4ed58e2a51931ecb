//! The seam between the scheduler and whatever runs a job: a thread, a process or another machine.

use super::record::Fingerprint;
use super::resources::{Placement, RankRules};
use super::{Job, Limits, Output, Routine};
use crate::{Error, Result};
use std::fs::File;
use std::panic::catch_unwind;
use std::path::{Path, PathBuf};
use std::sync::{Arc, Mutex};

pub trait Runner: Sync {
    /// The machines that jobs run on, for a run that may use `all`.
    fn machines(&self, all: Limits) -> Vec<Limits> {
        vec![all]
    }

    /// `None` if MPI ranks count as the threads of one job.
    fn rank_rules(&self) -> Option<RankRules> {
        None
    }

    /// The bytes to set aside for a job with this estimate.
    fn reserve(&self, need: Limits) -> u64 {
        need.memory
    }

    /// Returns once the job has ended, and its files can be read in `job.out`.
    fn run(&self, launch: &Launch) -> Result<Output>;
}

/// A job, and what is needed to start, follow and stop it.
pub struct Launch {
    pub job: Job,
    pub action: Routine,
    /// The node's name.
    pub name: String,
    /// What was set aside for it.
    pub placement: Placement,
    /// What would help if that is too little.
    pub leaner: String,
    /// The files that it reads, as they were when they entered its key.
    pub reads: Vec<(PathBuf, Fingerprint)>,
    pub log: PathBuf,
    pub stop: StopHandle,
}

pub(super) fn append_to(log: &Path) -> std::io::Result<File> {
    File::options().append(true).create(true).open(log)
}

type Stopper = Box<dyn FnOnce() + Send>;

/// How the scheduler ends a running job early.
#[derive(Clone, Default)]
pub struct StopHandle(Arc<Mutex<Option<Stopper>>>);

impl StopHandle {
    fn slot(&self) -> std::sync::MutexGuard<'_, Option<Stopper>> {
        self.0.lock().unwrap_or_else(|poisoned| poisoned.into_inner())
    }

    /// Once this has returned, an earlier stopper is never called.
    pub fn set(&self, stopper: Option<Stopper>) {
        *self.slot() = stopper;
    }

    pub fn now(&self) {
        // The lock is held throughout, so that `set` waits for a stopper that has been called.
        let mut slot = self.slot();
        if let Some(stop) = slot.take() {
            stop();
        }
    }
}

/// For actions that take no time or memory to speak of.
pub struct Thread;

impl Runner for Thread {
    fn run(&self, Launch { job, action, .. }: &Launch) -> Result<Output> {
        catch_unwind(|| (action.run)(job)).unwrap_or(Err(Error::failed("internal error")))
    }
}
