//! What to simulate, and how closely.

use crate::flow::boundaries::is_default;
use crate::flow::{Sides, Walls};
use crate::{Error, Result};
use serde::{Deserialize, Serialize};

const MAX_REFINE: usize = 64;
/// Velocities in single precision leave an error of k not far below this.
pub(super) const TIGHTEST: f64 = 1e-9;

/// The equations in Darcy voxels, where those carry flow.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
#[non_exhaustive]
pub enum Model {
    /// One velocity field for the whole rock, with a drag and a large viscosity in Darcy voxels.
    #[default]
    Brinkman,
    /// Darcy's law, with no slip of the pores' flow along those voxels. It needs far less memory.
    StokesDarcy,
}

/// What to simulate, and how closely.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields)]
#[non_exhaustive]
pub struct Params {
    /// Whether Darcy voxels carry flow (full DNS) or are walls (macro DNS, the default).
    pub darcy: bool,
    /// How they carry it.
    pub model: Model,
    /// In Brinkman flow, a Darcy voxel's viscosity is this over its porosity. The default is 100.
    pub viscosity_factor: f64,
    /// Splits each voxel into this many along each axis. The default is 1. More comes closer to the
    /// flow around cubes, which is further from that in the real rock, so it needs [`Walls::Cubes`].
    pub refine: usize,
    /// The relative error of k at which to stop. The default is 1e-3.
    pub tolerance: f64,
    /// What the grains' surface is taken to be. The default is cubes; real rock needs smooth walls.
    #[serde(skip_serializing_if = "is_default")]
    pub walls: Walls,
    /// What the four faces along the flow are. The default is walls.
    #[serde(skip_serializing_if = "is_default")]
    pub sides: Sides,
}

impl Default for Params {
    fn default() -> Self {
        Self {
            darcy: false,
            model: Model::default(),
            viscosity_factor: 100.0,
            refine: 1,
            tolerance: 1e-3,
            walls: Walls::default(),
            sides: Sides::default(),
        }
    }
}

impl Params {
    /// Refuses values that no rock could be solved with.
    pub(crate) fn check(&self) -> Result<()> {
        let Self { viscosity_factor, refine, tolerance, .. } = *self;
        if !(viscosity_factor > 0.0 && viscosity_factor.is_finite()) {
            return Err(Error::input(format!(
                "a viscosity factor of {viscosity_factor} is out of range"
            ))
            .fix("give a number above 0; the default is 100"));
        }
        if !(1..=MAX_REFINE).contains(&refine) {
            return Err(Error::input(format!("a refinement of {refine} is out of range")).fix(
                format!("give a whole number from 1, which splits no voxel, to {MAX_REFINE}"),
            ));
        }
        if refine > 1 && self.walls == Walls::Smooth {
            let cause = "`refine` cannot go with `walls: smooth`: splitting a voxel makes it a \
                cube with flat faces, which takes k further from that of the real rock";
            return Err(Error::input(cause)
                .fix("leave out `refine`, or set `walls: cubes` to study the flow around cubes"));
        }
        if !(TIGHTEST..1.0).contains(&tolerance) {
            return Err(Error::input(format!("a DNS tolerance of {tolerance:e} is out of range"))
                .fix(format!("give a relative error of at least {TIGHTEST:e} and below 1")));
        }
        Ok(())
    }
}
