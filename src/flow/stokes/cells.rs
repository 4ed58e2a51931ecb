//! A sparse set of cells in a box, numbered as on a checkerboard: all red cells, then all black.
//!
//! Neighbours differ in colour, so a sweep can write one half of an array while it reads the other.

use crate::flow::voxels::{BLACK, RED};
use crate::solver::node::FIRST_FREE;
use crate::solver::vector::{in_parallel, zeros};
use std::ops::Range;

/// Stands for a cell that is not in the set.
pub(super) const NONE: u32 = u32::MAX;
/// The entries of an array that follow each colour. They are read where a cell has no neighbour.
pub(super) const PADDING: usize = 2;
/// The bits of a word whose x is even.
const EVEN: u64 = 0x5555_5555_5555_5555;

/// One bit for each place in a box, and running counts that turn a place into a number.
///
/// Numbers begin at [`FIRST_FREE`], so that an array of pressures can serve as the nodes of the
/// Darcy multigrid, with the inlet's and the outlet's in front. Then come the red cells,
/// [`PADDING`], the black cells, and padding again.
#[derive(Clone, Debug)]
pub(crate) struct Cells {
    pub size: [usize; 3],
    /// Rows along x, each padded with zeros to whole words.
    words: Vec<u64>,
    /// For each word and one more: the number of the next cell of each colour.
    next: Vec<[u32; 2]>,
}

impl Cells {
    /// Lets `fill` set the bits of each z plane: `size[1]` rows of `size[0].div_ceil(64)` words.
    /// The caller has checked that the numbers fit in 32 bits.
    pub fn new(size: [usize; 3], fill: impl Fn(usize, &mut [u64]) + Sync) -> Self {
        let [nx, ny, nz] = size;
        let per_row = nx.div_ceil(64);
        let mut words = zeros(per_row * ny * nz);
        in_parallel(words.chunks_mut(per_row * ny).enumerate(), 1, |(z, plane)| fill(z, plane));
        let mut next = Vec::with_capacity(words.len() + 1);
        let mut counts = [FIRST_FREE as u32, 0];
        for (row, words) in words.chunks(per_row).enumerate() {
            let red = EVEN << ((row % ny + row / ny) % 2);
            for word in words {
                next.push(counts);
                counts[RED] += (word & red).count_ones();
                counts[BLACK] += (word & !red).count_ones();
            }
        }
        next.push(counts);
        next.iter_mut().for_each(|next| next[BLACK] += counts[RED] + PADDING as u32);
        Self { size, words, next }
    }

    /// The length of an array that has an entry for each cell.
    pub fn len(&self) -> usize {
        self.next[self.words.len()][BLACK] as usize + PADDING
    }

    pub fn count(&self) -> usize {
        self.len() - FIRST_FREE - 2 * PADDING
    }

    /// The entry that stands for the missing neighbours of one colour's cells. No sweep writes it.
    pub fn missing(&self, colour: usize) -> usize {
        self.next[self.words.len()][1 - colour] as usize
    }

    /// The number that one colour's cells begin at.
    #[inline]
    pub fn first(&self, colour: usize) -> usize {
        self.within(colour, 0..0).start
    }

    /// The cells of one colour in some z planes, which may reach beyond the box.
    pub fn within(&self, colour: usize, planes: Range<usize>) -> Range<usize> {
        let [nx, ny, nz] = self.size;
        let first = |z: usize| self.next[z.min(nz) * ny * nx.div_ceil(64)][colour] as usize;
        first(planes.start)..first(planes.end)
    }

    /// The distances along x, y and z between the bits that [`Self::holds`] reads.
    #[inline(always)]
    pub fn strides(&self) -> [usize; 3] {
        let row = self.size[0].next_multiple_of(64);
        [1, row, row * self.size[1]]
    }

    /// Whether there is a cell at the place whose product with the [`Self::strides`] is `bit`.
    #[inline(always)]
    pub fn holds(&self, bit: usize) -> bool {
        self.words[bit / 64] >> (bit % 64) & 1 == 1
    }

    /// The number of the cell at a place, which may lie outside the box.
    #[inline(always)]
    pub fn number(&self, [x, y, z]: [usize; 3]) -> Option<usize> {
        let [nx, ny, nz] = self.size;
        if x >= nx || y >= ny || z >= nz {
            return None;
        }
        let number = self.word([x / 64, y, z], (x + y + z) % 2).number(x % 64);
        (number != NONE).then_some(number as usize)
    }

    /// The cells of one colour in word `w` of a row; none if that lies outside the box.
    #[inline(always)]
    pub(super) fn word(&self, [w, y, z]: [usize; 3], colour: usize) -> Word {
        let (per_row, [_, ny, nz]) = (self.size[0].div_ceil(64), self.size);
        if w >= per_row || y >= ny || z >= nz {
            return Word { bits: 0, first: 0 };
        }
        let at = (z * ny + y) * per_row + w;
        Word { bits: self.words[at] & EVEN << ((colour + y + z) % 2), first: self.next[at][colour] }
    }

