//! `segmentation`: each label's measured share of the voxels, beside its porosity and permeability.

use crate::Result;
use crate::artifact::{crop, labels::Labels};
use crate::engine::{Action, Input, Job, Output, is_default};
use crate::flow::Phase;
use crate::plan::{Builder, Dim, Draft, Items, Kind, Listing, Op, Plan, each, facts, params};
use crate::units::Length;
use serde::{Deserialize, Serialize};

pub static OP: Op = Op {
    over: Some(&[Dim::Subvolume, Dim::Part, Dim::Axis]),
    ..Op::new::<Params, Shares>("Measures the share of each label in the volumes that were cut")
};

params! {
    struct Params {
        image: Items = gathered(Kind::Image),
    }
}

const TABLE: Listing = Listing::detail("segmentation");

facts! {
    struct Facts {
        label: Vec<i32> => TABLE,
        phase: Vec<String> => TABLE,
        fraction: Vec<f64> => TABLE,
        fraction_expected: Vec<Option<f64>> => TABLE,
        porosity: Vec<f64> as Counted => TABLE,
        permeability_mD: Vec<Option<f64>> => TABLE,
    }
}

impl Plan for Params {
    fn plan(self, draft: Draft, builder: &mut Builder) -> Result<()> {
        let case = draft.case()?;
        if case.scan.is_none() {
            return Ok(());
        }
        let shares = Shares {
            labels: Labels::of(&case, builder, None)?,
            outside: case.scan()?.outside(),
            voxel: case.voxel,
            expected: case.labels().map(|(_, label)| label.fraction).collect(),
            counts: each(&self.image, crop::Facts::counts)?,
        };
        builder.add(draft, shares)
    }
}

#[derive(Serialize, Deserialize)]
struct Shares {
    labels: Labels,
    #[serde(default, skip_serializing_if = "is_default")]
    outside: Vec<i32>,
    voxel: Length,
    expected: Vec<Option<f64>>,
    counts: Vec<Input<Vec<u64>>>,
}

impl Action for Shares {
    const NAME: &str = "segmentation";
    const VERSION: u32 = 1;
    type Facts = Facts;

    fn run(self, _: &Job) -> Result<Output<Facts>> {
        let Self { labels, outside, expected, counts, .. } = self;
        let rock = labels.0.keys().copied().enumerate().filter(|(_, it)| !outside.contains(it));
        let (ranks, label): (Vec<_>, Vec<_>) = rock.unzip();
        let count = |rank: usize| counts.iter().map(|volume| volume[rank]).sum::<u64>();
        let describe = |phase| match phase {
            Phase::Pore => ("pore".into(), 1.0, None),
            Phase::Solid => ("solid".into(), 0.0, Some(0.0)),
            Phase::Darcy { porosity, permeability } => {
                ("darcy".to_owned(), porosity, Some(permeability.millidarcy()))
            }
        };
        let (phases, total) = (labels.phases(1.0), ranks.iter().map(|&it| count(it)).sum::<u64>());
        let (phase, porosity, k) = ranks.iter().map(|&rank| describe(phases[rank])).collect();
        Ok(Output::new(Facts {
            fraction: ranks.iter().map(|&rank| count(rank) as f64 / total as f64).collect(),
            label,
            phase,
            fraction_expected: ranks.iter().map(|&rank| expected[rank]).collect(),
            porosity,
            permeability_mD: k,
        }))
    }
}
