//! The list of the files that a run wrote to its output folder, with their digests.
//!
//! By it the next run knows which files are micrite's, and whether the user has changed them.
//!
//! | Line | Meaning |
//! |---|---|
//! | `NAME` | A file, by its path within the folder |
//! | A tab, then `DIGEST NAME` | That file's digest |
//! | A tab, then `partial`, `stopped` or `empty` | The run's [`Ending`], unless it was complete |
//! | A tab, then `seal=DIGEST` | See [`Drawings::seal`] |
//!
//! Any other line that starts with a tab is ignored, so a later release can add kinds of line.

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
    /// Bad input or a signal stopped it, after it had some results.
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

/// Begins the line of the seal.
const SEAL: &str = "\tseal=";

#[derive(Default, PartialEq)]
pub struct Manifest {
    /// By name, the digest of each file. Older releases wrote none.
    pub files: BTreeMap<String, Option<String>>,
    pub ending: Ending,
    /// The [`Drawings::seal`] as the run left them.
    pub seal: Option<String>,
}

impl Manifest {
    /// Empty if the folder has none that can be read. Names that lead out of the folder are
    /// dropped, as a run may remove the files that are listed.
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
        let is_recorded = |ending: &Ending| text.lines().any(|line| Some(line) == ending.line());
        let ending =
            [Ending::Partial, Ending::Stopped, Ending::Empty].into_iter().find(is_recorded);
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

/// The files of a run that take long to make: the page, its figures and the typeset tables.
pub struct Drawings {
    /// The digest of what they are made from.
    pub basis: blake3::Hash,
    /// The files of the run that are not drawings.
    pub others: BTreeSet<String>,
}

impl Drawings {
    /// A digest of the basis, and of each drawing's name, size and time. While it stays the same, a
    /// rerun can keep the drawings without reading them.
    ///
    /// `None` if one of the drawings that `manifest` lists is missing.
    pub fn seal(&self, root: &Path, manifest: &Manifest) -> Option<String> {
        let mut seal = self.basis.as_bytes().to_vec();
        for name in manifest.files.keys().filter(|name| !self.others.contains(*name)) {
            let file = std::fs::metadata(root.join(name)).ok()?;
            // Any write moves the ctime, and unlike the mtime it cannot be set back.
            let stamp = [file.len() as i64, file.ctime(), file.ctime_nsec()];
            seal.extend(name.as_bytes());
            seal.extend(stamp.iter().flat_map(|number| number.to_le_bytes()));
        }
        Some(blake3::hash(&seal).to_hex().to_string())
    }
}
