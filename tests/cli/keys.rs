//! Each thing that is in a node's key reruns it, and each that is not leaves it cached.

use crate::project::{HALVES, Project, SIZE, rock};
use std::fs;

const RUN: &str = "run validate --case case.yaml --set pictures=false";

fn warm(more: &str) -> Project {
    let project = Project::with_rock(more);
    project.run(RUN);
    project
}

#[test]
fn names_paths_comments_times_units_and_limits_run_nothing() {
    let project = warm(HALVES);
    let results = project.read("results/results.csv");
    let idle = |line: &str| assert_eq!(project.run(line).steps_run(), "", "{line}");
    idle(RUN);
    idle(&format!(
        "{RUN} --cores 1 --memory 1K --set lambda=1.0 --set conductance=xpm --set tolerance=0.000001"
    ));
    project.write("rock.raw", rock(0));
    idle(RUN);
    fs::rename(project.path("rock.raw"), project.path("moved image.raw")).unwrap();
    project.edit("case.yaml", "rock.raw", "moved image.raw").edit(
        "case.yaml",
        "labels:",
        "# a comment\nlabels:",
    );
    project.edit("case.yaml", "4 um", "4000 nm").edit("case.yaml", "900 mD", "0.9 D");
    idle(RUN);
    assert_eq!(project.read("results/results.csv"), results);
    project.edit("case.yaml", "name: rock", "name: stone").edit("case.yaml", "  a:", "  first:");
    idle(RUN);
    assert_eq!(project.table("results")[0].text("volume"), "first");
    fs::rename(project.path(".micrite"), project.path("moved")).unwrap();
    idle(&format!("{RUN} --cache moved"));
}

/// The heavy steps that a run ran.
fn heavy(project: &Project, line: &str) -> String {
    let steps = project.run(line).steps_run();
    let heavy = ["brinkman", "crop", "hybrid", "macro", "network", "stokes"];
    steps.split(' ').filter(|step| heavy.contains(step)).collect::<Vec<_>>().join(" ")
}

#[test]
fn each_parameter_reruns_the_steps_that_read_it() {
    let project = warm("");
    for (set, steps) in [
        ("lambda=2.5", "hybrid macro"),
        ("conductance=paper", "hybrid macro"),
        ("tolerance=1e-7", "hybrid"),
        ("ranks=3", ""),
        ("amg=plain --set solver=multigrid", ""),
        ("dns_tolerance=1e-2", "brinkman stokes"),
        ("refine=2 --set dns_tolerance=0.1", "brinkman stokes"),
        ("walls=cubes --set sides=wall", ""),
        ("walls=smooth", "brinkman stokes"),
        ("viscosity_factor=10", "brinkman"),
        ("axis=y", "brinkman crop hybrid macro network stokes"),
    ] {
        assert_eq!(heavy(&project, &format!("{RUN} --set {set}")), steps, "{set}");
    }
}

#[test]
fn each_field_of_the_case_reruns_the_steps_that_read_it() {
    let project = warm("subvolumes: { a: { origin: [0, 0, 0], size: [30, 22, 18] } }\n");
    let everything = "brinkman crop hybrid macro network stokes";
    for (from, to, steps) in [
        ("900 mD", "800 mD", "brinkman hybrid"),
        ("porosity: 0.4", "porosity: 0.5", "brinkman hybrid"),
        ("4 um", "5 um", "brinkman hybrid macro stokes"),
        ("origin: [0,", "origin: [1,", everything),
        ("size: [30,", "size: [29,", everything),
        ("solid: 3", "solid: [3, 9]", "brinkman crop hybrid"),
        ("pore: 0\n  solid: [3, 9]", "pore: 3\n  solid: [0, 9]", everything),
        ("[40, 22, 18]", "[36, 22, 20]", everything),
        ("18] } }", "18], dns_macro: 5 mD } }", "stokes"),
    ] {
        project.edit("case.yaml", from, to);
        assert_eq!(heavy(&project, RUN), steps, "{to}");
    }
}

#[test]
fn one_voxel_reruns_only_the_subvolume_that_holds_it() {
    let project = warm(HALVES);
    let mut image = rock(0);
    let in_b = |label| (0..image.len()).find(|&i| i % SIZE[0] == 30 && image[i] == label).unwrap();
    let (pore, darcy) = (in_b(0), in_b(1));
    for (voxel, extracts) in [(darcy, false), (pore, true)] {
        image[voxel] = 2;
        let ran = project.write("rock.raw", &image).run(RUN);
        let names = ran.with_status("ran");
        assert!(names.contains(&"hybrid[rock/b/x]"), "{names:?}");
        assert_eq!(names.contains(&"network[rock/b/x]"), extracts);
        assert_eq!(names.contains(&"stokes[rock/b/x]"), extracts);
        assert!(
            names.iter().all(|name| !name.contains("/a/") || name.starts_with("crop")),
            "{names:?}"
        );
    }
}

