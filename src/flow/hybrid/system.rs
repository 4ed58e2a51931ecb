//! One flow problem, checked and reduced to its spanning clusters, ready for any solver.
//!
//! A cluster *spans* if it touches both inlet and outlet. No other carries flow.

use super::Params;
use super::model::{Contact, HybridModel};
use super::planes::Planes;
use super::spanning::Spanning;
use super::subdomain::Subdomain;
use crate::flow::darcy::DarcyCells;
use crate::flow::{Phase, Rock};
use crate::image::Size;
use crate::network::{End, Network};
use crate::units::Length;
use crate::{Error, Result};
use rayon::prelude::*;
use std::ops::Range;

/// The links and unknowns of an image and its network, or one rank's part of them.
///
/// Planes and rows count from the subdomain's first. `labels` and the spanning cells go on into the
/// next rank's first plane, as the links to it are this rank's.
pub(crate) struct System<'a> {
    pub model: HybridModel<'a>,
    pub spanning: Spanning,
    pub(super) subdomain: Subdomain,
    pub(super) voxel: Length,
    pub(super) extent: [f64; 3],
    /// The label of each voxel. Empty for a network alone.
    pub(super) labels: &'a [u8],
    /// By label.
    pub(super) phases: &'a [Phase],
    /// By plane, for the spanning cells.
    pub(super) contacts: Vec<Vec<Contact>>,
    /// Where each plane begins among the network's owners, and where the last one ends.
    pub(super) pore_voxels_before: Vec<usize>,
}

/// What a linear solver hands back.
#[derive(Clone, Default)]
pub(crate) struct Pressures {
    /// One for each pore of the network; any value off the spanning clusters, or on another rank.
    pub pores: Vec<f64>,
    /// One for each spanning cell, in file order; any value in the next rank's plane.
    pub cells: Vec<f64>,
}

impl<'a> System<'a> {
    pub fn new(rock: &'a Rock, network: &'a Network, params: &Params) -> Result<Self> {
        Self::of_part(rock, network, params, rock.image.size(), Subdomain::default())
    }

    /// `rock` has the planes that the subdomain holds of an image of this `size`.
    pub fn of_part(
        rock: &'a Rock,
        network: &'a Network,
        params: &Params,
        size: Size,
        subdomain: Subdomain,
    ) -> Result<Self> {
        let extent = size.0.map(|edge| edge as f64);
        let fits = (0..3).all(|axis| (network.extent[axis] - extent[axis]).abs() < 0.5);
        if !fits && !network.pores.is_empty() {
            let [x, y, z] = network.extent;
            let cause =
                format!("the network spans {x:.1}×{y:.1}×{z:.1} voxels and the image {size}");
            return Err(Error::input(cause).fix("extract the network from this image"));
        }
        let model = HybridModel::new(size, rock.voxel, &rock.phases, network, params)?;
        let voxels = (rock.image.labels(), network.owners.as_deref());
        Self::build(model, subdomain, rock.voxel, extent, &rock.phases, voxels)
    }

    /// The network alone, as a system whose image has no planes.
    pub fn of_network(network: &'a Network, voxel: Length, params: &Params) -> Result<Self> {
        if !(voxel.metres().is_finite() && voxel.metres() > 0.0) {
            return Err(Error::input("the voxel edge must be finite and above zero"));
        }
        let model = HybridModel::new(Size([1, 0, 0]), voxel, &[], network, params)?;
        Self::build(model, Subdomain::default(), voxel, network.extent, &[], (&[], None))
    }

    fn build(
        model: HybridModel<'a>,
        subdomain: Subdomain,
        voxel: Length,
        extent: [f64; 3],
        phases: &'a [Phase],
        (labels, owners): (&'a [u8], Option<&[u32]>),
    ) -> Result<Self> {
        let ([nx, ny, _], own) = (model.size.0, subdomain.planes(model.size));
        let planes = Planes::new(&model, &subdomain, labels, owners)?;
        let mut contacts: Vec<_> =
            own.clone().into_par_iter().map(|z| planes.contacts(&model, z)).collect();
        let spanning = Spanning::find(&model, &subdomain, &planes.cells, &contacts);
        contacts.par_iter_mut().for_each(|plane| plane.retain(|c| spanning.pores[c.pore as usize]));
        let pore_voxels_before =
            (own.start..=own.end).map(|z| planes.pore_voxels_before(&model, z)).collect();
        let labels = &labels[nx * ny * (own.start - subdomain.held(model.size).start)..];
        Ok(Self {
            model,
            spanning,
            subdomain,
            voxel,
            extent,
            labels,
            phases,
            contacts,
            pore_voxels_before,
        })
    }

    /// The subdomain's planes, within the whole image.
    pub(super) fn planes(&self) -> Range<usize> {
        self.subdomain.planes(self.model.size)
    }

    /// The Darcy cells in spanning clusters.
    pub(super) fn cells(&self) -> DarcyCells<'_> {
        let HybridModel { size, half_cell, .. } = &self.model;
        DarcyCells { size: *size, voxels: &self.spanning.cells, labels: self.labels, half_cell }
    }

    /// This rank's share of the throats in spanning clusters.
    pub(super) fn throat_links(&self) -> impl Iterator<Item = ([End; 2], f64)> {
        self.subdomain.throat_links(&self.model).filter(|link| self.spanning.holds(link.0))
    }

    /// Whether anything joins inlet and outlet. A single throat may, without any unknown.
    pub fn percolates(&self) -> bool {
        self.spanning.unknowns() > 0
            || self.model.throat_links().any(|(ends, _)| self.spanning.holds(ends))
    }

    /// The labels of one row along x.
    pub(super) fn row(&self, row: usize) -> &[u8] {
        self.cells().row(row)
    }
}
