//! The rock as the flow equations see it: a drag and a viscosity for each label.

use super::{Model, Params};
use crate::flow::{Phase, Rock};
use crate::{Error, Result};

/// The coefficients of one label, in units of the cell and the fluid's viscosity.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) struct Coefficients {
    pub label: u8,
    pub drag: f64,
    pub viscosity: f64,
}

impl Coefficients {
    pub const PORE: Self = Self { label: 0, drag: 0.0, viscosity: 1.0 };
    /// Velocities are held in single precision, and sums of coefficients must stay in its range.
    const LARGEST: f64 = 1e20;
}

/// An image and the material of each of its labels.
pub(super) struct Medium<'a> {
    pub rock: &'a Rock,
    /// By label; `None` is closed to flow.
    pub materials: [Option<Coefficients>; 256],
}

impl<'a> Medium<'a> {
    pub fn new(rock: &'a Rock, params: &Params) -> Result<Self> {
        let mut materials = [None; 256];
        for (label, phase) in (0..=255).zip(&rock.phases) {
            materials[usize::from(label)] = match *phase {
                Phase::Pore => Some(Coefficients { label, ..Coefficients::PORE }),
                Phase::Darcy { porosity, permeability }
                    if params.darcy && permeability.millidarcy() > 0.0 =>
                {
                    let name = format!(
                        "the Darcy label with permeability {} mD",
                        permeability.millidarcy()
                    );
                    let k = permeability.in_voxel_units(rock.voxel);
                    Some(darcy(label, porosity, k, params).map_err(|error| error.about(name))?)
                }
                _ => None,
            };
        }
        Ok(Self { rock, materials })
    }

    /// By label: whether it is open to flow, and its material passes a test.
    pub fn labels(&self, test: impl Fn(Coefficients) -> bool) -> [bool; 256] {
        self.materials.map(|material| material.is_some_and(&test))
    }

    /// By label: the resistance from a cell's centre to its face. Infinite for all but Darcy labels.
    pub fn half_cell(&self) -> [f64; 256] {
        let darcy = self.materials.map(|material| material.filter(|it| it.drag > 0.0));
        darcy.map(|material| material.map_or(f64::INFINITY, |it| it.drag / 2.0))
    }

    /// The material of a cell, which must be open.
    #[inline]
    pub fn at(&self, place: [usize; 3]) -> Coefficients {
        let label = self.rock.image.labels()[self.rock.image.size().index(place)];
        self.materials[usize::from(label)].expect("only open cells are numbered")
    }
}

/// `k` is in square cells.
fn darcy(label: u8, porosity: f64, k: f64, params: &Params) -> Result<Coefficients> {
    let drag = 1.0 / k;
    if drag > Coefficients::LARGEST {
        return Err(Error::input("it is too tight for full DNS at this voxel size")
            .fix("check the units of both, or give it a permeability of 0 to close it"));
    }
    if params.model == Model::StokesDarcy {
        return Ok(Coefficients { label, drag, viscosity: 0.0 });
    }
    if porosity == 0.0 {
        return Err(Error::input("full DNS divides by its porosity, which is 0")
            .fix("give it a porosity above 0, or a permeability of 0 to close it"));
    }
    let viscosity = params.viscosity_factor / porosity;
    if !(1.0 / Coefficients::LARGEST..=Coefficients::LARGEST).contains(&viscosity) {
        return Err(Error::input(format!("its viscosity, {viscosity:e}, is out of range"))
            .fix("keep viscosity_factor / porosity between 1e-20 and 1e20"));
    }
    Ok(Coefficients { label, drag, viscosity })
}
