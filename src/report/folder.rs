//! The output folder: safe file names, whole files only, and nothing left over from an earlier run.

use crate::engine::{replace_file, write_atomically};
use crate::error::IoContext;
use crate::{Error, Result};
use std::collections::BTreeSet;
use std::fs::{self, File};
use std::path::{Component, Path, PathBuf};

/// Lists the files that the last run wrote, which are the only ones that a later run removes.
const LIST: &str = ".micrite-files";

pub struct Folder {
    root: PathBuf,
    written: BTreeSet<String>,
    earlier: BTreeSet<String>,
    /// The run's own inputs, by real path.
    protected: BTreeSet<PathBuf>,
    /// Where files went that were in the way and not known to be micrite's.
    moved: Vec<PathBuf>,
}

impl Folder {
    /// Fails now, and not after hours of work, if the folder cannot be written.
    pub fn open(root: &Path) -> Result<Self> {
        fs::create_dir_all(root).and_then(|()| tempfile::tempfile_in(root)).map_err(|e| {
            Error::input(format!("cannot write results to {}: {e}", root.display()))
                .fix("name a folder that you can write to with --out")
        })?;
        let earlier = fs::read_to_string(root.join(LIST))
            .unwrap_or_default()
            .lines()
            .map(String::from)
            .collect();
        Ok(Self {
            root: root.canonicalize().at(root)?,
            written: BTreeSet::new(),
            earlier,
            protected: BTreeSet::new(),
            moved: Vec::new(),
        })
    }

    /// Names files that must be neither replaced nor removed.
    pub fn protect(&mut self, inputs: impl Iterator<Item = PathBuf>) {
        self.protected.extend(inputs.filter_map(|path| path.canonicalize().ok()));
    }

    fn claim(&mut self, parts: &[&str]) -> Result<PathBuf> {
        let relative = parts.iter().map(|part| safe_name(part)).collect::<Vec<_>>().join("/");
        let path = self.root.join(&relative);
        if self.protected.contains(&path) {
            return Err(Error::input(format!(
                "the results would replace {}, which this run reads",
                path.display()
            ))
            .fix("rename that file, or use another --out; the finished work is cached"));
        }
        if !self.earlier.contains(&relative) && !self.written.contains(&relative) && path.exists() {
            let mut backups = (1..).map(|n| self.root.join(format!("{relative}.{n}.bak")));
            let backup = backups.find(|backup| !backup.exists()).unwrap_or_default();
            fs::rename(&path, &backup).at(&path)?;
            self.moved.push(backup);
        }
        self.written.insert(relative);
        Ok(path)
    }

    /// Each of `parts` becomes one folder or file name, whatever it holds.
    pub fn write(&mut self, parts: &[&str], bytes: &[u8]) -> Result<()> {
        let path = self.claim(parts)?;
        // Reading is far cheaper than replacing, and an unchanged file keeps its time.
        let same_size = fs::metadata(&path).is_ok_and(|old| old.len() == bytes.len() as u64);
        if same_size && fs::read(&path).is_ok_and(|old| old == bytes) {
            return Ok(());
        }
        make_parent(&path).and_then(|()| write_atomically(&path, bytes)).at(&path)
    }

    /// Copies a cached file, unless the copy is there already.
    pub fn copy(&mut self, parts: &[&str], source: &Path) -> Result<()> {
        let (path, original) = (self.claim(parts)?, fs::metadata(source).at(source)?);
        let modified = original.modified().at(source)?;
        // Two results can share a size and a time, so the list also says which one was copied.
        let entry = format!("\t{}", blake3::hash(format!("{source:?} {path:?}").as_bytes()));
        let same = self.earlier.contains(&entry)
            && fs::metadata(&path).is_ok_and(|copy| {
                copy.len() == original.len() && copy.modified().is_ok_and(|time| time == modified)
            });
        self.written.insert(entry);
        if same {
            return Ok(());
        }
        let fill = |copy: &mut File| {
            std::io::copy(&mut File::open(source)?, copy).and_then(|_| copy.set_modified(modified))
        };
        make_parent(&path).and_then(|()| replace_file(&path, fill)).at(&path)
    }

    /// Removes what an earlier run wrote and this one did not, so that none of it passes for new.
    /// Gives the files that were moved aside.
    pub fn close(self) -> Result<Vec<PathBuf>> {
        for stale in self
            .earlier
            .difference(&self.written)
            .filter(|line| !line.starts_with('\t'))
            .map(Path::new)
        {
            let path = self.root.join(stale);
            if stale.components().all(|part| matches!(part, Component::Normal(_)))
                && !self.protected.contains(&path)
            {
                let _ = fs::remove_file(&path);
                let _ = path
                    .ancestors()
                    .skip(1)
                    .take_while(|folder| *folder != self.root)
                    .try_for_each(fs::remove_dir);
            }
        }
        let list: String = self.written.iter().flat_map(|line| [line, "\n"]).collect();
        write_atomically(&self.root.join(LIST), list.as_bytes()).at(&self.root)?;
        Ok(self.moved)
    }
}

fn make_parent(path: &Path) -> std::io::Result<()> {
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
