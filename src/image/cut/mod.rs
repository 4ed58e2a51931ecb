//! Cuts a region from an image file into two files, numbering its labels and turning the flow
//! axis to x. Neither the image nor the cut is ever in memory as a whole.

mod distance;
mod resample;
mod sink;
mod strays;
#[cfg(test)]
mod tests;
mod turn;

use super::{Classes, Cylinder, Region, Size, Source, Stretch};
use super::{grid::zeroed, histogram::Tally, lookup::Lookup};
use crate::{Result, error::IoContext, units::Axis};
use resample::Resampler;
use sink::{Files, Sink};
use std::{fs, ops::Range, path::Path};
use turn::Turner;

pub(crate) use sink::Counts;

/// Slices are turned in slabs of about this many bytes, and of at least this many slices, so that
/// the pieces that are written apart are long.
const SLAB_BYTES: usize = 32 << 20;
const SLAB_SLICES: usize = 32;

#[derive(Clone, Copy)]
pub(crate) struct Cut<'a> {
    pub source: &'a Source,
    pub region: Region,
    /// It changes places with x.
    pub axis: Axis,
    pub mask: Option<Surround>,
    /// Present if the voxels are to be resampled to cubes.
    pub stretch: Option<Stretch>,
}

/// Whatever lies outside the cylinder gets the label of this rank.
#[derive(Clone, Copy)]
pub(crate) struct Surround {
    pub cylinder: Cylinder,
    pub rank: u8,
}

/// How the order of the cut differs from that of the file. Rows and slices are the file's.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Turn {
    None,
    /// Rows and columns change places within each slice.
    Slices,
    /// Each plane of the cut takes one column from every slice. `crosswise` if its rows run
    /// through the slices, and not along the columns.
    Across {
        crosswise: bool,
    },
}

impl<'a> Cut<'a> {
    /// Of a region as it is.
    pub fn new(source: &'a Source, region: Region, axis: Axis) -> Self {
        Self { source, region, axis, mask: None, stretch: None }
    }

    /// Writes a byte for each voxel to `labels`, which is the rank of its label among `classes`,
    /// and to `pores` the [`Mask`](super::Mask) of the ranks for which `is_pore`. A value that no
    /// label takes is refused.
    pub fn write(
        self,
        classes: &Classes,
        is_pore: &[bool],
        labels: &Path,
        pores: &Path,
    ) -> Result<Counts> {
        let files = Files { labels, pores };
        let Some(stretch) = self.stretch else {
            return self.write_in_slabs(self.depth(), classes, is_pore, files);
        };
        // The voxels are first cut as they are, to a file from which the resampler reads planes.
        let unequal = labels.with_extension("unequal");
        self.write_in_slabs(self.depth(), classes, is_pore, Files { labels: &unequal, pores })?;
        let resampler = Resampler::new(stretch, self.region, self.axis);
        let mut sink = Sink::create(resampler.size(), is_pore, files)?;
        resampler.run(&unequal, is_pore, &mut sink)?;
        fs::remove_file(&unequal).at(&unequal)?;
        sink.finish()
    }

    /// The peak bytes of [`Cut::write`].
    pub fn memory(self) -> u64 {
        self.source.scan_memory(self.region)
            + turning_memory(self.size_in_file(), self.turn())
            + Resampler::memory(self.stretch, self.region, self.axis)
    }

    /// The most that a cut needs beside its reader, whatever the order of the file.
    pub fn memory_of(region: Region, axis: Axis, stretch: Option<Stretch>) -> u64 {
        let across = |size| turning_memory(size, Turn::Across { crosswise: true });
        across(region.size.0).max(across(Axis::Z.swap(region.size.0)))
            + Resampler::memory(stretch, region, axis)
    }

    fn size_in_file(self) -> [usize; 3] {
        self.source.in_file_order(self.region.size.0)
    }

    fn turn(self) -> Turn {
        // The axes of the file, from the fastest, that become x, y and z of the cut.
        match self.axis.swap(self.source.in_file_order([0, 1, 2])) {
            [0, ..] => Turn::None,
            [1, 0, _] => Turn::Slices,
            [first, ..] => Turn::Across { crosswise: first == 2 },
        }
    }

    fn depth(self) -> usize {
        depth(self.size_in_file(), self.turn())
    }

    /// What the mask leaves of a row, which is numbered within the region in the file's order.
    fn inside(self, [y, z]: [usize; 2]) -> Range<usize> {
        let Some(Surround { cylinder, .. }) = self.mask else { return 0..self.size_in_file()[0] };
        let (Region { origin, size }, along) =
            (self.region, self.source.in_file_order([0, 1, 2])[0]);
        let local = self.source.in_file_order([0, y, z]);
        let span = cylinder.span(along, [0, 1, 2].map(|a| origin[a] + local[a]));
        let [first, end] =
            [span.start, span.end].map(|i| i.saturating_sub(origin[along]).min(size.0[along]));
        first..end.max(first)
    }

