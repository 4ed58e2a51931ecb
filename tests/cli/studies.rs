//! Many cases, leave-one-out, labels from finer scans, intervals and inverse fits.

use crate::project::{CASE, HALVES, Project, assert_close, rock};

fn add_sample(project: &Project, seed: usize) {
    project.write(&format!("samples/{seed}.raw"), rock(seed));
    let case = CASE
        .replace("name: rock", &format!("name: rock{seed}"))
        .replace("rock.raw", &format!("{seed}.raw"));
    project.write(&format!("samples/{seed}.yaml"), case + HALVES);
}

#[test]
fn adding_a_sample_computes_that_sample_and_the_summary() {
    let project = Project::new();
    (1..=2).for_each(|seed| add_sample(&project, seed));
    project.run("run study --case samples/1.yaml --case samples/2.yaml");
    add_sample(&project, 3);
    let ran = project.write("w.yaml", "extends: study\ncases: [samples]").run("run w.yaml");
    let others: Vec<_> =
        ran.with_status("ran").into_iter().filter(|name| !name.contains("[rock3")).collect();
    assert_eq!(others, ["overall"]);
    assert_eq!(project.column("calibration", "count"), [2.0, 2.0, 2.0, 6.0]);
    assert_eq!(project.run("run study --case samples").steps_run(), "");
}

#[test]
fn leave_one_out_predicts_each_subvolume_from_the_others() {
    let project = Project::with_rock("subvolumes: { s: { slabs: 3 } }\n");
    project.run("run study --case case.yaml");
    let (lambda0, rows) = (project.column("results", "lambda0"), project.table("leave-one-out"));
    assert_eq!(rows.len(), 3);
    assert_close(rows[2].number("lambda"), (lambda0[0] * lambda0[1]).sqrt(), 1e-12);
    let calibrated = project.column("results", "k_calibrated_mD")[2];
    project
        .run(&format!("run permeability --case case.yaml --set lambda={}", rows[2].text("lambda")));
    assert_close(rows[2].number("error_percent"), 100.0 * (project.k() / calibrated - 1.0), 1e-9);
}

#[test]
fn a_label_takes_its_values_from_a_finer_scan() {
    let project = Project::with_rock("");
    let fine = "name: fine\nimage: { path: fine.raw, size: [40, 22, 18], voxel: 200 nm }\nlabels: { pore: 0, solid: [1, 2, 3] }";
    project
        .write("fine.raw", rock(1))
        .write("fine.yaml", fine)
        .run("run permeability --case fine.yaml");
    let (k, porosity) = (project.k(), project.column("solves", "porosity")[0]);
    project.edit("case.yaml", "porosity: 0.2, permeability: 70 mD", "from: fine.yaml");
    project.run("run permeability --case case.yaml --set lambda=2");
    let linked = project.read("results/solves.csv");
    project.write("fine.raw", rock(2));
    project
        .run("run permeability --case case.yaml --set lambda=2 --dry-run")
        .prints(&["waits on finer-upscaled[fine]"]);
    project.edit(
        "case.yaml",
        "from: fine.yaml",
        &format!("porosity: {porosity}, permeability: {k} mD"),
    );
    assert_eq!(project.run("run permeability --case case.yaml --set lambda=2").steps_run(), "");
    assert_eq!(project.read("results/solves.csv"), linked);
    project.edit(
        "fine.yaml",
        "solid: [1, 2, 3]",
        "solid: [1, 2], darcy: [{ value: 3, from: fine.yaml }]",
    );
    project.fail("run permeability --case fine.yaml", 2, &["cycle"]);
}

