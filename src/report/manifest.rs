//! The list of the files that a run wrote to its output folder, with their digests.
//!
//! Each file's name is on a line of its own. Lines that start with a tab give a digest and a name,
//! how the run ended, or the seal of its drawings. A release passes over those that it does not know.

use std::collections::{BTreeMap, BTreeSet};
use std::os::unix::fs::MetadataExt;
use std::path::{Component, Path};

pub const MANIFEST: &str = ".micrite-files";

/// How far a run got.
#[derive(Clone, Copy, Default, PartialEq)]
pub enum Ending {
    #[default]
    Complete,
    /// Some nodes failed, and others gave results.
    Partial,
    /// It was refused or interrupted, with some results.
    Stopped,
    /// It failed without any result.
    Empty,
}

impl Ending {
    /// Its line in the manifest. A complete run has none.
    fn line(self) -> Option<&'static str> {
        match self {
            Self::Complete => None,
            Self::Partial => Some("\tpartial"),
            Self::Stopped => Some("\tstopped"),
            Self::Empty => Some("\tempty"),
        }
    }
}

const SEAL: &str = "\tseal=";

#[derive(Default, PartialEq)]
pub struct Manifest {
    /// The digest of each file, where it is known.
    pub files: BTreeMap<String, Option<String>>,
    pub ending: Ending,
    /// A digest of what the drawings were made from, and of the sizes and times of their files.
    pub seal: Option<String>,
}

impl Manifest {
    /// Empty if the folder has none. It names nothing outside the folder.
    pub fn read(folder: &Path) -> Self {
        let text = std::fs::read_to_string(folder.join(MANIFEST)).unwrap_or_default();
        let digests: BTreeMap<_, _> = text
            .lines()
            .filter_map(|line| line.strip_prefix('\t')?.split_once(' '))
            .map(|(digest, name)| (name, digest))
            .collect();
        let is_within = |name: &&str| {
            Path::new(name).components().all(|part| matches!(part, Component::Normal(_)))
        };
        let names = text.lines().filter(|line| !line.is_empty() && !line.starts_with('\t'));
        let file = |name: &str| (name.to_owned(), digests.get(name).map(|it| it.to_string()));
        let is_told = |ending: &Ending| text.lines().any(|line| Some(line) == ending.line());
        let ending = [Ending::Partial, Ending::Stopped, Ending::Empty].into_iter().find(is_told);
        Self {
            files: names.filter(is_within).map(file).collect(),
            ending: ending.unwrap_or(Ending::Complete),
            seal: text.lines().find_map(|line| line.strip_prefix(SEAL)).map(String::from),
        }
    }

    pub fn text(&self) -> String {
        let mut lines: Vec<_> = self.files.keys().cloned().collect();
        let digests = self.files.iter().filter_map(|(name, it)| Some((name, it.as_ref()?)));
        lines.extend(digests.map(|(name, digest)| format!("\t{digest} {name}")));
        lines.extend(self.ending.line().map(String::from));
        lines.extend(self.seal.iter().map(|seal| format!("{SEAL}{seal}")));
        lines.join("\n") + "\n"
    }
}

/// The part of a run's files that takes long to make: the page, its figures and the typeset tables.
pub struct Drawing {
    /// The digest of what it is made from.
    pub basis: blake3::Hash,
    /// The files of the run that are no drawings.
    pub others: BTreeSet<String>,
}

impl Drawing {
    /// `None` if one of the drawings that `manifest` lists is missing.
    pub fn seal(&self, root: &Path, manifest: &Manifest) -> Option<String> {
        let mut seal = self.basis.as_bytes().to_vec();
        for name in manifest.files.keys().filter(|name| !self.others.contains(*name)) {
            let file = std::fs::metadata(root.join(name)).ok()?;
            // Unlike the time of the last modification, that of the last change cannot be set back.
            let stamp = [file.len() as i64, file.ctime(), file.ctime_nsec()];
            seal.extend(name.as_bytes());
            seal.extend(stamp.iter().flat_map(|number| number.to_le_bytes()));
        }
        Some(blake3::hash(&seal).to_hex().to_string())
    }
}
