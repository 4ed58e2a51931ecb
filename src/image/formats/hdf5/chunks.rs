//! Reads an HDF5 dataset that is stored in chunks, one layer of them at a time.

use super::super::{Rows, bytes::Content, damaged};
use super::{file, index::Index};
use crate::Result;
use crate::image::{Region, Size, grid::zeroed};
use hdf5_reader::Hdf5File;
use std::fmt;

/// A deeper layer of chunks is read in parts, at the cost of unpacking each chunk for each part.
const LAYER_BYTES: u64 = 1 << 29;

#[derive(Clone, Debug)]
pub(in crate::image) struct Chunks {
    pub content: Content,
    pub(super) length: u64,
    pub(super) name: String,
    pub(super) index: Index,
    /// The axes of the dataset that run along a row, down the rows and through the slices.
    pub(super) axes: [Option<usize>; 3],
    /// Whether those are out of the dataset's own order.
    pub(super) is_turned: bool,
    /// The value of what was never written. Empty for zero.
    pub(super) fill: Vec<u8>,
    /// The only chunk, if the dataset's header holds it.
    pub(super) inline: Option<Vec<u8>>,
}

/// This text is part of cache keys. Its additions keep out what earlier releases misread.
impl fmt::Display for Chunks {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "dataset {}", self.name)?;
        if self.index.has_gaps() {
            write!(f, " within {:?}", self.index.largest)?;
        }
        if self.is_turned {
            write!(f, " along its axes {:?}", self.axes)?;
        }
        Ok(())
    }
}

impl Chunks {
    /// A chunk's length along one of [`Chunks::axes`].
    fn edge(&self, axis: usize) -> usize {
        self.axes[axis].map_or(1, |axis| self.index.chunk[axis] as usize)
    }

    /// The slices that are read at once.
    fn depth(&self, Size([nx, ny, nz]): Size) -> usize {
        let slice = (nx * ny * self.index.width) as u64;
        self.edge(2).min(nz).min((LAYER_BYTES / slice.max(1)) as usize).max(1)
    }

    /// A layer, and a chunk before, between and after its filters.
    pub(in crate::image::formats) fn memory(&self, region: Region) -> u64 {
        let [nx, ny, _] = region.size.0;
        let layer = nx * ny * self.depth(region.size) * self.index.width;
        layer as u64 + 3 * self.index.chunk_bytes()
    }

    pub(in crate::image::formats) fn scan(&self, region: Region, rows: Rows) -> Result<()> {
        let reader = self.content.open()?;
        let file = file::open(reader.clone(), self.length)?;
        let ([nx, ny, nz], depth) = (region.size.0, self.depth(region.size));
        let (row, end) = (nx * self.index.width, region.origin[2] + nz);
        let (mut buffer, mut layer) = (zeroed(Size([row, ny, depth]))?, region);
        while layer.origin[2] < end {
            let z = layer.origin[2];
            let next = end.min(z + depth).min((z + 1).next_multiple_of(self.edge(2)));
            layer.size.0[2] = next - z;
            let values = &mut buffer[..row * ny * (next - z)];
            self.read(&file, layer, values)?;
            values.chunks(row).try_for_each(&mut *rows)?;
            layer.origin[2] = next;
        }
        reader.finish()
    }

    fn read(&self, file: &Hdf5File, layer: Region, values: &mut [u8]) -> Result<()> {
        let rank = self.index.shape.len();
        if let Some(chunk) = &self.inline {
            self.copy(chunk, [0; 3], layer, values);
            return Ok(());
        }
        let (mut first, mut last) = (vec![0; rank], vec![0; rank]);
        for (own, axis) in self.axes.iter().enumerate().filter_map(|(i, it)| Some((i, (*it)?))) {
            first[axis] = (layer.origin[own] / self.edge(own)) as u64;
            last[axis] = ((layer.origin[own] + layer.size.0[own] - 1) / self.edge(own)) as u64;
        }
        values.fill(0);
        if self.fill.len() == self.index.width && self.fill.iter().any(|&byte| byte != 0) {
            values.chunks_exact_mut(self.fill.len()).for_each(|it| it.copy_from_slice(&self.fill));
        }
        let filters = file::filters();
        for entry in self.index.between(file, &first, &last).map_err(damaged)? {
            let is_wanted = |axis: usize| {
                let edge = u64::from(self.index.chunk[axis]);
                let wanted = first[axis]..=last[axis];
                entry.offsets.get(axis).is_some_and(|at| wanted.contains(&(at / edge)))
            };
            if (0..rank).all(is_wanted) {
                let chunk = self.index.unpack(file, &entry, &filters).map_err(damaged)?;
                let origin = self.axes.map(|it| it.map_or(0, |axis| entry.offsets[axis] as usize));
                self.copy(&chunk, origin, layer, values);
            }
        }
        Ok(())
    }

    /// Copies what a chunk at `origin` has of `layer`.
    fn copy(&self, chunk: &[u8], origin: [usize; 3], layer: Region, values: &mut [u8]) {
        let width = self.index.width;
        let stride = |axis: usize| {
            self.index.chunk[axis + 1..].iter().fold(width, |bytes, &n| bytes * n as usize)
        };
        let strides = self.axes.map(|axis| axis.map_or(width, stride));
        let [xs, ys, zs] = [0, 1, 2].map(|a| {
            let end = (origin[a] + self.edge(a)).min(layer.origin[a] + layer.size.0[a]);
            origin[a].max(layer.origin[a])..end
        });
        for z in zs.filter(|_| !xs.is_empty()) {
            for y in ys.clone() {
                let at = [xs.start, y, z];
                let from: usize = (0..3).map(|a| (at[a] - origin[a]) * strides[a]).sum();
                let to = layer.size.index([0, 1, 2].map(|a| at[a] - layer.origin[a])) * width;
                let row = &mut values[to..][..xs.len() * width];
                if strides[0] == width {
                    row.copy_from_slice(&chunk[from..][..row.len()]);
                    continue;
                }
                for (value, source) in row.chunks_mut(width).zip(chunk[from..].chunks(strides[0])) {
                    value.copy_from_slice(&source[..width]);
                }
            }
        }
    }
}
