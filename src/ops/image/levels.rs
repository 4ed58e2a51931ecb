//! The pass over a whole image of grey levels that lets the report show its thresholds.

use super::stored::{self, ImageFile, WHOLE_IMAGE};
use crate::Result;
use crate::artifact::grey::{GREY, LABELS, Levels};
use crate::artifact::raster::{self, Material};
use crate::case::Case;
use crate::engine::{Action, Input, Job, Known, Memory, NodeId, Output, exactly};
use crate::error::IoContext;
use crate::flow::Phase;
use crate::image::{Bins, Classes, Excerpt, Size};
use crate::plan::Builder;
use serde::{Deserialize, Serialize};

/// A larger slice is cut down and not thinned, so that speckle can be seen.
const SLICE: Size = Size([600, 600, 1]);
const BINS: usize = 128;

#[derive(Serialize, Deserialize)]
pub struct GreyLevels {
    #[serde(flatten)]
    stored: ImageFile,
    pub classes: Classes,
    labels: Vec<(i32, Material)>,
    /// A cut of the image, so that a fault in the file is told once.
    after: Input<()>,
}

impl GreyLevels {
    pub fn plan(case: &Case, cut: NodeId, builder: &mut Builder) -> Result<NodeId> {
        let material = |phase| match phase {
            Phase::Pore => Material::Pore,
            Phase::Solid => Material::Solid,
            Phase::Darcy { .. } => Material::Darcy,
        };
        let action = Self {
            stored: ImageFile::of(case, builder)?,
            classes: case.scan()?.classes(),
            labels: case.labels().map(|(&number, it)| (number, material(it.phase))).collect(),
            after: Input::after(cut),
        };
        builder.common(Self::NAME, case.name.clone(), action)
    }

    fn draw(self, job: &Job) -> Result<Levels> {
        let source = self.stored.open(job)?;
        let (bins, slice) =
            (Bins::of(&source.histogram()?, BINS), Excerpt::middle(&source, SLICE)?);
        let [width, height, _] = slice.size.0;
        let save = |name: &str, pixel: &dyn Fn(f64) -> u8, palette: &[raster::Colour]| {
            let pixels: Vec<_> = slice.values.iter().map(|&value| pixel(value)).collect();
            std::fs::write(job.out.join(name), raster::png(width, &pixels, palette)?).at(&job.out)
        };
        let [black, white] = bins.as_ref().map_or([0.0, 1.0], Bins::ends);
        let greys: Vec<_> = (0..=u8::MAX).map(|level| [level; 3]).collect();
        save(GREY, &|value| (255.0 * (value - black) / (white - black)) as u8, &greys)?;

        // What no label takes lies beyond the volumes that were cut, and is left white.
        let (scale, mut palette) =
            (source.scale(&self.classes), raster::label_palette(&self.labels));
        palette.resize(greys.len(), [u8::MAX; 3]);
        save(LABELS, &|value| scale.piece(value).rank.unwrap_or(u8::MAX), &palette)?;
        let position = (source.size().0[2] - 1) / 2;
        Ok(Levels { bins, voxels: [width, height], position, labels: self.labels })
    }
}

impl Action for GreyLevels {
    const NAME: &str = "grey-levels";
    const VERSION: u32 = 1;
    const LEANER: &str = WHOLE_IMAGE;
    type Facts = Levels;

    fn memory(&self, _: &Known) -> Memory {
        exactly(self.stored.bytes + (32 << 20))
    }

    fn run(self, job: &Job) -> Result<Output<Levels>> {
        match self.draw(job) {
            Err(error) if error.is_bad_input() => {
                let nothing =
                    Levels { bins: None, voxels: [0; 2], position: 0, labels: Vec::new() };
                Ok(stored::unreadable(&error, nothing))
            }
            levels => levels.map(Output::new),
        }
    }
}
