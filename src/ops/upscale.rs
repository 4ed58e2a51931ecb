//! `upscale`: one porosity and permeability for a case, to stand for a label of a coarser one.

use super::{Builder, Dim, Draft, Kind, Op, Port};
use crate::Result;
use crate::engine::{Action, Job, Output};
use serde::Deserialize;
use serde_json::json;
use statrs::statistics::Statistics;

static ACTION: Action = Action::light("upscale", 1, run);

pub static OP: Op = Op {
    gives: &[Kind::Permeability],
    ports: &[Port::new("solves", Kind::Hybrid)],
    over: Some(&[Dim::Subvolume, Dim::Axis]),
    tables: &[("upscaled", &["porosity", "k_mD", "count"])],
    ..Op::new(
        &ACTION,
        plan,
        "Takes the mean porosity and the geometric mean k of a case's volumes and axes",
    )
};

fn plan(mut draft: Draft, builder: &mut Builder) -> Result<()> {
    super::draft::scan(&*draft.case()?)?;
    draft.facts("k", draft.all("solves"), "k_mD")?;
    draft.facts("porosity", draft.all("solves"), "porosity")?;
    builder.add(draft)
}

fn run(job: &Job) -> Result<Output> {
    #[derive(Deserialize)]
    struct Params {
        k: Vec<f64>,
        porosity: Vec<f64>,
    }
    let Params { k, porosity } = job.params()?;
    let mean = if let [only] = k[..] { only } else { k.iter().geometric_mean() };
    let facts = json!({ "porosity": porosity.mean(), "k_mD": mean, "count": k.len() });
    Ok(Output::new(facts).note_if(
        mean == 0.0,
        "A volume of this finer scan does not percolate, so its label is closed to flow.",
    ))
}
