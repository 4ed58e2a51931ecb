//! The commands beside `run`.

use crate::project::{HALVES, Project};

#[test]
fn graph_draws_steps_or_nodes() {
    let project = Project::with_rock(HALVES);
    project.run("graph permeability --format mermaid").prints(&[
        "flowchart",
        "n1[\"network<br>extract\"]",
        "n0 --> n1",
    ]);
    project.edit("case.yaml", "name: rock", r#"name: 'a "b"'"#);
    project.run("graph dns --case case.yaml").prints(&[
        "digraph",
        r#"n3 [label="stokes[a \"b\"/b/x]\ndns"]"#,
        "n1 -> n3",
    ]);
}

#[test]
fn show_gives_files_log_and_provenance() {
    let project = Project::with_rock(HALVES);
    let ran = project.run("run permeability --case case.yaml");
    let node = ran.nodes().iter().find(|node| node["op"] == "pnextract").unwrap();
    assert!(
        node["seconds"].as_f64().unwrap() > 0.0 && node["peak_bytes"].as_u64().unwrap() > 1 << 20
    );
    project.run("show network[rock/a/x]").prints(&[
        node["key"].as_str().unwrap(),
        "program: \"blake3:",
        "network.bin",
        "log, ",
    ]);
    project.run("show").prints(&["hybrid[rock/b/x]\n"]);
    project.fail("show network[rock/c/x]", 2, &["did you mean"]);
}

#[test]
fn gc_previews_and_removes_only_unused_results_of_its_own() {
    let project = Project::with_rock("");
    let run = |lambda| {
        project
            .run(&format!(
                "run permeability --case case.yaml --set pictures=false --set lambda={lambda}"
            ))
            .steps_run()
    };
    let foreign = [".micrite/notes.txt", ".micrite/objects/thesis/draft.tex", ".micrite/tmp/mine"];
    foreign.iter().for_each(|path| _ = project.write(path, "mine"));
    project.fail("gc", 2, &["not a micrite cache"]);
    run(1);
    run(2);
    project.run("gc --dry-run").prints(&["hybrid-solve", "Would remove 2 results", "keep 6"]);
    assert_eq!(run(1), "");
    project.run("gc").prints(&["Removed 2 results"]);
    assert_eq!([run(1), run(2)], ["", "hybrid macro"]);
    project.run("gc --older-than 1h").prints(&["kept 6"]);
    project.run("gc --all").prints(&["kept 0"]);
    assert!(foreign.iter().all(|path| project.read(path) == "mine"));
    project.write(".micrite/micrite-format", "2\n").fail(
        "run dns --case case.yaml",
        2,
        &["format 2", "upgrade"],
    );
}

#[test]
fn doctor_tries_each_program_and_names_the_fix() {
    let project = Project::new();
    project.run("doctor").prints(&["ok       pnextract"]);
    let empty = project.path("empty");
    let project =
        project.env("PATH", &empty).env("XDG_DATA_HOME", &empty).env("MICRITE_PNEXTRACT", "");
    project.fail("doctor", 1, &[]).prints(&["MISSING  pnextract", "micrite doctor --install"]);
    project.run("init");
    project.run("run permeability --case demo.yaml");
}

#[test]
fn pnextract_is_built_in_a_plain_path_without_locks_and_a_failure_is_short() {
    let project = crate::faults::with_flock(Project::new(), crate::faults::NO_LOCKS);
    let (home, tmp) = (project.path("my__home_"), project.path("tmp_"));
    project.write("tmp_/keep", "").write("bin/keep", "");
    project
        .script("bin/python3", r#"seq 900; echo "fatal error: $PWD $TMPDIR" >&2; seq 9; exit 1"#);
    let path = format!("{}:/usr/bin:/bin", project.path("bin").display());
    let project = project.env("PATH", path).env("HOME", &home).env("TMPDIR", tmp);
    let project = project.env("XDG_DATA_HOME", "").env("MICRITE_PNEXTRACT", "");
    let log = home.join(".local/share/micrite/pnextract/install.log");
    let ran = project.fail("doctor --install", 1, &["fatal error: /", log.to_str().unwrap()]);
    assert!(ran.stderr.lines().count() < 6, "{}", ran.stderr);
    assert!(std::fs::read_to_string(log).unwrap().contains("\n900\n"));
    let paths = ran.stderr.lines().find_map(|line| line.split_once("fatal error: ")).unwrap().1;
    for path in paths.split(' ') {
        assert!(!path.contains('_') && !std::path::Path::new(path).exists(), "{path}");
    }
}

#[test]
fn the_commands_that_init_prints_run_the_demo() {
    let project = Project::new();
    let ran = project.run("init");
    let commands: Vec<_> =
        ran.stdout.lines().filter_map(|line| line.strip_prefix("  micrite ")).collect();
    assert_eq!(commands.len(), 3);
    commands.iter().for_each(|line| _ = project.run(line).prints(&["synthetic"]));
    assert!(project.read("results/core/results.csv").contains("synthetic-demo,harmonic-mean,x,"));
    project.run("run workflow.yaml");
    assert!(project.table("results").iter().any(|row| row.text("axis") == "y"));
    assert_eq!(project.read("schemas/workflow.json"), project.run("schema workflow").stdout);
    project.edit("demo.yaml", "seed: 7", "seed: 8").fail("init", 2, &["there already"]);
    assert!(project.read("demo.yaml").contains("seed: 8"));
}

#[test]
fn inspect_and_init_start_a_case_from_an_image() {
    let project = Project::with_rock("");
    let pores = crate::project::rock(0).iter().filter(|&&label| label == 0).count();
    project.run("inspect rock.raw --size 40,22,18").prints(&[
        "40×22×18",
        "labels  4",
        &format!(" {pores} "),
    ]);
    project.fail("inspect rock.raw", 2, &["size"]);
    project.run("init --image rock.raw --size 40x22x18").prints(&["--case rock.yaml"]);
    project.fail("run dns --case rock.yaml", 2, &["found nothing"]);
    let filled = project
        .read("rock.yaml")
        .replace("porosity:\n", "porosity: 0.3\n")
        .replace("permeability:\n", "permeability: 1 mD\n");
    project
        .write("rock.yaml", filled.replace("voxel: ", "voxel: 4 um"))
        .run("run dns --case rock.yaml");
    assert_eq!(project.run("run dns --case case.yaml --set walls=smooth").steps_run(), "");
}

#[test]
#[cfg_attr(not(reference_data), ignore = "set MICRITE_DATA")]
fn inspect_reads_files_written_by_other_programs() {
    let project = Project::new();
    let expected =
        std::fs::read_to_string(crate::project::data().join("formats/expected.tsv")).unwrap();
    for line in expected.lines().skip(1) {
        let cells: Vec<_> = line.split('\t').collect();
        project
            .run(&format!("inspect $DATA/formats/{}", cells[0]))
            .prints(&[&cells[3].replace('x', "×")]);
    }
}

#[test]
fn completions_know_the_flags() {
    Project::new().run("completions bash").prints(&["--keep-going"]);
}
