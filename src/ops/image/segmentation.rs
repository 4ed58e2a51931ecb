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
        let count = |rank: usize| counts.iter().map(|volume| volume[rank]).sum::<u64>();
        let numbers: Vec<i32> = labels.0.keys().copied().collect();
        let rock: Vec<_> =
            (0..numbers.len()).filter(|&it| !outside.contains(&numbers[it])).collect();
        let (phases, total) = (labels.phases(1.0), rock.iter().map(|&it| count(it)).sum::<u64>());
        let phases = || rock.iter().map(|&rank| phases[rank]);
        let name = |phase: Phase| match phase {
            Phase::Pore => "pore".to_owned(),
            Phase::Solid => "solid".to_owned(),
            Phase::Darcy { .. } => "darcy".to_owned(),
        };
        let porosity = |phase: Phase| match phase {
            Phase::Pore => 1.0,
            Phase::Solid => 0.0,
            Phase::Darcy { porosity, .. } => porosity,
        };
        let permeability = |phase: Phase| match phase {
            Phase::Pore => None,
            Phase::Solid => Some(0.0),
            Phase::Darcy { permeability, .. } => Some(permeability.millidarcy()),
        };
        Ok(Output::new(Facts {
            label: rock.iter().map(|&rank| numbers[rank]).collect(),
            phase: phases().map(name).collect(),
            fraction: rock.iter().map(|&rank| count(rank) as f64 / total as f64).collect(),
            fraction_expected: rock.iter().map(|&rank| expected[rank]).collect(),
            porosity: phases().map(porosity).collect(),
            permeability_mD: phases().map(permeability).collect(),
        }))
    }
}
