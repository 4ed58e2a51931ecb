//! The scheduling loop: takes what it can from the cache, and starts the rest as resources allow.

mod launch;

use super::digest::Digests;
use super::journal::Line;
use super::resolve::{Found, Resolved, resolve};
use super::resources::{Grant, Resources};
use super::runner::StopHandle;
use super::{Cache, Entry, Graph, Known, NodeId, Observer, Options, Outcome, Status, interrupt};
use crate::{Error, Result};
use rayon::prelude::*;
use std::collections::{BTreeMap, BTreeSet, HashMap};
use std::ops::RangeInclusive;
use std::sync::Arc;
use std::sync::mpsc::channel;
use std::time::{Duration, Instant};
use std::{mem, thread};

/// How often the loop looks for a signal, and for memory that another run has freed.
const POLL: Duration = Duration::from_millis(50);
/// Fewer nodes are looked up faster on one thread.
const PARALLEL_BATCH: usize = 64;

enum State {
    /// On this many inputs. With none left, it is looked up next.
    Waiting(usize),
    /// It must run, and needs nothing but cores and memory.
    Ready(Box<Resolved>),
    /// Another node or another run is making its key. It is looked up again after that.
    Following,
    Running {
        key: String,
        grant: Grant,
        since: Instant,
        stop: StopHandle,
    },
    Ended(Status),
}

/// What came of looking a node up.
enum Verdict {
    Ended(Status),
    MustRun(Resolved),
}

/// What other threads tell the loop.
enum Wakeup {
    Finished(NodeId, Box<Result<Entry>>),
    Unlocked(NodeId),
}

struct Scheduler<'a> {
    graph: &'a Graph,
    cache: &'a Cache,
    options: &'a Options,
    observer: &'a mut dyn Observer,
    digests: Digests,
    states: Vec<State>,
    /// For each node, those that read from it.
    readers: Vec<Vec<NodeId>>,
    /// The optional files to keep, by node and then, once it is known, by key.
    wanted: BTreeMap<NodeId, BTreeSet<String>>,
    wanted_of_key: HashMap<String, BTreeSet<String>>,
    /// Nodes whose inputs have all finished.
    to_look_up: Vec<NodeId>,
    /// Nodes whose memory estimate may have risen, and must be checked against the limit again.
    to_admit: Vec<NodeId>,
    /// The nodes that are ready, and since when.
    ready: BTreeMap<NodeId, Instant>,
    /// For each key being made, the other nodes that have it.
    twins: HashMap<String, Vec<NodeId>>,
    /// What came of each key that this run made, so that none is made twice.
    made: HashMap<String, Status>,
    running: BTreeSet<NodeId>,
    /// How many nodes wait for a result that another run is making.
    locked_out: usize,
    resources: Resources<'a>,
    /// Whether all that keeps ready nodes from starting is the memory of other runs.
    crowded_out: bool,
    /// Whether no more nodes may start.
    stopping: bool,
}

pub fn run(
    graph: &Graph,
    cache: &Cache,
    options: &Options,
    observer: &mut dyn Observer,
) -> Outcome {
    interrupt::catch_interrupts();
    let mut scheduler = Scheduler::new(graph, cache, options, observer);
    scheduler.run_to_end();
    scheduler.into_outcome()
}

impl<'a> Scheduler<'a> {
    fn new(
        graph: &'a Graph,
        cache: &'a Cache,
        options: &'a Options,
        observer: &'a mut dyn Observer,
    ) -> Self {
        let mut scheduler = Self {
            graph,
            cache,
            options,
            observer,
            digests: Digests::new(cache),
            states: Vec::with_capacity(graph.len()),
            readers: vec![Vec::new(); graph.len()],
            wanted: graph.wanted_files(),
            wanted_of_key: HashMap::new(),
            to_look_up: Vec::new(),
            to_admit: graph.iter().map(|(id, _)| id).collect(),
            ready: BTreeMap::new(),
            twins: HashMap::new(),
            made: HashMap::new(),
            running: BTreeSet::new(),
            locked_out: 0,
            resources: Resources::new(options),
            crowded_out: false,
            stopping: false,
        };
        for (id, node) in graph.iter() {
            let inputs = node.inputs();
            for input in &inputs {
                scheduler.readers[input.0].push(id);
            }
            if inputs.is_empty() {
                scheduler.to_look_up.push(id);
            }
            scheduler.states.push(State::Waiting(inputs.len()));
        }
        scheduler
    }

    fn run_to_end(&mut self) {
        let (sender, wakeups) = channel();
        thread::scope(|scope| {
            loop {
                while !self.to_look_up.is_empty() {
                    self.look_up_batch();
                }
                self.refuse_oversized();
                if interrupt::interruption().is_some() {
                    self.stop_running();
                }
                self.start_ready(scope, &sender);
                if !self.to_look_up.is_empty() {
                    continue;
                }
                let waits_on_other_runs = self.locked_out > 0 || self.crowded_out;
                if self.running.is_empty() && (self.stopping || !waits_on_other_runs) {
                    break;
                }
                match wakeups.recv_timeout(POLL) {
                    Ok(Wakeup::Finished(id, result)) => self.finish(id, *result),
                    Ok(Wakeup::Unlocked(id)) => {
                        self.locked_out -= 1;
                        self.look_again(id);
                    }
                    Err(_) => {}
                }
            }
        });
    }

    fn entry(states: &[State], id: NodeId) -> Option<&Arc<Entry>> {
        match &states[id.0] {
            State::Ended(status) => status.entry(),
            _ => None,
        }
    }

    fn look_again(&mut self, id: NodeId) {
        self.states[id.0] = State::Waiting(0);
        self.to_look_up.push(id);
    }

