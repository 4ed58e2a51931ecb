//! The multiplier λ that a solve takes, and the check that it belongs to the network.

use super::labels::Bound;
use crate::case::Case;
use crate::engine::{Fact, Input};
use crate::flow::Walls;
use crate::note::SolveNote;
use crate::plan::params::StepOr;
use crate::plan::{Builder, Item, Made};
use crate::settings::{Extractor, Form, words};
use crate::{Error, Result};
use serde::de::DeserializeOwned;

/// Records that an item is solved on this network, and gives the form of the conductances to solve
/// with: the one `asked` for, unless the network's were measured. A λ that belongs to another kind
/// of network is refused.
pub fn rest_on(
    item: &mut Item,
    (network, asked): (&Item, Form),
    lambda: Option<&StepOr<f64>>,
    builder: &mut Builder,
) -> Result<Form> {
    let is_measured = network.made.extractor == Some(Extractor::Watershed);
    let form = if is_measured { Form::default() } else { asked };
    if form != asked {
        builder.note(builder.next(), SolveNote::ConductanceMeasured);
    }
    item.made = Made { form: Some(form), ..network.made };
    match (lambda, &item.case) {
        (Some(StepOr::Step(fit)), _) => {
            check_fitted(&fit.made, &item.made)?;
            item.lambda.is_stand_in = fit.lambda.is_stand_in.clone();
            item.made.walls = network.made.walls.or(fit.made.walls);
        }
        (Some(&StepOr::Value(value)), Some(case)) if value != 1.0 && stores(case, value) => {
            check_stored(case, &item.made, builder)?;
        }
        _ => {}
    }
    Ok(form)
}

/// Checks a λ that an earlier step fitted against the solve that takes it.
fn check_fitted(fit: &Made, solve: &Made) -> Result<()> {
    if fit.extractor == solve.extractor && fit.form.is_some() && fit.form != solve.form {
        return Err(Error::input("this λ was fitted in another form of the conductances")
            .fix("give both steps the same `conductance`"));
    }
    if fit.has_other_walls(solve) {
        return Err(Error::input("this λ was fitted with other `walls` than the network's")
            .fix("give all steps the same `walls`"));
    }
    same_extractor(fit.extractor, solve.extractor, "give both networks the same `extractor`")
}

/// A λ that is stored in a case belongs to the settings of that case, which `--set` may have changed.
fn check_stored(case: &Case, solve: &Made, builder: &mut Builder) -> Result<()> {
    let is_measured = solve.extractor == Some(Extractor::Watershed);
    if !is_measured && differ(own_setting::<Form>(case, "conductance"), solve.form) {
        builder.note(builder.next(), SolveNote::LambdaOfOtherConductance);
    }
    if differ(own_setting::<Walls>(case, "walls"), solve.walls) {
        builder.note(builder.next(), SolveNote::LambdaOfOtherWalls);
    }
    let fix = "calibrate again and put that `lambda` and `extractor` in the case, or add `--set lambda=1`";
    same_extractor(own_setting(case, "extractor"), solve.extractor, fix)
}

/// Whether both are known, and not the same.
fn differ<T: PartialEq>(a: Option<T>, b: Option<T>) -> bool {
    a.zip(b).is_some_and(|(a, b)| a != b)
}

fn same_extractor(
    of_lambda: Option<Extractor>,
    of_network: Option<Extractor>,
    fix: &str,
) -> Result<()> {
    match of_lambda.zip(of_network) {
        Some((theirs, ours)) if theirs != ours => {
            let [theirs, ours] = [theirs, ours].map(|it| words::<Extractor>()[it as usize]);
            let cause = format!(
                "this λ belongs to a {theirs} network, and says nothing about a {ours} one"
            );
            Err(Error::input(cause).fix(fix))
        }
        _ => Ok(()),
    }
}

/// Whether the case itself lists this λ.
fn stores(case: &Case, lambda: f64) -> bool {
    case.settings.get("lambda").is_some_and(|given| given.values.contains(&lambda.into()))
}

/// A case's own setting, or else the default. A case that sweeps it has none.
fn own_setting<T: DeserializeOwned + Default>(case: &Case, name: &str) -> Option<T> {
    match case.settings.get(name).map(|given| given.values.as_slice()) {
        None => Some(T::default()),
        Some([only]) => T::deserialize(only).ok(),
        Some(_) => None,
    }
}

/// The λ to solve at, at its `end` if it has a range.
pub fn to_solve_at(given: &StepOr<f64>, end: Option<Bound>) -> Result<Input<f64>> {
    let source = match given {
        StepOr::Value(value) => return Ok((*value).into()),
        StepOr::Step(source) => source,
    };
    let error = Error::input("there is no λ to solve at: no subvolume has a defined λ₀, or a fit missed its target")
        .fix("add a subvolume whose macropores percolate, or give λ with `--set lambda=2.4` or `lambda:` in the case");
    let offer = source.lambda.offered.ok_or_else(|| error.clone())?;
    let fact = offer.ends.zip(end).map_or(offer.value, |(ends, end)| ends[end as usize]);
    Ok(Input::defined(source.id()?, fact, Some(error)))
}

/// What the next node will have solved at: the λ that was typed, or else its own `fact`.
pub fn solved_at(lambda: &Input<f64>, fact: Fact<f64>, builder: &Builder) -> Option<Input<f64>> {
    Some(lambda.get().map_or_else(|| Input::fact(builder.next(), fact), |&typed| typed.into()))
}
