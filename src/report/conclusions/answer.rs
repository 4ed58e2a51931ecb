//! The sentences that answer the question which a workflow was written for.

use super::estimate::{Estimate, Swept, THRESHOLD_SHIFT};
use super::words::{Extremes, above_or_below, change, counted, distinct, figure, listed, percent};
use crate::case::{ALL, WHOLE};
use crate::engine::Action;
use crate::ops::combine::upscale::Upscale;
use crate::plan::{Equations, Role};
use crate::report::group::{Group, grouped};
use crate::report::scope::Scope;
use crate::report::table_view::TableView;

/// More values than these are given as a range.
const MOST_NAMED: usize = 3;

pub fn sentences(scope: &Scope, estimate: Option<&Estimate>) -> Vec<String> {
    let in_general = || {
        let check = left_out(scope).or_else(|| against_dns(scope)).or_else(|| pooled(scope));
        let k = estimate.and_then(|it| lambda_sweep(scope, it).or_else(|| permeability(it)));
        k.into_iter().chain(check).collect()
    };
    // The first of these tables that a run has says what its workflow is for.
    let of_own_table = [cores, fits, sizes, upscaled].into_iter().find_map(|answer| answer(scope));
    let mut sentences = of_own_table.unwrap_or_else(in_general);
    sentences.extend(quoted_cores(scope));
    if !sentences.is_empty() && !scope.is_complete() {
        sentences.push("The run is incomplete, and this covers only what finished.".into());
    }
    sentences
}

/// Like `rock-2, x: ` for a sentence on one row of several.
fn prefix(name: &str, rows: &[usize]) -> String {
    if rows.len() > 1 { format!("{name}: ") } else { String::new() }
}

/// Those of the `rows` that are at the case's own threshold, or all if none is. What other thresholds
/// give is among the influences.
fn unshifted(view: &TableView, mut rows: Vec<usize>) -> Vec<usize> {
    let is_unshifted = |row: &usize| view.number(*row, THRESHOLD_SHIFT) == Some(0.0);
    if rows.iter().any(is_unshifted) {
        rows.retain(is_unshifted);
    }
    rows
}

fn permeability(estimate: &Estimate) -> Option<String> {
    let results = &estimate.results;
    let rows = unshifted(results, estimate.rows.clone());
    let ignored = if rows.len() < estimate.rows.len() { vec![THRESHOLD_SHIFT] } else { Vec::new() };
    if rows.is_empty() {
        return None;
    }
    let subject = if estimate.is_of_macropores() { "For the macropores alone, k" } else { "k" };
    let mut text =
        format!("{subject} = {}, {}.", values(estimate, &rows, &ignored), method(estimate));
    if let Some(all) = Extremes::of(rows.iter().filter_map(|&row| results.number(row, "porosity")))
    {
        text += &format!(" The porosity is {}.", all.told(|porosity| format!("{porosity:.3}")));
    }
    Some(text)
}

/// The k of a few rows by their names, which leave out the columns `ignored`, or else the range
/// along each axis.
fn values(estimate: &Estimate, rows: &[usize], ignored: &[&str]) -> String {
    let results = &estimate.results;
    let by_axis = grouped(rows.iter().map(|&row| (results.text(row, "axis"), row)));
    let along = |axis: &str| if axis.is_empty() { String::new() } else { format!(" along {axis}") };
    if by_axis.len() == 1 && (2..=MOST_NAMED).contains(&rows.len()) {
        let named = |&row: &usize| {
            format!("{} mD ({})", figure(estimate.k(row)), results.name(row, ignored))
        };
        return listed(rows.iter().map(named)) + &along(&by_axis[0].name);
    }
    let range = |axis: &Group<usize>| {
        let extremes = Extremes::of(axis.items.iter().map(|&row| estimate.k(row)))?;
        Some(format!("{} mD{}", extremes.told(figure), along(&axis.name)))
    };
    let ranges = listed(by_axis.iter().filter_map(range));
    if rows.len() > by_axis.len() { format!("{ranges} ({} results)", rows.len()) } else { ranges }
}

fn method(estimate: &Estimate) -> &'static str {
    // A DNS value that the case gives has none.
    let equations = || estimate.nodes.iter().map(|node| node.item?.made.equations);
    let has_network =
        estimate.nodes.iter().any(|node| node.item.is_some_and(|it| it.made.extractor.is_some()));
    match estimate.role {
        Role::Dns(_) if equations().all(|it| it.is_none()) => "as given in the case",
        Role::Dns(_) if equations().any(|it| it.is_none()) => "by DNS or as given in the case",
        Role::Dns(Equations::Macro) => "by DNS",
        Role::Dns(_) if equations().all(|it| it == Some(Equations::Full)) => "by Brinkman DNS",
        Role::Dns(_) => "by direct simulation",
        _ if !has_network => "from values that were given",
        Role::Calibrated => "from the calibrated network",
        _ => "from the network",
    }
}

