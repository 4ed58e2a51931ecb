//! `extract`: extracts the macropore network, or reads the one that the case names.

use crate::artifact::boundaries;
use crate::artifact::crop::{self, PORES};
use crate::artifact::network::{Facts, SHAPE_FACTORS, save};
use crate::artifact::task::{self, absolute};
use crate::engine::{Action, Cores, File, Input, Job, Known, Memory, Output, Routine};
use crate::flow::watershed::{self, Extracted, Extraction};
use crate::flow::{Boundaries, Census, Sides};
use crate::image::{Mask, Region, Size};
use crate::network::{self, Statoil};
use crate::note::SolveNote;
use crate::plan::{Builder, Draft, Item, Kind, Op, Plan, params};
use crate::program::Pnextract;
use crate::ranks::RANK_BYTES;
use crate::settings::{Extractor, Method};
use crate::units::{Axis, Length};
use crate::{Error, Result};
use serde::{Deserialize, Serialize};
use std::path::PathBuf;
use std::rc::Rc;
use std::sync::LazyLock;

pub static OP: Op = Op {
    name: "extract",
    gives: &[Kind::Network],
    unswept: &["solver", "ranks"],
    also: &[Routine::of::<Import>(), Routine::of::<Watershed>()],
    ..Op::new::<Params, Extract>("Extracts the macropore network, unless the case names one")
};

/// It follows `extractor` too, so that a workflow with this name serves any case.
pub static PNEXTRACT: Op = Op { name: "pnextract", about: "Another name for `extract`", ..OP };

params! {
    struct Params {
        image: Rc<Item> = one(Kind::Image),
        extractor: Extractor = shared(),
        boundaries: boundaries::Params = group(),
        solver: Method = shared(),
        ranks: usize = shared(),
    }
}

impl Plan for Params {
    fn plan(self, mut draft: Draft, builder: &mut Builder) -> Result<()> {
        static PROGRAM: LazyLock<Result<Pnextract>> = LazyLock::new(Pnextract::find);
        let (case, image) = (draft.case()?, self.image);
        let whole = image.site.place.map(|place| place.region)
            == case.scan.as_ref().map(|scan| Region::whole(scan.size));
        // The files that a case can name are those of pnextract and its forerunners.
        draft.item.made.extractor = Some(Extractor::Pnextract);
        match &case.network {
            Some((path, statoil)) if whole && draft.item.axis()? == Axis::X => {
                if self.extractor == Extractor::Watershed {
                    builder.note(builder.next(), SolveNote::OwnNetworkSolved);
                }
                draft.item.made.imported = true;
                between_walls(
                    &mut draft.item,
                    self.boundaries,
                    "remove the case's `network`, and set `extractor: watershed`",
                )?;
                let import = Import {
                    size: image.size().ok(),
                    pores: image.file(PORES).unwrap_or_default(),
                    voxel: case.voxel,
                    path: Input::unkeyed(path.clone()),
                    network: File::source(statoil.files()),
                };
                return builder.add(draft, import);
            }
            Some(_) if image.node.is_none() => {
                let cause =
                    format!("the network of `{}` has its inlet and outlet along x", case.name);
                return Err(Error::input(cause).fix("use `axis: x`, or add the image to the case"));
            }
            Some(_) => builder.note(builder.next(), SolveNote::OwnNetworkUnfit),
            None => {}
        }
        let (size, pores) = (image.size()?, image.file(PORES)?);
        if self.extractor == Extractor::Watershed {
            draft.item.made.extractor = Some(self.extractor);
            let ranks = (self.solver == Method::Distributed).then_some(self.ranks);
            let boundaries = self.boundaries.apply(&mut draft.item)?;
            let ranks = Input::unkeyed(ranks);
            return builder.add(draft, Watershed { size, pores, boundaries, ranks });
        }
        between_walls(&mut draft.item, self.boundaries, "set `extractor: watershed`")?;
        network::extract_check(size, 0)?;
        let program = File::source(vec![PROGRAM.clone()?.binary().to_owned()]);
        builder.add(draft, Extract { size, pores, program })
    }
}

