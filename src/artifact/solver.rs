//! How a hybrid system is solved: its parameters, its cost, and the solve itself.

use super::crop::{self, LABELS};
use super::fields::PRESSURE;
use super::labels::{End, Labels};
use super::network::{self, NETWORK, OWNERS};
use super::solve::Solve;
use super::task::{self, absolute};
use crate::engine::{Cores, Fact, File, Input, Job, Known, Output};
use crate::flow::hybrid::boomeramg::{self, Amg};
use crate::flow::hybrid::{self, Numbers, Scheme, Solution, Stored};
use crate::flow::{Census, Phase, Walls, darcy_memory};
use crate::image::Size;
use crate::note::SolveNote;
use crate::plan::params::StepOr;
use crate::plan::{Builder, Item, Made, params};
use crate::ranks::{self, RANK_BYTES};
use crate::settings::{Extractor, Form, Method, words};
use crate::units::Length;
use crate::{Error, Result};
use serde::de::DeserializeOwned;
use serde::{Deserialize, Serialize};
use std::ops::RangeInclusive;

/// What each rank takes for each pore and throat of the whole network.
const COPY_BYTES: u64 = 160;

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

/// Says that an item rests on this network, and gives the form of the conductances to solve with.
/// A λ that belongs to another kind of network is refused.
pub fn rest_on(
    item: &mut Item,
    (network, asked): (&Item, Form),
    lambda: Option<&StepOr<f64>>,
    builder: &mut Builder,
) -> Result<Form> {
    let measured = network.made.extractor == Some(Extractor::Watershed);
    let form = if measured { Form::default() } else { asked };
    if form != asked {
        builder.note(builder.next(), SolveNote::ConductanceMeasured);
    }
    item.made = Made { form: Some(form), ..network.made };
    let case = item.case.clone();
    let setting = |name| case.as_ref()?.settings.get(name).map(|given| &given.values);
    let (source, fix) = match lambda {
        Some(StepOr::Step(source)) => {
            item.lambda.is_stand_in = source.lambda.is_stand_in.clone();
            if source.made.extractor == network.made.extractor
                && source.made.form.is_some_and(|it| it != form)
            {
                return Err(Error::input("this λ was fitted in another form of the conductances")
                    .fix("give both steps the same `conductance`"));
            }
            if source.made.has_other_walls(&network.made) {
                return Err(Error::input(
                    "this λ was fitted with other `walls` than the network's",
                )
                .fix("give all steps the same `walls`"));
            }
            item.made.walls = network.made.walls.or(source.made.walls);
            (source.made.extractor, "give both networks the same `extractor`")
        }
        // A λ that is stored in a case belongs to that case's own extractor.
        Some(&StepOr::Value(value))
            if value != 1.0 && setting("lambda").is_some_and(|all| all.contains(&value.into())) =>
        {
            if !measured && own::<Form>(setting("conductance")).is_some_and(|own| own != form) {
                builder.note(builder.next(), SolveNote::LambdaOfOtherConductance);
            }
            if network.made.walls.zip(own::<Walls>(setting("walls"))).is_some_and(|(a, b)| a != b) {
                builder.note(builder.next(), SolveNote::LambdaOfOtherWalls);
            }
            let fix = "calibrate again and put that `lambda` and `extractor` in the case, or add `--set lambda=1`";
            (own(setting("extractor")), fix)
        }
        _ => return Ok(form),
    };
    match source.zip(network.made.extractor) {
        Some((theirs, ours)) if theirs != ours => {
            let [theirs, ours] = [theirs, ours].map(|it| words::<Extractor>()[it as usize]);
            let cause = format!(
                "this λ belongs to a {theirs} network, and says nothing about a {ours} one"
            );
            Err(Error::input(cause).fix(fix))
        }
        _ => Ok(form),
    }
}

/// A case's own setting, or else the default. A case that sweeps it has none.
fn own<T: DeserializeOwned + Default>(values: Option<&Vec<serde_json::Value>>) -> Option<T> {
    match values.map(Vec::as_slice) {
        None => Some(T::default()),
        Some([only]) => T::deserialize(only).ok(),
        Some(_) => None,
    }
}

/// The λ to solve at, at its `end` if it has a range.
pub fn lambda(given: &StepOr<f64>, end: Option<End>) -> Result<Input<f64>> {
    let source = match given {
        StepOr::Value(value) => return Ok((*value).into()),
        StepOr::Step(source) => source,
    };
    let error = Error::input("there is no λ to solve at: no subvolume has a defined λ₀, or a fit missed its target")
        .fix("add a subvolume whose macropores percolate, or give λ with `--set lambda=2.4` or `lambda:` in the case");
    let offer = source.lambda.offered.ok_or_else(|| error.clone())?;
    let fact = offer.ends.zip(end).map_or(offer.value, |(ends, end)| ends[end as usize]);
    Ok(Input::defined(source.id()?, fact, Some(error)))
}

