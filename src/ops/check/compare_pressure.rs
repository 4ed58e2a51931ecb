//! `compare-pressure`: the hybrid and DNS pressure fields, voxel by voxel.

use crate::Result;
use crate::artifact::crop::{self, PORES};
use crate::artifact::fields::{PRESSURE, Planes};
use crate::calibration::Agreement;
use crate::engine::{Action, File, Job, Known, Memory, Output, exactly};
use crate::image::{Mask, Size};
use crate::plan::{Builder, Draft, Item, Kind, Listing, Op, Plan, facts, params};
use serde::{Deserialize, Serialize};
use std::rc::Rc;

pub static OP: Op = Op::new::<Params, ComparePressure>(
    "Correlates hybrid and DNS pressures, in pores and in Darcy cells",
);

params! {
    struct Params {
        image: Rc<Item> = one(Kind::Image),
        hybrid: Rc<Item> = one(Kind::Hybrid),
        dns: Rc<Item> = one(Kind::Dns),
    }
}

const TABLE: Listing = Listing::detail("pressure");

facts! {
    struct Facts {
        pore_voxels: u64 => TABLE,
        pore_correlation: Option<f64> => TABLE,
        pore_rms: Option<f64> => TABLE,
        darcy_voxels: u64 => TABLE,
        darcy_correlation: Option<f64> => TABLE,
        darcy_rms: Option<f64> => TABLE,
    }
}

impl Plan for Params {
    fn plan(self, draft: Draft, builder: &mut Builder) -> Result<()> {
        let Self { image, hybrid, dns } = self;
        // A DNS value that the case gives has no field.
        if dns.made.equations.is_none() {
            return Ok(());
        }
        let field = |solve: &Item| image.same_place(solve).and(solve.file(PRESSURE));
        let (size, pores) = (image.size()?, image.file(PORES)?);
        builder
            .add(draft, ComparePressure { size, pores, hybrid: field(&hybrid)?, dns: field(&dns)? })
    }
}

#[derive(Serialize, Deserialize)]
struct ComparePressure {
    size: Size,
    pores: File,
    hybrid: File,
    dns: File,
}

impl Action for ComparePressure {
    const NAME: &str = "compare-pressure";
    const VERSION: u32 = 1;
    const LEANER: &str = crop::LEANER;
    type Facts = Facts;

    fn memory(&self, _: &Known) -> Memory {
        exactly((self.size.voxels() / 8 + 8 * self.size.0[0] * self.size.0[1]) as u64)
    }

    /// Voxels that carry flow in only one of the two are left out.
    fn run(self, _: &Job) -> Result<Output<Facts>> {
        let (pores, size) = (Mask::load(self.pores.path()?)?, self.size);
        let mut hybrid = Planes::<f32>::open(self.hybrid.path()?, size)?;
        let mut dns = Planes::<f32>::open(self.dns.path()?, size)?;
        let (mut pore, mut darcy) = (Agreement::default(), Agreement::default());
        for z in 0..size.0[2] {
            for (index, (&a, &b)) in
                (size.index([0, 0, z])..).zip(hybrid.next()?.iter().zip(dns.next()?))
            {
                if !(a.is_nan() || b.is_nan()) {
                    let agreement = if pores.get(index) { &mut pore } else { &mut darcy };
                    agreement.add([a.into(), b.into()]);
                }
            }
        }
        Ok(Output::new(Facts {
            pore_voxels: pore.count(),
            pore_correlation: pore.correlation(),
            pore_rms: pore.rms_difference(),
            darcy_voxels: darcy.count(),
            darcy_correlation: darcy.correlation(),
            darcy_rms: darcy.rms_difference(),
        }))
    }
}
