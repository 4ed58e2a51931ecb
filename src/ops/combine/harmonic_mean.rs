//! `harmonic-mean`: the permeability of parts in series.

use crate::Result;
use crate::artifact::series::Lengths;
use crate::engine::{Action, Input, Job, Output};
use crate::note::CalibrationNote;
use crate::plan::{Builder, Dim, Draft, Items, Kind, Made, Op, Plan, Role, facts, params};
use crate::units::Permeability;
use serde::{Deserialize, Serialize};

pub static OP: Op = Op {
    gives: &[Kind::Permeability],
    over: Some(&[Dim::Part, Dim::Subvolume]),
    ..Op::new::<Params, Mean>("Averages parts in series, weighted by their lengths")
};

params! {
    struct Params {
        parts: Items = gathered(Kind::Permeability),
    }
}

facts! {
    struct Facts {
        k_mD: Permeability,
    }
}

impl Plan for Params {
    fn plan(self, mut draft: Draft, builder: &mut Builder) -> Result<()> {
        let parts = self.parts.iter().map(|part| part.k()).collect::<Result<_>>()?;
        let lengths = Lengths::of(&self.parts, &mut draft)?;
        let role = match self.parts[0].role() {
            Role::Program | Role::Other => Role::Hybrid,
            role => role,
        };
        draft.item.gives_k(Facts::k_mD, role);
        draft.item.made = Made::of_all(self.parts.iter().map(|part| part.made));
        builder.add(draft, Mean { lengths, parts })
    }
}

#[derive(Serialize, Deserialize)]
struct Mean {
    lengths: Lengths,
    parts: Vec<Input<Permeability>>,
}

impl Action for Mean {
    const NAME: &str = "harmonic-mean";
    const VERSION: u32 = 1;
    type Facts = Facts;

    fn run(self, _: &Job) -> Result<Output<Facts>> {
        let facts = Facts { k_mD: self.lengths.mean(&self.parts) };
        Ok(Output::new(facts).note_if(self.parts.len() > 1, CalibrationNote::SplitCore))
    }
}
