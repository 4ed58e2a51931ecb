//! The staggered grid, and the one definition of the discrete momentum equations on it.
//!
//! A cell holds its pressure and the velocities on its −x, −y and −z faces. These three share the
//! cell's neighbours, so they travel as the first three lanes of one SIMD vector; the fourth lane
//! and closed faces hold 0. A layer of cells beyond the outlet holds the outlet faces.

use super::cells::{Cells, NONE, Neighbours, beside, or_zero};
use super::medium::{Material, Medium};
use wide::{f32x4, f64x4};

/// The cells that carry flow, and how they touch.
pub(super) struct Grid {
    pub cells: Cells,
    pub neighbours: Vec<Neighbours>,
    pub kinds: Vec<Kind>,
}

/// Which faces of a cell are open, and whether it lies at the inlet or beyond the outlet.
#[derive(Clone, Copy, bytemuck::Zeroable)]
pub(super) struct Kind(u8);

impl Kind {
    const INLET: u8 = 8;
    const OUTLET: u8 = 16;

    pub fn at_inlet(self) -> bool {
        self.0 & Self::INLET != 0
    }

    /// Such a cell has one face, the outlet's, and its pressure is not an unknown.
    pub fn beyond_outlet(self) -> bool {
        self.0 & Self::OUTLET != 0
    }

    /// 1 for each open face.
    #[inline(always)]
    pub fn open(self) -> f32x4 {
        lanes(self.0)
    }

    /// The control volume of each face.
    #[inline(always)]
    pub fn volume(self) -> f32x4 {
        const VOLUMES: [f32x4; 2] = [f32x4::ONE, f32x4::new([0.5, 1.0, 1.0, 1.0])];
        VOLUMES[usize::from(self.0 >= Self::INLET)]
    }
}

/// The three lowest bits as lanes of 0 or 1.
#[inline(always)]
pub(super) fn lanes(bits: u8) -> f32x4 {
    static LANES: [f32x4; 8] = {
        let (mut table, mut i) = ([f32x4::ZERO; 8], 0);
        while i < 8 {
            table[i] = f32x4::new([(i & 1) as f32, (i >> 1 & 1) as f32, (i >> 2) as f32, 0.0]);
            i += 1;
        }
        table
    };
    LANES[usize::from(bits & 7)]
}

#[inline(always)]
pub(super) fn widen(lanes: f32x4) -> f64x4 {
    lanes.to_array().map(f64::from).into()
}

#[inline(always)]
pub(super) fn narrow(lanes: f64x4) -> f32x4 {
    lanes.to_array().map(|lane| lane as f32).into()
}

impl Grid {
    /// `size` is that of the refined image, and `spans` picks its cells.
    pub fn new([nx, ny, nz]: [usize; 3], spans: impl Fn([usize; 3]) -> bool + Sync) -> Self {
        let cells = Cells::new([nx + 1, ny, nz], |[x, y, z]| spans([x.min(nx - 1), y, z]));
        let neighbours = cells.neighbours();
        let kinds = cells.map(|i, [x, _, _]| {
            let open = |axis: usize| u8::from(neighbours[i][2 * axis] != NONE) << axis;
            Kind(match x {
                0 => 1 | open(1) | open(2) | Kind::INLET,
                _ if x == nx => 1 | Kind::OUTLET,
                _ => open(0) | open(1) | open(2),
            })
        });
        Self { cells, neighbours, kinds }
    }

    /// The drop of `pressure` across each open face of cell `i`, with 0 before the inlet.
    #[inline(always)]
    pub fn drop(&self, pressure: &[f64], i: usize) -> f64x4 {
        let before = |axis: usize| *or_zero(pressure, self.neighbours[i][2 * axis] as usize);
        let before = f64x4::new([before(0), before(1), before(2), 0.0]);
        (before - pressure[i]) * widen(self.kinds[i].open())
    }