#[test]
fn the_interval_of_a_core_is_that_of_solving_at_its_end_points() {
    let project = Project::with_rock("subvolumes: { s: { slabs: 3 } }\nparts: 2\n");
    project
        .edit("case.yaml", "900 mD", "900 mD, range: [800 mD, 1000 mD]")
        .run("run core --case case.yaml");
    let (core, pooled) =
        (project.table("core").pop().unwrap(), project.table("calibration").remove(0));
    let shares = project.table("uncertainty");
    assert_eq!([shares[0].text("input"), shares[1].text("input")], ["lambda", "label 1"]);
    assert_close(
        shares[0].number("share_percent") + shares[1].number("share_percent"),
        100.0,
        1e-12,
    );
    let width: f64 = shares
        .iter()
        .map(|row| row.number("sensitivity") * (row.number("high") / row.number("low")).ln())
        .sum();
    assert_close(width, (core.number("k_high_mD") / core.number("k_low_mD")).ln(), 0.05);
    for (end, k) in [("low", "800 mD"), ("high", "1000 mD")] {
        let lambda = pooled.text(&format!("confidence_{end}"));
        project.write("end.yaml", CASE.replace("900 mD", k));
        project.run(&format!(
            "run core --case end.yaml --cache cold --set parts=2 --set lambda={lambda}"
        ));
        assert_close(core.number(&format!("k_{end}_mD")), project.k(), 1e-6);
    }
}

#[test]
fn an_inverse_fit_recovers_a_planted_lambda_and_a_planted_factor() {
    let project = Project::with_rock("parts: 2\n");
    project.write("planted.yaml", CASE.replace("900 mD", "2700 mD").replace("70 mD", "210 mD"));
    for (truth, vary, planted) in [
        ("case.yaml --set lambda=0.37", "lambda", 0.37),
        ("planted.yaml --set lambda=1", "labels", 3.0),
    ] {
        project.run(&format!("run core --set parts=2 --case {truth}"));
        project.run(&format!(
            "run fit --case case.yaml --set vary={vary} --set target={}mD",
            project.k()
        ));
        assert!(project.read("results/run.json").contains("absorbs that bias"));
        let fit = &project.table("fit")[0];
        assert_close(fit.number("fitted"), planted, 1e-3);
        assert!(fit.number("solves") <= 6.0, "{fit:?}");
    }
    project.fail("run fit --case case.yaml", 2, &["experiment"]);
    project
        .edit("case.yaml", "parts: 2", "experiment: 0.001 mD")
        .run("run fit --case case.yaml")
        .prints(&["out of reach"]);
    assert_eq!(project.table("fit")[0].text("fitted"), "");
}

#[test]
fn quoted_parts_are_averaged_only_if_all_are_there() {
    let project = Project::new();
    project.write(
        "w.yaml",
        "
steps:
  parts: { op: measured, file: parts.csv, column: k }
  mean: { op: harmonic-mean, parts: parts }
tables: { quoted: { columns: { length: parts.length } } }",
    );
    project
        .write("parts.csv", "Case;Volume;K (D);LENGTH\nR;p;0,001;1\nR;q;0,003;3\n")
        .run("run w.yaml");
    assert_eq!((project.k(), project.column("quoted", "length")), (2.0, vec![1.0, 3.0]));
    project.edit("w.yaml", "parts.length", "parts.lenght").fail(
        "run w.yaml",
        2,
        &["did you mean `length`?"],
    );
    project.edit("parts.csv", "0,001", "").fail("run w.yaml", 2, &["parts.csv", "missing"]);
}

#[test]
fn cases_that_are_not_alike_are_not_pooled_and_a_case_that_overrules_a_workflow_is_named() {
    let project = Project::with_rock("");
    for (setting, words) in
        [("conductance: paper", "cannot be pooled"), ("refine: [1, 2]", "sweep different")]
    {
        project.write("other.yaml", CASE.replace("name: rock", "name: other") + setting);
        project.fail("run calibrate --case case.yaml --case other.yaml", 2, &[words]);
    }
    project
        .write("other.yaml", format!("{CASE}lambda: 2"))
        .run("run sweep --case other.yaml")
        .prints(&["`lambda` replaces"]);
}
