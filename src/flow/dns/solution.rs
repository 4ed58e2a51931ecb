//! The result of a direct simulation, and its fields on the image's own grid.

use super::cells::{Cells, NONE, beside, or_zero};
use super::fields::Fields;
use crate::units::Permeability;

/// A converged flow field and its permeability.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Solution {
    /// Along x; 0 if the rock does not percolate.
    pub permeability: Permeability,
    /// Whether any cluster of open voxels touches both inlet and outlet.
    pub percolates: bool,
    /// The difference between inflow and outflow, as a share of the flow rate. It is an error of
    /// the velocities; that of k is far smaller.
    pub imbalance: f64,
    /// The number of MINRES iterations.
    pub iterations: usize,
    /// The estimated relative error of k after each iteration; 1 where nothing could be said yet.
    pub history: Vec<f64>,
    /// The voxels of the unrefined image that carry flow: the open ones on spanning clusters.
    pub open_voxels: u64,
    pub(super) refine: usize,
    pub(super) cells: Cells,
    pub(super) fields: Fields,
}

impl Solution {
    /// Writes the pressure in plane `z` of the image, with x as the fastest index: 1 at the inlet,
    /// 0 at the outlet, and NaN in voxels that carry no flow.
    ///
    /// # Panics
    /// If `z` lies outside the image, or `out` is not of the size of one plane.
    pub fn pressure_plane(&self, z: usize, out: &mut [f32]) {
        self.average(z, out, f32::NAN, |i, _| [self.fields.pressure[i]], |[p]| p as f32);
    }

    /// Like [`Self::pressure_plane`], for the velocity at voxel centres; 0 in voxels that carry no
    /// flow. It is in voxel units: times `Δp d / μ`, with `d` the voxel edge, it is a speed.
    ///
    /// # Panics
    /// If `z` lies outside the image, or `out` is not of the size of one plane.
    pub fn velocity_plane(&self, z: usize, out: &mut [[f32; 3]]) {
        let centre = |i: usize, place| {
            std::array::from_fn(|axis| {
                let next = self.cells.number(beside(place, 2 * axis + 1)) as usize;
                let faces = self.fields.velocity[i] + *or_zero(&self.fields.velocity, next);
                f64::from(faces.to_array()[axis]) / 2.0
            })
        };
        self.average(z, out, [0.0; 3], centre, |u| u.map(|u| (u / self.refine as f64) as f32));
    }

    /// Averages `value` over the refined cells of each voxel in plane `z`.
    fn average<T: Copy, const N: usize>(
        &self,
        z: usize,
        out: &mut [T],
        closed: T,
        value: impl Fn(usize, [usize; 3]) -> [f64; N],
        finish: impl Fn([f64; N]) -> T,
    ) {
        let ([nx, ny, nz], r) = (self.cells.size, self.refine);
        let [nx, ny, nz] = [(nx - 1) / r, ny / r, nz / r];
        assert!(z < nz && out.len() == nx * ny, "plane {z} of {nx}×{ny}×{nz} into {}", out.len());
        for (at, out) in out.iter_mut().enumerate() {
            let [x, y, z] = [at % nx * r, at / nx * r, z * r];
            *out = closed;
            if self.cells.number([x, y, z]) != NONE {
                let mut sum = [0.0; N];
                for part in 0..r.pow(3) {
                    let place = [x + part % r, y + part / r % r, z + part / r / r];
                    let value = value(self.cells.number(place) as usize, place);
                    sum = std::array::from_fn(|n| sum[n] + value[n]);
                }
                *out = finish(sum.map(|sum| sum / r.pow(3) as f64));
            }
        }
    }
}
