//! The output folder: it holds one run's files, and loses nothing of the user's.

use crate::faults::{NO_LOCKS, with_flock};
use crate::project::{HALVES, Project, SIZE, rock, wait_until};
use std::collections::BTreeMap;
use std::fs;
use std::path::Path;

/// The content of each file under a folder.
fn files(folder: &Path) -> BTreeMap<String, Vec<u8>> {
    let mut found = BTreeMap::new();
    for item in fs::read_dir(folder).unwrap().map(Result::unwrap) {
        let name = item.file_name().into_string().unwrap();
        if item.path().is_dir() {
            let within = files(&item.path()).into_iter();
            found.extend(within.map(|(file, bytes)| (format!("{name}/{file}"), bytes)));
        } else {
            found.insert(name, fs::read(item.path()).unwrap());
        }
    }
    found
}

fn spoil_second_half(project: &Project) {
    let mut image = rock(0);
    image[SIZE[0] - 1] = 77;
    project.write("rock.raw", image);
}

#[test]
fn changed_files_are_kept_and_removed_ones_are_named() {
    let project = Project::with_rock(HALVES);
    project.run("run validate --case case.yaml --set export=true");
    // Stale and still written, text and copied, and with the size and time that it had.
    let changed = ["subsamples.csv", "results.csv", "files/export/rock/a/x/labels.vti"];
    let contents = changed.map(|name| {
        let path = project.path(&format!("results/{name}"));
        let (mut bytes, before) = (fs::read(&path).unwrap(), fs::metadata(&path).unwrap());
        bytes[0] ^= 1;
        fs::write(&path, &bytes).unwrap();
        fs::File::open(&path).unwrap().set_modified(before.modified().unwrap()).unwrap();
        bytes
    });
    let words = ["changed since", "subsamples.csv.1.bak", "removed", "pressure.csv", "in tables/"];
    project.fail("run core --case case.yaml", 0, &words);
    let now = files(&project.path("results"));
    for (name, bytes) in changed.iter().zip(contents) {
        assert_eq!(now[&format!("{name}.1.bak")], bytes, "{name}");
    }
    assert_eq!(now.keys().filter(|name| name.contains(".bak")).count(), 3);
    assert!(!now.contains_key("subsamples.csv") && !now.contains_key("pressure.csv"));
    let again = project.run("run core --case case.yaml").stderr;
    assert!(!again.contains("removed") && !again.contains(".bak"), "{again}");
}

#[test]
fn a_run_that_is_refused_or_makes_nothing_leaves_good_results_alone() {
    let project = Project::with_rock(HALVES);
    project.run("run permeability --case case.yaml");
    let good = files(&project.path("results"));
    project.write("w.yaml", "steps: { s: { op: command, run: ['false'] } }");
    project.fail("run w.yaml", 1, &["keeps the results of an earlier run"]);
    spoil_second_half(&project);
    for _ in 0..2 {
        project.fail("run permeability --case case.yaml", 2, &["77", "keeps the results"]);
    }
    assert!(files(&project.path("results")) == good);

    // Half a study does not take the place of a whole one, but it does that of another half.
    for _ in 0..2 {
        project.fail("run permeability --case case.yaml --keep-going", 2, &["results are in"]);
        assert_eq!(project.table("results").len(), 1);
        assert!(files(&project.path("results/earlier.1.bak")) == good);
    }
    assert!(!project.path("results/earlier.2.bak").exists());
}

#[test]
fn results_of_a_release_that_kept_no_digests_are_set_aside() {
    let project = Project::new();
    let list = format!("\t{}\n../outside\nresults.csv\ntables/old.md\n", "0".repeat(64));
    project.write("results/.micrite-files", list).write("outside", "mine");
    project.write("results/results.csv", "edited").write("results/tables/old.md", "or not");
    let old = files(&project.path("results"));
    project.fail("run paper", 0, &["older version", "earlier.1.bak"]);
    project.run("run paper");
    assert!(files(&project.path("results/earlier.1.bak")) == old);
    assert!(!project.path("results/earlier.2.bak").exists() && project.read("outside") == "mine");
}

#[test]
fn runs_into_one_folder_take_turns_without_locks() {
    let project = with_flock(Project::with_rock(HALVES), NO_LOCKS);
    let line = |workflow| format!("run {workflow} --case case.yaml");
    let workflows = ["dns", "calibrate", "sweep", "permeability"];
    let alone = workflows.map(|workflow| {
        project.run(&format!("{} --out {workflow}", line(workflow)));
        files(&project.path(workflow))
    });
    // A run on another machine is writing, until all four wait for it.
    let other = project.path("results/.micrite-writing/micrite-run-there-1-1-a");
    fs::create_dir_all(&other).unwrap();
    let runs = workflows.map(|workflow| {
        let log = format!("{workflow}.log");
        let errors = fs::File::create(project.path(&log)).unwrap();
        let run = project.command(&line(workflow)).stderr(errors).spawn().unwrap();
        wait_until("it waits", || project.read(&log).contains("waiting for another run"));
        run
    });
    assert!(files(&project.path("results")).is_empty());
    fs::remove_dir(other).unwrap();
    runs.into_iter().for_each(|run| assert!(run.wait_with_output().unwrap().status.success()));
    let now = files(&project.path("results"));
    let provenance: serde_json::Value = serde_json::from_slice(&now["run.json"]).unwrap();
    let last = &alone[workflows.iter().position(|it| provenance["workflow"] == *it).unwrap()];
    assert_eq!(now.keys().collect::<Vec<_>>(), last.keys().collect::<Vec<_>>());
    assert!(now.iter().all(|(name, bytes)| !name.ends_with(".csv") || last[name] == *bytes));
}

#[test]
fn a_rerun_draws_only_if_something_has_changed() {
    let (project, line) = (Project::with_rock(HALVES), "run permeability --case case.yaml");
    project.run(line);
    // The page has the time of the run that drew it, and whether each node ran.
    let changed_by_rerun = || {
        let before = files(&project.path("results"));
        project.run(line);
        let after = files(&project.path("results"));
        let changed = after.keys().filter(|name| before.get(*name) != after.get(*name));
        changed.filter(|name| !name.starts_with('.')).cloned().collect::<Vec<_>>()
    };
    assert_eq!(changed_by_rerun(), ["run.json"]);

    let names = files(&project.path("results")).into_keys();
    let figure = names.into_iter().find(|name| name.ends_with("labels.svg")).unwrap();
    let (path, drawn) = (format!("results/{figure}"), project.read(&format!("results/{figure}")));
    let time = fs::metadata(project.path(&path)).unwrap().modified().unwrap();
    project.edit(&path, "Labels", "Lebals");
    fs::File::open(project.path(&path)).unwrap().set_modified(time).unwrap();
    assert!(changed_by_rerun().contains(&format!("{figure}.1.bak")));
    fs::remove_file(project.path(&path)).unwrap();
    assert!(changed_by_rerun().contains(&figure) && project.read(&path) == drawn);

    // A name is in no key.
    project.edit("case.yaml", "name: rock", "name: stone");
    assert!(changed_by_rerun().contains(&"report.html".into()));
    assert_eq!(changed_by_rerun(), ["run.json"]);
}
