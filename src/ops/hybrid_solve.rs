//! `hybrid-solve`: the permeability of macropores and Darcy cells together.

use super::fields::{self, PRESSURE};
use super::model::{self, Materials, Solver};
use super::preview::Preview;
use super::subvolume::size_of;
use super::{Builder, Draft, Kind, Op, Port, macro_solve};
use crate::Result;
use crate::engine::{Action, Job, Output};
use crate::flow::Phase;
use crate::image::Size;
use crate::settings::{Param, Type};
use serde::Deserialize;
use serde_json::json;

static ACTION: Action = Action {
    memory: Some(|sizing| Solver::memory(sizing, "image", size_of(sizing))),
    leaner: "use smaller subvolumes, more `parts` or `solver=multigrid`",
    optional: &[PRESSURE],
    ..Action::light("hybrid-solve", 1, run)
};

const SOLVES: &[&str] = &[
    "k_mD",
    "percolates",
    "porosity",
    "connected_porosity",
    "unknowns",
    "solver",
    "iterations",
    "imbalance",
];

pub static OP: Op = Op {
    gives: &[Kind::Permeability, Kind::Hybrid],
    ports: &[
        Port::new("image", Kind::Image),
        Port::new("network", Kind::Network),
        Port::optional("lambda", Kind::Lambda),
    ],
    shared: model::SHARED,
    params: &[Param::new(
        "end",
        Type::Word(&["low", "high"]),
        "Puts every input that has a range at this end of it",
    )],
    facts: &["lambda"],
    tables: &[("solves", SOLVES), ("sensitivities", &["input", "sensitivity"])],
    ..Op::new(&ACTION, plan, "Solves the hybrid system of macropores and Darcy cells")
};

fn plan(mut draft: Draft, builder: &mut Builder) -> Result<()> {
    let (case, image, network) = (draft.case()?, draft.input("image"), draft.input("network"));
    let end = draft.take("end").as_str().map(|end| usize::from(end == "high"));
    let source = draft.all("lambda").first().map(|item| item.op.name);
    match (end, source) {
        (Some(end), Some("pool-lambda")) => {
            model::bind_lambda(&mut draft, ["lambda_low", "lambda_high"][end])?
        }
        (Some(_), _) if !case.has_ranges() => return Ok(()),
        _ => model::bind_lambda(&mut draft, "lambda")?,
    }
    if source == Some("fit-lambda") {
        draft.item.column = Some(("k_calibrated_mD", "k_mD"));
    } else {
        // No column of the results has the name of an end.
        draft.item.column = Some((end.map_or("k_mD", |_| "k_end_mD"), "k_mD"));
        draft.item.lambda_from = Some(builder.next());
    }
    if image.node.is_none() {
        draft.node.action = &macro_solve::ACTION;
        ["solver", "ranks", "amg"].into_iter().for_each(|name| drop(draft.take(name)));
        draft.set("voxel", case.voxel);
        draft.file("network", network, super::pnextract::NETWORK)?;
        return builder.add(draft);
    }
    draft.set("size", image.size()?);
    Materials::plan(&mut draft, builder, end)?;
    Solver::plan(&mut draft, image.size()?)?;
    model::link_volume(&mut draft, image, network, "")?;
    builder.add(draft)
}

fn run(job: &Job) -> Result<Output> {
    #[derive(Deserialize)]
    struct Params {
        size: Size,
        lambda: f64,
    }
    let Params { size, lambda } = job.params()?;
    let (materials, solver): (Materials, Solver) = (job.params()?, job.params()?);
    let solved = solver.solve(job, &materials, size, "", lambda)?;
    let (solution, cost) = (&solved.solution, solved.cost());
    let used = if solved.loaded.is_some() { "multigrid" } else { &solver.solver };
    let (rock, network) = match solved.loaded {
        Some(loaded) => loaded,
        None => (materials.load(job, "image", size)?, model::load_network(job, "")?),
    };
    Preview::of_hybrid(solution, &rock, &network).save(&job.out)?;
    if job.keeps(PRESSURE) {
        fields::write(&job.out.join(PRESSURE), size, |z, plane| {
            solution.pressure_plane(&rock, &network, z, plane)
        })?;
    }
    let (mut inputs, mut sensitivities) =
        (vec!["lambda".to_owned()], vec![solution.lambda_sensitivity]);
    for ((value, phase), sensitivity) in materials.labels.iter().zip(&solution.label_sensitivities)
    {
        if matches!(phase, Phase::Darcy { .. }) {
            inputs.push(format!("label {value}"));
            sensitivities.push(*sensitivity);
        }
    }
    let k = solution.permeability.millidarcy();
    eprintln!(
        "k = {k} mD after {} iterations on {} unknowns",
        solution.iterations, solution.unknowns
    );
    let facts = json!({
        "k_mD": k, "lambda": lambda, "percolates": solution.percolates,
        "porosity": solution.porosity, "connected_porosity": solution.connected_porosity,
        "unknowns": solution.unknowns, "solver": used, "iterations": solution.iterations,
        "imbalance": solution.imbalance, "history": solution.history,
        "input": inputs, "sensitivity": solution.percolates.then_some(sensitivities),
    });
    let output =
        Output { facts: Output::new(facts).facts, notes: Vec::from_iter(solver.note()), ..cost };
    let unshared = "The network has no voxel map to share out among ranks, so multigrid solved it.";
    let unbalanced = "Inflow and outflow differ by over 1 %. k does not rest on them, but flow rates do: tighten `tolerance` before using those.";
    Ok(output
        .note_if(solution.imbalance.abs() > 0.01 && solver.note().is_none(), unbalanced)
        .note_if(used != solver.solver, unshared)
        .note_if(!solution.percolates, "The rock does not percolate, so k is 0."))
}
