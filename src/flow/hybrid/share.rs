//! One rank's share of a rock, read from the files that all ranks can reach, and solving it.

use super::boomeramg::{self, Amg};
use super::planes::check_owners;
use super::subdomain::Subdomain;
use super::system::System;
use super::{Params, Solution, multigrid};
use crate::error::IoContext;
use crate::flow::{Phase, Rock};
use crate::image::{Image, Size};
use crate::network::Network;
use crate::ranks::Team;
use crate::solver::vector::zeros;
use crate::units::Length;
use crate::{Error, Result};
use bytemuck::{Pod, Zeroable};
use rayon::prelude::*;
use serde::{Deserialize, Serialize};
use std::fs::{self, File};
use std::ops::Range;
use std::os::unix::fs::FileExt;
use std::path::{Path, PathBuf};
use std::time::Instant;

/// To BoomerAMG, a cell costs about as much as this many voxels that are only read.
const CELL_COST: usize = 64;

/// How the system is solved.
#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
pub(crate) enum Scheme {
    /// Matrix-free on the fine levels. Below them BoomerAMG takes over, if the team has hypre.
    Multigrid,
    /// BoomerAMG on every level.
    BoomerAmg(Amg),
}

/// A rock and its network on disk.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) struct RockFiles {
    /// As [`Image::save`] wrote it.
    pub labels: PathBuf,
    pub size: Size,
    pub voxel: Length,
    pub phases: Vec<Phase>,
    /// The files that [`Network::save`] wrote.
    pub network: PathBuf,
    pub owners: Option<PathBuf>,
    pub shape_factors: Option<PathBuf>,
}

/// The planes that a rank holds, as a rock of their own, and the network with their owners.
pub(crate) struct Share {
    pub rock: Rock,
    pub network: Network,
    /// Of the whole image.
    pub size: Size,
    subdomain: Subdomain,
    scheme: Scheme,
}

impl Share {
    /// `None` for a rank that gets no planes.
    pub fn load(files: &RockFiles, scheme: Scheme, team: &Team) -> Result<Option<Self>> {
        let &RockFiles { size, voxel, .. } = files;
        let rock = |image| Rock::new(image, voxel, files.phases.clone());
        let network = |owners| {
            Network::load(&files.network, owners)?
                .with_shape_factors(files.shape_factors.as_deref())
        };
        if team.count() == 1 {
            let (rock, network) = rayon::join(
                || rock(Image::load(&files.labels, size)?),
                || network(files.owners.as_deref()),
            );
            let subdomain = Subdomain::whole(team);
            return Ok(Some(Self { rock: rock?, network: network?, size, subdomain, scheme }));
        }
        let ([nx, ny, nz], counts) = (size.0, count_planes(files, team)?);
        let subdomain = match scheme {
            // Its arrays cover closed voxels too.
            Scheme::Multigrid => Subdomain::new(team, &vec![1; nz], multigrid::GRAIN),
            Scheme::BoomerAmg(_) => {
                let costs = counts.iter().map(|plane| CELL_COST * plane.darcy + nx * ny);
                Subdomain::new(team, &costs.collect::<Vec<_>>(), 1)
            }
        };
        let Some(subdomain) = subdomain else { return Ok(None) };
        let held = subdomain.held(size);
        let labels = read(&files.labels, nx * ny * held.start..nx * ny * held.end)?;
        let rock = rock(Image::new(Size([nx, ny, held.len()]), labels)?)?;
        let mut network = network(None)?;
        if let Some(path) = &files.owners {
            let before = |z: usize| counts[..z].iter().map(|plane| plane.pore).sum();
            let bytes = fs::metadata(path).at(path)?.len() as usize;
            check_owners(bytes / size_of::<u32>(), before(nz))?;
            network.owners = Some(read(path, before(held.start)..before(held.end))?);
        }
        Ok(Some(Self { rock, network, size, subdomain, scheme }))
    }

    /// The ranks that have planes.
    pub fn team(&self) -> &Team {
        &self.subdomain.team
    }

    /// The planes whose pressures this rank has.
    pub fn planes(&self) -> Range<usize> {
        self.subdomain.planes(self.size)
    }

    /// The labels of one of those.
    pub fn labels(&self, z: usize) -> &[u8] {
        let (area, held) = (self.size.0[0] * self.size.0[1], self.subdomain.held(self.size));
        &self.rock.image.labels()[area * (z - held.start)..][..area]
    }

    /// Every rank gets the same numbers, and the pressures of its own planes.
    pub fn solve(&self, params: &Params) -> Result<Solution> {
        // Parallel loops start much sooner from within the pool.
        rayon::scope(|_| {
            let (started, subdomain) = (Instant::now(), self.subdomain.clone());
            let system = System::of_part(&self.rock, &self.network, params, self.size, subdomain)?;
            match self.scheme {
                Scheme::Multigrid => multigrid::solve(system, started),
                Scheme::BoomerAmg(amg) => boomeramg::solve(system, amg, started),
            }
        })
    }
}

/// The open voxels of one plane.
#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
struct PlaneCount {
    pore: usize,
    darcy: usize,
}

/// Each rank counts some of the planes, one at a time, and gets the counts of all.
fn count_planes(files: &RockFiles, team: &Team) -> Result<Vec<PlaneCount>> {
    let (RockFiles { labels: path, size, phases, .. }, [nx, ny, nz]) = (files, files.size.0);
    let length = fs::metadata(path).at(path)?.len();
    if length != size.voxels() as u64 {
        let cause = format!("{length} bytes do not fill {size} voxels");
        return Err(Error::failed(cause).about(path.display()));
    }
    // One sum serves both counts: pore voxels in its lower 16 bits, and Darcy voxels in the upper.
    let weights: [u32; 256] = std::array::from_fn(|label| match phases.get(label) {
        Some(Phase::Pore) => 1,
        Some(Phase::Darcy { .. }) => 1 << 16,
        _ => 0,
    });
    let [first, end] = [team.rank(), team.rank() + 1].map(|rank| nz * rank / team.count());
    let planes = (first..end).into_par_iter().map(|z| {
        let labels: Vec<u8> = read(path, nx * ny * z..nx * ny * (z + 1))?;
        let mut count = PlaneCount { pore: 0, darcy: 0 };
        for labels in labels.chunks(1 << 15) {
            let both: u32 = labels.iter().map(|&label| weights[usize::from(label)]).sum();
            count.pore += (both & 0xffff) as usize;
            count.darcy += (both >> 16) as usize;
        }
        Ok(count)
    });
    Ok(team.all_gather(&planes.collect::<Result<Vec<_>>>()?).concat())
}

/// A stretch of a file of bare values.
fn read<T: Pod>(path: &Path, stretch: Range<usize>) -> Result<Vec<T>> {
    let (mut values, offset) = (zeros(stretch.len()), (stretch.start * size_of::<T>()) as u64);
    let file = File::open(path).at(path)?;
    file.read_exact_at(bytemuck::cast_slice_mut(&mut values), offset).at(path)?;
    Ok(values)
}