fn lambda_sweep(scope: &Scope, estimate: &Estimate) -> Option<String> {
    if estimate.role != Role::Hybrid || !scope.run.sweeps("lambda") {
        return None;
    }
    let sweeps = estimate.sweeps("lambda");
    let firsts: Vec<_> = sweeps.iter().map(|sweep| sweep[0]).collect();
    let lasts: Vec<_> = sweeps.iter().map(|sweep| sweep[sweep.len() - 1]).collect();
    // `None` unless all sweeps have the same λ there.
    let lambda = |ends: &[Swept]| match distinct(ends.iter().map(|end| end.at))[..] {
        [lambda] => Some(figure(lambda)),
        _ => None,
    };
    let k = |ends: &[Swept]| Some(Extremes::of(ends.iter().map(|end| end.k))?.told(figure));
    let (from, to) = (lambda(&firsts)?, lambda(&lasts)?);
    let (low, high) = (k(&firsts)?, k(&lasts)?);
    Some(match sweeps.len() {
        1 => format!("k goes from {low} mD at λ = {from} to {high} mD at λ = {to}."),
        count => {
            format!("k is {low} mD at λ = {from}, and {high} mD at λ = {to} ({count} sweeps).")
        }
    })
}

/// Like `4.3 % RMS and +9.1 % at worst (slab-2), over 3 results`.
fn errors(view: &TableView, column: &str) -> Option<String> {
    let errors: Vec<_> =
        view.rows().filter_map(|row| Some((row, view.number(row, column)?))).collect();
    let &(row, worst) = errors.iter().max_by(|(_, a), (_, b)| a.abs().total_cmp(&b.abs()))?;
    if errors.len() == 1 {
        return Some(change(worst));
    }
    let rms = (errors.iter().map(|(_, it)| it * it).sum::<f64>() / errors.len() as f64).sqrt();
    let name = view.name(row, &["lambda"]);
    let count = counted(errors.len(), "result");
    Some(format!("{} RMS over {count}, and {} at worst ({name})", percent(rms), change(worst)))
}

fn left_out(scope: &Scope) -> Option<String> {
    let errors = errors(&TableView::of(scope, "leave-one-out")?, "error_percent")?;
    Some(format!("Predicted from the λ₀ of its rock's other boxes, a box's k is off by {errors}."))
}

fn against_dns(scope: &Scope) -> Option<String> {
    let view = TableView::of(scope, "subsamples")?;
    if let Some(errors) = errors(&view, "computed_difference_percent") {
        return Some(format!("The quoted calibrated k differs from the quoted DNS by {errors}."));
    }
    let errors = errors(&view, "difference_percent")?;
    Some(format!("Calibrated on the same rock, the network differs from that by {errors}."))
}

fn pooled(scope: &Scope) -> Option<String> {
    let view = TableView::of(scope, "calibration")?;
    let mut rows: Vec<_> = view.rows().collect();
    if rows.iter().any(|&row| view.text(row, "case") == ALL) {
        rows.retain(|&row| view.text(row, "case") == ALL);
    }
    let Some(values) = Extremes::of(rows.iter().filter_map(|&row| view.number(row, "lambda0")))
    else {
        return Some("λ₀ is undefined, so nothing was calibrated.".into());
    };
    let [row] = rows[..] else {
        return Some(format!("The pooled λ₀ is {} ({} pools).", values.told(figure), rows.len()));
    };
    let fits = counted(view.number(row, "count")? as usize, "fit");
    let interval = match view.number(row, "confidence_low").zip(view.number(row, "confidence_high"))
    {
        Some((low, high)) => {
            format!("a 95 % confidence interval of {} to {}", figure(low), figure(high))
        }
        None => "no interval".into(),
    };
    Some(format!("λ₀ = {} from {fits}, with {interval}.", figure(values.low)))
}

fn cores(scope: &Scope) -> Option<Vec<String>> {
    let view = TableView::of(scope, "core")?;
    let rows: Vec<_> =
        view.rows_without_parts().filter(|&row| view.number(row, "k_mD").is_some()).collect();
    let k = Extremes::of(rows.iter().filter_map(|&row| view.number(row, "k_mD")))?;
    if rows.len() > MOST_NAMED {
        let range =
            format!("k = {} mD for the whole image ({} results).", k.told(figure), rows.len());
        let experiment = errors(&view, "difference_percent")
            .map(|errors| format!("It differs from the experiment by {errors}."));
        return Some([range].into_iter().chain(experiment).collect());
    }
    let sentence = |&row: &usize| {
        let number = |column| view.number(row, column);
        let (k, axis) = (figure(number("k_mD")?), view.text(row, "axis"));
        let mut text = format!(
            "{}k = {k} mD along {axis} for the whole image",
            prefix(&view.name_of_core(row), &rows)
        );
        let is_of_this_core = |other: &usize| view.name_of_core(*other) == view.name_of_core(row);
        let parts =
            view.rows().filter(|&other| view.is_part(other)).filter(is_of_this_core).count();
        if parts > 1 {
            text += &format!(", cut into {parts} parts");
        }
        text.extend(number("lambda").map(|lambda| format!(", at λ = {}", figure(lambda))));
        if let Some((low, high)) = number("k_low_mD").zip(number("k_high_mD")) {
            text +=
                &format!(", and {} to {} mD over its inputs' ranges", figure(low), figure(high));
        }
        text += ".";
        if let Some((off, k)) = number("difference_percent").zip(number("k_experiment_mD")) {
            text += &format!(" That is {} the experiment's {} mD.", above_or_below(off), figure(k));
        }
        text.extend(number("k_uncut_mD").map(|k| format!(" Uncut, it is {} mD.", figure(k))));
        if let Some(k) = number("k_dns_mD").map(figure) {
            let is_uncut = |&other: &usize| parts > 1 && view.text(other, "volume") == WHOLE;
            let uncut = view.rows().filter(is_uncut).find(is_of_this_core);
            text += &match uncut.and_then(|whole| view.number(whole, "k_dns_mD")).map(figure) {
                Some(uncut) => format!(" Direct simulation gives {k} mD, and {uncut} mD uncut."),
                None if parts > 1 => format!(" Direct simulation of the parts gives {k} mD."),
                None => format!(" Direct simulation gives {k} mD."),
            };
        }
        Some(text)
    };
    rows.iter().map(sentence).collect()
}

