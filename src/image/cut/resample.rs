//! Resamples a cut of unequal voxels to cubes, a few planes at a time.
//!
//! Repeating voxels would leave steps on the grains, which slow the flow. So each voxel's signed
//! distance to the wall is interpolated along the long edges, which places a wall between two
//! slices by its slope. A cube is pore where that gives over zero, and takes the label of the
//! nearest voxel of its own kind.

use super::{distance::Distances, sink::Sink};
use crate::error::IoContext;
use crate::image::{Region, Size, Stretch};
use crate::{Result, units::Axis};
use std::collections::VecDeque;
use std::{fs::File, os::unix::fs::FileExt, path::Path};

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

/// The voxels that bear on one cube along one axis, from the nearest to the farthest.
type Taps = [Tap; REACH];

/// A plane of the cut as it was read, and its signed distances resampled within the plane.
struct Plane {
    labels: Vec<u8>,
    distances: Vec<f32>,
}

/// Its axes are those of the cut, with flow along x.
pub(super) struct Resampler {
    voxels: Size,
    /// For each cube along each axis.
    taps: [Vec<Taps>; 3],
    is_long: [bool; 3],
    distances: Distances,
}

/// The weight of a voxel that lies so many voxels away: Keys's cubic (1981) with a = -1. A linear
/// weight would narrow the throats that lie between two slices, and k with them.
fn weight(offset: f64) -> f64 {
    match offset.abs() {
        x @ ..1.0 => 1.0 - x * x * (2.0 - x),
        x @ ..2.0 => (1.0 - x) * (2.0 - x).powi(2),
        _ => 0.0,
    }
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
                        weight: weight(voxel - at) as f32,
                        distance: ((voxel - at).abs() * ratio) as f32,
                    }
                });
                taps.sort_by(|a, b| a.distance.total_cmp(&b.distance));
                let total: f32 = taps.iter().map(|tap| tap.weight).sum();
                taps.map(|tap| Tap { weight: tap.weight / total, ..tap })
            };
            (0..cubes.size.0[axis]).map(taps).collect()
        };
        let voxels = Size(flow.swap(region.size.0));
        Self {
            voxels,
            distances: Distances::new(voxels, Stretch(flow.swap(stretch.0))),
            taps: flow.swap([0, 1, 2]).map(along),
            is_long: flow.swap(stretch.0).map(|ratio| ratio > 1.0),
        }
    }

    /// The peak bytes of resampling a region, if it has a stretch.
    pub fn memory(stretch: Option<Stretch>, region: Region, flow: Axis) -> u64 {
        stretch.map_or(0, |stretch| {
            let [nx, ny, _] = flow.swap(stretch.cubes(region).size.0);
            // The window and three planes in the making, at a label and a distance for each cube.
            ((REACH + 3) * 5 * nx * ny) as u64
        })
    }

    /// In cubes.
    pub fn size(&self) -> Size {
        Size(self.taps.each_ref().map(Vec::len))
    }

    /// Reads the ranks in the file at `path`, and puts those of the cubes into `sink`.
    pub fn run(&self, path: &Path, is_pore: &[bool], sink: &mut Sink) -> Result<()> {
        let ([nx, ny, _], file) = (self.voxels.0, File::open(path).at(path)?);
        let labels = |z: usize| -> Result<Vec<u8>> {
            let mut labels = vec![0; nx * ny];
            file.read_exact_at(&mut labels, (z * nx * ny) as u64).at(path)?;
            Ok(labels)
        };
        let pores = |z| Ok(labels(z)?.into_iter().map(|it| is_pore[usize::from(it)]).collect());
        let (mut window, mut read) = (VecDeque::<Plane>::new(), 0);
        let mut distances = vec![0.0; self.taps[0].len()];
        // `along`, `down` and `through` are a cube's taps along x, y and z. The window has the
        // last few of the planes that were `read`.
        for through in &self.taps[2] {
            while through.iter().any(|tap| tap.voxel >= read) {
                if window.len() == REACH {
                    window.pop_front();
                }
                let distances = self.within_plane(&self.distances.of_plane(read, pores)?);
                window.push_back(Plane { labels: labels(read)?, distances });
                read += 1;
            }
            let planes = through.map(|tap| &window[tap.voxel + window.len() - read]);
            for (y, down) in self.taps[1].iter().enumerate() {
                let start = y * distances.len();
                blend(&mut distances, through, planes.map(|plane| &plane.distances[start..]));
                let nearest_row = &planes[0].labels[down[0].voxel * nx..][..nx];
                let cubes = sink.room(distances.len())?.iter_mut().zip(&distances);
                for ((cube, &distance), along) in cubes.zip(&self.taps[0]) {
                    *cube = nearest_row[along[0].voxel];
                    let was_pore = is_pore[usize::from(*cube)];
                    // A cube whose centre lies on the wall keeps the nearest voxel.
                    if (distance > 0.0) != was_pore && distance.abs() > 1e-4 {
                        let is_other = |label: u8| is_pore[usize::from(label)] != was_pore;
                        *cube = self
                            .nearest_other([along, down, through], planes, is_other)
                            .unwrap_or(*cube);
                    }
                }
            }
        }
        Ok(())
    }

    /// Resamples a value for each voxel of a plane, along its rows and then down them.
    fn within_plane(&self, values: &[f32]) -> Vec<f32> {
        let width = self.taps[0].len();
        let mut rows = Vec::with_capacity(width * self.voxels.0[1]);
        for row in values.chunks(self.voxels.0[0]) {
            let part = |tap: &Tap| tap.weight * row[tap.voxel];
            rows.extend(self.taps[0].iter().map(|taps| taps.iter().map(part).sum::<f32>()));
        }
        let mut plane = vec![0.0; width * self.taps[1].len()];
        for (row, down) in plane.chunks_mut(width).zip(&self.taps[1]) {
            blend(row, down, down.map(|tap| &rows[tap.voxel * width..]));
        }
        plane
    }

    /// The label of the nearest voxel of the other kind. `None` if nothing changes along the long
    /// edges, so that the cubic's overshoot makes no new pore or grain.
    fn nearest_other(
        &self,
        [along, down, through]: [&Taps; 3],
        planes: [&Plane; REACH],
        is_other: impl Fn(u8) -> bool,
    ) -> Option<u8> {
        let (mut least, mut nearest, mut changes) = (f32::INFINITY, None, false);
        for index in 0..REACH.pow(3) {
            let at @ [i, j, k] = [index % REACH, index / REACH % REACH, index / REACH / REACH];
            let label = planes[k].labels[down[j].voxel * self.voxels.0[0] + along[i].voxel];
            if !is_other(label) {
                continue;
            }
            // Whether this voxel is reached from the nearest one along long edges alone.
            changes |= (0..3).all(|axis| self.is_long[axis] || at[axis] == 0);
            let square: f32 =
                [along[i], down[j], through[k]].iter().map(|tap| tap.distance.powi(2)).sum();
            if square < least {
                (least, nearest) = (square, Some(label));
            }
        }
        nearest.filter(|_| changes)
    }
}

/// Writes the sum of some rows, each times the weight of its tap.
fn blend(sum: &mut [f32], taps: &Taps, rows: [&[f32]; REACH]) {
    sum.fill(0.0);
    for (tap, row) in taps.iter().zip(rows) {
        sum.iter_mut().zip(row).for_each(|(sum, value)| *sum += tap.weight * value);
    }
}
