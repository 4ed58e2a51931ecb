//! Tiles: groups of nearby pores, whose throats are measured together with their surroundings.

use super::basins::Bounds;
use super::graph::Graph;
use super::pinned;
use super::pins::Patch;
use super::space::{Scratch, Space};
use crate::Result;
use crate::flow::boundaries::Border;
use crate::flow::stokes::Grid;
use crate::flow::voxels::{Bits, ones};
use crate::network::End;
use crate::solver::node::{FIRST_FREE, INLET, OUTLET};
use rayon::prelude::*;
use std::array::from_fn;

/// A tile holds both pores of each of its throats, and the neighbours of those up to this many
/// voxels beyond them. Pinned pores screen whatever lies further.
const MARGIN: u32 = 16;
/// See [`is_futile`].
const FUTILE: f64 = 0.9;
/// Wide pores make wide surroundings, so a tile grows until it has room for this many pores...
const PORES_IN_TILE: f64 = 400.0;
/// ...but by no more than this factor.
pub(super) const MOST_GROWTH: f64 = 2.5;

/// The most voxels that a tile is to have, given the `usual` limit.
fn limit(graph: &Graph, usual: u64) -> u64 {
    let volumes = || graph.pores.iter().map(|pore| pore.volume as f64);
    // That of the pore which a voxel lies in, on average.
    let volume = volumes().map(|it| it * it).sum::<f64>() / volumes().sum::<f64>().max(1.0);
    (PORES_IN_TILE * volume).clamp(usual as f64, MOST_GROWTH * usual as f64) as u64
}

/// Cuts the pores that have throats into tiles, which as a rule have up to the `usual` voxels.
pub(super) fn plan(graph: &Graph, usual: u64) -> Vec<Vec<u32>> {
    let voxels = limit(graph, usual);
    let mut linked = vec![false; graph.pores.len()];
    graph
        .throats
        .iter()
        .flat_map(|throat| throat.pores())
        .for_each(|pore| linked[pore as usize] = true);
    let pores = (0..graph.pores.len() as u32).filter(|&pore| linked[pore as usize]);
    let (mut left, mut tiles) = (vec![pores.collect::<Vec<_>>()], Vec::new());
    let root = |pore: &u32| &graph.pores[*pore as usize];
    while let Some(mut pores) = left.pop() {
        let volume: u64 = pores.iter().map(|pore| root(pore).volume).sum();
        let count = volume.div_ceil(voxels);
        if count <= 1 || pores.len() == 1 {
            tiles.push(pores);
            continue;
        }
        let spread = |&axis: &usize| {
            let places = pores.iter().map(|pore| root(pore).place[axis]);
            places.clone().max().unwrap_or(0) - places.min().unwrap_or(0)
        };
        let axis = (0..3).max_by_key(spread).unwrap_or(0);
        pores.sort_by_key(|pore| root(pore).place[axis]);
        // The first part gets the voxels of half of the tiles.
        let (mut room, mut first) = (volume / count * (count / 2), 0);
        while first < pores.len() - 1 && root(&pores[first]).volume <= room {
            room -= root(&pores[first]).volume;
            first += 1;
        }
        let (first, second) = pores.split_at(first.max(1));
        if count == 2 && is_futile(graph, first, second) {
            tiles.push(pores);
        } else {
            left.extend([second.to_vec(), first.to_vec()]);
        }
    }
    tiles.retain(|tile| graph.throats_from(tile).next().is_some());
    tiles.iter_mut().for_each(|tile| tile.sort_unstable());
    tiles
}

/// What is solved for to measure the throats of a tile.
struct Surroundings {
    /// For each pore of the graph: whether it is at one of those throats, or next to one that is.
    held: Vec<bool>,
    /// Around the pores at those throats.
    hull: Bounds,
}

impl Surroundings {
    fn of(graph: &Graph, tile: &[u32]) -> Self {
        let mut needed = vec![false; graph.pores.len()];
        let mut hull = graph.pores[tile[0] as usize].bounds;
        for pore in graph.throats_from(tile).flat_map(|throat| graph.throats[throat].pores()) {
            needed[pore as usize] = true;
            hull = hull.union(graph.pores[pore as usize].bounds);
        }
        let mut held = needed.clone();
        for [a, b] in graph.throats.iter().filter_map(|throat| throat.between()) {
            held[a as usize] |= needed[b as usize];
            held[b as usize] |= needed[a as usize];
        }
        Self { held, hull }
    }

    fn voxels(&self, graph: &Graph) -> f64 {
        let held = graph.pores.iter().zip(&self.held).filter(|(_, is_held)| **is_held);
        held.map(|(pore, _)| pore.volume as f64).sum()
    }
}

