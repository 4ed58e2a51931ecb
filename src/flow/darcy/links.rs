//! One level's links: a checkerboard of cells, and nodes that may be linked to anything.

use super::board::Board;
use crate::Result;
use crate::ranks::Team;
use crate::solver::assembly::{Ghost, Subassembly};
use crate::solver::multigrid::{Adjacency, Matrix, Row};
use crate::solver::node::{FIRST_FREE, Link};
use crate::solver::vector::Real;

/// The cells that a stencil takes at once, so that its results stay in the first-level cache.
pub(crate) const TILE: usize = 1024;

/// The conductance of two resistances in series; 0 if either is infinite.
#[inline(always)]
pub(crate) fn in_series<T: num_traits::Float>(a: T, b: T) -> T {
    (a + b).recip()
}

/// `STORED` says whether the conductances between cells are held, or follow from resistances.
pub(crate) struct Links<T, const STORED: bool> {
    pub board: Board,
    /// If `STORED`, by axis and colour: the conductance to the next cell along that axis.
    /// If not, one entry, by colour: the half-cell resistance, infinite for closed cells.
    pub cells: Vec<[Vec<T>; 2]>,
    /// By slab and colour.
    pub couplings: Vec<[Couplings<T>; 2]>,
    /// The links between nodes.
    pub throats: Vec<Link>,
    /// Where each node lies, in cells of this board.
    pub nodes: Vec<[f32; 3]>,
    /// The ranks that have the rest of the level, and the nodes here that are theirs.
    pub team: Team,
    pub ghosts: Vec<Ghost>,
}

/// A link from a cell to a node, as it is listed while a level is built.
#[derive(Clone, Copy)]
pub(crate) struct ListedCoupling<T> {
    /// The cell's offset, from the start of its slab or of the board.
    pub offset: usize,
    pub node: u32,
    pub g: T,
}

impl<T: Real> ListedCoupling<T> {
    /// Adds up the neighbours in a list that join the same cell and node.
    pub fn merge_repeats(list: &mut Vec<Self>) {
        list.dedup_by(|next, kept| {
            let is_repeat = (next.offset, next.node) == (kept.offset, kept.node);
            if is_repeat {
                kept.g += next.g;
            }
            is_repeat
        });
    }
}

/// The same, as a tile holds it.
#[derive(Clone, Copy)]
pub(crate) struct Coupling<T> {
    cell: u16,
    pub node: u32,
    pub g: T,
}

impl<T> Coupling<T> {
    /// The cell's index within its tile. The remainder only spares a bounds check.
    #[inline(always)]
    pub fn cell(&self) -> usize {
        self.cell as usize % TILE
    }
}

/// The couplings of one colour in one slab, tile by tile, and within a tile node by node.
pub(crate) struct Couplings<T> {
    starts: Vec<usize>,
    couplings: Vec<Coupling<T>>,
}

impl<T: Real> Couplings<T> {
    /// Both colours' couplings, from a list in the order of the offsets within the slab.
    pub fn of_slab(board: Board, couplings: &[ListedCoupling<T>]) -> [Self; 2] {
        let tiles = board.slab_len().div_ceil(TILE);
        let black = couplings.iter().map(|coupling| coupling.offset % 2).sum();
        let mut colours = [couplings.len() - black, black]
            .map(|count| Self { starts: vec![0; tiles + 1], couplings: Vec::with_capacity(count) });
        for &ListedCoupling { offset, node, g } in couplings {
            let colour = &mut colours[offset % 2];
            colour.couplings.push(Coupling { cell: (offset / 2 % TILE) as u16, node, g });
            colour.starts[offset / 2 / TILE + 1] = colour.couplings.len();
        }
        for colour in &mut colours {
            for tile in 0..tiles {
                colour.starts[tile + 1] = colour.starts[tile + 1].max(colour.starts[tile]);
                colour.couplings[colour.starts[tile]..colour.starts[tile + 1]]
                    .sort_by_key(|coupling| coupling.node);
            }
        }
        colours
    }

    pub fn of_tile(&self, tile: usize) -> &[Coupling<T>] {
        &self.couplings[self.starts[tile]..self.starts[tile + 1]]
    }
}

impl<T: Real, const STORED: bool> Links<T, STORED> {
    /// The conductance from the cell at a flat index to the next along `axis`.
    #[inline]
    pub fn between(&self, flat: usize, axis: usize) -> T {
        let at = |array: usize, flat: usize| self.cells[array][flat % 2][flat / 2];
        match STORED {
            true => at(axis, flat),
            false => in_series(at(0, flat), at(0, flat + self.board.strides[axis])),
        }
    }

