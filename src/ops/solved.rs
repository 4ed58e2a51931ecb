//! What `picture` and `export` share: one volume with whichever network and solves a step names.

use super::pnextract::NETWORK;
use super::preview::{PREVIEW, Preview};
use super::subvolume::{self, LABELS};
use super::{Builder, Draft, Kind, Port};
use crate::Result;
use crate::engine::{Job, Sizing};
use crate::flow::hybrid;
use crate::image::{Region, Size};
use crate::network::{End, Network, Throat};
use crate::units::{Axis, Length};
use serde::Deserialize;

pub const PORTS: &[Port] = &[
    Port::new("image", Kind::Image),
    Port::optional("network", Kind::Network),
    Port::optional("hybrid", Kind::Hybrid),
    // Any reference, so that a workflow can still swap its DNS step for a program or a table.
    Port::optional("dns", Kind::Reference),
];

/// As parameters.
#[derive(Deserialize)]
pub struct Volume {
    /// In the case's image. Absent if the case is only a network.
    pub region: Option<Region>,
    pub axis: Axis,
    pub voxel: Length,
}

impl Volume {
    /// Links the labels as `image`, the network, and the hybrid solve's preview as `hybrid`.
    pub fn plan(draft: &mut Draft, builder: &Builder) -> Result<()> {
        let image = draft.input("image");
        draft.set("axis", subvolume::axis(draft)?);
        draft.set("voxel", draft.case()?.voxel);
        if let Some((region, _)) = image.place {
            draft.set("region", region);
            draft.set("size", image.size()?);
            draft.file("image", image, LABELS)?;
        }
        for input in draft.inputs.values() {
            image.same_place(input[0])?;
        }
        if let [network] = draft.all("network") {
            draft.file("network", network, NETWORK)?;
        }
        if let [solve] = draft.all("hybrid") {
            draft.file("hybrid", solve, PREVIEW)?;
            draft.fact("lambda", solve, "lambda")?;
            draft.set("conductance", &builder.graph[solve.id()?].params["conductance"]);
        }
        Ok(())
    }

    /// With flow along x.
    pub fn size(&self) -> Option<Size> {
        self.region.map(|region| Size(self.axis.swap(region.size.0)))
    }

    /// That of the solve linked as `field`, if it left one.
    pub fn preview(&self, job: &Job, field: &str) -> Result<Option<Preview>> {
        let linked = job.files(field).first().zip(self.size());
        linked.map(|(path, size)| Preview::load(path, size)).transpose()
    }

    /// The network and its pores' pressures. Without a hybrid field they are those of the
    /// network alone, which do not depend on λ or on the form of the conductances.
    pub fn network(
        &self,
        job: &Job,
        solve: Option<&Preview>,
    ) -> Result<Option<(Network, Vec<f64>)>> {
        let Some(path) = job.files("network").first() else { return Ok(None) };
        let network = Network::load(path, None)?;
        let pressures = match solve {
            Some(preview) => preview.pores.clone(),
            None => hybrid::solve_macro(&network, self.voxel, &Default::default())?
                .pore_pressures()
                .to_vec(),
        };
        Ok(Some((network, pressures)))
    }
}

/// A plane of `bytes` per voxel, and a network with its solve.
pub fn memory(sizing: &Sizing, bytes: u64) -> u64 {
    let [nx, ny, nz] = subvolume::size_of(sizing).0;
    let count = |name| sizing.maker("network").and_then(|facts| facts.get(name)?.as_u64());
    let elements = count("throats").unwrap_or(0) + count("pores").unwrap_or(0);
    bytes * (nx * ny.max(nz)) as u64 + 400 * elements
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

pub fn pressure(end: End, pores: &[f64]) -> f64 {
    match end {
        End::Inlet => 1.0,
        End::Outlet => 0.0,
        End::Pore(pore) => pores[pore as usize],
    }
}
