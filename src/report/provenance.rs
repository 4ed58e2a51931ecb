//! `run.json`: what ran, on what, with which parameters, and at what cost.

use super::conclusions::Conclusions;
use super::{NodeReport, PlacedNote, Run};
use crate::engine::{Facts, Recipe, Status};
use crate::version;
use rayon::prelude::*;
use serde::Serialize;
use std::borrow::Cow;
use std::collections::BTreeMap;

const FORMAT: u32 = 1;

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
    let nodes: Vec<String> = records
        .par_iter()
        .map(|node| format!("\n{}", pretty(node)).replace('\n', "\n    "))
        .collect();
    let head = pretty(&provenance);
    let head = head.strip_suffix("\n}").expect("it is an object with keys");
    [head, ",\n  \"nodes\": [", &nodes.join(","), "\n  ]\n}"].concat().into_bytes()
}

fn pretty(value: &impl Serialize) -> String {
    serde_json::to_string_pretty(value).expect("plain data under text keys serialises")
}
