//! The rock as the flow equations see it: a drag and a viscosity for each cell of the refined grid.

use super::Params;
use crate::flow::{Phase, Rock};
use crate::{Error, Result};

/// The coefficients of one label, in units of the refined voxel and the fluid's viscosity.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) struct Material {
    pub drag: f64,
    pub viscosity: f64,
}

impl Material {
    const PORE: Self = Self { drag: 0.0, viscosity: 1.0 };
    /// Velocities are held in single precision, and sums of coefficients must stay in its range.
    const LARGEST: f64 = 1e20;
}

/// An image and the material of each of its labels.
pub(super) struct Medium<'a> {
    pub rock: &'a Rock,
    pub refine: usize,
    /// By label; `None` is closed to flow.
    pub materials: [Option<Material>; 256],
    /// Whether all that is open is plain pore space.
    pub uniform: bool,
}

impl<'a> Medium<'a> {
    pub fn new(rock: &'a Rock, params: &Params) -> Result<Self> {
        let mut materials = [None; 256];
        for (label, phase) in rock.phases.iter().enumerate() {
            materials[label] = match *phase {
                Phase::Pore => Some(Material::PORE),
                Phase::Darcy { porosity, permeability }
                    if params.darcy && permeability.millidarcy() > 0.0 =>
                {
                    let name = format!(
                        "the Darcy label with permeability {} mD",
                        permeability.millidarcy()
                    );
                    let k = permeability.in_voxel_units(rock.voxel);
                    Some(brinkman(porosity, k, params).map_err(|error| error.about(name))?)
                }
                _ => None,
            };
        }
        let uniform = materials.iter().flatten().all(|&material| material == Material::PORE);
        Ok(Self { rock, refine: params.refine, materials, uniform })
    }

    /// The voxel that holds a cell of the refined grid.
    #[inline]
    pub fn voxel(&self, place: [usize; 3]) -> [usize; 3] {
        if self.refine == 1 { place } else { place.map(|at| at / self.refine) }
    }

    /// The material of a cell of the refined grid, which must be open.
    #[inline]
    pub fn at(&self, place: [usize; 3]) -> Material {
        let label = self.rock.image.labels()[self.rock.image.size().index(self.voxel(place))];
        self.materials[usize::from(label)].expect("only open cells are numbered")
    }
}

/// `k` is in units of the unrefined voxel.
fn brinkman(porosity: f64, k: f64, params: &Params) -> Result<Material> {
    if porosity == 0.0 {
        return Err(Error::input("full DNS divides by its porosity, which is 0")
            .fix("give it a porosity above 0, or a permeability of 0 to close it"));
    }
    let drag = 1.0 / (k * (params.refine as f64).powi(2));
    let viscosity = params.viscosity_factor / porosity;
    if drag > Material::LARGEST {
        return Err(Error::input("it is too tight for full DNS at this voxel size")
            .fix("check the units of both, or give it a permeability of 0 to close it"));
    }
    if !(1.0 / Material::LARGEST..=Material::LARGEST).contains(&viscosity) {
        return Err(Error::input(format!("its viscosity, {viscosity:e}, is out of range"))
            .fix("keep viscosity_factor / porosity between 1e-20 and 1e20"));
    }
    Ok(Material { drag, viscosity })
}
