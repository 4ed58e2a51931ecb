//! What the estimates of memory know of an image.

use crate::image::Size;

/// The estimates' bytes for each voxel hold where runs along x are this long on average, or longer.
const CLEAN_RUN: u64 = 8;

/// Counts over the voxels of one volume.
#[derive(Clone, Copy, Default)]
pub(crate) struct Census {
    pub pore_voxels: u64,
    pub darcy_voxels: u64,
    /// The stretches of pore voxels along x. Speckle makes them many, and the solvers' graphs large.
    pub pore_runs: u64,
    /// The stretches of any one label along x.
    pub label_runs: u64,
}

impl Census {
    /// What takes most memory, speckle aside: pores nearly everywhere, and a Darcy voxel too.
    pub fn all_open(size: Size) -> Self {
        Self { pore_voxels: size.voxels() as u64, darcy_voxels: 1, ..Self::default() }
    }

    /// *Speckle* is noise of single voxels. This counts the runs of pore voxels beyond those that
    /// clean rock would have.
    pub fn pore_speckle(self) -> f64 {
        self.pore_runs.saturating_sub(self.pore_voxels / CLEAN_RUN) as f64
    }

    /// The same for the runs of all labels, in an image of this size.
    pub fn label_speckle(self, size: Size) -> f64 {
        self.label_runs.saturating_sub(size.voxels() as u64 / CLEAN_RUN) as f64
    }

    /// That of one of so many equal `parts`.
    pub fn share(self, parts: usize) -> Self {
        let share = |count: u64| count.div_ceil(parts as u64);
        Self {
            pore_voxels: share(self.pore_voxels),
            darcy_voxels: share(self.darcy_voxels),
            pore_runs: share(self.pore_runs),
            label_runs: share(self.label_runs),
        }
    }
}
