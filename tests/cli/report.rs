//! `report.html` and its plots, as Chromium shows them.

use crate::project::{HALVES, Project, REPOSITORY, SIZE, rock, voxels};
use serde_json::{Value, json};
use std::collections::HashMap;

/// What a script in `tests/checks` prints about a file. VTK reports faults only on standard error.
#[track_caller]
pub fn check(project: &Project, script: &str, path: &str) -> Value {
    let mut python = project.program(&format!("{REPOSITORY}/scripts/python"));
    let output =
        python.arg(format!("{REPOSITORY}/tests/checks/{script}")).arg(path).output().unwrap();
    let errors = String::from_utf8_lossy(&output.stderr);
    assert!(output.status.success() && !errors.contains("ERR|"), "{errors}");
    serde_json::from_slice(&output.stdout).unwrap()
}

/// Opens the page, which must be sound and must show each of `words`.
#[track_caller]
pub fn browse(project: &Project, words: &[&str]) -> Value {
    let seen = check(project, "browse.py", "results/report.html");
    assert_eq!((&seen["problems"], &seen["requests"]), (&json!([]), &json!([])));
    assert_eq!(seen["overflow"], 0, "the page fits a phone");
    for word in words {
        assert!(seen["text"].as_str().unwrap().contains(word), "no `{word}` in {}", seen["text"]);
    }
    seen
}

fn pixels(seen: &Value, after: &str, kind: &str) -> u64 {
    seen["view"][after][kind].as_u64().unwrap()
}

#[test]
fn the_page_works_offline_and_its_view_rotates_and_cuts() {
    let name = "</script><b>\"&'";
    let project = Project::with_rock(HALVES);
    project.edit("case.yaml", "name: rock", &format!("name: {}", json!(name)));
    project.edit("case.yaml", "  a:", "  <i>a:").run("run validate --case case.yaml");
    let k = format!("{:.2e}", project.column("results", "k_calibrated_mD")[0]);
    let k = k.parse::<f64>().unwrap().to_string();
    let seen = browse(&project, &[name, &k, "k calibrated (mD)", "Hybrid − DNS", "blake3:"]);
    assert_ne!(seen["light"], seen["dark"]);

    assert!(pixels(&seen, "first", "coloured") > 5000);
    assert_eq!(pixels(&seen, "idle", "changed"), 0);
    assert!(pixels(&seen, "rotated", "changed") > 5000);
    let left =
        ["rotated", "cut", "network", "nothing"].map(|after| pixels(&seen, after, "coloured"));
    assert!(left.is_sorted_by(|a, b| a > b) && left[3] == 0, "{left:?}");

    for plot in ["permeability", "lambda0", "sensitivities"] {
        assert!(seen["plots"][format!("{plot}.svg")].to_string().contains("<i>a"), "{plot}");
    }
    // With those two, and two slices of each volume.
    assert!(
        seen["plots"]["against-dns.svg"].is_array() && seen["plots"]["convergence.svg"].is_array()
    );
    assert_eq!(seen["plots"].as_object().unwrap().len(), 9);
}

#[test]
fn a_slice_is_the_middle_of_the_volume_under_the_images_own_axes() {
    let project = Project::with_rock(
        "axis: z\nsubvolumes: { a: { origin: [10, 0, 0], size: [20, 22, 18] } }",
    );
    project.run("run permeability --case case.yaml");
    // 18 voxels of 4 µm leave room for a bar of 20 µm.
    let seen =
        browse(&project, &["Labels at x = 20", "z, flow →", "y →", "20 µm", "z (flow), 72 µm"]);
    let [labels, pressure] = [0, 1].map(|i| &seen["slices"][i]);
    assert_eq!(labels["size"], json!([18, 22]));
    let (rock, mut colours) = (rock(0), HashMap::new());
    for (i, colour) in labels["pixels"].as_array().unwrap().iter().enumerate() {
        let label = rock[20 + SIZE[0] * (i / 18 + SIZE[1] * (i % 18))];
        assert_eq!(*colours.entry(colour.as_u64()).or_insert(label), label);
        assert!(label != 3 || pressure["pixels"][i] == *colour, "solid is grey in both");
    }
    assert_eq!(colours.len(), 4);
    // Viridis gains green all the way from the outlet to the inlet.
    let green = |x: usize| {
        (0..22).map(|y| pressure["pixels"][x + 18 * y].as_u64().unwrap() >> 8 & 255).min()
    };
    assert!(green(0) > Some(190) && green(17) < Some(60), "{:?} {:?}", green(0), green(17));
}

