//! `fit-target`: the λ, or the common factor on label permeabilities, at which k meets a target.

use crate::artifact::hybrid_solver::{self, Solved, Solver, VolumeFiles};
use crate::artifact::labels::Labels;
use crate::artifact::lambda;
use crate::artifact::series::Lengths;
use crate::engine::{Action, Cores, Input, Job, Known, Memory, Output};
use crate::image::Size;
use crate::note::{CalibrationNote, Varied};
use crate::plan::params::StepOr;
use crate::plan::{
    Builder, Dim, Draft, Filling, Items, Kind, Listing, OfferedLambda, Op, Plan, facts, params,
};
use crate::settings::Vary;
use crate::units::{Length, Permeability};
use crate::{Error, Result, calibration};
use serde::{Deserialize, Serialize};

pub static OP: Op = Op {
    gives: &[Kind::Lambda],
    over: Some(&[Dim::Part]),
    ..Op::new::<Params, TargetFit>(
        "Finds the λ or the factor on label permeabilities that gives a target k",
    )
};

params! {
    struct Params {
        image: Items = gathered(Kind::Image),
        network: Items = gathered(Kind::Network),
        target: Option<Permeability> = shared(),
        vary: Vary = shared(),
        lambda: StepOr<f64> = step_or_shared(Kind::Lambda),
        solver: hybrid_solver::Params = group(),
    }
}

/// A fit whose ∂ln k / ∂ln multiplier is below this gets a note.
const WEAK: f64 = 0.01;

const TABLE: Listing = Listing::headline("fit");

facts! {
    pub struct Facts {
        vary: Vary => TABLE,
        target_mD: f64 => TABLE,
        reached: bool => TABLE,
        fitted: Option<f64> => TABLE,
        k_mD: Option<f64> => TABLE,
        sensitivity: Option<f64> as OfFields => TABLE,
        solves: usize => TABLE,
        lambda: Option<f64>,
    }
}

impl Plan for Params {
    fn plan(mut self, mut draft: Draft, builder: &mut Builder) -> Result<()> {
        let (case, vary) = (draft.case()?, self.vary);
        let target = self.target.or(case.experiment).map(Permeability::millidarcy);
        let target = target.filter(|&k| k > 0.0).ok_or_else(|| {
            Error::input(format!("the fit of `{}` needs a target above zero", case.name))
                .fix("give the case an `experiment`, or use `--set target=25mD`")
        })?;
        let mut parts = Vec::new();
        for (i, (image, network)) in self.image.iter().zip(&*self.network).enumerate() {
            let VolumeFiles { image, network, owners, shape_factors } =
                VolumeFiles::of(image, network, self.solver.conductance)?;
            parts.push(VolumeFiles {
                image: image.keyed_as(format!("image {i}")),
                network: network.keyed_as(format!("network {i}")),
                owners: owners.keyed_as(format!("owners {i}")),
                shape_factors: shape_factors.keyed_as(format!("shape factors {i}")),
            });
        }
        if self.image.len() != self.network.len() {
            return Err(Error::input("each part of a fit needs one network")
                .fix("derive `image` and `network` from one `split` step"));
        }
        let network = (&*self.network[0], self.solver.conductance);
        let given = Some(&self.lambda).filter(|_| vary != Vary::Lambda);
        self.solver.conductance = lambda::rest_on(&mut draft.item, network, given, builder)?;
        let fit = TargetFit {
            target,
            vary,
            lambda: (vary != Vary::Lambda)
                .then(|| lambda::to_solve_at(&self.lambda, None))
                .transpose()?,
            lengths: Lengths::of(&self.image, &mut draft)?,
            sizes: self.image.iter().map(|image| image.size()).collect::<Result<_>>()?,
            parts,
            plugs: self
                .image
                .iter()
                .map(|it| it.filling())
                .filter(|it| it.plug.is_some())
                .collect(),
            voxel: case.voxel,
            labels: Labels::of(&case, builder, None)?,
            solver: Solver::new(self.solver)?,
        };
        let item = &mut draft.item;
        item.made.tolerance = Some(self.solver.tolerance);
        item.lambda.offered = Some(OfferedLambda { value: Facts::lambda, ends: None, own: false });
        item.lambda.solved_at = Some(Input::defined(builder.next(), Facts::lambda, None));
        builder.add(draft, fit)
    }
}

