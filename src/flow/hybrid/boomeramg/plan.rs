//! The files through which micrite and its ranks talk: the plan, the reports and the pressures.

use super::partition::{Block, pore_rows};
use crate::error::IoContext;
use crate::flow::Phase;
use crate::flow::hybrid::{Params, solution::Pressures, spanning::Spanning};
use crate::image::Size;
use crate::network::Network;
use crate::solver::vector::zeros;
use crate::units::Length;
use crate::{Error, Result};
use bytemuck::Pod;
use serde::{Deserialize, Serialize, de::DeserializeOwned};
use std::fmt;
use std::fs::{self, File};
use std::ops::Range;
use std::os::unix::fs::FileExt;
use std::path::{Path, PathBuf};

/// The words of the bit mask of spanning cells.
pub(super) const SPANNING_CELLS: &str = "cells.bin";
/// A byte for each pore, 1 if it spans.
pub(super) const SPANNING_PORES: &str = "pores.bin";

/// How BoomerAMG is used.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum Amg {
    /// As a cheap preconditioner of conjugate gradients, which stop on the error of k.
    #[default]
    Tuned,
    /// The baseline: alone and with hypre's defaults, to a residual of 1e-6.
    Plain,
}

/// What a worker was built from.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Identity {
    /// micrite's version.
    pub micrite: String,
    /// hypre's version.
    pub hypre: String,
    /// The width of indices within a rank.
    pub local_bits: u32,
    /// The width of row numbers.
    pub global_bits: u32,
}

impl fmt::Display for Identity {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Self { hypre, local_bits, global_bits, .. } = self;
        write!(f, "hypre {hypre} with {global_bits}-bit global and {local_bits}-bit local indices")
    }
}

/// All that the ranks are told.
#[derive(Debug, Serialize, Deserialize)]
pub struct Plan {
    pub(super) labels: PathBuf,
    pub(super) network: PathBuf,
    pub(super) owners: PathBuf,
    pub(super) folder: PathBuf,
    pub(super) size: Size,
    pub(super) voxel: Length,
    pub(super) phases: Vec<Phase>,
    pub(super) blocks: Vec<Block>,
    /// The model's parameters.
    pub params: Params,
    /// The method.
    pub amg: Amg,
    /// The size that the MPI world must have.
    pub ranks: usize,
}

/// How one rank fared.
#[derive(Debug, Default, Serialize, Deserialize)]
pub struct Report {
    /// Of conjugate gradients, or of BoomerAMG where it runs alone.
    pub iterations: usize,
    /// The estimated error of k after each iteration, where there is such an estimate.
    pub history: Vec<f64>,
    /// The rank's largest resident size.
    pub peak_bytes: u64,
}

/// An error of the worker's own.
pub fn failure(cause: String, fix: Option<&str>) -> Error {
    fix.into_iter().fold(Error::failed(cause), Error::fix)
}

impl Plan {
    /// Writes the plan and the spanning set, and returns the path to give to the ranks.
    pub(super) fn save(&self, spanning: &Spanning) -> Result<PathBuf> {
        write(&self.folder.join(SPANNING_CELLS), spanning.cells.words())?;
        write(&self.folder.join(SPANNING_PORES), &spanning.pores)?;
        let path = self.folder.join("plan.json");
        write_json(&path, self)?;
        Ok(path)
    }

    /// Reads the plan.
    pub fn load(path: &Path) -> Result<Self> {
        read_json(path).map_err(|error| error.fix("put the cache where every rank can reach it"))
    }

    /// The rows of a rank, if it has any.
    pub fn rows(&self, rank: usize) -> Option<Range<usize>> {
        self.blocks.get(rank).map(|block| block.rows.clone())
    }

    /// The rank that owns a row.
    pub fn rank_of(&self, row: usize) -> usize {
        self.blocks.partition_point(|block| block.rows.end <= row)
    }

    fn file(&self, rank: usize, extension: &str) -> PathBuf {
        self.folder.join(format!("rank-{rank}.{extension}"))
    }

    /// Hands back the pressures of a rank's rows.
    pub fn write_pressures(&self, rank: usize, pressures: &[f64]) -> Result<()> {
        write(&self.file(rank, "bin"), pressures)
    }

    /// Hands back a rank's outcome, which must be the last thing that it writes.
    pub fn write_report(&self, rank: usize, outcome: &Result<Report>) -> Result<()> {
        write_json(&self.file(rank, "json"), outcome)
    }

    /// Every rank's report. A rank's own error says more than the launcher's, so it comes first.
    pub(super) fn reports(&self, launched: Result<()>) -> Result<Vec<Report>> {
        let outcomes = (0..self.ranks).map(|rank| read_json(&self.file(rank, "json")).ok());
        let reports: Vec<Report> = outcomes.flatten().collect::<Result<_>>()?;
        launched?;
        if reports.len() < self.ranks {
            let cause = format!("only {} of {} ranks reported", reports.len(), self.ranks);
            return Err(Error::failed(cause).fix("MICRITE_MPI_LAUNCHER must wait for its ranks"));
        }
        Ok(reports)
    }

    /// Gathers what the ranks wrote.
    pub(super) fn pressures(&self, network: &Network, spans: &[bool]) -> Result<Pressures> {
        let mut cells = zeros(self.blocks.last().map_or(0, |block| block.cells.end));
        let mut pores_by_rank = Vec::new();
        for (rank, block) in self.blocks.iter().enumerate() {
            let path = self.file(rank, "bin");
            read_into(&path, 0, &mut cells[block.cells.clone()])?;
            pores_by_rank.push(read::<f64>(&path, block.cells.len()..block.rows.len())?);
        }
        let pressure = |row: usize| {
            let rank = self.rank_of(row);
            pores_by_rank[rank][row - self.blocks[rank].rows.start - self.blocks[rank].cells.len()]
        };
        let rows = pore_rows(&self.blocks, network, spans).into_iter();
        Ok(Pressures { pores: rows.map(|row| row.map_or(f64::NAN, pressure)).collect(), cells })
    }
}

/// A stretch of a file of bare values.
pub(super) fn read<T: Pod>(path: &Path, stretch: Range<usize>) -> Result<Vec<T>> {
    let mut values = zeros(stretch.len());
    read_into(path, stretch.start, &mut values)?;
    Ok(values)
}

fn read_into<T: Pod>(path: &Path, first: usize, values: &mut [T]) -> Result<()> {
    let offset = (first * size_of::<T>()) as u64;
    File::open(path).at(path)?.read_exact_at(bytemuck::cast_slice_mut(values), offset).at(path)
}

fn write<T: bytemuck::NoUninit>(path: &Path, values: &[T]) -> Result<()> {
    fs::write(path, bytemuck::cast_slice(values)).at(path)
}

fn write_json(path: &Path, value: &impl Serialize) -> Result<()> {
    write(path, &serde_json::to_vec(value).map_err(Into::into).at(path)?)
}

fn read_json<T: DeserializeOwned>(path: &Path) -> Result<T> {
    serde_json::from_slice(&fs::read(path).at(path)?).map_err(Into::into).at(path)
}
