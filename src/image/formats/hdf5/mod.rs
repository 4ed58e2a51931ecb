//! HDF5 files, which netCDF-4 files and those of MATLAB 7.3 are too.

mod attributes;
mod chunks;
mod dataset;
mod file;
mod index;
mod links;
mod types;

pub(in crate::image) use chunks::Chunks;

use super::axes::Axes;
use super::bytes::Content;
use super::choice::Dataset;
use super::context::Context;
use super::{blocks, convertible, damaged};
use crate::Result;
use hdf5_reader::Hdf5File;
use hdf5_reader::error::Error as Fault;
use links::GroupEntry;
use std::collections::{BTreeMap, HashMap, HashSet};

const LOAD: &str = "h5py.File(FILE)[NAME]";

/// Those of the file, and those of the files that it links to.
pub(super) fn datasets(content: &Content, context: Context) -> Result<Vec<Dataset>> {
    let FileContents { mut datasets, links } = FileContents::of(content)?;
    let mut others = HashMap::new();
    for link in links {
        let open = || FileContents::of(&context.beside(content, &link.file)?);
        match others.entry(link.file.clone()).or_insert_with(open) {
            Ok(other) => datasets.extend(link.follow(other)),
            Err(error) => datasets.push(Dataset::volume(link.name, Err(error.clone()))),
        }
    }
    Ok(datasets)
}

/// A name for a dataset or a group of another file.
struct ExternalLink {
    name: String,
    file: String,
    path: String,
}

impl ExternalLink {
    /// What it leads to in the `other` file, under its own name.
    fn follow(&self, other: &FileContents) -> Vec<Dataset> {
        let target = self.path.trim_matches('/');
        let renamed = |name: &str| match name.strip_prefix(target)? {
            rest if target.is_empty() => Some(format!("{}/{rest}", self.name)),
            rest if rest.is_empty() || rest.starts_with('/') => {
                Some(format!("{}{rest}", self.name))
            }
            _ => None,
        };
        let found = other.datasets.iter().filter_map(|dataset| {
            Some(Dataset { name: renamed(&dataset.name)?, ..dataset.clone() })
        });
        let onward = other.links.iter().filter_map(|link| {
            let refusal = convertible("a link that leads to another link", LOAD);
            Some(Dataset::volume(renamed(&link.name)?, Err(refusal)))
        });
        found.chain(onward).collect()
    }
}

/// What one file holds.
struct FileContents {
    datasets: Vec<Dataset>,
    links: Vec<ExternalLink>,
}

impl FileContents {
    fn of(content: &Content) -> Result<Self> {
        let file = file::open(content.open()?, content.measure()?)?;
        let mut listing = Self { datasets: Vec::new(), links: Vec::new() };
        let (arrays, root) = (listing.walk(&file)?, file.root_group().map_err(damaged)?);
        for (name, array) in &arrays {
            let Some(unnamed) = Axes::unnamed(array.shape()) else { continue };
            let names = attributes::axis_names(array, &arrays);
            let header = (names.iter())
                .try_fold(unnamed, |axes, names| axes.named(array.shape(), names))
                .and_then(|axes| dataset::header(&file, content, name, array, &axes))
                .map(|header| blocks::describe(header, name, &root));
            let is_picture = array.ndim() == 2;
            listing.datasets.push(Dataset { name: name.clone(), header, is_picture });
        }
        listing.datasets.sort_by(|a, b| a.name.cmp(&b.name));
        Ok(listing)
    }

    /// Gives the arrays of all groups. Lists the links, and what cannot be opened, as that could
    /// be the image.
    fn walk(&mut self, file: &Hdf5File) -> Result<BTreeMap<String, hdf5_reader::Dataset>> {
        // Links may give a dataset several names, and lead a group back to itself.
        let (mut arrays, mut seen) = (BTreeMap::new(), HashSet::new());
        let mut groups = vec![(String::new(), file.root_group().map_err(damaged)?)];
        while let Some((folder, group)) = groups.pop() {
            for member in links::members(file, &group).map_err(damaged)? {
                let name = match member {
                    GroupEntry::Here { name } => name,
                    GroupEntry::Elsewhere { name, file, path } => {
                        self.links.push(ExternalLink {
                            name: format!("{folder}{name}"),
                            file,
                            path,
                        });
                        continue;
                    }
                };
                let path = format!("{folder}{name}");
                match (group.group(&name), group.dataset(&name)) {
                    // MATLAB keeps the parts of cells and objects in groups such as `#refs#`.
                    (Ok(inner), _) if name.starts_with('#') || seen.contains(&inner.address()) => {}
                    (Ok(inner), _) => {
                        seen.insert(inner.address());
                        groups.push((format!("{path}/"), inner));
                    }
                    (_, Ok(array)) => {
                        arrays.insert(path, array);
                    }
                    // A named type, or a link that leads nowhere.
                    (_, Err(Fault::DatasetNotFound(_))) => {}
                    (_, Err(cause)) => {
                        let refusal = convertible(unreadable(&cause), LOAD);
                        self.datasets.push(Dataset::volume(path, Err(refusal)));
                    }
                }
            }
        }
        Ok(arrays)
    }
}

fn unreadable(cause: &Fault) -> String {
    const VIRTUAL: u8 = 3;
    match cause {
        Fault::Context { source, .. } => unreadable(source),
        Fault::UnsupportedLayoutClass(VIRTUAL) => "a virtual dataset".into(),
        _ => format!("this dataset ({cause})"),
    }
}