#[derive(Serialize, Deserialize)]
pub struct TargetFit {
    /// In mD.
    target: f64,
    vary: Vary,
    /// Absent where it is what is fitted.
    #[serde(skip_serializing_if = "Option::is_none")]
    lambda: Option<Input<f64>>,
    lengths: Lengths,
    sizes: Vec<Size>,
    parts: Vec<VolumeFiles>,
    /// One for each part, if the rock is a plug.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    plugs: Vec<Filling>,
    voxel: Length,
    labels: Labels,
    #[serde(flatten)]
    solver: Solver,
}

impl TargetFit {
    fn parts(&self) -> impl Iterator<Item = (&VolumeFiles, Size)> {
        self.parts.iter().zip(self.sizes.iter().copied())
    }
}

impl Action for TargetFit {
    const NAME: &str = "fit-target";
    const VERSION: u32 = 1;
    const LEANER: &str = "use more `parts` or `solver=multigrid`";
    type Facts = Facts;

    /// The parts are solved one after another.
    fn memory(&self, known: &Known) -> Memory {
        let parts =
            self.parts().map(|(part, size)| self.solver.memory(part, size, &self.labels, known));
        parts.reduce(|a, b| *a.start().max(b.start())..=*a.end().max(b.end()))
    }

    fn cores(&self) -> Cores {
        self.solver.cores(self.sizes[0])
    }

    fn run(self, job: &Job) -> Result<Output<Facts>> {
        let (target, lambda) = (self.target, self.lambda.as_deref().copied());
        let varied = if lambda.is_some() { Varied::Labels } else { Varied::Lambda };
        let mut output = Output::new(());
        let found = calibration::invert(target, *self.solver.tolerance, |multiplier| {
            // The multiplier is λ itself, or else the factor on the labels at a given λ.
            let at = lambda.unwrap_or(multiplier);
            let factor = if varied == Varied::Labels { multiplier } else { 1.0 };
            let (mut parts, mut sensitivities) = (Vec::new(), Vec::new());
            for (i, (part, size)) in self.parts().enumerate() {
                let files = part.for_task(size, self.voxel, self.labels.phases(factor))?;
                let Solved { solution, cost } = self.solver.solve(job, files, at, false)?;
                output.helper_bytes = output.helper_bytes.max(cost.helper_bytes);
                output.notes = cost.notes;
                let k = solution.permeability;
                parts.push(self.plugs.get(i).map_or(k, |plug| plug.k(k)).into());
                sensitivities.push(match lambda {
                    None => solution.lambda_sensitivity,
                    Some(_) => solution.label_sensitivities.iter().sum(),
                });
            }
            let (k, weights) =
                (self.lengths.mean(&parts).millidarcy(), self.lengths.weights(&parts));
            eprintln!("{varied} of {multiplier}: k = {k} mD");
            Ok((k, weights.iter().zip(sensitivities).map(|(w, s)| w * s).sum()))
        })?;
        let fitted = found.reached.then_some(found.multiplier);
        let facts = Facts {
            vary: self.vary,
            target_mD: target,
            reached: found.reached,
            fitted,
            k_mD: fitted.map(|_| found.k),
            sensitivity: fitted.map(|_| found.sensitivity),
            solves: found.solves,
            lambda: lambda.or(fitted),
        };
        let missed = match found.k {
            0.0 => CalibrationNote::TargetOfClosedRock { target_mD: target },
            k => CalibrationNote::TargetMissed {
                target_mD: target,
                varied,
                multiplier: found.multiplier,
                k_mD: k,
            },
        };
        Ok(output
            .with(facts)
            .note_if(self.parts.len() > 1, CalibrationNote::FitOfSplitCore)
            .note_if(!found.reached, missed)
            .note_if(
                found.reached && found.sensitivity < WEAK,
                CalibrationNote::WeakFit { varied },
            ))
    }
}
