//! Takes one node from an empty private folder to a published entry.

use super::cache::Claim;
use super::digest::Seen;
use super::link::Origin;
use super::record::{FILES, Fingerprint, LOG, Record};
use super::resolve::Resolved;
use super::resources::Grant;
use super::runner::{Launch, Runner, StopHandle, Thread, append_to};
use super::{Cache, Entry, Job, Node, NodeId, Options};
use crate::error::IoContext;
use crate::{Error, Result};
use serde_json::Value;
use std::collections::{BTreeMap, BTreeSet};
use std::fs::{self, File};
use std::io::{Read, Seek, SeekFrom, Write};
use std::path::Path;
use std::sync::Arc;
use std::time::{Instant, SystemTime};

const TAIL_LINES: usize = 15;

pub(super) struct Execution<'a> {
    pub id: NodeId,
    pub node: &'a Node,
    pub resolved: Resolved,
    pub params: Value,
    /// The optional files to write.
    pub keep: BTreeSet<String>,
    /// The user's files that it reads.
    pub sources: Vec<Seen>,
    /// The entries whose files it reads.
    pub inputs: BTreeMap<NodeId, Arc<Entry>>,
    pub grant: Grant,
    /// What would help if it runs out of memory.
    pub leaner: String,
    pub stop: StopHandle,
    pub _claim: Claim,
}

impl Execution<'_> {
    /// On failure the log is kept, and the error ends with its last lines.
    pub fn execute(self, cache: &Cache, options: &Options) -> Result<Entry> {
        let (workplace, kept_log) = (cache.workplace(self.id.0), cache.failed_log(&self.node.name));
        let (folder, scratch) = (workplace.join("entry"), workplace.join("scratch"));
        // What a failed attempt left. Whichever run renames it has it to itself.
        let unfinished = self.node.action.resumes.then(|| cache.tmp().join(&self.resolved.key));
        let _ = fs::create_dir(&workplace);
        if let Some(unfinished) = &unfinished {
            let _ = fs::rename(unfinished, &scratch);
        }
        let mut result = self.attempt(cache, options, &folder, &scratch);
        if let Err(error) = result {
            if let Some(unfinished) = &unfinished {
                let _ = fs::rename(&scratch, unfinished);
            }
            result = Err(keep_log(error, &folder.join(LOG), &kept_log));
        } else {
            let _ = fs::remove_file(kept_log);
        }
        let _ = fs::remove_dir_all(workplace);
        result
    }

    fn launch(&self, folder: &Path, scratch: &Path) -> Launch {
        let cached = self.node.files().filter_map(|origin| {
            let Origin::Node(from, name) = origin else { return None };
            let entry = &self.inputs[from];
            Some((entry.file(name), entry.record.files.get(name)?.clone()))
        });
        let sources = self.sources.iter().map(|seen| (seen.path.clone(), seen.fingerprint.clone()));
        Launch {
            job: Job {
                action: self.node.action.name.to_owned(),
                params: self.params.clone(),
                keep: self.keep.clone(),
                out: folder.join(FILES),
                scratch: scratch.to_owned(),
                cores: self.grant.size.cores,
            },
            action: self.node.action,
            name: self.node.name.clone(),
            placement: self.grant.placement.clone(),
            leaner: self.leaner.clone(),
            reads: sources.chain(cached).collect(),
            log: folder.join(LOG),
            stop: self.stop.clone(),
        }
    }

    fn attempt(
        &self,
        cache: &Cache,
        options: &Options,
        folder: &Path,
        scratch: &Path,
    ) -> Result<Entry> {
        let (start, launch) = (Instant::now(), self.launch(folder, scratch));
        let (key, out) = (&self.resolved.key, &launch.job.out);
        fs::create_dir_all(out).at(out)?;
        fs::create_dir_all(scratch).at(scratch)?;
        let output =
            if self.node.is_heavy { options.runner.run(&launch) } else { Thread.run(&launch) };
        // An input that changed is the likely cause of a failure too, so it is named first.
        self.sources.iter().try_for_each(Seen::confirm)?;
        if !self.inputs.values().all(|input| input.is_intact()) {
            return Err(Error::failed("a cached input changed while it was read").fix("run again"));
        }
        let output = output?;
        let mut files = BTreeMap::new();
        for item in fs::read_dir(out).at(out)? {
            let item = item.at(out)?;
            let fingerprint = Fingerprint::seal(&item.path()).at(&item.path())?;
            files.insert(item.file_name().to_string_lossy().into_owned(), fingerprint);
        }
        let record = Record {
            recipe: self.resolved.recipe.clone(),
            output,
            files,
            kept: self.keep.clone(),
            seconds: start.elapsed().as_secs_f64(),
            finished: humantime::format_rfc3339_seconds(SystemTime::now()).to_string(),
            micrite: env!("CARGO_PKG_VERSION").to_owned(),
        };
        record.write(folder).at(folder)?;
        // Without locks another run may have been first, and may be reading its files by now.
        if let Some(first) =
            cache.hit(key, &self.keep).filter(|_| !options.forced.contains(&self.id))
        {
            return Ok(first.with_recipe(record.recipe));
        }
        Ok(Entry { key: key.clone(), folder: cache.publish(key, folder)?, record })
    }
}

/// Moves the log of a failure to `kept`, and adds its last lines to the error.
fn keep_log(error: Error, log: &Path, kept: &Path) -> Error {
    let (tail, line) = (tail(log), format!("error: {error}\n"));
    let _ = append_to(log)
        .and_then(|mut file| file.write_all(line.as_bytes()))
        .and_then(|()| fs::rename(log, kept))
        .or_else(|_| fs::write(kept, line));
    if tail.is_empty() {
        return error;
    }
    error.reword(|cause| format!("{cause}\nthe end of its log, {}:{tail}", kept.display()))
}

/// The last lines of a log, each after a line break.
fn tail(log: &Path) -> String {
    let mut bytes = Vec::new();
    if let Ok(mut file) = File::open(log) {
        let _ = file.seek(SeekFrom::End(-4096));
        let _ = file.read_to_end(&mut bytes);
    }
    let text = String::from_utf8_lossy(&bytes);
    let lines: Vec<_> = text.lines().filter(|line| !line.trim().is_empty()).collect();
    lines[lines.len().saturating_sub(TAIL_LINES)..]
        .iter()
        .flat_map(|line| ["\n  | ", line])
        .collect()
}
