//! The cache folder: its layout, its locks, and publishing a result by one rename.
//!
//! Locks only save work. Where they fail or are local to a machine, a result may be made twice.

use super::lease::{self, Lease, Life};
use super::record::Hit;
use super::{Entry, write_atomically};
use crate::error::IoContext;
use crate::{Error, Result};
use rustix::fs::{CWD, RenameFlags, renameat_with};
use std::collections::BTreeSet;
use std::fs::{self, File, TryLockError};
use std::io;
use std::path::{Path, PathBuf};

const FORMAT: u32 = 1;
const FORMAT_FILE: &str = "micrite-format";

/// Every folder that micrite makes in the cache.
pub(super) const FOLDERS: [&str; 6] = ["objects", "digests", "journals", "failed", "locks", "tmp"];

pub struct Cache {
    root: PathBuf,
    /// The same folder as the user named it. A rerun looks at thousands of files, and the system
    /// finds each sooner by a short path.
    root_as_given: PathBuf,
    /// Absent if it is open for reading only.
    user: Option<User>,
}

/// What a run holds while it uses the cache.
struct User {
    /// Its private folder.
    lease: Lease,
    /// Keeps `gc` out.
    _in_use: File,
}

impl Cache {
    /// For reading only. The folder need not exist.
    pub fn peek(root: &Path) -> Result<Self> {
        let absolute = std::path::absolute(root).reading(root)?;
        let cache = Self { root: absolute, root_as_given: root.into(), user: None };
        match cache.format() {
            Some(format) if format > FORMAT => Err(Error::input(format!(
                "the cache {} has format {format}, and this micrite reads format {FORMAT}",
                root.display()
            ))
            .fix("upgrade micrite, or name another folder with --cache")),
            _ => Ok(cache),
        }
    }

    /// For a run. Also clears away what killed runs left.
    pub fn open(root: &Path) -> Result<Self> {
        let mut cache = Self::peek(root)?;
        for folder in FOLDERS {
            fs::create_dir_all(cache.root.join(folder)).map_err(|e| {
                Error::input(format!("cannot keep a cache in {}: {e}", root.display()))
                    .fix("name a folder that you can write to with --cache")
            })?;
        }
        if cache.format().is_none() {
            let path = cache.root.join(FORMAT_FILE);
            write_atomically(&path, format!("{FORMAT}\n").as_bytes()).at(&path)?;
        }
        let (in_use, tmp) = (cache.use_lock()?, cache.tmp());
        let _ = in_use.lock_shared();
        for (folder, _) in lease::runs(&tmp).filter(|(_, life)| *life == Life::Over) {
            let _ = fs::remove_dir_all(folder);
        }
        cache.user = Some(User { lease: Lease::take(&tmp).at(&tmp)?, _in_use: in_use });
        Ok(cache)
    }

    pub(super) fn format(&self) -> Option<u32> {
        fs::read_to_string(self.root.join(FORMAT_FILE)).ok()?.trim().parse().ok()
    }

    /// Shared by runs, and taken whole by garbage collection.
    pub(super) fn use_lock(&self) -> Result<File> {
        let path = self.root.join("locks/in-use");
        lock_file(&path).at(&path)
    }

    pub fn root(&self) -> &Path {
        &self.root
    }

    pub(super) fn tmp(&self) -> PathBuf {
        self.root.join("tmp")
    }

    pub(super) fn digests(&self) -> PathBuf {
        self.root.join("digests")
    }

    pub(super) fn journals(&self) -> PathBuf {
        self.root.join("journals")
    }

    /// Where the log of a node is kept if it fails.
    pub fn failed_log(&self, node: &str) -> PathBuf {
        self.root.join("failed").join(format!("{}.txt", blake3::hash(node.as_bytes())))
    }

    /// The entry under a key, whether or not its files are intact.
    pub fn entry(&self, key: &str) -> Option<Entry> {
        Entry::read(key, self.root.join("objects").join(key))
    }

    /// The entry under a key, if it is intact and has the `wanted` optional files.
    pub(super) fn hit(&self, key: &str, wanted: &BTreeSet<String>) -> Option<Hit> {
        let hit = Hit::read(key, self.root_as_given.join("objects").join(key))?;
        let is_whole = hit.record.kept.is_superset(wanted) && hit.is_intact();
        // Jobs work in other folders, so they need the whole path.
        is_whole.then(|| Hit { folder: self.root.join("objects").join(key), ..hit })
    }

    /// A path for a node's private folder.
    pub(super) fn workplace(&self, number: usize) -> PathBuf {
        let user = self.user.as_ref().expect("nodes run only in an opened cache");
        user.lease.folder().join(number.to_string())
    }

    /// Claims the right to make `key`.
    pub(super) fn claim(&self, key: &str) -> Result<Claimed> {
        let path = self.root.join("locks").join(key);
        let file = lock_file(&path).at(&path)?;
        Ok(match file.try_lock() {
            Err(TryLockError::WouldBlock) => Claimed::Elsewhere(file),
            _ => Claimed::Ours(Claim { path, _file: file }),
        })
    }

    /// Moves a finished folder into place. An entry that is there already is swapped out in the
    /// same step, so a reader never finds a gap.
    pub(super) fn publish(&self, key: &str, folder: &Path) -> Result<PathBuf> {
        let target = self.root.join("objects").join(key);
        if fs::rename(folder, &target).is_err()
            && renameat_with(CWD, folder, CWD, &target, RenameFlags::EXCHANGE).is_err()
        {
            let _ = fs::rename(&target, folder.with_extension("old"));
            fs::rename(folder, &target).at(&target)?;
        }
        Ok(target)
    }
}

pub(super) enum Claimed {
    Ours(Claim),
    /// Another run is making the key, and holds this lock until it has.
    Elsewhere(File),
}

/// Held while a key is being made.
pub(super) struct Claim {
    path: PathBuf,
    _file: File,
}

impl Drop for Claim {
    fn drop(&mut self) {
        let _ = fs::remove_file(&self.path);
    }
}

fn lock_file(path: &Path) -> io::Result<File> {
    File::options().read(true).append(true).create(true).open(path)
}
