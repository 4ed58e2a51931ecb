//! The output folder. It holds the files of one run, and loses none that micrite cannot make again.

use super::manifest::{Drawings, Ending, MANIFEST, Manifest};
use crate::engine::{Entry, Turn, replace_file, write_atomically};
use crate::error::IoContext;
use crate::{Error, Result};
use std::collections::{BTreeMap, BTreeSet};
use std::fs::{self, File};
use std::io;
use std::path::{Path, PathBuf};

/// Where runs wait for each other, and put their files until all are whole.
const WRITING: &str = ".micrite-writing";

/// Nothing that is there changes before [`Self::close`].
pub struct Folder {
    root: PathBuf,
    turn: Turn,
    earlier: Manifest,
    /// Why all of the earlier results are set aside, if they are.
    why_set_aside: Option<&'static str>,
    written: Manifest,
    /// By name, the files that wait in the folder of the turn, as they are not in place already.
    staged: BTreeMap<String, PathBuf>,
    /// The run's own inputs, by real path.
    protected: BTreeSet<PathBuf>,
    /// The files that are copies of cached ones.
    copied: BTreeSet<String>,
    /// Set once the run has begun to draw afresh.
    drawings: Option<Drawings>,
}

impl Folder {
    /// Fails now, and not after hours of work, if the folder cannot be written.
    pub fn check(root: &Path) -> Result<()> {
        fs::create_dir_all(root).and_then(|()| tempfile::tempfile_in(root)).map(drop).map_err(|e| {
            Error::input(format!("cannot write results to {}: {e}", root.display()))
                .fix("name a folder that you can write to with --out")
        })
    }

    /// Waits for any other run that is writing there. `None` if the folder holds results that a run
    /// with this ending must not replace. `inputs` are neither replaced nor removed.
    pub fn open(
        root: &Path,
        ending: Ending,
        inputs: impl Iterator<Item = PathBuf>,
        waiting: impl FnOnce(),
    ) -> Result<Option<Self>> {
        let turn = Turn::take(&root.join(WRITING), waiting).at(root)?;
        let earlier = Manifest::read(root);
        let has_results = earlier.files.keys().any(|name| root.join(name).exists());
        let why_set_aside = match (earlier.ending, ending) {
            _ if !has_results => None,
            (Ending::Complete | Ending::Partial, Ending::Stopped | Ending::Empty)
            | (Ending::Stopped, Ending::Empty) => return Ok(None),
            (Ending::Complete, Ending::Partial) => Some("this run is incomplete"),
            _ if earlier.files.values().all(Option::is_none) => {
                Some("micrite cannot tell whether you changed what an older version wrote")
            }
            _ => None,
        };
        Ok(Some(Self {
            root: root.canonicalize().at(root)?,
            turn,
            earlier,
            why_set_aside,
            written: Manifest { ending, ..Manifest::default() },
            staged: BTreeMap::new(),
            protected: inputs.filter_map(|path| path.canonicalize().ok()).collect(),
            copied: BTreeSet::new(),
            drawings: None,
        }))
    }

    /// Lists a file, and has `fill` write it unless it `is_there`. That is given the path and the
    /// digest which the earlier run listed, and says whether the file already has the new content.
    fn put(
        &mut self,
        parts: &[&str],
        digest: &str,
        is_there: impl FnOnce(&Path, Option<&str>) -> bool,
        fill: impl FnOnce(&Path) -> io::Result<()>,
    ) -> Result<()> {
        let name = relative(parts);
        let path = self.root.join(&name);
        if self.protected.contains(&path) {
            return Err(Error::input(format!(
                "the results would replace {}, which this run reads",
                path.display()
            ))
            .fix("rename that file, or use another --out; the finished work is cached"));
        }
        let earlier = self.earlier.files.get(&name).and_then(Option::as_deref);
        if self.why_set_aside.is_some() || !is_there(&path, earlier) {
            let staged = self.turn.folder().join(blake3::hash(name.as_bytes()).to_hex().as_str());
            fill(&staged).at(&path)?;
            self.staged.insert(name.clone(), staged);
        }
        self.written.files.insert(name, Some(digest.to_owned()));
        Ok(())
    }