    fn known(&self) -> Known<'_> {
        self.graph.known(|id| Self::entry(&self.states, id).map(|entry| entry.facts()))
    }

    /// A node's estimate, from what is known now.
    fn memory(&self, id: NodeId) -> RangeInclusive<u64> {
        self.graph[id].memory(&self.known()).unwrap_or(0..=0)
    }

    /// Works out the keys of the nodes whose inputs have finished, and looks them up.
    fn look_up_batch(&mut self) {
        let mut batch = mem::take(&mut self.to_look_up);
        batch.retain(|id| !matches!(self.states[id.0], State::Ended(_)));
        let (graph, states, digests, judge) =
            (self.graph, &self.states, &self.digests, self.judge());
        let look_up = |&id: &NodeId| {
            let finished = |id| Self::entry(states, id).map(Arc::as_ref);
            resolve(&graph[id], &finished, digests).map(|resolved| judge(id, resolved))
        };
        // This is most of a rerun, and threads also hide the latency of the file system.
        let found: Vec<_> = match batch.len() {
            ..PARALLEL_BATCH => batch.iter().map(look_up).collect(),
            _ => batch.par_iter().map(look_up).collect(),
        };
        drop(judge);
        for (id, lookup) in batch.into_iter().zip(found) {
            match lookup {
                Ok(Verdict::Ended(status)) => self.end(id, status),
                Ok(Verdict::MustRun(resolved)) => self.queue(id, resolved),
                Err(error) => self.fail(id, error, 0.0),
            }
        }
    }

    fn queue(&mut self, id: NodeId, resolved: Resolved) {
        if let Some(wanted) = self.wanted.get(&id) {
            let of_key = self.wanted_of_key.entry(resolved.key.clone()).or_default();
            of_key.extend(wanted.iter().cloned());
        }
        self.states[id.0] = State::Ready(resolved.into());
        self.ready.insert(id, Instant::now());
    }

    /// A function that threads can share, which says whether a resolved node must run.
    fn judge(&self) -> impl Fn(NodeId, Resolved) -> Verdict + Sync {
        let Self { made, options, wanted, cache, .. } = self;
        move |id, resolved| match made.get(&resolved.key) {
            Some(failed @ Status::Failed { .. }) => Verdict::Ended(failed.clone()),
            None if options.forced.contains(&id) => Verdict::MustRun(resolved),
            _ => {
                let wanted = wanted.get(&id).unwrap_or(const { &BTreeSet::new() });
                match resolved.look_up(cache, wanted) {
                    Found::Cached(entry) => Verdict::Ended(Status::Cached(entry.into())),
                    Found::Missing(resolved) => Verdict::MustRun(resolved),
                }
            }
        }
    }

    /// Fails a node as soon as it is known not to fit, before its other inputs are made for it.
    fn refuse_oversized(&mut self) {
        for id in mem::take(&mut self.to_admit) {
            let node = &self.graph[id];
            if !self.stopping
                && matches!(self.states[id.0], State::Waiting(_) | State::Ready(_))
                && let least = *self.memory(id).start()
                && let Err(error) = self.resources.admit(node, least, || node.leaner(&self.known()))
            {
                self.ready.remove(&id);
                self.fail(id, error, 0.0);
            }
        }
    }

    fn finish(&mut self, id: NodeId, result: Result<Entry>) {
        let State::Running { key, grant, since, .. } = &self.states[id.0] else { return };
        let (key, seconds) = (key.clone(), since.elapsed().as_secs_f64());
        self.running.remove(&id);
        self.resources.give_back(grant);
        for twin in self.twins.remove(&key).unwrap_or_default() {
            self.look_again(twin);
        }
        match result {
            Ok(entry) => {
                self.options.journal.add(&key, &self.graph[id].name);
                self.end(id, Status::Ran(Arc::new(entry)));
            }
            Err(error) => self.fail(id, error, seconds),
        }
        if let State::Ended(status) = &self.states[id.0] {
            self.made.insert(key, status.clone());
        }
    }

    /// After an interruption, a failure is only the sign of having been stopped.
    fn fail(&mut self, id: NodeId, error: Error, seconds: f64) {
        match interrupt::interruption() {
            Some(_) => self.end(id, Status::Skipped),
            None => self.end(id, Status::Failed { error, seconds }),
        }
    }

    /// Readers of a node without a result keep waiting, so nothing is computed from the survivors.
    fn end(&mut self, id: NodeId, status: Status) {
        self.observer.ended(id, &self.graph[id], &status);
        if status.entry().is_none() {
            self.stopping |= !self.options.keep_going;
        } else {
            for &reader in &self.readers[id.0] {
                if let State::Waiting(inputs) = &mut self.states[reader.0] {
                    *inputs -= 1;
                    if *inputs == 0 {
                        self.to_look_up.push(reader);
                    }
                    self.to_admit.push(reader);
                }
            }
        }
        self.states[id.0] = State::Ended(status);
    }

    fn stop_running(&mut self) {
        self.stopping = true;
        for id in &self.running {
            if let State::Running { stop, .. } = &self.states[id.0] {
                stop.now();
            }
        }
    }

    fn into_outcome(self) -> Outcome {
        let status =
            |state| if let State::Ended(status) = state { status } else { Status::Skipped };
        let statuses: Vec<_> = self.states.into_iter().map(status).collect();
        let keys = statuses.iter().zip(self.graph.iter()).filter_map(|(status, (_, node))| {
            Some(Line { key: &status.entry()?.key, name: &node.name })
        });
        self.options.journal.close(keys, statuses.iter().all(|status| status.entry().is_some()));
        let sources = self.digests.into_list().collect();
        let limits = self.resources.narrowest();
        Outcome { statuses, sources, limits, interruption: interrupt::interruption() }
    }
}
