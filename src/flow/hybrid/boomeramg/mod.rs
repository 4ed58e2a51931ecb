//! Solves the hybrid network with hypre's BoomerAMG, in a worker program that runs under MPI.
//!
//! This side links neither. It finds the spanning clusters, shares them out in a plan, starts the
//! ranks, and evaluates the pressures that they leave in a scratch folder.

mod iterate;
mod launch;
mod partition;
mod plan;
mod rows;
#[cfg(test)]
mod tests;

/// What the `micrite-worker` program needs from the library. No promise covers it.
pub mod worker {
    pub use super::iterate::{Team, minimise};
    pub use super::plan::{Amg, Identity, Plan, Report, failure};
    pub use super::rows::{Crossing, Link, Rows};
}

pub(crate) use plan::Amg;

use super::solution::Solution;
use super::{Params, system::System};
use crate::error::IoContext;
use crate::flow::{Phase, Rock};
use crate::image::{Image, Size};
use crate::network::Network;
use crate::units::Length;
use crate::{Error, Result};
use bytesize::ByteSize;
use launch::Worker;
use plan::Plan;
use std::path::{PathBuf, absolute};

/// One solve. Every rank must be able to reach its paths.
#[derive(Clone, Debug)]
pub(crate) struct Job {
    /// As [`Image::save`] wrote it.
    pub labels: PathBuf,
    pub size: Size,
    pub voxel: Length,
    pub phases: Vec<Phase>,
    /// The two files that [`Network::save`] wrote.
    pub network: PathBuf,
    pub owners: PathBuf,
    pub params: Params,
    pub amg: Amg,
    pub ranks: usize,
    /// The solve makes a folder of its own in here, and removes it.
    pub scratch: PathBuf,
}

/// hypre's version and index widths, as the worker reports them.
pub(crate) fn identity() -> Result<String> {
    Ok(Worker::find()?.identity.to_string())
}

/// The peak bytes of a solve, over all ranks and the process that starts them.
pub(crate) fn memory(size: Size, darcy_voxels: u64, ranks: usize, amg: Amg) -> u64 {
    let per_cell = match amg {
        Amg::Tuned => 350,
        Amg::Plain => 600,
    };
    let parts = [(darcy_voxels, per_cell), (size.voxels() as u64, 3), (ranks as u64 + 1, 40 << 20)];
    parts.iter().fold(0, |sum: u64, &(count, each)| sum.saturating_add(count.saturating_mul(each)))
}

/// The solution, and each rank's peak bytes.
pub(crate) fn solve(job: &Job) -> Result<(Solution, Vec<u64>)> {
    if job.ranks == 0 {
        return Err(Error::input("`ranks` is 0").fix("give 1 or more"));
    }
    let worker = Worker::find()?;
    let rock = Rock::new(Image::load(&job.labels, job.size)?, job.voxel, job.phases.clone())?;
    let network = Network::load(&job.network, Some(&job.owners))?;
    let system = System::new(&rock, &network, &job.params)?;
    if system.spanning.unknowns() == 0 {
        return Ok((Solution::without_unknowns(system)?, Vec::new()));
    }

    let blocks = partition::blocks(&system, job.ranks);
    partition::check_indices(&blocks, &worker.identity)?;
    let scratch = absolute(&job.scratch).at(&job.scratch)?;
    let folder = tempfile::Builder::new().prefix("ranks").tempdir_in(&scratch).at(&scratch)?;
    let plan = Plan {
        labels: absolute(&job.labels).at(&job.labels)?,
        network: absolute(&job.network).at(&job.network)?,
        owners: absolute(&job.owners).at(&job.owners)?,
        folder: folder.path().into(),
        size: job.size,
        voxel: job.voxel,
        phases: job.phases.clone(),
        params: job.params,
        amg: job.amg,
        ranks: job.ranks,
        blocks,
    };
    let launched = worker.launch(&plan.save(&system.spanning)?, job.ranks);
    let mut reports = plan.reports(launched)?;

    let peaks: Vec<u64> = reports.iter().map(|report| report.peak_bytes).collect();
    for (rank, &peak) in peaks.iter().enumerate() {
        let rows = plan.blocks.get(rank).map_or(0, |block| block.rows.len());
        eprintln!("rank {rank}: {rows} rows, peak {}", ByteSize(peak));
    }
    let first = reports.swap_remove(0);
    let pressures = plan.pressures(&network, &system.spanning.pores)?;
    let mut solution = Solution::new(system, pressures, first.history)?;
    solution.iterations = first.iterations;
    Ok((solution, peaks))
}