#[test]
fn an_edit_that_restores_the_modification_time_is_still_seen() {
    let project = Project::new();
    project.write("big", vec![b'a'; 1 << 17]);
    project.write(
        "w.yaml",
        "steps: { copy: { op: command, run: [cp, big, out], files: [big], outputs: [out] } }",
    );
    // Digests are remembered only for files that have settled.
    std::thread::sleep(std::time::Duration::from_millis(3100));
    project.run("run w.yaml");
    assert!(fs::read_dir(project.path(".micrite/digests")).unwrap().next().is_some());
    let modified = fs::metadata(project.path("big")).unwrap().modified().unwrap();
    project.write("big", vec![b'b'; 1 << 17]);
    fs::File::options()
        .append(true)
        .open(project.path("big"))
        .unwrap()
        .set_modified(modified)
        .unwrap();
    assert_eq!(project.run("run w.yaml").steps_run(), "copy");
    assert!(project.read("results/files/copy/out").starts_with('b'));
}

#[test]
fn another_pnextract_extracts_again_and_the_same_network_leaves_the_rest_cached() {
    let project = warm("");
    let mut binary = fs::read(crate::faults::real_pnextract(&project)).unwrap();
    binary.push(0);
    project.write("other", binary);
    assert!(project.program("install").args(["other", "pnextract"]).status().unwrap().success());
    let path = project.path("pnextract");
    assert_eq!(project.env("MICRITE_PNEXTRACT", path).run(RUN).steps_run(), "network");
}

#[test]
fn a_command_reruns_for_its_program_arguments_files_and_outputs() {
    let project = Project::new();
    project.script("tool", "cat in > a; cat in > b").write("in", "1");
    project.write(
        "w.yaml",
        "steps: { s: { op: command, run: [./tool, x], files: [in], outputs: [a], cores: 1 } }",
    );
    project.run("run w.yaml");
    for (file, from, to, steps) in [
        ("tool", "> b", "> b # new", "s"),
        ("w.yaml", "x]", "y]", "s"),
        ("in", "1", "2", "s"),
        ("w.yaml", "[a]", "[a, b]", "s"),
        ("w.yaml", "cores: 1", "cores: 2, memory: 1 MB", ""),
    ] {
        if file == "tool" {
            project.script(file, &project.read(file).replace(from, to));
        } else {
            project.edit(file, from, to);
        }
        assert_eq!(project.run("run w.yaml").steps_run(), steps, "{to}");
    }
}

#[test]
fn a_dry_run_says_cached_or_what_changed_or_what_it_waits_on_and_writes_nothing() {
    let project = Project::with_rock("");
    let line = |set: &str, node: &str| {
        let ran = project.run(&format!("run calibrate --case case.yaml --dry-run {set}"));
        ran.stdout.lines().find_map(|line| line.strip_prefix(node)).unwrap().trim().to_owned()
    };
    assert!(line("", "crop[rock/whole/x]").starts_with("run: new  (memory "));
    assert!(!project.path(".micrite").exists() && !project.path("results").exists());
    project.run("run calibrate --case case.yaml");
    assert_eq!(line("--set lambda=2.5", "network[rock/whole/x]"), "cached");
    assert!(line("--set lambda=2.5", "hybrid[rock/whole/x]").starts_with("run: lambda: 1 → 2.5"));
    assert_eq!(line("--set lambda=2.5", "lambda0[rock/whole/x]"), "waits on macro[rock/whole/x]");
    assert!(line("--force stokes", "stokes[rock/whole/x]").starts_with("run: forced"));
    project.edit("case.yaml", "70 mD", "7 mD");
    assert!(line("", "hybrid[rock/whole/x]").contains("labels.2.darcy.permeability: 70 → 7"));
    project.write("rock.raw", rock(1));
    assert!(line("", "crop[rock/whole/x]").starts_with("run: image: content "));
}

#[test]
fn the_pressure_field_is_kept_only_once_a_step_needs_it() {
    let project = Project::with_rock("");
    project.run("run calibrate --case case.yaml");
    assert!(!project.run("show calibrated").stdout.contains("pressure.f32"));
    project.run(&format!("{RUN} --dry-run")).prints(&["needs pressure.f32"]);
    assert_eq!(
        project.run(RUN).steps_run(),
        "brinkman calibrated difference pressure segmentation"
    );
    project.run("show calibrated").prints(&["pressure.f32"]);
    assert_eq!(project.run("run calibrate --case case.yaml").steps_run(), "");
}
