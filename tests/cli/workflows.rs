//! The shipped workflows on small rocks.

use crate::project::{HALVES, Project, SIZE, assert_close, voxels};

#[test]
fn layers_give_their_arithmetic_and_harmonic_means_along_the_right_axes() {
    let project = Project::with_rock("axis: [x, y, z]\n");
    project.write("rock.raw", voxels(SIZE, |_, y, _| if y < 11 { 1 } else { 2 }));
    project.run("run permeability --case case.yaml").prints(&["k (mD)", "does not percolate"]);
    let header = "case,volume,axis,lambda,k_macro_mD,k_mD,k_macro_dns_mD,lambda0,k_calibrated_mD,k_dns_mD,k_experiment_mD,porosity,extractor,dns_model";
    let csv = project.read("results/results.csv");
    assert!(csv.starts_with(header) && csv.contains("\nrock,whole,x,1,0,"), "{csv}");
    for (k, expected) in project.column("results", "k_mD").into_iter().zip([
        485.0,
        2.0 / (1.0 / 900.0 + 1.0 / 70.0),
        485.0,
    ]) {
        assert_close(k, expected, 1e-6);
    }
    assert_close(project.column("solves", "porosity")[0], 0.3, 1e-12);
}

#[test]
fn a_thin_fracture_in_tight_rock_carries_the_flow_or_is_warned_of() {
    let project = Project::with_rock("");
    project.edit("case.yaml", "70 mD", "1e-6 mD").edit(
        "case.yaml",
        "[40, 22, 18]",
        "[20, 12, 320]",
    );
    let fracture = |aperture: usize| {
        voxels([20, 12, 320], move |_, _, z| if (9..9 + aperture).contains(&z) { 0 } else { 2 })
    };
    project
        .write("rock.raw", fracture(3))
        .run("run permeability --case case.yaml")
        .prints(&["Under 1 %"]);
    let k_macro = project.column("results", "k_macro_mD")[0];
    assert!(k_macro > 1.0);
    assert_close(project.k(), k_macro, 1e-3);
    // pnextract sees nothing that is narrower than three voxels.
    project
        .write("rock.raw", fracture(1))
        .run("run permeability --case case.yaml")
        .prints(&["k is too low"]);
}

#[test]
fn a_sealed_rock_has_no_permeability_and_no_lambda0_and_its_core_says_how_to_give_one() {
    let project = Project::with_rock("");
    let mut image = crate::project::rock(0);
    image.iter_mut().skip(25).step_by(SIZE[0]).for_each(|label| *label = 3);
    project
        .write("rock.raw", image)
        .run("run validate --case case.yaml")
        .prints(&["rock does not percolate", "λ₀ is undefined"]);
    assert!(project.read("results/results.csv").contains("\nrock,whole,x,1,0,0,0,,0,0,,"));
    project.fail("run core --case case.yaml", 2, &["defined λ₀", "--set lambda="]);
    project.run("run core --case case.yaml --set lambda=2 --set parts=2");
    let k = project.column("results", "k_mD");
    assert!(k[0] > 0.0 && k[1..] == [0.0, 0.0]);
}

#[test]
fn calibration_uses_values_from_the_case_or_a_csv_file_along_their_own_axis_only() {
    let project = Project::with_rock(&format!("{HALVES}dns_values: given.csv\n"));
    project.edit("case.yaml", "22, 18] }\n  b", "22, 18], dns_macro: 2 D }\n  b");
    project.write("given.csv", "case,volume,k_macro_dns_mD\nother,zz,1\nrock,b,500\n");
    let ran = project.run("run calibrate --case case.yaml");
    assert!(ran.prints(&["given in the case"]).nodes().iter().all(|node| node["op"] != "dns"));
    let (rows, mut product) = (project.table("results"), 1.0);
    for (row, dns) in rows.iter().zip([2000.0, 500.0]) {
        assert_close(row.number("lambda0"), dns / row.number("k_macro_mD"), 1e-12);
        product *= row.number("lambda0");
    }
    assert_close(project.column("calibration", "lambda0")[0], product.sqrt(), 1e-12);
    project.run(&format!(
        "run permeability --case case.yaml --set lambda={}",
        rows[1].text("lambda0")
    ));
    assert_eq!(project.k(), rows[1].number("k_calibrated_mD"));
    project.run("run dns --case case.yaml --set axis=y");
    assert_eq!(project.table("dns")[0].text("source"), "computed");
}

#[test]
fn a_sweep_of_lambda_calibrates_once() {
    let project = Project::with_rock(HALVES);
    let ran = project.run("run calibrate --case case.yaml --set lambda=[1,3]");
    assert_eq!(ran.nodes().iter().filter(|node| node["op"] == "fit-lambda").count(), 2);
    let rows = project.table("results");
    assert_eq!(rows.len(), 4);
    assert_close(rows[1].number("k_macro_mD"), 3.0 * rows[0].number("k_macro_mD"), 1e-12);
    assert_eq!(rows[1].text("lambda0"), rows[0].text("lambda0"));
    assert_eq!(project.column("calibration", "count"), [2.0, 2.0]);
}

