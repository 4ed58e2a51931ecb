//! `dns`: Stokes flow in the pores or Stokes-Brinkman flow in the rock, unless the case gives k.

use super::fields::{self, PRESSURE, VELOCITY};
use super::model::{self, Materials};
use super::preview::Preview;
use super::subvolume::{self, LABELS, PORES, size_of};
use super::{Builder, Draft, Kind, Op, Port};
use crate::Result;
use crate::engine::{Action, Job, Output, Sizing};
use crate::flow::{Phase, Rock, dns};
use crate::image::{Mask, Size};
use crate::settings::{Param, Type};
use crate::units::Length;
use serde::Deserialize;
use serde_json::json;
use std::ops::RangeInclusive;

static ACTION: Action = Action {
    memory: Some(memory),
    leaner: "use smaller subvolumes or a lower `refine`, or give the DNS value in the case",
    optional: &[PRESSURE, VELOCITY],
    ..Action::light("dns", 1, run)
};

/// Its facts are its parameters.
static GIVEN: Action = Action::light("given-dns", 1, |job| {
    Ok(Output::new(job.params()?)
        .note_if(true, "This DNS value was given in the case, not computed."))
});

pub static OP: Op = Op {
    gives: &[Kind::Permeability, Kind::Reference, Kind::Dns],
    ports: &[Port::new("image", Kind::Image)],
    shared: &["dns_tolerance", "viscosity_factor", "refine"],
    params: &[Param::new(
        "model",
        Type::Word(&["macro", "full"]),
        "Flow in the pores alone, or in Darcy voxels too",
    )
    .or("macro")],
    tables: &[(
        "dns",
        &["model", "source", "k_mD", "percolates", "open_voxels", "iterations", "imbalance"],
    )],
    ..Op::new(&ACTION, plan, "Simulates flow on the voxels, unless the case gives the result")
};

fn plan(mut draft: Draft, builder: &mut Builder) -> Result<()> {
    let (case, image) = (draft.case()?, draft.input("image"));
    let model = draft.node.params["model"].clone();
    let full = model == "full";
    draft.item.column = Some((if full { "k_dns_mD" } else { "k_macro_dns_mD" }, "k_mD"));
    let volume = image.volume.as_deref().unwrap_or_default();
    let axis = subvolume::axis(&draft)?;
    if let Some(k) = case.dns.get(volume, axis, full).filter(|_| !image.own_box) {
        draft.node.action = &GIVEN;
        draft.node.params = json!({ "model": model, "source": "given", "k_mD": k });
        return builder.add(draft);
    }
    draft.set("size", image.size()?);
    draft.node.cores = super::draft::threads(image.size()?);
    if full {
        Materials::plan(&mut draft, builder, None)?;
        draft.file("image", image, LABELS)?;
    } else {
        draft.take("viscosity_factor");
        draft.set("voxel", case.voxel);
        draft.file("image", image, PORES)?;
    }
    builder.add(draft)
}

/// Whether an item is a DNS that was computed, and so has fields.
pub fn is_computed(item: &super::Item, builder: &Builder) -> bool {
    item.node.is_some_and(|id| builder.graph[id].action.name == ACTION.name)
}

fn memory(sizing: &Sizing) -> RangeInclusive<u64> {
    let (size, refine) = (size_of(sizing), sizing.node.params["refine"].as_u64().unwrap_or(1));
    let pores = sizing.maker("image").and_then(|facts| facts.get("pore_voxels")?.as_u64());
    let open = pores.map(|pores| pores + model::darcy_voxels(sizing, "image").unwrap_or(0));
    let bytes = |open| dns::memory(size, open, refine as usize);
    bytes(open.unwrap_or(0))..=bytes(open.unwrap_or(size.voxels() as u64))
}

fn run(job: &Job) -> Result<Output> {
    #[derive(Deserialize)]
    struct Params {
        model: String,
        size: Size,
        voxel: Length,
        dns_tolerance: f64,
        refine: usize,
        viscosity_factor: Option<f64>,
    }
    let Params { model, size, voxel, dns_tolerance, refine, viscosity_factor } = job.params()?;
    let mut params = dns::Params {
        darcy: model == "full",
        refine,
        tolerance: dns_tolerance,
        ..Default::default()
    };
    params.viscosity_factor = viscosity_factor.unwrap_or(params.viscosity_factor);
    let rock = match params.darcy {
        true => job.params::<Materials>()?.load(job, "image", size)?,
        false => Rock::new(
            Mask::load(job.file("image")?)?.to_image(),
            voxel,
            vec![Phase::Pore, Phase::Solid],
        )?,
    };
    let solution = dns::solve(&rock, &params)?;
    Preview::of_field(size, |z, plane| solution.pressure_plane(z, plane)).save(&job.out)?;
    if job.keeps(PRESSURE) {
        fields::write(&job.out.join(PRESSURE), size, |z, plane| solution.pressure_plane(z, plane))?;
    }
    if job.keeps(VELOCITY) {
        fields::write(&job.out.join(VELOCITY), size, |z, plane| solution.velocity_plane(z, plane))?;
    }
    let k = solution.permeability.millidarcy();
    eprintln!(
        "k = {k} mD after {} iterations on {} open voxels",
        solution.iterations, solution.open_voxels
    );
    let facts = json!({
        "model": model, "source": "computed", "k_mD": k, "percolates": solution.percolates,
        "open_voxels": solution.open_voxels, "iterations": solution.iterations,
        "imbalance": solution.imbalance, "history": solution.history,
    });
    let note = format!("The open space of the {model} DNS does not percolate, so its k is 0.");
    Ok(Output::new(facts).note_if(!solution.percolates, note))
}
