//! `compare`: the relative difference of a permeability from a reference.

use crate::Result;
use crate::engine::{Action, Input, Job, Output};
use crate::plan::{Builder, Column, Draft, Item, Kind, Op, Plan, Remark, Role, facts, params};
use crate::units::Permeability;
use serde::{Deserialize, Serialize};
use std::rc::Rc;

pub static OP: Op = Op::new::<Params, Compare>(
    "Gives k's difference in percent from a reference, by default the case's experiment",
);

params! {
    struct Params {
        k: Rc<Item> = one(Kind::Permeability),
        reference: Option<Rc<Item>> = optional(Kind::Permeability),
    }
}

facts! {
    struct Facts {
        k_mD: Option<f64>,
        reference_mD: Option<f64>,
        percent: Option<f64> as Percent,
    }
}

const IN_SAMPLE: &str = "The difference is in-sample: λ₀ was fitted to the macro DNS of the same \
    volume, so it understates the error on other rock, which the workflow `study` measures.";

impl Plan for Params {
    fn plan(self, mut draft: Draft, builder: &mut Builder) -> Result<()> {
        let k = self.k.k()?;
        draft.item.inherit_lambda(&self.k);
        draft.item.reported.repeats.push((Facts::k_mD.0, self.k.id()?));
        let other = self.reference.as_deref();
        let no_k = is_void(&self.k, other);
        let no_reference = other.and_then(|other| is_void(other, Some(&self.k)));
        let reference = if let Some(reference) = other {
            let is_fitted = |a: &Item, b: &Item| a.role() == Role::Calibrated && !is_network(b);
            if is_fitted(&self.k, reference) || is_fitted(reference, &self.k) {
                draft.item.reported.remark =
                    Some(Remark { on: &[Facts::percent.0], sentence: |_| Some(IN_SAMPLE.into()) });
            }
            draft.item.reported.repeats.push((Facts::reference_mD.0, reference.id()?));
            reference.k()?
        } else if let Some(experiment) = draft.case()?.experiment {
            draft.item.reported.columns.push((Column::KExperiment, Facts::reference_mD.0));
            experiment.into()
        } else {
            return Ok(());
        };
        builder.add(draft, Compare { k, reference, no_k, no_reference })
    }
}

fn is_network(item: &Item) -> bool {
    matches!(item.role(), Role::Macro | Role::Hybrid | Role::Calibrated | Role::Bound)
}

/// Whether one `side` of a comparison has no k, as its λ₀ is undefined and a solve at λ = 1 stands in.
/// Such a solve predicts nothing, and is no calibration to hold another solve against. A volume's
/// own solve can still be held against a DNS or an experiment, so that gives `None`.
fn is_void(side: &Item, other: Option<&Item>) -> Option<Input<bool>> {
    if side.role() == Role::Calibrated && !other.is_some_and(is_network) {
        return None;
    }
    side.lambda.is_stand_in.clone()
}

#[derive(Serialize, Deserialize)]
struct Compare {
    k: Input<Permeability>,
    reference: Input<Permeability>,
    #[serde(skip_serializing_if = "Option::is_none")]
    no_k: Option<Input<bool>>,
    #[serde(skip_serializing_if = "Option::is_none")]
    no_reference: Option<Input<bool>>,
}

impl Action for Compare {
    const NAME: &str = "compare";
    const VERSION: u32 = 1;
    type Facts = Facts;

    fn run(self, _: &Job) -> Result<Output<Facts>> {
        let holds = |flag: &Option<Input<bool>>| flag.as_deref() == Some(&true);
        let k = (!holds(&self.no_k)).then(|| self.k.millidarcy());
        let reference = (!holds(&self.no_reference)).then(|| self.reference.millidarcy());
        let percent = k.zip(reference.filter(|&it| it > 0.0)).map(|(k, it)| 100.0 * (k / it - 1.0));
        Ok(Output::new(Facts { k_mD: k, reference_mD: reference, percent }))
    }
}