#[test]
fn a_core_is_solved_at_the_pooled_lambda_and_its_parts_are_weighted_by_length() {
    let project = Project::with_rock(&format!("{HALVES}parts: 3\nexperiment: 2 D\n"));
    project.run("run core --case case.yaml --set uncut=true").prints(&["overestimates"]);
    let rows = project.table("results");
    let volumes: Vec<_> = rows.iter().map(|row| row.text("volume")).collect();
    assert_eq!(volumes, ["a", "b", "whole", "part-1", "part-2", "part-3", "harmonic-mean"]);
    let resistance: f64 = rows[3..6]
        .iter()
        .zip([13.0, 13.0, 14.0])
        .map(|(row, length)| length / row.number("k_mD"))
        .sum();
    assert_close(project.k(), 40.0 / resistance, 1e-12);
    assert_eq!(rows[6].text("lambda"), project.table("calibration")[0].text("lambda0"));
    assert_eq!([rows[5].text("k_experiment_mD"), rows[6].text("k_experiment_mD")], ["", "2000"]);
    let core = project.table("core").pop().unwrap();
    assert_close(
        core.number("bias_percent"),
        100.0 * (project.k() / rows[2].number("k_mD") - 1.0),
        1e-9,
    );

    let ran = project.run("run core --case case.yaml --set lambda=2 --set parts=1");
    assert!(ran.nodes().iter().all(|node| node["op"] != "dns" && node["op"] != "fit-lambda"));
    let [row] = &project.table("results")[..] else { panic!("one row expected") };
    assert_eq!(
        [row.text("volume"), row.text("lambda"), row.text("k_experiment_mD")],
        ["whole", "2", "2000"]
    );
}

#[test]
fn validation_compares_permeabilities_and_pressures() {
    let project = Project::with_rock("");
    project.run("run validate --case case.yaml");
    let (row, pressure) = (&project.table("subsamples")[0], &project.table("pressure")[0]);
    let difference = 100.0 * (row.number("k_calibrated_mD") / row.number("k_dns_mD") - 1.0);
    assert_close(row.number("difference_percent"), difference, 1e-9);
    let pores = crate::project::rock(0).iter().filter(|&&label| label == 0).count() as f64;
    assert_close(pressure.number("pore_voxels"), pores, 0.05);
    assert!(
        pressure.number("darcy_correlation") > 0.9
            && (1e-3..0.2).contains(&pressure.number("darcy_rms")),
        "{pressure:?}"
    );
    assert_close(
        project.column("segmentation", "fraction")[0],
        pores / (40.0 * 22.0 * 18.0),
        1e-12,
    );
}

#[test]
fn the_papers_numbers_follow_from_its_measurements() {
    let project = Project::new();
    project.run("run paper").prints(&["quoted", "computed"]);
    let rows = project.table("subsamples");
    assert_eq!(rows[0].text("computed_lambda0"), "");
    for (row, lambda0) in rows[1..].iter().zip([2.905, 2.458, 2.117, 1.909, 2.660]) {
        assert_close(row.number("computed_lambda0"), lambda0, 3e-4);
    }
    let differences: Vec<_> =
        rows.iter().map(|row| (10.0 * row.number("computed_difference_percent")).round()).collect();
    assert_eq!(differences, [-102.0, 185.0, 31.0, -62.0, -51.0, -2.0]);
    let all = project.table("calibration").pop().unwrap();
    let columns =
        ["lambda0", "confidence_low", "confidence_high", "prediction_low", "prediction_high"];
    for (column, expected) in columns.into_iter().zip([2.3825, 1.9292, 2.9421, 1.4209, 3.9948]) {
        assert_close(all.number(column), expected, 4e-5);
    }
    assert_close(project.table("core").pop().unwrap().number("computed_k_mD"), 23.605, 3e-5);
    assert!(
        project
            .read("results/tables/subsamples.tex")
            .contains("MCR & 2 & 3.16 & 9.18 & 2.91 & 2.9051 &")
    );
    assert!(project.read("results/tables/core.md").contains("| Estaillades | harmonic-mean |"));
}

#[test]
fn the_papers_cases_ask_for_their_images_and_their_workflows_run_on_synthetic_rock() {
    for (rock, k_dns, k_core, pore) in [("mcr", 18.9, 17.6, 0.12), ("estaillades", 47.1, 23.6, 0.1)]
    {
        let project = Project::new();
        for file in [format!("{rock}.yaml"), format!("{rock}-labels.csv")] {
            project.write(
                &file,
                std::fs::read(format!("{}/cases/{file}", crate::project::REPOSITORY)).unwrap(),
            );
        }
        project.fail(
            &format!("run validate --case {rock}.yaml"),
            2,
            &[&format!("images/{rock}.raw"), "does not ship"],
        );
        let case = format!("--case $REPOSITORY/cases/{rock}-synthetic.yaml");
        project.run(&format!("run validate {case}")).prints(&["This rock is synthetic"]);
        let row = &project.table("subsamples")[1];
        assert!(row.number("k_dns_mD") > 0.0 && row.number("published_k_dns_mD") == k_dns);
        project.run(&format!("run core {case}"));
        let row = project.table("core").pop().unwrap();
        assert!(row.number("k_mD") > 0.0 && row.number("published_k_mD") == k_core);
        assert_close(project.column("segmentation", "fraction")[0], pore, 0.02);
    }
}

#[test]
fn sweep_and_size_give_a_row_for_each_value() {
    let project = Project::with_rock("");
    project.run("run sweep --case case.yaml");
    let k = project.column("results", "k_mD");
    assert!(k.len() == 6 && k.is_sorted());
    project.run("run size --case case.yaml");
    assert_eq!(project.column("size", "nx"), [6.0, 13.0, 20.0, 26.0, 33.0, 40.0]);
    assert_eq!(project.k(), k[2]);
}
