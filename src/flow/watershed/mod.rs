//! Extracts a macropore network whose conductances come from the flow.
//!
//! The pores are the basins of a watershed of the distance map, and each throat's conductance is
//! measured in three local Stokes solves. `docs/watershed.md` describes the method. No step holds
//! the whole image: the watershed works on slabs of planes, and the solves on overlapping tiles.
//!
//! | Word | Meaning |
//! |---|---|
//! | Height | A pore voxel's distance to the nearest wall, slightly smoothed |
//! | Peak | A voxel with no higher face neighbour |
//! | Basin | The voxels that reach one peak by always stepping to their highest neighbour |
//! | Slab | A run of z planes, which is climbed without the others |
//! | Root | Where a climb ends within a slab: at a peak, or at an *exit* into the next slab |
//! | Saddle | The highest place on the border between two basins |
//! | Pore | One basin, or several that have merged |
//! | Owner | The pore that a voxel belongs to |
//! | Tile | Some nearby pores, whose throats are measured in the same Stokes solves |
//! | File order | The order of an image's voxels: x changes fastest, then y, then z |

mod basins;
mod distance;
mod graph;
mod pinned;
mod pins;
mod saddles;
mod space;
#[cfg(test)]
mod tests;
mod tiles;

use crate::Result;
use crate::error::IoContext;
use crate::flow::{Boundaries, Census, Sides, Walls};
use crate::image::{Mask, Size};
use crate::network::{Network, PoreSpace};
use crate::ranks::{Task, Team};
use crate::solver::vector::in_parallel;
use bytemuck::Pod;
use graph::Graph;
use serde::{Deserialize, Serialize};
use space::Space;
use std::path::PathBuf;

/// The pore voxels that a tile measures, unless its pores are wide. It solves for those around them
/// too.
const TILE: u64 = 1_600_000;

/// Extracts the macropore network of a rock, on the threads of rayon's current pool. The result is
/// the same on any number of them. It works in the system's temporary folder.
pub fn extract(rock: &impl PoreSpace) -> Result<Network> {
    extract_with(rock, Walls::default(), Sides::default())
}

/// [`extract`], with other walls and sides than its cubes and no-slip sides. The network then agrees
/// with a DNS that has the same.
pub fn extract_with(rock: &impl PoreSpace, walls: Walls, sides: Sides) -> Result<Network> {
    extract_in_tiles(rock, Boundaries::new(walls, sides), TILE)
}

fn extract_in_tiles(rock: &impl PoreSpace, boundaries: Boundaries, tile: u64) -> Result<Network> {
    let folder = tempfile::Builder::new().prefix("micrite").tempdir().at(&std::env::temp_dir())?;
    let (folder, pores) = (folder.path(), folder.path().join("pores.bits"));
    Mask::of(rock.image(), |label| rock.is_pore(label)).save(&pores)?;
    let (scratch, out) = (folder.into(), folder.into());
    Extraction { pores, scratch, out, boundaries, tile }.run(&Team::default())?;
    Network::load(folder.join("network.bin"), Some(&folder.join("owners.bin")))
}

/// One extraction. Every rank must be able to reach its paths.
#[derive(Serialize, Deserialize)]
pub(crate) struct Extraction {
    /// As [`Mask::save`] wrote it.
    pores: PathBuf,
    scratch: PathBuf,
    /// Gets the files of [`Network::save`].
    out: PathBuf,
    boundaries: Boundaries,
    tile: u64,
}

/// The size of the network.
#[derive(Serialize, Deserialize)]
pub(crate) struct Extracted {
    pub pores: u64,
    pub throats: u64,
}

impl Extraction {
    pub fn new(pores: PathBuf, scratch: PathBuf, out: PathBuf, boundaries: Boundaries) -> Self {
        Self { pores, scratch, out, boundaries, tile: TILE }
    }
}

impl Task for Extraction {
    const NAME: &str = "watershed";
    type Output = Extracted;