    /// Reads the region in slabs of `depth` slices, and turns each slab before it is written.
    fn write_in_slabs(
        self,
        depth: usize,
        classes: &Classes,
        is_pore: &[bool],
        files: Files,
    ) -> Result<Counts> {
        self.source.check_region(self.region)?;
        let ([nx, ny, nz], turn) = (self.size_in_file(), self.turn());
        let mut sink = Sink::create(Size(self.axis.swap(self.region.size.0)), is_pore, files)?;
        let masked = self.mask.map_or(0, |mask| mask.rank);
        let (lookup, width) = (Lookup::new(self.source, classes), self.source.sample().bytes());
        let (mut strays, mut turner) = (Tally::new(self.source.coding()), Turner::new());
        let mut slab = zeroed(Size([nx, ny, depth]))?;
        // Unless one slab holds all, each plane is first laid down in pieces, one from each slab.
        let in_pieces = matches!(turn, Turn::Across { .. }) && depth < nz;
        let crosswise = turn == Turn::Across { crosswise: true };
        let mut rows = 0;
        self.source.scan(self.region, &mut |row| {
            let (y, z) = (rows % ny, rows / ny);
            rows += 1;
            let first = z - z % depth.max(1);
            let slices = depth.min(nz - first);
            let out = match turn {
                Turn::None => sink.room(nx)?,
                _ if crosswise => &mut slab[(y * slices + z - first) * nx..][..nx],
                _ => &mut slab[((z - first) * ny + y) * nx..][..nx],
            };
            let inside = self.inside([y, z]);
            out[..inside.start].fill(masked);
            out[inside.end..].fill(masked);
            let row = &row[inside.start * width..inside.end * width];
            if !lookup.apply(row, &mut out[inside]) {
                strays.add(&lookup.strays(row));
            }
            let is_slab_full = y + 1 == ny && z + 1 == first + slices;
            if turn == Turn::None || !is_slab_full {
                return Ok(());
            }
            turner.columns(&slab[..nx * ny * slices], nx, |x, column| match in_pieces {
                true => sink.lay(column, (x * nz + first) * ny),
                false => sink.room(column.len()).map(|room| room.copy_from_slice(column)),
            })
        })?;
        let strays = strays.finish();
        if strays.voxels() + strays.undefined > 0 {
            return Err(strays::refusal(&strays, classes).about(self.source.path().display()));
        }
        drop((slab, turner));
        if in_pieces {
            join_pieces(&mut sink, [nx, ny, nz], if crosswise { depth } else { nz })?;
        }
        sink.finish()
    }
}

/// Reads each plane back, and writes it in its final order over what has been read.
fn join_pieces(sink: &mut Sink, [nx, ny, nz]: [usize; 3], depth: usize) -> Result<()> {
    let mut pieces = zeroed(Size([ny, nz, 1]))?;
    for x in 0..nx {
        sink.read_laid(&mut pieces, x * ny * nz)?;
        let plane = sink.room(ny * nz)?;
        for (first, piece) in (0..).step_by(depth).zip(pieces.chunks(ny * depth)) {
            for (row, run) in plane.chunks_mut(nz).zip(piece.chunks(piece.len() / ny)) {
                row[first..][..run.len()].copy_from_slice(run);
            }
        }
    }
    Ok(())
}

/// The slices that are gathered in a slab before they are turned. None are without a turn.
fn depth([nx, ny, nz]: [usize; 3], turn: Turn) -> usize {
    match turn {
        Turn::None => 0,
        Turn::Slices => 1,
        Turn::Across { .. } => (SLAB_BYTES / (nx * ny).max(1)).max(SLAB_SLICES).min(nz),
    }
}

fn turning_memory(stored @ [nx, ny, nz]: [usize; 3], turn: Turn) -> u64 {
    let depth = depth(stored, turn);
    let slab = (nx * ny * depth) as u64 + Turner::memory(nx, ny * depth);
    // The sink holds a row or a plane, with its bits, and a plane is read back beside that.
    let planes = if matches!(turn, Turn::Across { .. }) { 3 * ny * nz } else { 2 * nx.max(ny) };
    slab + (planes + 2 * sink::BUFFER) as u64
}

/// A cut in memory.
#[cfg(test)]
pub(crate) fn crop(
    source: &Source,
    region: Region,
    axis: Axis,
    values: &[i32],
) -> Result<super::Image> {
    let folder = tempfile::tempdir().unwrap();
    let [labels, pores] = ["labels", "pores"].map(|name| folder.path().join(name));
    let (classes, is_pore) = (Classes::listed(values), vec![false; values.len()]);
    Cut::new(source, region, axis).write(&classes, &is_pore, &labels, &pores)?;
    super::Image::load(&labels, Size(axis.swap(region.size.0)))
}
