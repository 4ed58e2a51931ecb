//! The pass over a whole image that looks for an unmarked plug or a wrong size.

use super::stored::{self, ImageFile, WHOLE_IMAGE};
use super::{levels::GreyLevels, margins::FindMargins, outline::Locate};
use crate::Result;
use crate::case::{Case, Origin};
use crate::engine::{Action, Input, Job, Known, Memory, NodeId, Output, exactly};
use crate::image::{self, Findings, Segmentation};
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
    /// Absent if each label is a single value.
    #[serde(skip_serializing_if = "Option::is_none")]
    ranges: Option<Segmentation>,
    /// A cut of the image, so that a fault in the file is told once.
    after: Input<()>,
    #[serde(skip)]
    bytes: u64,
}

impl Survey {
    /// Plans it and the other passes over the image. The one for a plug's outline has already
    /// run, and is planned again so that `run.json` lists it.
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
        let ranges = Segmentation {
            classes: scan.classes(),
            numbers: scan.labels.keys().copied().collect(),
        };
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
        match image::survey(&self.stored.open(job)?, self.ranges.as_ref()) {
            Err(error) if error.is_bad_input() => {
                Ok(stored::unreadable(&error, Surveyed { findings: Findings::default() }))
            }
            findings => Ok(Output::new(Surveyed { findings: findings? })),
        }
    }
}
