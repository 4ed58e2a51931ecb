//! A coarse network of the grid, on which Darcy's law stands in for Stokes flow.
//!
//! Under a uniform body force each face has a velocity, its mobility. Over distances beyond a pore's
//! width, `Gᵀ A⁻¹ G` acts like a network with those conductances. Over shorter ones it is near the
//! identity, so wide pores can have large aggregates.

use super::cells::{Cells, SlabNumbering};
use super::faces::{Faces, View};
use super::grid::{Grid, far_faces};
use super::mesh::Cell;
use crate::Result;
use crate::flow::voxels::{BLACK, RED};
use crate::solver::cg::{self, Problem, Vector};
use crate::solver::multigrid::STRENGTH_THRESHOLD;
use crate::solver::node::{FIRST_FREE, INLET, Link, OUTLET};
use crate::solver::vector::{Real, in_parallel};
use std::ops::Range;

/// The planes in a slab, which one task takes. No aggregate reaches beyond its slab.
pub(crate) const SLAB: usize = 4;
/// Cells merge within blocks of 2³, and within blocks of 4³ across faces of this mobility. That is
/// the mobility in a pore about three voxels wide.
const WIDE: f32 = 1.0;
/// The cells' own weights and the network both act on waves of an aggregate's length. Doubling the
/// conductances halves the network's part, and saves a fifth of the iterations.
const STIFFENING: f64 = 2.0;

/// The cells of a grid, grouped into the [nodes](crate::solver::node) of a network.
pub(crate) struct Aggregates {
    /// Each cell's aggregate: the outlet for a cell beyond it, and the inlet for the padding.
    pub parents: Vec<u32>,
    /// Of each aggregate, in cells.
    pub centres: Vec<[f32; 3]>,
    /// The links between aggregates.
    pub throats: Vec<Link>,
}

/// The aggregates of the slab that begins at plane `z`.
pub(crate) fn aggregates_of_slab(cells: &Cells, parents: &[u32], z: usize) -> Range<usize> {
    let (mut first, mut end) = (u32::MAX, 0);
    for colour in [RED, BLACK] {
        for &parent in &parents[cells.within(colour, z..z + SLAB)] {
            first = first.min(if parent as usize >= FIRST_FREE { parent } else { u32::MAX });
            end = end.max(parent + 1);
        }
    }
    first.min(end) as usize..end as usize
}

/// Improves the pressures `x` of a network of aggregates until they serve as a first guess.
pub(crate) fn first_guess<T: Real>(
    network: &mut impl Problem<T>,
    x: &mut Vector<f64>,
) -> Result<()> {
    /// It ends when a step gains less than this share. Darcy's law is not much closer to Stokes flow.
    const ROUGH: f64 = 0.3;
    const MAX_STEPS: usize = 50;
    let mut steps = 0;
    cg::iterate(network, x, |decrease, dissipation| {
        steps += 1;
        Ok(decrease.is_nan() || decrease <= ROUGH * dissipation || steps == MAX_STEPS)
    })
}

impl Aggregates {
    /// The pressure of each, if it falls evenly over an image of this `length`.
    pub fn falling_pressures(&self, length: f64) -> Vec<f64> {
        let free = self.centres[FIRST_FREE..].iter().map(|at| 1.0 - f64::from(at[0]) / length);
        [1.0, 0.0].into_iter().chain(free).collect()
    }

