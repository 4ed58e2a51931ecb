//! `synthetic`: generates the rock of a case whose image is `synthetic`.

use crate::artifact::crop;
use crate::case::{Case, Origin};
use crate::engine::{Action, Cores, Job, Known, Memory, Output, exactly};
use crate::image::{self, Size};
use crate::plan::{Builder, Draft, Op, Plan, params};
use crate::{Error, Result};
use serde::{Deserialize, Serialize};

pub const FILE: &str = "synthetic.raw";

/// `subvolume` generates the rock by itself, so a workflow needs this only for the file.
pub static OP: Op = Op {
    per_case: true,
    ..Op::new::<Params, Synthetic>("Writes a synthetic case's image as a raw file")
};

params! {
    struct Params {}
}

impl Plan for Params {
    fn plan(self, mut draft: Draft, builder: &mut Builder) -> Result<()> {
        let synthetic = Synthetic::of(&*draft.case()?)?;
        draft.item.reported.exports.push(FILE.into());
        builder.add(draft, synthetic)
    }
}

#[derive(Serialize, Deserialize)]
pub struct Synthetic {
    size: Size,
    seed: u64,
    grain: f64,
    fractions: Vec<(u8, f64)>,
}

impl Synthetic {
    pub fn of(case: &Case) -> Result<Self> {
        let scan = case.scan()?;
        let Origin::Synthetic { seed, grain, fractions } = &scan.origin else {
            return Err(Error::input(format!("the case `{}` is not synthetic", case.name))
                .fix("give its image `synthetic: { seed: 1 }` in place of a path"));
        };
        Ok(Self { size: scan.size, seed: *seed, grain: *grain, fractions: fractions.clone() })
    }
}

impl Action for Synthetic {
    const NAME: &str = "synthetic";
    const VERSION: u32 = 1;
    const LEANER: &str = "give the synthetic image a smaller `size`";
    type Facts = ();

    fn memory(&self, _: &Known) -> Memory {
        exactly(image::synthetic_memory(self.size))
    }

    fn cores(&self) -> Cores {
        crop::threads(self.size)
    }

    fn run(self, job: &Job) -> Result<Output<()>> {
        let image = image::synthetic(self.size, self.seed, &self.fractions, self.grain)?;
        image.save(&job.out.join(FILE)).map(Output::new)
    }
}
