//! Starts the ready nodes that fit, unless another node or run is making the same result.

use super::{Scheduler, State, Verdict, Wakeup};
use crate::Result;
use crate::engine::cache::Claimed;
use crate::engine::execute::Execution;
use crate::engine::link::Origin;
use crate::engine::resolve::parameters;
use crate::engine::resources::Grant;
use crate::engine::runner::StopHandle;
use crate::engine::{NodeId, Wait};
use std::collections::BTreeMap;
use std::mem;
use std::sync::Arc;
use std::sync::mpsc::Sender;
use std::thread::{self, Scope};
use std::time::Instant;

impl<'a> Scheduler<'a> {
    pub(super) fn start_ready<'s>(&mut self, scope: &'s Scope<'s, '_>, sender: &Sender<Wakeup>)
    where
        'a: 's,
    {
        let Some(neighbours) = &self.options.neighbours else {
            return self.start_those_that_fit(scope, sender);
        };
        let _lock = neighbours.lock();
        self.resources.allow(neighbours.allowance());
        self.start_those_that_fit(scope, sender);
        neighbours.announce(self.resources.held().memory);
        let first_ready = self.ready.keys().next();
        let blocked = first_ready.filter(|_| self.running.is_empty() && !self.stopping);
        if let Some(&id) = blocked.filter(|_| !self.crowded_out) {
            self.observer.waits(&self.graph[id], Wait::Memory);
        }
        self.crowded_out = blocked.is_some();
    }

    fn start_those_that_fit<'s>(&mut self, scope: &'s Scope<'s, '_>, sender: &Sender<Wakeup>)
    where
        'a: 's,
    {
        let mut next = NodeId(0);
        while let Some((&id, &since)) = self.ready.range(next..).next() {
            if self.stopping || self.resources.spare().cores == 0 {
                break;
            }
            next = NodeId(id.0 + 1);
            let bytes = *self.memory(id).end();
            let Some(grant) = self.resources.grant(&self.graph[id], bytes, since.elapsed()) else {
                continue;
            };
            self.ready.remove(&id);
            match self.prepare(id, grant, sender) {
                Ok(None) => {}
                Ok(Some(task)) => {
                    let (cache, options, sender) = (self.cache, self.options, sender.clone());
                    scope.spawn(move || {
                        sender.send(Wakeup::Finished(id, task.execute(cache, options).into()))
                    });
                }
                Err(error) => self.fail(id, error, 0.0),
            }
        }
    }

    /// Makes a ready node a running one, unless its result comes from elsewhere after all.
    fn prepare(
        &mut self,
        id: NodeId,
        grant: Grant,
        sender: &Sender<Wakeup>,
    ) -> Result<Option<Execution<'a>>> {
        let State::Ready(resolved) = mem::replace(&mut self.states[id.0], State::Following) else {
            unreachable!("only ready nodes are queued")
        };
        let (node, key) = (&self.graph[id], resolved.key.clone());
        if let Some(twins) = self.twins.get_mut(&key) {
            twins.push(id);
            return Ok(None);
        }
        let _claim = match self.cache.claim(&key)? {
            Claimed::Ours(claim) => claim,
            Claimed::Elsewhere(lock) => {
                self.observer.waits(node, Wait::Result);
                self.locked_out += 1;
                let sender = sender.clone();
                // Not a scoped thread: an interrupted run must not wait for the other one.
                thread::spawn(move || {
                    let _ = lock.lock();
                    drop(lock);
                    sender.send(Wakeup::Unlocked(id))
                });
                return Ok(None);
            }
        };
        // Another run may have finished it since it was looked up.
        let verdict = self.judge()(id, *resolved);
        let resolved = match verdict {
            Verdict::MustRun(resolved) => resolved,
            Verdict::Ended(status) => {
                self.end(id, status);
                return Ok(None);
            }
        };
        let (mut sources, mut inputs) = (Vec::new(), BTreeMap::new());
        for origin in node.files() {
            match origin {
                Origin::Source(paths) => {
                    for path in paths {
                        sources.push(self.digests.see(path)?);
                    }
                }
                Origin::Node(from, _) => {
                    inputs.extend(Self::entry(&self.states, *from).map(|e| (*from, e.clone())))
                }
            }
        }
        let params = parameters(node, &|id| Self::entry(&self.states, id).map(Arc::as_ref))?;
        // Whoever asked for the files of the entry that this one replaces still finds them.
        let mut keep = self.wanted_of_key.get(&key).cloned().unwrap_or_default();
        keep.extend(self.cache.entry(&key).into_iter().flat_map(|entry| entry.record.kept));
        let (stop, since) = (StopHandle::default(), Instant::now());
        self.twins.insert(key.clone(), Vec::new());
        self.states[id.0] = State::Running { key, grant: grant.clone(), since, stop: stop.clone() };
        self.running.insert(id);
        self.resources.take(&grant);
        self.observer.started(id, node, grant.size.cores);
        let leaner = node.leaner(&self.known());
        Ok(Some(Execution {
            id,
            node,
            resolved,
            params,
            keep,
            sources,
            inputs,
            grant,
            leaner,
            stop,
            _claim,
        }))
    }
}
