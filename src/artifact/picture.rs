//! What a `picture` node leaves in the cache for the report.

use super::raster::Material;
use crate::image::Size;
use crate::plan::Columns;
use crate::units::{Axis, Length};
use serde::{Deserialize, Serialize};

pub const LABELS: &str = "labels.png";
pub const HYBRID: &str = "hybrid.png";
pub const DNS: &str = "dns.png";
pub const SPEED: &str = "speed.png";
pub const DIFFERENCE: &str = "difference.png";
/// A zlib stream. As `f32`, each pore's centre, pressure and radius, then each throat's two ends
/// with their pressures, and its radius; then a byte for each cell. No flow is a pressure of -1.
pub const SCENE: &str = "scene.zlib";

/// The facts of the node. Lengths are in voxels, with flow along x.
#[derive(Serialize, Deserialize)]
pub struct Picture {
    pub axis: Axis,
    pub voxel: Length,
    /// Of the hybrid solve.
    pub lambda: Option<f64>,
    pub macro_dns: bool,
    pub slice: Option<Slice>,
    pub scene: Option<Scene>,
}

impl Columns for Picture {}

#[derive(Serialize, Deserialize)]
pub struct Slice {
    pub voxels: [usize; 2],
    /// The voxels along the edge of a pixel.
    pub step: usize,
    /// Its index in the case's image.
    pub position: usize,
    pub labels: Vec<(i32, Material)>,
    /// Where the colour scale of the difference ends.
    pub difference: Option<f64>,
    /// The powers of ten at which that of the speed starts and ends, over the Darcy velocity.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub speed_decades: Option<[i32; 2]>,
}

#[derive(Serialize, Deserialize)]
pub struct Scene {
    pub extent: [f64; 3],
    /// Those shown, and all.
    pub pores: [usize; 2],
    pub throats: [usize; 2],
    pub cells: Option<Size>,
    /// The voxels along the edge of a cell.
    pub step: usize,
    /// Their number, if `throats` counts the pieces of streamlines.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub streamlines: Option<usize>,
}
