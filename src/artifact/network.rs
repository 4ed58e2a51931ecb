//! A macropore network, however it was made.

use crate::Result;
use crate::engine::{File, Job, Known, Output};
use crate::flow::{Census, darcy_memory, watershed};
use crate::image::Size;
use crate::network::Network;
use crate::plan::{Item, facts};
use crate::settings::Form;

pub const NETWORK: &str = "network.bin";
/// Absent if an imported network has no voxel map.
pub const OWNERS: &str = "owners.bin";
/// Optional, and absent where the conductances were measured.
pub const SHAPE_FACTORS: &str = "shape-factors.bin";

/// The bytes that a solve of the network alone takes for each element.
pub const ELEMENT_BYTES: u64 = 400;

facts! {
    pub struct Facts {
        pores: u64,
        throats: u64,
    }
}

/// The pores and throats of the network in `file`; 0 until it has been made.
pub fn elements(file: &File, known: &Known) -> u64 {
    [Facts::pores, Facts::throats].into_iter().filter_map(|it| known.of_maker(file, it)).sum()
}

/// The peak bytes from an image to its k by way of the watershed, in one process.
pub fn memory_by_watershed(size: Size, census: Census) -> u64 {
    watershed::memory(size, census, 1).max(darcy_memory(size, census))
}

/// A network's shape factors, if this form reads them.
pub fn shape_factors(network: &Item, form: Form) -> Result<File> {
    if form == Form::Pnflow { network.file(SHAPE_FACTORS) } else { Ok(File::default()) }
}

pub fn save(network: &Network, job: &Job) -> Result<Output<Facts>> {
    network.save(&job.out)?;
    if job.keeps(SHAPE_FACTORS) {
        network.save_shape_factors(&job.out.join(SHAPE_FACTORS))?;
    }
    let [pores, throats] = [network.pores.len(), network.throats.len()].map(|count| count as u64);
    Ok(Output::new(Facts { pores, throats }))
}
