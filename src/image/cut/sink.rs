//! Takes the voxels of a cut in their order, and writes and counts them.

use crate::Result;
use crate::error::IoContext;
use crate::image::{Mask, Size};
use std::io::Write;
use std::os::unix::fs::FileExt;
use std::{fs::File, path::Path};

/// Voxels that are written at once: few system calls, and still within the cache.
pub(super) const BUFFER: usize = 1 << 18;
/// Voxels that are gone through once for each label, while they are in the nearest cache.
const BLOCK: usize = 255 * 32;
/// With more labels, one pass that counts them all is faster.
const FEW: usize = 16;

/// Where a cut goes.
#[derive(Clone, Copy)]
pub(super) struct Files<'a> {
    pub labels: &'a Path,
    pub pores: &'a Path,
}

/// What a cut holds.
#[derive(Debug)]
pub(crate) struct Counts {
    /// Of each label, by rank.
    pub voxels: Vec<u64>,
    /// The runs of pore voxels, and of one label, in all rows. Speckle makes many.
    pub pore_runs: u64,
    pub label_runs: u64,
}

pub(super) struct Sink<'a> {
    paths: Files<'a>,
    labels: File,
    mask: File,
    is_pore: &'a [bool],
    /// The first `waiting` are voxels that have not been written.
    buffer: Vec<u8>,
    waiting: usize,
    bits: Vec<u8>,
    /// Neighbours mostly share a label, and four tallies keep them from waiting on one counter.
    tallies: [[u64; 256]; 4],
    runs: RunCounter,
}

/// Counts where runs start, in voxels that come block by block.
#[derive(Default)]
struct RunCounter {
    /// The voxels in a row.
    row: usize,
    /// The voxels so far.
    voxels: usize,
    /// The last of them, as `labels` and `pores` had it.
    last_label: u8,
    last_pore: u8,
    of_pores: u64,
    of_labels: u64,
}

impl RunCounter {
    /// `pores` holds 1 for each pore voxel of `labels`, and 0 for the others.
    fn add(&mut self, labels: &[u8], pores: &[u8]) {
        let count = |all: &[u8], starts: fn(u8, u8) -> bool| {
            let pairs = all[1..].iter().zip(all);
            u64::from(
                pairs.fold(0_u16, |n, (&it, &before)| n.wrapping_add(starts(it, before).into())),
            )
        };
        self.of_labels += count(labels, |label, before| label != before);
        self.of_pores += count(pores, |pore, before| pore > before);
        self.of_labels += u64::from(labels[0] != self.last_label);
        self.of_pores += u64::from(pores[0] > self.last_pore);
        // A row starts a run even if the row before it ended alike.
        let first_start = self.voxels.next_multiple_of(self.row) - self.voxels;
        for start in (first_start..labels.len()).step_by(self.row) {
            let before = start.checked_sub(1);
            let label = before.map_or(self.last_label, |i| labels[i]);
            let pore = before.map_or(self.last_pore, |i| pores[i]);
            self.of_labels += u64::from(labels[start] == label);
            self.of_pores += u64::from(pores[start] & pore);
        }
        self.voxels += labels.len();
        self.last_label = labels[labels.len() - 1];
        self.last_pore = pores[labels.len() - 1];
    }
}

impl<'a> Sink<'a> {
    pub fn create(size: Size, is_pore: &'a [bool], paths: Files<'a>) -> Result<Self> {
        let mut options = File::options();
        let labels = options.read(true).write(true).create(true).truncate(true).open(paths.labels);
        let (labels, mask) = (labels.at(paths.labels)?, Mask::create(paths.pores, size)?);
        let (buffer, bits, tallies) = (Vec::new(), Vec::new(), [[0; 256]; 4]);
        let runs = RunCounter { row: size.0[0], ..RunCounter::default() };
        Ok(Self { paths, labels, mask, is_pore, buffer, waiting: 0, bits, tallies, runs })
    }

