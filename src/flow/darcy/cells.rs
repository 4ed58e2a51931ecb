//! The Darcy cells of an image: from their labels onto a board, and from a solution back.

use super::board::Board;
use super::links::{Links, TILE, in_series};
use super::stencil;
use crate::flow::voxels::{BLACK, Bits};
use crate::image::Size;
use crate::ranks::Team;
use crate::solver::cg::Vector;
use crate::solver::vector::{Real, zeros};
use rayon::prelude::*;

/// The Darcy voxels that carry flow, in the whole image or in one rank's planes.
#[derive(Clone, Copy)]
pub(crate) struct DarcyCells<'a> {
    /// Of the whole image.
    pub size: Size,
    pub voxels: &'a Bits,
    /// Of the same rows as `voxels`.
    pub labels: &'a [u8],
    /// By label: the resistance from a cell's centre to its face, `1 / 2k`. Infinite for all but
    /// Darcy labels.
    pub half_cell: &'a [f64; 256],
}

impl<'a> DarcyCells<'a> {
    /// The labels of one row along x.
    pub fn row(self, row: usize) -> &'a [u8] {
        let nx = self.size.0[0];
        &self.labels[row * nx..][..nx]
    }

    /// How many rows there are.
    pub fn rows(self) -> usize {
        self.labels.len() / self.size.0[0]
    }

    /// The conductance between cells of two labels that share a face.
    pub fn between(self, a: u8, b: u8) -> f64 {
        in_series(self.half_cell[usize::from(a)], self.half_cell[usize::from(b)])
    }

    /// The conductance from a cell to one of its faces.
    pub fn to_face(self, label: u8) -> f64 {
        self.half_cell[usize::from(label)].recip()
    }

    /// By colour: each cell's resistance from centre to face over `scale`; infinite where closed.
    pub fn resistances<T: Real>(self, board: Board, scale: f64, team: &Team) -> [Vec<T>; 2] {
        let of_label = self.half_cell.map(|resistance| T::of(resistance / scale));
        let mut colours = [(); 2].map(|()| zeros::<T>(board.len()));
        let [red, black] = colours.each_mut().map(|colour| {
            colour[..board.inside().start].fill(T::infinity());
            colour[board.inside().end..].fill(T::infinity());
            colour[board.inside()].par_chunks_mut(board.slab_len())
        });
        red.zip(black).enumerate().for_each(|(slab, (red, black))| {
            let mut colours = [red, black];
            colours.iter_mut().for_each(|colour| colour.fill(T::infinity()));
            for row in board.rows(slab) {
                let (start, labels) = (board.row_offset(row), self.row(row));
                for run in self.voxels.runs(row) {
                    for first in [run.start, run.start + 1] {
                        let cells = &mut colours[(start + first) % 2][(start + first) / 2..];
                        for (cell, labels) in cells.iter_mut().zip(labels[first..run.end].chunks(2))
                        {
                            *cell = of_label[labels[0] as usize];
                        }
                    }
                }
            }
        });
        colours.iter_mut().for_each(|colour| board.exchange_halos(team, colour));
        colours
    }

    /// The pressure of each cell in file order, given `x`, which lacks the black cells.
    pub fn pressures<T: Real>(self, links: &Links<T, false>, x: &Vector<f64>) -> Vec<f64> {
        let (board, spanning) = (links.board, self.voxels);
        let Vector { cells: x, nodes } = x;
        let mut cells = zeros(spanning.count());
        let mut rest = &mut cells[..];
        let slabs = (0..board.slabs).map(|slab| board.rows(slab)).filter_map(|rows| {
            rest.split_off_mut(..spanning.before_row(rows.end) - spanning.before_row(rows.start))
        });
        let slabs = slabs.collect::<Vec<_>>().into_par_iter().enumerate();
        slabs.for_each_init(Vec::new, |both, (slab, mut cells)| {
            both.resize(board.slab_len(), [0.0; 2]);
            for tile in links.tiles(slab, BLACK) {
                let black = &mut [0.0; TILE][..tile.cells.len()];
                stencil::relax(&tile, None, x, nodes, black);
                for ((pair, &red), &black) in
                    both[tile.local].iter_mut().zip(&x[tile.cells]).zip(&*black)
                {
                    *pair = [red, black];
                }
            }
            for row in board.rows(slab) {
                let dense = &both.as_flattened()[board.row_offset(row)..];
                for run in spanning.runs(row) {
                    cells
                        .split_off_mut(..run.len())
                        .unwrap_or_default()
                        .copy_from_slice(&dense[run]);
                }
            }
        });
        cells
    }
}
