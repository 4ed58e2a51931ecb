//! `pool-lambda`: the geometric mean of several λ₀, with intervals.

use super::{Builder, Dim, Draft, Kind, Op, Port};
use crate::engine::{Action, Job, Output};
use crate::settings::{Param, Type};
use crate::{Error, Result, calibration};
use serde::Deserialize;
use serde_json::json;
use std::collections::HashSet;

static ACTION: Action = Action::light("pool-lambda", 1, run);

/// Each of these pools links to all the others.
const MAX_LEFT_OUT: usize = 2000;

const CALIBRATION: &[&str] = &[
    "lambda0",
    "count",
    "undefined",
    "confidence_low",
    "confidence_high",
    "prediction_low",
    "prediction_high",
];

pub static OP: Op = Op {
    gives: &[Kind::Lambda],
    ports: &[Port::new("fits", Kind::Fit)],
    params: &[Param::new(
        "leave_out",
        Type::Word(&["subvolume", "case"]),
        "Pools once for each subvolume or case, without its own fits",
    )],
    over: Some(&[Dim::Subvolume, Dim::Part, Dim::Axis]),
    facts: &["lambda"],
    tables: &[("calibration", CALIBRATION)],
    ..Op::new(&ACTION, plan, "Pools λ₀ in log space, with 95 % confidence and prediction intervals")
};

fn plan(mut draft: Draft, builder: &mut Builder) -> Result<()> {
    let fits = draft.all("fits");
    let forms: HashSet<_> =
        fits.iter().filter_map(|fit| builder.graph[fit.node?].context.as_str()).collect();
    if forms.len() > 1 {
        return Err(Error::input("λ₀ of the `xpm` and `paper` forms cannot be pooled")
            .fix("give all cases one form with `--set conductance=xpm`, or run them apart"));
    }
    let Some(dim) = draft.take("leave_out").as_str().map(Dim::named) else {
        draft.facts("fits", fits, "lambda0")?;
        return builder.add(draft);
    };
    if draft.item.coords.contains_key(&dim) {
        let cause =
            format!("`leave_out: {0}` needs `{0}` among the dimensions in `over`", dim.name());
        return Err(Error::input(cause).fix("add it there"));
    }
    if fits.len() > MAX_LEFT_OUT {
        let cause = format!("leave-one-out takes at most {MAX_LEFT_OUT} fits in a pool");
        return Err(Error::input(cause).fix("use fewer subvolumes, or the `calibrate` workflow"));
    }
    draft.set("fallback", 1.0);
    let mut done = HashSet::new();
    for value in
        fits.iter().filter_map(|fit| fit.coords.get(&dim)).filter(|value| done.insert(*value))
    {
        let others: Vec<_> =
            fits.iter().copied().filter(|fit| fit.coords.get(&dim) != Some(value)).collect();
        if !others.is_empty() {
            let mut draft = draft.branch(dim.clone(), value);
            draft.facts("fits", &others, "lambda0")?;
            builder.add(draft)?;
        }
    }
    Ok(())
}

fn run(job: &Job) -> Result<Output> {
    #[derive(Deserialize)]
    struct Params {
        fits: Vec<Option<f64>>,
        /// The λ to solve at if no fit is defined. Without it, such a solve is an error.
        fallback: Option<f64>,
    }
    let Params { fits, fallback } = job.params()?;
    let defined: Vec<f64> = fits.iter().flatten().copied().collect();
    let (pooled, undefined) = (calibration::pool(&defined), fits.len() - defined.len());
    let mean = pooled.map(|pooled| pooled.mean);
    let confidence = [0, 1].map(|end| Some(pooled?.confidence?[end]));
    let prediction = [0, 1].map(|end| Some(pooled?.prediction?[end]));
    let lambda = mean.or(fallback);
    let facts = json!({
        "lambda0": mean, "count": defined.len(), "undefined": undefined,
        "confidence_low": confidence[0], "confidence_high": confidence[1],
        "prediction_low": prediction[0], "prediction_high": prediction[1],
        "lambda": lambda, "lambda_low": confidence[0].or(lambda), "lambda_high": confidence[1].or(lambda),
    });
    let left_out =
        format!("Pooling leaves out {undefined} of {} values of λ₀ as undefined.", fits.len());
    Ok(Output::new(facts).note_if(undefined > 0 && fallback.is_none(), left_out).note_if(
        mean.is_none() && fallback.is_some(),
        "None of the others has a defined λ₀, so this prediction uses λ = 1.",
    ))
}
