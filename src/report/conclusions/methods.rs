//! The paragraph that says how a run's permeabilities were computed, from the nodes that finished.

use super::estimate::THRESHOLD_SHIFT;
use super::words::{Extremes, counted, distinct, figure, listed};
use crate::case::{Case, MEAN};
use crate::engine::Action;
use crate::flow::{Phase, Sides, Walls};
use crate::ops::calibrate::{
    fit_lambda, fit_lambda::Fit, fit_target::TargetFit, pool_lambda::Pool,
};
use crate::ops::solve::{dns::Dns, hybrid_solve::HybridSolve, macro_solve::MacroSolve};
use crate::plan::{Dim, Equations, Item, Made, Role, label};
use crate::report::scale::number;
use crate::report::{NodeReport, Run};
use crate::settings::{Extractor, Form};
use crate::version;
use std::collections::HashSet;

/// Of more sizes or values than these, only their number or range is given.
const MOST_LISTED: usize = 3;

/// A finished node of a step.
#[derive(Clone, Copy)]
struct Done<'a> {
    report: &'a NodeReport<'a>,
    item: &'a Item,
}

impl Done<'_> {
    fn is<A: Action>(&self) -> bool {
        self.report.node.action.name == A::NAME
    }

    fn is_network_solve(&self) -> bool {
        self.is::<MacroSolve>() || self.is::<HybridSolve>() || self.is::<TargetFit>()
    }
}

pub fn paragraph(run: &Run) -> String {
    let finished = run.nodes.iter().filter(|report| report.status.entry().is_some());
    let done: Vec<_> =
        finished.filter_map(|report| Some(Done { report, item: report.item? })).collect();
    let solves: Vec<_> =
        done.iter().copied().filter(|it| it.is::<Dns>() || it.is_network_solve()).collect();
    if solves.is_empty() {
        return String::new();
    }
    let mut sentences = vec![program_and_images(&solves)];
    sentences.extend(preparation(run));
    sentences.extend(simulations(&solves));
    sentences.extend(networks(&solves));
    sentences.extend(calibration(&done));
    sentences.extend(microporosity(&solves));
    sentences.extend(boundaries(&solves));
    sentences.extend(combination(&done));
    sentences.join(" ")
}

fn program_and_images(solves: &[Done]) -> String {
    let makers =
        solves.iter().filter_map(|it| Some(it.report.status.entry()?.record.micrite.as_str()));
    let others = distinct(makers.filter(|maker| *maker != version::RELEASE));
    let cached =
        (!others.is_empty()).then(|| format!(" (with results cached by {})", listed(others)));

    let mut sizes: Vec<_> = solves.iter().filter_map(|it| Some(it.item.cubes()?.size.0)).collect();
    sizes.sort_unstable();
    sizes.dedup();
    let cases = || solves.iter().filter_map(|it| it.item.case.as_deref());
    let voxel = Extremes::of(cases().map(|case| 1e6 * case.voxel.metres()));
    let voxel = voxel.map(|it| it.told(|edge| number(edge, 6))).unwrap_or_default();
    let rock = if cases().all(|case| case.is_synthetic()) { "synthetic rock" } else { "the image" };
    let volumes: HashSet<_> = solves
        .iter()
        .filter_map(|it| Some((&it.item.case.as_ref()?.name, it.item.site.volume.as_ref()?)))
        .collect();
    let each =
        if volumes.len() > 1 { format!("{} volumes of ", volumes.len()) } else { String::new() };
    let subject = match sizes.len() {
        0 => "a pore network".to_owned(),
        1..=MOST_LISTED => {
            let sizes = listed(sizes.iter().map(|[nx, ny, nz]| format!("{nx} × {ny} × {nz}")));
            format!("{each}{sizes} voxels of {rock}, with a voxel size of {voxel} µm")
        }
        many => format!("{each}{rock} in {many} sizes, with a voxel size of {voxel} µm"),
    };
    format!(
        "Permeability was computed with micrite {}{} on {subject}.",
        version::full(),
        cached.unwrap_or_default()
    )
}

