//! How a hybrid system is solved: its parameters, its cost, and the solve itself.

use super::crop::{self, LABELS};
use super::fields::PRESSURE;
use super::hybrid_task::HybridTask;
use super::labels::Labels;
use super::network::{self, NETWORK, OWNERS};
use super::task::{self, absolute};
use crate::Result;
use crate::engine::{Cores, File, Input, Job, Known, Output};
use crate::flow::hybrid::boomeramg::{self, Amg};
use crate::flow::hybrid::{self, Numbers, RockFiles, Scheme, Solution};
use crate::flow::{Census, Phase, darcy_memory};
use crate::image::Size;
use crate::note::SolveNote;
use crate::plan::{Item, params};
use crate::ranks::{self, RANK_BYTES};
use crate::settings::{Form, Method};
use crate::units::Length;
use serde::{Deserialize, Serialize};
use std::ops::RangeInclusive;

/// What each process of a solve takes for each pore and throat of the whole network.
const COPY_BYTES: u64 = 250;

params! {
    #[derive(Clone, Copy)]
    pub struct Params {
        conductance: Form = shared(),
        tolerance: f64 = shared(),
        solver: Method = shared(),
        ranks: usize = shared(),
        amg: Amg = shared(),
    }
}

/// A tolerance that no solve reads.
pub fn moot_tolerance(given: f64) -> Input<f64> {
    Input::moot(1e-6, given)
}

/// The files of one volume.
#[derive(Serialize, Deserialize)]
pub struct VolumeFiles {
    pub image: File,
    pub network: File,
    pub owners: File,
    pub shape_factors: File,
}

impl VolumeFiles {
    pub fn of(image: &Item, network: &Item, form: Form) -> Result<Self> {
        image.same_place(network)?;
        let (image, owners) = (image.file(LABELS)?, network.file(OWNERS)?);
        let shape_factors = network::shape_factors(network, form)?;
        Ok(Self { image, network: network.file(NETWORK)?, owners, shape_factors })
    }

    /// With paths that hold in any working folder.
    pub fn for_task(&self, size: Size, voxel: Length, phases: Vec<Phase>) -> Result<RockFiles> {
        let (labels, network) = (absolute(self.image.path()?)?, absolute(self.network.path()?)?);
        let owners = self.owners.optional().map(absolute).transpose()?;
        let shape_factors = self.shape_factors.optional().map(absolute).transpose()?;
        Ok(RockFiles { labels, size, voxel, phases, network, owners, shape_factors })
    }
}

#[derive(Serialize, Deserialize)]
pub struct Solver {
    conductance: Form,
    pub tolerance: Input<f64>,
    pub solver: Method,
    ranks: Input<usize>,
    amg: Input<Amg>,
    /// Its version and index widths, where it is used.
    #[serde(skip_serializing_if = "Option::is_none")]
    hypre: Option<String>,
}

pub struct Solved {
    /// Its pressures may have stayed on the ranks.
    pub solution: Solution,
    /// With no facts yet.
    pub cost: Output<()>,
}

/// What a [`Method`] comes to.
#[derive(Clone, Copy)]
struct Backend {
    scheme: Scheme,
    /// `None` for threads in one process.
    ranks: Option<usize>,
}

impl Backend {
    /// The peak bytes of all its processes, with so many pores and throats in the network.
    fn memory(self, size: Size, census: Census, elements: u64) -> u64 {
        let Some(ranks) = self.ranks else {
            return darcy_memory(size, census).saturating_add(COPY_BYTES * elements);
        };
        let copies = (ranks as u64 + 1) * RANK_BYTES + ranks as u64 * COPY_BYTES * elements;
        copies.saturating_add(match self.scheme {
            Scheme::Multigrid => hybrid::memory_on_ranks(size, census, ranks),
            Scheme::BoomerAmg(amg) => boomeramg::memory(size, census.darcy_voxels, amg),
        })
    }
}

impl Solver {
    /// What a method does not use stays out of the cache key.
    pub fn new(Params { conductance, tolerance, solver, ranks, amg }: Params) -> Result<Self> {
        let (ranks, amg, hypre) = match solver {
            Method::Multigrid => (Input::moot(2, ranks), Input::moot(Amg::Tuned, amg), None),
            Method::Boomeramg => (ranks.into(), amg.into(), Some(ranks::identity()?)),
            Method::Distributed => (ranks.into(), Amg::Tuned.into(), Some(ranks::identity()?)),
        };
        Ok(Self { conductance, tolerance: tolerance.into(), solver, ranks, amg, hypre })
    }

    /// The baseline stops on a residual, which can leave k far off in tight rock.
    pub fn is_baseline(&self) -> bool {
        *self.amg == Amg::Plain
    }

    fn backend(&self) -> Backend {
        let (scheme, ranks) = match self.solver {
            Method::Multigrid => (Scheme::Multigrid, None),
            Method::Distributed => (Scheme::Multigrid, Some(*self.ranks)),
            Method::Boomeramg => (Scheme::BoomerAmg(*self.amg), Some(*self.ranks)),
        };
        Backend { scheme, ranks }
    }

    pub fn cores(&self, size: Size) -> Cores {
        self.backend().ranks.map_or_else(|| crop::threads(size), Cores::Ranks)
    }

    /// The least and the most that a solve may take. They differ only until the image has been cut:
    /// till then, anything from one voxel to all of them may have a Darcy label.
    pub fn memory(
        &self,
        volume: &VolumeFiles,
        size: Size,
        labels: &Labels,
        known: &Known,
    ) -> RangeInclusive<u64> {
        let elements = network::elements(&volume.network, known);
        let cut = crop::census(&volume.image, known).unwrap_or_default();
        let bytes =
            |darcy_voxels| self.backend().memory(size, Census { darcy_voxels, ..cut }, elements);
        let darcy = labels.darcy_voxels(&volume.image, known);
        let listed = labels.are_darcy().any(|darcy| darcy);
        bytes(darcy.unwrap_or(listed.into()))..=bytes(darcy.unwrap_or(size.voxels() as u64))
    }

    /// If it `shows` the flow, it leaves a preview, and the pressure field if the job keeps that.
    pub fn solve(&self, job: &Job, files: RockFiles, lambda: f64, shows: bool) -> Result<Solved> {
        let Backend { scheme, ranks } = self.backend();
        let task = HybridTask {
            files,
            params: hybrid::Params { tolerance: *self.tolerance, ..self.conductance.at(lambda) },
            scheme,
            out: shows.then(|| absolute(&job.out)).transpose()?,
            pressure: job.keeps(PRESSURE),
        };
        let ((Numbers(solution), notes), mut cost) = task::run(task, ranks, job)?;
        let effort = &solution.effort;
        let traffic = ranks.is_none().then_some(effort.bytes_per_iteration as f64);
        let measures = [
            ("setup_seconds", Some(effort.setup_seconds)),
            ("iteration_seconds", Some(effort.iteration_seconds)),
            ("bytes_per_iteration", traffic),
        ];
        for (name, value) in measures {
            cost.measures.extend(value.map(|value| (name.into(), value)));
        }
        let cost = cost.noting(notes).note_if(self.is_baseline(), SolveNote::BaselineSolver);
        Ok(Solved { solution, cost })
    }
}
