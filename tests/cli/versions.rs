//! Pins what each action gives to its version, so that a stale result can never be a hit.
//!
//! If a result is meant to change, raise the action's `VERSION`. Running this test with
//! `MICRITE_PIN=1` then adds the lines that are missing, and never changes one.

use crate::download::{self, Reply};
use crate::project::{CASE, Project, REPOSITORY, SIZE, rock, voxels};
use crate::stored::copy_of;
use serde_json::{Map, Value, json};
use std::fs;

/// They tell how a solver got there, which may change.
const EFFORT: [&str; 4] = ["iterations", "history", "imbalance", "solves"];

/// A stored network and a given macro DNS keep each action's inputs from moving with another's.
const CHANNEL: &str = "
params: { tolerance: 1e-11 }
steps:
  crop:     { op: subvolume }
  network:  { op: pnextract, image: crop }
  macro:    { op: macro-solve, network: network, lambda: 2 }
  given:    { op: dns, image: crop }
  lambda0:  { op: fit-lambda, model: macro, reference: given }
  hybrid:   { op: hybrid-solve, image: crop, network: network, lambda: lambda0 }
  paper:    { op: hybrid-solve, image: crop, network: network, lambda: 3, conductance: paper }
  low:      { op: hybrid-solve, image: crop, network: network, end: low }
  high:     { op: hybrid-solve, image: crop, network: network, end: high }
  interval: { op: uncertainty, solves: hybrid, low: low, high: high }
  full:     { op: dns, image: crop, model: full, dns_tolerance: 1e-5 }
  pressure: { op: compare-pressure, image: crop, hybrid: hybrid, dns: full }
  fit:      { op: fit-target, image: crop, network: network, target: 5 D }
  upscaled: { op: upscale, solves: hybrid }
  change:   { op: compare, k: hybrid, reference: paper }
  shares:   { op: segmentation, image: crop }
  picture:  { op: picture, image: crop, network: network, hybrid: hybrid }
  export:   { op: export, image: crop, network: network, hybrid: hybrid, dns: full }
  program:  { op: command, run: [sh, -c, 'cat crop/*.* network/*.* > out'], inputs: [crop, network], outputs: out }";

const QUOTED: &str = "
steps:
  model:     { op: measured, file: k.csv, column: k }
  reference: { op: measured, file: k.csv, column: dns }
  lambda0:   { op: fit-lambda, model: model, reference: reference }
  pooled:    { op: pool-lambda, fits: lambda0 }
  mean:      { op: harmonic-mean, parts: model }";

const PICTURED: &str = "
steps:
  crop:    { op: subvolume }
  picture: { op: picture, image: crop }";

const EXTRACTED: &str = "
steps:
  crop:    { op: subvolume, axis: x }
  network: { op: pnextract, image: crop }
  macro:   { op: macro-solve, network: network }
  stokes:  { op: dns, image: crop }
  basins:  { op: extract, image: crop, extractor: watershed }
  throats: { op: macro-solve, network: basins }
  direct:  { op: dns, image: crop, model: stokes-darcy }";

/// A line for each node: its action, version and name, its facts, and a summary of its files.
fn results(project: &Project, workflow: &str, case: &str) -> Vec<Value> {
    let ran = project.write("w.yaml", workflow).run(&format!("run w.yaml {case}"));
    let line = |node: &Value| {
        let mut facts = node["facts"].as_object().unwrap().clone();
        facts.retain(|name, _| !EFFORT.contains(&name.as_str()));
        let folder = format!(".micrite/objects/{}/files", node["key"].as_str().unwrap());
        let files = fs::read_dir(project.path(&folder)).unwrap().map(|item| {
            let (path, op) = (item.unwrap().path(), node["op"].as_str().unwrap());
            let name = path.file_name().unwrap().to_str().unwrap().to_owned();
            let summary = summary(op, &name, &fs::read(path).unwrap());
            (name, summary)
        });
        let files: Map<_, _> = files.collect();
        json!([node["op"], node["recipe"]["op version"], node["name"], facts, files])
    };
    ran.nodes().iter().map(line).collect()
}