    /// Each of `parts` becomes one folder or file name, whatever it holds.
    pub fn write(&mut self, parts: &[&str], bytes: &[u8]) -> Result<()> {
        // Reading is far cheaper than replacing, and an unchanged file keeps its time.
        let is_there = |path: &Path, _: Option<&str>| {
            fs::metadata(path).is_ok_and(|old| old.len() == bytes.len() as u64)
                && fs::read(path).is_ok_and(|old| old == bytes)
        };
        self.put(parts, &blake3::hash(bytes).to_hex(), is_there, |path| fs::write(path, bytes))
    }

    /// Copies a cached file, unless the copy is there already.
    pub fn copy(&mut self, parts: &[&str], entry: &Entry, file: &str) -> Result<()> {
        let source = entry.file(file);
        let stamp = |path: &Path| fs::metadata(path).and_then(|it| Ok((it.len(), it.modified()?)));
        let original = stamp(&source).at(&source)?;
        let digest = match entry.record.files.get(file) {
            Some(stored) => stored.digest.clone(),
            None => digest_of(&source).at(&source)?,
        };
        let is_there = |path: &Path, earlier: Option<&str>| {
            earlier == Some(&digest) && stamp(path).is_ok_and(|copy| copy == original)
        };
        self.copied.insert(relative(parts));
        self.put(parts, &digest, is_there, |path| copy(&source, &mut File::create(path)?))
    }

    /// The *drawings* are all files that are written from now on. If the earlier run made its own
    /// from the same `basis`, and they are untouched, this keeps those instead and gives `true`.
    pub fn keep_drawings(&mut self, basis: blake3::Hash) -> bool {
        let drawings = Drawings { basis, others: self.written.files.keys().cloned().collect() };
        let seal = drawings.seal(&self.root, &self.earlier);
        if self.why_set_aside.is_some() || seal.is_none() || seal != self.earlier.seal {
            self.drawings = Some(drawings);
            return false;
        }
        for (name, digest) in &self.earlier.files {
            self.written.files.entry(name.clone()).or_insert_with(|| digest.clone());
        }
        self.written.seal = seal;
        true
    }

    /// Takes the earlier run's files away, so that none passes for new, and then puts this one's in
    /// place. Tells the user of every file that is gone or has another name.
    ///
    /// A `snapshot` is a new folder that gets the files too, but for the copies of cached ones.
    pub fn close(mut self, snapshot: Option<&Path>, tell: impl FnMut(String)) -> Result<()> {
        self.clear(tell)?;
        let manifest = self.root.join(MANIFEST);
        let list = |files: &Manifest| write_atomically(&manifest, files.text().as_bytes());
        if self.written != self.earlier {
            list(&self.written).at(&manifest)?;
        }
        for (name, staged) in &self.staged {
            let path = self.root.join(name);
            // A folder within may be a link to another file system.
            let moved = || {
                fs::rename(staged, &path).or_else(|_| replace_file(&path, |to| copy(staged, to)))
            };
            make_parent(&path).and_then(|()| moved()).at(&path)?;
        }
        if let Some(snapshot) = snapshot {
            self.link_into(snapshot)?;
        }
        // The seal has the times of the files, which moving and linking them changes.
        let Some(drawings) = &self.drawings else { return Ok(()) };
        self.written.seal = drawings.seal(&self.root, &self.written);
        list(&self.written).at(&manifest)
    }

    /// Later runs replace files and never change them, so a link keeps its content.
    fn link_into(&self, snapshot: &Path) -> Result<()> {
        fs::create_dir(snapshot).at(snapshot)?;
        let names = self.written.files.keys().filter(|name| !self.copied.contains(*name));
        for name in names.map(String::as_str).chain([MANIFEST]) {
            let (from, to) = (self.root.join(name), snapshot.join(name));
            let linked = || fs::hard_link(&from, &to).or_else(|_| fs::copy(&from, &to).map(drop));
            make_parent(&to).and_then(|()| linked()).at(&to)?;
        }
        Ok(())
    }

