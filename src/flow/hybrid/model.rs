//! The conductances of the hybrid network, in voxel units. Every solver takes them from here.
//!
//! The model is that of Petrovskyy et al., "Enhanced Permeability Estimation in Microporous Rocks
//! Using a Hybrid Macropore-Darcy Approach". Every link is resistances in series.
//!
//! A network whose conductances were measured has no ducts: a throat conducts what was measured,
//! and a pore has one pressure right up to its walls.

use super::section::Section;
use super::{Conductance, Params};
use crate::flow::Phase;
use crate::flow::darcy::in_series;
use crate::image::Size;
use crate::network::{End, Network, Pore, ShapeFactors};
use crate::units::Length;
use crate::{Error, Result};

/// A network and a table of labels, with the parameters that turn them into conductances.
pub(crate) struct HybridModel<'a> {
    pub size: Size,
    pub network: &'a Network,
    pub params: Params,
    /// By label: whether its voxels are resolved pore space.
    pub is_pore: [bool; 256],
    /// By label: the resistance from a cell's centre to its face, `1 / 2k`. Infinite for all but
    /// Darcy cells.
    pub half_cell: [f64; 256],
}

impl<'a> HybridModel<'a> {
    /// Does not look at the network's owners, so they need not be loaded.
    pub fn new(
        size: Size,
        voxel: Length,
        phases: &[Phase],
        network: &'a Network,
        params: &Params,
    ) -> Result<Self> {
        params.check()?;
        if size.0.iter().any(|&edge| edge > i32::MAX as usize) {
            return Err(Error::input(format!("an edge of the {size} image is above 2³¹ voxels")));
        }
        let mut model = Self::of_network(network, params);
        model.size = size;
        for (label, phase) in phases.iter().enumerate().take(256) {
            model.is_pore[label] = *phase == Phase::Pore;
            if let Phase::Darcy { permeability, .. } = phase
                && permeability.millidarcy() > 0.0
            {
                let k = permeability.in_voxel_units(voxel);
                if !(1e-60..1e60).contains(&k) {
                    let cause = format!("label {label} has a permeability of {k:e} voxel areas");
                    return Err(Error::input(cause).fix("check its unit and the voxel's"));
                }
                model.half_cell[label] = 0.5 / k;
            }
        }
        if params.shape_factors && !model.is_measured() {
            check_shape_factors(network)?;
        }
        let throats = network.throats.len();
        if network.conductances.as_ref().is_some_and(|measured| measured.len() != throats) {
            return Err(Error::failed("the network lacks one conductance for each throat"));
        }
        if let Some(index) = (0..throats).find(|&i| !(0.0..1e60).contains(&model.throat(i))) {
            return Err(Error::input(format!("throat {} has no finite conductance", index + 1))
                .fix("give its link a length above zero"));
        }
        Ok(model)
    }

    /// The model without an image, unchecked.
    pub fn of_network(network: &'a Network, params: &Params) -> Self {
        let (is_pore, half_cell) = ([false; 256], [f64::INFINITY; 256]);
        Self { size: Size([1, 0, 0]), network, params: *params, is_pore, half_cell }
    }

    /// By label: whether its voxels are Darcy cells.
    pub fn is_cell(&self) -> [bool; 256] {
        self.half_cell.map(f64::is_finite)
    }

    /// Whether the throats' conductances were measured, and do not come from radii.
    pub fn is_measured(&self) -> bool {
        self.network.conductances.is_some()
    }

    /// The section of an element, whose shape factor `pick` finds if the model uses those.
    fn section(&self, pick: impl Fn(&ShapeFactors) -> f64) -> Section {
        match self.network.shape_factors.as_ref().filter(|_| self.params.shape_factors) {
            Some(shapes) => Section::of_pnflow(pick(shapes)),
            None => Section::equilateral(self.params.conductance),
        }
    }

    /// The resistance of some length of a pore.
    fn duct(&self, length: f64, pore: u32) -> f64 {
        let section = self.section(|shapes| shapes.pores[pore as usize]);
        section.resistance(length, self.network.pores[pore as usize].radius)
    }

    /// The conductance between the two ends of a throat.
    pub fn throat(&self, index: usize) -> f64 {
        if let Some(measured) = &self.network.conductances {
            return self.params.lambda * measured[index];
        }
        let throat = &self.network.throats[index];
        let end = |side: usize| match throat.ends[side] {
            End::Pore(i) => self.duct(throat.end_lengths[side], i),
            End::Inlet | End::Outlet => 0.0,
        };
        let section = self.section(|shapes| shapes.throats[index]);
        self.params.lambda / (end(0) + section.resistance(throat.length, throat.radius) + end(1))
    }

    /// The ends and the conductance of every throat that can carry flow.
    pub fn throat_links(&self) -> impl Iterator<Item = ([End; 2], f64)> {
        let throats = self.network.throats.iter().enumerate();
        let links = throats.map(|(index, throat)| (throat.ends, self.throat(index)));
        links.filter(|&([a, b], g)| a != b && g > 0.0)
    }

    /// The conductance of a contact in plane `z`, whose cell has this label.
    pub fn to_pore(&self, label: u8, contact: Contact, z: usize) -> f64 {
        let within_pore = self.within_pore(contact.position(z), contact.pore);
        in_series(self.within_cell(label, contact), within_pore)
    }

    /// The cell's part of the resistance of a contact.
    pub fn within_cell(&self, label: u8, contact: Contact) -> f64 {
        self.half_cell[label as usize] / f64::from(contact.faces)
    }

    /// The pore's part of the resistance of a contact with the cell at `position`.
    pub fn within_pore(&self, position: [usize; 3], pore: u32) -> f64 {
        if self.is_measured() {
            return 0.0;
        }
        let Pore { centre, radius, .. } = self.network.pores[pore as usize];
        let square = |axis: usize| (position[axis] as f64 + 0.5 - centre[axis]).powi(2);
        let distance = (square(0) + square(1) + square(2)).sqrt();
        let scale = if self.lambda_scales_contacts() { self.params.lambda } else { 1.0 };
        self.duct(radius.max(distance - 0.5), pore) / scale
    }

    /// Whether λ acts on the links between pores and cells, as it does on throats.
    pub fn lambda_scales_contacts(&self) -> bool {
        self.params.conductance == Conductance::Xpm && !self.is_measured()
    }
}

/// The link from a cell of one plane to a pore.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Contact {
    pub x: u32,
    pub y: u32,
    pub pore: u32,
    /// How many of the cell's faces conduct into the pore, side by side.
    pub faces: u8,
}

impl Contact {
    pub fn position(self, z: usize) -> [usize; 3] {
        [self.x as usize, self.y as usize, z]
    }
}

/// Refuses a network that has not a usable shape factor for each element.
fn check_shape_factors(network: &Network) -> Result<()> {
    let none = ShapeFactors::default();
    let ShapeFactors { pores, throats } = network.shape_factors.as_ref().unwrap_or(&none);
    let fix = "use another form, such as `conductance=xpm`";
    if [pores.len(), throats.len()] != [network.pores.len(), network.throats.len()] {
        return Err(Error::input("the network has no shape factors").fix(fix));
    }
    for (kind, shapes) in [("pore", pores), ("throat", throats)] {
        // No section has more than a circle's 0.08, but pnflow takes any such value for a circle.
        if let Some((number, shape)) = (1..).zip(shapes).find(|it| !(1e-12..1.0).contains(it.1)) {
            let cause = format!("{kind} {number} has a shape factor of {shape}");
            return Err(Error::input(cause).fix(format!("mend the network's files, or {fix}")));
        }
    }
    Ok(())
}
