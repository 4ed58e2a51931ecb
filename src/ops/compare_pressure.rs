//! `compare-pressure`: the hybrid and DNS pressure fields, voxel by voxel.

use super::fields::{PRESSURE, Planes};
use super::subvolume::{PORES, size_of};
use super::{Builder, Draft, Kind, Op, Port, dns};
use crate::Result;
use crate::calibration::Agreement;
use crate::engine::{Action, Job, Output};
use crate::image::Mask;
use serde_json::json;

static ACTION: Action = Action {
    memory: Some(|sizing| {
        let size = size_of(sizing);
        let bytes = (size.voxels() / 8 + 8 * size.0[0] * size.0[1]) as u64;
        bytes..=bytes
    }),
    leaner: super::subvolume::LEANER,
    ..Action::light("compare-pressure", 1, run)
};

pub static OP: Op = Op {
    ports: &[
        Port::new("image", Kind::Image),
        Port::new("hybrid", Kind::Hybrid),
        Port::new("dns", Kind::Dns),
    ],
    tables: &[(
        "pressure",
        &[
            "pore_voxels",
            "pore_correlation",
            "pore_rms",
            "darcy_voxels",
            "darcy_correlation",
            "darcy_rms",
        ],
    )],
    ..Op::new(&ACTION, plan, "Correlates hybrid and DNS pressures, in pores and in Darcy cells")
};

fn plan(mut draft: Draft, builder: &mut Builder) -> Result<()> {
    let image = draft.input("image");
    if !dns::is_computed(draft.input("dns"), builder) {
        return Ok(());
    }
    draft.set("size", image.size()?);
    draft.file("pores", image, PORES)?;
    for port in ["hybrid", "dns"] {
        image.same_place(draft.input(port))?;
        draft.file(port, draft.input(port), PRESSURE)?;
    }
    builder.add(draft)
}

/// Voxels that carry flow in only one of the two are left out.
fn run(job: &Job) -> Result<Output> {
    let pores = Mask::load(job.file("pores")?)?;
    let size = pores.size();
    let mut hybrid = Planes::<f32>::open(job.file("hybrid")?, size)?;
    let mut dns = Planes::<f32>::open(job.file("dns")?, size)?;
    let [mut pore, mut darcy]: [Agreement; 2] = Default::default();
    for z in 0..size.0[2] {
        for (index, (&a, &b)) in
            (size.index([0, 0, z])..).zip(hybrid.next()?.iter().zip(dns.next()?))
        {
            if !(a.is_nan() || b.is_nan()) {
                if pores.get(index) { &mut pore } else { &mut darcy }.add([a.into(), b.into()]);
            }
        }
    }
    Ok(Output::new(json!({
        "pore_voxels": pore.count(), "pore_correlation": pore.correlation(), "pore_rms": pore.rms_difference(),
        "darcy_voxels": darcy.count(), "darcy_correlation": darcy.correlation(), "darcy_rms": darcy.rms_difference(),
    })))
}
