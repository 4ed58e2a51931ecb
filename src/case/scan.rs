//! The `image` of a case: a file, a download, or synthetic rock.

use super::{Label, Labels, Plug, values};
use crate::flow::Phase;
use crate::image::{
    Block, Caveat, Classes, Layout, Region, Sample, Size, Source, Stretch, Voxel, check_size,
};
use crate::note::CaseNote;
use crate::yaml::{Fields, Yaml};
use crate::{Error, Result};
use std::path::PathBuf;

pub struct Scan {
    pub origin: Origin,
    pub layout: Layout,
    /// In the file's own voxels, as every origin and size of a case is.
    pub size: Size,
    pub voxel: Voxel,
    pub labels: Labels,
    pub plug: Plug,
}

pub enum Origin {
    File {
        path: PathBuf,
        source: Box<Source>,
        sha256: Option<String>,
    },
    Download {
        url: String,
        sha256: String,
    },
    /// `fractions` has each label with its share of the voxels, from pore to solid.
    Synthetic {
        seed: u64,
        grain: f64,
        fractions: Vec<(u8, f64)>,
    },
}

impl Scan {
    pub const KEYS: [&str; 10] = [
        "path",
        "dataset",
        "size",
        "voxel",
        "type",
        "endian",
        "offset",
        "url",
        "sha256",
        "synthetic",
    ];

    /// The values of each label, by rank.
    pub fn classes(&self) -> Classes {
        Classes(self.labels.values().map(|label| label.values.clone()).collect())
    }

    /// The type of its voxels. That of a download may not be known yet, so it could hold any value.
    pub fn sample(&self) -> Sample {
        match &self.origin {
            Origin::File { source, .. } => source.sample(),
            Origin::Download { .. } => self.layout.sample.unwrap_or(Sample::F64),
            Origin::Synthetic { .. } => Sample::U8,
        }
    }

    /// Whether any range has an end that a shift would move.
    pub fn has_threshold(&self) -> bool {
        self.classes().has_threshold(self.sample())
    }

    /// [`Self::classes`] with `shift` added to the ends of ranges, which may bring one onto a single value.
    pub fn shifted_classes(&self, shift: f64) -> Result<Classes> {
        let classes = self.classes().shifted(shift, self.sample());
        match classes.overlap() {
            None => Ok(classes),
            Some([a, b]) => Err(values::overlap(a, b)
                .about(format_args!("at a `threshold_shift` of {shift}"))
                .fix("give that label as `rest`, so that only the threshold moves")),
        }
    }

    /// `None` if the voxels are cubes.
    pub fn stretch(&self) -> Option<Stretch> {
        self.voxel.stretch(self.size)
    }

    /// Where a region lies among the cubes that are solved.
    pub fn cubes(&self, region: Region) -> Region {
        self.stretch().map_or(region, |stretch| stretch.cubes(region))
    }

    /// What the user should know of how the image is read.
    pub(super) fn notes(&self) -> Vec<CaseNote> {
        let mut notes = Vec::new();
        match &self.origin {
            Origin::File { source, .. } => notes.extend(Self::caveat(source)),
            Origin::Synthetic { .. } => notes.push(CaseNote::SyntheticRock),
            Origin::Download { .. } => {}
        }
        if self.stretch().is_some() {
            let cubes = self.cubes(Region::whole(self.size)).size;
            notes.push(CaseNote::Resampled {
                voxel_m: self.voxel.0,
                cube_m: self.voxel.edge(self.size),
                times: cubes.voxels() as f64 / self.size.voxels() as f64,
            });
        }
        notes
    }

    /// Why a file may not be the rock that was meant.
    pub fn caveat(source: &Source) -> Option<CaseNote> {
        Some(match source.caveat()? {
            Caveat::HeaderUnread(format) => CaseNote::HeaderUnread { format: format.into() },
            Caveat::OneSlice(pictures) => CaseNote::OneSlice { pictures },
            Caveat::OneBlock(Block { first, slices, total }) => {
                CaseNote::OneBlock { first, last: first + slices - 1, total }
            }
        })
    }

    /// The case's `description` helps a user to find a missing file.
    pub(super) fn parse(yaml: &Yaml, labels: Labels, description: Option<&str>) -> Result<Self> {
        let fields = yaml.fields(&Self::KEYS)?;
        let layout = Layout {
            size: fields.read("size", |size| size.triple(1).map(Size))?,
            sample: fields.read("type", Yaml::parse)?,
            endian: fields.read("endian", Yaml::parse)?,
            offset: fields.read("offset", |offset| Ok(offset.integer(0, i64::MAX)? as u64))?,
            dataset: fields.read("dataset", |name| Ok(name.text()?.to_owned()))?,
        };
        let mut voxel = fields.read("voxel", voxel)?;
        let origin = origin(&fields, &layout, &labels, description)?;
        let place = fields.get("voxel").or(fields.get("path")).unwrap_or(yaml);
        let size = match &origin {
            Origin::File { source, .. } => {
                voxel = source.voxel(voxel).map_err(|error| place.blame(error))?;
                source.size()
            }
            _ => Size(fields.need("size")?.triple(1)?),
        };
        let voxel = voxel.ok_or_else(|| {
            yaml.error("`voxel` is missing, and the image states no voxel size with a unit")
                .fix("add the edge of one voxel, like `voxel: 4 um`")
        })?;
        if !voxel.0.iter().all(|edge| (1e-11..=1.0).contains(&edge.metres())) {
            return Err(place
                .error("a voxel's edge lies between 0.01 nm and 1 m")
                .fix("check the unit"));
        }
        if let Some(stretch) = voxel.stretch(size) {
            check_size(stretch.cubes(Region::whole(size)).size).map_err(|error| {
                place.blame(error.about("resampled to cubes").fix("check the units of the edges"))
            })?;
        }
        Ok(Self { origin, layout, size, voxel, labels, plug: Plug::default() })
    }
}

