//! `macro-solve`: the permeability of the macropore network alone.

use super::pnextract::NETWORK;
use super::{Builder, Draft, Kind, Op, Port};
use crate::Result;
use crate::engine::{Action, Job, Output};
use crate::flow::hybrid::{self, Conductance};
use crate::network::Network;
use crate::units::Length;
use serde::Deserialize;
use serde_json::json;

pub static ACTION: Action = Action {
    memory: Some(|sizing| {
        let throats = sizing.maker("network").and_then(|facts| facts.get("throats")?.as_u64());
        let bytes = 400 * throats.unwrap_or(0);
        bytes..=bytes
    }),
    leaner: super::subvolume::LEANER,
    ..Action::light("macro-solve", 1, run)
};

pub static OP: Op = Op {
    gives: &[Kind::Permeability, Kind::MacroModel],
    ports: &[Port::new("network", Kind::Network), Port::optional("lambda", Kind::Lambda)],
    shared: &["lambda", "conductance", "tolerance"],
    facts: &["k_mD", "k_unit_mD", "lambda", "percolates"],
    ..Op::new(&ACTION, plan, "Solves the macropore network alone")
};

fn plan(mut draft: Draft, builder: &mut Builder) -> Result<()> {
    super::model::bind_lambda(&mut draft, "lambda")?;
    draft.set("voxel", draft.case()?.voxel);
    draft.file("network", draft.input("network"), NETWORK)?;
    draft.item.column = Some(("k_macro_mD", "k_mD"));
    draft.item.lambda_from = Some(builder.next());
    builder.add(draft)
}

/// k is proportional to λ. Solving at λ = 1 gives a fit the same value whatever λ is asked for.
fn run(job: &Job) -> Result<Output> {
    #[derive(Deserialize)]
    struct Params {
        lambda: f64,
        conductance: Conductance,
        tolerance: f64,
        voxel: Length,
    }
    let Params { lambda, conductance, tolerance, voxel } = job.params()?;
    let network = Network::load(job.file("network")?, None)?;
    let params = hybrid::Params { lambda: 1.0, conductance, tolerance };
    let solution = hybrid::solve_macro(&network, voxel, &params)?;
    let unit = solution.permeability.millidarcy();
    let facts = json!({
        "k_mD": lambda * unit, "k_unit_mD": unit, "lambda": lambda, "percolates": solution.percolates,
    });
    Ok(Output::new(facts)
        .note_if(!solution.percolates, "The macropore network does not percolate, so its k is 0."))
}
