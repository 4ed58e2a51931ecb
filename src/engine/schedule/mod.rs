//! The scheduling loop: settles nodes from the cache, and starts the rest as resources allow.

mod launch;

use super::digest::Digests;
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
enum Lookup {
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
    unsettled: Vec<NodeId>,
    /// Nodes whose memory estimate may have risen.
    unsized_nodes: Vec<NodeId>,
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
    let mut s = Scheduler {
        graph,
        cache,
        options,
        observer,
        digests: Digests::new(cache),
        states: Vec::with_capacity(graph.len()),
        readers: vec![Vec::new(); graph.len()],
        wanted: graph.wanted_files(),
        wanted_of_key: HashMap::new(),
        unsettled: Vec::new(),
        unsized_nodes: graph.iter().map(|(id, _)| id).collect(),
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
        inputs.iter().for_each(|input| s.readers[input.0].push(id));
        s.unsettled.extend(inputs.is_empty().then_some(id));
        s.states.push(State::Waiting(inputs.len()));
    }
    let (sender, events) = channel();
    thread::scope(|scope| {
        loop {
            while !s.unsettled.is_empty() {
                s.settle();
            }
            s.refuse_oversized();
            if interrupt::interruption().is_some() {
                s.stop_running();
            }
            s.start_ready(scope, &sender);
            if !s.unsettled.is_empty() {
                continue;
            }
            if s.running.is_empty() && (s.stopping || (s.locked_out == 0 && !s.crowded_out)) {
                break;
            }
            match events.recv_timeout(Duration::from_millis(50)) {
                Ok(Wakeup::Finished(id, result)) => s.finish(id, *result),
                Ok(Wakeup::Unlocked(id)) => {
                    s.locked_out -= 1;
                    s.look_again(id);
                }
                Err(_) => {}
            }
        }
    });
    s.into_outcome()
}

impl Scheduler<'_> {
    fn entry(states: &[State], id: NodeId) -> Option<&Arc<Entry>> {
        match &states[id.0] {
            State::Ended(status) => status.entry(),
            _ => None,
        }
    }

    fn look_again(&mut self, id: NodeId) {
        self.states[id.0] = State::Waiting(0);
        self.unsettled.push(id);
    }

    fn known(&self) -> Known<'_> {
        self.graph.known(|id| Self::entry(&self.states, id).map(|entry| entry.facts()))
    }

    /// A node's estimate, from what is known now.
    fn memory(&self, id: NodeId) -> RangeInclusive<u64> {
        self.graph[id].memory(&self.known()).unwrap_or(0..=0)
    }

    /// Works out the keys of the nodes whose inputs have finished, and looks them up.
    fn settle(&mut self) {
        let mut batch = mem::take(&mut self.unsettled);
        batch.retain(|id| !matches!(self.states[id.0], State::Ended(_)));
        let (graph, states, digests, reuse) =
            (self.graph, &self.states, &self.digests, self.reuse());
        let look_up = |&id: &NodeId| {
            let finished = |id| Self::entry(states, id).map(Arc::as_ref);
            resolve(&graph[id], &finished, digests).map(|resolved| reuse(id, resolved))
        };
        // This is most of a rerun, and threads also hide the latency of the file system.
        let found: Vec<_> = match batch.len() {
            ..64 => batch.iter().map(look_up).collect(),
            _ => batch.par_iter().map(look_up).collect(),
        };
        drop(reuse);
        for (id, lookup) in batch.into_iter().zip(found) {
            match lookup {
                Ok(Lookup::Ended(status)) => self.end(id, status),
                Ok(Lookup::MustRun(resolved)) => self.queue(id, resolved),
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
    fn reuse(&self) -> impl Fn(NodeId, Resolved) -> Lookup + Sync {
        let Self { made, options, wanted, cache, .. } = self;
        move |id, resolved| match made.get(&resolved.key) {
            Some(failed @ Status::Failed { .. }) => Lookup::Ended(failed.clone()),
            None if options.forced.contains(&id) => Lookup::MustRun(resolved),
            _ => {
                let wanted = wanted.get(&id).unwrap_or(const { &BTreeSet::new() });
                match resolved.look_up(cache, wanted) {
                    Found::Cached(entry) => Lookup::Ended(Status::Cached(entry.into())),
                    Found::Missing(resolved) => Lookup::MustRun(resolved),
                }
            }
        }
    }

    /// Fails a node as soon as it is known not to fit, before its other inputs are made for it.
    fn refuse_oversized(&mut self) {
        for id in mem::take(&mut self.unsized_nodes) {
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
        self.twins.remove(&key).into_iter().flatten().for_each(|twin| self.look_again(twin));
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
                    self.unsettled.extend((*inputs == 0).then_some(reader));
                    self.unsized_nodes.push(reader);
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
            Some((status.entry()?.key.as_str(), node.name.as_str()))
        });
        self.options.journal.close(keys, statuses.iter().all(|status| status.entry().is_some()));
        let sources = self.digests.into_list().collect();
        let limits = self.resources.narrowest();
        Outcome { statuses, sources, limits, interruption: interrupt::interruption() }
    }
}
