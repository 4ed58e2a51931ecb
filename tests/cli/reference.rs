//! Real rocks against values from xpm and from an independent solver of the same model.

use crate::project::{Project, assert_close};

/// Runs a case of the reference data, and checks columns of the results row by row.
#[track_caller]
pub fn check(project: &Project, line: &str, tolerance: f64, columns: &[(&str, &[f64])]) {
    let (workflow, rest) = line.split_once(' ').unwrap();
    project.run(&format!("run {workflow} --set pictures=false --case $DATA/cases/{rest}"));
    expect(project, tolerance, columns);
}

#[track_caller]
fn expect(project: &Project, tolerance: f64, columns: &[(&str, &[f64])]) {
    for (column, expected) in columns {
        let rows = project.table("results");
        let found: Vec<_> = rows
            .iter()
            .filter(|row| !row.text(column).is_empty())
            .map(|row| row.number(column))
            .collect();
        assert_eq!(found.len(), expected.len(), "{column}: {found:?}");
        found
            .iter()
            .zip(*expected)
            .for_each(|(found, expected)| assert_close(*found, *expected, tolerance));
    }
}

pub fn crops(project: &Project, set: &str) {
    for (case, k) in [
        ("crop.yaml", &[17.45278, 11.99371, 10.75215][..]),
        ("crop.yaml --set axis=x --set conductance=paper", &[17.70315]),
        ("crop-contrast.yaml --set lambda=2.5", &[28.55022, 31.26338, 27.99105]),
        ("crop-contrast.yaml --set lambda=2.5 --set axis=x --set conductance=paper", &[28.72683]),
    ] {
        check(
            project,
            &format!("permeability {case} {set}"),
            1e-4,
            &[("k_mD", k), ("k_macro_mD", &[0.0; 3][..k.len()])],
        );
        if case == "crop.yaml" {
            let sensitivities = project.column("sensitivities", "sensitivity");
            for (found, expected) in sensitivities.iter().zip([0.06482, 0.39561, 0.49100, 0.04857])
            {
                assert!((found - expected).abs() < 3e-5, "{sensitivities:?}");
            }
        }
    }
}

#[test]
#[cfg_attr(not(reference_data), ignore = "set MICRITE_DATA")]
fn crop_along_each_axis_in_both_forms_and_in_full_dns() {
    let project = Project::new();
    crops(&project, "");
    let columns: [(_, &[_]); 3] =
        [("k_macro_dns_mD", &[0.0]), ("lambda0", &[]), ("k_dns_mD", &[17.9361])];
    check(&project, "validate crop.yaml --set axis=x", 5e-3, &columns);
    expect(&project, 1e-4, &[("k_calibrated_mD", &[17.45278])]);
}

#[test]
#[cfg_attr(not(reference_data), ignore = "set MICRITE_DATA")]
fn cube_whole_and_in_halves() {
    let project = Project::new();
    check(
        &project,
        "calibrate cube.yaml",
        1e-4,
        &[("k_macro_mD", &[0.2194655]), ("k_mD", &[19.75651])],
    );
    expect(&project, 5e-3, &[("k_macro_dns_mD", &[0.78070]), ("lambda0", &[3.5573])]);
    let contrast: [(_, &[_]); 2] = [("k_macro_mD", &[0.5486637]), ("k_mD", &[64.51702])];
    check(&project, "permeability cube-contrast.yaml --set lambda=2.5", 1e-4, &contrast);
    let halves: [(_, &[_]); 2] = [
        ("k_macro_mD", &[133.9575, 19.93991]),
        ("k_mD", &[19.75651, 153.0266, 36.09001, 58.40556]),
    ];
    check(&project, "core cube.yaml --set parts=2 --set lambda=1 --set uncut=true", 1e-4, &halves);
}

