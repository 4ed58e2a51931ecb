//! Cuts a region from an image file, numbering its labels and turning the flow axis to x.

use super::{Image, Region, Size, Source, grid::zeroed, sample::Coding, tally::Tally};
use crate::{Error, Result, units::Axis};
use std::collections::BTreeMap;

/// Rows or slices that are transposed together, so that memory is written in runs of this length.
const BLOCK: usize = 32;
/// With this many unlisted values, an image is taken for grey levels.
const DOZENS: usize = 24;

/// Reads `region`, with `axis` and x exchanged. Each voxel becomes the index of its value in
/// `values`, and a value that is not there is refused.
pub(crate) fn crop(source: &Source, region: Region, axis: Axis, values: &[i32]) -> Result<Image> {
    source.check_region(region)?;
    if values.len() > 256 {
        return Err(Error::input(format!(
            "{} labels are more than the limit of 256",
            values.len()
        ))
        .fix("merge labels of like permeability"));
    }
    let size = Size(axis.swap(region.size.0));
    let [nx, ny, _] = size.0;
    let strides = source.to_stored(axis.swap([1, nx, nx * ny]));
    let mut output = Output::new(zeroed(size)?, source.to_stored(region.size.0), strides);
    let lookup = Lookup::new(source.coding(), values);
    let mut strays = Tally::new(source.coding());
    source.scan(region, &mut |row| {
        if !lookup.apply(row, output.row())? {
            strays.add(row)?;
        }
        output.advance();
        Ok(())
    })?;
    let mut strays = strays.finish();
    strays.retain(|value, _| !values.contains(value));
    match strays.is_empty() {
        true => Image::new(size, output.labels),
        false => Err(unlisted(&strays).about(source.path().display())),
    }
}

/// The peak bytes of [`crop`] along any axis.
pub(crate) fn crop_memory(source: &Source, region: Region) -> u64 {
    let [nx, ny, nz] = source.to_stored(region.size.0);
    let block = Size([nx, ny, nz.min(BLOCK)]).voxels() as u64;
    (region.size.voxels() as u64).saturating_add(block).saturating_add(source.scan_memory())
}

fn unlisted(counts: &BTreeMap<i32, u64>) -> Error {
    let voxels = |count| format!("{count} voxel{}", if count == 1 { "" } else { "s" });
    let mut each = counts.iter().map(|(value, &count)| format!("{value} ({})", voxels(count)));
    if counts.len() >= DOZENS {
        let (first, last) = (each.next().unwrap_or_default(), each.next_back().unwrap_or_default());
        return Error::input(format!(
            "the image looks unsegmented: the case does not list {} of its values, from {first} to {last}",
            counts.len()
        ))
        .fix("segment it into pore, solid and microporous labels first");
    }
    let noun = if counts.len() == 1 { "label" } else { "labels" };
    Error::input(format!("the case does not list {noun} {}", each.collect::<Vec<_>>().join(", ")))
        .fix("add each under `labels` as pore, solid or darcy; `micrite inspect` shows them all")
}

/// Turns a row of a file's voxels into indices.
enum Lookup<'a> {
    /// Consecutive one-byte labels: the common case, and one that vectorises.
    Shift {
        first: u8,
        last: u8,
    },
    Bytes(Box<[u16; 256]>),
    Pairs(Vec<u16>),
    Search(Coding, &'a [i32]),
}

/// In a table, a bit above every index.
const UNLISTED: u16 = 256;

impl<'a> Lookup<'a> {
    fn new(coding: Coding, values: &'a [i32]) -> Self {
        let table: Vec<u16> = coding.labels().map(|label| index(values, label)).collect();
        match coding.sample.bytes() {
            1 => {
                let first = table.iter().position(|&index| index == 0).unwrap_or(0);
                let run = table[first..].iter().zip(0..).take_while(|&(&a, b)| a == b).count();
                match run > 0 && run == values.len() {
                    true => Self::Shift { first: first as u8, last: (run - 1) as u8 },
                    false => Self::Bytes(Box::new(std::array::from_fn(|code| table[code]))),
                }
            }
            2 => Self::Pairs(table),
            _ => Self::Search(coding, values),
        }
    }

