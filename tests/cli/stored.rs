//! What users stored with an earlier release still opens. Never regenerate these files: add a
//! folder for each new format.

use crate::faults::real_pnextract;
use crate::project::{Project, REPOSITORY, Ran, assert_close};
use serde_json::Value;

/// A project with a copy of a stored folder.
pub fn copy_of(folder: &str) -> Project {
    let (project, stored) = (Project::new(), format!("{REPOSITORY}/tests/stored/{folder}/."));
    assert!(project.program("cp").args(["-r", &stored, "."]).status().unwrap().success());
    project
}

/// Runs on a stored cache, in which every action had version 1. A stored node must be a hit,
/// unless its version has been raised since or it reads a node that ran for that reason.
#[track_caller]
fn assert_reused(project: &Project, stored: &Ran, line: &str, expected: &str) -> Ran {
    let (ran, mut outdated, mut hits) = (project.run(line), Vec::new(), 0);
    for node in ran.nodes().iter().filter(|node| stored.stdout.lines().any(|l| node["name"] == l)) {
        let mut needs = node["needs"].as_array().unwrap().iter();
        if node["recipe"]["op version"] != 1 || needs.any(|need| outdated.contains(&need)) {
            outdated.push(&node["name"]);
        } else {
            assert_eq!(node["status"], "cached", "{line}: {}", node["name"]);
            hits += 1;
        }
    }
    assert!(hits + outdated.len() >= 5);
    // A later release may add columns at the end.
    let (found, expected) = (project.read("results/results.csv"), project.read(expected));
    assert_eq!(found.lines().count(), expected.lines().count());
    for (found, expected) in found.lines().zip(expected.lines()) {
        let same = format!("{found},").starts_with(&format!("{expected},"));
        assert!(same || !outdated.is_empty(), "{line}: {found} was {expected}");
    }
    ran
}

#[test]
fn a_cache_of_format_1_is_reused_and_its_files_are_read() {
    let (project, run) = (copy_of("format-1"), "run workflow.yaml --cache cache");
    let stored = project.run("show --cache cache");
    for node in stored.stdout.lines() {
        project.run(&format!("show {node} --cache cache")).prints(&["op version: 1"]);
    }
    assert_reused(&project, &stored, run, "expected.csv");
    let expected = project.table("results").remove(0);
    let ran = project.run(&format!("{run} --force macro --force hybrid --force stokes"));
    assert_eq!(ran.steps_run(), "hybrid macro stokes");
    for column in ["k_macro_mD", "k_mD", "k_macro_dns_mD"] {
        assert_close(project.column("results", column)[0], expected.number(column), 2e-3);
    }
}

/// The digest of pnextract differs from build to build, so the stored keys have that of a wrapper.
#[test]
fn release_0_1_0_gives_hits_on_validate_core_and_sweep() {
    let project = copy_of("release-0.1.0");
    assert!(project.program("tar").args(["-xzf", "cache.tar.gz"]).status().unwrap().success());
    project.run("run upscale --case case.yaml --cache other");
    let (real, wrapper) = (real_pnextract(&project), project.path("pnextract"));
    project.script("pnextract", r#"exec "$REAL" "$@""#);
    let project = project.env("REAL", real).env("MICRITE_PNEXTRACT", wrapper);
    let stored = project.run("show");
    for (workflow, set) in [("validate", ""), ("core", ""), ("sweep", "--set ranks=4")] {
        let line = format!("run {workflow} --case case.yaml {set}");
        assert_reused(&project, &stored, &line, &format!("{workflow}.csv"));
    }
}

/// Between them these have the watershed, each DNS model, pictures, and notes that must be merged.
#[test]
fn the_release_at_d07e4f1_gives_hits_and_its_notes_are_merged_as_before() {
    let project = copy_of("release-d07e4f1");
    assert!(project.program("tar").args(["-xzf", "cache.tar.gz"]).status().unwrap().success());
    let stored = project.run("show");
    for (workflow, set, kinds) in [
        ("validate", "", "permeable-label macropores-closed brinkman-drag"),
        ("study", "", "permeable-label macropores-closed"),
        ("direct", "", ""),
        ("permeability", "--set axis=y", "network-closed permeable-label"),
    ] {
        // Naming the default changes no key, and spares the note on it.
        let line = format!("run {workflow} --case case.yaml --set walls=cubes {set}");
        let ran = assert_reused(&project, &stored, &line, &format!("{workflow}.csv"));
        let was_stored = |name: &&str| stored.stdout.lines().any(|line| line == *name);
        let mut made_again = ran.with_status("ran").into_iter().filter(was_stored);
        assert_eq!(made_again.find(|name| !name.starts_with("picture")), None);

        let mut before: Value =
            serde_json::from_str(&project.read(&format!("{workflow}-notes.json"))).unwrap();
        // Its advice to refine was wrong, and is withdrawn.
        let advises_refine = |note: &Value| note["text"].as_str().unwrap().contains("refine");
        before.as_array_mut().unwrap().retain(|note| !advises_refine(note));
        let each = |notes: &Value, field: &str| -> Vec<Value> {
            notes.as_array().unwrap().iter().map(|note| note[field].clone()).collect()
        };
        let now = &ran.provenance["notes"];
        assert_eq!(each(now, "kind"), kinds.split_whitespace().collect::<Vec<_>>(), "{line}");
        assert_eq!(each(now, "places"), each(&before, "places"), "{line}");
    }
}

#[test]
fn a_case_that_skips_an_mrc_header_still_opens() {
    let project = Project::with_rock("");
    project.run("run direct --case case.yaml");
    let (k, mut file) = (project.column("results", "k_dns_mD"), vec![0; 1024]);
    file[..12].copy_from_slice(bytemuck::cast_slice(&[40_u32, 22, 18]));
    file[208..212].copy_from_slice(b"MAP ");
    project.write("rock.mrc", [file, crate::project::rock(0)].concat());
    project
        .edit("case.yaml", "rock.raw", "rock.mrc, offset: 1024")
        .run("run direct --case case.yaml");
    assert_eq!(project.column("results", "k_dns_mD"), k);
    project.edit("case.yaml", "[40, 22, 18]", "[18, 22, 40]");
    project.fail("run direct --case case.yaml", 2, &["MRC"]);
}
