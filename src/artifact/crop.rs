//! A box of a case's image, turned so that flow runs along x.

use super::fields::Planes;
use crate::engine::{Cores, File, Known};
use crate::flow::Census;
use crate::image::Size;
use crate::plan::{Fill, facts};
use crate::{Error, Result};
use std::path::Path;

/// One byte per voxel: the rank of its label among the case's labels.
pub const LABELS: &str = "labels.raw";
/// All that the network and the macro DNS read.
pub const PORES: &str = "pores.bits";

pub const LEANER: &str = "use smaller subvolumes or more `parts`";

facts! {
    pub struct Facts {
        nx: usize,
        ny: usize,
        nz: usize,
        voxels: usize,
        pore_voxels: u64,
        /// The voxels of each label, by rank.
        counts: Vec<u64>,
        #[serde(skip_serializing_if = "Option::is_none")]
        plug: Option<Fill>,
        /// The runs of pore voxels, and of one label, along the flow. Older records lack them.
        pore_runs: Option<u64>,
        label_runs: Option<u64>,
    }
}

/// Of the cut that makes `file`, once that has run. It knows no Darcy labels.
pub fn census(file: &File, known: &Known) -> Option<Census> {
    let runs = |fact| known.of_maker(file, fact).flatten().unwrap_or(0);
    Some(Census {
        pore_voxels: known.of_maker(file, Facts::pore_voxels)?,
        darcy_voxels: 0,
        pore_runs: runs(Facts::pore_runs),
        label_runs: runs(Facts::label_runs),
    })
}

/// How much of a cut is not of the `outside` ranks, and its narrowest section over its widest.
pub fn fill(labels: &Path, size: Size, outside: &[u8]) -> Result<(Fill, f64)> {
    let ([nx, ny, nz], mut planes) = (size.0, Planes::<u8>::open(labels, size)?);
    let mut sections = vec![(ny * nz) as u64; nx];
    for _ in 0..nz {
        for (row, rank) in
            planes.next()?.chunks(nx).flat_map(|row| outside.iter().map(move |it| (row, it)))
        {
            sections.iter_mut().zip(row).for_each(|(sum, label)| *sum -= u64::from(label == rank));
        }
    }
    if sections.contains(&0) {
        return Err(Error::input("the rock does not reach from this volume's inlet to its outlet")
            .fix(
                "check `labels.outside`, and keep `cylinder` and the subvolumes within the rock",
            ));
    }
    let shares = || sections.iter().map(|&section| section as f64 / (ny * nz) as f64);
    let section = nx as f64 / shares().map(f64::recip).sum::<f64>();
    let volume = sections.iter().sum::<u64>() as f64 / size.voxels() as f64;
    let evenness = shares().fold(1.0, f64::min) / shares().fold(0.0, f64::max);
    Ok((Fill { section, volume }, evenness))
}

/// As many threads as an image of this size keeps busy.
pub fn threads(size: Size) -> Cores {
    Cores::UpTo(size.voxels().div_ceil(250_000))
}