/// What was done to the images before they were solved.
fn preparation(run: &Run) -> Vec<String> {
    let pore_values = |case: &Case| {
        let pores = case.labels().filter(|(_, label)| label.phase == Phase::Pore);
        listed(pores.flat_map(|(_, label)| &label.values))
    };
    let thresholded = || run.plan.studied_cases().filter(|case| case.has_threshold());
    let shifts = |case: &Case| {
        let given = run.plan.set.get(THRESHOLD_SHIFT).or(case.settings.get(THRESHOLD_SHIFT));
        given.into_iter().flat_map(|given| given.values.iter().map(label)).collect::<Vec<_>>()
    };
    let mut sentences = Vec::new();
    if run.plan.studied_cases().any(|case| case.has_threshold()) {
        let pores = match &distinct(thresholded().map(pore_values))[..] {
            [values] if !values.is_empty() => format!(" (pore: {values})"),
            _ => String::new(),
        };
        let shifts = distinct(thresholded().flat_map(shifts));
        let shifted = match shifts.iter().any(|shift| &**shift != "0") {
            true => format!(", shifted by {}", listed(shifts)),
            false => String::new(),
        };
        sentences
            .push(format!("The image was segmented by thresholds on its values{pores}{shifted}."));
    }
    if run
        .plan
        .studied_cases()
        .filter_map(|case| case.scan.as_ref())
        .any(|scan| scan.stretch().is_some())
    {
        sentences.push("Its unequal voxels had been interpolated to those cubes.".into());
    }
    sentences
}

/// Like `to a relative solver tolerance in k of 0.001`.
fn accuracy<'a>(solves: impl Iterator<Item = &'a Done<'a>>) -> String {
    let tolerances = Extremes::of(solves.filter_map(|it| it.item.made.tolerance));
    format!(
        "to a relative solver tolerance in k of {}",
        tolerances.map(|it| it.told(figure)).unwrap_or_default()
    )
}

/// What the DNS that one sentence describes have in common.
#[derive(Clone, Copy, PartialEq)]
struct Simulation {
    equations: Equations,
    refine: usize,
    viscosity_factor: Option<f64>,
}

impl Simulation {
    fn of(solve: &Done) -> Option<Self> {
        let dns = solve.report.node.planned::<Dns>()?;
        let equations = solve.item.made.equations?;
        Some(Self { equations, refine: dns.refine, viscosity_factor: dns.viscosity_factor })
    }
}

fn simulations(solves: &[Done]) -> Vec<String> {
    let kinds = distinct(solves.iter().filter_map(Simulation::of));
    let sentence = |kind: Simulation| {
        let Simulation { equations, refine, viscosity_factor } = kind;
        let alike = || solves.iter().filter(move |solve| Simulation::of(solve) == Some(kind));
        let has_darcy =
            alike().filter_map(|it| it.item.case.as_deref()).any(|case| case.is_microporous());
        let flow = match (equations, viscosity_factor) {
            (Equations::Macro, _) if has_darcy => "Stokes flow in the pore voxels alone".into(),
            _ if !has_darcy => "Stokes flow in the pore voxels".into(),
            (_, Some(factor)) => format!(
                "Stokes-Brinkman flow, with an effective viscosity of {factor} μ/φ in microporous voxels,"
            ),
            _ => "Stokes flow in the pore voxels, coupled to Darcy flow in the microporous ones,"
                .to_owned(),
        };
        let grid = match refine {
            1 => "a staggered grid of the voxels".into(),
            cells => format!("a staggered grid of {cells}³ cells to a voxel"),
        };
        format!("{flow} was simulated by finite volumes on {grid}, {}.", accuracy(alike()))
    };
    kinds.into_iter().map(sentence).collect()
}

fn networks(solves: &[Done]) -> Vec<String> {
    let solves: Vec<_> = solves.iter().copied().filter(Done::is_network_solve).collect();
    let origin = |made: &Made| {
        let conductances = match made.form? {
            Form::Xpm => "the conductances of xpm",
            Form::Paper => "the conductances of Petrovskyy et al.",
            Form::Pnflow => "conductances from its shape factors",
        };
        Some(match made.extractor? {
            _ if made.imported => format!("read from files and given {conductances}"),
            Extractor::Pnextract => format!("extracted with pnextract and given {conductances}"),
            Extractor::Watershed => {
                "extracted by a watershed, with conductances from local Stokes solves".into()
            }
        })
    };
    let origins = distinct(solves.iter().filter_map(|it| origin(&it.item.made)));
    if origins.is_empty() {
        return Vec::new();
    }
    let has_darcy = |it: &Done| {
        !it.is::<MacroSolve>() && it.item.case.as_ref().is_some_and(|case| case.is_microporous())
    };
    let with = if solves.iter().any(has_darcy) {
        " together with Darcy flow in each microporous voxel"
    } else {
        ""
    };
    let is_answer =
        |it: &&Done| !it.is::<MacroSolve>() || solves.iter().all(Done::is::<MacroSolve>);
    let accuracy = match solves
        .iter()
        .any(|it| it.report.node.planned().is_some_and(HybridSolve::is_baseline))
    {
        true => "to a relative residual of 10⁻⁶, which does not bound the error in k".into(),
        false => accuracy(solves.iter().filter(is_answer)),
    };
    vec![
        format!("A network of the macropores was {}.", origins.join(", or ")),
        format!("It was solved{with}, {accuracy}."),
    ]
}