/// For a network of radii, whose sides are always walls, and whose walls no key changes.
fn between_walls(item: &mut Item, asked: boundaries::Params, remedy: &str) -> Result<()> {
    if asked.sides == Some(Sides::Mirror) {
        let cause = "pnextract's networks always end at walls, so they cannot have `sides: mirror`";
        return Err(Error::input(cause).fix(format!("{remedy}, or run `direct`")));
    }
    item.made.sides = Some(Sides::Wall);
    item.ignores.push("walls");
    Ok(())
}

#[derive(Serialize, Deserialize)]
struct Extract {
    size: Size,
    pores: File,
    program: File,
}

impl Action for Extract {
    const NAME: &str = "pnextract";
    const VERSION: u32 = 1;
    const OPTIONAL: &[&str] = &[SHAPE_FACTORS];
    const LEANER: &str = crop::LEANER;
    type Facts = Facts;

    fn memory(&self, known: &Known) -> Memory {
        let pores = known.of_maker(&self.pores, crop::Facts::pore_voxels);
        let bytes = |unknown| network::extract_memory(self.size, pores.unwrap_or(unknown));
        Some(bytes(0)..=bytes(self.size.voxels() as u64))
    }

    fn run(self, job: &Job) -> Result<Output<Facts>> {
        let gone = || Error::failed("pnextract was removed during the run").fix("run again");
        let program = Pnextract::at(self.program.path()?).ok_or_else(gone)?;
        let pores = Mask::load(self.pores.path()?)?;
        let (network, notes) = network::extract_with(&program, &pores, &job.scratch)?;
        Ok(save(&network, job)?.noting(notes))
    }
}

#[derive(Serialize, Deserialize)]
pub struct Watershed {
    size: Size,
    pores: File,
    #[serde(flatten)]
    boundaries: Boundaries,
    /// The MPI ranks that share the work, if any do. The network is the same.
    #[serde(rename = "on ranks")]
    ranks: Input<Option<usize>>,
}

impl Action for Watershed {
    const NAME: &str = "watershed";
    const VERSION: u32 = 1;
    const LEANER: &str = crop::LEANER;
    type Facts = Facts;

    fn memory(&self, known: &Known) -> Memory {
        let census = crop::census(&self.pores, known);
        let bytes = |census| {
            let each = watershed::memory(self.size, census, self.ranks.unwrap_or(1));
            self.ranks.map_or(each, |ranks| (each + RANK_BYTES).saturating_mul(ranks as u64))
        };
        Some(
            bytes(census.unwrap_or_default())
                ..=bytes(census.unwrap_or(Census::all_open(self.size))),
        )
    }

    fn cores(&self) -> Cores {
        self.ranks.map_or(crop::threads(self.size), Cores::Ranks)
    }

    fn run(self, job: &Job) -> Result<Output<Facts>> {
        let [pores, scratch, out] = [self.pores.path()?, &job.scratch, &job.out].map(absolute);
        let task = Extraction::new(pores?, scratch?, out?, self.boundaries);
        let (Extracted { pores, throats }, cost) = task::run(task, *self.ranks, job)?;
        Ok(cost.with(Facts { pores, throats }))
    }
}

#[derive(Serialize, Deserialize)]
struct Import {
    /// Both are absent if the case has no image.
    #[serde(skip_serializing_if = "Option::is_none")]
    size: Option<Size>,
    pores: File,
    voxel: Length,
    path: Input<PathBuf>,
    network: File,
}

impl Action for Import {
    const NAME: &str = "import-network";
    const VERSION: u32 = 1;
    const OPTIONAL: &[&str] = &[SHAPE_FACTORS];
    const LEANER: &str = crop::LEANER;
    type Facts = Facts;

    fn memory(&self, _: &Known) -> Memory {
        Some(0..=(64 << 20) + 5 * self.size.map_or(0, Size::voxels) as u64)
    }

    fn run(self, job: &Job) -> Result<Output<Facts>> {
        let pores = self.pores.optional().map(Mask::load).transpose()?;
        let statoil = Statoil::open(&*self.path)?;
        if statoil.files() != self.network.paths() {
            return Err(
                Error::failed("the network's files changed during the run").fix("run again")
            );
        }
        save(&statoil.read(self.voxel, pores.as_ref())?, job)
    }
}
