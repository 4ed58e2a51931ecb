//! The discrete momentum equations of Stokes-Brinkman flow, in double precision.
//!
//! The solver's matrices follow them, and its result is evaluated with them.

use super::medium::{Coefficients, Medium};
use crate::flow::stokes::{Cell, Entries, Grid, StoredMatrix, lanes, narrow, widen};
use crate::flow::voxels::beside;
use wide::f64x4;

/// The viscous and drag force on a cell's faces is
/// `(drag + walls) u + Σ link · (u − u of the neighbour)`.
pub(super) struct Forces {
    /// Towards each neighbour; 0 unless both faces are open.
    pub links: [f64x4; 6],
    pub drag: f64x4,
    pub walls: f64x4,
}

/// A coefficient of the two voxels of each of a cell's faces.
pub(super) struct Pair {
    pub before: f64x4,
    pub after: f64x4,
}

pub(super) struct Stencil<'a> {
    pub grid: &'a Grid,
    /// `None` for pore space alone.
    medium: Option<&'a Medium<'a>>,
    /// Of each face, and 0 where it is closed. Pore space alone needs none.
    viscosity: Vec<[f64; 3]>,
    /// A bit for each face that has drag.
    darcy: Vec<u8>,
}

impl<'a> Stencil<'a> {
    pub fn new(grid: &'a Grid, medium: Option<&'a Medium<'a>>) -> Self {
        let mut stencil = Self { grid, medium, viscosity: Vec::new(), darcy: Vec::new() };
        if medium.is_some() {
            stencil.viscosity = grid.mesh.map(|cell, place| {
                let Pair { before, after } =
                    stencil.voxels(cell, place, |material| material.viscosity);
                let [x, y, z, _] = ((before + after) * 0.5).to_array();
                [x, y, z]
            });
            stencil.darcy = grid.mesh.map(|cell, place| {
                let Pair { before, after } = stencil.voxels(cell, place, |material| material.drag);
                (before + after).simd_gt(f64x4::ZERO).to_bitmask() as u8
            });
        }
        stencil
    }

    /// A coefficient of the voxels before and after each open face. An inlet or outlet face has
    /// one voxel, which stands for both.
    #[inline(always)]
    pub fn voxels(&self, cell: Cell, place: [usize; 3], of: impl Fn(Coefficients) -> f64) -> Pair {
        let kind = self.grid.kind(cell.i);
        let open = widen(kind.open());
        let Some(medium) = self.medium else {
            let pore = open * of(Coefficients::PORE);
            return Pair { before: pore, after: pore };
        };
        let own = of(medium.at(if kind.beyond_outlet() { beside(place, 0) } else { place }));
        let mut before = [own; 4];
        for axis in (0..3).filter(|_| !kind.beyond_outlet()) {
            if kind.is_open(axis) && place[axis] > 0 {
                before[axis] = of(medium.at(beside(place, 2 * axis)));
            }
        }
        Pair { before: open * f64x4::new(before), after: open * own }
    }

    /// Of the faces of a cell, which need not exist.
    #[inline(always)]
    pub fn viscosity(&self, cell: usize) -> f64x4 {
        if self.medium.is_none() {
            return widen(self.grid.kind(cell).open());
        }
        let [x, y, z] = self.viscosity[cell];
        f64x4::new([x, y, z, 0.0])
    }

    /// A mask of the faces of a cell that lie between two pore voxels, or are closed.
    #[inline(always)]
    pub fn in_pores(&self, cell: usize) -> f64x4 {
        let darcy = if self.medium.is_some() { self.darcy[cell] } else { 0 };
        widen(lanes(darcy)).simd_eq(f64x4::ZERO)
    }

    pub fn has_darcy_voxels(&self) -> bool {
        self.medium.is_some()
    }

    #[inline(always)]
    pub fn rows(&self, cell: Cell, place: [usize; 3]) -> Forces {
        let (kind, shape) = (self.grid.kind(cell.i), self.grid.table().shape(cell.i));
        let (own, volume) = (self.viscosity(cell.i), widen(shape.volume()));
        let drag = self.voxels(cell, place, |material| material.drag);
        let between = self.voxels(cell, place, |material| material.viscosity);
        let mut rows = Forces {
            links: [f64x4::ZERO; 6],
            drag: volume * (drag.before + drag.after) * 0.5,
            // Below, each closed neighbour to the side counts as 1. This makes up its weight.
            walls: volume * own * widen(shape.excess(kind)),
        };
        for side in 0..6 {
            let other = self.viscosity(cell.near[side]);
            let closed = other.simd_eq(f64x4::ZERO);
            // Faces side by side: the harmonic mean of their viscosities.
            let sideways = match self.has_darcy_voxels() {
                true => volume * own * closed.select(f64x4::ONE, other * 2.0 / (own + other)),
                false => volume * own,
            };
            // Faces in line: the viscosity of the voxel between them, of which there is none
            // before the inlet or beyond the outlet.
            let in_line = match side {
                0 if kind.at_inlet() => f64x4::ZERO,
                1 if kind.beyond_outlet() => f64x4::ZERO,
                _ if side % 2 == 0 => between.before,
                _ => between.after,
            };
            let along = widen(lanes(1 << (side / 2))).simd_eq(f64x4::ONE);
            let weight = along.select(in_line, sideways);
            rows.walls += closed & weight;
            rows.links[side] = !closed & weight;
        }
        // Where the weights cancel, as beside a mirror, rounding may leave a trace below 0.
        rows.walls = rows.walls.max(f64x4::ZERO);
        rows
    }

    /// The same rows in single precision.
    pub fn matrix(&self) -> StoredMatrix<f32> {
        StoredMatrix(self.grid.mesh.map(|cell, place| {
            let Forces { links: [x, _, y, _, z, _], drag, walls } = self.rows(cell, place);
            Entries::new([x, y, z].map(narrow), narrow(drag + walls))
        }))
    }
}
