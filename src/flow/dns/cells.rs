//! A sparse set of cells in a box, numbered in file order, and threaded passes over its planes.

use crate::solver::vector::zeros;
use rayon::prelude::*;
use std::ops::Range;

/// Stands for a cell that is not in the set. It lies past the end of every array of cells.
pub(super) const NONE: u32 = u32::MAX;

/// The numbers of a cell's neighbours towards −x, +x, −y, +y, −z and +z.
pub(super) type Neighbours = [u32; 6];

/// One bit for each place in a box, and running counts that turn a place into a number.
#[derive(Clone, Debug)]
pub(super) struct Cells {
    pub size: [usize; 3],
    /// Each row along x starts a new word.
    words: Vec<u64>,
    /// The number of cells before each word.
    before: Vec<u32>,
    pub planes: Planes,
}

impl Cells {
    /// The places where `holds`, which must be fewer than [`NONE`].
    pub fn new(size: [usize; 3], holds: impl Fn([usize; 3]) -> bool + Sync) -> Self {
        let [nx, ny, nz] = size;
        let per_row = nx.div_ceil(64);
        let mut words = vec![0u64; per_row * ny * nz];
        words.par_chunks_mut(per_row).enumerate().for_each(|(row, words)| {
            let (y, z) = (row % ny, row / ny);
            for (word, start) in words.iter_mut().zip((0..nx).step_by(64)) {
                let places = start..nx.min(start + 64);
                *word = places.fold(0, |bits, x| bits | u64::from(holds([x, y, z])) << (x % 64));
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
        Self { size, planes: Planes(starts.collect()), words, before }
    }

    pub fn len(&self) -> usize {
        self.planes.start(self.size[2])
    }

    /// The number of the cell at a place, which may lie outside the box.
    #[inline]
    pub fn number(&self, [x, y, z]: [usize; 3]) -> u32 {
        let [nx, ny, nz] = self.size;
        if x >= nx || y >= ny || z >= nz {
            return NONE;
        }
        let at = (z * ny + y) * nx.div_ceil(64) + x / 64;
        let up_to_here = self.words[at] << (63 - x % 64);
        if up_to_here >> 63 == 0 { NONE } else { self.before[at] + up_to_here.count_ones() - 1 }
    }

    /// The places of the cells in plane `z`, in the order of their numbers.
    pub fn places(&self, z: usize) -> impl Iterator<Item = [usize; 3]> {
        let (per_row, ny) = (self.size[0].div_ceil(64), self.size[1]);
        let words = self.words[z * ny * per_row..][..ny * per_row].iter().enumerate();
        words.flat_map(move |(at, &word)| {
            let (x, y) = (at % per_row * 64, at / per_row);
            let mut rest = word;
            (0..word.count_ones()).map(move |_| {
                let bit = rest.trailing_zeros() as usize;
                rest &= rest - 1;
                [x + bit, y, z]
            })
        })
    }

    /// One value for each cell, from its number and its place.
    pub fn map<T: bytemuck::Zeroable + Send>(
        &self,
        value: impl Fn(usize, [usize; 3]) -> T + Sync,
    ) -> Vec<T> {
        let mut values = zeros(self.len());
        self.planes.split(&mut values, 1).enumerate().for_each(|(z, (first, values))| {
            self.places(z).enumerate().for_each(|(i, place)| values[i] = value(first + i, place));
        });
        values
    }

    pub fn contains(&self, place: [usize; 3]) -> bool {
        self.number(place) != NONE
    }

    pub fn neighbours(&self) -> Vec<Neighbours> {
        self.map(|_, place| std::array::from_fn(|side| self.number(beside(place, side))))
    }
}

/// The next place towards one of the six sides. Below 0 it wraps, and so leaves every box.
#[inline]
pub(super) fn beside(mut place: [usize; 3], side: usize) -> [usize; 3] {
    place[side / 2] = place[side / 2].wrapping_add_signed([-1, 1][side % 2]);
    place
}

/// The value of a cell, or zero for [`NONE`], without a branch: walls come in no order.
#[inline(always)]
pub(super) fn or_zero<T: Copy + Default>(values: &[T], cell: usize) -> T {
    let zero = T::default();
    let found = values.get(cell);
    *std::hint::select_unpredictable(found.is_some(), found.unwrap_or(&zero), &zero)
}

/// The first cell of each z plane, and the end of the last. Work is cut along these alone, so no
/// result depends on the number of threads.
#[derive(Clone, Debug)]
pub(super) struct Planes(Vec<usize>);

impl Planes {
    /// Planes in one slab of a sweep. Two at least, so that the slabs on either side of one share
    /// no neighbour.
    const SLAB: usize = 4;
    /// With fewer cells than this, handing work to a thread costs more than doing it.
    const GRAIN: usize = 4096;

    fn count(&self) -> usize {
        self.0.len() - 1
    }

    pub fn start(&self, z: usize) -> usize {
        self.0[z.min(self.count())]
    }

    pub fn cells(&self, planes: Range<usize>) -> Range<usize> {
        self.start(planes.start)..self.start(planes.end)
    }

    /// How many runs of `thickness` planes are worth a thread.
    fn batch(&self, thickness: usize) -> usize {
        Self::GRAIN * self.count() / (thickness * self.start(self.count())).max(1)
    }

    /// Cuts an array of cells into runs of `thickness` planes, each with its first cell's number.
    pub fn split<'a, T: Send>(
        &self,
        mut values: &'a mut [T],
        thickness: usize,
    ) -> impl IndexedParallelIterator<Item = (usize, &'a mut [T])> + use<'a, T> {
        let runs = (0..self.count()).step_by(thickness).map(|z| {
            let cells = self.cells(z..z + thickness);
            (cells.start, values.split_off_mut(..cells.len()).expect("one value per cell"))
        });
        runs.collect::<Vec<_>>().into_par_iter().with_min_len(self.batch(thickness))
    }

    /// A Gauss-Seidel sweep over the even slabs and then the odd ones, or the exact reverse.
    /// `relax` gets a slab's cells, and the values of these and their neighbours with the number of
    /// the first.
    pub fn sweep<T: Send>(
        &self,
        values: &mut [T],
        forward: bool,
        relax: impl Fn(Range<usize>, usize, &mut [T]) + Sync,
    ) {
        for colour in if forward { [0, 1] } else { [1, 0] } {
            let (mut rest, mut taken) = (&mut *values, 0);
            let slabs = (colour * Self::SLAB..self.count()).step_by(2 * Self::SLAB).map(|z| {
                let reach = self.cells(z.saturating_sub(1)..z + Self::SLAB + 1);
                let window = rest.split_off_mut(..reach.end - taken).expect("one value per cell");
                let window = &mut window[reach.start - taken..];
                taken = reach.end;
                (self.cells(z..z + Self::SLAB), reach.start, window)
            });
            let slabs = slabs.collect::<Vec<_>>().into_par_iter();
            let slabs = slabs.with_min_len(self.batch(Self::SLAB));
            slabs.for_each(|(cells, first, window)| relax(cells, first, window));
        }
    }
}
