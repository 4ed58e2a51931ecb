//! What the ops that solve a rock share: its labels as parameters, loading it, and the solvers.

use super::draft::{scan, threads};
use super::pnextract::{NETWORK, OWNERS};
use super::subvolume::{self, LABELS};
use super::{Builder, Draft, Item};
use crate::engine::{Cores, Job, Link, Output, Sizing};
use crate::flow::hybrid::boomeramg::{self, Amg};
use crate::flow::hybrid::{self, Conductance, Solution};
use crate::flow::{Phase, Rock};
use crate::image::{Image, Size};
use crate::network::Network;
use crate::units::Length;
use crate::{Error, Result};
use serde::Deserialize;
use std::collections::BTreeMap;
use std::ops::RangeInclusive;
use std::sync::LazyLock;

/// The shared parameters of a hybrid solve.
pub const SHARED: &[&str] = &["lambda", "conductance", "tolerance", "solver", "ranks", "amg"];

/// The case's labels and voxel, as parameters.
#[derive(Clone, Deserialize)]
pub struct Materials {
    pub labels: BTreeMap<i32, Phase>,
    pub voxel: Length,
}

impl Materials {
    /// Sets them, with each permeability that has a range at its `end`: 0 for low, 1 for high.
    pub fn plan(draft: &mut Draft, builder: &Builder, end: Option<usize>) -> Result<()> {
        let case = draft.case()?;
        let mut labels = BTreeMap::new();
        for (value, label) in &scan(&case)?.labels {
            let mut phase = label.phase;
            if let (Phase::Darcy { permeability, .. }, Some((range, end))) =
                (&mut phase, label.range.zip(end))
            {
                *permeability = range[end];
            }
            if let Some(finer) = &label.finer {
                // Null until the finer case is solved, so that a dry run reports no change.
                draft.bind(
                    format!("/labels/{value}/darcy/porosity"),
                    builder.finer[&finer.name],
                    "porosity",
                );
                draft.bind(
                    format!("/labels/{value}/darcy/permeability"),
                    builder.finer[&finer.name],
                    "k_mD",
                );
                labels.insert(
                    value,
                    serde_json::json!({ "darcy": { "porosity": null, "permeability": null } }),
                );
            } else {
                labels.insert(value, serde_json::json!(phase));
            }
        }
        draft.set("labels", labels);
        draft.set("voxel", case.voxel);
        Ok(())
    }

    pub fn phases(&self) -> Vec<Phase> {
        self.labels.values().copied().collect()
    }

    /// Loads the labels linked as `image`.
    pub fn load(&self, job: &Job, image: &str, size: Size) -> Result<Rock> {
        Rock::new(Image::load(job.file(image)?, size)?, self.voxel, self.phases())
    }
}

/// The voxels of Darcy labels in the image linked as `image`, once it has been cut.
pub fn darcy_voxels(sizing: &Sizing, image: &str) -> Option<u64> {
    let labels =
        BTreeMap::<i32, serde_json::Value>::deserialize(&sizing.node.params["labels"]).ok()?;
    let counts = labels.values().zip(subvolume::counts(sizing.maker(image)?));
    Some(counts.filter(|(phase, _)| phase.is_object()).map(|(_, count)| count).sum())
}

/// Takes λ from the step on the `lambda` port, if there is one, as its `fact`.
pub fn bind_lambda(draft: &mut Draft, fact: &'static str) -> Result<()> {
    let Some(source) = draft.all("lambda").first() else { return Ok(()) };
    let error = Error::input("there is no λ to solve at: no subvolume has a defined λ₀, or a fit missed its target")
        .fix("add a subvolume whose macropores percolate, or give λ with `--set lambda=2.4` or `lambda:` in the case");
    draft.set("lambda", ());
    draft.node.links.push(Link::Fact {
        from: source.id()?,
        fact,
        pointer: "/lambda".into(),
        if_null: Some(error),
    });
    Ok(())
}

/// Links one volume's files, under fields that end in `suffix`.
pub fn link_volume(draft: &mut Draft, image: &Item, network: &Item, suffix: &str) -> Result<()> {
    image.same_place(network)?;
    draft.file(&format!("image{suffix}"), image, LABELS)?;
    draft.file(&format!("network{suffix}"), network, NETWORK)?;
    draft.file(&format!("owners{suffix}"), network, OWNERS)
}

