//! The links of a system in the solver's layout and precision.
//!
//! A link between cells is not stored: it is their two half-cell resistances in series.

use super::super::system::System;
use super::board::Board;
use crate::network::End;
use crate::solver::vector::{Real, zeros};
use rayon::prelude::*;

/// The cells that a stencil takes at once, so that its results stay in the first-level cache.
pub(super) const TILE: usize = 1024;

/// A link from a cell to a node. The nodes are the pores, then the inlet, then the outlet.
#[derive(Clone, Copy)]
pub(super) struct Tie<T> {
    /// Within its tile.
    pub cell: u16,
    pub node: u32,
    pub g: T,
}

/// The ties of one colour in one slab, tile by tile.
pub(super) struct Ties<T> {
    starts: Vec<usize>,
    ties: Vec<Tie<T>>,
}

impl<T> Ties<T> {
    /// Takes each tie with the index of its cell within the slab, in the order of those indices.
    fn new(slab_len: usize, ties: Vec<(usize, u32, T)>) -> Self {
        let start = |tile: usize| ties.partition_point(|tie| tie.0 < tile * TILE);
        let starts = (0..=slab_len.div_ceil(TILE)).map(start).collect();
        let mut kept = Vec::with_capacity(ties.len());
        kept.extend(ties.into_iter().map(|(i, node, g)| Tie { cell: (i % TILE) as u16, node, g }));
        Self { starts, ties: kept }
    }

    pub fn of_tile(&self, tile: usize) -> &[Tie<T>] {
        &self.ties[self.starts[tile]..self.starts[tile + 1]]
    }

    /// Each tie with the index of its cell within the slab.
    pub fn iter(&self) -> impl Iterator<Item = (usize, &Tie<T>)> {
        let tiles = 0..self.starts.len() - 1;
        tiles.flat_map(|tile| {
            self.of_tile(tile).iter().map(move |t| (tile * TILE + t.cell as usize, t))
        })
    }

    pub fn bytes(&self) -> usize {
        size_of_val(&self.ties[..])
    }
}

pub(super) struct Links<T> {
    pub board: Board,
    /// By colour: the half-cell resistance, infinite off the spanning cells.
    pub resistances: [Vec<T>; 2],
    /// By slab and colour.
    pub ties: Vec<[Ties<T>; 2]>,
    /// Between nodes.
    pub throats: Vec<([u32; 2], T)>,
    pub pores: usize,
}

impl<T: Real> Links<T> {
    /// Multiplies every conductance by `scale`.
    pub fn new(system: &System, board: Board, scale: f64) -> Self {
        let pores = system.spanning.pores.len();
        let node = |end| match end {
            End::Pore(i) => i,
            End::Inlet => pores as u32,
            End::Outlet => pores as u32 + 1,
        };
        let throats = system.model.throat_links().filter(|link| system.spanning.holds(link.0));
        let faces = [End::Inlet, End::Outlet].map(node);
        let ties =
            (0..board.slabs).into_par_iter().map(|slab| ties(system, board, slab, faces, scale));
        Self {
            board,
            resistances: resistances(system, board, scale),
            ties: ties.collect(),
            throats: throats.map(|(ends, g)| (ends.map(node), T::of(g * scale))).collect(),
            pores,
        }
    }
}

fn resistances<T: Real>(system: &System, board: Board, scale: f64) -> [Vec<T>; 2] {
    let [_, ny, nz] = system.model.size.0;
    let of_label = system.model.half_cell.map(|resistance| T::of(resistance / scale));
    let mut colours = [(); 2].map(|()| zeros::<T>(board.len()));
    let [black, red] = colours.each_mut().map(|colour| {
        colour[..board.inside().start].fill(T::infinity());
        colour[board.inside().end..].fill(T::infinity());
        colour[board.inside()].par_chunks_mut(board.slab_len())
    });
    black.zip(red).enumerate().for_each(|(slab, (black, red))| {
        let mut colours = [black, red];
        colours.iter_mut().for_each(|colour| colour.fill(T::infinity()));
        for row in ny * 2 * slab..ny * nz.min(2 * slab + 2) {
            let start = board.flat([0, row % ny, row / ny]) - 2 * board.slab(slab).start;
            for run in system.spanning.cells.runs(row) {
                for first in [run.start, run.start + 1] {
                    let cells = &mut colours[(start + first) % 2][(start + first) / 2..];
                    for (cell, labels) in
                        cells.iter_mut().zip(system.row(row)[first..run.end].chunks(2))
                    {
                        *cell = of_label[labels[0] as usize];
                    }
                }
            }
        }
    });
    colours
}

fn ties<T: Real>(
    system: &System,
    board: Board,
    slab: usize,
    faces: [u32; 2],
    scale: f64,
) -> [Ties<T>; 2] {
    let model = &system.model;
    let [nx, ny, nz] = model.size.0;
    let mut colours = [Vec::new(), Vec::new()];
    let mut add = |position, node, g: f64| {
        let flat = board.flat(position);
        colours[flat % 2].push((flat / 2 - board.slab(slab).start, node, T::of(g * scale)));
    };
    for z in 2 * slab..nz.min(2 * slab + 2) {
        let mut contacts = system.contacts[z].iter().peekable();
        for y in 0..ny {
            let (row, labels) = (y + ny * z, system.row(y + ny * z));
            if system.spanning.cells.get(0, row) {
                add([0, y, z], faces[0], model.to_face(labels[0]));
            }
            while let Some(contact) = contacts.next_if(|contact| contact.position(z)[1] == y) {
                let cell = contact.position(z);
                add(cell, contact.pore, model.to_pore(labels[cell[0]], cell, contact.pore));
            }
            if system.spanning.cells.get(nx - 1, row) {
                add([nx - 1, y, z], faces[1], model.to_face(labels[nx - 1]));
            }
        }
    }
    colours.map(|ties| Ties::new(board.slab_len(), ties))
}