    /// The net flow out of cell `i`.
    #[inline(always)]
    pub fn outflow(&self, velocity: &[f32x4], i: usize) -> f64 {
        let [x, y, z, _] = (widen(self.far_faces(velocity, i)) - widen(velocity[i])).to_array();
        if self.kinds[i].beyond_outlet() { 0.0 } else { x + y + z }
    }

    /// The values on the +x, +y and +z faces of cell `i`.
    #[inline(always)]
    pub fn far_faces(&self, faces: &[f32x4], i: usize) -> f32x4 {
        let face = |a: usize| or_zero(faces, self.neighbours[i][2 * a + 1] as usize).as_array()[a];
        f32x4::new([face(0), face(1), face(2), 0.0])
    }
}

/// The viscous and drag force on a cell's faces: `sink · u + Σ link · (u − u of the neighbour)`.
pub(super) struct Rows {
    /// Towards each of the cell's [`Neighbours`]; 0 unless both faces are open.
    pub links: [f64x4; 6],
    /// Drag and walls.
    pub sink: f64x4,
}

/// Computes [`Rows`] in double precision.
pub(super) struct Stencil<'a> {
    grid: &'a Grid,
    medium: &'a Medium<'a>,
    /// Of each face; 0 where it is closed.
    viscosity: Vec<f64x4>,
}

impl<'a> Stencil<'a> {
    pub fn new(grid: &'a Grid, medium: &'a Medium<'a>) -> Self {
        let mut stencil = Self { grid, medium, viscosity: Vec::new() };
        stencil.viscosity = grid.cells.map(|i, place| {
            let (before, own) = stencil.voxels(i, place, |material| material.viscosity);
            (before + own) * 0.5
        });
        stencil
    }

    /// A coefficient of the voxels before and after each open face. An inlet or outlet face has
    /// one voxel, which stands for both.
    #[inline(always)]
    fn voxels(&self, i: usize, place: [usize; 3], of: impl Fn(Material) -> f64) -> (f64x4, f64x4) {
        let kind = self.grid.kinds[i];
        let inside = if kind.beyond_outlet() { beside(place, 0) } else { place };
        let own = of(self.medium.at(inside));
        let mut before = [own; 4];
        for axis in (0..3).filter(|_| !self.medium.uniform) {
            if self.grid.neighbours[i][2 * axis] != NONE && !kind.beyond_outlet() {
                before[axis] = of(self.medium.at(beside(place, 2 * axis)));
            }
        }
        let open = widen(kind.open());
        (open * f64x4::new(before), open * own)
    }

    #[inline(always)]
    pub fn rows(&self, i: usize, place: [usize; 3]) -> Rows {
        let kind = self.grid.kinds[i];
        let (own, volume) = (self.viscosity[i], widen(kind.volume()));
        let drag = self.voxels(i, place, |material| material.drag);
        let between = self.voxels(i, place, |material| material.viscosity);
        let mut rows = Rows { links: [f64x4::ZERO; 6], sink: volume * (drag.0 + drag.1) * 0.5 };
        let last = self.grid.cells.size[0] - 2;
        for side in 0..6 {
            let other = *or_zero(&self.viscosity, self.grid.neighbours[i][side] as usize);
            let closed = other.simd_eq(f64x4::ZERO);
            // Faces side by side: the harmonic mean, or a wall half a cell away.
            let sideways = volume * own * 2.0 * closed.select(f64x4::ONE, other / (own + other));
            // Faces in line: the viscosity of the voxel between them.
            let in_line = if side % 2 == 0 { between.0 } else { between.1 };
            let along = widen(lanes(1 << (side / 2))).simd_eq(f64x4::ONE);
            // No viscous flux crosses the inlet or the outlet.
            let weight = match side {
                0 if kind.at_inlet() => f64x4::ZERO,
                1 if kind.beyond_outlet() => f64x4::ZERO,
                1 if place[0] == last => along & in_line,
                _ => along.select(in_line, sideways),
            };
            rows.sink += closed & weight;
            rows.links[side] = !closed & weight;
        }
        rows
    }
}
