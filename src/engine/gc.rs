//! Removes the results that no recent run used.

use super::Cache;
use super::cache::FOLDERS;
use super::file::TEMPORARY_PREFIX;
use super::journal::{Past, PastRun, lines};
use super::lease::{self, Life};
use crate::error::IoContext;
use crate::{Error, Result};
use std::collections::HashSet;
use std::fs::{self, TryLockError};
use std::path::Path;
use std::time::Duration;

/// What a collection removed, or would.
#[derive(Default)]
pub struct Collected {
    pub results: Vec<Removed>,
    /// How many results stay.
    pub kept: usize,
    /// In all, with logs of failures and other leftovers.
    pub bytes: u64,
    /// Whether a run began meanwhile, which ended the collection. `kept` is then too low.
    pub is_partial: bool,
}

pub struct Removed {
    pub op: String,
    pub bytes: u64,
}

/// Keeps the results in every journal younger than `max_age`. `None` if a run is using the cache.
pub fn collect(
    cache: &Cache,
    max_age: Option<Duration>,
    dry_run: bool,
) -> Result<Option<Collected>> {
    if cache.format().is_none() {
        return Err(Error::input(format!("{} is not a micrite cache", cache.root().display()))
            .fix("name the folder that your runs use with --cache"));
    }
    let locks = cache.root().join("locks");
    fs::create_dir_all(&locks).at(&locks)?;
    let lock = cache.use_lock()?;
    let tmp = cache.tmp();
    let in_use = || lease::runs(&tmp).any(|(_, life)| life == Life::Active);
    if matches!(lock.try_lock(), Err(TryLockError::WouldBlock)) || in_use() {
        return Ok(None);
    }
    let past = Past::read(cache);
    let mut live = HashSet::new();
    for PastRun { written, path, text } in &past.journals {
        if max_age.is_none_or(|age| written.elapsed().unwrap_or_default() < age) {
            live.insert(path.clone());
            live.extend(lines(text).map(|line| cache.root().join("objects").join(line.key)));
        }
    }
    let over = lease::runs(&tmp).filter(|(_, life)| *life == Life::Over);
    let over: HashSet<_> = over.map(|(path, _)| path).collect();
    let mut collected = Collected::default();
    for folder in FOLDERS {
        for item in fs::read_dir(cache.root().join(folder)).into_iter().flatten().flatten() {
            let (name, path) = (item.file_name().to_string_lossy().into_owned(), item.path());
            if live.contains(&path) {
                collected.kept += usize::from(folder == "objects");
                continue;
            }
            // Digests are tiny and save reading whole images, so only an age clears them.
            if !(is_ours(&name) || over.contains(&path))
                || (folder == "digests" && max_age.is_none())
            {
                continue;
            }
            // Without locks, a run can start at any moment, and may count on what is left.
            if in_use() {
                return Ok(Some(Collected { is_partial: true, ..collected }));
            }
            let bytes = size(&path);
            collected.bytes += bytes;
            if folder == "objects" {
                let op =
                    cache.entry(&name).map_or("damaged".into(), |e| e.record.recipe.op().into());
                collected.results.push(Removed { op, bytes });
            }
            if !dry_run {
                let is_folder = item.file_type().at(&path)?.is_dir();
                if is_folder { fs::remove_dir_all(&path) } else { fs::remove_file(&path) }
                    .at(&path)?;
            }
        }
    }
    Ok(Some(collected))
}

/// Whether micrite gives names like this one. Anything else was put there by someone else.
fn is_ours(name: &str) -> bool {
    name.starts_with(TEMPORARY_PREFIX)
        || blake3::Hash::from_hex(name.trim_end_matches(".txt")).is_ok()
}

fn size(path: &Path) -> u64 {
    match fs::symlink_metadata(path) {
        Ok(metadata) if metadata.is_dir() => {
            fs::read_dir(path).into_iter().flatten().flatten().map(|item| size(&item.path())).sum()
        }
        other => other.map_or(0, |metadata| metadata.len()),
    }
}
