//! What `picture` and `export` share: one volume with whichever network and solves a step names.

use super::crop::LABELS;
use super::network::{self, ELEMENT_BYTES, NETWORK};
use super::preview::{PREVIEW, Preview};
use super::vtk::Lines;
use crate::Result;
use crate::engine::{File, Input, Known};
use crate::flow::hybrid;
use crate::image::{Region, Size};
use crate::network::{End, Network, Throat};
use crate::plan::{Draft, Item, Kind, params};
use crate::settings::Form;
use crate::units::{Axis, Length};
use serde::{Deserialize, Serialize};
use std::rc::Rc;

params! {
    pub struct Inputs {
        image: Rc<Item> = one(Kind::Image),
        network: Option<Rc<Item>> = optional(Kind::Network),
        hybrid: Option<Rc<Item>> = optional(Kind::Hybrid),
        // Any reference, so that a workflow can still swap its DNS step for a program or a table.
        dns: Option<Rc<Item>> = optional(Kind::Reference),
    }
}

impl Inputs {
    /// The DNS, if it has fields.
    pub fn simulation(&self) -> Option<&Rc<Item>> {
        self.dns.as_ref().filter(|dns| dns.made.equations.is_some())
    }
}

/// A file of an input, if the step has that input.
pub fn file(input: Option<&Rc<Item>>, name: &str) -> Result<File> {
    input.map_or(Ok(File::default()), |item| item.file(name))
}

#[derive(Serialize, Deserialize)]
pub struct Viewed {
    /// In the case's image. Absent if the case is only a network.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub region: Option<Region>,
    /// With flow along x.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub size: Option<Size>,
    pub axis: Axis,
    pub voxel: Length,
    pub image: File,
    network: File,
    /// The hybrid solve's preview, and what it was solved with.
    pub hybrid: File,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub lambda: Option<Input<f64>>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub conductance: Option<Form>,
}

impl Viewed {
    pub fn of(Inputs { image, network, hybrid, dns }: &Inputs, draft: &Draft) -> Result<Self> {
        [network, hybrid, dns].into_iter().flatten().try_for_each(|item| image.same_place(item))?;
        Ok(Self {
            region: image.cubes(),
            size: image.size().ok(),
            axis: draft.item.axis()?,
            voxel: draft.case()?.voxel,
            image: image.file(LABELS).unwrap_or_default(),
            network: file(network.as_ref(), NETWORK)?,
            hybrid: file(hybrid.as_ref(), PREVIEW)?,
            lambda: hybrid.as_ref().and_then(|solve| solve.lambda.solved_at.clone()),
            conductance: hybrid.as_ref().and_then(|solve| solve.made.form),
        })
    }

    /// Those of the hybrid solve, or else the defaults.
    pub fn params(&self) -> hybrid::Params {
        self.conductance.unwrap_or_default().at(self.lambda.as_deref().copied().unwrap_or(1.0))
    }

    /// That of a solve, if it left one.
    pub fn preview(&self, file: &File) -> Result<Option<Preview>> {
        file.optional().zip(self.size).map(|(path, size)| Preview::load(path, size)).transpose()
    }

    /// The network and its pores' pressures. Without a hybrid field they are those of the
    /// network alone, in the default form; they do not depend on λ.
    pub fn network(&self, solve: Option<&Preview>) -> Result<Option<(Network, Vec<f64>)>> {
        let Some(path) = self.network.optional() else { return Ok(None) };
        let network = Network::load(path, None)?;
        let pressures = match solve {
            Some(preview) => preview.pores.clone(),
            None => hybrid::solve_macro(&network, self.voxel, &Default::default())?
                .pore_pressures()
                .to_vec(),
        };
        Ok(Some((network, pressures)))
    }

    /// The pores come first among the points, then one for each throat's end at the inlet or outlet.
    pub fn lines(&self, network: &Network, pressures: &[f64], flows: Vec<f64>) -> Lines {
        let (d, origin) = (self.voxel.metres(), self.region.map_or([0; 3], |region| region.origin));
        let mut lines = Lines { flow_rates: flows, ..Lines::default() };
        let point = |lines: &mut Lines, at: [f64; 3], pressure, radius: f64, boundary| {
            let at = self.axis.swap(at);
            lines.points.push([0, 1, 2].map(|a| (origin[a] as f64 + at[a]) * d));
            lines.pressures.push(pressure);
            lines.pore_radii.push(radius * d);
            lines.boundaries.push(boundary);
            lines.points.len() as i64 - 1
        };
        for (pore, &pressure) in network.pores.iter().zip(pressures) {
            point(&mut lines, pore.centre, pressure, pore.radius, 0);
        }
        for throat in &network.throats {
            let ends = [0, 1].map(|i| match throat.ends[i] {
                End::Pore(pore) => i64::from(pore),
                end => {
                    let (at, boundary) =
                        (position(network, throat, i), 1 + u8::from(end == End::Outlet));
                    point(&mut lines, at, end.pressure(pressures), 0.0, boundary)
                }
            });
            lines.ends.push(ends);
            lines.throat_radii.push(throat.radius * d);
        }
        lines
    }

    /// A plane of `bytes` per voxel, and a network with its solve.
    pub fn memory(&self, known: &Known, bytes: u64) -> u64 {
        let [nx, ny, nz] = self.size.map_or([0; 3], |size| size.0);
        let elements = network::elements(&self.network, known);
        bytes * (nx * ny.max(nz)) as u64 + ELEMENT_BYTES * elements
    }
}

/// Where an end of a throat lies. The inlet and outlet are straight across from its other end.
pub fn position(network: &Network, throat: &Throat, end: usize) -> [f64; 3] {
    let centre = |end| match throat.ends[end] {
        End::Pore(pore) => network.pores[pore as usize].centre,
        _ => network.extent.map(|edge| edge / 2.0),
    };
    let [_, y, z] = centre(1 - end);
    match throat.ends[end] {
        End::Inlet => [0.0, y, z],
        End::Outlet => [network.extent[0], y, z],
        End::Pore(_) => centre(end),
    }
}
