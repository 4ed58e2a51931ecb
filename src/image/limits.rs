//! The largest images and headers that are read, and the refusal of anything past them.

use super::Size;
use crate::{Error, Result};

/// Voxels along one axis.
pub(super) const EDGE: usize = 1 << 20;
/// Voxels in an image: 10,000 cubed fits.
pub(super) const VOXELS: usize = 1 << 40;
/// Pixels in a slice or tile of a TIFF, PNG or BMP file.
pub(super) const SLICE: usize = 1 << 28;
/// Bytes in the text of a header.
pub(super) const HEADER: u64 = 1 << 24;
/// Archives, layers of compression and headers on the way to the voxels.
pub(super) const NESTING: usize = 6;
/// Bytes before the voxels in a compressed file.
pub(super) const PADDING: u64 = 1 << 26;

pub(crate) fn check_size(size: Size) -> Result<()> {
    if size.0.contains(&0) {
        return Err(Error::input(format!("the size {size} holds no voxel"))
            .fix("give at least one voxel along each axis"));
    }
    if size.0.iter().any(|&n| n > EDGE) || size.voxels() > VOXELS {
        return Err(Error::input(format!(
            "the size {size} is past the limit of {EDGE} voxels along an axis and {VOXELS} in all"
        ))
        .fix("check the size"));
    }
    Ok(())
}
