//! `upscale`: one porosity and permeability for a case, to stand for a label of a coarser one.

use crate::Result;
use crate::artifact::labels::Upscaled;
use crate::engine::{Action, Input, Job, Output};
use crate::note::CalibrationNote;
use crate::ops::solve::hybrid_solve;
use crate::plan::{Builder, Dim, Draft, Items, Kind, Made, Op, Plan, Role, each, params};
use crate::units::Permeability;
use serde::{Deserialize, Serialize};
use statrs::statistics::Statistics;

pub static OP: Op = Op {
    gives: &[Kind::Permeability],
    over: Some(&[Dim::Subvolume, Dim::Axis]),
    ..Op::new::<Params, Upscale>(
        "Takes the mean porosity and the geometric mean k of a case's volumes and axes",
    )
};

params! {
    struct Params {
        solves: Items = gathered(Kind::Hybrid),
    }
}

impl Plan for Params {
    fn plan(self, mut draft: Draft, builder: &mut Builder) -> Result<()> {
        draft.case()?.scan()?;
        draft.item.gives_k(Upscaled::k_mD, Role::Other);
        draft.item.made = Made::of_all(self.solves.iter().map(|solve| solve.made));
        let k = each(&self.solves, hybrid_solve::Facts::k_mD)?;
        let porosity = each(&self.solves, hybrid_solve::Facts::porosity)?;
        builder.add(draft, Upscale { k, porosity })
    }
}

#[derive(Serialize, Deserialize)]
pub struct Upscale {
    k: Vec<Input<Permeability>>,
    porosity: Vec<Input<f64>>,
}

impl Action for Upscale {
    const NAME: &str = "upscale";
    const VERSION: u32 = 1;
    type Facts = Upscaled;

    fn run(self, _: &Job) -> Result<Output<Upscaled>> {
        let k: Vec<_> = self.k.iter().map(|k| k.millidarcy()).collect();
        let mean = if let [only] = k[..] { only } else { k.iter().geometric_mean() };
        let porosity = self.porosity.iter().map(|porosity| **porosity).mean();
        let facts =
            Upscaled { porosity, k_mD: Permeability::from_millidarcy(mean), count: k.len() };
        Ok(Output::new(facts).note_if(mean == 0.0, CalibrationNote::FinerScanClosed))
    }
}
