//! The result of a direct simulation, and its fields on the image's own grid.

use super::fields::Fields;
use crate::flow::voxels::beside;
use crate::units::Permeability;
use rayon::prelude::*;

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
    /// The number of iterations.
    pub iterations: usize,
    /// The estimated relative error of k after each iteration; 1 where nothing could be said yet.
    pub history: Vec<f64>,
    /// The voxels of the unrefined image that carry flow: the open ones on spanning clusters.
    pub open_voxels: u64,
    /// `∂ln k/∂ln kₗ` for each label l; 0 for labels that are not Darcy voxels with flow.
    pub label_sensitivities: Vec<f64>,
    /// The width of the throats that control the flow, in cells of the refined grid, weighted by
    /// dissipation. It is 2 for anything narrower, and `None` if nothing flows through pores.
    pub throat_width: Option<f64>,
    /// The share of the dissipation that takes place in pores.
    pub(crate) pore_share: f64,
    /// The part of that which is owed to the four sides of the box, if it is shared out among all
    /// walls by what is dissipated next to them.
    pub(crate) side_share: f64,
    /// In Brinkman flow, the part that is owed in the same way to Darcy voxels.
    pub(crate) darcy_wall_share: f64,
    /// By label, in Brinkman flow: the share that its viscosity dissipates.
    pub(crate) viscous_shares: Vec<f64>,
    pub(super) refine: usize,
    pub(super) fields: Fields,
}

impl Solution {
    /// About the share by which k would fall if each cell were split in eight, with walls of cubes.
    ///
    /// The steps of a wall of voxels add an error that falls more slowly than the square of the
    /// cell's edge. The law is fitted to refined solves of four rocks; see `docs/dns.md`.
    pub(crate) fn grid_error(&self) -> f64 {
        let excess =
            self.throat_width.map_or(0.0, |width| self.pore_share * 1.3 * width.powf(-1.5));
        excess / (1.0 + excess)
    }

    /// Writes the pressure in plane `z` of the image, with x as the fastest index: 1 at the inlet,
    /// 0 at the outlet, and NaN in voxels that carry no flow.
    ///
    /// # Panics
    /// If `z` lies outside the image, or `out` is not of the size of one plane.
    pub fn pressure_plane(&self, z: usize, out: &mut [f32]) {
        self.average(z, out, f32::NAN, |pressure, _| [pressure], |[p]| p as f32);
    }

    /// Like [`Self::pressure_plane`], for the velocity at voxel centres; 0 in voxels that carry no
    /// flow. It is in voxel units: times `Δp d / μ`, with `d` the voxel edge, it is a speed.
    ///
    /// # Panics
    /// If `z` lies outside the image, or `out` is not of the size of one plane.
    pub fn velocity_plane(&self, z: usize, out: &mut [[f32; 3]]) {
        let centre = |_, place| {
            let faces =
                |axis| [place, beside(place, 2 * axis + 1)].map(|at| self.fields.face(at, axis));
            [0, 1, 2].map(faces).map(|[near, far]| (near + far) / 2.0)
        };
        self.average(z, out, [0.0; 3], centre, |u| u.map(|u| (u / self.refine as f64) as f32));
    }

    /// Averages `value` over the refined cells of each voxel in plane `z`.
    fn average<T: Copy + Send + Sync, const N: usize>(
        &self,
        z: usize,
        out: &mut [T],
        closed: T,
        value: impl Fn(f64, [usize; 3]) -> [f64; N] + Sync,
        finish: impl Fn([f64; N]) -> T + Sync,
    ) {
        let ([nx, ny, nz], r) = (self.fields.size(), self.refine);
        let [nx, ny, nz] = [nx / r, ny / r, nz / r];
        assert!(z < nz && out.len() == nx * ny, "plane {z} of {nx}×{ny}×{nz} into {}", out.len());
        let mean = |x: usize, y: usize| {
            let mut sum = [0.0; N];
            for (z, y) in (z * r..z * r + r).flat_map(|z| (y * r..y * r + r).map(move |y| (z, y))) {
                for place in (x * r..x * r + r).map(|x| [x, y, z]) {
                    let value = value(self.fields.pressure(place)?, place);
                    sum = std::array::from_fn(|n| sum[n] + value[n]);
                }
            }
            Some(finish(sum.map(|sum| sum / r.pow(3) as f64)))
        };
        out.par_chunks_mut(nx).with_min_len(8192 / nx).enumerate().for_each(|(y, row)| {
            row.iter_mut().enumerate().for_each(|(x, out)| *out = mean(x, y).unwrap_or(closed));
        });
    }
}
