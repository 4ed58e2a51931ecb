//! The next level's links: the Galerkin product, which only ever adds conductances.

use super::blocks::{Blocks, corner};
use super::board::Board;
use super::links::{Couplings, Links, ListedCoupling};
use super::transfer::Transfer;
use crate::Result;
use crate::flow::voxels::BLACK;
use crate::solver::multigrid::Matrix;
use crate::solver::node::Link;
use crate::solver::vector::{Real, zeros};
use bytemuck::{Pod, Zeroable};
use rayon::prelude::*;

/// A coarse unknown: a cell by its offset on the coarser board, or a node.
#[derive(Clone, Copy)]
enum Unknown {
    Cell(usize),
    Node(u32),
}

/// What the blocks of one coarse slab add beside links between coarse cells.
struct Unstructured<T> {
    /// These may lie in the next slab too.
    couplings: Vec<ListedCoupling<T>>,
    throats: Vec<Link>,
    /// The new nodes, each with the position of its block.
    nodes: Vec<(u32, [usize; 3])>,
    /// For each of the two finer slabs: see [`Transfer::node_members`].
    node_members: [Vec<(usize, u32)>; 2],
}

impl<T: Real> Unstructured<T> {
    fn link(&mut self, a: Unknown, b: Unknown, g: T) {
        match (a, b) {
            _ if g == T::zero() => {}
            (Unknown::Cell(cell), Unknown::Node(node))
            | (Unknown::Node(node), Unknown::Cell(cell)) => {
                self.couplings.push(ListedCoupling { offset: cell, node, g });
            }
            (Unknown::Node(a), Unknown::Node(b)) if a != b => {
                self.throats.push(Link { ends: [a, b], conductance: g.wide() })
            }
            _ => {}
        }
    }

    /// Sorts the links, and adds up those with the same ends.
    fn merge(&mut self) {
        self.couplings.sort_by_key(|coupling| (coupling.offset, coupling.node));
        ListedCoupling::merge_repeats(&mut self.couplings);
        self.couplings.shrink_to_fit();
        self.throats.sort_by_key(|throat| throat.ends);
        self.throats.dedup_by(|next, kept| {
            let is_repeat = next.ends == kept.ends;
            if is_repeat {
                kept.conductance += next.conductance;
            }
            is_repeat
        });
    }
}

/// A coupling on its way to the next rank. The offset counts from that rank's first cell, and the
/// node has the sender's number.
#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
struct SentCoupling {
    offset: usize,
    node: usize,
    g: f64,
}

pub(super) fn coarsen<T: Real, const STORED: bool>(
    fine: &Links<T, STORED>,
) -> Result<(Transfer, Links<T, true>)> {
    let (board, blocks) = (fine.board.coarser(), Blocks::new(fine));
    Matrix::<T>::check_len(blocks.nodes())?;
    let mut cells = [(); 3].map(|()| [(); 2].map(|()| zeros::<T>(board.len())));
    let [x, y, z] = cells.each_mut().map(|colours| {
        let [red, black] =
            colours.each_mut().map(|all| all[board.inside()].par_chunks_mut(board.slab_len()));
        red.zip(black)
    });
    let slabs = (x, y, z).into_par_iter().enumerate().map(|(slab, (x, y, z))| {
        let mut unstructured = Unstructured {
            couplings: vec![],
            throats: vec![],
            nodes: vec![],
            node_members: [vec![], vec![]],
        };
        let mut faces = [x, y, z].map(|(red, black)| [red, black]);
        let galerkin = Galerkin { fine, blocks: &blocks, board };
        for z in 2 * slab..board.size[2].min(2 * slab + 2) {
            galerkin.add_plane(z, &mut faces, &mut unstructured);
        }
        unstructured.merge();
        unstructured
    });
    let mut slabs: Vec<Unstructured<T>> = slabs.collect();

    // A coupling is kept with its cell, so those to the next rank's cells go there.
    let top = board.offset([0, 0, board.size[2]]);
    let leaving = slabs.last_mut().into_iter().flat_map(|last| {
        last.couplings.split_off(last.couplings.partition_point(|coupling| coupling.offset < top))
    });
    let leaving = leaving.map(|it| SentCoupling {
        offset: it.offset - top,
        node: it.node as usize,
        g: it.g.wide(),
    });
    let [arrived, _] = fine.team.swap([&[], &leaving.collect::<Vec<_>>()]);
    let arrived: Vec<_> = (arrived.into_iter())
        .map(|SentCoupling { offset, node, g }| ListedCoupling {
            offset,
            node: blocks.ghost_from_below(node),
            g: T::of(g),
        })
        .collect();

    let couplings = (0..board.slabs).into_par_iter().map(|slab| {
        let first = 2 * slab * board.slab_len();
        let before = slab.checked_sub(1).map_or(&arrived, |before| &slabs[before].couplings);
        let near = before.iter().chain(&slabs[slab].couplings);
        let within = near
            .filter(|coupling| (first..first + 2 * board.slab_len()).contains(&coupling.offset));
        let mut couplings: Vec<_> =
            within.map(|&it| ListedCoupling { offset: it.offset - first, ..it }).collect();
        couplings.sort_by_key(|coupling| coupling.offset);
        Couplings::of_slab(board, &couplings)
    });
    let couplings = couplings.collect();
    let mut nodes: Vec<_> = fine.nodes.iter().map(|node| node.map(|x| x / 2.0)).collect();
    nodes.resize(blocks.nodes(), [0.0; 3]);
    let (mut throats, mut node_members) = (fine.throats.clone(), Vec::new());
    for unstructured in slabs {
        unstructured
            .nodes
            .into_iter()
            .for_each(|(node, at)| nodes[node as usize] = at.map(|x| x as f32));
        throats.extend(unstructured.throats);
        node_members.extend(unstructured.node_members);
    }
    let team = fine.team.clone();
    let ghosts = fine.ghosts.iter().copied().chain(blocks.ghosts(team.rank())).collect();
    Ok((
        Transfer { fine: fine.board, nodes: nodes.len(), node_members },
        Links { board, cells: cells.into(), couplings, throats, nodes, team, ghosts },
    ))
}