/// One edge, or those along x, y and z.
fn voxel(yaml: &Yaml) -> Result<Voxel> {
    match &yaml.one_or_many()[..] {
        _ if !yaml.is_list() => yaml.parse().map(Voxel::cube),
        [x, y, z] => Ok(Voxel([x.parse()?, y.parse()?, z.parse()?])),
        _ => Err(yaml
            .error("a voxel has three edges, along x, y and z")
            .fix("write them like `[4 um, 4 um, 8 um]`")),
    }
}

fn origin(
    fields: &Fields,
    layout: &Layout,
    labels: &Labels,
    description: Option<&str>,
) -> Result<Origin> {
    if let Some(yaml) = fields.get("synthetic") {
        let unused = ["path", "dataset", "url", "sha256", "type", "endian", "offset"];
        if let Some(other) = unused.iter().find_map(|key| fields.get(key)) {
            return Err(other
                .error("synthetic rock has no file")
                .fix("remove this, or `synthetic`"));
        }
        return synthetic(yaml, labels);
    }
    let sha256 = fields.read("sha256", |yaml| match yaml.text()?.trim().to_lowercase() {
        digest if digest.len() == 64 && digest.bytes().all(|b| b.is_ascii_hexdigit()) => Ok(digest),
        _ => Err(yaml
            .error("a SHA-256 has 64 hexadecimal digits")
            .fix("copy it from `sha256sum FILE`")),
    })?;
    let has_copy = fields.read("path", Yaml::path)?.is_some_and(|path| path.exists());
    if let Some(yaml) = fields.get("url").filter(|_| !has_copy) {
        let url = yaml.text()?.trim().to_owned();
        if !(url.starts_with("https://") || url.starts_with("http://")) {
            return Err(yaml
                .error("a URL starts with https:// or http://")
                .fix("name a local file with `path`"));
        }
        let unverified = || yaml.error("a download needs its checksum").fix("add `sha256:`");
        return Ok(Origin::Download { url, sha256: sha256.ok_or_else(unverified)? });
    }
    let place = fields.need("path")?;
    let path = place.path()?;
    if !has_copy {
        let about = description.map(|text| format!("\n{text}")).unwrap_or_default();
        return Err(place
            .error(format!("the image {} is not there", path.display()))
            .fix(format!("put the file there, or change `path`{about}")));
    }
    let source = Source::open(&path, layout).map_err(|error| place.blame(error))?;
    Ok(Origin::File { path, source: Box::new(source), sha256 })
}

/// Labels are laid out from pore through ever tighter rock to solid.
fn synthetic(yaml: &Yaml, labels: &Labels) -> Result<Origin> {
    let fields = yaml.fields(&["seed", "grain"])?;
    let openness = |label: &Label| match label.phase {
        Phase::Pore => f64::INFINITY,
        Phase::Darcy { porosity, .. } => porosity,
        Phase::Solid => f64::NEG_INFINITY,
    };
    // Unless the case gives `fractions`, the labels of each kind share this much equally.
    let usual_share = |label: &Label| match label.phase {
        Phase::Pore => 0.15,
        Phase::Darcy { .. } => 0.5,
        Phase::Solid => 0.35,
    };
    let mut ordered: Vec<_> = labels.iter().filter(|(_, label)| !label.outside).collect();
    ordered.sort_by(|(_, a), (_, b)| openness(b).total_cmp(&openness(a)));
    let mut fractions = Vec::new();
    for &(&value, label) in &ordered {
        let byte = u8::try_from(value).map_err(|_| {
            yaml.blame(
                Error::input(format!("synthetic rock cannot hold label {value}"))
                    .fix("use 0 to 255"),
            )
        })?;
        let kind = std::mem::discriminant(&label.phase);
        let alike =
            ordered.iter().filter(|(_, it)| std::mem::discriminant(&it.phase) == kind).count();
        fractions.push((byte, label.fraction.unwrap_or(usual_share(label) / alike as f64)));
    }
    let total: f64 = fractions.iter().map(|(_, share)| share).sum();
    fractions.iter_mut().for_each(|(_, share)| *share /= total);
    Ok(Origin::Synthetic {
        seed: fields.need("seed")?.integer(0, i64::MAX)? as u64,
        grain: fields.read("grain", |grain| grain.number(4.0, 1000.0))?.unwrap_or(12.0),
        fractions,
    })
}
