//! Which key each named node last had. It serves explanations and garbage collection, and never
//! decides whether a result is reused.

use super::{Cache, write_atomically};
use std::collections::BTreeMap;
use std::fs::{self, File};
use std::io::Write;
use std::path::PathBuf;
use std::time::SystemTime;

/// Lines of `KEY NAME` for one kind of run. A run adds a line as each node finishes, so that the
/// work of a killed run is on record, and one that succeeds replaces the whole.
pub struct Journal {
    path: PathBuf,
}

pub(super) struct Line<'a> {
    pub key: &'a str,
    /// The node's.
    pub name: &'a str,
}

impl Journal {
    /// Runs with the same `identity` share a journal.
    pub fn new(cache: &Cache, identity: &str) -> Self {
        Self { path: cache.journals().join(blake3::hash(identity.as_bytes()).to_hex().as_str()) }
    }

    pub(super) fn add(&self, key: &str, name: &str) {
        if let Ok(mut file) = File::options().append(true).create(true).open(&self.path) {
            let _ = file.write_all(format!("{key} {name}\n").as_bytes());
        }
    }

    /// Records a whole run. One that is not `complete` leaves earlier results on record too.
    pub(super) fn close<'a>(&self, nodes: impl Iterator<Item = Line<'a>>, complete: bool) {
        let mut text = String::new();
        if !complete {
            text = fs::read_to_string(&self.path).unwrap_or_default();
        }
        text.extend(nodes.flat_map(|Line { key, name }| [key, " ", name, "\n"]));
        let _ = write_atomically(&self.path, text.as_bytes());
    }
}

/// All the journals of a cache, oldest first.
pub struct Past {
    pub(super) journals: Vec<PastRun>,
}

#[derive(PartialEq, Eq, PartialOrd, Ord)]
pub(super) struct PastRun {
    pub written: SystemTime,
    pub path: PathBuf,
    pub text: String,
}

impl Past {
    pub fn read(cache: &Cache) -> Self {
        let read = |item: fs::DirEntry| {
            blake3::Hash::from_hex(item.file_name().as_encoded_bytes()).ok()?;
            let text = String::from_utf8_lossy(&fs::read(item.path()).ok()?).into_owned();
            Some(PastRun {
                written: item.metadata().ok()?.modified().ok()?,
                path: item.path(),
                text,
            })
        };
        let items = fs::read_dir(cache.journals()).into_iter().flatten().flatten();
        let mut journals: Vec<_> = items.filter_map(read).collect();
        journals.sort();
        Self { journals }
    }

    /// The latest key of each node name. Names in the `preferred` journal count as later.
    pub fn latest(&self, preferred: Option<&Journal>) -> BTreeMap<&str, &str> {
        let own = self.journals.iter().filter(|j| preferred.is_some_and(|own| own.path == j.path));
        let all = self.journals.iter().chain(own).flat_map(|run| lines(&run.text));
        all.map(|line| (line.name, line.key)).collect()
    }

    /// The names on record of a step's nodes. A journal holds no more of a node than its name.
    pub fn of_step(&self, step: &str) -> Vec<&str> {
        self.latest(None).into_keys().filter(|name| name.split('[').next() == Some(step)).collect()
    }
}

/// Those of a journal, without any that a killed run left damaged.
pub(super) fn lines(text: &str) -> impl Iterator<Item = Line<'_>> {
    let pairs = text.lines().filter_map(|line| line.split_once(' '));
    pairs
        .filter(|(key, _)| blake3::Hash::from_hex(key).is_ok())
        .map(|(key, name)| Line { key, name })
}
