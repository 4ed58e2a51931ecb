//! The pressures and velocities of a solved flow, looked up by place on the refined grid.

use crate::flow::stokes::{Cells, Faces};
use crate::flow::voxels::{Bits, beside};
use crate::image::Image;

#[derive(Clone, Debug)]
pub(super) struct Fields {
    /// With the layer beyond the outlet.
    pub cells: Cells,
    pub pressure: Vec<f64>,
    pub velocity: Vec<Faces>,
    pub darcy: Option<DarcyField>,
}

/// The cells that have no velocities of their own.
#[derive(Clone, Debug)]
pub(super) struct DarcyField {
    pub darcy_voxels: Bits,
    /// In file order.
    pub pressures: Vec<f64>,
    pub image: Image,
    /// By label: the resistance from a cell's centre to its face.
    pub half_cell: [f64; 256],
}

/// One end of a link of Darcy flow.
#[derive(Clone, Copy)]
struct LinkEnd {
    pressure: f64,
    /// From there to the face; 0 for a pore voxel, the inlet and the outlet.
    resistance: f64,
}

impl LinkEnd {
    fn open(pressure: f64) -> Self {
        Self { pressure, resistance: 0.0 }
    }
}

impl Fields {
    /// Of the voxels.
    pub fn size(&self) -> [usize; 3] {
        let [with_outlet, ny, nz] = self.cells.size;
        [with_outlet - 1, ny, nz]
    }

    /// `None` unless a cell that carries flow lies at this place.
    pub fn pressure(&self, place: [usize; 3]) -> Option<f64> {
        self.cell(place).map(|cell| cell.pressure)
    }

    fn cell(&self, place @ [x, y, z]: [usize; 3]) -> Option<LinkEnd> {
        let [nx, ny, nz] = self.size();
        if x >= nx || y >= ny || z >= nz {
            return None;
        }
        let row = y + ny * z;
        match self.darcy.as_ref().filter(|darcy| darcy.darcy_voxels.get(x, row)) {
            Some(DarcyField { darcy_voxels, pressures, image, half_cell }) => Some(LinkEnd {
                pressure: pressures[darcy_voxels.rank(x, row)],
                resistance: half_cell[usize::from(image.labels()[image.size().index(place)])],
            }),
            None => self.cells.number(place).map(|i| LinkEnd::open(self.pressure[i])),
        }
    }

    /// The velocity on the face before a place, which may lie just beyond the image.
    pub fn face(&self, place: [usize; 3], axis: usize) -> f64 {
        let stokes = || self.cells.number(place).map_or(0.0, |i| self.velocity[i][axis].into());
        if self.darcy.is_none() {
            return stokes();
        }
        let (at_inlet, at_outlet) = (axis == 0 && place[0] == 0, place[0] == self.size()[0]);
        let before =
            if at_inlet { Some(LinkEnd::open(1.0)) } else { self.cell(beside(place, 2 * axis)) };
        let after = if at_outlet { Some(LinkEnd::open(0.0)) } else { self.cell(place) };
        match before.zip(after) {
            Some((a, b)) if a.resistance + b.resistance > 0.0 => {
                (a.pressure - b.pressure) / (a.resistance + b.resistance)
            }
            _ => stokes(),
        }
    }
}