pub fn load_network(job: &Job, suffix: &str) -> Result<Network> {
    let owners = job.files(&format!("owners{suffix}")).first();
    Network::load(job.file(&format!("network{suffix}"))?, owners.map(|path| path.as_path()))
}

/// How a hybrid system is solved, as parameters.
#[derive(Deserialize)]
pub struct Solver {
    conductance: Conductance,
    pub tolerance: f64,
    pub solver: String,
    ranks: usize,
    amg: Amg,
}

pub struct Solved {
    pub solution: Solution,
    /// Present if solving loaded them into this process.
    pub loaded: Option<(Rock, Network)>,
    /// The peak bytes of each MPI rank.
    pub ranks: Vec<u64>,
}

impl Solved {
    /// What the solve cost, with no facts yet.
    pub fn cost(&self) -> Output {
        let effort = &self.solution.effort;
        let measures = match self.ranks.iter().max() {
            Some(&largest) => vec![("largest_rank_bytes", largest as f64)],
            None => vec![
                ("setup_seconds", effort.setup_seconds),
                ("iteration_seconds", effort.iteration_seconds),
                ("bytes_per_iteration", effort.bytes_per_iteration as f64),
            ],
        };
        let measures = measures.into_iter().map(|(name, value)| (name.to_owned(), value)).collect();
        Output { measures, helper_bytes: self.ranks.iter().sum(), ..Output::default() }
    }
}

impl Solver {
    /// The baseline stops on a residual, which can leave k far off in tight rock.
    pub fn note(&self) -> Option<String> {
        let note = "`amg=plain` is a baseline for speed. Its error in k is not bounded: do not publish it.";
        (self.solver == "boomeramg" && matches!(self.amg, Amg::Plain)).then(|| note.into())
    }

    pub fn plan(draft: &mut Draft, size: Size) -> Result<()> {
        static HYPRE: LazyLock<Result<String>> = LazyLock::new(boomeramg::identity);
        draft.node.cores = threads(size);
        if draft.node.params["solver"] == "boomeramg" {
            draft.set("hypre", HYPRE.clone()?);
            draft.node.cores =
                Cores::Exactly(draft.node.params["ranks"].as_u64().unwrap_or(1) as usize);
        }
        Ok(())
    }

    /// Until the image linked as `image` has been cut: from one Darcy voxel, if the case lists a
    /// Darcy label, to nothing else.
    pub fn memory(sizing: &Sizing, image: &str, size: Size) -> RangeInclusive<u64> {
        let bytes = |darcy| match Self::deserialize(&sizing.node.params) {
            Ok(this) if this.solver == "boomeramg" => {
                boomeramg::memory(size, darcy, this.ranks, this.amg)
            }
            _ => hybrid::memory(size, darcy),
        };
        let darcy = darcy_voxels(sizing, image);
        let listed = sizing.node.params["labels"]
            .as_object()
            .is_some_and(|labels| labels.values().any(|phase| phase.is_object()));
        bytes(darcy.unwrap_or(listed.into()))..=bytes(darcy.unwrap_or(size.voxels() as u64))
    }

    /// Solves the volume whose fields end in `suffix`.
    pub fn solve(
        &self,
        job: &Job,
        materials: &Materials,
        size: Size,
        suffix: &str,
        lambda: f64,
    ) -> Result<Solved> {
        let params =
            hybrid::Params { lambda, conductance: self.conductance, tolerance: self.tolerance };
        let (image, owners) =
            (format!("image{suffix}"), job.files(&format!("owners{suffix}")).first());
        // A network without a voxel map has no cells to share out among ranks.
        let Some(owners) = owners.filter(|_| self.solver == "boomeramg") else {
            let (rock, network) =
                rayon::join(|| materials.load(job, &image, size), || load_network(job, suffix));
            let (rock, network) = (rock?, network?);
            let solution = hybrid::solve(&rock, &network, &params)?;
            return Ok(Solved { solution, loaded: Some((rock, network)), ranks: Vec::new() });
        };
        let (solution, ranks) = boomeramg::solve(&boomeramg::Job {
            labels: job.file(&image)?.to_owned(),
            size,
            voxel: materials.voxel,
            phases: materials.phases(),
            network: job.file(&format!("network{suffix}"))?.to_owned(),
            owners: owners.clone(),
            params,
            amg: self.amg,
            ranks: self.ranks,
            scratch: job.scratch.clone(),
        })?;
        Ok(Solved { solution, loaded: None, ranks })
    }
}
