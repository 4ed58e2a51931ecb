//! The engine's rules, on actions that know no rock.

use super::resources::Placement;
use super::runner::Launch;
use super::*;
use crate::{Error, Result};
use serde::{Deserialize, Serialize};
use serde_json::json;
use std::sync::{Arc, Mutex};
use tempfile::TempDir;

const SUM: Fact<f64> = Fact::named("sum");

/// Adds its terms, and fails below zero.
#[derive(Serialize, Deserialize)]
struct Add<const VERSION: u32 = 1> {
    terms: Vec<Input<f64>>,
    #[serde(default, skip_serializing_if = "is_default")]
    later: u32,
    #[serde(skip)]
    bytes: Option<u64>,
}

fn add(terms: impl IntoIterator<Item = Input<f64>>) -> Add {
    Add { terms: terms.into_iter().collect(), later: 0, bytes: None }
}

impl<const VERSION: u32> Action for Add<VERSION> {
    const NAME: &str = "add";
    const VERSION: u32 = VERSION;
    type Facts = serde_json::Value;

    fn memory(&self, _: &Known) -> Memory {
        exactly(self.bytes?)
    }

    fn cores(&self) -> Cores {
        Cores::UpTo(64)
    }

    fn run(self, _: &Job) -> Result<Output<Self::Facts>> {
        match self.terms.iter().map(|term| **term).sum::<f64>() {
            ..0.0 => Err(Error::failed("below zero")),
            sum => Ok(Output::new(json!({ SUM.0: sum }))),
        }
    }
}

impl Observer for () {
    fn started(&mut self, _: NodeId, _: &Node, _: usize) {}
    fn waits(&mut self, _: &Node, _: Wait) {}
    fn ended(&mut self, _: NodeId, _: &Node, _: &Status) {}
}

/// Stands for machines of 2 cores and 100 bytes, and notes what each job was given.
#[derive(Clone, Default)]
struct Small(Arc<Mutex<Vec<(usize, u64)>>>);

impl Runner for Small {
    fn machines(&self, _: Limits) -> Vec<Limits> {
        vec![Limits { cores: 2, memory: 100 }; 4]
    }

    fn reserve(&self, need: Limits) -> u64 {
        2 * need.memory
    }

    fn run(&self, launch: &Launch) -> Result<Output> {
        let Placement::Machine(seat) = launch.placement else { panic!("it has no seat") };
        self.0.lock().unwrap().push((launch.job.cores, seat.size.memory));
        (launch.action.run)(&launch.job)
    }
}

/// Runs graphs within this process, on one cache.
pub struct Bench(TempDir, Small);

impl Bench {
    pub fn new() -> Self {
        Self(tempfile::tempdir().unwrap(), Small::default())
    }

    fn options(&self, cache: &Cache) -> Options {
        let (limits, journal) = (Limits { cores: 8, memory: 1000 }, Journal::new(cache, ""));
        Options {
            limits,
            runner: Box::new(self.1.clone()),
            neighbours: None,
            keep_going: true,
            forced: [].into(),
            journal,
        }
    }

    pub fn outcome(&self, graph: &Graph) -> Outcome {
        let cache = Cache::open(self.0.path()).unwrap();
        run(graph, &cache, &self.options(&cache), &mut ())
    }

    /// How each node ended: its sum, in brackets if it was cached.
    fn run(&self, graph: &Graph) -> String {
        let word = |status: &Status| match status {
            Status::Ran(entry) => SUM.of(entry.facts()).unwrap().to_string(),
            Status::Cached(entry) => format!("({})", SUM.of(entry.facts()).unwrap()),
            Status::Failed { .. } => "failed".into(),
            Status::Skipped => "skipped".into(),
        };
        self.outcome(graph).statuses.iter().map(word).collect::<Vec<_>>().join(" ")
    }

