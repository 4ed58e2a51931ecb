//! The piece of rock that a result is of.

use super::Contents;
use crate::image::Region;
use crate::units::Axis;
use std::rc::Rc;

/// A result starts with the site of its first input.
#[derive(Clone, Default)]
pub struct Site {
    /// What tables call it.
    pub volume: Option<Rc<str>>,
    /// Absent if it is no single box of an image.
    pub place: Option<Place>,
    /// Along the flow, in any unit.
    pub length: Option<f64>,
    /// Absent if it is not of an image.
    pub contents: Option<Rc<Contents>>,
    /// Whether the workflow placed its box or moved its threshold, so that the case's DNS values
    /// are not for it.
    pub own_box: bool,
}

/// A box of the case's image, in the file's own voxels, and the direction of flow through it.
#[derive(Clone, Copy, PartialEq)]
pub struct Place {
    pub region: Region,
    pub flow: Axis,
}