    /// The places of the cells of one colour in plane `z`, in the order of their numbers.
    #[inline(always)]
    pub fn places(&self, colour: usize, z: usize) -> Places<'_> {
        let (per_row, [_, ny, nz]) = (self.size[0].div_ceil(64), self.size);
        let words = if z < nz { &self.words[z * ny * per_row..][..ny * per_row] } else { &[] };
        let of_colour = EVEN << ((colour + z) % 2);
        let mut words = words.iter();
        let bits = words.next().map_or(0, |word| word & of_colour);
        Places { words, bits, of_colour, word_place: [0, 0, z], row_bits: 64 * per_row }
    }

    /// Runs `work` in parallel on an array's slabs of `thickness` planes.
    pub fn each_slab<T: Send, R: Send>(
        &self,
        thickness: usize,
        values: &mut [T],
        work: impl Fn(Slab<T>) -> R + Sync,
    ) -> Vec<R> {
        in_parallel(self.slabs(thickness, values), self.batch(self.size[2] / thickness), work)
    }

    pub(super) fn slabs<'a, T>(&self, thickness: usize, values: &'a mut [T]) -> Vec<Slab<'a, T>> {
        let starts = [RED, BLACK].map(|colour| self.first(colour));
        let (red, black) = values.split_at_mut(starts[BLACK]);
        let mut rest = [&mut red[starts[RED]..], black];
        let slabs = (0..self.size[2]).step_by(thickness).map(|z| {
            let planes = z..self.size[2].min(z + thickness);
            let cells = [RED, BLACK].map(|colour| self.within(colour, planes.clone()));
            let values = [RED, BLACK].map(|colour| {
                rest[colour].split_off_mut(..cells[colour].len()).expect("an entry for each cell")
            });
            Slab { planes, firsts: cells.map(|cells| cells.start), values }
        });
        slabs.collect()
    }

    /// If the cells lie in `pieces`, the fewest of those that are worth a thread.
    pub(super) fn batch(&self, pieces: usize) -> usize {
        4096 * pieces / self.len()
    }
}

/// See [`Cells::places`].
pub(crate) struct Places<'a> {
    /// Those after the current one.
    words: std::slice::Iter<'a, u64>,
    /// The cells that are left in the current word, and the place of its first bit.
    bits: u64,
    word_place: [usize; 3],
    /// The bits that have the colour in the current row.
    of_colour: u64,
    row_bits: usize,
}

impl Iterator for Places<'_> {
    type Item = [usize; 3];

    #[inline(always)]
    fn next(&mut self) -> Option<[usize; 3]> {
        let [x, y, z] = &mut self.word_place;
        while self.bits == 0 {
            let word = self.words.next()?;
            *x += 64;
            if *x == self.row_bits {
                (*x, *y, self.of_colour) = (0, *y + 1, !self.of_colour);
            }
            self.bits = word & self.of_colour;
        }
        let place = [*x + self.bits.trailing_zeros() as usize, *y, *z];
        self.bits &= self.bits - 1;
        Some(place)
    }
}

/// Up to 32 cells of one colour in 64 places along x, and the number of the first.
#[derive(Clone, Copy)]
pub(super) struct Word {
    pub bits: u64,
    pub first: u32,
}

impl Word {
    /// The number of the cell at this bit, or [`NONE`].
    #[inline(always)]
    pub fn number(self, bit: usize) -> u32 {
        let up_to_here = self.bits << (63 - bit);
        let number = self.first.wrapping_add(up_to_here.count_ones()).wrapping_sub(1);
        std::hint::select_unpredictable(up_to_here >> 63 == 1, number, NONE)
    }
}

/// The entries of an array for the cells of some z planes, indexed by the cells' numbers.
pub(crate) struct Slab<'a, T> {
    pub planes: Range<usize>,
    /// By colour: the number of the first cell, and the entries.
    pub(super) firsts: [usize; 2],
    pub(super) values: [&'a mut [T]; 2],
}

/// Numbers the cells of a slab from 0: the red ones, and then the black.
#[derive(Clone, Copy)]
pub(super) struct SlabNumbering {
    firsts: [usize; 2],
    counts: [usize; 2],
}

impl SlabNumbering {
    pub fn len(self) -> usize {
        self.counts[RED] + self.counts[BLACK]
    }

    /// The padding at the front of an array gets a number beyond all cells.
    #[inline(always)]
    pub fn of(self, cell: usize) -> usize {
        let is_black = cell >= self.firsts[BLACK];
        let shifts = [self.firsts[RED], self.firsts[BLACK] - self.counts[RED]];
        cell.wrapping_sub(std::hint::select_unpredictable(is_black, shifts[BLACK], shifts[RED]))
    }
}

impl<T> Slab<'_, T> {
    pub(super) fn numbering(&self) -> SlabNumbering {
        SlabNumbering { firsts: self.firsts, counts: self.values.each_ref().map(|it| it.len()) }
    }

    #[inline(always)]
    pub fn at(&mut self, cell: usize) -> &mut T {
        let colour = usize::from(cell >= self.firsts[BLACK]);
        &mut self.values[colour][cell - self.firsts[colour]]
    }
}

/// Sets the bit of a place in the words of its plane.
#[inline(always)]
pub(super) fn mark(plane: &mut [u64], nx: usize, [x, y]: [usize; 2]) {
    plane[y * nx.div_ceil(64) + x / 64] |= 1 << (x % 64);
}
