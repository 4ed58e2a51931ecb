//! Starts the ready nodes that fit, unless another node or run is making the same result.

use super::{Event, Scheduler, State};
use crate::Result;
use crate::engine::execute::Task;
use crate::engine::link::Origin;
use crate::engine::runner::Stop;
use crate::engine::{Limits, NodeId};
use std::collections::BTreeMap;
use std::mem;
use std::sync::mpsc::Sender;
use std::thread::{self, Scope};
use std::time::Instant;

impl<'a> Scheduler<'a> {
    pub(super) fn start_ready<'s>(&mut self, scope: &'s Scope<'s, '_>, sender: &Sender<Event>)
    where
        'a: 's,
    {
        let mut next = NodeId(0);
        while let Some((&id, &since)) = self.ready.range(next..).next() {
            if self.stopping || self.free.cores == 0 {
                break;
            }
            next = NodeId(id.0 + 1);
            let Some(grant) = self.grant(id, since) else { continue };
            self.ready.remove(&id);
            match self.prepare(id, grant, sender) {
                Ok(None) => {}
                Ok(Some(task)) => {
                    let (cache, options, sender) = (self.cache, self.options, sender.clone());
                    scope.spawn(move || {
                        sender.send(Event::Finished(id, task.execute(cache, options).into()))
                    });
                }
                Err(error) => self.fail(id, error, 0.0),
            }
        }
    }

    /// What to set aside for a node that has been ready `since`, if that much is free.
    fn grant(&self, id: NodeId, since: Instant) -> Option<Limits> {
        let (node, (_, memory)) = (&self.graph[id], self.least_and_most_memory(id));
        let ceiling = self.options.ceiling(node);
        let cores = ceiling.grant((node.cores, memory), since.elapsed(), self.free.cores)?;
        let memory =
            self.options.runner(node).reserve(Limits { cores, memory }).min(ceiling.memory);
        (memory <= self.free.memory).then_some(Limits { cores, memory })
    }

    /// Makes a ready node a running one, unless its result comes from elsewhere after all.
    fn prepare(
        &mut self,
        id: NodeId,
        grant: Limits,
        sender: &Sender<Event>,
    ) -> Result<Option<Task<'a>>> {
        let State::Ready(resolved) = mem::replace(&mut self.states[id.0], State::Following) else {
            unreachable!("only ready nodes are queued")
        };
        let (node, key) = (&self.graph[id], resolved.key.clone());
        if let Some(twins) = self.twins.get_mut(&key) {
            twins.push(id);
            return Ok(None);
        }
        let _claim = match self.cache.claim(&key)? {
            Ok(claim) => claim,
            Err(lock) => {
                self.observer.waits(node);
                self.locked_out += 1;
                let sender = sender.clone();
                // Not a scoped thread: an interrupted run must not wait for the other one.
                thread::spawn(move || {
                    let _ = lock.lock();
                    drop(lock);
                    sender.send(Event::Unlocked(id))
                });
                return Ok(None);
            }
        };
        let reused = self.reuse()(id, &resolved);
        if let Some(status) = reused {
            self.end(id, status);
            return Ok(None);
        }
        let (mut sources, mut inputs) = (Vec::new(), BTreeMap::new());
        for origin in node.files() {
            match origin {
                Origin::Source(paths) => {
                    for path in paths {
                        sources.push(self.digests.see(path)?.clone());
                    }
                }
                Origin::Node(from, _) => {
                    inputs.extend(Self::entry(&self.states, *from).map(|e| (*from, e.clone())))
                }
            }
        }
        // Whoever asked for the files of the entry that this one replaces still finds them.
        let mut keep = self.wanted_of_key.get(&key).cloned().unwrap_or_default();
        keep.extend(self.cache.entry(&key).into_iter().flat_map(|entry| entry.record.kept));
        let (stop, since) = (Stop::default(), Instant::now());
        self.twins.insert(key.clone(), Vec::new());
        self.states[id.0] = State::Running { key, grant, since, stop: stop.clone() };
        self.running.insert(id);
        self.free.cores -= grant.cores;
        self.free.memory -= grant.memory;
        self.observer.started(id, node, grant.cores);
        let (resolved, leaner) = (*resolved, self.leaner(id));
        Ok(Some(Task { id, node, resolved, keep, sources, inputs, grant, leaner, stop, _claim }))
    }
}
