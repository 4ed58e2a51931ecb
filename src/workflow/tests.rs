//! The rules by which workflows expand, seen in the names of their nodes.

use super::{PlannedRun, Workflow, expand};
use crate::case::Loader;
use crate::engine::tests::Bench;
use crate::yaml::Document;
use crate::{Result, settings};

const STEPS: &str = "
steps:
  crop: { op: subvolume }
  net: { op: pnextract, image: crop }
  macro: { op: macro-solve, network: net }
  dns: { op: dns, image: crop }
  fit: { op: fit-lambda, model: macro, reference: dns }
  pool: { op: pool-lambda, fits: fit, over: subvolume }
";

/// On a case `synthetic` with the subvolumes `s-1` and `s-2`, which ends in `case`.
fn plan(workflow: &str, case: &str, set: &[&str]) -> Result<PlannedRun> {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("case.yaml");
    let rock = "name: synthetic\nimage: { synthetic: { seed: 1 }, size: [8, 8, 8], voxel: 1 um }\n\
                labels: { pore: 0, solid: 1 }\nsubvolumes: { s: { slabs: 2 } }\n";
    std::fs::write(&path, format!("{rock}{case}")).unwrap();
    let workflow = Workflow::check("w", &Document::parse("w", None, workflow.to_owned())?)?;
    let set = settings::from_arguments(&set.iter().map(|&set| set.into()).collect::<Vec<_>>())?;
    expand(&workflow, &Loader::default().load_all(&path)?, &set)
}

/// The places of a step's nodes, without the case.
fn places(plan: &PlannedRun, step: &str) -> String {
    let nodes = plan.graph.iter().filter(|(_, node)| node.step == step);
    nodes.map(|(_, node)| node.place.replace("synthetic/", "")).collect::<Vec<_>>().join(" ")
}

#[test]
fn a_step_has_the_dimensions_of_its_inputs_less_those_that_it_gathers_or_ignores() {
    let plan = plan(STEPS, "axis: [x, z]", &["lambda=[1,2]"]).unwrap();
    assert_eq!(places(&plan, "macro").split(' ').count(), 8);
    assert_eq!(places(&plan, "fit"), "s-1/x s-2/x s-1/z s-2/z");
    assert_eq!(places(&plan, "pool"), "x z");
}

#[test]
fn set_beats_the_case_which_beats_the_step_which_beats_params() {
    let swept = |step: &str, case, set| {
        let steps = STEPS.replace("op: dns,", &format!("op: dns, {step}"));
        let plan = plan(&format!("params: {{ refine: [1, 2] }}{steps}"), case, set).unwrap();
        places(&plan, "dns").pop().unwrap()
    };
    assert_eq!(swept("", "", &[]), '2');
    assert_eq!(swept("refine: [1, 3],", "", &[]), '3');
    assert_eq!(swept("refine: [1, 3],", "refine: [1, 4]", &[]), '4');
    assert_eq!(swept("refine: [1, 3],", "refine: [1, 4]", &["refine=[1,5]"]), '5');
}

#[test]
fn a_sweep_follows_an_input_with_the_same_values_and_otherwise_crosses_it() {
    let last = |forms: &str| {
        let steps = format!(
            "{STEPS}  own: {{ op: hybrid-solve, image: crop, network: net, lambda: fit, {forms} }}"
        );
        let steps = steps.replace("network: net }", "network: net, tolerance: [0.1, 0.01] }");
        places(&plan(&steps, "", &[]).unwrap(), "own").rsplit(' ').next().unwrap().to_owned()
    };
    assert_eq!(last("tolerance: [0.1, 0.01]"), "s-2/x/tolerance=0.01");
    assert_eq!(last("tolerance: [0.02, 0.03]"), "s-2/x/own.tolerance=0.03/tolerance=0.01");
}

#[test]
fn a_value_replaces_the_step_that_params_names_and_all_that_only_it_needs() {
    let steps = STEPS.replace("network: net }", "network: net, lambda: 1 }");
    let workflow = format!(
        "params: {{ lambda: pool }}\noutputs: last{steps}  last: {{ op: macro-solve, network: net }}"
    );
    for (case, set, fits) in
        [("", &[][..], "s-1/x s-2/x"), ("lambda: 2", &[], ""), ("", &["lambda=2"], "")]
    {
        let plan = plan(&workflow, case, set).unwrap();
        assert_eq!([places(&plan, "fit"), places(&plan, "last")], [fits, "s-1/x s-2/x"]);
    }
}

#[test]
fn a_step_that_is_switched_off_takes_its_readers_with_it() {
    let steps = STEPS.replace("op: dns,", "op: dns, when: uncut,");
    let pools = |set| places(&plan(&steps, "", set).unwrap(), "pool");
    assert_eq!([pools(&[]), pools(&["uncut=true"])], ["", "x"]);
}

#[test]
fn a_setting_that_nothing_reads_is_named() {
    let steps = format!("{STEPS}  all: {{ op: hybrid-solve, image: crop, network: net }}");
    let plan = plan(&steps, "", &["parts=2", "ranks=2", "refine=2"]).unwrap();
    let notes: Vec<_> = plan.notes.iter().map(|(_, note)| note.to_string()).collect();
    assert!(
        notes.len() == 2 && notes[0].contains("parts") && notes[1].contains("ranks"),
        "{notes:?}"
    );
}

#[test]
fn cycles_and_inputs_of_the_wrong_kind_are_refused() {
    for (from, to, words) in [
        ("network: net }", "network: net, lambda: pool }", "macro → pool → fit → macro"),
        ("fits: fit", "fits: dns", "takes a fitted λ₀"),
        ("op: dns,", "op: dns, model: full,", "fitted to a macro DNS"),
    ] {
        let error = plan(&STEPS.replace(from, to), "", &[]).err().unwrap().to_string();
        assert!(error.contains(words), "{error}");
    }
}

#[test]
fn the_example_op_of_the_manual_is_checked_planned_and_run() {
    let workflow = |more: &str| {
        let given = "m: { op: measured, file: ../cases/paper-cores.csv, column: k }";
        let text = format!("steps: {{ {given}, r: {{ op: kozeny, k: m, {more} }} }}");
        let workflow = Workflow::check("w", &Document::parse("w", None, text)?)?;
        expand(&workflow, &[], &Default::default())
    };
    let outcome = Bench::new().outcome(&workflow("porosity: 0.05").unwrap().graph);
    let fact = |node: usize, name: &str| {
        outcome.statuses[node].entry().unwrap().facts()[name].as_f64().unwrap()
    };
    let square_micrometres = fact(0, "k_mD") * 9.869233e-4;
    let radius = fact(outcome.statuses.len() / 2, "radius_um");
    assert!((radius - 10.0 * square_micrometres.sqrt()).abs() < 1e-9);
    assert!(workflow("porosity: 7").err().unwrap().to_string().contains("from 0.01 to 1"));
}
