//! Reads case files, and the finer cases that their labels name.

use super::{ALL, Case, GivenDns, Origin, Rules, Scan, labels, xpm};
use crate::error::IoContext;
use crate::network::Statoil;
use crate::units::Length;
use crate::yaml::{Document, Yaml};
use crate::{Error, Result, settings, text};
use std::collections::HashMap;
use std::fs;
use std::path::{Path, PathBuf};
use std::rc::Rc;

const MAX_NESTING: usize = 8;

/// The keys at the top of a case file.
pub fn keys() -> Vec<&'static str> {
    let own = [
        "name",
        "description",
        "image",
        "labels",
        "cylinder",
        "network",
        "subvolumes",
        "experiment",
    ];
    let given = ["dns_macro", "dns", "dns_values", "published"];
    own.into_iter().chain(given).chain(settings::names()).collect()
}

/// Reads each file once, however many times it is named.
#[derive(Default)]
pub struct Loader {
    loaded: HashMap<PathBuf, Rc<Case>>,
    names: HashMap<String, PathBuf>,
    /// The files being read, each named by the one before.
    open: Vec<PathBuf>,
}

impl Loader {
    /// The case in a file, or those in a folder's YAML files, by name. Workflows may lie among them.
    pub fn load_all(&mut self, path: &Path) -> Result<Vec<Rc<Case>>> {
        if !path.is_dir() {
            return Ok(vec![self.load(path)?]);
        }
        let items = fs::read_dir(path).and_then(Iterator::collect::<std::io::Result<Vec<_>>>);
        let mut files: Vec<_> = items.reading(path)?.iter().map(fs::DirEntry::path).collect();
        files.retain(|file| {
            let hidden = file.file_name().is_some_and(|name| name.as_encoded_bytes()[0] == b'.');
            !hidden && is_yaml(file) && !is_workflow(file)
        });
        files.sort();
        if files.is_empty() {
            let cause = format!("there is no .yaml file of a case in {}", path.display());
            let fix = format!("name a case file, or a folder of them; {}", for_image(path));
            return Err(Error::input(cause).fix(fix));
        }
        files.iter().map(|file| self.load(file)).collect()
    }

    fn load(&mut self, path: &Path) -> Result<Rc<Case>> {
        // A link to a case takes its relative paths from where the link is, so only the folder
        // is resolved.
        let absolute = std::path::absolute(path).reading(path)?;
        let folder = absolute.parent().unwrap_or(&absolute).canonicalize().reading(path)?;
        let identity = folder.join(absolute.file_name().unwrap_or_default());
        if let Some(case) = self.loaded.get(&identity) {
            return Ok(Rc::clone(case));
        }
        if self.open.contains(&identity) || self.open.len() >= MAX_NESTING {
            let chain: Vec<_> =
                self.open.iter().chain([&identity]).map(|p| p.display().to_string()).collect();
            return Err(Error::input(format!(
                "cases take labels from each other in a cycle, or more than {MAX_NESTING} deep: {}",
                chain.join(" → ")
            ))
            .fix("give one of these labels a porosity and a permeability"));
        }
        self.open.push(identity.clone());
        let case = match has_extension(path, "json") {
            true => xpm::read(path),
            false => read(path).and_then(|yaml| self.parse(&yaml, path)),
        };
        self.open.pop();
        let mut case = case?;
        case.notes.extend(case.doubt_of_units());
        let case = Rc::new(case);
        if let Some(other) = self.names.insert(case.name.clone(), path.to_owned()) {
            let (name, a, b) = (&case.name, other.display(), path.display());
            return Err(Error::input(format!("{a} and {b} are both called `{name}`"))
                .fix("give each case its own `name`"));
        }
        self.loaded.insert(identity, Rc::clone(&case));
        Ok(case)
    }

    fn parse(&mut self, yaml: &Yaml, path: &Path) -> Result<Case> {
        let fields = yaml.fields(&keys())?;
        let settings = settings::from_fields(&fields)?;
        let mut name = fields.need("name")?.name()?.to_owned();
        if name == ALL {
            let error =
                fields.need("name")?.error(format!("tables use `{ALL}` for all cases together"));
            return Err(error.fix("choose another name"));
        }
        let description = fields.read("description", |yaml| Ok(yaml.text()?.trim().to_owned()))?;
        let network = fields.read("network", |yaml| {
            let path = yaml.path()?;
            Ok((path.clone(), Statoil::open(&path).map_err(|error| yaml.blame(error))?))
        })?;
        let (mut scan, mut notes) = (None, Vec::new());
        if network.is_none()
            || ["image", "labels", "cylinder", "subvolumes"].iter().any(|k| fields.get(k).is_some())
        {
            let image = fields.need("image")?;
            let labels =
                labels::parse(fields.need("labels")?, &mut |path| self.load(path), &mut notes)?;
            let mut found = Scan::parse(image, labels, description.as_deref())?;
            fields.read("cylinder", |yaml| found.read_cylinder(yaml))?;
            notes.extend(found.notes());
            let is_synthetic = matches!(found.origin, Origin::Synthetic { .. });
            if is_synthetic && !name.to_lowercase().contains("synthetic") {
                name += "-synthetic";
            }
            scan = Some(found);
        }
        // A network has its own lengths in metres, so any unit serves a case without an image.
        let voxel = scan.as_ref().map_or(Length::from_metres(1e-6), |it| it.voxel.edge(it.size));
        let subvolumes = fields.read("subvolumes", Rules::parse)?.unwrap_or_default();
        Ok(Case {
            dns: GivenDns::parse(&fields, &name, &subvolumes, &settings, &mut notes)?,
            subvolumes: subvolumes.checked(scan.as_ref().map(|scan| scan.size))?,
            experiment: fields.read("experiment", Yaml::parse)?,
            published: fields.read("published", |yaml| Ok(yaml.name()?.to_owned()))?,
            path: path.to_owned(),
            name,
            scan,
            network,
            voxel,
            settings,
            notes,
        })
    }
}

/// Whether a file has a key that only workflows have.
pub fn is_workflow(path: &Path) -> bool {
    let entries = is_yaml(path).then(|| Document::read(path).and_then(|yaml| yaml.entries()).ok());
    let mut entries = entries.into_iter().flatten().flatten();
    entries.any(|(key, _)| matches!(key.scalar(), Some("steps" | "extends")))
}

/// Tells a case with a fault from a file that is no case at all.
fn read(path: &Path) -> Result<Yaml> {
    let has_name = || {
        let text = text::read(path, 1 << 20).unwrap_or_default();
        text.lines().any(|line| line.starts_with("name:"))
    };
    match Document::read(path) {
        Ok(yaml) if yaml.is_map() => Ok(yaml),
        other if is_yaml(path) || !path.is_file() || has_name() => other,
        _ => {
            Err(Error::input(format!("{} is not a case file", path.display())).fix(for_image(path)))
        }
    }
}

fn for_image(path: &Path) -> String {
    let path = path.to_string_lossy();
    let word = shlex::try_quote(&path).unwrap_or_default();
    format!("if it is an image, `micrite init --image {word}` writes a case for it")
}

fn is_yaml(path: &Path) -> bool {
    has_extension(path, "yaml") || has_extension(path, "yml")
}

fn has_extension(path: &Path, extension: &str) -> bool {
    path.extension().is_some_and(|found| found.eq_ignore_ascii_case(extension))
}
