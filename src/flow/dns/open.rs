//! The voxels that carry flow, and the equations that they call for.

use super::medium::Medium;
use super::{Model, Params};
use crate::flow::Rock;
use crate::flow::voxels::{Bits, spanning};
use crate::image::Size;
use crate::{Error, Result};

/// Cells are numbered in 32 bits, with room left for the multigrid's padding.
pub(super) const MAX_CELLS: f64 = 4e9;

/// The open voxels whose cluster touches both inlet and outlet.
pub(super) struct OpenSpace {
    pub with_velocities: Bits,
    pub equations: Equations,
}

/// Where no Darcy voxel carries flow, either model comes down to Stokes flow.
pub(super) enum Equations {
    Stokes,
    Brinkman,
    StokesDarcy { darcy_voxels: Bits },
}

impl OpenSpace {
    pub fn new(rock: &Rock, params: &Params) -> Result<Self> {
        let (medium, size) = (Medium::new(rock, params)?, rock.image.size());
        let nx = size.0[0];
        let of = |labels| Bits::of_labels(nx, rock.image.labels(), &labels);
        let open = spanning(size, &of(medium.labels(|_| true)));
        let darcy_voxels = open.and(&of(medium.labels(|material| material.drag > 0.0)), nx);
        Ok(match params.model {
            _ if darcy_voxels.count() == 0 => {
                Self { with_velocities: open, equations: Equations::Stokes }
            }
            Model::Brinkman => Self { with_velocities: open, equations: Equations::Brinkman },
            Model::StokesDarcy => Self {
                with_velocities: open.and(&of(medium.labels(|material| material.drag == 0.0)), nx),
                equations: Equations::StokesDarcy { darcy_voxels },
            },
        })
    }

    pub fn count(&self) -> usize {
        match &self.equations {
            Equations::StokesDarcy { darcy_voxels } => {
                self.with_velocities.count() + darcy_voxels.count()
            }
            Equations::Stokes | Equations::Brinkman => self.with_velocities.count(),
        }
    }

    /// Refuses more cells than can be numbered, once each voxel is split `refine` times.
    pub fn check(&self, Size([nx, ny, nz]): Size, refine: usize) -> Result<()> {
        let at_outlet = (0..ny * nz).filter(|&row| self.with_velocities.get(nx - 1, row)).count();
        let r = refine as f64;
        let cells = (self.with_velocities.count() as f64 * r + at_outlet as f64) * r * r;
        if cells > MAX_CELLS {
            let cause =
                format!("DNS needs {cells:.3e} cells here, and can number {MAX_CELLS:e} at most");
            return Err(Error::input(cause).fix("simulate a subvolume, or refine less"));
        }
        Ok(())
    }
}
