//! A sparse set of cells in a box, numbered as on a checkerboard: all red cells, then all black.
//!
//! Neighbours differ in colour, so a sweep can write one half of an array while it reads the other.

use crate::solver::vector::{CHUNK, zeros};
use bytemuck::{Pod, Zeroable};
use rayon::prelude::*;
use std::ops::Range;
use wide::f64x4;

/// Stands for a cell that is not in the set. It lies past the end of every array of cells.
pub(super) const NONE: u32 = u32::MAX;

/// The numbers of a cell's neighbours towards −x, +x, −y, +y, −z and +z.
pub(super) type Neighbours = [u32; 6];

/// One bit for each place in a box, and running counts that turn a place into a number.
#[derive(Clone, Debug)]
pub(super) struct Cells {
    pub size: [usize; 3],
    /// By layer, then y, then x / 2. Each row starts a new word.
    words: Vec<u64>,
    /// The number of cells before each word.
    before: Vec<u32>,
    pub layers: Layers,
}

impl Cells {
    /// The places where `holds`, which must be fewer than [`NONE`].
    pub fn new(size: [usize; 3], holds: impl Fn([usize; 3]) -> bool + Sync) -> Self {
        let [nx, ny, nz] = size;
        let per_row = nx.div_ceil(128);
        let mut words = vec![0_u64; per_row * ny * 2 * nz];
        words.par_chunks_mut(per_row).enumerate().for_each(|(row, words)| {
            let [first, y, z] = row_start(row % ny, row / ny, nz);
            for (word, start) in words.iter_mut().zip((first..nx).step_by(128)) {
                let places = (start..nx.min(start + 128)).step_by(2).enumerate();
                *word = places.fold(0, |bits, (bit, x)| bits | u64::from(holds([x, y, z])) << bit);
            }
        });
        let mut count = 0;
        let mut before = Vec::with_capacity(words.len());
        for word in &words {
            before.push(count as u32);
            count += word.count_ones() as usize;
        }
        assert!(count < NONE as usize, "the caller checks the number of cells");
        let starts = before.iter().step_by(per_row * ny).map(|&n| n as usize).chain([count]);
        Self { size, layers: Layers(starts.collect()), words, before }
    }

    pub fn len(&self) -> usize {
        self.layers.0[self.layers.count()]
    }

    /// The number of the cell at a place, which may lie outside the box.
    #[inline]
    pub fn number(&self, [x, y, z]: [usize; 3]) -> u32 {
        let [nx, ny, nz] = self.size;
        if x >= nx || y >= ny || z >= nz {
            return NONE;
        }
        let layer = (x + y + z) % 2 * nz + z;
        let at = (layer * ny + y) * nx.div_ceil(128) + x / 128;
        let up_to_here = self.words[at] << (63 - x / 2 % 64);
        if up_to_here >> 63 == 0 { NONE } else { self.before[at] + up_to_here.count_ones() - 1 }
    }

    #[inline]
    pub fn contains(&self, place: [usize; 3]) -> bool {
        self.number(place) != NONE
    }

    /// Calls `visit` with the number and the place of each cell of a layer, in order.
    #[inline]
    pub fn each(&self, layer: usize, mut visit: impl FnMut(usize, [usize; 3])) {
        let [nx, ny, nz] = self.size;
        let (per_row, mut number) = (nx.div_ceil(128), self.layers.0[layer]);
        for (y, row) in self.words[layer * ny * per_row..].chunks(per_row).take(ny).enumerate() {
            let [first, y, z] = row_start(y, layer, nz);
            for (at, mut word) in row.iter().copied().enumerate() {
                while word != 0 {
                    visit(number, [first + 128 * at + 2 * word.trailing_zeros() as usize, y, z]);
                    (number, word) = (number + 1, word & (word - 1));
                }
            }
        }
    }

    /// One value for each cell, from its number and its place.
    pub fn map<T: Zeroable + Send>(&self, value: impl Fn(usize, [usize; 3]) -> T + Sync) -> Vec<T> {
        let mut values = zeros(self.len());
        self.layers.split(&mut values).enumerate().for_each(|(layer, (first, values))| {
            self.each(layer, |i, place| values[i - first] = value(i, place));
        });
        values
    }

    pub fn neighbours(&self) -> Vec<Neighbours> {
        self.map(|_, place| std::array::from_fn(|side| self.number(beside(place, side))))
    }
}

/// The first place of a layer's colour in row `y`.
fn row_start(y: usize, layer: usize, nz: usize) -> [usize; 3] {
    let (colour, z) = (layer / nz, layer % nz);
    [(colour + y + z) % 2, y, z]
}

/// The next place towards one of the six sides. Below 0 it wraps, and so leaves every box.
#[inline]
pub(super) fn beside(mut place: [usize; 3], side: usize) -> [usize; 3] {
    place[side / 2] = place[side / 2].wrapping_add_signed([-1, 1][side % 2]);
    place
}

/// The place of one of the eight corners of a 2×2×2 block; bit 0 of `corner` is along x.
#[inline]
pub(super) fn corner([x, y, z]: [usize; 3], corner: usize) -> [usize; 3] {
    [2 * x + (corner & 1), 2 * y + (corner >> 1 & 1), 2 * z + (corner >> 2)]
}

/// The value of a cell, or zero for [`NONE`], without a branch: walls come in no order.
#[inline(always)]
pub(super) fn or_zero<T: Pod>(values: &[T], cell: usize) -> &T {
    static ZERO: [f64x4; 2] = [f64x4::ZERO; 2];
    let zero: &T = bytemuck::from_bytes(&bytemuck::bytes_of(&ZERO)[..size_of::<T>()]);
    let place = values.as_ptr().wrapping_add(cell);
    // SAFETY: `place` is chosen only if it lies within `values`. With `get` this is a branch.
    unsafe { &*std::hint::select_unpredictable(cell < values.len(), place, zero) }
}

/// The first cell of each layer, and the end of the last. A layer is the cells of one colour in one
/// z plane.
#[derive(Clone, Debug)]
pub(super) struct Layers(pub Vec<usize>);

impl Layers {
    pub fn count(&self) -> usize {
        self.0.len() - 1
    }

    /// The number of red cells.
    pub fn reds(&self) -> usize {
        self.0[self.count() / 2]
    }

    /// The red cells of the planes `2 z` and `2 z + 1`.
    pub fn reds_of_pair(&self, z: usize) -> Range<usize> {
        self.0[2 * z]..self.0[(2 * z + 2).min(self.count() / 2)]
    }

    /// Cuts an array of cells into its layers, each with the number of its first cell.
    pub fn cut<'a, T>(&self, mut values: &'a mut [T]) -> Vec<(usize, &'a mut [T])> {
        let mut next = |len| values.split_off_mut(..len).expect("there is one value for each cell");
        self.0.windows(2).map(|ends| (ends[0], next(ends[1] - ends[0]))).collect()
    }

    /// The fewest layers that are worth a thread.
    pub fn batch(&self) -> usize {
        CHUNK / 8 * self.count() / self.0[self.count()].max(1)
    }

    /// [`Self::cut`], for threads.
    pub fn split<'a, T: Send>(
        &self,
        values: &'a mut [T],
    ) -> impl IndexedParallelIterator<Item = (usize, &'a mut [T])> + use<'a, T> {
        self.cut(values).into_par_iter().with_min_len(self.batch())
    }
}
