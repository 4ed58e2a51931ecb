//! Where flow ends: at the grains' surface, and at the sides of the image.

use crate::{Error, Result};
use serde::{Deserialize, Serialize};

/// What the surface of the grains is taken to be.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
#[non_exhaustive]
pub enum Walls {
    /// The faces of the solid voxels, as if the rock were built of cubes. On real rock this gives a
    /// k that is too low.
    #[default]
    Cubes,
    /// A smooth surface, of which the voxels are only samples.
    Smooth,
}

/// What the four faces of the image are that lie along the flow.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
#[non_exhaustive]
pub enum Sides {
    /// No-slip walls.
    #[default]
    Wall,
    /// Planes of symmetry. An image one voxel thick then has two-dimensional flow.
    Mirror,
}

/// Both choices for one volume. Defaults are not serialised, so they are in no cache key.
#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
pub(crate) struct Boundaries {
    #[serde(skip_serializing_if = "is_default")]
    pub walls: Walls,
    #[serde(skip_serializing_if = "is_default")]
    pub sides: Sides,
    /// Which of the sides −y, +y, −z and +z touch a plug's outline, and so are never mirrors.
    #[serde(skip_serializing_if = "is_default")]
    pub at_outline: [bool; 4],
}

pub(super) fn is_default<T: Default + PartialEq>(value: &T) -> bool {
    *value == T::default()
}

/// What one of the six faces of a box is to the flow.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Border {
    /// The inlet or the outlet.
    Open,
    Wall,
    Mirror,
}

impl Boundaries {
    pub fn new(walls: Walls, sides: Sides) -> Self {
        Self { walls, sides, at_outline: [false; 4] }
    }

    /// Towards −x, +x, −y, +y, −z and +z.
    pub fn borders(self) -> [Border; 6] {
        std::array::from_fn(|side| match side {
            0 | 1 => Border::Open,
            _ if self.sides == Sides::Mirror && !self.at_outline[side - 2] => Border::Mirror,
            _ => Border::Wall,
        })
    }

    /// Refuses an image in which nothing holds the flow back.
    pub fn check(self, is_all_pore: bool) -> Result<()> {
        if is_all_pore && !self.borders().contains(&Border::Wall) {
            let cause = "every voxel is pore and every side is a mirror, so k is unbounded";
            return Err(Error::input(cause).fix("check the labels, or set `sides: wall`"));
        }
        Ok(())
    }
}
