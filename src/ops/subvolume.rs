//! `subvolume` and `split`: cut boxes from a case's image and turn them so that flow runs along x.

use super::draft::scan;
use super::{Builder, Dim, Draft, Kind, Op, download, synthetic};
use crate::case::{self, Origin, Rules, WHOLE};
use crate::engine::{Action, Facts, Job, Link, Output, Sizing};
use crate::flow::Phase;
use crate::image::{self, Layout, Mask, Region, Size, Source};
use crate::settings::{Param, Type};
use crate::units::Axis;
use crate::yaml::Yaml;
use crate::{Error, Result};
use serde::Deserialize;
use serde_json::json;
use std::ops::RangeInclusive;
use std::path::PathBuf;

/// One byte per voxel: the rank of its label among the case's values.
pub const LABELS: &str = "labels.raw";
/// All that the network and the macro DNS read.
pub const PORES: &str = "pores.bits";

pub const LEANER: &str = "use smaller subvolumes or more `parts`";

static ACTION: Action =
    Action { memory: Some(memory), leaner: LEANER, ..Action::light("subvolume", 1, run) };

const FACTS: &[&str] = &["nx", "ny", "nz", "voxels", "pore_voxels"];

pub static OP: Op = Op {
    gives: &[Kind::Image],
    shared: &["axis"],
    params: &[Param::new(
        "volumes",
        Type::Structure(|yaml| rules(yaml).map(drop)),
        "`whole`, or subvolumes as a case writes them, in place of the case's own",
    )],
    per_case: true,
    facts: FACTS,
    ..Op::new(
        &ACTION,
        plan,
        "Cuts each subvolume of a case, or takes the whole image if it has none",
    )
};

pub static SPLIT: Op = Op {
    name: "split",
    gives: &[Kind::Image],
    shared: &["axis", "parts"],
    per_case: true,
    facts: FACTS,
    ..Op::new(&ACTION, plan_split, "Cuts the whole image into `parts` along the flow")
};

fn rules(yaml: &Yaml) -> Result<Rules> {
    if !yaml.is_map() {
        return yaml.word("choice", &[WHOLE]).map(|_| Rules::default());
    }
    let keys: Vec<_> = Rules::KEYS.into_iter().filter(|key| !key.starts_with("dns")).collect();
    yaml.entries()?.iter().try_for_each(|(_, rule)| rule.fields(&keys).map(drop))?;
    Rules::parse(yaml)
}

pub fn axis(draft: &Draft) -> Result<Axis> {
    draft.item.coords.get(&Dim::Axis).map_or(Ok(Axis::X), |axis| axis.parse())
}

fn plan(mut draft: Draft, builder: &mut Builder) -> Result<()> {
    let case = draft.case()?;
    let own = draft.structures.get("volumes").map(|yaml| rules(yaml)).transpose()?;
    draft.item.own_box = draft.structures.get("volumes").is_some_and(|yaml| yaml.is_map());
    let Some(scan) = &case.scan else {
        builder.items.push(draft.branch(Dim::Subvolume, WHOLE).item);
        return Ok(());
    };
    let boxes = own.as_ref().unwrap_or(&case.subvolumes).boxes(scan.size, axis(&draft)?)?;
    cut(&draft, builder, Dim::Subvolume, boxes)
}

fn plan_split(mut draft: Draft, builder: &mut Builder) -> Result<()> {
    let (case, count) = (draft.case()?, draft.take("parts").as_u64().unwrap_or(1) as usize);
    if case.scan.is_none() && count == 1 {
        builder.items.push(draft.branch(Dim::Part, WHOLE).item);
        return Ok(());
    }
    let boxes = case::parts(scan(&case)?.size, axis(&draft)?, count)?;
    cut(&draft, builder, Dim::Part, boxes)
}