    /// Removes or renames whatever is stale or in the way.
    fn clear(&mut self, mut tell: impl FnMut(String)) -> Result<()> {
        if let Some(reason) = self.why_set_aside {
            let backup = self.set_earlier_aside()?;
            tell(format!("{reason}, so the earlier results are now in {}", backup.display()));
        }
        let stale = self.earlier.files.keys().filter(|it| !self.written.files.contains_key(*it));
        let mut removed = Vec::new();
        for name in stale.chain(self.staged.keys()) {
            let path = self.root.join(name);
            if path.symlink_metadata().is_err() || self.protected.contains(&path) {
                continue;
            }
            let as_written = self.earlier.files.get(name);
            if digest_of(&path).is_ok_and(|now| as_written == Some(&Some(now))) {
                fs::remove_file(&path).at(&path)?;
                if !self.staged.contains_key(name) {
                    self.remove_empty_parents(&path);
                    removed.push(name.as_str());
                }
            } else {
                let backup = self.backup(name);
                fs::rename(&path, &backup).at(&path)?;
                let what = match as_written {
                    Some(_) => "a file that was changed since micrite wrote it",
                    None => "a file that was in the way of the results",
                };
                tell(format!("{what} is now {}", backup.display()));
            }
        }
        if !removed.is_empty() {
            let files = summary(&removed);
            tell(format!("removed the earlier run's {files}; an --out for each run keeps both"));
        }
        Ok(())
    }

    /// Moves them into a new folder, which is then an output folder of its own.
    fn set_earlier_aside(&mut self) -> Result<PathBuf> {
        let backup = self.backup("earlier");
        let names = std::mem::take(&mut self.earlier.files).into_keys();
        for name in names.chain([MANIFEST.to_owned()]) {
            let (from, to) = (self.root.join(&name), backup.join(&name));
            if from.symlink_metadata().is_ok() && !self.protected.contains(&from) {
                make_parent(&to).and_then(|()| fs::rename(&from, &to)).at(&from)?;
                self.remove_empty_parents(&from);
            }
        }
        Ok(backup)
    }

    fn backup(&self, name: &str) -> PathBuf {
        let mut backups = (1..).map(|n| self.root.join(format!("{name}.{n}.bak")));
        backups.find(|backup| backup.symlink_metadata().is_err()).unwrap_or_default()
    }

    fn remove_empty_parents(&self, path: &Path) {
        for parent in path.ancestors().skip(1).take_while(|folder| *folder != self.root) {
            if fs::remove_dir(parent).is_err() {
                break;
            }
        }
    }
}

/// Like `dns.csv, 12 files in plots/`.
fn summary(names: &[&str]) -> String {
    let (mut parts, mut folders) = (Vec::new(), BTreeMap::<_, Vec<_>>::new());
    for &name in names {
        match name.split_once('/') {
            Some((folder, _)) => folders.entry(folder).or_default().push(name),
            None => parts.push(name.to_owned()),
        }
    }
    parts.extend(folders.iter().map(|(folder, names)| match names[..] {
        [only] => only.to_owned(),
        _ => format!("{} files in {folder}/", names.len()),
    }));
    parts.join(", ")
}

fn digest_of(path: &Path) -> io::Result<String> {
    // To open a named pipe would wait for ever.
    if !fs::metadata(path)?.is_file() {
        return Err(io::Error::other("it is not a regular file"));
    }
    Ok(blake3::Hasher::new().update_reader(File::open(path)?)?.finalize().to_hex().to_string())
}

/// Keeps the time of the original, by which a later run recognises the copy without reading it.
fn copy(from: &Path, to: &mut File) -> io::Result<()> {
    let mut from = File::open(from)?;
    io::copy(&mut from, to).and_then(|_| to.set_modified(from.metadata()?.modified()?))
}

/// Where in the folder a file of these `parts` goes.
pub(super) fn relative(parts: &[&str]) -> String {
    parts.iter().map(|part| safe_name(part)).collect::<Vec<_>>().join("/")
}

fn make_parent(path: &Path) -> io::Result<()> {
    path.parent().map_or(Ok(()), fs::create_dir_all)
}

/// Distinct names stay distinct, and none is special to a file system.
fn safe_name(name: &str) -> String {
    let mut safe = String::new();
    for (i, c) in name.chars().enumerate() {
        if c.is_alphanumeric() || "-_=+ ".contains(c) || (c == '.' && i > 0) {
            safe.push(c);
        } else {
            safe.extend(c.to_string().bytes().map(|byte| format!("%{byte:02X}")));
        }
    }
    if safe.is_empty() || safe.len() > 200 {
        safe = format!("{safe:.40}%%{:.16}", blake3::hash(name.as_bytes()).to_hex());
    }
    safe
}