/// Whether cutting a tile in two would leave a part with nearly all its surroundings, as it does
/// where pores are as wide as the tile. That would double the work and save no memory.
fn is_futile(graph: &Graph, first: &[u32], second: &[u32]) -> bool {
    let voxels = |pores: &[u32]| Surroundings::of(graph, pores).voxels(graph);
    voxels(first).max(voxels(second)) > FUTILE * voxels(&[first, second].concat())
}

/// The conductances of the throats that a tile owns.
pub(super) fn measure(space: &Space, graph: &Graph, tile: &[u32]) -> Result<Vec<f64>> {
    let Surroundings { held, hull } = Surroundings::of(graph, tile);
    // Pores are numbered afresh, as the nodes of the solver.
    let pores: Vec<u32> = (0..held.len() as u32).filter(|&pore| held[pore as usize]).collect();
    let mut nodes = vec![None; held.len()];
    for (&pore, node) in pores.iter().zip(FIRST_FREE as u32..) {
        nodes[pore as usize] = Some(node);
    }

    let low = hull.low.map(|at| at.saturating_sub(MARGIN) as usize);
    let size = from_fn(|a| space.size.0[a].min((hull.high[a] + MARGIN + 1) as usize) - low[a]);
    let (grid, of_cells) =
        load(space, low, size, |slab, root| nodes[graph.pore_of_roots[slab][root] as usize])?;
    let peaks = pores.iter().map(|&pore| graph.pores[pore as usize]).collect();
    let node = |end| match end {
        End::Pore(pore) => nodes[pore as usize].expect("both pores of a throat are held"),
        End::Inlet => INLET,
        End::Outlet => OUTLET,
    };
    let owned = graph.throats_from(tile).map(|throat| graph.throats[throat]);
    let throats: Vec<_> = owned.map(|it| [End::Pore(it.near), it.far()].map(node)).collect();
    pinned::conductances(&grid, Patch { pores: of_cells, low, peaks }, &throats)
}

/// The grid of the voxels in a box that have a `node`, given their slab and root. Also the node of
/// each cell.
fn load(
    space: &Space,
    low: [usize; 3],
    size: [usize; 3],
    node: impl Fn(usize, usize) -> Option<u32> + Sync,
) -> Result<(Grid, Vec<u32>)> {
    let per_row = size[0].div_ceil(64);
    let mut words = vec![0_u64; per_row * size[1] * size[2]];
    let planes = words.par_chunks_mut(per_row * size[1]).zip(low[2]..low[2] + size[2]);
    let planes = planes.map(|(words, z)| {
        let (pores, slab) = (space.pores(z..z + 1)?, space.slab_of(z));
        let voxels = pores.before_row(low[1])..pores.before_row(low[1] + size[1]);
        let roots = space.read(Scratch::Roots, z, voxels.clone())?;
        // By colour, so in the order of the grid's cells.
        let mut nodes = [Vec::new(), Vec::new()];
        for (y, words) in words.chunks_mut(per_row).enumerate() {
            let (row, skipped) = (low[1] + y, low[0] / 64 * 64);
            let xs = ones(pores.row(row)[skipped / 64..].iter().copied()).map(|x| x + skipped);
            let mut last = None;
            for (x, &root) in xs.zip(&roots[pores.rank(skipped, row) - voxels.start..]) {
                let Some(x) = x.checked_sub(low[0]) else { continue };
                if x >= size[0] {
                    break;
                }
                if let Some(node) = node(slab, root as usize) {
                    words[x / 64] |= 1 << (x % 64);
                    nodes[(x + y + z - low[2]) % 2].push(node);
                    last = Some(x);
                }
            }
            if last.is_some_and(|x| low[0] + x + 1 == space.size.0[0]) {
                nodes[(size[0] + y + z - low[2]) % 2].push(OUTLET);
            }
        }
        Ok(nodes)
    });
    let planes = planes.collect::<Result<Vec<_>>>()?;
    // Within the image, a tile ends at a wall.
    let borders = from_fn(|side| {
        let axis = side / 2;
        let beyond = [low[axis], space.size.0[axis] - low[axis] - size[axis]][side % 2];
        if beyond == 0 { space.boundaries.borders()[side] } else { Border::Wall }
    });
    let grid = Grid::new(size, &Bits::from_words(size[0], words), borders, space.boundaries.walls);
    let mut of_cells = grid.mesh.zeros();
    for (z, nodes) in planes.into_iter().enumerate() {
        for (colour, nodes) in nodes.into_iter().enumerate() {
            of_cells[grid.mesh.cells.within(colour, z..z + 1)].copy_from_slice(&nodes);
        }
    }
    Ok((grid, of_cells))
}
