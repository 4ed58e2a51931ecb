//! `pnextract`: extracts the macropore network, or reads the one that the case names.

use super::subvolume::{self, LEANER, PORES, size_of};
use super::{Builder, Draft, Kind, Op, Port};
use crate::engine::{Action, Job, Link, Output};
use crate::image::{Mask, Region};
use crate::network::{self, Network, Pnextract, Statoil};
use crate::units::{Axis, Length};
use crate::{Error, Result};
use serde::Deserialize;
use serde_json::json;
use std::path::PathBuf;
use std::sync::LazyLock;

pub const NETWORK: &str = "network.bin";
/// Absent if an imported network has no voxel map.
pub const OWNERS: &str = "owners.bin";

static ACTION: Action = Action {
    memory: Some(|sizing| {
        let bytes = network::extract_memory(size_of(sizing));
        bytes..=bytes
    }),
    leaner: LEANER,
    ..Action::light("pnextract", 1, run)
};

pub static IMPORT: Action = Action {
    memory: Some(|sizing| 0..=(64 << 20) + 5 * size_of(sizing).voxels() as u64),
    leaner: LEANER,
    ..Action::light("import-network", 1, import)
};

pub static OP: Op = Op {
    gives: &[Kind::Network],
    ports: &[Port::new("image", Kind::Image)],
    facts: &["pores", "throats"],
    ..Op::new(
        &ACTION,
        plan,
        "Extracts the macropore network with pnextract, unless the case names one",
    )
};

fn plan(mut draft: Draft, builder: &mut Builder) -> Result<()> {
    static PROGRAM: LazyLock<Result<Pnextract>> = LazyLock::new(Pnextract::find);
    let (case, image) = (draft.case()?, draft.input("image"));
    let whole = image.place.map(|(region, _)| region)
        == case.scan.as_ref().map(|scan| Region::whole(scan.size));
    let imported = case
        .network
        .as_ref()
        .filter(|_| whole && subvolume::axis(&draft).is_ok_and(|a| a == Axis::X));
    if image.node.is_some() {
        draft.set("size", image.size()?);
        draft.file("pores", image, PORES)?;
    } else if imported.is_none() {
        return Err(Error::input(format!(
            "the network of `{}` has its inlet and outlet along x",
            case.name
        ))
        .fix("use `axis: x`, or add the image to the case"));
    }
    if let Some((path, statoil)) = imported {
        draft.node.action = &IMPORT;
        draft.set("voxel", case.voxel);
        draft.node.context = json!(path.to_string_lossy());
        draft.node.links.push(Link::Source { paths: statoil.files(), field: "network".into() });
        return builder.add(draft);
    }
    if case.network.is_some() {
        let note = "The case's network is of the whole image along x, so this one was extracted.";
        builder.notes.push((builder.next(), note.into()));
    }
    network::extract_check(image.size()?)?;
    let program = PROGRAM.as_ref().map_err(Error::clone)?.binary().to_owned();
    draft.node.links.push(Link::Source { paths: vec![program], field: "program".into() });
    builder.add(draft)
}

fn run(job: &Job) -> Result<Output> {
    let program = Pnextract::find()?;
    if program.binary() != job.file("program")? {
        return Err(
            Error::failed("another pnextract was installed during the run").fix("run again")
        );
    }
    let (network, notes) = program.extract(&Mask::load(job.file("pores")?)?, &job.scratch)?;
    Ok(Output { notes, ..save(&network, job)? })
}

fn import(job: &Job) -> Result<Output> {
    #[derive(Deserialize)]
    struct Params {
        voxel: Length,
    }
    let pores = job.files("pores").first().map(|path| Mask::load(path)).transpose()?;
    let statoil = Statoil::open(job.context::<PathBuf>()?)?;
    if statoil.files() != job.files("network") {
        return Err(Error::failed("the network's files changed during the run").fix("run again"));
    }
    save(&statoil.read(job.params::<Params>()?.voxel, pores.as_ref())?, job)
}

fn save(network: &Network, job: &Job) -> Result<Output> {
    network.save(&job.out)?;
    Ok(Output::new(json!({ "pores": network.pores.len(), "throats": network.throats.len() })))
}
