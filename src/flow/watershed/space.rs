//! The pore space in its file, cut into slabs of z planes, and each slab's scratch files.

use crate::Result;
use crate::error::IoContext;
use crate::flow::Boundaries;
use crate::flow::voxels::Bits;
use crate::image::{MaskFile, Size};
use crate::solver::vector::zeros;
use rayon::prelude::*;
use std::fs::{self, File};
use std::io::Write;
use std::ops::Range;
use std::os::unix::fs::FileExt;
use std::path::{Path, PathBuf};

/// A scratch file holds a `u32` for each pore voxel of a slab, in file order.
#[derive(Clone, Copy, Debug)]
pub(super) enum Scratch {
    /// Its [`Height`](super::distance::Height).
    Heights,
    /// Its root among those of the slab.
    Roots,
}

pub(super) struct Space {
    pub size: Size,
    pub boundaries: Boundaries,
    mask: MaskFile,
    scratch: PathBuf,
    /// The pore voxels before each plane, and then in all.
    before: Vec<usize>,
}

/// The planes in a slab. No result depends on it.
pub(super) fn thickness(Size([nx, ny, _]): Size) -> usize {
    ((1 << 25) / (nx * ny).max(1)).clamp(8, 32)
}

impl Space {
    pub fn open(mask: &Path, scratch: &Path, boundaries: Boundaries) -> Result<Self> {
        let mask = MaskFile::open(mask)?;
        let mut space =
            Self { size: mask.size(), boundaries, mask, scratch: scratch.into(), before: vec![0] };
        let counts =
            (0..space.size.0[2]).into_par_iter().map(|z| Ok(space.pores(z..z + 1)?.count()));
        for (z, count) in counts.collect::<Result<Vec<_>>>()?.into_iter().enumerate() {
            space.before.push(space.before[z] + count);
        }
        boundaries.check(space.before[space.size.0[2]] == space.size.voxels())?;
        Ok(space)
    }

    pub fn slabs(&self) -> usize {
        self.size.0[2].div_ceil(thickness(self.size))
    }

    pub fn slab_of(&self, z: usize) -> usize {
        z / thickness(self.size)
    }

    pub fn planes(&self, slab: usize) -> Range<usize> {
        let thickness = thickness(self.size);
        slab * thickness..self.size.0[2].min((slab + 1) * thickness)
    }

    /// The pore voxels of some planes, with rows counted from the first.
    pub fn pores(&self, planes: Range<usize>) -> Result<Bits> {
        let [nx, ny, _] = self.size.0;
        Ok(Bits::from_words(nx, self.mask.rows(ny * planes.start..ny * planes.end)?))
    }

    fn path(&self, what: Scratch, slab: usize) -> PathBuf {
        self.scratch.join(format!("{what:?}-{slab}.bin"))
    }

    pub fn write(&self, what: Scratch, slab: usize, values: &[u32]) -> Result<()> {
        let path = self.path(what, slab);
        fs::write(&path, bytemuck::cast_slice(values)).at(&path)
    }

    /// The values of some of the pore voxels of plane `z`, which count from its first.
    pub fn read(&self, what: Scratch, z: usize, voxels: Range<usize>) -> Result<Vec<u32>> {
        let (slab, mut values) = (self.slab_of(z), zeros::<u32>(voxels.len()));
        let first = self.before[z] - self.before[self.planes(slab).start] + voxels.start;
        let (path, bytes) = (self.path(what, slab), bytemuck::cast_slice_mut(&mut values));
        File::open(&path).and_then(|file| file.read_exact_at(bytes, 4 * first as u64)).at(&path)?;
        Ok(values)
    }

    pub fn read_plane(&self, what: Scratch, z: usize) -> Result<Vec<u32>> {
        self.read(what, z, 0..self.before[z + 1] - self.before[z])
    }

    /// Writes the pore of every pore voxel, given that of each root of each slab.
    pub fn write_owners(&self, owners: &[Vec<u32>], path: &Path) -> Result<()> {
        let mut file = File::create(path).at(path)?;
        (0..self.size.0[2]).try_for_each(|z| {
            let (mut plane, owners) =
                (self.read_plane(Scratch::Roots, z)?, &owners[self.slab_of(z)]);
            plane.iter_mut().for_each(|root| *root = owners[*root as usize]);
            file.write_all(bytemuck::cast_slice(&plane)).at(path)
        })
    }
}
