//! Runs pnextract on a pore mask, so that the network depends on that mask alone.

use super::missed::missed_pores;
use super::{End, NO_OWNER, Network, Statoil};
use crate::error::IoContext;
use crate::image::{Image, Mask, Size};
use crate::note::SolveNote;
use crate::program::Pnextract;
use crate::units::Length;
use crate::{Error, Result};
use std::fs::{self, File};
use std::io::{self, Write};
use std::path::Path;

/// pnextract guesses the unit from the size of the number, so it always gets 1, meaning this.
const ELEMENT: Length = Length::from_metres(1e-6);
/// pnextract holds coordinates up to 1.25 edges in 16 bits, and their summed squares in 32.
const LONGEST_EDGE: usize = 20_000;
/// pnextract overflows at about 2.5e9 pore voxels, and this keeps clear of that.
const MOST_PORES: u64 = i32::MAX as u64;
/// The solid layers between an image and the pore layers that pad it.
const GAP: usize = 3;

/// An image in which some labels are resolved pore space, such as a [`Rock`](crate::flow::Rock).
pub trait PoreSpace {
    /// The image, oriented so that flow runs along x.
    fn image(&self) -> &Image;
    /// Whether voxels with this label are pore.
    fn is_pore(&self, label: u8) -> bool;
}

/// Extracts the macropore network of a rock with pnextract.
///
/// The program is the one that `MICRITE_PNEXTRACT` names, or else the one on the path, or else
/// the one that micrite installed. Its output and any warnings go to standard error.
pub fn extract(rock: &impl PoreSpace) -> Result<Network> {
    let pores = Mask::of(rock.image(), |label| rock.is_pore(label));
    let (network, notes) = extract_with(&Pnextract::find()?, &pores, &std::env::temp_dir())?;
    notes.iter().for_each(|note| eprintln!("warning: {note}"));
    Ok(network)
}

/// Refuses an image on which pnextract's integers would overflow.
pub(crate) fn extract_check(size: Size, pores: u64) -> Result<()> {
    let cause = if size.0.iter().any(|&edge| edge > LONGEST_EDGE) {
        format!("pnextract takes edges of up to {LONGEST_EDGE} voxels, and this is {size}")
    } else if pores > MOST_PORES {
        format!("pnextract takes up to {MOST_PORES} pore voxels, and this has {pores}")
    } else {
        return Ok(());
    };
    Err(Error::input(cause).fix("set `parts` to cut it along the flow axis, or take subvolumes"))
}

/// The peak bytes of an extraction. It was measured at 13, 17 and 25 bytes per voxel, on rocks with
/// 8, 20 and 40 % of pore space.
pub(crate) fn extract_memory(size: Size, pores: u64) -> u64 {
    let voxels = (size.voxels() as u64).saturating_mul(10);
    voxels.saturating_add(pores.saturating_mul(40)).saturating_add(16 << 20)
}

/// The network of `pores` with its owners, and warnings for the user.
///
/// Works in a folder of its own within `scratch`, and removes it.
pub(crate) fn extract_with(
    program: &Pnextract,
    pores: &Mask,
    scratch: &Path,
) -> Result<(Network, Vec<SolveNote>)> {
    let size = pores.size();
    extract_check(size, pores.count() as u64)?;
    if pores.count() == 0 {
        let extent = size.0.map(|edge| edge as f64);
        return Ok((Network { extent, owners: Some(vec![]), ..Network::default() }, vec![]));
    }
    let folder = tempfile::Builder::new().prefix("pnextract").tempdir_in(scratch).at(scratch)?;
    let padded = write_input(pores, folder.path())?;
    program.run(folder.path(), "rock.mhd")?;
    let mut network = Statoil::open(folder.path())
        .and_then(|files| files.read_padded(ELEMENT, pores, padded))
        .map_err(|error| {
            let cause = error.cause();
            Error::failed(format!("pnextract ended without writing a whole network: {cause}"))
                .fix("check the free disk space and memory, and run again")
        })?;
    let mut notes = Vec::new();
    if padded != size {
        drop_padding(&mut network, size)?;
        notes.push(SolveNote::PaddedImage);
    }
    notes.extend(missed_pores(&network, pores));
    Ok((network, notes))
}

/// pnextract refuses an image with under 1 % of pore space. This gives the layers to add beyond the
/// far z face: none, or a gap and enough pore to pass that.
fn padding(size: Size, pores: u64) -> usize {
    let plane = (size.0[0] * size.0[1]) as u64;
    // pnextract compares in floating point, so stay clear of exactly 1 %.
    let passes = |pores: u64, depth: usize| 100 * pores > plane * depth as u64;
    if passes(pores, size.0[2]) {
        return 0;
    }
    let mut layers = 1;
    while !passes(pores + plane * layers as u64, size.0[2] + GAP + layers) {
        layers += 1;
    }
    GAP + layers
}

/// Writes the image and its header, and returns its size with the padding.
fn write_input(pores: &Mask, folder: &Path) -> Result<Size> {
    let [nx, ny, nz] = pores.size().0;
    let depth = nz + padding(pores.size(), pores.count() as u64);
    let write_planes = |path: &Path| -> io::Result<()> {
        let mut file = File::create(path)?;
        let mut plane = vec![0; nx * ny];
        for z in 0..depth {
            for (i, voxel) in plane.iter_mut().enumerate() {
                let pore = if z < nz { pores.get(z * nx * ny + i) } else { z >= nz + GAP };
                *voxel = u8::from(!pore);
            }
            file.write_all(&plane)?;
        }
        Ok(())
    };
    let (raw, header) = (folder.join("rock.raw"), folder.join("rock.mhd"));
    write_planes(&raw).at(&raw)?;
    let text = format!(
        "ObjectType = Image\nNDims = 3\nElementType = MET_UCHAR\nDimSize = {nx} {ny} {depth}\n\
         ElementSize = 1 1 1\nOffset = 0 0 0\nElementDataFile = rock.raw\n"
    );
    fs::write(&header, text).at(&header)?;
    Ok(Size([nx, ny, depth]))
}

/// Removes the pores and throats that lie beyond `size`, and renumbers the rest.
fn drop_padding(network: &mut Network, size: Size) -> Result<()> {
    let middle_of_gap = size.0[2] as f64 + GAP as f64 / 2.0;
    let mut renumbered = vec![None; network.pores.len()];
    let shapes = network.shape_factors.take().unwrap_or_default();
    let kept = network.shape_factors.insert(Default::default());
    for (old, pore) in std::mem::take(&mut network.pores).into_iter().enumerate() {
        if pore.centre[2] < middle_of_gap {
            renumbered[old] = Some(network.pores.len() as u32);
            network.pores.push(pore);
            kept.pores.push(shapes.pores[old]);
        }
    }
    let bridged = || Error::failed("pnextract joined the rock to its padding");
    for (mut throat, shape) in std::mem::take(&mut network.throats).into_iter().zip(shapes.throats)
    {
        match throat.ends.map(|end| match end {
            End::Pore(old) => renumbered[old as usize].map(End::Pore),
            face => Some(face),
        }) {
            [Some(a), Some(b)] => throat.ends = [a, b],
            [Some(End::Pore(_)), None] | [None, Some(End::Pore(_))] => return Err(bridged()),
            _ => continue,
        }
        network.throats.push(throat);
        kept.throats.push(shape);
    }
    for owner in network.owners.iter_mut().flatten().filter(|owner| **owner != NO_OWNER) {
        *owner = renumbered[*owner as usize].ok_or_else(bridged)?;
    }
    network.extent = size.0.map(|edge| edge as f64);
    Ok(())
}
