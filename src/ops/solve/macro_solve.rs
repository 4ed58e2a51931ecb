//! `macro-solve`: the permeability of the macropore network alone.

use crate::Result;
use crate::artifact::network::{self, ELEMENT_BYTES, NETWORK};
use crate::artifact::{crop, hybrid_solver, lambda};
use crate::engine::{Action, File, Input, Job, Known, Memory, Output, exactly};
use crate::flow::hybrid;
use crate::network::Network;
use crate::note::SolveNote;
use crate::plan::params::StepOr;
use crate::plan::{Builder, Draft, Filling, Item, Kind, Op, Plan, Role, facts, params};
use crate::settings::Form;
use crate::units::{Length, Permeability};
use serde::{Deserialize, Serialize};
use std::rc::Rc;

pub static OP: Op = Op {
    gives: &[Kind::Permeability, Kind::MacroModel],
    ..Op::new::<Params, MacroSolve>("Solves the macropore network alone")
};

params! {
    struct Params {
        network: Rc<Item> = one(Kind::Network),
        lambda: StepOr<f64> = step_or_shared(Kind::Lambda),
        conductance: Form = shared(),
        tolerance: f64 = shared(),
    }
}

facts! {
    pub struct Facts {
        k_mD: Permeability,
        k_unit_mD: Permeability,
        lambda: f64,
        percolates: bool,
    }
}

impl Plan for Params {
    fn plan(self, mut draft: Draft, builder: &mut Builder) -> Result<()> {
        let network = (&*self.network, self.conductance);
        let conductance = lambda::rest_on(&mut draft.item, network, Some(&self.lambda), builder)?;
        let (lambda, voxel) = (lambda::to_solve_at(&self.lambda, None)?, draft.case()?.voxel);
        let tolerance = hybrid_solver::moot_tolerance(self.tolerance);
        let solve = MacroSolve::new(&self.network, voxel, lambda, conductance, tolerance)?;
        let item = &mut draft.item;
        item.ignores.push("tolerance");
        item.made.tolerance = Some(*solve.tolerance);
        item.gives_k(Facts::k_mD, Role::Macro).at_unit_lambda = Some(Facts::k_unit_mD);
        item.lambda.solved_at = lambda::solved_at(&solve.lambda, Facts::lambda, builder);
        builder.add(draft, solve)
    }
}

#[derive(Serialize, Deserialize)]
pub struct MacroSolve {
    pub lambda: Input<f64>,
    pub conductance: Form,
    /// The solve is cheap, so it always goes to near rounding.
    pub tolerance: Input<f64>,
    pub voxel: Length,
    pub network: File,
    shape_factors: File,
    #[serde(flatten)]
    filling: Filling,
}

impl MacroSolve {
    pub fn new(
        network: &Item,
        voxel: Length,
        lambda: Input<f64>,
        conductance: Form,
        tolerance: Input<f64>,
    ) -> Result<Self> {
        let shape_factors = network::shape_factors(network, conductance)?;
        let (filling, network) = (network.filling(), network.file(NETWORK)?);
        Ok(Self { lambda, conductance, tolerance, voxel, network, shape_factors, filling })
    }
}

impl Action for MacroSolve {
    const NAME: &str = "macro-solve";
    const VERSION: u32 = 1;
    const LEANER: &str = crop::LEANER;
    type Facts = Facts;

    fn memory(&self, known: &Known) -> Memory {
        exactly(ELEMENT_BYTES * network::elements(&self.network, known))
    }

    /// k is proportional to λ. Solving at λ = 1 gives a fit the same value whatever λ is asked for.
    fn run(self, _: &Job) -> Result<Output<Facts>> {
        let network = Network::load(self.network.path()?, None)?;
        let network = network.with_shape_factors(self.shape_factors.optional())?;
        let solution = hybrid::solve_macro(&network, self.voxel, &self.conductance.at(1.0))?;
        let (unit, percolates) = (self.filling.k(solution.permeability), solution.percolates);
        let notes = hybrid::doubts(&network, &solution, self.voxel, &[]);
        let k = Permeability::from_millidarcy(*self.lambda * unit.millidarcy());
        let facts = Facts { k_mD: k, k_unit_mD: unit, lambda: *self.lambda, percolates };
        Ok(Output::new(facts).noting(notes).note_if(!percolates, SolveNote::NetworkClosed))
    }
}