fn calibration(done: &[Done]) -> Vec<String> {
    let mut sentences = Vec::new();
    let hybrids =
        || done.iter().filter(|it| it.is_network_solve() && it.item.role() == Role::Hybrid);
    let typed =
        distinct(hybrids().filter_map(|it| it.item.lambda.solved_at.as_ref()?.get().copied()));
    let fits = done.iter().filter(|it| it.is::<Fit>()).count();
    match typed[..] {
        [] => {}
        [1.0] if fits > 0 => {}
        [1.0] => sentences.push("Its conductances were not calibrated (λ = 1).".into()),
        _ => sentences.push(format!(
            "Its conductances were multiplied by λ = {}.",
            listed(typed.into_iter().map(figure))
        )),
    }
    if fits > 0 {
        let lambda0 = |it: &Done| it.report.fact(fit_lambda::Facts::lambda0)?;
        let values = Extremes::of(done.iter().filter(|it| it.is::<Fit>()).filter_map(lambda0));
        let pooled = if done.iter().any(Done::is::<Pool>) && fits > 1 {
            ", and pooled as a geometric mean"
        } else {
            ""
        };
        sentences.push(format!(
            "A multiplier λ₀ on its conductances was fitted to a reference k of the macropores alone ({}{}){pooled}.",
            counted(fits, "fit"),
            values.map(|it| format!(": {}", it.told(figure))).unwrap_or_default()
        ));
    }
    if done.iter().any(Done::is::<TargetFit>) {
        sentences.push("One multiplier was fitted so that k meets a given target.".into());
    }
    let is_given =
        |it: &Done| matches!(it.item.role(), Role::Dns(_)) && it.report.node.inputs().is_empty();
    if done.iter().any(is_given) {
        sentences.push("DNS values that the case gives were taken as they are.".into());
    }
    sentences
}

/// What the cases say of their Darcy labels, if a solve used those. A label from a finer scan has
/// no figure of its own.
fn microporosity(solves: &[Done]) -> Option<String> {
    let uses_labels =
        |it: &&Done| !it.is::<MacroSolve>() && it.item.made.equations != Some(Equations::Macro);
    let mut cases: Vec<_> =
        solves.iter().filter(uses_labels).filter_map(|it| it.item.case.as_deref()).collect();
    cases.dedup_by_key(|case| &case.name);
    let labels = cases.iter().flat_map(|case| case.labels()).map(|(_, label)| label);
    let given =
        labels.filter(|label| label.finer.is_none()).filter_map(|label| match label.phase {
            Phase::Darcy { permeability, .. } => Some(permeability.millidarcy()),
            _ => None,
        });
    let values = distinct(given);
    let told = match values.len() {
        1..=MOST_LISTED => listed(values.iter().map(|&k| number(k, 4))),
        _ => Extremes::of(values)?.told(|k| number(k, 4)),
    };
    Some(format!("Microporous labels were given a permeability of {told} mD."))
}

fn boundaries(solves: &[Done]) -> Vec<String> {
    let mut axes = distinct(solves.iter().filter_map(|it| it.item.coords.get(&Dim::Axis)));
    axes.sort();
    let axes = if axes.is_empty() { "x".into() } else { listed(axes) };
    let sides = distinct(solves.iter().filter_map(|it| match it.item.made.sides? {
        Sides::Wall => Some("no-slip walls"),
        Sides::Mirror => Some("planes of symmetry"),
    }));
    let sides = if sides.is_empty() { "closed".into() } else { sides.join(" or ") };
    let mut sentences = vec![format!(
        "Flow was driven along {axes} by uniform pressures on two opposite faces, and the other four were {sides}."
    )];
    let walls = distinct(solves.iter().filter_map(|it| match it.item.made.walls? {
        Walls::Smooth => Some("smooth surfaces that the voxels sample"),
        Walls::Cubes => Some("the faces of the voxels"),
    }));
    if !walls.is_empty() {
        sentences.push(format!("Pore walls were treated as {}.", walls.join(", or as ")));
    }
    if solves.iter().any(|it| it.item.filling().plug.is_some()) {
        sentences.push(
            "The outline of a plug was a no-slip wall, and its k refers to its own section.".into(),
        );
    }
    sentences
}

fn combination(done: &[Done]) -> Option<String> {
    let has_mean = done.iter().any(|it| it.item.site.volume.as_deref() == Some(MEAN));
    let sentence = "The image was cut across the flow into parts, whose k were combined as a \
                    length-weighted harmonic mean.";
    has_mean.then(|| sentence.into())
}
