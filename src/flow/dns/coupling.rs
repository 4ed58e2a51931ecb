//! The Darcy cells of a Stokes-Darcy DNS, and their links to the pores.
//!
//! Each pore voxel has a pressure of its own, and is a node that its Darcy neighbours are linked
//! to. The Darcy multigrid gives the coarse correction. It sees aggregates in place of pore voxels,
//! with throats between them, as it sees the pores of a hybrid network.

use crate::Result;
use crate::flow::Rock;
use crate::flow::darcy::{
    Board, Couplings, DarcyCells, FloatWidths, LabelSums, Links, ListedCoupling, Reduced, hierarchy,
};
use crate::flow::stokes::{Aggregates, Coarse, DarcyResidual, Grid, first_guess};
use crate::flow::voxels::{Bits, beside, from_left, from_right, ones};
use crate::solver::cg::{Parabola, Problem, Vector};
use crate::solver::node::{INLET, OUTLET};
use crate::solver::vector::{CHUNK, Real, combine, in_parallel, tabulate, update, zeros};
use std::mem::{swap, take};

/// The Darcy cells that carry flow, and the pore voxels that do.
#[derive(Clone, Copy)]
pub(super) struct Contacts<'a> {
    cells: DarcyCells<'a>,
    pores: &'a Bits,
    labels: usize,
}

/// The solved flow in the Darcy cells.
pub(super) struct DarcyFlow {
    /// In file order.
    pub pressures: Vec<f64>,
    /// By label.
    pub dissipation: Vec<f64>,
}

impl<'a> Contacts<'a> {
    pub fn new(
        rock: &'a Rock,
        darcy: &'a Bits,
        half_cell: &'a [f64; 256],
        pores: &'a Bits,
    ) -> Self {
        let (size, labels) = (rock.image.size(), rock.image.labels());
        let cells = DarcyCells { size, voxels: darcy, labels, half_cell };
        Self { cells, pores, labels: rock.phases.len() }
    }

    pub fn precision(self, aggregates: &Aggregates) -> FloatWidths {
        // A pore voxel adds no resistance to a contact.
        FloatWidths::new(
            Some(self.cells),
            aggregates.throats.iter().map(|it| it.conductance),
            f64::INFINITY,
        )
    }

    /// Calls `visit(x, number of the pore voxel's cell)` for each face between a Darcy cell of a
    /// row and a pore voxel, in the order of x.
    fn of_row(self, grid: &Grid, row: usize, mut visit: impl FnMut(usize, usize)) {
        let [nx, ny, nz] = self.cells.size.0;
        let (y, z, pores) = (row % ny, row / ny, self.pores.row(row));
        let across =
            || (2..6).map(|side| beside([0, y, z], side)).filter(|at| at[1] < ny && at[2] < nz);
        let touching = self.cells.voxels.row(row).iter().enumerate().map(|(w, cells)| {
            let along = from_left(pores, w) | from_right(pores, w);
            cells & across().fold(along, |any, [_, y, z]| any | self.pores.row(y + ny * z)[w])
        });
        for x in ones(touching) {
            // The grid has a layer of cells beyond the outlet, which are no voxels.
            for place in (0..6).map(|side| beside([x, y, z], side)).filter(|at| at[0] < nx) {
                if let Some(cell) = grid.mesh.cells.number(place) {
                    visit(x, cell);
                }
            }
        }
    }

    /// One slab's links to pore voxels, and the same links to the aggregates of those.
    fn couplings<T: Real>(
        self,
        grid: &Grid,
        board: Board,
        slab: usize,
        scale: f64,
        parents: &[u32],
    ) -> ([Couplings<T>; 2], [Couplings<T>; 2]) {
        let (cells, nx, mut couplings) = (self.cells, board.size[0], Vec::new());
        for row in board.rows(slab) {
            let (start, labels) = (board.row_offset(row), cells.row(row));
            let mut add = |x: usize, node| {
                let g = T::of(cells.to_face(labels[x]) * scale);
                couplings.push(ListedCoupling { offset: start + x, node, g });
            };
            if cells.voxels.get(0, row) {
                add(0, INLET);
            }
            self.of_row(grid, row, |x, pore| add(x, pore as u32));
            if cells.voxels.get(nx - 1, row) {
                add(nx - 1, OUTLET);
            }
        }
        let to_voxels = Couplings::of_slab(board, &couplings);
        couplings.iter_mut().for_each(|coupling| coupling.node = parents[coupling.node as usize]);
        ListedCoupling::merge_repeats(&mut couplings);
        (to_voxels, Couplings::of_slab(board, &couplings))
    }
}

