//! One flow problem, checked and reduced to its spanning clusters, ready for any solver.

use super::Params;
use super::model::Model;
use super::planes::{Contact, Planes};
use super::spanning::Spanning;
use crate::flow::{Phase, Rock};
use crate::image::Size;
use crate::network::Network;
use crate::units::Length;
use crate::{Error, Result};
use rayon::prelude::*;

/// The links and unknowns of a whole image and its network.
pub(crate) struct System<'a> {
    pub model: Model<'a>,
    pub spanning: Spanning,
    pub(super) voxel: Length,
    pub(super) extent: [f64; 3],
    pub(super) labels: &'a [u8],
    pub(super) phases: &'a [Phase],
    /// By plane, for the spanning cells.
    pub(super) contacts: Vec<Vec<Contact>>,
    /// How many pore voxels come before each plane, and then in all.
    pub(super) pore_voxels_before: Vec<usize>,
}

impl<'a> System<'a> {
    pub fn new(rock: &'a Rock, network: &'a Network, params: &Params) -> Result<Self> {
        let size = rock.image.size();
        let extent = size.0.map(|edge| edge as f64);
        let fits = (0..3).all(|axis| (network.extent[axis] - extent[axis]).abs() < 0.5);
        if !fits && !network.pores.is_empty() {
            let [x, y, z] = network.extent;
            let cause =
                format!("the network spans {x:.1}×{y:.1}×{z:.1} voxels and the image {size}");
            return Err(Error::input(cause).fix("extract the network from this image"));
        }
        let model = Model::new(size, rock.voxel, &rock.phases, network, params)?;
        let owners = network.owners.as_deref();
        Self::build(model, rock.voxel, extent, rock.image.labels(), &rock.phases, owners)
    }

    /// The network alone, as a system whose image has no planes.
    pub fn of_network(network: &'a Network, voxel: Length, params: &Params) -> Result<Self> {
        if !(voxel.metres().is_finite() && voxel.metres() > 0.0) {
            return Err(Error::input("the voxel edge must be finite and above zero"));
        }
        let model = Model::new(Size([1, 0, 0]), voxel, &[], network, params)?;
        Self::build(model, voxel, network.extent, &[], &[], None)
    }

    fn build(
        model: Model<'a>,
        voxel: Length,
        extent: [f64; 3],
        labels: &'a [u8],
        phases: &'a [Phase],
        owners: Option<&[u32]>,
    ) -> Result<Self> {
        let [_, ny, nz] = model.size.0;
        let planes = Planes::new(&model, 0, labels, owners)?;
        let mut contacts: Vec<_> =
            (0..nz).into_par_iter().map(|z| planes.contacts(&model, z)).collect();
        let spanning = Spanning::find(&model, &planes.cells, &contacts);
        contacts.par_iter_mut().for_each(|plane| plane.retain(|c| spanning.pores[c.pore as usize]));
        let pore_voxels_before = (0..=nz).map(|z| planes.pores.before_row(ny * z)).collect();
        Ok(Self { model, spanning, voxel, extent, labels, phases, contacts, pore_voxels_before })
    }

    /// Whether anything joins inlet and outlet. A single throat may, without any unknown.
    pub fn percolates(&self) -> bool {
        self.spanning.unknowns() > 0
            || self.model.throat_links().any(|(ends, _)| self.spanning.holds(ends))
    }

    /// The labels of one row along x.
    pub(super) fn row(&self, row: usize) -> &[u8] {
        let nx = self.model.size.0[0];
        &self.labels[row * nx..][..nx]
    }
}