    /// Says whether every value in the row is listed.
    fn apply(&self, row: &[u8], out: &mut [u8]) -> Result<bool> {
        let mut seen = 0;
        let mut put = |out: &mut u8, index: u16| (*out, seen) = (index as u8, seen | index);
        match self {
            &Self::Shift { first, last } => {
                out.iter_mut().zip(row).for_each(|(out, code)| *out = code.wrapping_sub(first));
                return Ok(out.iter().fold(0, |largest, &index| index.max(largest)) <= last);
            }
            Self::Bytes(table) => {
                out.iter_mut().zip(row).for_each(|(out, &code)| put(out, table[usize::from(code)]));
            }
            Self::Pairs(table) => {
                for (out, &code) in out.iter_mut().zip(row.as_chunks().0) {
                    put(out, table[usize::from(u16::from_le_bytes(code))]);
                }
            }
            Self::Search(coding, values) => {
                for (out, voxel) in out.iter_mut().zip(row.chunks_exact(coding.sample.bytes())) {
                    put(out, index(values, coding.label(voxel)?));
                }
            }
        }
        Ok(seen < UNLISTED)
    }
}

fn index(values: &[i32], label: i32) -> u16 {
    values.iter().position(|&value| value == label).map_or(UNLISTED, |index| index as u16)
}

/// The crop, filled row by row in the order of the file. Its arrays go by the file's axes.
struct Output {
    labels: Vec<u8>,
    size: [usize; 3],
    strides: [usize; 3],
    /// The axis that is contiguous in `labels`. Unless that is 0, rows wait in `block`.
    fast: usize,
    block: Vec<u8>,
    y: usize,
    z: usize,
}

impl Output {
    fn new(labels: Vec<u8>, size: [usize; 3], strides: [usize; 3]) -> Self {
        let fast = (0..3).find(|&axis| strides[axis] == 1).unwrap_or(0);
        let [nx, ny, nz] = size;
        let block = vec![0; [0, nx * ny.min(BLOCK), nx * ny * nz.min(BLOCK)][fast]];
        Self { labels, size, strides, fast, block, y: 0, z: 0 }
    }

    /// Where the next row is to be written.
    fn row(&mut self) -> &mut [u8] {
        let ([nx, _, nz], [_, sy, sz], y, z) = (self.size, self.strides, self.y, self.z);
        let start = match self.fast {
            0 => &mut self.labels[y * sy + z * sz..],
            1 => &mut self.block[y % BLOCK * nx..],
            _ => &mut self.block[(y * BLOCK.min(nz) + z % BLOCK) * nx..],
        };
        &mut start[..nx]
    }

    /// Takes the row that was just written.
    fn advance(&mut self) {
        let ([nx, ny, nz], [sx, sy, sz], y, z) = (self.size, self.strides, self.y, self.z);
        let (along, end) = if self.fast == 1 { (y, ny) } else { (z, nz) };
        if self.fast != 0 && (along % BLOCK == BLOCK - 1 || along == end - 1) {
            let rows = along % BLOCK + 1;
            let from = if self.fast == 1 { 0 } else { y * nx * BLOCK.min(nz) };
            let to = y * sy + z * sz - (rows - 1);
            transpose(&self.block[from..][..rows * nx], nx, &mut self.labels[to..], sx);
        }
        (self.y, self.z) = if y + 1 < ny { (y + 1, z) } else { (0, z + 1) };
    }
}

