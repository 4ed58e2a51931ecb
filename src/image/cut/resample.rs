//! Resamples a cut of unequal voxels to cubes, a few planes at a time.
//!
//! The pore space, as 1 and 0, is interpolated, and a cube is pore where that gives over a half.
//! Repeating voxels would leave steps on the grains, which slow the flow. Each cube then takes the
//! label of the nearest voxel of its own kind.

use super::sink::Sink;
use crate::error::IoContext;
use crate::image::{Region, Size, Stretch};
use crate::{Result, units::Axis};
use std::collections::VecDeque;
use std::{fs::File, io::Read, path::Path};

/// The voxels along each axis that bear on a cube.
const REACH: usize = 4;

/// One voxel's part in one cube, along one axis.
#[derive(Clone, Copy)]
struct Tap {
    voxel: usize,
    weight: f32,
    /// From the cube's centre to the voxel's, in cubes.
    distance: f32,
}

/// From the nearest to the farthest.
type Taps = [Tap; REACH];

/// A plane of the cut as it was read, and its pore space resampled within the plane.
struct Plane {
    labels: Vec<u8>,
    pores: Vec<f32>,
}

/// Its axes are those of the cut, with flow along x.
pub(super) struct Resampler {
    voxels: Size,
    /// For each cube along each axis.
    taps: [Vec<Taps>; 3],
}

/// The weight of a voxel whose centre lies so many voxels away, along an axis with this stretch.
fn weight(offset: f64, stretch: f64) -> f64 {
    let _ = stretch;
    (1.0 - offset.abs()).max(0.0)
}

impl Resampler {
    pub fn new(stretch: Stretch, region: Region, flow: Axis) -> Self {
        let cubes = stretch.cubes(region);
        let along = |axis: usize| {
            let (ratio, last) = (stretch.0[axis], (region.size.0[axis] - 1) as f64);
            let taps = |cube: usize| {
                let centre = (cubes.origin[axis] + cube) as f64 + 0.5;
                let at = centre / ratio - region.origin[axis] as f64 - 0.5;
                let mut taps: Taps = std::array::from_fn(|i| {
                    let voxel = at.floor() + i as f64 - (REACH / 2 - 1) as f64;
                    Tap {
                        // Beyond a face of the cut, its last voxel goes on.
                        voxel: voxel.clamp(0.0, last) as usize,
                        weight: weight(voxel - at, ratio) as f32,
                        distance: ((voxel - at).abs() * ratio) as f32,
                    }
                });
                taps.sort_by(|a, b| a.distance.total_cmp(&b.distance));
                let total: f32 = taps.iter().map(|tap| tap.weight).sum();
                taps.map(|tap| Tap { weight: tap.weight / total, ..tap })
            };
            (0..cubes.size.0[axis]).map(taps).collect()
        };
        Self { voxels: Size(flow.swap(region.size.0)), taps: flow.swap([0, 1, 2]).map(along) }
    }

    /// The peak bytes of resampling a region, if it has a stretch.
    pub fn memory(stretch: Option<Stretch>, region: Region, flow: Axis) -> u64 {
        stretch.map_or(0, |stretch| {
            let [nx, ny, _] = flow.swap(stretch.cubes(region).size.0);
            ((REACH + 2) * 5 * nx * ny) as u64
        })
    }

    /// In cubes.
    pub fn size(&self) -> Size {
        Size(self.taps.each_ref().map(Vec::len))
    }

    /// Reads the ranks in the file at `path`, and puts those of the cubes into `sink`.
    pub fn run(&self, path: &Path, is_pore: &[bool], sink: &mut Sink) -> Result<()> {
        let ([nx, ny, _], mut file) = (self.voxels.0, File::open(path).at(path)?);
        let (mut window, mut read) = (VecDeque::<Plane>::new(), 0);
        let mut shares = vec![0.0; self.taps[0].len()];
        for through in &self.taps[2] {
            while through.iter().any(|tap| tap.voxel >= read) {
                if window.len() == REACH {
                    window.pop_front();
                }
                let mut labels = vec![0; nx * ny];
                file.read_exact(&mut labels).at(path)?;
                window.push_back(Plane { pores: self.within_plane(&labels, is_pore), labels });
                read += 1;
            }
            let planes = through.map(|tap| &window[tap.voxel + window.len() - read]);
            for (y, down) in self.taps[1].iter().enumerate() {
                let start = y * shares.len();
                blend(&mut shares, through, planes.map(|plane| &plane.pores[start..]));
                let nearest_row = &planes[0].labels[down[0].voxel * nx..][..nx];
                let cubes = sink.room(shares.len())?.iter_mut().zip(&shares);
                for ((cube, &share), along) in cubes.zip(&self.taps[0]) {
                    let is_of_kind = |label: u8| is_pore[usize::from(label)] == (share > 0.5);
                    *cube = nearest_row[along[0].voxel];
                    if !is_of_kind(*cube) {
                        *cube = self
                            .nearest([along, down, through], planes, is_of_kind)
                            .unwrap_or(*cube);
                    }
                }
            }
        }
        Ok(())
    }

    fn within_plane(&self, labels: &[u8], is_pore: &[bool]) -> Vec<f32> {
        let width = self.taps[0].len();
        let mut rows = Vec::with_capacity(width * self.voxels.0[1]);
        for row in labels.chunks(self.voxels.0[0]) {
            let part =
                |tap: &Tap| if is_pore[usize::from(row[tap.voxel])] { tap.weight } else { 0.0 };
            rows.extend(self.taps[0].iter().map(|taps| taps.iter().map(part).sum::<f32>()));
        }
        let mut plane = vec![0.0; width * self.taps[1].len()];
        for (row, down) in plane.chunks_mut(width).zip(&self.taps[1]) {
            blend(row, down, down.map(|tap| &rows[tap.voxel * width..]));
        }
        plane
    }

    /// The label of the nearest voxel that is wanted, among those that bear on a cube.
    fn nearest(
        &self,
        [along, down, through]: [&Taps; 3],
        planes: [&Plane; REACH],
        is_wanted: impl Fn(u8) -> bool,
    ) -> Option<u8> {
        let (mut least, mut found) = (f32::INFINITY, None);
        for (z, plane) in through.iter().zip(planes) {
            for (y, x) in down.iter().flat_map(|y| along.iter().map(move |x| (y, x))) {
                let label = plane.labels[y.voxel * self.voxels.0[0] + x.voxel];
                let square = x.distance.powi(2) + y.distance.powi(2) + z.distance.powi(2);
                if square < least && is_wanted(label) {
                    (least, found) = (square, Some(label));
                }
            }
        }
        found
    }
}

/// Writes the sum of some rows, each times the weight of its tap.
fn blend(sum: &mut [f32], taps: &Taps, rows: [&[f32]; REACH]) {
    sum.fill(0.0);
    for (tap, row) in taps.iter().zip(rows) {
        sum.iter_mut().zip(row).for_each(|(sum, value)| *sum += tap.weight * value);
    }
}
