//! The two passes over a whole image: one for signs that it is not what its case says, and one
//! for the outline of its plug.

use super::stored::Stored;
use crate::Result;
use crate::case::{Case, Origin};
use crate::engine::{Action, Fact, Facts, Input, Job, Known, Memory, NodeId, Output, exactly};
use crate::image::{self, Findings, Outline};
use crate::note::ImageNote;
use crate::plan::{Builder, facts};
use serde::{Deserialize, Serialize};

const LEANER: &str = "cut the image down to the part that you study";

facts! {
    pub struct Surveyed {
        findings: Findings,
    }
}

/// It knows no label, so a case can be corrected without another pass.
#[derive(Serialize, Deserialize)]
pub struct Survey {
    #[serde(flatten)]
    stored: Stored,
    /// A cut of the image, so that a fault in the file is told once.
    after: Input<()>,
    #[serde(skip)]
    bytes: u64,
}

impl Survey {
    /// With the node of a plug's outline, which has run by then, so that provenance has it.
    pub fn plan(case: &Case, cut: NodeId, builder: &mut Builder) -> Result<Vec<NodeId>> {
        let scan = case.scan()?;
        if let Origin::Synthetic { .. } = scan.origin {
            return Ok(Vec::new());
        }
        let stored = Stored::of(case, builder)?;
        let bytes = stored.bytes + image::survey_memory(scan.size);
        let survey = Self { stored, after: Input::after(cut), bytes };
        let mut nodes = vec![builder.common(Self::NAME, case.name.clone(), survey)?];
        if scan.plug.mask.is_none() && !scan.outside().is_empty() {
            nodes.push(Locate::plan(case, builder)?);
        }
        Ok(nodes)
    }
}

impl Action for Survey {
    const NAME: &str = "survey";
    const VERSION: u32 = 1;
    const LEANER: &str = LEANER;
    type Facts = Surveyed;

    fn memory(&self, _: &Known) -> Memory {
        exactly(self.bytes)
    }

    fn run(self, job: &Job) -> Result<Output<Surveyed>> {
        match image::survey(&self.stored.open(job)?) {
            // The volumes that are studied may lie clear of the damage.
            Err(error) if error.is_bad_input() => {
                eprintln!("{error}");
                let facts = Surveyed { findings: Findings::default() };
                Ok(Output::new(facts).noting([ImageNote::ImageUnreadable]))
            }
            findings => Ok(Output::new(Surveyed { findings: findings? })),
        }
    }
}

const OUTLINE: Fact<Outline> = Fact::named("outline");

/// Volumes are placed by its result, so it runs before a workflow is planned.
#[derive(Serialize, Deserialize)]
pub struct Locate {
    #[serde(flatten)]
    stored: Stored,
    outside: Vec<i32>,
    #[serde(skip)]
    bytes: u64,
}

impl Locate {
    pub fn plan(case: &Case, builder: &mut Builder) -> Result<NodeId> {
        let (scan, stored) = (case.scan()?, Stored::of(case, builder)?);
        let bytes = stored.bytes + Outline::memory(scan.size);
        let locate = Self { stored, outside: scan.outside(), bytes };
        builder.common(Self::NAME, case.name.clone(), locate)
    }

    /// Hands a case the result of its node.
    pub fn tell(case: &Case, facts: &Facts) {
        if let Some((scan, outline)) = case.scan.as_ref().zip(OUTLINE.of(facts)) {
            scan.plug.outline.get_or_init(|| outline);
        }
    }
}

impl Action for Locate {
    const NAME: &str = "outline";
    const VERSION: u32 = 1;
    const LEANER: &str = "give the plug as a `cylinder`";
    type Facts = serde_json::Value;

    fn memory(&self, _: &Known) -> Memory {
        exactly(self.bytes)
    }

    fn run(self, job: &Job) -> Result<Output<Self::Facts>> {
        let outline = Outline::of_labels(&self.stored.open(job)?, &self.outside)?;
        Ok(Output::new(serde_json::json!({ OUTLINE.0: outline })))
    }
}
