//! One cached result: its folder, and the record that describes and guards it.

use super::file::hash_file;
use super::{Facts, Output, Recipe};
use serde::de::{DeserializeOwned, IgnoredAny};
use serde::{Deserialize, Serialize};
use std::collections::{BTreeMap, BTreeSet};
use std::fs::{self, File};
use std::io::{self, Read};
use std::os::unix::fs::MetadataExt;
use std::path::{Path, PathBuf};

pub(super) const RECORD: &str = "record";
pub(super) const LOG: &str = "log.txt";
pub(super) const FILES: &str = "files";

/// Stored as a line with the digest of the rest, then JSON.
#[derive(Serialize, Deserialize)]
pub struct Record<R = Recipe> {
    pub recipe: R,
    pub output: Output,
    pub files: BTreeMap<String, Fingerprint>,
    /// The optional files that were asked for.
    pub kept: BTreeSet<String>,
    pub seconds: f64,
    /// RFC 3339.
    pub finished: String,
    /// The version that ran it.
    pub micrite: String,
}

/// What a file held when it entered a key or a result.
#[derive(Clone, Serialize, Deserialize)]
pub struct Fingerprint {
    pub digest: String,
    pub bytes: u64,
    /// Seconds and nanoseconds.
    pub(super) modified: (i64, i64),
}

impl Fingerprint {
    /// Describes a finished file and makes sure that it survives a power cut.
    pub(super) fn seal(path: &Path) -> io::Result<Self> {
        let metadata = fs::metadata(path)?;
        if metadata.len() > 0 {
            File::open(path)?.sync_data()?;
        }
        let modified = (metadata.mtime(), metadata.mtime_nsec());
        Ok(Self { digest: hash_file(path)?, bytes: metadata.len(), modified })
    }

    pub(super) fn matches(&self, path: &Path) -> bool {
        fs::metadata(path).is_ok_and(|now| {
            now.len() == self.bytes
                && ((now.mtime(), now.mtime_nsec()) == self.modified
                    || hash_file(path).is_ok_and(|digest| digest == self.digest))
        })
    }
}

impl Record {
    pub(super) fn write(&self, folder: &Path) -> io::Result<()> {
        let json = serde_json::to_string(self)?;
        fs::write(folder.join(RECORD), format!("{}\n{json}", blake3::hash(json.as_bytes())))
    }
}

/// A result in the cache.
pub struct Entry<R = Recipe> {
    pub key: String,
    pub folder: PathBuf,
    pub record: Record<R>,
}

/// An entry that was read without its recipe, which is half of the work. Whoever knows the key
/// knows the recipe already.
pub(super) type Hit = Entry<IgnoredAny>;

impl Hit {
    pub(super) fn with_recipe(self, recipe: Recipe) -> Entry {
        let Record { output, files, kept, seconds, finished, micrite, .. } = self.record;
        let record = Record { recipe, output, files, kept, seconds, finished, micrite };
        Entry { key: self.key, folder: self.folder, record }
    }
}

impl<R: DeserializeOwned> Entry<R> {
    /// `None` if the record is missing or damaged. The files are not checked.
    pub(super) fn read(key: &str, folder: PathBuf) -> Option<Self> {
        // Most records fit, and behind `take` the file is not asked for its length first.
        let mut text = String::with_capacity(8192);
        File::open(folder.join(RECORD)).ok()?.take(u64::MAX).read_to_string(&mut text).ok()?;
        let (digest, json) = text.split_once('\n')?;
        if blake3::hash(json.as_bytes()).to_hex().as_str() != digest {
            return None;
        }
        Some(Self { key: key.to_owned(), folder, record: serde_json::from_str(json).ok()? })
    }

    pub(super) fn is_intact(&self) -> bool {
        self.record.files.iter().all(|(name, fingerprint)| fingerprint.matches(&self.file(name)))
    }

    pub fn facts(&self) -> &Facts {
        &self.record.output.facts
    }

    pub fn file(&self, name: &str) -> PathBuf {
        self.folder.join(FILES).join(name)
    }

    pub fn log(&self) -> PathBuf {
        self.folder.join(LOG)
    }
}