    /// Where the next `count` voxels are to be put.
    pub fn room(&mut self, count: usize) -> Result<&mut [u8]> {
        if self.waiting >= BUFFER {
            // Whole pages, which are also whole bytes of the mask.
            self.flush(self.waiting & !4095)?;
        }
        self.waiting += count;
        self.buffer.resize(self.buffer.len().max(self.waiting), 0);
        Ok(&mut self.buffer[self.waiting - count..self.waiting])
    }

    /// Stores bytes in the file of labels, beyond the voxels that it has been given.
    pub fn lay(&self, bytes: &[u8], at: usize) -> Result<()> {
        self.labels.write_all_at(bytes, at as u64).at(self.paths.labels)
    }

    pub fn read_laid(&self, bytes: &mut [u8], at: usize) -> Result<()> {
        self.labels.read_exact_at(bytes, at as u64).at(self.paths.labels)
    }

    pub fn finish(mut self) -> Result<Counts> {
        self.flush(self.waiting)?;
        let total = |rank: usize| self.tallies.iter().map(|tally| tally[rank]).sum();
        let voxels = (0..self.is_pore.len()).map(total).collect();
        Ok(Counts { voxels, pore_runs: self.runs.of_pores, label_runs: self.runs.of_labels })
    }

    fn flush(&mut self, count: usize) -> Result<()> {
        self.bits.clear();
        for block in self.buffer[..count].chunks(BLOCK) {
            let pores = flag(block, self.is_pore);
            pack(&pores[..block.len().next_multiple_of(8)], &mut self.bits);
            self.runs.add(block, &pores[..block.len()]);
            if self.is_pore.len() <= FEW {
                for rank in 0..self.is_pore.len() {
                    self.tallies[0][rank] += tally(block, rank as u8);
                }
            } else {
                for (i, &rank) in block.iter().enumerate() {
                    self.tallies[i % 4][usize::from(rank)] += 1;
                }
            }
        }
        self.labels.write_all(&self.buffer[..count]).at(self.paths.labels)?;
        self.mask.write_all(&self.bits).at(self.paths.pores)?;
        self.buffer.copy_within(count..self.waiting, 0);
        self.waiting -= count;
        Ok(())
    }
}

/// Counts in lanes of one byte, which vectorises, and which a block cannot overflow.
fn tally(block: &[u8], rank: u8) -> u64 {
    let ((rows, rest), mut lanes) = (block.as_chunks::<32>(), [0_u8; 32]);
    for row in rows {
        lanes = std::array::from_fn(|i| lanes[i].wrapping_add(u8::from(row[i] == rank)));
    }
    let rest = rest.iter().map(|&label| u8::from(label == rank));
    lanes.into_iter().chain(rest).map(u64::from).sum()
}

/// 1 for each pore voxel of a block, and 0 for the others and beyond its end.
fn flag(block: &[u8], is_pore: &[bool]) -> [u8; BLOCK] {
    let mut flags = [0; BLOCK];
    if is_pore.iter().filter(|&&is_pore| is_pore).count() <= FEW {
        for rank in (0..is_pore.len()).filter(|&rank| is_pore[rank]) {
            flags
                .iter_mut()
                .zip(block)
                .for_each(|(flag, &label)| *flag |= u8::from(label == rank as u8));
        }
    } else {
        let flag = |label: u8| u8::from(is_pore.get(usize::from(label)) == Some(&true));
        flags.iter_mut().zip(block).for_each(|(out, &label)| *out = flag(label));
    }
    flags
}

/// Appends a bit for each flag, the first one lowest.
fn pack(flags: &[u8], bits: &mut Vec<u8>) {
    // The product gathers the lowest bit of each byte in its highest byte.
    let gather = |eight: &[u8; 8]| {
        (u64::from_le_bytes(*eight).wrapping_mul(0x0102_0408_1020_4080) >> 56) as u8
    };
    bits.extend(flags.as_chunks().0.iter().map(gather));
}