/// The links L of the Darcy cells, with the black ones eliminated, and their part of an iteration.
pub(super) struct Coupled<'a, T> {
    grid: &'a Grid,
    contacts: Contacts<'a>,
    parents: Vec<u32>,
    /// The factor on all conductances here.
    scale: f64,
    /// Its nodes are the pore voxels, except while the multigrid runs.
    reduced: Reduced<T, false>,
    residual: Vector<T>,
    /// The preconditioned residual, and then the product of L with the direction.
    work: Vector<T>,
    /// What those three have when their nodes are the aggregates.
    aside: Aside<T>,
    /// Of the Darcy cells. The nodes' values belong to the Stokes solver, which lends them.
    pressure: Vector<f64>,
    direction: Vector<T>,
}

struct Aside<T> {
    couplings: Vec<[Couplings<T>; 2]>,
    residual: Vec<f64>,
    work: Vec<f64>,
}

impl<'a, T: Real> Coupled<'a, T> {
    /// Also gives a first guess of the pressure in the grid's cells.
    pub fn new(
        grid: &'a Grid,
        contacts: Contacts<'a>,
        aggregates: Aggregates,
    ) -> Result<(Self, Vec<f64>)> {
        let (precision, board) = (contacts.precision(&aggregates), Board::new(contacts.cells.size));
        let (scale, guess) = (precision.scale, aggregates.falling_pressures(grid.length()));
        let Aggregates { parents, centres, mut throats } = aggregates;
        throats.iter_mut().for_each(|throat| throat.conductance *= scale);
        let of_slab = |slab| contacts.couplings(grid, board, slab, scale, &parents);
        let (to_voxels, couplings) = in_parallel(0..board.slabs, 1, of_slab).into_iter().unzip();
        let (team, ghosts) = Default::default();
        let cells = vec![contacts.cells.resistances(board, scale, &team)];
        let links = Links { board, cells, couplings, throats, nodes: centres, team, ghosts };
        let mut reduced = hierarchy(links, precision)?;

        let mut pressure = Vector { cells: board.falling_pressures(grid.length()), nodes: guess };
        first_guess(&mut reduced, &mut pressure)?;
        let of_aggregates = take(&mut pressure.nodes);
        let guess = tabulate(parents.len(), |cell| of_aggregates[parents[cell] as usize]);
        // From here on, Stokes flow takes the place of the throats on the finest level.
        (reduced.links.throats, reduced.links.nodes) = (Vec::new(), Vec::new());
        let aside = Aside {
            couplings: std::mem::replace(&mut reduced.links.couplings, to_voxels),
            residual: zeros(of_aggregates.len()),
            work: zeros(of_aggregates.len()),
        };
        let [residual, work] = [(); 2].map(|()| Vector::zeros(board.len(), parents.len()));
        let direction = Vector::zeros(board.len(), 0);
        let coupled = Self {
            grid,
            contacts,
            parents,
            scale,
            reduced,
            residual,
            work,
            aside,
            pressure,
            direction,
        };
        Ok((coupled, guess))
    }

    /// Makes the aggregates the nodes in place of the pore voxels, or back.
    fn switch_nodes(&mut self) {
        swap(&mut self.reduced.links.couplings, &mut self.aside.couplings);
        swap(&mut self.residual.nodes, &mut self.aside.residual);
        swap(&mut self.work.nodes, &mut self.aside.work);
    }

    /// For each of the grid's cells, the sum of its links to Darcy cells.
    pub fn contact_conductances(&self) -> Vec<f32> {
        let mut sums = zeros(self.parents.len());
        for slab in 0..self.reduced.links.board.slabs {
            self.reduced.links.visit_couplings(slab, |ListedCoupling { node, g, .. }| {
                sums[node as usize] += (g.wide() / self.scale) as f32;
            });
        }
        sums
    }

