//! `harmonic-mean`: the permeability of parts in series.

use super::{Builder, Dim, Draft, Item, Kind, Op, Port};
use crate::case::MEAN;
use crate::engine::{Action, Job, Output};
use crate::units::Permeability;
use crate::{Error, Result, calibration};
use serde::Deserialize;
use serde_json::json;

static ACTION: Action = Action::light("harmonic-mean", 1, run);

pub static OP: Op = Op {
    gives: &[Kind::Permeability],
    ports: &[Port::new("parts", Kind::Permeability)],
    over: Some(&[Dim::Part, Dim::Subvolume]),
    facts: &["k_mD"],
    ..Op::new(&ACTION, plan, "Averages parts in series, weighted by their lengths")
};

/// Sets the parameter `lengths`, and puts the result in the row of the parts' mean.
pub fn in_series(draft: &mut Draft, parts: &[&Item]) -> Result<()> {
    let lengths: Option<Vec<f64>> =
        parts.iter().map(|part| part.length.or((parts.len() == 1).then_some(1.0))).collect();
    let unknown =
        || Error::input("the lengths of these parts are not known").fix("give each a `length`");
    draft.set("lengths", lengths.ok_or_else(unknown)?);
    draft.item.volume = if let [only] = parts { only.volume.clone() } else { Some(MEAN.into()) };
    draft.item.lambda_from = parts[0].lambda_from;
    Ok(())
}

pub fn mean(lengths: &[f64], parts: &[Permeability]) -> f64 {
    let parts: Vec<_> = lengths.iter().copied().zip(parts.iter().copied()).collect();
    calibration::harmonic_mean(&parts).millidarcy()
}

/// How much of the mean's relative change comes from that of each part: its share of the
/// resistance.
pub fn weights(lengths: &[f64], parts: &[Permeability]) -> Vec<f64> {
    let resistances = || lengths.iter().zip(parts).map(|(length, k)| length / k.millidarcy());
    let total: f64 = resistances().sum();
    resistances().map(|resistance| resistance / total).collect()
}

fn plan(mut draft: Draft, builder: &mut Builder) -> Result<()> {
    let parts = draft.all("parts");
    parts[0].has_permeability()?;
    in_series(&mut draft, parts)?;
    draft.facts("parts", parts, "k_mD")?;
    draft.item.column = parts[0].column.or(Some(("k_mD", "k_mD")));
    builder.add(draft)
}

fn run(job: &Job) -> Result<Output> {
    #[derive(Deserialize)]
    struct Params {
        lengths: Vec<f64>,
        parts: Vec<Permeability>,
    }
    let Params { lengths, parts } = job.params()?;
    let note = "The core was split. Each cut forces a uniform pressure on its plane, so the harmonic mean \
                usually overestimates k, the more so the shorter the parts. The `uncut` switch measures the bias.";
    Ok(Output::new(json!({ "k_mD": mean(&lengths, &parts) })).note_if(parts.len() > 1, note))
}
