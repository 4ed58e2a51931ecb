//! Where a voxel lies in the solver's arrays: a checkerboard, stored colour by colour.
//!
//! Rows and planes are padded with closed cells to odd lengths. The parity of a cell's flat index
//! is then its colour, and its six neighbours lie at fixed distances in the other colour's array,
//! so a stencil is one plain loop that knows nothing of edges.

use crate::image::Size;
use crate::ranks::Team;
use crate::solver::vector::zeros;
use bytemuck::Pod;
use rayon::prelude::*;
use std::ops::Range;

/// The pressure at `x` if it falls evenly from inlet to outlet, which iterations start from.
pub(crate) fn falling_pressure(x: f64, length: f64) -> f64 {
    if x > 0.0 { (1.0 - x / length).max(0.0) } else { 1.0 }
}

/// A slab is two planes, and the unit of parallel work. Closed cells fill the last slab, and a
/// margin before the first and after the last. Towards another rank, the margin is the halo: it
/// holds that rank's nearest plane.
#[derive(Clone, Copy)]
pub(crate) struct Board {
    pub size: [usize; 3],
    /// Between flat indices, along x, y and z.
    pub strides: [usize; 3],
    pub slabs: usize,
}

impl Board {
    pub fn new(Size([nx, ny, nz]): Size) -> Self {
        let (row, rows) = ((nx + 1) | 1, (ny + 1) | 1);
        Self { size: [nx, ny, nz], strides: [1, row, row * rows], slabs: nz.div_ceil(2) }
    }

    /// The board whose cells are this one's 2×2×2 blocks. Its planes are this one's slabs.
    pub fn coarser(self) -> Self {
        Self::new(Size(self.size.map(|edge| edge.div_ceil(2))))
    }

    /// The cells of both colours in all slabs. Counted from the first of them, a flat index is the
    /// cell's place in the vectors that pass between levels.
    pub fn cells(self) -> usize {
        2 * self.slabs * self.slab_len()
    }

    /// The cells of one colour in a slab.
    pub fn slab_len(self) -> usize {
        self.strides[2]
    }

    fn margin(self) -> usize {
        self.strides[2].div_ceil(2)
    }

    /// The length of one colour's array.
    pub fn len(self) -> usize {
        self.slabs * self.slab_len() + 2 * self.margin()
    }

    /// The indices of a slab in either colour's array.
    #[inline]
    pub fn slab(self, slab: usize) -> Range<usize> {
        let start = self.margin() + slab * self.slab_len();
        start..start + self.slab_len()
    }

    /// The indices of all slabs.
    pub fn inside(self) -> Range<usize> {
        self.margin()..self.len() - self.margin()
    }

    /// The rows of the image that lie in a slab.
    pub fn rows(self, slab: usize) -> Range<usize> {
        let [_, ny, nz] = self.size;
        ny * 2 * slab..ny * nz.min(2 * slab + 2)
    }

    /// Where a row of the image begins within its slab.
    pub fn row_offset(self, row: usize) -> usize {
        self.offset([0, row % self.size[1], row / self.size[1] % 2])
    }

    /// The [`falling_pressure`] of each red cell.
    pub fn falling_pressures(self, length: f64) -> Vec<f64> {
        let mut cells = zeros(self.len());
        // Two rows hold each x once as a red cell.
        let row = self.strides[1];
        let at = |i: usize| falling_pressure((2 * i % row) as f64 + 0.5, length);
        let two_rows: Vec<f64> = (0..row).map(at).collect();
        cells[self.inside()].par_chunks_mut(row).for_each(|cells| cells.copy_from_slice(&two_rows));
        cells
    }

    /// Fills the halos of one colour's array. Only the last rank may have an odd count of planes.
    pub fn exchange_halos<T: Pod>(self, team: &Team, colour: &mut [T]) {
        if self.slabs > 0 {
            let (below, rest) = colour.split_at_mut(self.margin());
            let (inside, above) = rest.split_at_mut(self.inside().len());
            let edges = [&inside[..self.margin()], &inside[inside.len() - self.margin()..]];
            team.swap_into(edges, [below, above]);
        }
    }

    /// The slabs of one colour's array with their numbers, in parallel.
    pub fn slabs_mut<T: Send>(
        self,
        colour: &mut [T],
    ) -> impl IndexedParallelIterator<Item = (usize, &mut [T])> {
        colour[self.inside()].par_chunks_mut(self.slab_len()).enumerate()
    }

    /// A voxel's colour is this modulo 2, and its index in that colour's array is half of it.
    #[inline]
    pub fn flat(self, position: [usize; 3]) -> usize {
        2 * self.margin() + self.offset(position)
    }

    /// The flat distance from a cell to the one that lies this far on.
    #[inline]
    pub fn offset(self, [x, y, z]: [usize; 3]) -> usize {
        x + self.strides[1] * y + self.strides[2] * z
    }

    /// The inverse of [`Self::offset`].
    pub fn position(self, offset: usize) -> [usize; 3] {
        let [_, row, plane] = self.strides;
        [offset % row, offset % plane / row, offset / plane]
    }

    /// The indices, in the other colour's array, of the neighbours of a cell.
    #[inline]
    pub fn neighbours(self, colour: usize, index: usize) -> [usize; 6] {
        let (flat, [x, y, z]) = (2 * index + colour, self.strides);
        [flat - x, flat + x, flat - y, flat + y, flat - z, flat + z].map(|flat| flat / 2)
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::flow::voxels::BLACK;

    #[test]
    fn indices_hold_past_32_bits() {
        let board = Board::new(Size([6000, 1200, 1225]));
        let [x, y, z] = [5998, 1198, 1223];
        let flat = board.flat([x, y, z]);
        assert!(flat / 2 > 1 << 32 && board.slab(z / 2).contains(&(flat / 2)));
        assert_eq!(board.position(board.offset([x, y, z])), [x, y, z]);
        assert_eq!(flat % 2, (x + y + z) % 2);
        let around = [
            [x - 1, y, z],
            [x + 1, y, z],
            [x, y - 1, z],
            [x, y + 1, z],
            [x, y, z - 1],
            [x, y, z + 1],
        ];
        assert_eq!(board.neighbours(flat % 2, flat / 2), around.map(|cell| board.flat(cell) / 2));
        assert!(board.neighbours(BLACK, board.inside().end - 1)[5] < board.len());
    }
}