fn quoted_cores(scope: &Scope) -> Option<String> {
    let view = TableView::of(scope, "core")?;
    let core = |row| {
        let off = change(view.number(row, "computed_difference_percent")?);
        Some(format!("{off} ({})", view.text(row, "case")))
    };
    let cores: Vec<_> = view.rows().filter_map(core).collect();
    (!cores.is_empty())
        .then(|| format!("The quoted cores differ from their experiments by {}.", listed(cores)))
}

fn fits(scope: &Scope) -> Option<Vec<String>> {
    let view = TableView::of(scope, "fit")?;
    let rows: Vec<_> = view.rows().collect();
    if rows.len() > MOST_NAMED {
        let fitted: Vec<_> = rows.iter().filter_map(|&row| view.number(row, "fitted")).collect();
        let at = Extremes::of(fitted.clone()).map(|it| format!(", at {}", it.told(figure)));
        let (reached, all) = (fitted.len(), rows.len());
        return Some(vec![format!(
            "{reached} of {all} fits meet their target{}.",
            at.unwrap_or_default()
        )]);
    }
    let sentence = |&row: &usize| {
        let target = figure(view.number(row, "target_mD")?);
        let result = match view.number(row, "fitted").map(figure) {
            None => format!("The target of {target} mD is out of reach."),
            Some(lambda) if view.text(row, "vary") == "lambda" => {
                format!("λ = {lambda} gives the target of {target} mD.")
            }
            Some(factor) => {
                format!(
                    "{factor} times the labels' permeabilities gives the target of {target} mD."
                )
            }
        };
        Some(prefix(&view.name(row, &["lambda"]), &rows) + &result)
    };
    rows.iter().map(sentence).collect()
}

fn sizes(scope: &Scope) -> Option<Vec<String>> {
    let view = TableView::of(scope, "size")?;
    let point = |row| Some(Swept { at: view.number(row, "voxels")?, k: view.number(row, "k_mD")? });
    let rows = unshifted(&view, view.rows().collect()).into_iter();
    let series = grouped(rows.filter_map(|row| Some((view.name(row, &["volume"]), point(row)?))));
    let (mut largest, mut changes) = (Vec::new(), Vec::new());
    for Group { items: mut boxes, .. } in series {
        boxes.sort_by(|a, b| b.at.total_cmp(&a.at));
        let k = boxes[0].k;
        largest.push(k);
        let next = boxes.iter().skip(1).take(2).filter(|_| k > 0.0);
        changes.extend(next.map(|smaller| 100.0 * (smaller.k / k - 1.0).abs()));
    }
    let k = format!("k = {} mD in the largest box.", Extremes::of(largest)?.told(figure));
    let settled = Extremes::of(changes).map(|changes| {
        format!("The next two sizes differ from that by up to {}.", percent(changes.high))
    });
    Some([k].into_iter().chain(settled).collect())
}

fn upscaled(scope: &Scope) -> Option<Vec<String>> {
    // The finer scans behind another case's labels are upscaled too, but are no output.
    if !scope.run.plan.steps.iter().any(|step| step.is_output && step.op.name == Upscale::NAME) {
        return None;
    }
    let view = TableView::of(scope, "upscaled")?;
    let is_output = |row: &usize| {
        let step = view.text(*row, "step");
        scope.run.plan.steps.iter().any(|it| it.is_output && it.name == step)
    };
    let rows: Vec<_> = view.rows().filter(is_output).collect();
    let told = |column| {
        Some(Extremes::of(rows.iter().filter_map(|&row| view.number(row, column)))?.told(figure))
    };
    let cases = distinct(rows.iter().map(|&row| view.text(row, "case")));
    let subject = if cases.len() == 1 { "this scan has" } else { "these scans have" };
    Some(vec![format!(
        "As a label, {subject} k = {} mD and a porosity of {}.",
        told("k_mD")?,
        told("porosity")?
    )])
}