    /// Adds [`Self::between`] for every second cell from `flat` on to `sums`.
    pub fn add_between(&self, flat: usize, axis: usize, sums: &mut [T]) {
        let from = |array: usize, flat: usize| &self.cells[array][flat % 2][flat / 2..];
        if STORED {
            sums.iter_mut().zip(from(axis, flat)).for_each(|(sum, &g)| *sum += g);
        } else {
            let pairs = from(0, flat).iter().zip(from(0, flat + self.board.strides[axis]));
            sums.iter_mut().zip(pairs).for_each(|(sum, (&a, &b))| *sum += in_series(a, b));
        }
    }

    /// Visits a slab's couplings, with offsets within the slab.
    pub fn visit_couplings(&self, slab: usize, mut visit: impl FnMut(ListedCoupling<T>)) {
        for tile in 0..self.board.slab_len().div_ceil(TILE) {
            for (colour, couplings) in self.couplings[slab].iter().enumerate() {
                for coupling in couplings.of_tile(tile) {
                    let offset = 2 * (tile * TILE + coupling.cell()) + colour;
                    visit(ListedCoupling { offset, node: coupling.node, g: coupling.g });
                }
            }
        }
    }

    /// Fills the halos of one colour's array.
    pub fn exchange_halos<V: Real>(&self, colour: &mut [V]) {
        self.board.exchange_halos(&self.team, colour);
    }

    /// Calls `visit(end, end, conductance)` for every coupling and throat. Cells are numbered in
    /// flat order, and nodes from `first_node`.
    fn visit_unstructured(&self, first_node: usize, mut visit: impl FnMut(usize, usize, f64)) {
        for slab in 0..self.board.slabs {
            self.visit_couplings(slab, |ListedCoupling { offset, node, g }| {
                let cell = 2 * slab * self.board.slab_len() + offset;
                visit(cell, first_node + node as usize, g.wide());
            });
        }
        for &Link { ends: [a, b], conductance } in &self.throats {
            visit(first_node + a as usize, first_node + b as usize, conductance);
        }
    }

    /// This rank's links as a list. It has a slot for every cell, closed ones too.
    pub fn to_subassembly(&self) -> Result<Subassembly> {
        let (board, [_, next]) = (self.board, self.team.neighbours());
        let own = board.offset([0, 0, board.size[2]]);
        let cells = if next.is_some() && own > 0 { own + board.strides[2] } else { own };
        let mut part = Subassembly::new(&self.team, own, cells, self.nodes.len(), &self.ghosts)?;
        for cell in 0..own {
            for (axis, stride) in board.strides.into_iter().enumerate() {
                part.link(
                    cell,
                    cell + stride,
                    self.between(board.flat([0; 3]) + cell, axis).wide(),
                );
            }
        }
        self.visit_unstructured(cells, |a, b, g| part.link(a, b, g));
        Ok(part)
    }

    /// The bytes that a stencil reads of these links, on average over the two colours.
    pub fn stencil_bytes(&self) -> usize {
        let couplings =
            self.couplings.iter().flatten().map(|couplings| size_of_val(&couplings.couplings[..]));
        2 * self.cells.len() * self.board.len() * size_of::<T>() + couplings.sum::<usize>() / 2
    }

    /// The matrix of all cells, closed ones too, and then all nodes. Links to inlet and outlet are
    /// Dirichlet terms, and their own rows are empty.
    pub fn to_matrix<U: Real>(&self) -> Result<Matrix<U>> {
        let (board, cells) = (self.board, self.board.cells());
        Matrix::<U>::check_len(cells + self.nodes.len())?;
        let off_board = Adjacency::<U>::new(cells + self.nodes.len(), |link| {
            self.visit_unstructured(cells, link);
        });
        let fixed = cells..cells + FIRST_FREE;
        Matrix::from_rows(cells + self.nodes.len(), |i, row: &mut Row| {
            if i < cells {
                row.at(board.position(i).map(|x| x as u32));
                let flat = board.flat([0; 3]) + i;
                for (axis, stride) in board.strides.into_iter().enumerate() {
                    row.link(i.wrapping_sub(stride), self.between(flat - stride, axis).wide());
                    row.link(i + stride, self.between(flat, axis).wide());
                }
            } else if fixed.contains(&i) {
                return;
            } else {
                row.at(self.nodes[i - cells].map(|x| x as u32));
            }
            off_board.describe(i, fixed.clone(), row);
        })
    }
}
