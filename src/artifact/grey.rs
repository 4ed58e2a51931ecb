//! What the report shows of an image that is cut by ranges: its histogram, and one slice as it is
//! and as labels.

use super::raster::Material;
use crate::image::Bins;
use crate::plan::facts;

pub const GREY: &str = "grey.png";
pub const LABELS: &str = "labels.png";

facts! {
    #[derive(serde::Deserialize)]
    pub struct Levels {
        /// Its ends are black and white in the slice.
        bins: Option<Bins>,
        /// The slice's voxels along x and y, from the middle of the image, and its z.
        voxels: [usize; 2],
        position: usize,
        labels: Vec<(i32, Material)>,
    }
}
