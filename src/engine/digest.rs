//! Digests of the user's files, remembered so that a rerun does not read them again.

use super::Cache;
use super::file::{hash_file, write_atomically};
use super::record::Fingerprint;
use crate::error::IoContext;
use crate::{Error, Result};
use std::collections::HashMap;
use std::os::unix::fs::MetadataExt;
use std::path::{Path, PathBuf};
use std::sync::{Mutex, PoisonError};
use std::time::{SystemTime, UNIX_EPOCH};
use std::{fs, io};

/// Smaller files are hashed as quickly as their digest could be looked up.
const WORTH_REMEMBERING: u64 = 1 << 16;

/// A file this many seconds old or less could change again within one tick of its file system's
/// clock, and so without changing its stamp.
const SETTLING_SECONDS: i64 = 2;

/// A file as this run first saw it.
#[derive(Clone)]
pub(super) struct Seen {
    pub path: PathBuf,
    /// Its device, inode, size and times, which any change to it alters.
    stamp: String,
    /// Whether it was older than [`SETTLING_SECONDS`], so that the stamp can be trusted.
    settled: bool,
    pub fingerprint: Fingerprint,
}

fn stamp(m: &fs::Metadata) -> String {
    let (modified, changed) = ((m.mtime(), m.mtime_nsec()), (m.ctime(), m.ctime_nsec()));
    format!("{} {} {} {modified:?} {changed:?}", m.dev(), m.ino(), m.len())
}

impl Seen {
    /// Fails if the file is no longer what was hashed.
    pub fn confirm(&self) -> Result<()> {
        let same = fs::metadata(&self.path).is_ok_and(|now| stamp(&now) == self.stamp)
            && (self.settled
                || hash_file(&self.path).is_ok_and(|now| now == self.fingerprint.digest));
        if same {
            return Ok(());
        }
        Err(Error::failed(format!("{} changed during the run", self.path.display()))
            .fix("run again once nothing is writing to it"))
    }
}

/// The digests of one run. Each file is looked at once, so all nodes agree on its content.
pub(super) struct Digests {
    folder: PathBuf,
    seen: Mutex<HashMap<PathBuf, Seen>>,
}

impl Digests {
    pub fn new(cache: &Cache) -> Self {
        Self { folder: cache.digests(), seen: Mutex::default() }
    }

    /// One digest for a sequence of files.
    pub fn of_all(&self, paths: &[PathBuf]) -> Result<String> {
        if let [path] = paths {
            return Ok(self.see(path)?.fingerprint.digest);
        }
        let mut hasher = blake3::Hasher::new();
        for path in paths {
            hasher.update(self.see(path)?.fingerprint.digest.as_bytes());
        }
        Ok(hasher.finalize().to_hex().to_string())
    }

    pub fn see(&self, path: &Path) -> Result<Seen> {
        let mut seen = self.seen.lock().unwrap_or_else(PoisonError::into_inner);
        if !seen.contains_key(path) {
            seen.insert(path.to_owned(), self.look(path).reading(path)?);
        }
        Ok(seen[path].clone())
    }

    /// Every file seen, with its digest.
    pub fn into_list(self) -> impl Iterator<Item = (PathBuf, String)> {
        let seen = self.seen.into_inner().unwrap_or_else(PoisonError::into_inner);
        seen.into_iter().map(|(path, seen)| (path, seen.fingerprint.digest))
    }

    fn look(&self, path: &Path) -> io::Result<Seen> {
        let metadata = fs::metadata(path)?;
        if !metadata.is_file() {
            return Err(io::Error::other("it is not a regular file"));
        }
        let now = SystemTime::now().duration_since(UNIX_EPOCH).unwrap_or_default().as_secs() as i64;
        let (stamp, settled) = (stamp(&metadata), now - metadata.ctime() > SETTLING_SECONDS);
        let memo = self.folder.join(blake3::hash(stamp.as_bytes()).to_hex().as_str());
        let memorable = settled && metadata.len() >= WORTH_REMEMBERING;
        let remembered = memorable.then(|| fs::read_to_string(&memo).ok()).flatten();
        let digest = match remembered.filter(|digest| blake3::Hash::from_hex(digest).is_ok()) {
            Some(digest) => digest,
            None => {
                let digest = hash_file(path)?;
                if memorable && self::stamp(&fs::metadata(path)?) == stamp {
                    // Only a saving, and a dry run may have no cache to write to.
                    let _ = write_atomically(&memo, digest.as_bytes());
                }
                digest
            }
        };
        let modified = (metadata.mtime(), metadata.mtime_nsec());
        let fingerprint = Fingerprint { digest, bytes: metadata.len(), modified };
        Ok(Seen { path: path.to_owned(), stamp, settled, fingerprint })
    }
}