/// What the next node will have solved at: the λ that was typed, or else its own `fact`.
pub fn solved_at(lambda: &Input<f64>, fact: Fact<f64>, builder: &Builder) -> Option<Input<f64>> {
    Some(lambda.get().map_or_else(|| Input::fact(builder.next(), fact), |&typed| typed.into()))
}

/// The files of one volume.
#[derive(Serialize, Deserialize)]
pub struct Volume {
    pub image: File,
    pub network: File,
    pub owners: File,
    pub shape_factors: File,
}

impl Volume {
    pub fn of(image: &Item, network: &Item, form: Form) -> Result<Self> {
        image.same_place(network)?;
        let (image, owners) = (image.file(LABELS)?, network.file(OWNERS)?);
        let shape_factors = network::shape_factors(network, form)?;
        Ok(Self { image, network: network.file(NETWORK)?, owners, shape_factors })
    }

    /// With paths that hold in any working folder.
    fn stored(&self, size: Size, voxel: Length, phases: Vec<Phase>) -> Result<Stored> {
        let (labels, network) = (absolute(self.image.path()?)?, absolute(self.network.path()?)?);
        let owners = self.owners.optional().map(absolute).transpose()?;
        let shape_factors = self.shape_factors.optional().map(absolute).transpose()?;
        Ok(Stored { labels, size, voxel, phases, network, owners, shape_factors })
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

impl Solver {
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

    pub fn cores(&self, size: Size) -> Cores {
        match self.solver {
            Method::Multigrid => crop::threads(size),
            Method::Boomeramg | Method::Distributed => Cores::Ranks(*self.ranks),
        }
    }

    /// Until the image has been cut: from one Darcy voxel, if the case lists a Darcy label, to
    /// nothing else.
    pub fn memory(
        &self,
        (volume, size): (&Volume, Size),
        labels: &Labels,
        known: &Known,
    ) -> RangeInclusive<u64> {
        let count = |fact| known.of_maker(&volume.network, fact).unwrap_or(0);
        let elements = count(network::Facts::pores) + count(network::Facts::throats);
        let ranks = *self.ranks;
        let copies = (ranks as u64 + 1) * RANK_BYTES + ranks as u64 * COPY_BYTES * elements;
        let cut = crop::census(&volume.image, known).unwrap_or_default();
        let bytes = |darcy| match self.solver {
            Method::Multigrid => darcy_memory(size, Census { darcy_voxels: darcy, ..cut }),
            Method::Boomeramg => boomeramg::memory(size, darcy, *self.amg).saturating_add(copies),
            Method::Distributed => {
                hybrid::memory_on_ranks(size, Census { darcy_voxels: darcy, ..cut }, ranks)
                    .saturating_add(copies)
            }
        };
        let darcy = labels.darcy_voxels(&volume.image, known);
        let listed = labels.are_darcy().any(|darcy| darcy);
        bytes(darcy.unwrap_or(listed.into()))..=bytes(darcy.unwrap_or(size.voxels() as u64))
    }

    /// If it `shows` the flow, it leaves a preview, and the pressure field if the job keeps that.
    pub fn solve(
        &self,
        job: &Job,
        (volume, size): (&Volume, Size),
        (voxel, phases): (Length, Vec<Phase>),
        lambda: f64,
        shows: bool,
    ) -> Result<Solved> {
        let task = Solve {
            stored: volume.stored(size, voxel, phases)?,
            params: hybrid::Params { tolerance: *self.tolerance, ..self.conductance.at(lambda) },
            scheme: match self.solver {
                Method::Multigrid | Method::Distributed => Scheme::Multigrid,
                Method::Boomeramg => Scheme::BoomerAmg(*self.amg),
            },
            out: shows.then(|| absolute(&job.out)).transpose()?,
            pressure: job.keeps(PRESSURE),
        };
        let ranks = (self.solver != Method::Multigrid).then_some(*self.ranks);
        let ((Numbers(solution), notes), mut cost) = task::run(task, ranks, job)?;
        let effort = &solution.effort;
        let traffic = ranks.is_none().then_some(effort.bytes_per_iteration as f64);
        let measures = [
            ("setup_seconds", Some(effort.setup_seconds)),
            ("iteration_seconds", Some(effort.iteration_seconds)),
            ("bytes_per_iteration", traffic),
        ];
        cost.measures.extend(measures.into_iter().filter_map(|it| Some((it.0.into(), it.1?))));
        let cost = cost.noting(notes).note_if(self.is_baseline(), SolveNote::BaselineSolver);
        Ok(Solved { solution, cost })
    }
}
