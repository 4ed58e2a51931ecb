//! Reads pnextract's voxel map, which says which pore owns each pore voxel.

use super::{NO_OWNER, bundle::Bundle};
use crate::error::IoContext;
use crate::image::{Mask, Size};
use crate::{Error, Result};
use flate2::bufread::MultiGzDecoder;
use std::io::{self, BufRead, BufReader, Read};
use std::path::Path;

/// What follows the network's name in the map's header and in its data.
pub(super) const ENDINGS: [&str; 3] = ["_VElems.mhd", "_VElems.raw.gz", "_VElems.raw"];

/// The map's value for the first pore. A voxel with a lower one belongs to no pore.
const FIRST_PORE: i32 = 2;

/// The map's data among `names`: the file that its header names, or else one with a usual name.
pub(super) fn find(bundle: &Bundle, names: &[String], prefix: &str) -> Result<Option<String>> {
    let [header, packed, plain] = ENDINGS.map(|ending| format!("{prefix}{ending}"));
    let mut named = None;
    if names.contains(&header) {
        let mut bytes = Vec::new();
        bundle
            .read(&header, |path, file| file.take(1 << 16).read_to_end(&mut bytes).reading(path))?;
        named = String::from_utf8_lossy(&bytes).lines().find_map(|line| {
            let (_, file) = line.split_once('=').filter(|it| it.0.trim() == "ElementDataFile")?;
            Some(Path::new(&header).with_file_name(file.trim()).to_string_lossy().into_owned())
        });
    }
    let named = named.filter(|name| name.ends_with(".raw") || name.ends_with(".raw.gz"));
    Ok(named.into_iter().chain([packed, plain]).find(|name| names.contains(name)))
}

/// The owner of each voxel of `pores`, from the map of a network with `count` pores.
///
/// The map covers `size`, which may be deeper than the mask, and a border of one voxel.
pub(super) fn owners(
    path: &Path,
    file: &mut dyn Read,
    size: Size,
    pores: &Mask,
    count: usize,
) -> Result<Vec<u32>> {
    let misfit = |cause: String| {
        Error::input(format!("{}: {cause}", path.display()))
            .fix("the VElems file must be whole, and from this network, this image and this axis")
    };
    let mut file = BufReader::with_capacity(1 << 16, file);
    let mut map: Box<dyn Read> = match file.fill_buf().reading(path)? {
        [0x1f, 0x8b, 0x08, ..] => Box::new(MultiGzDecoder::new(file)),
        _ => Box::new(file),
    };
    let ([nx, ny, nz], bordered) = (pores.size().0, Size(size.0.map(|edge| edge + 2)));
    let mut plane = vec![0_i32; (nx + 2) * (ny + 2)];
    let mut owners = Vec::with_capacity(pores.count());
    let mut strays = 0;
    for z in 0..bordered.0[2] {
        match map.read_exact(bytemuck::cast_slice_mut(&mut plane)) {
            Err(cause) if cause.kind() == io::ErrorKind::UnexpectedEof => {
                return Err(misfit(format!("cut off in plane {z} of {bordered} 32-bit values")));
            }
            result => result.reading(path)?,
        }
        if !(1..=nz).contains(&z) {
            continue;
        }
        for (y, row) in plane.chunks_exact(nx + 2).skip(1).take(ny).enumerate() {
            let start = pores.size().index([0, y, z - 1]);
            for (x, &value) in row[1..=nx].iter().enumerate() {
                let owner = match i32::from_le(value) {
                    ..FIRST_PORE => NO_OWNER,
                    value if ((value - FIRST_PORE) as usize) < count => (value - FIRST_PORE) as u32,
                    value => return Err(misfit(format!("there is no pore {}", value - 1))),
                };
                if pores.get(start + x) {
                    owners.push(owner);
                } else {
                    strays += usize::from(owner != NO_OWNER);
                }
            }
        }
    }
    // Reading to the end also verifies the checksum.
    if map.read(&mut [0]).reading(path)? != 0 {
        return Err(misfit(format!("holds more than {bordered} 32-bit values")));
    }
    // pnextract marks the voxel at each ball's centre, which it may have nudged into the wall.
    if strays > 1 + owners.len() / 1000 {
        return Err(misfit(format!("its pores cover {strays} voxels that are not pore")));
    }
    Ok(owners)
}
