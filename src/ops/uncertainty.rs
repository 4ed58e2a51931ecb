//! `uncertainty`: the interval of a core's k, and which inputs it comes from.
//!
//! k never falls when λ or a label's permeability rises, so the solves with every input at its low
//! end and at its high end bound it. In log space each input widens the interval by its sensitivity
//! times the width of its own range, which gives the shares.

use super::harmonic_mean::{self, mean, weights};
use super::{Builder, Dim, Draft, Kind, Op, Port};
use crate::Result;
use crate::engine::{Action, Job, Output};
use crate::units::Permeability;
use serde::Deserialize;
use serde_json::json;
use std::collections::BTreeMap;

static ACTION: Action = Action::light("uncertainty", 1, run);

pub static OP: Op = Op {
    ports: &[
        Port::new("solves", Kind::Hybrid),
        Port::new("low", Kind::Hybrid),
        Port::new("high", Kind::Hybrid),
    ],
    over: Some(&[Dim::Part, Dim::Subvolume]),
    facts: &["k_low_mD", "k_high_mD"],
    tables: &[("uncertainty", &["input", "low", "high", "sensitivity", "share_percent"])],
    ..Op::new(
        &ACTION,
        plan,
        "Bounds k by solves at the ends of its inputs' ranges, and ranks those inputs",
    )
};

fn plan(mut draft: Draft, builder: &mut Builder) -> Result<()> {
    let (case, solves) = (draft.case()?, draft.all("solves"));
    harmonic_mean::in_series(&mut draft, solves)?;
    for (name, port) in [("k", "solves"), ("k_low", "low"), ("k_high", "high")] {
        draft.facts(name, draft.all(port), "k_mD")?;
    }
    draft.facts("sensitivities", solves, "sensitivity")?;
    draft.fact("inputs", solves[0], "input")?;
    draft.facts("lambda", &[draft.input("low"), draft.input("high")], "lambda")?;
    let ranges =
        case.labels().filter_map(|(value, label)| Some((format!("label {value}"), label.range?)));
    draft.set("ranges", ranges.collect::<BTreeMap<_, _>>());
    builder.add(draft)
}

/// One input's part in the interval.
struct Share {
    input: String,
    low: f64,
    high: f64,
    sensitivity: f64,
    /// What it adds to `ln(k_high / k_low)`.
    width: f64,
}

fn run(job: &Job) -> Result<Output> {
    #[derive(Deserialize)]
    struct Params {
        lengths: Vec<f64>,
        k: Vec<Permeability>,
        k_low: Vec<Permeability>,
        k_high: Vec<Permeability>,
        /// A network without an image names none, and k is then proportional to λ.
        inputs: Option<Vec<String>>,
        sensitivities: Vec<Option<Vec<f64>>>,
        lambda: [f64; 2],
        ranges: BTreeMap<String, [f64; 2]>,
    }
    let mut p: Params = job.params()?;
    let lambda_varies = p.lambda[0] < p.lambda[1];
    p.ranges.extend(lambda_varies.then(|| ("lambda".to_owned(), p.lambda)));
    if p.ranges.is_empty() {
        return Ok(Output::default()
            .note_if(true, "k has no interval: one λ₀ gives none, and no label has a `range`."));
    }
    let weights = weights(&p.lengths, &p.k);
    let mut rows = Vec::new();
    for (i, input) in p.inputs.unwrap_or_default().into_iter().enumerate() {
        if let Some(&[low, high]) = p.ranges.get(&input) {
            let parts = p.sensitivities.iter().zip(&weights);
            let sensitivity: f64 =
                parts.map(|(part, w)| w * part.as_ref().map_or(f64::NAN, |s| s[i])).sum();
            rows.push(Share {
                input,
                low,
                high,
                sensitivity,
                width: sensitivity * (high / low).ln(),
            });
        }
    }
    rows.sort_by(|a, b| b.width.total_cmp(&a.width));
    let width: f64 = rows.iter().map(|row| row.width).sum();
    let column = |cell: &dyn Fn(&Share) -> f64| rows.iter().map(cell).collect::<Vec<_>>();
    let facts = json!({
        "k_low_mD": mean(&p.lengths, &p.k_low), "k_high_mD": mean(&p.lengths, &p.k_high),
        "input": rows.iter().map(|row| &row.input).collect::<Vec<_>>(),
        "low": column(&|row| row.low), "high": column(&|row| row.high), "sensitivity": column(&|row| row.sensitivity),
        "share_percent": column(&|row| 100.0 * row.width / width),
    });
    Ok(Output::new(facts).note_if(
        !lambda_varies,
        "The interval of k covers the labels' ranges only: λ has none here.",
    ))
}
