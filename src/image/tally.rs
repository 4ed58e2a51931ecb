//! Counts the voxels of each value.

use super::{limits, sample::Coding};
use crate::{Error, Result};
use std::collections::BTreeMap;

pub(super) struct Tally {
    coding: Coding,
    /// For types of up to 16 bits, in the order of [`Coding::labels`].
    narrow: Vec<u64>,
    wide: BTreeMap<i32, u64>,
}

impl Tally {
    pub fn new(coding: Coding) -> Self {
        Self { coding, narrow: coding.labels().map(|_| 0).collect(), wide: BTreeMap::new() }
    }

    pub fn add(&mut self, row: &[u8]) -> Result<()> {
        match self.coding.sample.bytes() {
            1 => {
                // Segmented images are mostly runs, and each step on one counter waits for the last.
                let (eights, rest) = row.as_chunks::<8>();
                for eight in eights {
                    match *eight == [eight[0]; 8] {
                        true => self.narrow[usize::from(eight[0])] += 8,
                        false => eight.iter().for_each(|&code| self.narrow[usize::from(code)] += 1),
                    }
                }
                rest.iter().for_each(|&code| self.narrow[usize::from(code)] += 1);
            }
            2 => {
                for &code in row.as_chunks().0 {
                    self.narrow[usize::from(u16::from_le_bytes(code))] += 1;
                }
            }
            width => {
                for voxel in row.chunks_exact(width) {
                    *self.wide.entry(self.coding.label(voxel)?).or_default() += 1;
                }
            }
        }
        if self.wide.len() > limits::VALUES {
            let cause = format!("it has over {} values, so it looks unsegmented", limits::VALUES);
            return Err(Error::input(cause).fix("segment it into labels first"));
        }
        Ok(())
    }

    pub fn finish(self) -> BTreeMap<i32, u64> {
        let narrow = self.coding.labels().zip(self.narrow).filter(|&(_, count)| count > 0);
        narrow.chain(self.wide).collect()
    }
}
