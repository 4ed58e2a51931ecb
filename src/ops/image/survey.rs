//! Two passes over a whole image: one for signs that it is not what its case says, and one
//! for the outline of its plug.

use super::stored::{self, ImageFile, WHOLE_IMAGE};
use super::{levels::GreyLevels, margins::FindMargins};
use crate::Result;
use crate::case::{Case, Origin};
use crate::engine::{Action, Fact, Facts, Input, Job, Known, Memory, NodeId, Output, exactly};
use crate::image::{self, Classes, Findings, Outline, Values};
use crate::plan::{Builder, facts};
use serde::{Deserialize, Serialize};

facts! {
    pub struct Surveyed {
        findings: Findings,
    }
}

/// It knows no label's meaning, so a case can be corrected without another pass.
#[derive(Serialize, Deserialize)]
pub struct Survey {
    #[serde(flatten)]
    stored: ImageFile,
    #[serde(skip_serializing_if = "Option::is_none")]
    ranges: Option<Ranges>,
    /// A cut of the image, so that a fault in the file is told once.
    after: Input<()>,
    #[serde(skip)]
    bytes: u64,
}

/// The labels of a case that does not list single values.
#[derive(Serialize, Deserialize)]
struct Ranges {
    classes: Classes,
    numbers: Vec<i32>,
}

impl Survey {
    /// With the other passes over the image. That for a plug's outline has run by then, and is
    /// there for provenance.
    pub fn plan(
        case: &Case,
        cut: NodeId,
        has_pictures: bool,
        builder: &mut Builder,
    ) -> Result<Vec<NodeId>> {
        let scan = case.scan()?;
        if let Origin::Synthetic { .. } = scan.origin {
            return Ok(Vec::new());
        }
        let stored = ImageFile::of(case, builder)?;
        let bytes = stored.bytes + image::survey_memory(scan.size);
        let ranges =
            Ranges { classes: scan.classes(), numbers: scan.labels.keys().copied().collect() };
        let ranges = Some(ranges).filter(|ranges| !ranges.classes.is_plain());
        let survey = Self { stored, ranges, after: Input::after(cut), bytes };
        let mut nodes = vec![builder.common(Self::NAME, case.name.clone(), survey)?];
        nodes.push(FindMargins::plan(case, cut, builder)?);
        if has_pictures && case.has_threshold() {
            nodes.push(GreyLevels::plan(case, cut, builder)?);
        }
        if scan.plug.mask.is_none() && !scan.outside().is_empty() {
            nodes.push(Locate::plan(case, builder)?);
        }
        Ok(nodes)
    }
}

impl Action for Survey {
    const NAME: &str = "survey";
    const VERSION: u32 = 1;
    const LEANER: &str = WHOLE_IMAGE;
    type Facts = Surveyed;

    fn memory(&self, _: &Known) -> Memory {
        exactly(self.bytes)
    }

    fn run(self, job: &Job) -> Result<Output<Surveyed>> {
        let ranges = self.ranges.as_ref().map(|it| (&it.classes, &it.numbers[..]));
        match image::survey(&self.stored.open(job)?, ranges) {
            Err(error) if error.is_bad_input() => {
                Ok(stored::unreadable(&error, Surveyed { findings: Findings::default() }))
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