    /// Shares the slabs and the tiles out among the ranks. Each holds the whole graph of basins.
    fn run(self, team: &Team) -> Result<Option<Extracted>> {
        let space = Space::open(&self.pores, &self.scratch, self.boundaries)?;
        let slabs = space.slabs();
        let roots = shared(team, slabs, slabs, |slab| basins::find(&space, slab))?;
        let exits = shared(team, slabs, slabs, |slab| basins::exits(&space, slab, &roots[slab]))?;
        let basins = basins::Basins::join(&space, roots, exits)?;
        let saddles = shared(team, slabs, slabs, |slab| saddles::find(&space, slab, &basins))?;
        let graph = Graph::merge(basins, saddles.concat());
        drop(saddles);
        let tiles = tiles::plan(&graph, self.tile);
        let at_once = tiles_at_once(tiles.len(), rayon::current_num_threads(), team.count());
        let measured =
            shared(team, tiles.len(), at_once, |at| tiles::measure(&space, &graph, &tiles[at]))?;
        if team.rank() == 0 {
            let mut conductances = vec![0.0; graph.throats.len()];
            for (tile, measured) in tiles.iter().zip(measured) {
                graph
                    .throats_from(tile)
                    .zip(measured)
                    .for_each(|(throat, g)| conductances[throat] = g);
            }
            space.write_owners(&graph.pore_of_roots, &self.out.join("owners.bin"))?;
            graph.network(space.size, conductances).save(&self.out)?;
        }
        Ok(Some(Extracted { pores: graph.pores.len() as u64, throats: graph.throats.len() as u64 }))
    }
}

/// Threads that each have a tile do not wait for each other. A third of the tiles at most keeps
/// the memory well below a DNS's, and ranks are side by side already.
fn tiles_at_once(tiles: usize, threads: usize, ranks: usize) -> usize {
    if ranks > 1 { 1 } else { (tiles / 3).clamp(1, threads) }
}

/// Runs each of `count` tasks on one of the ranks, so many `at_once` on each, and gives every rank
/// all the results.
fn shared<T: Pod + Send>(
    team: &Team,
    count: usize,
    at_once: usize,
    task: impl Fn(usize) -> Result<Vec<T>> + Sync,
) -> Result<Vec<Vec<T>>> {
    let ranks = team.count();
    let own: Vec<usize> = (team.rank()..count).step_by(ranks).collect();
    // Parallel loops start much sooner from within the pool.
    let batch = |some: &[usize]| rayon::scope(|_| in_parallel(some, 1, |&at| task(at)));
    let own: Vec<Vec<T>> = own.chunks(at_once.max(1)).flat_map(batch).collect::<Result<_>>()?;
    let mut own = own.into_iter();
    let rounds =
        (0..count.div_ceil(ranks)).flat_map(|_| team.all_gather(&own.next().unwrap_or_default()));
    Ok(rounds.take(count).collect())
}

/// The peak bytes of an extraction in each of its `ranks`, which is 1 without MPI.
pub(crate) fn memory(size: Size, census: Census, ranks: usize) -> u64 {
    /// For each pore voxel that a tile solves for. Its surroundings may double those.
    const PER_TILE_VOXEL: f64 = 125.0;
    /// For each run of [`Census::pore_speckle`], which makes many basins and small aggregates.
    const PER_SPECKLE: f64 = 230.0;
    let (plane, pores) = (size.0[0] as f64 * size.0[1] as f64, census.pore_voxels as f64);
    let slab = space::thickness(size) as f64 / size.0[2] as f64;
    let threads = std::thread::available_parallelism().map_or(1, usize::from);
    let slabs = (threads as f64).min(1.0 / slab).max(1.0) * (48.0 * plane + 14.0 * pores * slab);
    let in_tiles_of = |tile: f64| {
        let at_once = tiles_at_once((pores / tile).ceil() as usize, threads, ranks);
        PER_TILE_VOXEL * pores.min(2.0 * tile) * at_once as f64
    };
    let tiles = in_tiles_of(TILE as f64).max(in_tiles_of(tiles::MOST_GROWTH * TILE as f64));
    let graph = 4.0 * pores + PER_SPECKLE * census.pore_speckle();
    (slabs.max(tiles) + graph + 16e6) as u64
}
