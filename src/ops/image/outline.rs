//! The pass over a whole image that finds the outline of a plug from its `outside` labels.

use super::stored::ImageFile;
use crate::Result;
use crate::case::Case;
use crate::engine::{Action, Fact, Facts, Job, Known, Memory, NodeId, Output, exactly};
use crate::image::{Classes, Outline, Values};
use crate::plan::Builder;
use serde::{Deserialize, Serialize};

const OUTLINE: Fact<Outline> = Fact::named("outline");

/// Volumes are placed by its result, so it runs before a workflow is planned.
#[derive(Serialize, Deserialize)]
pub struct Locate {
    #[serde(flatten)]
    stored: ImageFile,
    outside: Vec<i32>,
    /// The outside and the rock, unless each label is a single value.
    #[serde(skip_serializing_if = "Option::is_none")]
    ranges: Option<Classes>,
    #[serde(skip)]
    bytes: u64,
}

impl Locate {
    pub fn plan(case: &Case, builder: &mut Builder) -> Result<NodeId> {
        let (scan, stored) = (case.scan()?, ImageFile::of(case, builder)?);
        let bytes = stored.bytes + Outline::memory(scan.size);
        let ranges = (!scan.classes().is_plain()).then(|| scan.outside_and_rock());
        let locate = Self { stored, outside: scan.outside(), ranges, bytes };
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
        let listed = self.outside.iter().copied().map(Values::One).collect();
        let classes = self.ranges.unwrap_or(Classes(vec![listed, vec![Values::Rest]]));
        let outline = Outline::of_labels(&self.stored.open(job)?, &classes)?;
        Ok(Output::new(serde_json::json!({ OUTLINE.0: outline })))
    }
}