    /// `viscosity` gives that of a cell, against which a mobility tells how wide its pore is.
    /// No aggregate holds cells of two `regions`, unless that is empty.
    pub fn new(
        grid: &Grid,
        mobility: &[Faces],
        regions: &[u32],
        viscosity: impl Fn([usize; 3]) -> f32 + Sync,
    ) -> Self {
        let (mesh, faces) = (&grid.mesh, View::new(mobility));
        let thresholds = thresholds(grid, faces);
        let rule = Rule { grid, faces, thresholds: &thresholds, regions, viscosity: &viscosity };
        // Each slab numbers its own aggregates from 1, and leaves 0 in the cells beyond the outlet.
        let mut parents = mesh.zeros::<u32>();
        let by_slab = mesh.cells.each_slab(SLAB, &mut parents, |slab| {
            let numbering = slab.numbering();
            let mut sets = rule.join(slab.planes.clone(), numbering);
            let mut numbers = vec![0; numbering.len()];
            let mut centres: Vec<Centre> = Vec::new();
            for z in slab.planes.clone() {
                for colour in [RED, BLACK] {
                    let cells = mesh.cells.within(colour, z..z + 1);
                    for (cell, place) in cells.zip(mesh.cells.places(colour, z)) {
                        if grid.kind(cell).beyond_outlet() {
                            continue;
                        }
                        let number = &mut numbers[sets.find(numbering.of(cell))];
                        if *number == 0 {
                            centres.push(Centre::default());
                            *number = centres.len() as u32;
                        }
                        centres[*number as usize - 1].add(place);
                        slab.values[colour][cell - slab.firsts[colour]] = *number;
                    }
                }
            }
            centres.into_iter().map(Centre::mean).collect::<Vec<_>>()
        });
        drop(thresholds);
        let (mut centres, mut before) = (vec![[0.0; 3]; FIRST_FREE], Vec::new());
        for more in by_slab {
            before.push(centres.len() as u32 - 1);
            centres.extend(more);
        }
        mesh.cells.each_slab(SLAB, &mut parents, |slab| {
            let before = before[slab.planes.start / SLAB];
            for parents in slab.values {
                parents
                    .iter_mut()
                    .for_each(|it| *it = if *it == 0 { OUTLET } else { *it + before });
            }
        });
        parents[OUTLET as usize] = OUTLET;
        let throats = throats(grid, mobility, &parents, &centres);
        Self { parents, centres, throats }
    }
}

/// The mobilities of a cell's faces, by side.
#[inline(always)]
fn around(faces: View, cell: Cell) -> [f32; 6] {
    let (near, far) = (faces.at(cell.i).to_array(), far_faces(faces, cell).to_array());
    [near[0], far[0], near[1], far[1], near[2], far[2]]
}

/// For each cell, the mobility above which a face is strong. For a fixed pressure, none is.
fn thresholds(grid: &Grid, faces: View) -> Vec<f32> {
    let (mut thresholds, table) = (grid.mesh.zeros(), grid.table());
    grid.mesh.update(
        &mut thresholds,
        #[inline(always)]
        move |cell, threshold| {
            let larger = |a: f32, b: f32| if a > b { a } else { b };
            let strongest = around(faces, cell).into_iter().fold(0.0, larger);
            let is_fixed = table.kind(cell.i).beyond_outlet();
            let share = if is_fixed { f32::INFINITY } else { STRENGTH_THRESHOLD as f32 };
            *threshold = share * strongest;
        },
    );
    thresholds
}

/// What decides which cells merge.
struct Rule<'a, V> {
    grid: &'a Grid,
    faces: View<'a>,
    thresholds: &'a [f32],
    regions: &'a [u32],
    viscosity: &'a V,
}

impl<V: Fn([usize; 3]) -> f32> Rule<'_, V> {
    /// Joins the cells of a slab across the faces that are strong for both.
    fn join(&self, planes: Range<usize>, numbering: SlabNumbering) -> Forest {
        let Self { grid, faces, thresholds, regions, viscosity } = *self;
        let mut sets = Forest((0..numbering.len() as u32).collect());
        grid.mesh.visit(
            planes,
            #[inline(always)]
            |cell, place| {
                let own = thresholds[cell.i];
                if own.is_infinite() {
                    return;
                }
                let (mobilities, wide) = (around(faces, cell), WIDE / viscosity(place));
                // As sets of sides: the faces that are strong for this cell, and those that merge.
                let (mut strong, mut merging) = (0_u8, 0_u8);
                for side in 0..6 {
                    let (mobility, j) = (mobilities[side], cell.near[side]);
                    let within = |block: usize| (place[side / 2] + side % 2) % block != 0;
                    let may_join =
                        thresholds[j].is_finite() & (regions.get(j) == regions.get(cell.i));
                    let is_strong = (mobility > own) & within(SLAB) & may_join;
                    let merges = (mobility > thresholds[j]) & (within(2) | (mobility > wide));
                    strong |= u8::from(is_strong) << side;
                    merging |= u8::from(is_strong & merges) << side;
                }
                // Each face is joined once, by the cell after it.
                let mut sides = merging & 0b01_0101;
                // A cell left alone follows one neighbour only, so it never welds two islands.
                if merging == 0 {
                    let strong = (0..6).filter(|side| strong >> side & 1 == 1);
                    let best =
                        strong.reduce(|a, b| if mobilities[b] > mobilities[a] { b } else { a });
                    sides = best.map_or(0, |side| 1 << side);
                }
                while sides != 0 {
                    let other = cell.near[sides.trailing_zeros() as usize];
                    sets.join(numbering.of(cell.i), numbering.of(other));
                    sides &= sides - 1;
                }
            },
        );
        sets
    }
}

