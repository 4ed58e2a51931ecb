//! The pass over a whole image that looks for open margins.

use super::stored::{self, ImageFile, WHOLE_IMAGE};
use crate::Result;
use crate::case::Case;
use crate::engine::{Action, Input, Job, Known, Memory, NodeId, Output, exactly};
use crate::flow::Phase;
use crate::image::margins::{Footprint, GRAIN, Margins, OUTSIDE, PORE};
use crate::image::{Classes, Cylinder};
use crate::plan::{Builder, facts};
use serde::{Deserialize, Serialize};

facts! {
    pub struct Found {
        margins: Option<Margins>,
        is_symmetric: bool,
    }
}

#[derive(Serialize, Deserialize)]
pub struct FindMargins {
    #[serde(flatten)]
    stored: ImageFile,
    /// Pore, outside, solid, and then each Darcy label.
    classes: Classes,
    mask: Option<Cylinder>,
    /// A cut of the image, so that a fault in the file is told once.
    after: Input<()>,
    #[serde(skip)]
    bytes: u64,
}

impl FindMargins {
    pub fn plan(case: &Case, cut: NodeId, builder: &mut Builder) -> Result<NodeId> {
        let (scan, stored) = (case.scan()?, ImageFile::of(case, builder)?);
        let (mut groups, mut darcy) = (Vec::new(), GRAIN);
        for label in scan.labels.values() {
            groups.push(match label.phase {
                _ if label.outside => OUTSIDE,
                Phase::Pore => PORE,
                Phase::Solid => GRAIN,
                Phase::Darcy { .. } => {
                    darcy = darcy.saturating_add(1);
                    darcy
                }
            });
        }
        let classes = scan.classes().grouped(|rank| groups[rank], GRAIN);
        let (mask, bytes) = (scan.plug.mask, stored.bytes + Footprint::memory(scan.size));
        let action = Self { stored, classes, mask, after: Input::after(cut), bytes };
        builder.common(Self::NAME, case.name.clone(), action)
    }
}

impl Action for FindMargins {
    const NAME: &str = "margins";
    const VERSION: u32 = 1;
    const LEANER: &str = WHOLE_IMAGE;
    type Facts = Found;

    fn memory(&self, _: &Known) -> Memory {
        exactly(self.bytes)
    }

    fn run(self, job: &Job) -> Result<Output<Found>> {
        let found = |Footprint { margins, is_symmetric }| Found { margins, is_symmetric };
        match Footprint::find(&self.stored.open(job)?, &self.classes, self.mask) {
            Err(error) if error.is_bad_input() => {
                Ok(stored::unreadable(&error, found(Footprint::default())))
            }
            shape => Ok(Output::new(found(shape?))),
        }
    }
}
