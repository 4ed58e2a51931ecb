//! `run.json`: what ran, on what, with which parameters, and at what cost.

use super::conclusions::Conclusions;
use super::{NodeReport, PlacedNote, Run};
use crate::engine::{Facts, Recipe, Status};
use crate::version;
use rayon::prelude::*;
use serde::Serialize;
use serde_json::ser::{Formatter, PrettyFormatter, Serializer};
use std::borrow::Cow;
use std::collections::BTreeMap;
use std::io;

const FORMAT: u32 = 1;
/// A node's record stands in the list of nodes, within the file's object.
const NODE_DEPTH: usize = 2;

/// All but the last key, `nodes`.
#[derive(Serialize)]
struct Provenance<'a> {
    format: u32,
    micrite: &'a str,
    commit: Option<&'a str>,
    workflow: &'a str,
    command: &'a [String],
    started: &'a str,
    seconds: f64,
    cores: usize,
    memory_bytes: u64,
    cases: BTreeMap<&'a str, Cow<'a, str>>,
    inputs: BTreeMap<Cow<'a, str>, String>,
    #[serde(flatten)]
    conclusions: &'a Conclusions,
    notes: &'a [PlacedNote],
}

#[derive(Serialize)]
struct NodeRecord<'a> {
    name: &'a str,
    op: &'a str,
    status: &'a str,
    seconds: f64,
    peak_bytes: u64,
    needs: Vec<&'a str>,
    #[serde(flatten)]
    result: Option<ResultRecord<'a>>,
    #[serde(skip_serializing_if = "Option::is_none")]
    error: Option<String>,
}

#[derive(Serialize)]
struct ResultRecord<'a> {
    key: &'a str,
    finished: &'a str,
    recipe: &'a Recipe,
    facts: &'a Facts,
    measures: &'a BTreeMap<String, f64>,
}

pub(super) fn json<'a>(run: &'a Run) -> Vec<u8> {
    let record = |report: &'a NodeReport| NodeRecord {
        name: &report.node.name,
        op: report.node.action.name,
        status: report.fate().name(),
        seconds: report.seconds(),
        peak_bytes: report.peak_bytes().unwrap_or(0),
        needs: report.node.inputs().iter().map(|id| run.nodes[id.0].node.name.as_str()).collect(),
        result: report.status.entry().map(|entry| ResultRecord {
            key: &entry.key,
            finished: &entry.record.finished,
            recipe: &entry.record.recipe,
            facts: entry.facts(),
            measures: &entry.record.output.measures,
        }),
        error: if let Status::Failed { error, .. } = report.status {
            Some(error.to_string())
        } else {
            None
        },
    };
    let provenance = Provenance {
        format: FORMAT,
        micrite: version::RELEASE,
        commit: version::commit(),
        workflow: &run.workflow.name,
        command: &run.command,
        started: &run.started,
        seconds: run.seconds,
        cores: run.limits.cores,
        memory_bytes: run.limits.memory,
        cases: run
            .plan
            .cases
            .iter()
            .map(|case| (&*case.name, case.path.to_string_lossy()))
            .collect(),
        inputs: run
            .outcome
            .sources
            .iter()
            .map(|(path, digest)| (path.to_string_lossy(), format!("blake3:{digest}")))
            .collect(),
        conclusions: run.conclusions(),
        notes: &run.notes,
    };
    let records: Vec<NodeRecord> = run.nodes.iter().map(record).collect();
    // The nodes are nearly all of the file and a sixth of a rerun's time, so all cores write them.
    let nodes: Vec<Vec<u8>> = records.par_iter().map(|node| pretty(node, NODE_DEPTH)).collect();
    let mut json = pretty(&provenance, 0);
    json.truncate(json.len() - "\n}".len());
    json.extend(b",\n  \"nodes\": [");
    for (at, node) in nodes.iter().enumerate() {
        let before = if at == 0 { "\n    " } else { ",\n    " };
        json.extend(before.as_bytes());
        json.extend(node);
    }
    json.extend(b"\n  ]\n}");
    json
}

/// As JSON that is indented to stand within `depth` objects or lists.
fn pretty(value: &impl Serialize, depth: usize) -> Vec<u8> {
    let mut formatter = PrettyFormatter::new();
    for _ in 0..depth {
        formatter.begin_array(&mut io::sink()).expect("a sink takes anything");
    }
    let mut json = Vec::with_capacity(2048);
    value
        .serialize(&mut Serializer::with_formatter(&mut json, formatter))
        .expect("plain data under text keys serialises");
    json
}
