//! What the library asks of hypre.

use crate::{Error, Result};
use serde::{Deserialize, Serialize};
use std::fmt;
use std::ops::Range;

/// A row has up to 8 entries with its share of the pores' rows; hypre's products need room too.
const ENTRIES_PER_ROW: usize = 16;

/// The worker's hypre.
pub trait Hypre: Send + Sync {
    /// Its version and widths.
    fn identity(&self) -> Identity;
    /// Builds the hierarchy. The ranks that have rows call this together, and no others.
    fn boomeramg(&self, rows: Rows, setup: Setup) -> Result<Box<dyn BoomerAmg>>;
}

/// BoomerAMG with its matrix.
pub trait BoomerAmg: Send + Sync {
    /// Replaces the right-hand side of this rank's rows by their solution, from a guess of zero.
    /// Running out of cycles is no error here.
    fn solve(&mut self, values: &mut [f64]) -> Progress;
}

/// How far a solve came.
#[derive(Clone, Copy, Debug, Default)]
pub struct Progress {
    /// The cycles that it took.
    pub cycles: usize,
    /// Relative to the right-hand side. Only [`Setup::Solver`] measures it.
    pub residual: f64,
}

/// The uses of BoomerAMG.
#[derive(Clone, Copy, Debug)]
pub enum Setup {
    /// One cheap cycle on the whole system.
    Preconditioner,
    /// One careful cycle on a coarse level.
    CoarseLevel,
    /// hypre's defaults.
    Solver {
        /// The relative residual to stop at.
        residual: f64,
        /// The most cycles.
        cycles: usize,
    },
}

/// One rank's rows of a matrix, each with its diagonal first and no column twice.
#[derive(Debug)]
pub struct Rows {
    /// The ranks that have rows, in rising order.
    pub members: Vec<usize>,
    /// The numbers of this rank's.
    pub own: Range<usize>,
    /// The numbers of other ranks' rows that they refer to.
    pub foreign: Vec<usize>,
    /// Where each row begins in `columns` and `values`, and where the last ends.
    pub starts: Vec<usize>,
    /// Counted through `own` and then through `foreign`.
    pub columns: Vec<u32>,
    /// The entries.
    pub values: Vec<f64>,
}

impl Rows {
    /// The number of the row that one of `columns` stands for.
    pub fn number(&self, column: u32) -> usize {
        match (column as usize).checked_sub(self.own.len()) {
            Some(foreign) => self.foreign[foreign],
            None => self.own.start + column as usize,
        }
    }
}

/// What a worker was built from.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Identity {
    /// micrite's release, with the commit where that is known.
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

impl Identity {
    /// Refuses a system with these rows on each rank, if it would overflow the indices.
    pub(crate) fn check(&self, counts: &[usize]) -> Result<()> {
        let (most, rows) = (i32::MAX as usize, counts.iter().sum::<usize>());
        if self.global_bits < 64 && rows > most {
            return Err(Error::input(format!("{rows} unknowns are too many for {self}")).fix(
                "build micrite with HYPRE_VARIANT=64m after installing libhypre64m-dev; \
                 `solver=distributed` gives hypre far fewer than `solver=boomeramg`",
            ));
        }
        // A rank's own numbering has 32 bits with any hypre.
        let limit = if self.local_bits < 64 { most / ENTRIES_PER_ROW } else { most };
        let largest = counts.iter().copied().max().unwrap_or(0);
        if largest > limit {
            let cause = format!("{largest} unknowns on one rank are too many for {self}");
            let ranks = (counts.len() * largest).div_ceil(limit) + 1;
            return Err(Error::input(cause).fix(format!("set `ranks` to {ranks} or more")));
        }
        Ok(())
    }
}
