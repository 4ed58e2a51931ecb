//! `segmentation`: each label's measured share of the voxels, beside its porosity and permeability.

use super::model::Materials;
use super::{Builder, Dim, Draft, Kind, Op, Port};
use crate::Result;
use crate::engine::{Action, Job, Output};
use crate::flow::Phase;
use serde::Deserialize;
use serde_json::json;

static ACTION: Action = Action::light("segmentation", 1, run);

pub static OP: Op = Op {
    ports: &[Port::new("image", Kind::Image)],
    over: Some(&[Dim::Subvolume, Dim::Part, Dim::Axis]),
    tables: &[(
        "segmentation",
        &["label", "phase", "fraction", "fraction_expected", "porosity", "permeability_mD"],
    )],
    ..Op::new(&ACTION, plan, "Measures the share of each label in the volumes that were cut")
};

fn plan(mut draft: Draft, builder: &mut Builder) -> Result<()> {
    let case = draft.case()?;
    let Some(scan) = &case.scan else { return Ok(()) };
    Materials::plan(&mut draft, builder, None)?;
    draft.set("expected", scan.labels.values().map(|label| label.fraction).collect::<Vec<_>>());
    draft.facts("counts", draft.all("image"), "counts")?;
    builder.add(draft)
}

fn run(job: &Job) -> Result<Output> {
    #[derive(Deserialize)]
    struct Params {
        counts: Vec<Vec<u64>>,
        expected: Vec<Option<f64>>,
    }
    let (Params { counts, expected }, Materials { labels, .. }) = (job.params()?, job.params()?);
    let total: u64 = counts.iter().flatten().sum();
    let fraction =
        |rank: usize| counts.iter().map(|volume| volume[rank]).sum::<u64>() as f64 / total as f64;
    let describe = |phase: &Phase| match *phase {
        Phase::Pore => ("pore", 1.0, None),
        Phase::Solid => ("solid", 0.0, Some(0.0)),
        Phase::Darcy { porosity, permeability } => {
            ("darcy", porosity, Some(permeability.millidarcy()))
        }
    };
    let (phases, porosities, permeabilities): (Vec<_>, Vec<_>, Vec<_>) =
        labels.values().map(describe).collect();
    Ok(Output::new(json!({
        "label": labels.keys().collect::<Vec<_>>(), "phase": phases,
        "fraction": (0..labels.len()).map(fraction).collect::<Vec<_>>(), "fraction_expected": expected,
        "porosity": porosities, "permeability_mD": permeabilities,
    })))
}
