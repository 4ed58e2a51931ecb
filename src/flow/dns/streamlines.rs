//! Streamlines from inlet to outlet, by Pollock's method (Ground Water 26, 1988).
//!
//! Within a cell each component of the velocity is linear between its two faces, so the way through
//! the cell has a closed form, and no line enters a wall. Only the cells on a line are read.

use super::Solution;
use crate::flow::voxels::beside;
use rayon::prelude::*;

/// A line that has crossed this many times the image's length in cells circles in an eddy.
const MOST_LENGTHS: usize = 20;

/// A place in voxels, and the pressure there.
#[derive(Clone, Copy)]
pub(crate) struct Waypoint {
    pub place: [f32; 3],
    pub pressure: f32,
}

struct CellFlow {
    pressure: f64,
    /// For each axis, the velocity on the lower and on the upper face.
    faces: [[f64; 2]; 3],
}

/// A cell, and a point in it from 0 to 1 along each axis.
#[derive(Clone, Copy)]
struct Particle {
    cell: [usize; 3],
    within: [f64; 3],
}

impl Solution {
    /// `count` lines that each carry the same share of the flow, with a waypoint in each cell. One
    /// that stalls, as the velocities' own error can make it, ends there.
    pub(crate) fn streamlines(&self, count: usize) -> Vec<Vec<Waypoint>> {
        self.seeds(count).into_par_iter().map(|seed| self.trace(seed)).collect()
    }

    /// `None` for a cell that carries no flow or lies outside the image.
    fn cell_flow(&self, cell: [usize; 3]) -> Option<CellFlow> {
        let pressure = self.fields.pressure(cell)?;
        let faces = |axis| [cell, beside(cell, 2 * axis + 1)].map(|at| self.fields.face(at, axis));
        Some(CellFlow { pressure, faces: [0, 1, 2].map(faces) })
    }

    /// Points on the inlet, one in each of `count` equal parts of the inflow.
    fn seeds(&self, count: usize) -> Vec<Particle> {
        let [_, ny, nz] = self.fields.size();
        let inlet = || (0..nz).flat_map(|z| (0..ny).map(move |y| [0, y, z]));
        let inflow = |cell| self.cell_flow(cell).map_or(0.0, |flow| flow.faces[0][0].max(0.0));
        let share = inlet().map(inflow).sum::<f64>() / count as f64;
        // Multiples of these spread evenly from 0 to 1, which keeps the seeds from forming rows.
        let spread =
            |i: usize| [0.618034, 0.754878, 0.569840].map(|it| (0.5 + it * i as f64).fract());
        let (mut seeds, mut passed) = (Vec::new(), 0.0);
        for cell in inlet() {
            passed += inflow(cell);
            while seeds.len() < count {
                let [part, y, z] = spread(seeds.len());
                if (seeds.len() as f64 + part) * share >= passed {
                    break;
                }
                seeds.push(Particle { cell, within: [0.0, y, z] });
            }
        }
        seeds
    }

    fn trace(&self, mut particle: Particle) -> Vec<Waypoint> {
        let waypoint = |Particle { cell, within }, pressure: f64| Waypoint {
            place: [0, 1, 2].map(|a| ((cell[a] as f64 + within[a]) / self.refine as f64) as f32),
            pressure: pressure as f32,
        };
        let mut line = vec![waypoint(particle, 1.0)];
        while line.len() < MOST_LENGTHS * self.fields.size()[0] {
            let Some(flow) = self.cell_flow(particle.cell) else { break };
            let Some(next) = particle.cross(&flow) else { break };
            let has_left = next.cell[0] == usize::MAX;
            if has_left {
                break;
            }
            line.push(waypoint(next, flow.pressure));
            particle = next;
        }
        line
    }
}

impl Particle {
    /// Where it enters the next cell. `None` if it never leaves this one.
    fn cross(self, flow: &CellFlow) -> Option<Self> {
        let motions = [0, 1, 2].map(|axis| Motion::new(flow.faces[axis], self.within[axis]));
        let exits = (0..3).filter_map(|axis| Some((axis, motions[axis].time_to_leave()?)));
        let (axis, time) = exits.min_by(|a, b| a.1.total_cmp(&b.1))?;
        let is_upward = motions[axis].velocity > 0.0;
        let mut within = motions.map(|motion| motion.place_after(time));
        within[axis] = if is_upward { 0.0 } else { 1.0 };
        Some(Self { cell: beside(self.cell, 2 * axis + usize::from(is_upward)), within })
    }
}

/// Along one axis of a cell.
#[derive(Clone, Copy)]
struct Motion {
    place: f64,
    velocity: f64,
    /// On the face that it heads for.
    exit_velocity: f64,
    gradient: f64,
}

impl Motion {
    fn new([lower, upper]: [f64; 2], place: f64) -> Self {
        let velocity = lower + (upper - lower) * place;
        let exit_velocity = if velocity > 0.0 { upper } else { lower };
        Self { place, velocity, exit_velocity, gradient: upper - lower }
    }

    /// `None` if it comes to rest before the face.
    fn time_to_leave(self) -> Option<f64> {
        let distance = if self.velocity > 0.0 { 1.0 - self.place } else { -self.place };
        (self.velocity * self.exit_velocity > 0.0).then(|| match self.gradient {
            0.0 => distance / self.velocity,
            gradient => (gradient * distance / self.velocity).ln_1p() / gradient,
        })
    }

    fn place_after(self, time: f64) -> f64 {
        let moved = match self.gradient {
            _ if self.velocity == 0.0 => 0.0,
            0.0 => self.velocity * time,
            gradient => self.velocity * (gradient * time).exp_m1() / gradient,
        };
        (self.place + moved).clamp(0.0, 1.0)
    }
}

#[cfg(test)]
mod tests {
    use crate::flow::{Phase, Rock, dns};
    use crate::image::{Image, Size};
    use crate::units::{Length, Permeability};

    /// Two layers side by side, of which the lower is three times as permeable.
    #[test]
    fn lines_reach_the_outlet_and_share_themselves_out_as_the_flow_does() {
        let size = Size([12, 8, 6]);
        let labels = (0..size.voxels()).map(|i| u8::from(i / 12 % 8 >= 4)).collect();
        let darcy =
            |k| Phase::Darcy { porosity: 0.3, permeability: Permeability::from_millidarcy(k) };
        let (image, voxel) = (Image::new(size, labels).unwrap(), Length::from_metres(4e-6));
        let rock = Rock::new(image, voxel, vec![darcy(30.0), darcy(10.0)]).unwrap();
        let params =
            dns::Params { darcy: true, model: dns::Model::StokesDarcy, ..Default::default() };
        let lines = dns::solve(&rock, &params).unwrap().streamlines(200);
        assert_eq!(lines.len(), 200);
        let lower = lines.iter().filter(|line| line[0].place[1] < 4.0).count();
        assert!(lower.abs_diff(150) <= 4, "{lower}");
        for line in lines {
            let (first, last) = (line[0].place, line[line.len() - 1].place);
            assert_eq!([first[0], last[0]], [0.0, 12.0]);
            assert!((first[1] - last[1]).abs() < 0.2, "{first:?} {last:?}");
        }
    }
}
