//! `conductance=pnflow`, whose shape factors are a file beside the network.

use crate::project::{Project, assert_close};
use crate::stored::copy_of;

const RUN: &str = "run workflow.yaml --cache cache";

/// A cache of format 1 with an imported network, and its workflow without the DNS.
fn stored() -> Project {
    let project = copy_of("format-1");
    project.edit("workflow.yaml", "stokes:  { op: dns, image: crop }", "");
    project
}

#[test]
fn a_stored_network_gains_its_shape_factors_only_when_they_are_read() {
    let project = stored();
    assert_eq!(project.run(RUN).steps_run(), "margins survey");
    let equilateral = project.column("results", "k_macro_mD")[0];
    let pnflow = format!("{RUN} --set conductance=pnflow");
    assert_eq!(project.run(&pnflow).steps_run(), "hybrid macro network");
    // All of its elements are triangles with one shape factor, and conduct in inverse proportion.
    let ratio = project.column("results", "k_macro_mD")[0] / equilateral;
    assert_close(ratio, 3_f64.sqrt() / 36.0 / 0.0475908, 1e-9);
    for line in [RUN, &pnflow] {
        assert_eq!(project.run(line).steps_run(), "");
    }
}

#[test]
fn a_bad_shape_factor_stops_only_the_form_that_reads_it() {
    let project = stored();
    project.edit("network/rock_node2.dat", "4.759080E-02", "0").run(RUN);
    let ran = project.attempt(&format!("{RUN} --set conductance=pnflow"));
    assert!(ran.code != Some(0) && ran.stderr.contains("pore 1 has a shape factor of 0"));
}

#[test]
fn an_extracted_network_is_fitted_and_exported_in_that_form() {
    let (project, set) = (Project::with_rock(""), "--case case.yaml --set conductance=pnflow");
    project.run(&format!("run permeability {set} --set lambda=2 --set export=true"));
    let k = project.k();
    project.run(&format!("run fit {set} --set target={k}mD"));
    assert_close(project.column("fit", "fitted")[0], 2.0, 1e-3);
    project.run("run permeability --case case.yaml --set lambda=2");
    assert!((k / project.k() - 1.0).abs() > 1e-3, "{k}");
}