fn cut(draft: &Draft, builder: &mut Builder, dim: Dim, boxes: Vec<(String, Region)>) -> Result<()> {
    let (case, axis) = (draft.case()?, axis(draft)?);
    let scan = scan(&case)?;
    builder.has_room(boxes.len())?;
    for (name, region) in boxes {
        let mut draft = draft.branch(dim.clone(), &name);
        draft.item.place = Some((region, axis));
        draft.item.length = Some(region.size.0[axis as usize] as f64);
        draft.set("region", region);
        draft.set("values", scan.labels.keys().collect::<Vec<_>>());
        let pores = scan.labels.iter().filter(|(_, label)| label.phase == Phase::Pore);
        draft.set("pore", pores.map(|(value, _)| value).collect::<Vec<_>>());
        // Where the file is not there yet, a slice of the widest samples stands for its reader.
        let mut bytes = (region.size.voxels() + 8 * scan.size.0[0] * scan.size.0[1]) as u64;
        let (field, mut path) = ("image".to_owned(), None);
        let link = match &scan.origin {
            Origin::File { path: file, source, sha256 } => {
                (path, bytes) = (Some(file), image::crop_memory(source, region));
                draft.set("decoding", source.decoding());
                sha256.iter().for_each(|digest| draft.set("sha256", digest));
                Link::Source { paths: source.files().to_vec(), field }
            }
            Origin::Download { url, sha256 } => {
                let (node, file) = download::node(&case.name, url, sha256, scan.size);
                draft.set("layout", &scan.layout);
                Link::File { from: builder.common(node), file, field }
            }
            Origin::Synthetic { .. } => {
                draft.set("layout", &scan.layout);
                Link::File {
                    from: builder.common(synthetic::node(&case)?),
                    file: synthetic::FILE.into(),
                    field,
                }
            }
        };
        let path = path.map(serde_json::to_value).transpose();
        let path =
            path.map_err(|_| Error::input("the image's path is not UTF-8").fix("rename it"))?;
        draft.node.context = json!({ "path": path, "layout": scan.layout, "bytes": bytes });
        draft.node.links.push(link);
        builder.add(draft)?;
    }
    Ok(())
}

fn memory(sizing: &Sizing) -> RangeInclusive<u64> {
    let crop = sizing.node.context["bytes"].as_u64().unwrap_or(0);
    let bytes = crop + crop / 8;
    bytes..=bytes
}

/// The `size` parameter of a node.
pub fn size_of(sizing: &Sizing) -> Size {
    Size::deserialize(&sizing.node.params["size"]).unwrap_or(Size([0; 3]))
}

/// The voxels of each label of a finished crop, by rank.
pub fn counts(facts: &Facts) -> impl Iterator<Item = u64> {
    facts
        .get("counts")
        .and_then(|counts| counts.as_array())
        .into_iter()
        .flatten()
        .filter_map(|n| n.as_u64())
}

fn run(job: &Job) -> Result<Output> {
    #[derive(Deserialize)]
    struct Params {
        region: Region,
        axis: Axis,
        values: Vec<i32>,
        pore: Vec<i32>,
        decoding: Option<String>,
        sha256: Option<String>,
    }
    #[derive(Deserialize)]
    struct Context {
        path: Option<PathBuf>,
        layout: Layout,
    }
    let (params, context): (Params, Context) = (job.params()?, job.context()?);
    let source =
        Source::open(context.path.as_deref().unwrap_or(job.file("image")?), &context.layout)?;
    source.voxel()?;
    // A header is not hashed like the voxels are, so it is checked here against the key.
    if params
        .decoding
        .is_some_and(|planned| planned != source.decoding() || source.files() != job.files("image"))
    {
        return Err(Error::failed("the image's header changed during the run").fix("run again"));
    }
    if let Some(expected) = &params.sha256 {
        download::verify(job.file("image")?, expected)?;
    }
    let image = image::crop(&source, params.region, params.axis, &params.values)?;
    let mut is_pore = [false; 256];
    for (rank, value) in params.values.iter().enumerate() {
        is_pore[rank] = params.pore.contains(value);
    }
    let pores = Mask::of(&image, |label| is_pore[usize::from(label)]);
    image.save(&job.out.join(LABELS))?;
    pores.save(&job.out.join(PORES))?;
    // Neighbours mostly share a label, and four tallies keep them from waiting on one counter.
    let mut tallies = [[0_u64; 256]; 4];
    for (i, &label) in image.labels().iter().enumerate() {
        tallies[i % 4][usize::from(label)] += 1;
    }
    let counts: Vec<u64> =
        (0..params.values.len()).map(|rank| tallies.iter().map(|t| t[rank]).sum()).collect();
    let [nx, ny, nz] = params.region.size.0;
    Ok(Output::new(json!({
        "nx": nx, "ny": ny, "nz": nz, "voxels": image.size().voxels(),
        "pore_voxels": pores.count(), "counts": counts,
    })))
}
