//! Work that several processes share: what ranks do together, and starting them under MPI.
//!
//! This side links neither MPI nor hypre. The `micrite-worker` program supplies both, as a
//! [`Team`]. To give ranks a new kind of work, implement [`Task`] and list it in `worker.rs`.

mod assignment;
mod environment;
mod hypre;
mod launch;
mod team;
#[cfg(test)]
pub(crate) mod tests;

pub(crate) use assignment::Task;
pub use assignment::{Assignment, Report};
pub(crate) use environment::threads_per_rank;
pub use hypre::{BoomerAmg, Hypre, Identity, Progress, Rows, Setup};
pub(crate) use launch::{Worker, identity, launcher_is_plain_srun};
pub use team::{Ranks, Team};

/// What a rank takes before it has any work: the program, MPI and hypre.
pub(crate) const RANK_BYTES: u64 = 40 << 20;
