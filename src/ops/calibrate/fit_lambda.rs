//! `fit-lambda`: the multiplier λ₀ at which the network matches a macro DNS.

use crate::engine::{Action, Input, Job, Output};
use crate::note::{CalibrationNote, NoPath};
use crate::plan::{
    Builder, Column, Draft, Equations, Item, Kind, Made, OfferedLambda, Op, Plan, Role, facts,
    params,
};
use crate::units::Permeability;
use crate::{Error, Result, calibration};
use serde::{Deserialize, Serialize};
use std::rc::Rc;

pub static OP: Op = Op {
    gives: &[Kind::Fit, Kind::Lambda],
    ..Op::new::<Params, Fit>("Fits λ₀: the DNS permeability over that of the network at λ = 1")
};

params! {
    struct Params {
        model: Rc<Item> = one(Kind::MacroModel).ignoring("lambda"),
        reference: Rc<Item> = one(Kind::Reference),
    }
}

facts! {
    pub struct Facts {
        lambda0: Option<f64>,
        /// What a calibrated solve uses.
        lambda: f64,
        /// Why λ₀ is undefined.
        reason: Option<String>,
        reference_mD: Permeability,
    }
}

impl Plan for Params {
    fn plan(self, mut draft: Draft, builder: &mut Builder) -> Result<()> {
        let (Self { model, reference }, item) = (self, &mut draft.item);
        model.same_place(&reference)?;
        if matches!(reference.role(), Role::Dns(equations) if equations != Equations::Macro) {
            return Err(Error::input(
                "λ₀ is fitted to a macro DNS, and this reference is a full one",
            )
            .fix("give its step `model: macro`"));
        }
        item.lambda.offered =
            Some(OfferedLambda { value: Facts::lambda.optional(), ends: None, own: true });
        let other_sides = model.made.sides.zip(reference.made.sides).is_some_and(|(a, b)| a != b);
        if model.made.has_other_walls(&reference.made) || other_sides {
            return Err(Error::input(
                "the network and the DNS of this fit have different boundaries",
            )
            .fix("give both steps the same `walls` and `sides`"));
        }
        item.made = Made { walls: reference.made.walls.or(model.made.walls), ..model.made };
        item.lambda.is_stand_in = Some(Input::lacks(builder.next(), Facts::lambda0));
        item.reported.columns.push((Column::Lambda0, Facts::lambda0.0));
        // Only its use here shows that what the program computed is a macro DNS.
        if reference.role() == Role::Program {
            item.reported.columns.push((Column::KMacroDns, Facts::reference_mD.0));
        }
        let at_unit_lambda = model.k.and_then(|k| k.at_unit_lambda);
        let model = at_unit_lambda.map_or_else(|| model.k(), |fact| model.fact(fact))?;
        builder.add(draft, Fit { model, reference: reference.k()? })
    }
}

#[derive(Serialize, Deserialize)]
pub struct Fit {
    model: Input<Permeability>,
    reference: Input<Permeability>,
}

impl Action for Fit {
    const NAME: &str = "fit-lambda";
    const VERSION: u32 = 1;
    type Facts = Facts;

    fn run(self, _: &Job) -> Result<Output<Facts>> {
        let (model, reference) = (*self.model, *self.reference);
        let lambda0 = calibration::fit_lambda(model, reference);
        let reason = match (model.millidarcy() > 0.0, reference.millidarcy() > 0.0) {
            (false, false) => NoPath::Both,
            (false, true) => NoPath::Network,
            (true, _) => NoPath::Dns,
        };
        let facts = Facts {
            lambda0,
            lambda: lambda0.unwrap_or(1.0),
            reason: lambda0.is_none().then(|| reason.to_string()),
            reference_mD: reference,
        };
        let note = CalibrationNote::LambdaUndefined { reason };
        Ok(Output::new(facts).note_if(lambda0.is_none(), note))
    }
}
