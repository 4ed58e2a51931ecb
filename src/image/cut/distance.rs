//! The signed distance from each voxel to the nearest wall, measured along the short edges.
//!
//! Along a long edge the voxels are too coarse to tell where a wall is, so that is left to
//! interpolating these distances.

use crate::Result;
use crate::image::{Size, Stretch};

/// In cubes. A wall that is further away counts as this far.
const FURTHEST: f64 = 4.0;
/// Lengths are held in bytes, which vectorises, with this many steps to a cube.
const STEPS: f64 = 60.0;

/// From a voxel to another that is less than [`FURTHEST`] away.
struct Offset {
    voxels: [isize; 3],
    /// In [`STEPS`].
    length: u8,
}

pub(super) struct Distances {
    size: Size,
    /// Those within one plane follow one another.
    offsets: Vec<Offset>,
}

impl Distances {
    /// An edge counts as short if it is nearer to the shortest than to the longest.
    pub fn new(size: Size, Stretch(edges): Stretch) -> Self {
        let middle = edges.into_iter().fold(1.0, f64::max).midpoint(1.0);
        let [x_reach, y_reach, z_reach] =
            edges.map(|edge| if edge < middle { FURTHEST as isize } else { 0 });
        let mut offsets = Vec::new();
        for z in -z_reach..=z_reach {
            for y in -y_reach..=y_reach {
                for x in -x_reach..=x_reach {
                    let voxels = [x, y, z];
                    let square: f64 = (0..3).map(|a| (voxels[a] as f64 * edges[a]).powi(2)).sum();
                    if square > 0.0 && square.sqrt() < FURTHEST {
                        let length = (square.sqrt() * STEPS).round() as u8;
                        offsets.push(Offset { voxels, length });
                    }
                }
            }
        }
        Self { size, offsets }
    }

    /// Those of the plane `z`, in cubes: positive in pores, and negative elsewhere. `pores` reads
    /// any plane, as whether each of its voxels is pore.
    pub fn of_plane(
        &self,
        z: usize,
        pores: impl Fn(usize) -> Result<Vec<bool>>,
    ) -> Result<Vec<f32>> {
        let own = pores(z)?;
        let mut nearest = vec![(FURTHEST * STEPS) as u8; own.len()];
        for offsets in self.offsets.chunk_by(|a, b| a.voxels[2] == b.voxels[2]) {
            let Some(other) = self.moved(2, z, &offsets[0]) else { continue };
            let other = pores(other)?;
            for offset in offsets {
                self.shorten(&mut nearest, &own, &other, offset);
            }
        }
        // A wall lies half a voxel short of the first voxel beyond it.
        let signed = |(&length, &is_pore): (&u8, &bool)| {
            let to_wall = f32::from(length) / STEPS as f32 - 0.5;
            if is_pore { to_wall } else { -to_wall }
        };
        Ok(nearest.iter().zip(&own).map(signed).collect())
    }

    /// Where an offset leads from an index along one axis, unless that is beyond the cut.
    fn moved(&self, axis: usize, index: usize, offset: &Offset) -> Option<usize> {
        index.checked_add_signed(offset.voxels[axis]).filter(|&to| to < self.size.0[axis])
    }

    /// Takes `nearest` down to the length of `offset` wherever that leads from a voxel of `own` to
    /// one of the other kind in the plane `other`.
    fn shorten(&self, nearest: &mut [u8], own: &[bool], other: &[bool], offset: &Offset) {
        let ([nx, ny, _], along) = (self.size.0, offset.voxels[0]);
        let Some(count) = nx.checked_sub(along.unsigned_abs()) else { return };
        let (from_x, to_x) = ((-along).max(0) as usize, along.max(0) as usize);
        for y in 0..ny {
            let Some(to_y) = self.moved(1, y, offset) else { continue };
            let (from, to) = (y * nx + from_x, to_y * nx + to_x);
            let pairs = own[from..][..count].iter().zip(&other[to..][..count]);
            for (nearest, (own, other)) in nearest[from..].iter_mut().zip(pairs) {
                *nearest = (*nearest).min(if own == other { u8::MAX } else { offset.length });
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn distances_run_along_the_short_edges_only() {
        let size = Size([6, 5, 4]);
        let is_pore = |[x, y, z]: [usize; 3]| [x, y, z] != [1, 1, 1];
        let plane = |z| Ok((0..30).map(|i| is_pore([i % 6, i / 6, z])).collect());
        let at = |edges, [x, y, z]: [usize; 3]| {
            Distances::new(size, Stretch(edges)).of_plane(z, plane).unwrap()[x + 6 * y]
        };
        let long_z = [[1, 1, 1], [0, 1, 1], [1, 4, 1], [5, 1, 1], [1, 1, 2]];
        assert_eq!(long_z.map(|it| at([1.0, 1.0, 2.0], it)), [-0.5, 0.5, 2.5, 3.5, 3.5]);
        assert_eq!([[0, 1, 1], [1, 1, 3]].map(|it| at([2.0, 1.0, 1.0], it)), [3.5, 1.5]);
        assert!((at([2.0, 1.0, 1.0], [1, 0, 0]) - (2_f32.sqrt() - 0.5)).abs() < 0.01);
    }
}