/// A digest where the bytes are exact, a field's mean size, and otherwise what stays the same.
fn summary(op: &str, file: &str, bytes: &[u8]) -> Value {
    let exact = ["subvolume", "synthetic", "download", "import-network", "command"];
    match file.rsplit('.').next().unwrap() {
        _ if exact.contains(&op) || file == "labels.vti" => {
            blake3::hash(bytes).to_hex()[..16].into()
        }
        "f32" => {
            let values = bytemuck::pod_collect_to_vec::<u8, f32>(bytes);
            let sizes = values.iter().filter(|x| !x.is_nan()).map(|x| f64::from(x.abs()));
            (sizes.sum::<f64>() / values.len() as f64).into()
        }
        "bin" | "vti" | "vtp" => bytes.len().into(),
        _ => true.into(),
    }
}

/// Facts and files that came later are passed over.
fn agrees(pinned: &Value, found: &Value, tolerance: f64) -> bool {
    match (pinned, found) {
        (Value::Object(a), b) => a.iter().all(|(name, a)| agrees(a, &b[name], tolerance)),
        (Value::Array(a), Value::Array(b)) => {
            a.len() == b.len() && a.iter().zip(b).all(|(a, b)| agrees(a, b, tolerance))
        }
        (Value::Number(a), Value::Number(b)) if a.is_f64() => {
            let [a, b] = [a, b].map(|number| number.as_f64().unwrap());
            (a - b).abs() <= tolerance * a.abs()
        }
        (a, b) => a == b,
    }
}

#[test]
fn a_result_changes_only_with_the_version_of_its_action() {
    let stored = copy_of("format-1");
    stored.edit("case.yaml", "500 mD", "500 mD, range: [100 mD, 1 D]");
    stored.edit("case.yaml", "network:", "dns_macro: 3 D\nnetwork:");
    stored.write("k.csv", "case,volume,k_mD,dns_mD,length\nr,a,2,5,1\nr,b,3,4,2\n").write(
        "made.yaml",
        "name: synthetic\nimage: { synthetic: { seed: 1 }, size: [20, 16, 12], voxel: 1 um }\n\
         labels: { pore: 0, solid: 1 }\naxis: z",
    );
    let (url, _) = download::serve("rock.raw", vec![Reply::Whole(rock(0))]);
    let plug = Project::with_rock("cylinder: { axis: x, radius: 8 }");
    plug.edit("case.yaml", "name: rock", "name: plug");
    plug.write("marked.yaml", CASE.replace("rock", "marked").replace("solid", "outside"));
    plug.write("marked.raw", voxels(SIZE, |_, y, z| if y + z < 9 { 3 } else { 1 }));
    let grey = Project::with_rock("");
    let image = CASE.split_once("labels:").unwrap().0.replace("name: rock", "name: grey");
    grey.write("case.yaml", image + "labels: { pore: { max: 0 }, solid: rest }");
    let all = [
        results(&grey, PICTURED, "--case case.yaml"),
        results(&stored, CHANNEL, "--case case.yaml"),
        results(&stored, QUOTED, ""),
        results(&stored, "steps: { crop: { op: subvolume } }", "--case made.yaml"),
        results(&plug, "steps: { crop: { op: subvolume } }", "--case case.yaml --case marked.yaml"),
        results(&download::project(&url, &rock(0)), EXTRACTED, "--case case.yaml"),
    ];
    let path = format!("{REPOSITORY}/tests/stored/versions.jsonl");
    let mut text = fs::read_to_string(&path).unwrap();
    let pins: Vec<Value> = text.lines().map(|line| serde_json::from_str(line).unwrap()).collect();
    for found in all.concat() {
        // An iterative result and its pin may each be out by the solver's tolerance.
        let tolerance = match found[0].as_str().unwrap() {
            "compare-pressure" => 1e-2,
            "dns" => 2e-3,
            // The watershed's solves stop about this far from their limit.
            "macro-solve" if found[2].as_str().unwrap().starts_with("throats") => 1e-2,
            "fit-target" => 1e-3,
            _ => 2e-5,
        };
        match pins.iter().find(|pin| (0..3).all(|i| pin[i] == found[i])) {
            Some(pin) => {
                assert!(agrees(pin, &found, tolerance), "raise the version:\n{pin}\n{found}")
            }
            None if std::env::var_os("MICRITE_PIN").is_some() => {
                text += &format!("{found}\n");
                fs::write(&path, &text).unwrap();
            }
            None => panic!("no pin yet; run this test with MICRITE_PIN=1:\n{found}"),
        }
    }
}
