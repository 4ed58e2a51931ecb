//! The files through which micrite and its ranks talk: one assignment, and a report from each rank.

use super::{Team, environment};
use crate::error::IoContext;
use crate::{Error, Result};
use serde::{Deserialize, Serialize, de::DeserializeOwned};
use serde_json::Value;
use std::collections::BTreeMap;
use std::path::{Path, PathBuf};
use std::{env, fs, os::unix::process::CommandExt, process::Command};

/// Set in a rank that has started itself again.
const RESTARTED: &str = "MICRITE_RANK_RESTARTED";

/// Work for all ranks. Its paths must be absolute, and every rank must be able to reach them.
pub(crate) trait Task: Serialize + DeserializeOwned {
    const NAME: &str;
    /// Small, as it travels as JSON. What is large goes into files.
    type Output: Serialize + DeserializeOwned;

    /// Runs on every rank. Rank 0 must give the output. An error on any rank ends them all.
    fn run(self, team: &Team) -> Result<Option<Self::Output>>;
}

/// All that the ranks are told.
#[derive(Debug, Serialize, Deserialize)]
pub struct Assignment {
    /// The name of the task's type, and its fields.
    pub(crate) kind: String,
    task: Value,
    folder: PathBuf,
    environment: BTreeMap<String, String>,
    /// The size that the MPI world must have.
    pub ranks: usize,
    /// Of each rank.
    pub threads: usize,
}

/// How one rank fared.
#[derive(Debug, Default, Serialize, Deserialize)]
pub struct Report {
    /// The task's, from rank 0.
    pub output: Value,
    /// The rank's largest resident size.
    pub peak_bytes: u64,
}

impl Assignment {
    /// Writes the assignment into `folder`, and also returns the path to give to the ranks.
    pub(super) fn save<T: Task>(task: &T, ranks: usize, folder: &Path) -> Result<(Self, PathBuf)> {
        let path = folder.join("assignment.json");
        let assignment = Self {
            kind: T::NAME.into(),
            task: serde_json::to_value(task).map_err(Into::into).at(&path)?,
            folder: folder.into(),
            environment: environment::of_ranks(),
            ranks,
            threads: environment::threads_per_rank()?,
        };
        write_json(&path, &assignment)?;
        Ok((assignment, path))
    }

    /// Reads the assignment, in a rank that has the environment which it asks for.
    ///
    /// Open MPI passes only its own variables to other machines, and libraries read theirs as they
    /// are loaded. A rank that lacks any therefore replaces itself by one that has them.
    pub fn load(path: &Path) -> Result<Self> {
        let assignment: Self = read_json(path)
            .map_err(|error| error.fix("put the cache where every rank can reach it"))?;
        let arrived = |(name, value): (&String, &String)| env::var(name).as_ref() == Ok(value);
        if assignment.environment.iter().all(arrived) || env::var_os(RESTARTED).is_some() {
            return Ok(assignment);
        }
        let program = env::current_exe().at(path)?;
        Err(Command::new(&program)
            .arg(path)
            .envs(&assignment.environment)
            .env(RESTARTED, "1")
            .exec())
        .at(&program)
    }

    /// The variables that the assignment sets, as this process has them.
    pub fn environment(&self) -> String {
        let seen = |name| format!("{name}={}", env::var(name).unwrap_or_default());
        self.environment.keys().map(seen).collect::<Vec<_>>().join(" ")
    }

    /// Runs the task, which must be a `T`.
    pub(crate) fn run<T: Task>(&self, team: &Team) -> Result<Value> {
        let task = T::deserialize(&self.task).map_err(Into::into).at(&self.folder)?;
        serde_json::to_value(task.run(team)?).map_err(Into::into).at(&self.folder)
    }

    fn report(&self, rank: usize) -> PathBuf {
        self.folder.join(format!("rank-{rank}.json"))
    }

    /// Hands back a rank's outcome, which must be the last thing that it writes.
    pub fn write_report(&self, rank: usize, outcome: &Result<Report>) -> Result<()> {
        write_json(&self.report(rank), outcome)
    }

    /// The output, and each rank's peak bytes. A rank's own error says more than the launcher's,
    /// so it comes first.
    pub(super) fn outcome<T: Task>(&self, launched: Result<()>) -> Result<(T::Output, Vec<u64>)> {
        let outcomes = (0..self.ranks).map(|rank| read_json(&self.report(rank)).ok());
        let reports: Vec<Report> = outcomes.flatten().collect::<Result<_>>()?;
        launched?;
        if reports.len() < self.ranks {
            let cause = format!("only {} of {} ranks reported", reports.len(), self.ranks);
            return Err(Error::failed(cause).fix("MICRITE_MPI_LAUNCHER must wait for its ranks"));
        }
        let output = T::Output::deserialize(&reports[0].output).map_err(Into::into);
        Ok((output.at(&self.report(0))?, reports.iter().map(|it| it.peak_bytes).collect()))
    }
}

fn write_json(path: &Path, value: &impl Serialize) -> Result<()> {
    fs::write(path, serde_json::to_vec(value).map_err(Into::into).at(path)?).at(path)
}

fn read_json<T: DeserializeOwned>(path: &Path) -> Result<T> {
    serde_json::from_slice(&fs::read(path).at(path)?).map_err(Into::into).at(path)
}
