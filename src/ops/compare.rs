//! `compare`: the relative difference of a permeability from a reference.

use super::{Builder, Draft, Kind, Op, Port};
use crate::Result;
use crate::engine::{Action, Job, Output};
use serde::Deserialize;
use serde_json::json;

static ACTION: Action = Action::light("compare", 1, run);

pub static OP: Op = Op {
    ports: &[Port::new("k", Kind::Permeability), Port::optional("reference", Kind::Permeability)],
    facts: &["k_mD", "reference_mD", "percent"],
    ..Op::new(
        &ACTION,
        plan,
        "Gives k's difference in percent from a reference, by default the case's experiment",
    )
};

fn plan(mut draft: Draft, builder: &mut Builder) -> Result<()> {
    let k = draft.input("k");
    draft.permeability("k", k, "k_mD")?;
    draft.item.lambda_from = k.lambda_from;
    if let Some(reference) = draft.all("reference").first() {
        draft.permeability("reference", reference, "k_mD")?;
    } else if let Some(experiment) = draft.case()?.experiment {
        draft.set("reference", experiment);
        draft.item.column = Some(("k_experiment_mD", "reference_mD"));
    } else {
        return Ok(());
    }
    builder.add(draft)
}

fn run(job: &Job) -> Result<Output> {
    #[derive(Deserialize)]
    struct Params {
        k: f64,
        reference: f64,
    }
    let Params { k, reference } = job.params()?;
    let percent = (reference > 0.0).then(|| 100.0 * (k / reference - 1.0));
    Ok(Output::new(json!({ "k_mD": k, "reference_mD": reference, "percent": percent })))
}
