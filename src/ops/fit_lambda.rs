//! `fit-lambda`: the multiplier λ₀ at which the network matches a macro DNS.

use super::{Builder, Draft, Kind, Op, Port};
use crate::engine::{Action, Job, Output};
use crate::units::Permeability;
use crate::{Error, Result, calibration};
use serde::Deserialize;
use serde_json::json;

static ACTION: Action = Action::light("fit-lambda", 1, run);

pub static OP: Op = Op {
    gives: &[Kind::Fit, Kind::Lambda],
    ports: &[
        Port { ignores: Some("lambda"), ..Port::new("model", Kind::MacroModel) },
        Port::new("reference", Kind::Reference),
    ],
    facts: &["lambda0", "lambda", "reason"],
    ..Op::new(&ACTION, plan, "Fits λ₀: the DNS permeability over that of the network at λ = 1")
};

fn plan(mut draft: Draft, builder: &mut Builder) -> Result<()> {
    let (model, reference) = (draft.input("model"), draft.input("reference"));
    model.same_place(reference)?;
    if reference.column.is_some_and(|(column, _)| column == "k_dns_mD") {
        return Err(Error::input("λ₀ is fitted to a macro DNS, and this reference is a full one")
            .fix("give its step `model: macro`"));
    }
    draft.permeability(
        "model",
        model,
        if model.op.name == "macro-solve" { "k_unit_mD" } else { "k_mD" },
    )?;
    draft.permeability("reference", reference, "k_mD")?;
    draft.item.column = Some(("lambda0", "lambda0"));
    if reference.op.name == "command" {
        draft.item.second_column = Some(("k_macro_dns_mD", "reference_mD"));
    }
    // For pooling, which must not mix the two forms.
    draft.node.context = builder.graph[model.id()?].params["conductance"].clone();
    builder.add(draft)
}

fn run(job: &Job) -> Result<Output> {
    #[derive(Deserialize)]
    struct Params {
        model: Permeability,
        reference: Permeability,
    }
    let Params { model, reference } = job.params()?;
    let lambda0 = calibration::fit_lambda(model, reference);
    let reason = match (model.millidarcy() > 0.0, reference.millidarcy() > 0.0) {
        (false, false) => "the macropores do not percolate",
        (false, true) => "the network does not percolate, though the DNS does",
        (true, _) => "the DNS does not percolate, though the network does",
    };
    let facts = json!({
        "lambda0": lambda0, "lambda": lambda0.unwrap_or(1.0), "reason": lambda0.is_none().then_some(reason),
        "reference_mD": reference,
    });
    let note = format!(
        "λ₀ is undefined: {reason}. A calibrated solve uses λ = 1, and pooling leaves this out."
    );
    Ok(Output::new(facts).note_if(lambda0.is_none(), note))
}
