//! The built-in solver: conjugate gradients around the Darcy multigrid.

use super::finest;
use super::solution::{Effort, Solution};
use super::system::{Pressures, System};
use crate::Result;
use crate::flow::Census;
use crate::flow::darcy::{FloatWidths, hierarchy, memory};
use crate::image::Size;
use crate::solver::cg::minimise;
use crate::solver::vector::Real;
use std::time::Instant;

/// Subdomains begin at multiples of this many planes, so that no block of either board is cut.
pub(super) const GRAIN: usize = 4;

/// The peak bytes of a solve over all `ranks`, beside what each takes to start and its copy of the network.
pub fn memory_on_ranks(size: Size, census: Census, ranks: usize) -> u64 {
    /// What BoomerAMG takes beyond the general multigrid, for each Darcy voxel.
    const COARSE_BYTES: u64 = 6;
    let [nx, ny, nz] = size.0;
    let ranks = ranks.min(nz.div_ceil(GRAIN)).max(1);
    let each = memory(Size([nx, ny, nz.div_ceil(ranks)]), census.share(ranks));
    each.saturating_mul(ranks as u64)
        .saturating_add(census.darcy_voxels.saturating_mul(COARSE_BYTES))
}

/// `started` is when the set-up began.
pub(super) fn solve(system: System, started: Instant) -> Result<Solution> {
    if system.spanning.unknowns() == 0 {
        return Solution::without_unknowns(system);
    }
    let precision = finest::precision(&system);
    let iterate = if precision.wide_cells { iterate::<f64> } else { iterate::<f32> };
    let (pressures, history, effort) = iterate(&system, precision, started)?;
    let mut solution = Solution::new(system, pressures, history)?;
    solution.effort = effort;
    Ok(solution)
}

fn iterate<T: Real>(
    system: &System,
    precision: FloatWidths,
    started: Instant,
) -> Result<(Pressures, Vec<f64>, Effort)> {
    let links = finest::links::<T>(system, precision.scale);
    let mut reduced = hierarchy(links, precision)?;
    let mut x = finest::first_guess(system, reduced.links.board);
    let setup_seconds = started.elapsed().as_secs_f64();
    let history = minimise(&mut reduced, &mut x, system.model.params.tolerance)?;
    // The updates pass seven times over a vector of `T`, and twice over `x`.
    let updates = (7 * size_of::<T>() + 2 * size_of::<f64>()) * x.cells.len();
    let effort = Effort {
        setup_seconds,
        iteration_seconds: started.elapsed().as_secs_f64() - setup_seconds,
        bytes_per_iteration: (reduced.bytes() + updates) as u64,
    };
    let links = reduced.into_links();
    Ok((finest::pressures(system, &links, &x), history, effort))
}
