//! `hybrid-solve`: the permeability of macropores and Darcy cells together.

use super::macro_solve::MacroSolve;
use crate::Result;
use crate::artifact::fields::PRESSURE;
use crate::artifact::hybrid_solver::{self, Solved, Solver, VolumeFiles};
use crate::artifact::labels::{Bound, Labels};
use crate::artifact::lambda;
use crate::engine::{Action, Cores, Input, Job, Known, Memory, Output};
use crate::image::Size;
use crate::note::SolveNote;
use crate::plan::params::StepOr;
use crate::plan::{Builder, Draft, Filling, Item, Kind, Listing, Op, Plan, Role, facts, params};
use crate::settings::Method;
use crate::units::{Length, Permeability};
use serde::{Deserialize, Serialize};
use std::rc::Rc;

pub static OP: Op = Op {
    gives: &[Kind::Permeability, Kind::Hybrid],
    ..Op::new::<Params, HybridSolve>("Solves the hybrid system of macropores and Darcy cells")
};

params! {
    struct Params {
        image: Rc<Item> = one(Kind::Image),
        network: Rc<Item> = one(Kind::Network),
        lambda: StepOr<f64> = step_or_shared(Kind::Lambda),
        solver: hybrid_solver::Params = group(),
        /// Puts every input that has a range at this end of it
        end: Option<Bound> = word(),
    }
}

const SOLVES: Listing = Listing::detail("solves");
pub const SENSITIVITIES: Listing = Listing::detail("sensitivities");

facts! {
    /// A case without an image has only those of `macro-solve`.
    pub struct Facts {
        k_mD: Permeability => SOLVES,
        percolates: bool => SOLVES,
        porosity: f64 as Counted => SOLVES,
        connected_porosity: f64 as Counted => SOLVES,
        unknowns: usize => SOLVES,
        solver: Method => SOLVES,
        iterations: usize => SOLVES,
        imbalance: f64 as OfFields => SOLVES,
        input: Vec<String> => SENSITIVITIES,
        sensitivity: Option<Vec<f64>> as OfFields => SENSITIVITIES,
        lambda: f64,
        /// The estimated error after each iteration, where there is an estimate.
        history: Vec<Option<f64>>,
    }
}

impl Plan for Params {
    fn plan(self, mut draft: Draft, builder: &mut Builder) -> Result<()> {
        let Self { image, network, lambda, solver: mut params, end } = self;
        let case = draft.case()?;
        let offer = if let StepOr::Step(source) = &lambda { source.lambda.offered } else { None };
        if end.is_some() && !case.has_ranges() && offer.is_none_or(|offer| offer.ends.is_none()) {
            return Ok(());
        }
        let role = match end {
            _ if offer.is_some_and(|offer| offer.own) => Role::Calibrated,
            Some(_) => Role::Bound,
            None => Role::Hybrid,
        };
        params.conductance = lambda::rest_on(
            &mut draft.item,
            (&network, params.conductance),
            Some(&lambda),
            builder,
        )?;
        let (lambda, voxel) = (lambda::to_solve_at(&lambda, end)?, case.voxel);
        draft.item.gives_k(Facts::k_mD, role);
        draft.item.lambda.solved_at = lambda::solved_at(&lambda, Facts::lambda, builder);
        let moot = hybrid_solver::moot_tolerance(params.tolerance);
        if image.node.is_none() {
            draft.item.made.tolerance = Some(*moot);
            let solve = MacroSolve::new(&network, voxel, lambda, params.conductance, moot)?;
            return builder.add(draft, solve);
        }
        let mut solver = Solver::new(params)?;
        if solver.is_baseline() {
            solver.tolerance = moot;
        }
        draft.item.made.tolerance = Some(*solver.tolerance);
        let (size, labels) = (image.size()?, Labels::of(&case, builder, end)?);
        let volume = VolumeFiles::of(&image, &network, params.conductance)?;
        let filling = image.filling();
        builder.add(draft, HybridSolve { lambda, size, voxel, labels, solver, volume, filling })
    }
}

#[derive(Serialize, Deserialize)]
pub struct HybridSolve {
    lambda: Input<f64>,
    size: Size,
    voxel: Length,
    labels: Labels,
    #[serde(flatten)]
    solver: Solver,
    #[serde(flatten)]
    volume: VolumeFiles,
    #[serde(flatten)]
    filling: Filling,
}

impl HybridSolve {
    pub fn is_baseline(&self) -> bool {
        self.solver.is_baseline()
    }
}

impl Action for HybridSolve {
    const NAME: &str = "hybrid-solve";
    const VERSION: u32 = 1;
    const OPTIONAL: &[&str] = &[PRESSURE];
    type Facts = Facts;

    fn leaner(&self, _: &Known) -> String {
        let by_solver = match self.solver.solver {
            Method::Multigrid => "or `solver=distributed` on several machines",
            Method::Boomeramg => "`solver=multigrid`, or `solver=distributed` on several machines",
            Method::Distributed => "or more machines, whose total memory --slurm or --memory tells",
        };
        format!("use smaller subvolumes, more `parts`, {by_solver}")
    }

    fn memory(&self, known: &Known) -> Memory {
        Some(self.solver.memory(&self.volume, self.size, &self.labels, known))
    }

    fn cores(&self) -> Cores {
        self.solver.cores(self.size)
    }

    fn run(self, job: &Job) -> Result<Output<Facts>> {
        let Self { lambda, size, voxel, labels, solver, volume, filling } = self;
        let files = volume.for_task(size, voxel, labels.phases(1.0))?;
        let Solved { solution, cost } = solver.solve(job, files, *lambda, true)?;

        let (input, sensitivity) = [("lambda".to_owned(), solution.lambda_sensitivity)]
            .into_iter()
            .chain(labels.sensitivities(&solution.label_sensitivities))
            .unzip();
        let (k, iterations) = (filling.k(solution.permeability), solution.iterations);
        let (k_md, unknowns) = (k.millidarcy(), solution.unknowns);
        eprintln!("k = {k_md} mD after {iterations} iterations on {unknowns} unknowns");
        let (percolates, imbalance) = (solution.percolates, solution.imbalance);
        let facts = Facts {
            k_mD: k,
            percolates,
            porosity: filling.porosity(solution.porosity),
            connected_porosity: filling.porosity(solution.connected_porosity),
            unknowns,
            solver: solver.solver,
            iterations,
            imbalance,
            input,
            sensitivity: percolates.then_some(sensitivity),
            lambda: *lambda,
            history: solution.history.into_iter().map(Some).collect(),
        };
        Ok(cost
            .with(facts)
            .note_if(imbalance.abs() > 0.01 && !solver.is_baseline(), SolveNote::Unbalanced)
            .note_if(!percolates, SolveNote::RockClosed))
    }
}
