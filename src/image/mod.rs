//! Images of rock: their geometry, and reading them from files.

mod classes;
mod cut;
mod cylinder;
mod excerpt;
mod formats;
mod grey;
mod grid;
mod histogram;
mod limits;
mod lookup;
pub(crate) mod margins;
mod mask;
mod outline;
mod projections;
mod sample;
mod source;
mod survey;
mod synthetic;
#[cfg(test)]
mod tests;
mod voxel;

pub(crate) use classes::{Classes, MAX_LABELS, Values};
#[cfg(test)]
pub(crate) use cut::crop;
pub(crate) use cut::{Counts, Cut, Surround};
pub(crate) use cylinder::{Cylinder, across};
pub(crate) use excerpt::Excerpt;
pub(crate) use formats::{Block, Caveat};
pub(crate) use grey::{Bins, Threshold};
pub(crate) use grid::Region;
pub use grid::{Image, Size};
pub(crate) use histogram::{Histogram, Level};
pub(crate) use limits::check_size;
pub(crate) use mask::{Mask, MaskFile};
pub(crate) use outline::Outline;
pub(crate) use sample::{Endian, Layout, Sample};
pub(crate) use source::Source;
pub(crate) use survey::{Findings, Lining, Round, Segmentation, survey, survey_memory};
pub(crate) use synthetic::{synthetic, synthetic_memory};
pub(crate) use voxel::{Stretch, Voxel};
