//! What a program that drives micrite relies on: `--events`, and `--share` among its runs.

use crate::project::{HALVES, Project, REPOSITORY, wait_until};
use serde_json::Value;
use std::io::{BufRead, BufReader};
use std::process::Child;

/// The events of a run, which must print nothing else. Each is in the manual.
fn events(project: &Project, line: &str, status: i32) -> Vec<Value> {
    let ran = project.fail(&format!("{line} --events"), status, &[]);
    assert_eq!(ran.stderr, "");
    let manual = std::fs::read_to_string(format!("{REPOSITORY}/docs/running.md")).unwrap();
    let events: Vec<Value> =
        ran.stdout.lines().map(|it| serde_json::from_str(it).unwrap()).collect();
    for event in &events {
        let row = format!("| `{}` |", event["event"].as_str().unwrap());
        let row = manual.lines().find(|line| line.starts_with(&row)).expect(&row);
        let fields = event.as_object().unwrap().keys();
        for field in fields.filter(|field| !["event", "message"].contains(&field.as_str())) {
            assert!(row.contains(&format!("`{field}`")), "{field} is not in {row}");
        }
    }
    events
}

fn named<'a>(events: &'a [Value], name: &str) -> Vec<&'a Value> {
    events.iter().filter(|event| event["event"] == name).collect()
}

#[test]
fn events_tell_of_every_node_note_and_export_and_end_with_the_summary() {
    let project = Project::with_rock(&format!("{HALVES}axis: z\nextractor: watershed\n"));
    let line = "run permeability --case case.yaml --set export=true";
    for status in ["ran", "cached"] {
        let events = events(&project, line, 0);
        let provenance: Value = serde_json::from_str(&project.read("results/run.json")).unwrap();
        let (nodes, summary) = (provenance["nodes"].as_array().unwrap(), events.last().unwrap());
        assert_eq!(named(&events, "end").len(), nodes.len());
        assert_eq!(summary[status], nodes.iter().filter(|it| it["status"] == status).count());
        assert_eq!(named(&events, "start").is_empty(), status == "cached");

        let kinds = |notes: Vec<&Value>| notes.iter().map(|it| it["kind"].clone()).collect();
        let told: Vec<_> = kinds(named(&events, "note"));
        assert!(!told.is_empty() && told.iter().all(Value::is_string));
        assert_eq!(told, kinds(provenance["notes"].as_array().unwrap().iter().collect()));

        let export = named(&events, "export")[0];
        let read = |name: &str| std::fs::read(project.path("results").join(name)).unwrap();
        assert!(read(export["file"].as_str().unwrap()) == read(export["cached"].as_str().unwrap()));
    }
}

#[test]
fn errors_are_events_with_their_kind_cause_and_fix() {
    let project = Project::with_rock("");
    project.write("w.yaml", "steps: { s: { op: command, run: ['false'] } }");
    for (line, status, kind, cause) in [
        ("run direct --case case.yaml --set lamda=2", 2, "input", "lamda"),
        ("run direct --cores 0", 2, "input", "--cores"),
        ("run w.yaml", 1, "failure", "s failed"),
    ] {
        let events = events(&project, line, status);
        let [error] = named(&events, "error")[..] else { panic!("{events:?}") };
        assert!(error["kind"] == kind && error["cause"].as_str().unwrap().contains(cause));
        assert_eq!(error["node"].is_string(), status == 1);
        assert!(cause != "lamda" || error["fix"].as_str().unwrap().contains("`lambda`"));
    }
}

/// Starts a run whose step makes the file `NAME.began`, and then waits for the file `NAME.ends`.
fn held_run(project: &Project, name: &str, step: &str, options: &str) -> Child {
    let folder = project.path("");
    let script =
        format!("touch \"$0/{name}.began\"; until [ -e \"$0/{name}.ends\" ]; do sleep 0.02; done");
    let run = serde_json::json!(["sh", "-c", script, folder]);
    project.write(name, format!("steps: {{ s: {{ op: command, run: {run}, {step} }} }}"));
    let mut command = project.command(&format!("run ./{name} --events --share {options}"));
    command.env("TMPDIR", folder).spawn().unwrap()
}

fn next_event(run: &mut Child) -> Value {
    // A buffer of one byte reads no further than the line.
    let mut lines = BufReader::with_capacity(1, run.stdout.as_mut().unwrap()).lines();
    serde_json::from_str(&lines.next().unwrap().unwrap()).unwrap()
}

#[test]
fn runs_that_share_a_machine_divide_its_cores_and_wait_for_its_memory() {
    let (project, limits) = (Project::new(), "--cores 4096 --memory 1000TB");
    let mut first = held_run(&project, "first", "memory: 600 TB", limits);
    assert_eq!(next_event(&mut first)["event"], "start");

    let mut wide = held_run(&project, "wide", "cores: 4096", limits);
    assert_eq!(next_event(&mut wide)["cores"], 2048);

    let mut large = held_run(&project, "large", "memory: 600 TB", &format!("{limits} --out big"));
    assert_eq!(next_event(&mut large)["for"], "memory");
    // What a killed run held is free again.
    first.kill().unwrap();
    assert_eq!(next_event(&mut large)["event"], "start");
    project.write("wide.ends", "").write("large.ends", "");
    assert_eq!(
        [first, wide, large].map(|mut run| run.wait().unwrap().success()),
        [false, true, true]
    );
    let provenance: Value = serde_json::from_str(&project.read("big/run.json")).unwrap();
    assert_eq!(provenance["cores"], 4096_u64.div_ceil(3));
}

#[test]
fn a_run_stops_when_nobody_reads_its_events() {
    let project = Project::new();
    let mut run = held_run(&project, "unread", "cores: 1", "");
    wait_until("its step runs", || project.path("unread.began").exists());
    drop(run.stdout.take());
    assert_eq!(run.wait().unwrap().code(), Some(143));
}
