//! Pores and throats, with every length in voxel edges.

/// In [`Network::owners`], a pore voxel that belongs to no pore.
pub(crate) const NO_OWNER: u32 = u32::MAX;

/// A macropore network, for flow along x.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Network {
    /// The edges of the sample.
    pub(crate) extent: [f64; 3],
    pub(crate) pores: Vec<Pore>,
    pub(crate) throats: Vec<Throat>,
    /// For each pore voxel of the image in file order, an index into `pores` or [`NO_OWNER`].
    /// `None` if the network came without a voxel map, or was loaded without it.
    pub(crate) owners: Option<Vec<u32>>,
    /// For each throat, if they were measured from the flow: its conductance from end to end, in
    /// voxel units, finite and 0 or more. Radii and lengths then play no part in a solve.
    pub(crate) conductances: Option<Vec<f64>>,
    /// `None` if the network did not come from Statoil files, or was loaded without them.
    pub(crate) shape_factors: Option<ShapeFactors>,
}

/// For each element, its section's area over the square of its perimeter. They are as the files
/// gave them, and only a solve that uses them checks them.
#[derive(Clone, Debug, Default, PartialEq)]
pub(crate) struct ShapeFactors {
    pub pores: Vec<f64>,
    pub throats: Vec<f64>,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Pore {
    pub centre: [f64; 3],
    /// Of the inscribed sphere.
    pub radius: f64,
    pub volume: f64,
}

/// What a throat opens into.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum End {
    Inlet,
    Outlet,
    Pore(u32),
}

impl End {
    /// Given that of each pore, under a drop from 1 to 0.
    pub fn pressure(self, pores: &[f64]) -> f64 {
        match self {
            Self::Inlet => 1.0,
            Self::Outlet => 0.0,
            Self::Pore(pore) => pores[pore as usize],
        }
    }
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Throat {
    pub ends: [End; 2],
    /// The length of the link that lies within each end's pore. Unused at the inlet and outlet.
    pub end_lengths: [f64; 2],
    /// The length of the throat itself.
    pub length: f64,
    pub radius: f64,
    pub volume: f64,
}
