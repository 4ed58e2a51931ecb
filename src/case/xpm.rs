//! Reads the `config.json` of xpm, the paper's program, as a case.

use super::{Case, Label, Origin, Scan};
use super::{numbering::Listed, values};
use crate::Result;
use crate::flow::Phase;
use crate::image::{Layout, Size, Source, Values, Voxel};
use crate::note::CaseNote;
use crate::settings::{self, Given, Settings};
use crate::units::{Length, Permeability};
use crate::yaml::{Document, Yaml, closest, near_miss};
use std::path::Path;

/// What xpm writes of a rock, for the next configuration in a chain to take a label from.
const RESULT: &str = "phi_k_kr_pc.json";
const CHAINED: &str = "write the coarser rock as a YAML case, and give its label `from:` the finer \
                       rock's case or single configuration, as in `{ value: 1, from: nano.json }`";

/// Keeps track of the keys that were not read.
#[derive(Default)]
struct KeyReader {
    ignored: Vec<String>,
}

impl KeyReader {
    /// The values of `keys` in an object that is called `name`, if it is there.
    fn take<const N: usize>(
        &mut self,
        name: &str,
        object: Option<&Yaml>,
        keys: [&str; N],
    ) -> Result<[Option<Yaml>; N]> {
        let mut found = [const { None }; N];
        for (key, value) in object.map(Yaml::entries).transpose()?.unwrap_or_default() {
            let key = key.text()?;
            let dotted = format!("{name}{key}");
            match keys.iter().position(|known| *known == key) {
                Some(i) => found[i] = Some(value),
                None if key == "$schema" || self.ignored.contains(&dotted) => {}
                // A slip in a key that matters must not pass for a two-phase setting.
                None if key.len() > 4 && closest(key, &keys).is_some() => {
                    return Err(value
                        .error(format!("unknown key `{dotted}`"))
                        .fix(near_miss(key, keys)));
                }
                None => self.ignored.push(dotted),
            }
        }
        Ok(found)
    }
}

fn need(value: Option<Yaml>, parent: &Yaml, key: &str) -> Result<Yaml> {
    value.ok_or_else(|| {
        parent.error(format!("`{key}` is missing")).fix("add it to the xpm configuration")
    })
}

pub(super) fn read(path: &Path) -> Result<Case> {
    let (root, mut reader) = (Document::read_json(path)?, KeyReader::default());
    let root = match root.one_or_many().as_slice() {
        [only] => only.clone(),
        [] => root,
        _ => return Err(root.error("this is a chain of several configurations").fix(CHAINED)),
    };
    let [image, darcy, network, solver] =
        reader.take("", Some(&root), ["image", "darcy", "macro", "solver"])?;
    let image = need(image, &root, "image")?;
    let [file, size, resolution, phase] =
        reader.take("image.", Some(&image), ["path", "size", "resolution", "phase"])?;
    let [void, solid] = reader.take("image.phase.", phase.as_ref(), ["void", "solid"])?;
    let mut labels = Listed::default();
    for (value, key, phase) in
        [(void, "phase.void", Phase::Pore), (solid, "phase.solid", Phase::Solid)]
    {
        let value = need(value, &image, key)?;
        labels
            .add(vec![Values::One(values::number(&value)?)], Label::new(phase))
            .map_err(|e| value.blame(e))?;
    }
    for item in darcy.as_ref().map(Yaml::list).transpose()?.unwrap_or_default() {
        let [value, mut poro, mut perm, more] =
            reader.take("darcy.", Some(&item), ["value", "poro", "perm", "file"])?;
        if let Some(more) = more.filter(|_| poro.is_none() || perm.is_none()) {
            if more.path().is_ok_and(|path| path.ends_with(RESULT) && !path.exists()) {
                let cause = format!("this label waits for a {RESULT}, which only xpm writes");
                return Err(more.error(cause).fix(CHAINED));
            }
            let more = Document::read_json(&more.path()?).map_err(|error| more.blame(error))?;
            let [more_poro, more_perm] =
                reader.take("darcy.file.", Some(&more), ["poro", "perm"])?;
            (poro, perm) = (poro.or(more_poro), perm.or(more_perm));
        }
        let k = Permeability::from_millidarcy(need(perm, &item, "perm")?.number(0.0, 1e15)?);
        let label = Label::darcy(need(poro, &item, "poro")?.number(0.0, 1.0)?, k, None)?;
        let value = need(value, &item, "value")?;
        labels
            .add(vec![Values::One(values::number(&value)?)], label)
            .map_err(|e| value.blame(e))?;
    }
    let mut settings = Settings::new();
    if let [Some(lambda)] = reader.take("macro.", network.as_ref(), ["trans_multiplier"])? {
        settings.insert("lambda", settings::shared("lambda").expect("it is shared").read(&lambda)?);
    }
    if let [Some(yaml)] = reader.take("solver.", solver.as_ref(), ["decomposition"])? {
        settings
            .insert("ranks", Given { values: vec![Size(yaml.triple(1)?).voxels().into()], yaml });
    }
    let file = need(file, &image, "path")?;
    let layout = Layout {
        size: size.map(|size| size.triple(1).map(Size)).transpose()?,
        ..Layout::default()
    };
    let source = Source::open(&file.path()?, &layout).map_err(|error| file.blame(error))?;
    let resolution = need(resolution, &image, "resolution")?.number(1e-11, 0.01);
    let metres = resolution.map_err(|error| error.fix("the resolution is in metres, like 4e-6"))?;
    let (edge, size) = (Length::from_metres(metres), source.size());
    if !source.voxel(None).is_ok_and(|voxel| voxel.is_none_or(|it| it.stretch(size).is_none())) {
        let error = file.error("by the header, the voxel's edges are unequal");
        return Err(error.fix("write a YAML case, which takes three edges"));
    }
    let (labels, voxel) = (labels.finish().map_err(|error| root.blame(error))?, Voxel::cube(edge));
    let ignored = (!reader.ignored.is_empty())
        .then(|| CaseNote::XpmSettingsIgnored { settings: reader.ignored.clone() });
    let origin = Origin::File { path: file.path()?, source: Box::new(source), sha256: None };
    Ok(Case {
        name: name(path, &file.path()?),
        path: path.to_owned(),
        scan: Some(Scan { origin, layout, size, voxel, labels, plug: Default::default() }),
        network: None,
        voxel: edge,
        subvolumes: Default::default(),
        dns: Default::default(),
        experiment: None,
        published: None,
        settings,
        notes: Vec::from_iter(ignored),
    })
}

/// The file's name, or the image's where that is just `config`.
fn name(config: &Path, image: &Path) -> String {
    let stem = config.file_stem().filter(|stem| *stem != "config");
    let name = stem.or(image.file_stem()).unwrap_or_default().to_string_lossy();
    name.trim_end_matches(".raw").trim_end_matches(".tar").replace(char::is_control, " ")
}
