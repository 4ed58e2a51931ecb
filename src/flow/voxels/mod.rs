//! Sets of voxels: a bit for each, their clusters, and the checkerboard that the solvers lay on them.

mod bits;
mod clusters;

pub(crate) use bits::{Bits, from_left, from_right, ones};
pub(crate) use clusters::{Clusters, Touches, spanning};

/// The colour of a voxel whose x + y + z is even. Voxels that share a face differ in colour.
pub(crate) const RED: usize = 0;
/// The colour of the others.
pub(crate) const BLACK: usize = 1;

/// The next place towards a `side`. The sides are −x, +x, −y, +y, −z and +z, numbered from 0.
/// Below 0 a coordinate wraps round, and so leaves every box.
#[inline(always)]
pub(crate) fn beside(mut place: [usize; 3], side: usize) -> [usize; 3] {
    place[side / 2] = place[side / 2].wrapping_add_signed([-1, 1][side % 2]);
    place
}