/// Writes column `x` of `rows`, each `width` long, to `out[x * stride..]`.
fn transpose(rows: &[u8], width: usize, out: &mut [u8], stride: usize) {
    let height = rows.len() / width;
    let (tiled_width, tiled_height) = (width & !7, height & !7);
    for x in (0..tiled_width).step_by(8) {
        for y in (0..tiled_height).step_by(8) {
            let tile = std::array::from_fn(|i| {
                u64::from_le_bytes(rows[(y + i) * width + x..][..8].as_chunks().0[0])
            });
            for (i, column) in transposed(tile).into_iter().enumerate() {
                out[(x + i) * stride + y..][..8].copy_from_slice(&column.to_le_bytes());
            }
        }
    }
    for x in 0..width {
        for y in if x < tiled_width { tiled_height } else { 0 }..height {
            out[x * stride + y] = rows[y * width + x];
        }
    }
}

/// Transposes 8×8 bytes by exchanging the off-diagonal quarters of ever larger squares.
fn transposed(mut tile: [u64; 8]) -> [u64; 8] {
    for (n, mask) in [(1, 0x00ff_00ff_00ff_00ff), (2, 0x0000_ffff_0000_ffff), (4, 0xffff_ffff)] {
        for i in 0..8 {
            if i & n == 0 {
                let change = (tile[i] >> (8 * n) ^ tile[i + n]) & mask;
                tile[i] ^= change << (8 * n);
                tile[i + n] ^= change;
            }
        }
    }
    tile
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::image::Layout;

    fn source(size: Size, bytes: &[u8]) -> (tempfile::NamedTempFile, Source) {
        let file = tempfile::NamedTempFile::new().unwrap();
        std::fs::write(&file, bytes).unwrap();
        let source = Source::open(file.path(), &Layout { size: Some(size), ..Layout::default() });
        (file, source.unwrap())
    }

    #[test]
    fn each_axis_takes_the_place_of_x() {
        let size = Size([77, 45, 70]);
        let bytes: Vec<u8> = (0..size.voxels()).map(|i| (i * i % 251) as u8 + 3).collect();
        let (_file, source) = source(size, &bytes);
        let values: Vec<i32> = (3..254).collect();
        for part in [[75, 41, 67], [1, 41, 9], [9, 1, 33], [32, 32, 1], [1, 1, 1]] {
            for axis in [Axis::X, Axis::Y, Axis::Z] {
                let region = Region { origin: [2, 3, 1], size: Size(part) };
                let image = crop(&source, region, axis, &values).unwrap();
                let [nx, ny, _] = image.size().0;
                assert_eq!(axis.swap(image.size().0), part);
                for (i, &label) in image.labels().iter().enumerate() {
                    let [x, y, z] = axis.swap([i % nx, i / nx % ny, i / nx / ny]);
                    assert_eq!(label + 3, bytes[size.index([x + 2, y + 3, z + 1])]);
                }
            }
        }
    }

    #[test]
    fn unlisted_labels_are_counted_within_the_region() {
        let (_file, source) = source(Size([4, 2, 1]), &[0, 1, 7, 9, 7, 1, 2, 9]);
        let region = Region::whole(Size([3, 2, 1]));
        for values in [&[0, 1][..], &[0, 1, 200], &[-1, 0, 1]] {
            let error = crop(&source, region, Axis::X, values).unwrap_err();
            assert!(error.to_string().contains("labels 2 (1 voxel), 7 (2 voxels)\n"), "{error}");
            assert!(error.is_bad_input());
        }
        let image = crop(&source, region, Axis::X, &[0, 1, 2, 7]).unwrap();
        assert_eq!(image.labels(), [0, 1, 3, 3, 1, 2]);
    }

    #[test]
    fn grey_levels_and_regions_outside_are_refused() {
        let size = Size([10, 10, 1]);
        let (_file, source) = source(size, &Vec::from_iter(0..100));
        let refusal = |origin| crop(&source, Region { origin, size }, Axis::X, &[0]).unwrap_err();
        assert!(refusal([0, 0, 0]).to_string().contains("looks unsegmented"));
        assert!(refusal([0, 1, 0]).to_string().contains("outside the image of 10×10×1"));
        assert!(refusal([usize::MAX, 0, 0]).to_string().contains("outside"));
    }
}