#[test]
#[cfg_attr(not(reference_data), ignore = "set MICRITE_DATA")]
fn slabs_with_given_and_computed_dns() {
    let project = Project::new();
    let calibrated: [(_, &[_]); 5] = [
        ("k_macro_mD", &[187.7040, 93.13896, 463.6235]),
        ("k_mD", &[206.1870, 110.9991, 475.2361]),
        ("k_macro_dns_mD", &[154.4036, 112.4793, 649.9679]),
        ("lambda0", &[0.82259, 1.20765, 1.40193]),
        ("k_calibrated_mD", &[172.654, 130.444, 661.701]),
    ];
    check(&project, "calibrate slabs-given-dns.yaml", 1e-4, &calibrated);
    assert_eq!(project.table("dns")[0].text("source"), "given");
    check(&project, "calibrate slabs.yaml", 5e-3, &calibrated);
    assert_eq!(project.table("dns")[0].text("source"), "computed");
}

#[test]
#[cfg_attr(not(reference_data), ignore = "set MICRITE_DATA")]
fn a_study_of_three_rocks_one_of_them_without_lambda0() {
    let project = Project::new();
    let columns: [(_, &[_]); 4] = [
        ("k_macro_dns_mD", &[148.7093, 220.5957]),
        ("lambda0", &[0.81218, 0.76748]),
        ("k_calibrated_mD", &[181.807, 249.670]),
        ("k_dns_mD", &[181.821, 246.209]),
    ];
    check(&project, "validate fourteen-labels.yaml", 5e-3, &columns);
    expect(
        &project,
        1e-4,
        &[("k_macro_mD", &[183.0980, 287.4299]), ("k_mD", &[216.9589, 317.1598])],
    );

    let three = "study fourteen-labels.yaml --case $DATA/cases/crop.yaml --case $DATA/cases/nano.yaml --set axis=x";
    check(
        &project,
        three,
        1e-4,
        &[
            ("k_macro_mD", &[183.0980, 0.0, 0.03235194]),
            ("k_mD", &[216.9589, 17.45278, 0.03235194]),
        ],
    );
    expect(
        &project,
        5e-3,
        &[("k_macro_dns_mD", &[148.7093, 0.0, 0.070783]), ("lambda0", &[0.81218, 2.1879])],
    );
    let all = project.table("calibration").pop().unwrap();
    assert_eq!([all.text("case"), all.text("count"), all.text("undefined")], ["all", "2", "1"]);
    assert_close(all.number("lambda0"), (0.81218_f64 * 2.1879).sqrt(), 5e-3);
}

#[test]
#[cfg_attr(not(reference_data), ignore = "set MICRITE_DATA")]
fn berea_by_dns_and_from_its_statoil_network() {
    let project = Project::new();
    check(&project, "dns berea.yaml", 5e-3, &[("k_macro_dns_mD", &[2053.7, 1580.5, 1466.5])]);
    let network = crate::project::data().join("rocks/berea-network.tar.gz");
    project
        .write("case.yaml", format!("name: berea\nnetwork: {network:?}\n"))
        .run("run permeability --case case.yaml");
    expect(&project, 1e-4, &[("k_macro_mD", &[674.1798]), ("k_mD", &[674.1798])]);
    project.run("run permeability --case case.yaml --set conductance=pnflow");
    expect(&project, 1e-6, &[("k_macro_mD", &[1111.112]), ("k_mD", &[1111.112])]);
}

#[test]
#[cfg_attr(not(reference_data), ignore = "set MICRITE_DATA")]
fn the_shipped_real_case_matches_its_checksum() {
    let project = Project::new();
    let case = std::fs::read_to_string(format!(
        "{}/cases/estaillades-cube.yaml",
        crate::project::REPOSITORY
    ))
    .unwrap();
    let local = case.lines().filter(|line| !line.contains("url:")).collect::<Vec<_>>().join("\n");
    let image =
        std::fs::read(crate::project::data().join("rocks/Est_5phase250cubed4micron.tar.gz"))
            .unwrap();
    project.write("case.yaml", local).write("images/Est_5phase250cubed4micron.tar.gz", image);
    project.write("crop.yaml", "steps: { crop: { op: subvolume } }");
    assert_eq!(project.run("run crop.yaml --case case.yaml").steps_run(), "crop margins survey");
}
