//! The three edges of a voxel, and the cubes that an image of unequal ones is resampled to.

use super::{Region, Size, formats::Spacing};
use crate::units::Length;
use crate::{Error, Result};
use serde::{Deserialize, Serialize};
use std::fmt;

/// Edges that differ by less than this share count as equal, as headers round them.
const TOLERANCE: f64 = 1e-3;

fn agree(a: f64, b: f64) -> bool {
    (a / b - 1.0).abs() <= TOLERANCE
}

/// Its edges along x, y and z.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Voxel(pub [Length; 3]);

impl Voxel {
    pub fn cube(edge: Length) -> Self {
        Self([edge; 3])
    }

    /// The edge of the cubes that an image is solved on: the shortest.
    /// The depth of a picture does not
    /// count. Of edges that agree it is the last, as TIFF holds the other two less exactly.
    pub fn edge(self, image: Size) -> Length {
        let counted = || (0..3).filter(|&axis| image.0[axis] > 1).map(|axis| self.0[axis]);
        let shortest = counted().map(Length::metres).reduce(f64::min);
        let is_shortest = |edge: &Length| shortest.is_none_or(|it| agree(edge.metres(), it));
        self.0.into_iter().rfind(is_shortest).unwrap_or(self.0[2])
    }

    /// `None` if it is a cube.
    pub fn stretch(self, image: Size) -> Option<Stretch> {
        Stretch::of(&self.0.map(Length::metres), image)
    }

    /// The voxel of an image whose header has `spacing` and whose case has `given`, if either says.
    pub(super) fn settle(
        spacing: Option<&Spacing>,
        given: Option<Self>,
        image: Size,
    ) -> Result<Option<Self>> {
        let Some(spacing) = spacing else { return Ok(given) };
        let stretch = Stretch::of(&spacing.edges, image);
        let is_doubtful = spacing.guessed && stretch.is_some();
        let stated = match spacing.lengths().as_deref() {
            Some(&[x, y, z]) if !is_doubtful => Some(Self([x, y, z])),
            Some(&[x, y]) if image.0[2] == 1 => Some(Self([x, y, x])),
            _ => None,
        };
        let unequal = || {
            Error::input(format!("by the header, the voxel's edges are unequal: {spacing}")).fix(
                "give all three along x, y and z, like `voxel: [4 um, 4 um, 8 um]`, or correct the header",
            )
        };
        let Some(given) = given else {
            return if stated.is_none() && stretch.is_some() { Err(unequal()) } else { Ok(stated) };
        };
        let axes = || (0..spacing.edges.len()).filter(|&axis| image.0[axis] > 1);
        let scale = |axis: usize| given.0[axis].metres() / spacing.edges[axis];
        let is_in_proportion = axes().all(|a| axes().all(|b| agree(scale(a), scale(b))));
        let is_binding = spacing.binding && spacing.edges.len() == 3;
        match stated.filter(|_| is_binding) {
            Some(stated) if !axes().all(|a| agree(given.0[a].metres(), stated.0[a].metres())) => {
                let cause =
                    format!("the image's header says that the voxel is {stated}, not {given}");
                Err(Error::input(cause).fix("leave `voxel` out, or correct it or the header"))
            }
            _ if stretch.is_some() && !is_doubtful && !is_in_proportion => Err(unequal()),
            _ => Ok(Some(given)),
        }
    }
}

/// As a case writes it.
impl fmt::Display for Voxel {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let [x, y, z] = self.0;
        match [x, y].iter().all(|edge| agree(edge.metres(), z.metres())) {
            true => z.fmt(f),
            false => write!(f, "[{x}, {y}, {z}]"),
        }
    }
}

/// The edges of a voxel that is no cube, over its shortest.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub(crate) struct Stretch(pub [f64; 3]);

impl Stretch {
    /// `edges` may lack z.
    fn of(edges: &[f64], image: Size) -> Option<Self> {
        let edge = |axis: usize| edges.get(axis).copied().filter(|_| image.0[axis] > 1);
        let shortest = (0..3).filter_map(edge).reduce(f64::min)?;
        let ratio = |axis| match edge(axis) {
            // Rounded, so that one voxel in any unit has one cache key.
            Some(edge) if !agree(edge, shortest) => (1e6 * edge / shortest).round() / 1e6,
            _ => 1.0,
        };
        Some(Self([0, 1, 2].map(ratio))).filter(|stretch| stretch.0 != [1.0; 3])
    }

    /// The cubes whose centres lie in a region. They are counted from the image's corner, so the
    /// cubes of neighbouring regions fit together.
    pub fn cubes(self, Region { origin, size }: Region) -> Region {
        let corner = |axis: usize, voxels: usize| (voxels as f64 * self.0[axis]).round() as usize;
        let first = [0, 1, 2].map(|axis| corner(axis, origin[axis]));
        let counts = [0, 1, 2].map(|axis| corner(axis, origin[axis] + size.0[axis]) - first[axis]);
        Region { origin: first, size: Size(counts) }
    }
}