    fn reasons(&self, graph: &Graph) -> String {
        let cache = Cache::peek(self.0.path()).unwrap();
        forecast(graph, &cache, &self.options(&cache)).remove(0).reasons.join("; ")
    }
}

fn graph<A: Action>(actions: impl IntoIterator<Item = A>) -> Graph {
    let mut graph = Graph::default();
    for (i, action) in actions.into_iter().enumerate() {
        graph.add(Node::new("step", i.to_string(), action).unwrap());
    }
    graph
}

fn sum_of(node: usize) -> Input<f64> {
    Input::fact(NodeId(node), SUM)
}

#[test]
fn a_computed_value_has_the_key_of_a_typed_one_and_a_key_is_made_once() {
    let (bench, two) = (Bench::new(), || add([1.0.into(), 1.0.into()]));
    assert_eq!(bench.run(&graph([two(), two(), add([sum_of(1), 5.0.into()])])), "2 (2) 7");
    assert_eq!(bench.run(&graph([add([2.0.into(), 5.0.into()])])), "(7)");
}

#[test]
fn the_key_has_the_version_and_a_later_field_only_off_its_default() {
    let (bench, one) = (Bench::new(), || add([1.0.into()]));
    let outcome = bench.outcome(&graph([one()]));
    let stored = blake3::hash(br#"{"op":"add","op version":1,"terms":[1.0]}"#);
    assert_eq!(outcome.statuses[0].entry().unwrap().key, stored.to_string());
    assert_eq!(bench.reasons(&graph([Add { later: 3, ..one() }])), "later: none → 3");
    let next = Add::<2> { terms: one().terms, later: 0, bytes: None };
    assert_eq!(bench.reasons(&graph([next])), "op version: 1 → 2");
}

#[test]
fn no_field_can_shadow_the_op_its_version_or_another_field() {
    let names = ["op", "'op", "op version", "a.b"];
    let mut recipe = Recipe::new("add", 1);
    names.iter().for_each(|name| recipe.insert(name.to_string(), json!(name)).unwrap());
    let stored: Recipe = serde_json::from_value(json!(recipe)).unwrap();
    assert_eq!((stored.op(), stored.flat().len(), stored.key()), ("add", 6, recipe.key()));
    assert!(recipe.insert("a".into(), json!({ "b": 1 })).is_err());
}

#[test]
fn a_moot_value_causes_no_rerun_and_still_finds_what_was_stored_under_it() {
    let (bench, moot) = (Bench::new(), |given| graph([add([Input::moot(2.0, given)])]));
    assert_eq!(bench.run(&graph([add([4.0.into()])])), "4");
    assert_eq!([4.0, 8.0, 16.0].map(|given| bench.run(&moot(given))), ["(4)", "2", "(2)"]);
}

#[test]
fn a_failure_is_not_cached_and_holds_back_only_its_readers() {
    let bench = Bench::new();
    let graph = graph([add([(-1.0).into()]), add([3.0.into()]), add([sum_of(0), sum_of(1)])]);
    assert_eq!([bench.run(&graph), bench.run(&graph)], ["failed 3 skipped", "failed (3) skipped"]);
}

#[test]
fn pruning_keeps_links_on_their_nodes() {
    let all = graph([add([1.0.into()]), add([2.0.into()]), add([sum_of(1), sum_of(1)])]);
    assert_eq!(Bench::new().run(&all.pruned([NodeId(2)].into_iter())), "2 4");
}

#[test]
fn a_heavy_node_goes_to_the_runner_and_stays_within_one_of_its_machines() {
    let (bench, heavy) =
        (Bench::new(), |n: u64| Add { bytes: Some(n), ..add([(n as f64).into()]) });
    let graph = graph([add([0.0.into()]), heavy(10), heavy(70), heavy(101)]);
    assert_eq!(bench.run(&graph), "0 10 70 failed");
    let mut given = bench.1.0.lock().unwrap().clone();
    given.sort();
    assert_eq!(given, [(2, 20), (2, 100)]);
}
