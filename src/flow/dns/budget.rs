//! The flow rate of a velocity field in double precision, and where its energy is dissipated.

use super::converge::Converged;
use super::stencil::Stencil;
use crate::flow::Walls;
use crate::flow::stokes::{Cell, View, pressure_drop, total, widen};
use crate::solver::vector::in_parallel;
use wide::f64x4;

#[derive(Clone, Default)]
pub(super) struct Budget {
    /// The Lagrangian `uᵀ(2 d − A u)`, where d is the drop of pressure across each face.
    pub flow: f64,
    /// The dissipation on faces between pore voxels.
    pub in_pores: f64,
    /// Its part between such a face and a wall.
    at_walls: f64,
    /// The part of that at the four sides of the box.
    at_sides: f64,
    /// The part of it where the wall is a Darcy voxel, in Brinkman flow.
    at_darcy_voxels: f64,
    pub labels: Vec<LabelDissipation>,
}

#[derive(Clone, Copy, Default)]
pub(super) struct LabelDissipation {
    pub drag: f64,
    pub viscous: f64,
}

impl Budget {
    pub fn of(stencil: &Stencil, fields: &Converged, labels: usize) -> Self {
        let zero = Self { labels: vec![LabelDissipation::default(); labels], ..Self::default() };
        let planes = 0..stencil.grid.mesh.cells.size[2];
        let parts = in_parallel(planes, 1, |z| zero.clone().with_plane(stencil, fields, z));
        parts.into_iter().fold(zero, Self::plus)
    }

    fn plus(mut self, other: Self) -> Self {
        self.flow += other.flow;
        self.in_pores += other.in_pores;
        self.at_walls += other.at_walls;
        self.at_sides += other.at_sides;
        self.at_darcy_voxels += other.at_darcy_voxels;
        for (sum, more) in self.labels.iter_mut().zip(other.labels) {
            sum.drag += more.drag;
            sum.viscous += more.viscous;
        }
        self
    }

    fn with_plane(mut self, stencil: &Stencil, fields: &Converged, z: usize) -> Self {
        let (grid, velocity) = (stencil.grid, View::new(&fields.velocity));
        let [mut flow, mut in_pores, mut at_walls, mut at_sides, mut at_darcy] = [f64x4::ZERO; 5];
        grid.mesh.visit(
            z..z + 1,
            #[inline(always)]
            |cell, place| {
                let (rows, u) = (stencil.rows(cell, place), widen(velocity.at(cell.i)));
                let is_pore = stencil.in_pores(cell.i);
                // Half of a link's dissipation is this face's, and half its neighbour's. A link
                // from a pore's face to a Darcy voxel's lies on the rim of the pore.
                let (mut inner, mut rim) = (f64x4::ZERO, f64x4::ZERO);
                for (link, j) in rows.links.into_iter().zip(cell.near) {
                    let slip = u - widen(velocity.at(j));
                    let (half, unlike) = (link * slip * slip * 0.5, is_pore ^ stencil.in_pores(j));
                    inner += !unlike & half;
                    rim += unlike & half;
                }
                let (walls, drag) = (rows.walls * u * u, rows.drag * u * u);
                let [x, y, z] = pressure_drop(&fields.pressure, cell, grid.kind(cell.i), |_| 1.0);
                flow += u * f64x4::new([x, y, z, 0.0]) * 2.0 - (inner + rim + walls + drag);
                // To the pores, a Darcy voxel is a wall.
                in_pores += is_pore & (inner + walls + rim * 2.0);
                at_walls += is_pore & (walls + rim * 2.0);
                at_darcy += is_pore & (rim * 2.0);
                if let Some(weights) = grid.side_weights(cell, place) {
                    at_sides += is_pore & (widen(weights) * u * u);
                }
                if stencil.has_darcy_voxels() {
                    self.add_labels(stencil, cell, place, drag, inner + walls);
                }
            },
        );
        [self.flow, self.in_pores, self.at_walls, self.at_sides, self.at_darcy_voxels] =
            [flow, in_pores, at_walls, at_sides, at_darcy].map(total);
        self
    }

    /// Shares each face out between its two voxels, by their drag.
    fn add_labels(
        &mut self,
        stencil: &Stencil,
        cell: Cell,
        place: [usize; 3],
        drag: f64x4,
        viscous: f64x4,
    ) {
        let labels = stencil.voxels(cell, place, |material| material.label.into());
        let drags = stencil.voxels(cell, place, |material| material.drag);
        for (labels, own) in [(labels.before, drags.before), (labels.after, drags.after)] {
            let shares = (own / (drags.before + drags.after)).to_array();
            for axis in (0..3).filter(|&axis| shares[axis] > 0.0) {
                let sums = &mut self.labels[labels.as_array()[axis] as usize];
                sums.drag += shares[axis] * drag.as_array()[axis];
                sums.viscous += shares[axis] * viscous.as_array()[axis];
            }
        }
    }

    /// Adds what the cells of each label dissipate in Stokes-Darcy flow.
    pub fn add_darcy(&mut self, dissipation: &[f64]) {
        for (label, more) in self.labels.iter_mut().zip(dissipation) {
            label.drag += more;
            self.flow += more;
        }
    }

    /// The share of the dissipation at walls that the sides of the box take.
    pub fn sides_among_walls(&self) -> f64 {
        self.among_walls(self.at_sides)
    }

    /// The share of it that Darcy voxels take, in Brinkman flow.
    pub fn darcy_among_walls(&self) -> f64 {
        self.among_walls(self.at_darcy_voxels)
    }

    fn among_walls(&self, part: f64) -> f64 {
        if self.at_walls > 0.0 { (part / self.at_walls).min(1.0) } else { 0.0 }
    }

    /// The width w, in cells, of the slit that has the same share of its dissipation at the walls.
    /// That share is 1 for one cell and for two, so the width is 2 at least. `None` if nothing
    /// flows along a wall of a pore.
    pub fn throat_width(&self, walls: Walls) -> Option<f64> {
        let share = (self.at_walls / self.in_pores).min(1.0);
        let root = match walls {
            // The share is `3 w / (w² + 2)`.
            Walls::Cubes => (9.0 - 8.0 * share * share).sqrt(),
            // The share is `3 / w − 2 / w²`.
            Walls::Smooth => (9.0 - 8.0 * share).sqrt(),
        };
        (self.in_pores > 0.0 && share > 0.0).then(|| (3.0 + root) / (2.0 * share))
    }
}
