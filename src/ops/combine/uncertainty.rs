//! `uncertainty`: the interval of a core's k, and which inputs it comes from.
//!
//! k never falls when λ or a label's permeability rises, so the solves with every input at its low
//! end and at its high end bound it. In log space each input widens the interval by its sensitivity
//! times the width of its own range, which gives the shares.

use crate::Result;
use crate::artifact::labels::{input_name, label_of_input};
use crate::artifact::series::Lengths;
use crate::engine::{self, Action, Input, Job, Output};
use crate::note::CalibrationNote;
use crate::ops::solve::hybrid_solve::Facts as Solve;
use crate::plan::{
    Builder, Dim, Draft, Items, Kind, Listing, Op, Plan, Remark, each, facts, params,
};
use crate::units::Permeability;
use serde::{Deserialize, Serialize};
use std::collections::BTreeMap;

pub static OP: Op = Op {
    over: Some(&[Dim::Part, Dim::Subvolume]),
    ..Op::new::<Params, Interval>(
        "Bounds k by solves at the ends of its inputs' ranges, and ranks those inputs",
    )
};

params! {
    struct Params {
        solves: Items = gathered(Kind::Hybrid),
        low: Items = gathered(Kind::Hybrid),
        high: Items = gathered(Kind::Hybrid),
    }
}

const TABLE: Listing = Listing::headline("uncertainty");

facts! {
    pub struct Facts {
        k_low_mD: Permeability,
        k_high_mD: Permeability,
        input: Vec<String> => TABLE,
        low: Vec<f64> => TABLE,
        high: Vec<f64> => TABLE,
        sensitivity: Vec<f64> as OfFields => TABLE,
        share_percent: Vec<f64> as Percent => TABLE,
    }
}

impl Plan for Params {
    fn plan(self, mut draft: Draft, builder: &mut Builder) -> Result<()> {
        let (Self { solves, low, high }, case) = (self, draft.case()?);
        let ranges = case.labels().filter_map(|(value, label)| {
            Some((input_name(*value), label.range?.map(Permeability::millidarcy)))
        });
        let interval = Interval {
            lengths: Lengths::of(&solves, &mut draft)?,
            k: each(&solves, Solve::k_mD)?,
            k_low: each(&low, Solve::k_mD)?,
            k_high: each(&high, Solve::k_mD)?,
            inputs: solves[0].fact(Solve::input.optional())?,
            sensitivities: each(&solves, Solve::sensitivity)?,
            lambda: [low[0].fact(Solve::lambda)?, high[0].fact(Solve::lambda)?],
            ranges: ranges.collect(),
        };
        let ends = &[Facts::k_low_mD.0, Facts::k_high_mD.0];
        // Only a λ that comes from fits can have a stand-in.
        draft.item.reported.remark = Some(match low[0].lambda.is_stand_in {
            Some(_) => {
                Remark { on: ends, sentence: |facts| varied(facts, "its 95 % confidence interval") }
            }
            None => Remark { on: ends, sentence: |facts| varied(facts, "the given range") },
        });
        builder.add(draft, interval)
    }
}

/// Says which inputs differ between the low and the high solve. `interval` names the range of λ.
fn varied(facts: &engine::Facts, interval: &str) -> Option<String> {
    let inputs = Facts::input.of(facts)?;
    let mut labels: Vec<i32> = inputs.iter().filter_map(|input| label_of_input(input)).collect();
    labels.sort_unstable();
    let values = labels.iter().map(i32::to_string).collect::<Vec<_>>().join(", ");
    let of_labels = match labels.len() {
        1 => format!("label {values} at the ends of its range"),
        _ => format!("labels {values} at the ends of their ranges"),
    };
    // A network without an image names no input, and has only λ.
    let what = match (labels.is_empty(), labels.len() < inputs.len()) {
        (true, _) => format!("λ at the ends of {interval}, and nothing else varied"),
        (false, true) => format!("λ at the ends of {interval} and {of_labels}"),
        (false, false) => format!("{of_labels}, and nothing else varied"),
    };
    Some(format!("Low and high are solves with {what}."))
}

#[derive(Serialize, Deserialize)]
pub struct Interval {
    lengths: Lengths,
    k: Vec<Input<Permeability>>,
    k_low: Vec<Input<Permeability>>,
    k_high: Vec<Input<Permeability>>,
    /// A network without an image names none, and k is then proportional to λ.
    inputs: Input<Option<Vec<String>>>,
    sensitivities: Vec<Input<Option<Vec<f64>>>>,
    lambda: [Input<f64>; 2],
    /// The low and high k of each label that has a range, in mD, by its name among `inputs`.
    ranges: BTreeMap<String, [f64; 2]>,
}

/// One input's part in the interval.
struct Contribution {
    input: String,
    low: f64,
    high: f64,
    sensitivity: f64,
    /// What it adds to `ln(k_high / k_low)`.
    width: f64,
}

impl Action for Interval {
    const NAME: &str = "uncertainty";
    const VERSION: u32 = 1;
    type Facts = Option<Facts>;

    fn run(mut self, _: &Job) -> Result<Output<Option<Facts>>> {
        let lambda = self.lambda.map(|end| *end);
        let lambda_varies = lambda[0] < lambda[1];
        self.ranges.extend(lambda_varies.then(|| ("lambda".to_owned(), lambda)));
        if self.ranges.is_empty() {
            return Ok(Output::new(None).noting([CalibrationNote::NoInterval]));
        }
        let (weights, mut rows) = (self.lengths.weights(&self.k), Vec::new());
        for (i, input) in self.inputs.iter().flatten().cloned().enumerate() {
            if let Some(&[low, high]) = self.ranges.get(&input) {
                let parts = self.sensitivities.iter().zip(&weights);
                let sensitivity: f64 =
                    parts.map(|(part, w)| w * part.as_ref().map_or(f64::NAN, |s| s[i])).sum();
                let width = sensitivity * (high / low).ln();
                rows.push(Contribution { input, low, high, sensitivity, width });
            }
        }
        rows.sort_by(|a, b| b.width.total_cmp(&a.width));
        let width: f64 = rows.iter().map(|row| row.width).sum();
        let column = |cell: &dyn Fn(&Contribution) -> f64| rows.iter().map(cell).collect();
        let facts = Facts {
            k_low_mD: self.lengths.mean(&self.k_low),
            k_high_mD: self.lengths.mean(&self.k_high),
            input: rows.iter().map(|row| row.input.clone()).collect(),
            low: column(&|row| row.low),
            high: column(&|row| row.high),
            sensitivity: column(&|row| row.sensitivity),
            share_percent: column(&|row| 100.0 * row.width / width),
        };
        Ok(Output::new(Some(facts)).note_if(!lambda_varies, CalibrationNote::IntervalOfLabelsOnly))
    }
}
