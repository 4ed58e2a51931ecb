//! The small sample of its velocities that each DNS leaves, so that no picture needs the field.

use super::preview::{Thinning, middle};
use crate::error::IoContext;
use crate::flow::dns::Solution;
use crate::image::Size;
use crate::{Error, Result};
use std::fs;
use std::path::Path;

/// Little-endian `f32`: the speeds, and then four for each point, with four NaN after each line.
/// A DNS that release 0.1.0 cached has no such file.
pub const FLOW_SAMPLE: &str = "flow.bin";

/// More lines than these hide one another, and more points burden the page.
const MOST_LINES: usize = 400;
const MOST_POINTS: usize = 60_000;
/// A line is smooth enough with a point in every other cell.
const LEAST_STRIDE: usize = 2;

/// x, y and z in voxels, and the pressure.
pub type Point = [f32; 4];

pub struct FlowSample {
    /// In the middle plane, by [`Thinning::slice`], over the Darcy velocity. 0 where nothing flows.
    pub speeds: Vec<f32>,
    /// Streamlines that each carry the same share of the flow.
    pub lines: Vec<Vec<Point>>,
}

impl FlowSample {
    /// `k` is that of the rock, in voxel units.
    pub fn of(solution: &Solution, size: Size, k: f64) -> Self {
        let [nx, ny, nz] = size.0;
        let mut plane = vec![[0.0; 3]; nx * ny];
        solution.velocity_plane(middle(size), &mut plane);
        let darcy_velocity = k / nx as f64;
        let relative = |velocity: [f32; 3]| {
            let speed = velocity.iter().map(|&it| f64::from(it).powi(2)).sum::<f64>().sqrt();
            (speed / darcy_velocity) as f32
        };
        let speeds = Thinning::slice(size).pick(&plane).into_iter().map(relative).collect();

        let traced = solution.streamlines((2 * (ny * nz).isqrt()).clamp(24, MOST_LINES));
        let points: usize = traced.iter().map(Vec::len).sum();
        let stride = points.div_ceil(MOST_POINTS).max(LEAST_STRIDE);
        let mut lines = Vec::new();
        for line in traced {
            let last = line.len() - 1;
            let kept = (0..last).step_by(stride).chain([last]).map(|i| line[i]);
            lines.push(
                kept.map(|it| [it.place[0], it.place[1], it.place[2], it.pressure]).collect(),
            );
        }
        Self { speeds, lines }
    }

    pub fn save(&self, folder: &Path) -> Result<()> {
        let mut numbers = self.speeds.clone();
        for line in &self.lines {
            numbers.extend(line.as_flattened().iter().chain(&[f32::NAN; 4]));
        }
        let path = folder.join(FLOW_SAMPLE);
        fs::write(&path, bytemuck::cast_slice(&numbers)).at(&path)
    }

    /// `size` is that of the image which was solved.
    pub fn load(path: &Path, size: Size) -> Result<Self> {
        let numbers: Vec<f32> = bytemuck::pod_collect_to_vec(&fs::read(path).at(path)?);
        let split = numbers.split_at_checked(Thinning::slice(size).size.voxels());
        let (speeds, rest) =
            split.ok_or_else(|| Error::failed("cut short").about(path.display()))?;
        let lines = rest.as_chunks().0.split(|point: &Point| point[0].is_nan());
        let lines = lines.filter(|line| !line.is_empty()).map(<[Point]>::to_vec).collect();
        Ok(Self { speeds: speeds.to_vec(), lines })
    }
}