/// Disjoint sets for one thread, which are several times faster than the shared kind.
struct Forest(Vec<u32>);

impl Forest {
    #[inline(always)]
    fn find(&mut self, mut member: usize) -> usize {
        loop {
            let parent = self.0[member] as usize;
            let grandparent = self.0[parent];
            if grandparent as usize == parent {
                return parent;
            }
            self.0[member] = grandparent;
            member = grandparent as usize;
        }
    }

    #[inline(always)]
    fn join(&mut self, a: usize, b: usize) {
        let (a, b) = (self.find(a), self.find(b));
        self.0[a.max(b)] = a.min(b) as u32;
    }
}

/// The mean place of some cells.
#[derive(Clone, Copy, Default)]
struct Centre {
    sum: [f32; 3],
    count: f32,
}

impl Centre {
    #[inline(always)]
    fn add(&mut self, place: [usize; 3]) {
        self.sum = std::array::from_fn(|axis| self.sum[axis] + place[axis] as u32 as f32);
        self.count += 1.0;
    }

    fn mean(self) -> [f32; 3] {
        self.sum.map(|sum| sum / self.count + 0.5)
    }
}

/// Darcy's law between the centres of the aggregates.
fn throats(grid: &Grid, mobility: &[Faces], parents: &[u32], centres: &[[f32; 3]]) -> Vec<Link> {
    /// The slots of a table that finds the throat of a face again, unless another took its place.
    const RECENT: usize = 1 << 14;
    let [length, _, nz] = grid.mesh.cells.size;
    let slabs = in_parallel((0..nz).step_by(SLAB), 1, |z| {
        let mut throats: Vec<Link> = Vec::new();
        let mut recent = vec![u32::MAX; RECENT];
        let mut add = |ends: [u32; 2], axis: usize, mobility: f32| {
            let slot = &mut recent[(4 * ends[1] as usize + axis) % RECENT];
            match throats.get_mut(*slot as usize).filter(|throat| throat.ends == ends) {
                Some(throat) => throat.conductance += f64::from(mobility),
                None => {
                    *slot = throats.len() as u32;
                    throats.push(Link { ends, conductance: mobility.into() });
                }
            }
        };
        for (z, colour) in (z..z + SLAB).flat_map(|z| [(z, RED), (z, BLACK)]) {
            grid.mesh.each(
                colour,
                z..z + 1,
                #[inline(always)]
                |cell| {
                    for (axis, mobility) in mobility[cell.i].into_iter().enumerate() {
                        let ends = [parents[cell.near[2 * axis]], parents[cell.i]];
                        if (mobility > 0.0) & (ends[0] != ends[1]) {
                            add(ends, axis, mobility);
                        }
                    }
                },
            );
        }
        // Two entries with the same ends are links side by side, and need no merging.
        for Link { ends, conductance } in &mut throats {
            let [a, b] = ends.map(|end| centres[end as usize]);
            let distance = match ends {
                [INLET, _] => b[0],
                [_, OUTLET] => ((length - 1) as f32 - a[0]).max(0.5),
                _ => (0..3).map(|k| (a[k] - b[k]).powi(2)).sum::<f32>().sqrt().max(1.0),
            };
            *conductance *= STIFFENING / f64::from(distance);
        }
        throats
    });
    slabs.concat()
}
