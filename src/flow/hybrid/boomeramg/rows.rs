//! One rank's rows as a list of links, assembled from its own planes of the image.

use super::partition::pore_rows;
use super::plan::{Plan, SPANNING_CELLS, SPANNING_PORES, read};
use crate::Result;
use crate::flow::hybrid::bits::Bits;
use crate::flow::hybrid::model::Model;
use crate::flow::hybrid::planes::{Node, Planes};
use crate::network::{End, Network};
use std::collections::BTreeMap;
use std::ops::Range;

/// A conductance between two slots of a rank's vectors, the first of which is one of its rows.
#[derive(Clone, Copy, Debug)]
pub struct Link {
    /// The slots.
    pub ends: [u32; 2],
    /// In voxel units.
    pub conductance: f64,
}

/// A conductance between rows of two ranks.
#[derive(Clone, Copy, Debug)]
pub struct Crossing {
    /// The row of the rank that keeps it.
    pub near: usize,
    /// The other rank's row.
    pub far: usize,
    /// In voxel units.
    pub conductance: f64,
}

/// A rank's part of the system. Its vectors have a slot for each of its rows, then for the outlet
/// and the inlet, then for each ghost. No two links join the same two rows.
#[derive(Debug)]
pub struct Rows {
    /// The rank's rows.
    pub own: Range<usize>,
    /// The rows of other ranks that they are linked to, in rising order.
    pub ghosts: Vec<usize>,
    /// Links among its rows, and from them to the outlet and the inlet.
    pub inner: Vec<Link>,
    /// Links to ghosts. The ghost's rank has each of them too.
    pub outer: Vec<Link>,
}

impl Rows {
    /// Assembles the rows of a rank that has some.
    ///
    /// A pore may touch cells in any block. `deliver` must take each crossing to the rank of its
    /// near row, and return those that the other ranks sent here.
    pub fn assemble(
        plan: &Plan,
        rank: usize,
        deliver: impl FnOnce(Vec<Crossing>) -> Vec<Crossing>,
    ) -> Result<Self> {
        let network = Network::load(&plan.network, None)?;
        let model = Model::new(plan.size, plan.voxel, &plan.phases, &network, &plan.params)?;
        let spans = read::<u8>(&plan.folder.join(SPANNING_PORES), 0..network.pores.len())?;
        let spans: Vec<bool> = spans.into_iter().map(|flag| flag != 0).collect();
        let pore_rows = pore_rows(&plan.blocks, &network, &spans);

        let own = plan.blocks[rank].rows.clone();
        let inner = Vec::with_capacity(4 * own.len());
        let mut rows = Self { own, ghosts: vec![], inner, outer: vec![] };
        let (mut crossings, mut to_send) = (Vec::new(), Vec::new());
        rows.add_cells(plan, rank, &model, &pore_rows, &mut crossings, &mut to_send)?;
        rows.add_throats(&model, &pore_rows, &mut crossings);
        crossings.extend(deliver(to_send));

        rows.ghosts = crossings.iter().map(|crossing| crossing.far).collect();
        rows.ghosts.sort_unstable();
        rows.ghosts.dedup();
        for Crossing { near, far, conductance } in crossings {
            let ghost = rows.first_ghost() + rows.ghosts.partition_point(|&row| row < far);
            rows.outer.push(Link { ends: [rows.slot(near), ghost as u32], conductance });
        }
        Ok(rows)
    }

    /// The slot of the inlet.
    pub fn inlet(&self) -> usize {
        self.own.len() + 1
    }

    /// The slot of the first ghost.
    pub fn first_ghost(&self) -> usize {
        self.own.len() + 2
    }

    fn slot(&self, row: usize) -> u32 {
        (row - self.own.start) as u32
    }

    fn add_to_face(&mut self, row: usize, is_inlet: bool, conductance: f64) {
        let face = self.own.len() as u32 + u32::from(is_inlet);
        self.inner.push(Link { ends: [self.slot(row), face], conductance });
    }

    /// Takes a link from one of the rank's rows. Within the rank, only the lower row's call counts.
    fn add(&mut self, near: usize, far: usize, conductance: f64, crossings: &mut Vec<Crossing>) {
        if !self.own.contains(&far) {
            crossings.push(Crossing { near, far, conductance });
        } else if near < far {
            self.inner.push(Link { ends: [self.slot(near), self.slot(far)], conductance });
        }
    }

    fn add_cells(
        &mut self,
        plan: &Plan,
        rank: usize,
        model: &Model,
        pore_rows: &[Option<usize>],
        crossings: &mut Vec<Crossing>,
        to_send: &mut Vec<Crossing>,
    ) -> Result<()> {
        let (block, [nx, ny, _]) = (&plan.blocks[rank], plan.size.0);
        let held = |per_plane: usize| block.held.start * per_plane..block.held.end * per_plane;
        let labels = read(&plan.labels, held(nx * ny))?;
        let owners = read(&plan.owners, block.owners.clone())?;
        let planes = Planes::new(model, block.held.start, &labels, Some(&owners))?;
        let words = read(&plan.folder.join(SPANNING_CELLS), held(nx.div_ceil(64) * ny))?;
        let spanning = Bits::from_words(nx, words);

        let line = |y: usize, z: usize| y + ny * (z - block.held.start);
        let first_held = block.cells.start - spanning.before_row(line(0, block.planes.start));
        let row_of = |[x, y, z]: [usize; 3]| {
            let above = usize::from(z >= block.planes.end);
            let home = &plan.blocks[rank + above - usize::from(z < block.planes.start)];
            home.rows.start + (first_held + spanning.rank(x, line(y, z)) - home.cells.start)
        };
        for z in block.planes.clone() {
            planes.visit_links(model, z, |cell, node, conductance| {
                // Each link between two of the rank's cells is also seen from its other end.
                let is_behind = matches!(node, Node::Cell(other)
                    if other[2] >= block.planes.start && other < cell);
                if is_behind || !spanning.get(cell[0], line(cell[1], z)) {
                    return;
                }
                let near = row_of(cell);
                match node {
                    Node::Inlet | Node::Outlet => {
                        self.add_to_face(near, node == Node::Inlet, conductance);
                    }
                    Node::Cell(other) => self.add(near, row_of(other), conductance, crossings),
                    Node::Pore(pore) => {
                        let far = pore_rows[pore as usize].expect("a spanning cell's pore spans");
                        self.add(near, far, conductance, crossings);
                        if !self.own.contains(&far) {
                            to_send.push(Crossing { near: far, far: near, conductance });
                        }
                    }
                }
            });
        }
        Ok(())
    }

    fn add_throats(
        &mut self,
        model: &Model,
        pore_rows: &[Option<usize>],
        crossings: &mut Vec<Crossing>,
    ) {
        let row_of = |end| if let End::Pore(pore) = end { pore_rows[pore as usize] } else { None };
        // Several throats may join the same two pores.
        let mut merged = BTreeMap::new();
        for ([a, b], conductance) in model.throat_links() {
            for (end, other) in [(a, b), (b, a)] {
                let Some(near) = row_of(end).filter(|row| self.own.contains(row)) else { continue };
                match row_of(other) {
                    Some(far) => *merged.entry((near, far)).or_insert(0.0) += conductance,
                    None => self.add_to_face(near, other == End::Inlet, conductance),
                }
            }
        }
        for ((near, far), conductance) in merged {
            self.add(near, far, conductance, crossings);
        }
    }
}
