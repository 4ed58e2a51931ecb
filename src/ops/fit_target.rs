//! `fit-target`: the λ, or the common factor on label permeabilities, at which k meets a target.

use super::harmonic_mean::{self, mean, weights};
use super::model::{self, Materials, Solver};
use super::{Builder, Dim, Draft, Kind, Op, Port};
use crate::engine::{Action, Job, Output, Sizing};
use crate::flow::Phase;
use crate::image::Size;
use crate::units::Permeability;
use crate::{Error, Result, calibration};
use serde::Deserialize;
use serde_json::json;
use std::ops::RangeInclusive;

static ACTION: Action = Action {
    memory: Some(memory),
    leaner: "use more `parts` or `solver=multigrid`",
    ..Action::light("fit-target", 1, run)
};

pub static OP: Op = Op {
    gives: &[Kind::Lambda],
    ports: &[
        Port::new("image", Kind::Image),
        Port::new("network", Kind::Network),
        Port::optional("lambda", Kind::Lambda),
    ],
    shared: &["target", "vary", "lambda", "conductance", "tolerance", "solver", "ranks", "amg"],
    over: Some(&[Dim::Part]),
    facts: &["lambda"],
    tables: &[(
        "fit",
        &["vary", "target_mD", "reached", "fitted", "k_mD", "sensitivity", "solves"],
    )],
    ..Op::new(
        &ACTION,
        plan,
        "Finds the λ or the factor on label permeabilities that gives a target k",
    )
};

fn plan(mut draft: Draft, builder: &mut Builder) -> Result<()> {
    let (case, images) = (draft.case()?, draft.all("image"));
    let target =
        draft.node.params["target"].as_f64().or(case.experiment.map(Permeability::millidarcy));
    let target = target.filter(|&k| k > 0.0).ok_or_else(|| {
        Error::input(format!("the fit of `{}` needs a target above zero", case.name))
            .fix("give the case an `experiment`, or use `--set target=25mD`")
    })?;
    draft.set("target", target);
    if draft.node.params["vary"] == "lambda" {
        draft.take("lambda");
    } else {
        model::bind_lambda(&mut draft, "lambda")?;
    }
    harmonic_mean::in_series(&mut draft, images)?;
    draft.set("sizes", images.iter().map(|image| image.size()).collect::<Result<Vec<_>>>()?);
    for (i, (image, network)) in images.iter().zip(draft.all("network")).enumerate() {
        model::link_volume(&mut draft, image, network, &format!(" {i}"))?;
    }
    Materials::plan(&mut draft, builder, None)?;
    Solver::plan(&mut draft, images[0].size()?)?;
    draft.item.lambda_from = Some(builder.next());
    builder.add(draft)
}

/// The parts are solved one after another.
fn memory(sizing: &Sizing) -> RangeInclusive<u64> {
    let sizes = Vec::<Size>::deserialize(&sizing.node.params["sizes"]).unwrap_or_default();
    let parts = sizes
        .into_iter()
        .enumerate()
        .map(|(i, size)| Solver::memory(sizing, &format!("image {i}"), size));
    parts.fold(0..=0, |a, b| *a.start().max(b.start())..=*a.end().max(b.end()))
}

fn run(job: &Job) -> Result<Output> {
    #[derive(Deserialize)]
    struct Params {
        target: f64,
        vary: String,
        /// Absent where it is what is fitted.
        lambda: Option<f64>,
        sizes: Vec<Size>,
        lengths: Vec<f64>,
    }
    let Params { target, vary, lambda, sizes, lengths } = job.params()?;
    let (materials, solver): (Materials, Solver) = (job.params()?, job.params()?);
    let mut helper_bytes = 0;
    let found = calibration::invert(target, solver.tolerance, |multiplier| {
        let mut materials = materials.clone();
        for phase in materials.labels.values_mut().filter(|_| lambda.is_some()) {
            if let Phase::Darcy { permeability, .. } = phase {
                *permeability =
                    Permeability::from_millidarcy(multiplier * permeability.millidarcy());
            }
        }
        let (mut parts, mut sensitivities) = (Vec::new(), Vec::new());
        for (i, &size) in sizes.iter().enumerate() {
            let solved = solver.solve(
                job,
                &materials,
                size,
                &format!(" {i}"),
                lambda.unwrap_or(multiplier),
            )?;
            helper_bytes = helper_bytes.max(solved.cost().helper_bytes);
            parts.push(solved.solution.permeability);
            sensitivities.push(match lambda {
                None => solved.solution.lambda_sensitivity,
                Some(_) => solved.solution.label_sensitivities.iter().sum(),
            });
        }
        let k = mean(&lengths, &parts);
        eprintln!("{vary} × {multiplier}: k = {k} mD");
        Ok((k, weights(&lengths, &parts).iter().zip(sensitivities).map(|(w, s)| w * s).sum()))
    })?;
    let fitted = found.reached.then_some(found.multiplier);
    let facts = json!({
        "vary": vary, "target_mD": target, "reached": found.reached, "fitted": fitted,
        "lambda": lambda.or(fitted), "k_mD": fitted.map(|_| found.k),
        "sensitivity": fitted.map(|_| found.sensitivity), "solves": found.solves,
    });
    let what = if lambda.is_some() { "a factor on the labels" } else { "λ" };
    let missed = match found.k {
        0.0 => format!("The target of {target} mD is out of reach: the rock does not percolate."),
        k => format!(
            "The target of {target} mD is out of reach: {what} of {:.3} gives {k:.4} mD, and the fit goes no further.",
            found.multiplier
        ),
    };
    let weak =
        format!("k hardly depends on {what} here, so the fitted value is poorly determined.");
    let split = "The core was split, which usually overestimates k. The fitted value absorbs that bias, and suits only the same `parts`.";
    let output =
        Output { helper_bytes, notes: Vec::from_iter(solver.note()), ..Output::new(facts) };
    Ok(output
        .note_if(sizes.len() > 1, split)
        .note_if(!found.reached, missed)
        .note_if(found.reached && found.sensitivity < 0.01, weak))
}