#[test]
fn direct_shows_its_flow_and_no_figure_that_says_nothing() {
    let project = Project::with_rock("");
    // A duct in solid: its middle is the fastest, and nothing moves outside it.
    let is_duct = |y, z| (6..16).contains(&y) && (4..14).contains(&z);
    project.write("rock.raw", voxels(SIZE, |_, y, z| if is_duct(y, z) { 0 } else { 3 }));
    project.run("run direct --case case.yaml");
    let seen = browse(&project, &["Speed at z = 9", "Streamlines: "]);
    assert!(
        pixels(&seen, "first", "coloured") > 1000 && pixels(&seen, "rotated", "changed") > 1000
    );
    assert!(pixels(&seen, "cut", "coloured") < pixels(&seen, "rotated", "coloured") / 2);
    let pixel =
        |slice: usize, y: usize| seen["slices"][slice]["pixels"][20 + 40 * y].as_u64().unwrap();
    let brightness =
        |y| pixel(1, y).to_le_bytes()[..2].iter().map(|&it| u32::from(it)).sum::<u32>();
    assert!(brightness(6) < brightness(8) && brightness(8) < brightness(10));
    assert_eq!(pixel(1, 5), pixel(0, 5), "solid is grey in both");
    let text = seen["text"].as_str().unwrap();
    assert!(!text.contains('λ') && !text.contains("Pores") && !text.contains('`'), "{text}");
    assert!(seen["plots"]["permeability.svg"].is_null());
}

#[test]
fn y_points_the_same_way_in_slices_and_in_the_view() {
    for (axis, label, is_flipped) in
        [("x", "y, 88 µm ↑", true), ("z", "y, 88 µm ↑", true), ("y", "y (flow), 88 µm →", false)]
    {
        let project = Project::with_rock(&format!("axis: {axis}"));
        project.run("run permeability --case case.yaml");
        let seen = browse(&project, &[]);
        assert!(seen["view"]["axes"].to_string().contains(label), "{}", seen["view"]["axes"]);
        // The first row of a slice's pixels is the lowest index.
        assert_eq!(seen["slices"][0]["first_row_is_lowest"], is_flipped);
    }
}

#[test]
fn pictures_repeat_no_solve_and_hold_no_names() {
    let project = Project::with_rock("");
    project.run("run calibrate --case case.yaml --set pictures=false");
    assert!(!project.read("results/report.html").contains("twgl"));
    for workflow in ["calibrate", "permeability"] {
        assert_eq!(project.run(&format!("run {workflow} --case case.yaml")).steps_run(), "picture");
    }
    project.edit("case.yaml", "name: rock", "name: renamed");
    assert_eq!(project.run("run permeability --case case.yaml").steps_run(), "");
    assert!(project.read("results/report.html").contains("<h3>renamed/whole/x"));
    assert!(project.path("results/plots/picture/renamed/whole/x/pressure.svg").exists());
    assert!(!project.path("results/plots/picture/rock").exists());
    let ran = project.run("run core --case case.yaml --set lambda=1 --set parts=2");
    assert_eq!(ran.steps_run(), "hybrid mean part-macro part-network parts picture segmentation");
}

#[test]
fn sweeps_and_sizes_are_plotted_and_synthetic_rock_says_so() {
    let project = Project::with_rock("");
    project.edit("case.yaml", "path: rock.raw", "synthetic: { seed: 1 }");
    project.run("run permeability --case case.yaml --set lambda=1,2,3,4,5,6,7,8,9,10");
    let page = project.read("results/report.html");
    assert_eq!(page.matches("data-layout").count(), 10);
    for plot in ["sweep", "picture/rock-synthetic/whole/x/lambda=10/labels"] {
        assert!(project.read(&format!("results/plots/{plot}.svg")).contains("Synthetic rock"));
    }
    project.run("run size --case case.yaml");
    assert!(project.read("results/plots/size.svg").contains("<circle"));
    assert!(!project.path("results/plots/sweep.svg").exists());
}

#[test]
fn rock_without_pores_or_without_flow_gets_a_page() {
    let project = Project::with_rock(
        "subvolumes: { a: { origin: [0, 0, 0], size: [9, 4, 3], dns_macro: 1 mD } }",
    );
    project.run("run calibrate --case case.yaml --set export=true");
    let seen = browse(&project, &["λ₀ is undefined", "given in the case", "Pores: 0."]);
    assert!(pixels(&seen, "first", "coloured") > 1000);
    let files = check(&project, "read_vtk.py", "results/files/export/rock/a/x");
    assert_eq!(
        (files.as_object().unwrap().len(), &files["network.vtp"]["points"]),
        (3, &json!([]))
    );

    project.write("rock.raw", rock(0).iter().map(|_| 3).collect::<Vec<u8>>());
    project.run("run validate --case case.yaml");
    let page = project.read("results/report.html");
    assert!(page.contains("does not percolate") && page.contains("Labels at z = 1"));
    assert!(!page.contains("<canvas") && !page.contains("NaN") && !page.contains("\"inf"));
}

#[test]
fn a_failed_node_is_on_the_page_with_its_cause() {
    let project = Project::with_rock("");
    project.script("broken", "echo 'out of <luck>' >&2; exit 3");
    let broken = project.path("broken");
    let project = project.env("MICRITE_PNEXTRACT", broken);
    project.fail("run validate --case case.yaml --keep-going", 1, &[]);
    let page = project.read("results/report.html");
    for words in ["network[rock/whole/x] failed", "out of &lt;luck&gt;", "incomplete", "1 skipped"]
    {
        assert!(page.contains(words), "no `{words}`");
    }
}
