//! One bit per voxel, with the count of set bits before any voxel at hand.

use crate::solver::vector::{tabulate, zeros};
use rayon::prelude::*;
use std::ops::Range;

/// Rows of bits along x, each padded with zeros to whole words. Row `y + ny z` holds that y and z.
#[derive(Clone, Debug, Default)]
pub(crate) struct Bits {
    row_words: usize,
    words: Vec<u64>,
    /// The set bits before each word, and then in all.
    before: Vec<usize>,
}

impl Bits {
    /// Wraps rows of `nx` bits, each padded to whole words.
    pub fn from_words(nx: usize, words: Vec<u64>) -> Self {
        let mut before = zeros(words.len() + 1);
        let mut count = 0;
        for (after, word) in before[1..].iter_mut().zip(&words) {
            count += word.count_ones() as usize;
            *after = count;
        }
        Self { row_words: nx.div_ceil(64), words, before }
    }

    /// Lets `fill` write each row, given its number and its words, in parallel.
    pub fn from_rows(nx: usize, rows: usize, fill: impl Fn(usize, &mut [u64]) + Sync) -> Self {
        let mut words = zeros(nx.div_ceil(64) * rows);
        let chunks = words.par_chunks_mut(nx.div_ceil(64)).with_min_len(64);
        chunks.enumerate().for_each(|(row, words)| fill(row, words));
        Self::from_words(nx, words)
    }

    /// The voxels whose label is `chosen`.
    pub fn of_labels(nx: usize, labels: &[u8], chosen: &[bool; 256]) -> Self {
        // Labels mostly come in one or two ranges, and testing a range vectorises.
        let all: Vec<u8> = (0..=255).collect();
        let groups = all.chunk_by(|&a, &b| chosen[a as usize] == chosen[b as usize]);
        let ranges: Vec<_> = groups.filter(|group| chosen[group[0] as usize]).collect();
        Self::from_rows(nx, labels.len() / nx, |row, words| {
            for (word, labels) in words.iter_mut().zip(labels[row * nx..][..nx].chunks(64)) {
                let mut padded = [0; 64];
                padded[..labels.len()].copy_from_slice(labels);
                let mut flags = [0_u8; 64];
                for range in &ranges {
                    let (first, span) = (range[0], (range.len() - 1) as u8);
                    for (flag, label) in flags.iter_mut().zip(padded) {
                        *flag |= u8::from(label.wrapping_sub(first) <= span);
                    }
                }
                for (byte, &flags) in flags.as_chunks::<8>().0.iter().enumerate() {
                    // The product gathers the low bits of eight bytes in its top byte.
                    let packed = u64::from_le_bytes(flags).wrapping_mul(0x0102_0408_1020_4080);
                    *word |= packed >> 56 << (8 * byte);
                }
                *word &= u64::MAX >> (64 - labels.len());
            }
        })
    }

    /// The voxels that are in both sets, which have rows of `nx` bits.
    pub fn and(&self, other: &Self, nx: usize) -> Self {
        Self::from_words(nx, tabulate(self.words.len(), |w| self.words[w] & other.words[w]))
    }

    #[inline]
    pub fn row(&self, row: usize) -> &[u64] {
        &self.words[row * self.row_words..][..self.row_words]
    }

    #[inline]
    pub fn get(&self, x: usize, row: usize) -> bool {
        self.words[row * self.row_words + x / 64] >> (x % 64) & 1 == 1
    }

    /// How many set bits come before this one in file order.
    #[inline]
    pub fn rank(&self, x: usize, row: usize) -> usize {
        let word = row * self.row_words + x / 64;
        self.before[word] + (self.words[word] & ((1 << (x % 64)) - 1)).count_ones() as usize
    }

    /// How many bits are set in the rows before `row`, which may be one past the last.
    pub fn before_row(&self, row: usize) -> usize {
        self.before[row * self.row_words]
    }

    pub fn count(&self) -> usize {
        self.before.last().copied().unwrap_or(0)
    }

    /// The stretches of set bits in a row.
    #[inline]
    pub fn runs(&self, row: usize) -> impl Iterator<Item = Range<usize>> {
        let words = self.row(row);
        let edges_of = move |w| word(words, w) ^ from_left(words, w);
        let (mut w, mut edges) = (0, edges_of(0));
        let mut next_edge = move || {
            while edges == 0 && w < words.len() {
                w += 1;
                edges = edges_of(w);
            }
            let x = (edges != 0).then(|| 64 * w + edges.trailing_zeros() as usize);
            edges &= edges.wrapping_sub(1);
            x
        };
        std::iter::from_fn(move || Some(next_edge()?..next_edge()?))
    }
}

#[inline]
fn word(row: &[u64], w: usize) -> u64 {
    row.get(w).copied().unwrap_or(0)
}

/// Word `w` of a row, with each bit replaced by the one at x − 1.
#[inline]
pub(crate) fn from_left(row: &[u64], w: usize) -> u64 {
    word(row, w) << 1 | word(row, w.wrapping_sub(1)) >> 63
}

/// Word `w` of a row, with each bit replaced by the one at x + 1.
#[inline]
pub(crate) fn from_right(row: &[u64], w: usize) -> u64 {
    word(row, w) >> 1 | word(row, w + 1) << 63
}

/// The x of each set bit in a row's words.
#[inline]
pub(crate) fn ones(words: impl Iterator<Item = u64>) -> impl Iterator<Item = usize> {
    words.enumerate().flat_map(|(w, mut word)| {
        std::iter::from_fn(move || {
            let x = (word != 0).then(|| 64 * w + word.trailing_zeros() as usize);
            word &= word.wrapping_sub(1);
            x
        })
    })
}
