//! The links from cells to pores, found from some z planes of the image and their halo.

use super::model::{Contact, HybridModel};
use super::subdomain::Subdomain;
use crate::flow::voxels::{Bits, from_left, from_right, ones};
use crate::network::NO_OWNER;
use crate::{Error, Result};
use rayon::prelude::*;

const REEXTRACT: &str = "extract the network from this image, with the same pore labels";

/// Refuses a network that has not as many owners as the image has pore voxels.
pub(super) fn check_owners(given: usize, found: usize) -> Result<()> {
    if given == found {
        return Ok(());
    }
    let cause = format!("the network has {given} pore voxels and the image {found}");
    Err(Error::input(cause).fix(REEXTRACT))
}

/// A subdomain's planes, and the plane on either side.
pub(crate) struct Planes<'a> {
    first_held: usize,
    first_own: usize,
    owners: &'a [u32],
    /// The Darcy cells, with rows counted from the subdomain's first plane.
    pub cells: Bits,
    /// The pore voxels, with rows counted from the first plane held.
    pores: Bits,
}

impl<'a> Planes<'a> {
    /// `labels` are those of the planes held, and `owners` the owners of their pore voxels.
    pub fn new(
        model: &HybridModel,
        subdomain: &Subdomain,
        labels: &[u8],
        owners: Option<&'a [u32]>,
    ) -> Result<Self> {
        let [nx, ny, _] = model.size.0;
        let first_held = subdomain.held(model.size).start;
        let first_own = subdomain.planes(model.size).start;
        let from_own = &labels[nx * ny * (first_own - first_held)..];
        let cells = Bits::of_labels(nx, from_own, &model.is_cell());
        let pores = Bits::of_labels(nx, labels, &model.is_pore);
        let count = model.network.pores.len();
        if let Some(owners) = owners {
            check_owners(owners.len(), pores.count())?;
            if !owners.par_chunks(1 << 16).all(|some| model.network.knows(some)) {
                let cause = format!("a voxel belongs to a pore beyond the network's {count}");
                return Err(Error::input(cause).fix(REEXTRACT));
            }
        } else if cells.count() > 0 && count > 0 {
            let cause = "the network does not say which voxels belong to each pore, so its \
                pores cannot be linked to the microporous labels";
            return Err(Error::input(cause).fix("give its VElems file, or let pnextract run"));
        }
        Ok(Self { first_held, first_own, owners: owners.unwrap_or_default(), cells, pores })
    }

    /// How many of the pore voxels held come before plane `z`.
    pub fn pore_voxels_before(&self, model: &HybridModel, z: usize) -> usize {
        self.pores.before_row(model.size.0[1] * (z - self.first_held))
    }

    /// The pore that a voxel belongs to.
    #[inline]
    fn owner(&self, x: usize, row: usize) -> Option<u32> {
        let owner = self.pores.get(x, row).then(|| self.owners.get(self.pores.rank(x, row)))??;
        (*owner != NO_OWNER).then_some(*owner)
    }

    /// The rows at −y, +y, −z and +z of a row, where the image has them.
    fn beside(&self, model: &HybridModel, y: usize, z: usize) -> [Option<usize>; 4] {
        let [_, ny, nz] = model.size.0;
        let row = y + ny * (z - self.first_held);
        [
            (y > 0).then(|| row - 1),
            (y + 1 < ny).then_some(row + 1),
            (z > 0).then(|| row - ny),
            (z + 1 < nz).then_some(row + ny),
        ]
    }

    /// The links from the cells of plane `z` to pores, in file order. No two have the same ends.
    ///
    /// With measured conductances, each face towards a voxel that has an owner conducts. Otherwise
    /// one does: of the cell's neighbours in the order −x, +x, −y, +y, −z, +z, the last such voxel.
    pub fn contacts(&self, model: &HybridModel, z: usize) -> Vec<Contact> {
        let [nx, ny, _] = model.size.0;
        let mut contacts: Vec<Contact> = Vec::new();
        for y in 0..ny {
            let row = y + ny * (z - self.first_held);
            let (beside, pores) = (self.beside(model, y, z), self.pores.row(row));
            let cells = self.cells.row(y + ny * (z - self.first_own));
            let touching = cells.iter().enumerate().map(|(w, cells)| {
                let along = from_left(pores, w) | from_right(pores, w);
                cells
                    & beside.iter().flatten().fold(along, |any, &row| any | self.pores.row(row)[w])
            });
            for x in ones(touching) {
                let across = beside.iter().rev().flatten().map(|&row| (x, row));
                let along = [x + 1, x.wrapping_sub(1)].into_iter().filter(|&x| x < nx);
                let neighbours = across.chain(along.map(|x| (x, row)));
                let mut owners = neighbours.filter_map(|(x, row)| self.owner(x, row));
                let contact = |pore| Contact { x: x as u32, y: y as u32, pore, faces: 1 };
                if !model.is_measured() {
                    // A pore without a radius conducts nothing.
                    let conducts = |&pore: &u32| model.network.pores[pore as usize].radius > 0.0;
                    contacts.extend(owners.next().filter(conducts).map(contact));
                    continue;
                }
                let first = contacts.len();
                for pore in owners {
                    match contacts[first..].iter_mut().find(|known| known.pore == pore) {
                        Some(known) => known.faces += 1,
                        None => contacts.push(contact(pore)),
                    }
                }
            }
        }
        contacts.shrink_to_fit();
        contacts
    }
}
