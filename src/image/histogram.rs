//! Counts the voxels of each value.

use super::sample::Coding;
use std::collections::{BTreeMap, HashMap};

/// A type of over 16 bits is counted value by value until it has shown this many.
const EXACT: usize = 1 << 12;
/// Beyond that, values share a bin if they agree in this many leading bits of single precision,
/// which is to within 0.05 %.
const BIN_BITS: u32 = 20;

#[derive(Clone, Debug, Default, PartialEq)]
pub(crate) struct Histogram {
    /// Each value that occurs, from the lowest.
    pub counts: Vec<Level>,
    /// False if values that lie close together were counted as one.
    pub is_exact: bool,
    /// Whether every value is a whole number.
    pub is_whole: bool,
    /// The voxels that hold NaN.
    pub undefined: u64,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Level {
    pub value: f64,
    pub voxels: u64,
}

impl Histogram {
    /// `None` unless each value could be a label as it is.
    pub fn labels(&self) -> Option<BTreeMap<i32, u64>> {
        let label = |&Level { value, voxels }: &Level| {
            (f64::from(value as i32) == value).then_some((value as i32, voxels))
        };
        let labels: Option<_> = self.counts.iter().map(label).collect();
        labels.filter(|_| self.is_exact && self.undefined == 0)
    }

    /// The voxels that hold a number.
    pub fn voxels(&self) -> u64 {
        self.counts.iter().map(|level| level.voxels).sum()
    }

    /// The value up to which a share of the voxels lie. NaN if no voxel holds a number.
    pub fn quantile(&self, share: f64) -> f64 {
        let (wanted, mut below) = (share * self.voxels() as f64, 0);
        for &Level { value, voxels } in &self.counts {
            below += voxels;
            if below as f64 >= wanted {
                return value;
            }
        }
        f64::NAN
    }
}

/// A histogram in the making.
pub(super) struct Tally {
    coding: Coding,
    /// For types of up to 16 bits, in the order of [`Coding::every_value`].
    narrow: Vec<u64>,
    /// For wider types, by the bits of the value.
    wide: HashMap<u64, u64>,
    /// Takes over from `wide` when that is full.
    bins: Vec<u64>,
    has_fractions: bool,
    undefined: u64,
}

impl Tally {
    pub fn new(coding: Coding) -> Self {
        let (narrow, wide) = (vec![0; coding.every_value().len()], HashMap::new());
        Self { coding, narrow, wide, bins: Vec::new(), has_fractions: false, undefined: 0 }
    }

    pub fn add(&mut self, row: &[u8]) {
        match self.coding.sample.bytes() {
            1 => {
                // Segmented images are mostly runs, and adding to one counter voxel by voxel is slow.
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
            _ => {
                for run in self.coding.values(row).chunk_by(|a, b| a == b) {
                    self.add_wide(run[0], run.len() as u64);
                }
            }
        }
    }

    fn add_wide(&mut self, value: f64, count: u64) {
        if value.is_nan() {
            self.undefined += count;
            return;
        }
        self.has_fractions = self.has_fractions || value.fract() != 0.0;
        // Adding zero turns -0 into 0.
        let value = value + 0.0;
        if !self.bins.is_empty() {
            self.bins[((value as f32).to_bits() >> (32 - BIN_BITS)) as usize] += count;
            return;
        }
        *self.wide.entry(value.to_bits()).or_default() += count;
        if self.wide.len() > EXACT {
            self.bins = vec![0; 1 << BIN_BITS];
            for (bits, count) in std::mem::take(&mut self.wide) {
                self.add_wide(f64::from_bits(bits), count);
            }
        }
    }

    pub fn finish(self) -> Histogram {
        let narrow = self.coding.every_value().into_iter().zip(self.narrow);
        let wide = self.wide.into_iter().map(|(bits, count)| (f64::from_bits(bits), count));
        let is_exact = self.bins.is_empty();
        let binned = (0..).map(|bin: u32| f32::from_bits(bin << (32 - BIN_BITS)).into());
        let all = narrow.chain(wide).chain(binned.take(self.bins.len()).zip(self.bins));
        let levels = all.map(|(value, voxels)| Level { value, voxels });
        let mut counts: Vec<_> = levels.filter(|level| level.voxels > 0).collect();
        counts.sort_by(|a, b| a.value.total_cmp(&b.value));
        Histogram { counts, is_exact, is_whole: !self.has_fractions, undefined: self.undefined }
    }
}