    /// The flow in the Darcy cells, given the final pressure in the grid's. That is only borrowed.
    pub fn finish(self, in_grid: &mut Vec<f64>) -> DarcyFlow {
        /// The planes that one task sums.
        const PLANES: usize = 8;
        // The braces free all other fields at once.
        let Self { grid, contacts, reduced, mut pressure, .. } = { self };
        let (cells, [_, ny, nz]) = (contacts.cells, contacts.cells.size.0);
        pressure.nodes = take(in_grid);
        let pressures = cells.pressures(&reduced.into_links(), &pressure);
        *in_grid = pressure.nodes;
        let parts = in_parallel((0..nz).step_by(PLANES), 1, |first| {
            let (mut sums, planes) =
                (LabelSums::zero(contacts.labels), first..nz.min(first + PLANES));
            sums.add_between_cells(cells, &pressures, planes.clone());
            for z in planes.clone() {
                sums.add_at_ends(cells, &pressures, z);
            }
            for row in ny * planes.start..ny * planes.end {
                contacts.of_row(grid, row, |x, pore| {
                    let drop = pressures[cells.voxels.rank(x, row)] - in_grid[pore];
                    let label = cells.row(row)[x];
                    sums.dissipation[usize::from(label)] += cells.to_face(label) * drop * drop;
                });
            }
            sums
        });
        let mut sums = LabelSums::zero(contacts.labels);
        parts.iter().for_each(|part| sums.add(part));
        DarcyFlow { pressures, dissipation: sums.dissipation }
    }
}

impl<T: Real> Coarse<1> for Coupled<'_, T> {
    type Direction = f64;

    fn parents(&self) -> &[u32] {
        &self.parents
    }

    #[inline(always)]
    fn basis(&self, _: usize) -> [f64; 1] {
        [1.0]
    }

    fn correct(&mut self, residual: &[[f64; 1]], correction: &mut [[f64; 1]]) -> f64 {
        self.switch_nodes();
        combine(self.scale, residual.as_flattened(), 0.0, &mut self.residual.nodes);
        self.work.nodes.fill(0.0);
        let overlap = self.reduced.precondition(&self.residual, &mut self.work);
        correction.as_flattened_mut().copy_from_slice(&self.work.nodes);
        self.switch_nodes();
        overlap / self.scale
    }

    fn evaluate(&mut self, in_grid: &mut Vec<f64>) -> DarcyResidual {
        self.pressure.nodes = take(in_grid);
        let dissipation = self.reduced.residual(&self.pressure, &mut self.residual);
        *in_grid = take(&mut self.pressure.nodes);
        let inflows = in_parallel(self.residual.cells.chunks(CHUNK), 1, |chunk| {
            // Eight sums side by side vectorise.
            let (eights, rest) = chunk.as_chunks::<8>();
            let add = |sums: [f64; 8], r: &[T; 8]| std::array::from_fn(|k| sums[k] + r[k].wide());
            let sums = eights.iter().fold([0.0; 8], add);
            sums.into_iter().chain(rest.iter().map(|r| r.wide())).sum::<f64>()
        });
        let inflow = inflows.iter().sum::<f64>() / self.scale;
        DarcyResidual { dissipation: dissipation / self.scale, inflow }
    }

    #[inline(always)]
    fn inflow(&self, cell: usize) -> f64 {
        self.residual.nodes[cell] / self.scale
    }

    fn turn(&mut self, beta: f64, in_grid: &mut Vec<f64>) -> Parabola {
        combine(1.0, &self.work.cells, beta, &mut self.direction.cells);
        self.direction.nodes = take(in_grid);
        // The Stokes solver counts the residual of the pore voxels, so the slope here must not.
        let of_pores = take(&mut self.residual.nodes);
        let Parabola { curvature, slope } =
            self.reduced.multiply(&self.direction, &self.residual, &mut self.work);
        self.residual.nodes = of_pores;
        *in_grid = take(&mut self.direction.nodes);
        Parabola { curvature: curvature / self.scale, slope: slope / self.scale }
    }

    fn advance(&mut self, length: f64) {
        let direction = &self.direction.cells;
        update(&mut self.pressure.cells, |i, pressure| *pressure += length * direction[i].wide());
    }
}
