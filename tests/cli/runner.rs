//! Scheduling, failures and the `command` op.

use crate::project::{HALVES, Project, SIZE, assert_close, rock, voxels};

#[test]
fn only_what_the_outputs_need_runs_and_force_runs_a_step_again() {
    let project = Project::new();
    project.write(
        "w.yaml",
        "
steps:
  a: { op: command, run: [sh, -c, echo 1 > n], outputs: [n] }
  b: { op: command, run: [cp, a/n, m], inputs: [a], outputs: [m] }
  unused: { op: command, run: ['false'] }
outputs: [b]",
    );
    assert_eq!(project.run("run w.yaml").steps_run(), "a b");
    assert_eq!(project.read("results/files/b/m"), "1\n");
    assert_eq!(project.run("run w.yaml --force a").steps_run(), "a");
    project.fail("run w.yaml --force bb", 2, &["did you mean `b`"]);
}

#[test]
fn a_sweep_fans_out_and_a_step_gathers_it() {
    let project = Project::new();
    project.write("w.yaml", r#"
steps:
  each: { op: command, run: [sh, -c, 'echo "$0 $1" > n', [007, 1.10], ['$(x); y', b]], outputs: [n] }
  all:  { op: command, run: [sh, -c, 'cat each/*/n > list'], inputs: [each], over: [each.3, each.4], outputs: [list] }"#);
    assert_eq!(project.run("run w.yaml").nodes().len(), 5);
    assert_eq!(
        project.read("results/files/all/list"),
        "007 $(x); y\n007 b\n1.10 $(x); y\n1.10 b\n"
    );
}

/// The most nodes that were running at one time.
fn overlap(resources: &str, limits: &str, rendezvous: usize) -> usize {
    let project = Project::new();
    let log = project.path("log");
    // Each waits until `rendezvous` have started, so a scheduler that is too shy never ends.
    project.script("job", &format!("echo + >> {log:?}; for i in $(seq 3000); do [ $(grep -c + {log:?}) -ge {rendezvous} ] && break; sleep 0.02; done; sleep 0.1; echo - >> {log:?}"));
    project.write(
        "w.yaml",
        format!("steps: {{ s: {{ op: command, run: [./job, [1, 2, 3, 4, 5]], {resources} }} }}"),
    );
    project.run(&format!("run w.yaml {limits}"));
    let running = |now: &mut usize, line| {
        *now = if line == "+" { *now + 1 } else { *now - 1 };
        Some(*now)
    };
    project.read("log").lines().scan(0, running).max().unwrap()
}

#[test]
fn nodes_run_in_parallel_within_cores_and_memory() {
    assert_eq!(overlap("cores: 1", "--cores 3", 3), 3);
    assert_eq!(overlap("cores: 2", "--cores 5", 2), 2);
    assert_eq!(overlap("cores: 9", "--cores 4", 1), 1);
    assert_eq!(overlap("memory: 400 MB", "--cores 5 --memory 1GB", 2), 2);
}

#[test]
fn a_job_that_cannot_fit_is_refused_before_anything_runs() {
    let project = Project::with_rock("");
    let ran = project.fail(
        "run permeability --case case.yaml --memory 1MB",
        2,
        &["needs about", "parts", "--memory"],
    );
    assert_eq!(ran.steps_run(), "");
    project.fail("run permeability --case case.yaml --memory 1MB --dry-run", 2, &["cannot run"]);
}

#[test]
fn when_direct_cannot_fit_the_watershed_is_named_with_its_estimate() {
    let project = Project::new();
    let case = "name: open\nimage: { path: open.raw, size: [160, 160, 160], voxel: 4 um }\n\
                labels: { pore: 0, solid: 1 }\npictures: false\n";
    let image = voxels([160; 3], |_, y, z| u8::from(y % 8 == 0 || z % 8 == 0));
    let ran = project.write("case.yaml", case).write("open.raw", image).fail(
        "run direct --case case.yaml --memory 150MB",
        2,
        &["direct[open/whole/x] failed", "watershed"],
    );
    // Whether or not it would need less on so open a rock, its size is given.
    let advice = ran.stderr.lines().find(|line| line.starts_with("help: ")).unwrap();
    assert!(advice.contains(" about ") && advice.contains(" MiB") && !advice.contains("refine"));

    // This one is refused before its pores are counted.
    let image = "{ synthetic: { seed: 1 }, size: [2000, 2000, 2000], voxel: 4 um }";
    let case = format!("name: synthetic\nimage: {image}\nlabels: {{ pore: 0, solid: 1 }}\n");
    project.write("case.yaml", case).fail(
        "run direct --case case.yaml --memory 1GB --dry-run",
        2,
        &["`extractor: watershed`, which needs at least"],
    );
}

#[test]
fn a_failed_node_shows_and_keeps_its_log_and_is_not_cached() {
    let project = Project::new();
    project.write("w.yaml", "
steps:
  bad:   { op: command, run: [sh, -c, 'seq 100; echo $((6 * 7))nd thought >&2; touch n; exit 3'], outputs: [n] }
  after: { op: command, run: ['true'], inputs: [bad] }
  apart: { op: command, run: [sleep, 0], cores: 2 }
  later: { op: command, run: [sleep, 0.0], inputs: [apart], cores: 2 }");
    let ran = project.fail("run w.yaml --cores 1", 1, &["bad failed", "42nd thought", "status: 3"]);
    assert!(!ran.stderr.contains("| 1\n") && ran.with_status("skipped").contains(&"after"));
    ran.prints(&["incomplete"]);
    project.run("show bad").prints(&["failed", "\n1\n2\n", "42nd thought"]);
    let ran = project.fail("run w.yaml --cores 1 --keep-going", 1, &[]);
    assert_eq!(
        (ran.with_status("failed"), ran.with_status("skipped")),
        (vec!["bad"], vec!["after"])
    );
}

#[test]
fn a_quoted_column_called_op_is_in_the_key() {
    let project = Project::new();
    project.write("m.csv", "case,volume,OP,k_mD\nr,a,999,5\nr,b,3000,5\n").write(
        "w.yaml",
        "steps: { m: { op: measured, file: m.csv } }\ntables: { t: { columns: { op: m.op } } }",
    );
    project.run("run w.yaml");
    assert_eq!(project.column("t", "op"), [999.0, 3000.0]);
}

#[test]
fn pnextract_is_given_more_memory_for_more_pores() {
    let project = Project::with_rock("");
    let run = "run permeability --case case.yaml --set pictures=false --memory 17.3MB --keep-going";
    assert!(project.attempt(run).with_status("ran").contains(&"network[rock/whole/x]"));
    project.write("rock.raw", vec![0; rock(0).len()]);
    project.fail(run, 2, &["network[rock/whole/x] failed: it needs about"]);
}

#[test]
fn a_command_that_omits_an_output_fails() {
    let project = Project::new();
    project.write("w.yaml", "steps: { s: { op: command, run: ['true'], outputs: [k.txt] } }");
    project.fail("run w.yaml", 1, &["did not write the file `k.txt`"]);
}

#[test]
fn nothing_is_averaged_over_the_parts_that_survive() {
    let project = Project::with_rock("parts: 2\nlambda: 1\n");
    project.run("run core --case case.yaml");
    let mut image = rock(0);
    image[SIZE[0] - 1] = 77;
    project.write("rock.raw", image);
    project.fail("run core --case case.yaml --keep-going", 2, &["parts[rock/part-2/x]", "77"]);
    let volumes: Vec<_> =
        project.table("results").iter().map(|row| row.text("volume").to_owned()).collect();
    assert_eq!(volumes, ["part-1"]);
}

#[test]
fn a_program_of_the_users_can_be_the_dns_and_cannot_harm_its_inputs() {
    let project = Project::with_rock(HALVES);
    project.write("notes", "mine");
    project.script("dns", r#"grep -q 'DimSize = 20 22 18' rock/pores.mhd && test -s net/throats.csv &&
        echo "$(tr -cd '\000' < rock/pores.raw | wc -c) mD" > k; : > rock/labels.raw; echo spoilt > notes"#);
    project.write("w.yaml", "
extends: calibrate
steps:
  stokes: { op: command, run: [./dns], inputs: { rock: crop, net: network }, files: [notes], permeability: k }");
    project.run("run w.yaml --case case.yaml");
    let pores =
        rock(0).iter().enumerate().filter(|&(i, &label)| i % SIZE[0] < 20 && label == 0).count();
    let row = &project.table("results")[0];
    assert_close(row.number("lambda0") * row.number("k_macro_mD"), pores as f64, 1e-12);
    assert_eq!(row.number("k_macro_dns_mD"), pores as f64);
    assert_eq!(project.read("notes"), "mine");
    assert_eq!(project.run("run w.yaml --case case.yaml").steps_run(), "");
}

#[test]
fn set_beats_the_case_which_beats_the_workflow() {
    let project = Project::with_rock("");
    project.write("w.yaml", "extends: permeability\nparams: { lambda: 2 }");
    let lambda = |set: &str| {
        project.run(&format!("run w.yaml --case case.yaml {set}"));
        project.column("results", "lambda")
    };
    assert_eq!(lambda(""), [2.0]);
    project.edit("case.yaml", "labels:", "lambda: [3, 4]\nlabels:");
    assert_eq!(lambda(""), [3.0, 4.0]);
    assert_eq!(lambda("--set lambda=5"), [5.0]);
    project
        .run("run w.yaml --case case.yaml --set parts=2")
        .prints(&["`--set parts` has no effect"]);
}

#[test]
fn two_steps_that_fill_one_cell_both_show() {
    let project = Project::with_rock("");
    project.write("w.yaml", "extends: permeability\nsteps: { other: { op: hybrid-solve, image: crop, network: network, conductance: paper } }");
    project.run("run w.yaml --case case.yaml");
    let row = &project.table("results")[0];
    assert!(row.number("other.k_mD") > 1.1 * row.number("k_mD"));
}

#[test]
fn results_of_an_earlier_run_do_not_linger_and_inputs_are_never_replaced() {
    let project = Project::with_rock("");
    project.write("results/mine.csv", "mine").run("run calibrate --case case.yaml");
    assert!(project.path("results/dns.csv").exists());
    project.run("run permeability --case case.yaml");
    assert!(!project.path("results/dns.csv").exists() && project.table("calibration").is_empty());
    assert_eq!(project.read("results/mine.csv"), "mine");
    let values = "volume,k_macro_dns_mD\nwhole,100\n";
    project.write("dns.csv", values).edit("case.yaml", "labels:", "dns_values: dns.csv\nlabels:");
    project.fail("run calibrate --case case.yaml --out .", 2, &["would replace"]);
    assert_eq!(project.read("dns.csv"), values);
}

#[test]
fn a_file_in_the_way_of_the_results_is_moved_aside() {
    let project = Project::new();
    project.write("results/core.csv", "mine").fail("run paper", 0, &["core.csv.1.bak"]);
    project.run("run paper");
    assert_eq!(project.read("results/core.csv.1.bak"), "mine");
    assert!(!project.path("results/core.csv.2.bak").exists());
}

#[test]
fn inputs_that_do_not_pair_up_are_named() {
    let project = Project::with_rock(&format!("{HALVES}axis: [x, y]\n"));
    project.write(
        "w.yaml",
        "extends: calibrate\nsteps: { stokes: { op: measured, file: dns.csv, column: k } }",
    );
    project.write("dns.csv", "case,volume,axis,k_mD\nrock,a,x,100\nrock,bb,x,200\n");
    project
        .run("run w.yaml --case case.yaml")
        .prints(&["The step `lambda0` passes over", "[rock/b/x, rock/a/y, rock/b/y]"]);
    assert_eq!(project.column("calibration", "count"), [1.0, 1.0]);
    project.edit("dns.csv", "rock,a,", "rock,aa,").fail(
        "run w.yaml --case case.yaml",
        2,
        &["`reference` has no result"],
    );
}

#[test]
fn a_failed_steps_cell_stays_empty_and_no_swept_value_is_lost() {
    let project = Project::with_rock("");
    project
        .write(
            "w.yaml",
            "
steps:
  crop: { op: subvolume }
  net: { op: pnextract, image: crop }
  first: { op: hybrid-solve, image: crop, network: net }
  second: { op: macro-solve, network: net, lambda: [2, 3, 4] }
  change: { op: compare, k: first, reference: second }
tables: { t: { columns: { reference: change.reference_mD } } }",
        )
        .run("run w.yaml --case case.yaml");
    assert_eq!(project.column("t", "other_lambda"), [2.0, 3.0, 4.0]);
    project
        .write(
            "w.yaml",
            "
steps:
  first: { op: command, run: ['false'], permeability: k }
  second: { op: command, run: [sh, -c, echo 5 mD > k], permeability: k }
tables: { t: { columns: { k: [first.k_mD, second.k_mD] } } }",
        )
        .fail("run w.yaml --keep-going", 1, &[]);
    assert_eq!(project.read("results/t.csv"), "k,second.k\n,5\n");
}