struct Galerkin<'a, T, const STORED: bool> {
    fine: &'a Links<T, STORED>,
    blocks: &'a Blocks,
    /// The coarser one.
    board: Board,
}

impl<T: Real, const STORED: bool> Galerkin<'_, T, STORED> {
    /// What a corner of the block at a position belongs to.
    fn unknown(&self, block: [usize; 3], corner: usize) -> Unknown {
        let offset = self.board.offset(block);
        self.blocks.node(block[2], offset, corner).map_or(Unknown::Cell(offset), Unknown::Node)
    }

    /// The flat index of that corner on the finer board.
    fn flat(&self, block: [usize; 3], c: usize) -> usize {
        self.fine.board.flat(block.map(|x| 2 * x)) + self.fine.board.offset(corner(c))
    }

    /// Sums the links that begin in one plane of blocks. `faces` is its slab, by axis and colour.
    fn add_plane(
        &self,
        z: usize,
        faces: &mut [[&mut [T]; 2]; 3],
        unstructured: &mut Unstructured<T>,
    ) {
        let [nx, ny, _] = self.board.size;
        let mut sums = vec![T::zero(); nx];
        for y in 0..ny {
            let row = self.board.offset([0, y, z]);
            for (axis, colours) in faces.iter_mut().enumerate() {
                sums.fill(T::zero());
                for c in (0..8).filter(|c| c >> axis & 1 == 1) {
                    self.fine.add_between(self.flat([0, y, z], c), axis, &mut sums);
                }
                let (start, stride) = (self.board.offset([0, y, z % 2]), self.board.strides[axis]);
                for (x, &sum) in sums.iter().enumerate() {
                    let whole =
                        self.blocks.is_whole(row + x) & self.blocks.is_whole(row + x + stride);
                    colours[(start + x) % 2][(start + x) / 2] =
                        if whole { sum } else { self.split_face([x, y, z], axis, unstructured) };
                }
            }
            for x in (0..nx).filter(|x| !self.blocks.is_whole(row + x)) {
                self.split_block([x, y, z], unstructured);
            }
        }
        // Couplings come nearly in order, so that following the row saves two divisions for each.
        let [_, row_len, _] = self.fine.board.strides;
        let (mut row_start, mut row) = (0, [0; 3]);
        self.fine.visit_couplings(z, |ListedCoupling { offset, node, g }| {
            if offset.wrapping_sub(row_start) >= row_len {
                row = self.fine.board.position(offset);
                row_start = offset - row[0];
            }
            let [x, y, upper] = [offset - row_start, row[1], row[2]];
            let cell = self.unknown([x / 2, y / 2, z], x % 2 + 2 * (y % 2) + 4 * upper);
            unstructured.link(cell, Unknown::Node(node), g);
        });
    }

    /// Sorts out the links from a block to the next along `axis`, and returns the sum of those
    /// between the two coarse cells.
    fn split_face(&self, block: [usize; 3], axis: usize, unstructured: &mut Unstructured<T>) -> T {
        let mut next = block;
        next[axis] += 1;
        let mut sum = T::zero();
        for c in (0..8).filter(|c| c >> axis & 1 == 1) {
            let g = self.fine.between(self.flat(block, c), axis);
            match (self.unknown(block, c), self.unknown(next, c ^ 1 << axis)) {
                (Unknown::Cell(_), Unknown::Cell(_)) => sum += g,
                (near, far) => unstructured.link(near, far, g),
            }
        }
        sum
    }

    /// Notes the nodes of a block of several aggregates, and the links among the aggregates.
    fn split_block(&self, block: [usize; 3], unstructured: &mut Unstructured<T>) {
        for c in 0..8 {
            let (flat, near) = (self.flat(block, c), self.unknown(block, c));
            for axis in (0..3).filter(|axis| c >> axis & 1 == 0) {
                unstructured.link(
                    near,
                    self.unknown(block, c | 1 << axis),
                    self.fine.between(flat, axis),
                );
            }
            if let Unknown::Node(node) = near {
                unstructured.nodes.push((node, block));
                if flat % 2 == BLACK {
                    let cell = flat / 2 - self.fine.board.slab(block[2]).start;
                    unstructured.node_members[block[2] % 2].push((cell, node));
                }
            }
        }
    }
}
