//! Boxes of voxels, and an image of one-byte labels in memory.

use crate::error::IoContext;
use crate::units::Axis;
use crate::{Error, Result};
use rayon::prelude::*;
use serde::{Deserialize, Serialize};
use std::os::unix::fs::FileExt;
use std::{fmt, fs, path::Path};

/// Voxel counts along x, y and z.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Size(pub [usize; 3]);

impl Size {
    /// The number of voxels, or `usize::MAX` if that does not fit.
    pub fn voxels(self) -> usize {
        self.0.iter().fold(1, |product, &n| product.saturating_mul(n))
    }

    /// Where a voxel lies in a file, in which x is the fastest index.
    pub(crate) fn index(self, [x, y, z]: [usize; 3]) -> usize {
        x + self.0[0] * (y + self.0[1] * z)
    }
}

impl fmt::Display for Size {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let [x, y, z] = self.0;
        write!(f, "{x}×{y}×{z}")
    }
}

/// A box within an image.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub(crate) struct Region {
    pub origin: [usize; 3],
    pub size: Size,
}

impl Region {
    pub fn whole(size: Size) -> Self {
        Self { origin: [0; 3], size }
    }

    pub fn fits(self, image: Size) -> bool {
        (0..3).all(|a| self.origin[a].saturating_add(self.size.0[a]) <= image.0[a])
    }

    /// The box that lies in both, if any does.
    pub fn overlap(self, other: Self) -> Option<Self> {
        let end = |it: Self, a: usize| it.origin[a] + it.size.0[a];
        let origin = [0, 1, 2].map(|a| self.origin[a].max(other.origin[a]));
        let size =
            Size([0, 1, 2].map(|a| end(self, a).min(end(other, a)).saturating_sub(origin[a])));
        (size.voxels() > 0).then_some(Self { origin, size })
    }

    /// The voxels that lie in both.
    pub fn shared(self, other: Self) -> usize {
        self.overlap(other).map_or(0, |both| both.size.voxels())
    }

    /// Whether both are the same across an axis.
    pub fn has_section_of(self, other: Self, axis: Axis) -> bool {
        let same =
            |a: usize| (self.origin[a], self.size.0[a]) == (other.origin[a], other.size.0[a]);
        super::across(axis).into_iter().all(same)
    }
}

/// One label per voxel, with x as the fastest index.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Image {
    size: Size,
    labels: Vec<u8>,
}

impl Image {
    /// Wraps `labels`, which must hold one byte for each voxel of a non-empty `size`.
    pub fn new(size: Size, labels: Vec<u8>) -> Result<Self> {
        if labels.is_empty() || labels.len() != size.voxels() {
            return Err(Error::input(format!("{} labels do not fill {size} voxels", labels.len())));
        }
        Ok(Self { size, labels })
    }

    /// The voxel counts.
    pub fn size(&self) -> Size {
        self.size
    }

    /// Every voxel's label.
    pub fn labels(&self) -> &[u8] {
        &self.labels
    }

    /// Writes the bare labels.
    pub(crate) fn save(&self, path: &Path) -> Result<()> {
        fs::write(path, &self.labels).at(path)
    }

    /// Reads what [`Image::save`] wrote.
    pub(crate) fn load(path: &Path, size: Size) -> Result<Self> {
        const PIECE: usize = 4 << 20;
        let file = fs::File::open(path).at(path)?;
        let length = file.metadata().at(path)?.len();
        if length != size.voxels() as u64 {
            let cause = format!("{length} bytes do not fill {size} voxels");
            return Err(Error::failed(cause).about(path.display()));
        }
        // Most of the time goes into faulting in fresh pages, which threads can share.
        let mut labels = zeroed(size)?;
        let pieces = labels.par_chunks_mut(PIECE).enumerate();
        pieces.try_for_each(|(i, piece)| file.read_exact_at(piece, (i * PIECE) as u64)).at(path)?;
        Self::new(size, labels)
    }
}

/// A byte for each voxel, which takes no memory until it is written.
pub(super) fn zeroed(size: Size) -> Result<Vec<u8>> {
    let mut bytes = bytemuck::allocation::try_zeroed_vec(size.voxels()).map_err(|()| {
        Error::failed(format!("there is not enough memory for {size} voxels"))
            .fix("work on subvolumes, or cut the image into `parts`")
    })?;
    crate::pages::prefer_huge(&mut bytes);
    Ok(bytes)
}
