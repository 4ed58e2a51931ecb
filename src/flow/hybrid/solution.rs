//! What a solve gives: permeability, porosity, sensitivities and the pressure field.

use super::dissipation::Dissipation;
use super::porosity::porosities;
use super::system::{Pressures, System};
use crate::flow::voxels::Bits;
use crate::flow::{Phase, Rock};
use crate::network::Network;
use crate::units::Permeability;
use crate::{Error, Result};
use serde::{Deserialize, Serialize};
use std::fmt;

/// The flow through a hybrid network, from an inlet at pressure 1 to an outlet at pressure 0.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Solution {
    /// Along x, from the dissipation; 0 if nothing percolates.
    pub permeability: Permeability,
    /// Whether any cluster touches both inlet and outlet.
    pub percolates: bool,
    /// The difference of inflow and outflow, relative to the flow. It is of first order in the
    /// error of the pressure, and so far larger than the error of the permeability.
    pub imbalance: f64,
    /// The iterations of the linear solver.
    pub iterations: usize,
    /// The estimated relative error of the permeability after each iteration.
    pub history: Vec<f64>,
    /// Pore space and microporosity, as a share of the volume.
    pub porosity: f64,
    /// The part of `porosity` that lies in spanning clusters.
    pub connected_porosity: f64,
    /// `∂ln k/∂ln λ`; 0 if nothing percolates.
    pub lambda_sensitivity: f64,
    /// `∂ln k/∂ln kₗ` for each label l; 0 for labels that are not Darcy cells.
    pub label_sensitivities: Vec<f64>,
    /// The pores and cells in spanning clusters.
    pub unknowns: usize,
    /// For benchmarks.
    pub(crate) effort: Effort,
    field: Field,
}

/// A solution on its way from the ranks, which leaves all its pressures behind.
#[derive(Serialize, Deserialize)]
pub(crate) struct Numbers(#[serde(with = "WithoutField")] pub Solution);

#[derive(Serialize, Deserialize)]
#[serde(remote = "Solution")]
struct WithoutField {
    permeability: Permeability,
    percolates: bool,
    imbalance: f64,
    iterations: usize,
    history: Vec<f64>,
    porosity: f64,
    connected_porosity: f64,
    lambda_sensitivity: f64,
    label_sensitivities: Vec<f64>,
    unknowns: usize,
    effort: Effort,
    #[serde(skip)]
    field: Field,
}

/// Where the solver's time went.
#[derive(Clone, Copy, Debug, Default, Serialize, Deserialize)]
pub(crate) struct Effort {
    /// Clusters, conductances and the multigrid hierarchy.
    pub setup_seconds: f64,
    /// All iterations together.
    pub iteration_seconds: f64,
    /// Of the arrays that one iteration reads or writes, counted once for each pass over them.
    pub bytes_per_iteration: u64,
}

#[derive(Clone, Default)]
struct Field {
    /// The first plane of the rock that was solved, and that of `cells`, within the whole image.
    first_held: usize,
    first_own: usize,
    pressures: Pressures,
    cells: Bits,
    pore_voxels_before: Vec<usize>,
}

impl fmt::Debug for Field {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Field").finish_non_exhaustive()
    }
}

impl Solution {
    /// For a system in which nothing spans, so that there is nothing to solve.
    pub(super) fn without_unknowns(system: System) -> Result<Self> {
        let pores = vec![f64::NAN; system.spanning.pores.len()];
        Self::new(system, Pressures { pores, cells: vec![] }, vec![])
    }

    /// Evaluates any solver's pressures. `iterations` is set to the length of `history`.
    pub(crate) fn new(system: System, mut pressures: Pressures, history: Vec<f64>) -> Result<Self> {
        let spanning = &system.spanning;
        if [pressures.pores.len(), pressures.cells.len()]
            != [spanning.pores.len(), spanning.cells.count()]
        {
            return Err(Error::failed("the solver did not give one pressure for each unknown"));
        }
        let (subdomain, own, ny) = (&system.subdomain, system.planes(), system.model.size.0[1]);
        subdomain.complete(&system.model.network.pores, &mut pressures.pores);
        // The links to the next rank's first plane are this rank's, so it needs those pressures.
        let (cells, above) =
            pressures.cells.split_at_mut(spanning.cells.before_row(ny * own.len()));
        let lowest = &cells[..spanning.cells.before_row(ny)];
        subdomain.team.swap_into([lowest, &[]], [&mut [], above]);
        for (pressure, &spans) in pressures.pores.iter_mut().zip(&spanning.pores) {
            if !spans {
                *pressure = f64::NAN;
            }
        }
        let parts = Dissipation::of(&system, &pressures);
        let (flow, percolates) = (parts.total(), system.percolates());
        if percolates && !(flow > 0.0 && flow.is_finite()) {
            return Err(Error::failed(format!("the solver's pressures give a flow of {flow}")));
        }
        let per_flow = |part: f64| if percolates { part / flow } else { 0.0 };
        let [lx, ly, lz] = system.extent;
        let k = if percolates { flow * lx / (ly * lz) } else { 0.0 };
        let scaled_contacts =
            if system.model.lambda_scales_contacts() { parts.contacts } else { 0.0 };
        let porosities = porosities(&system, &parts.labels);
        Ok(Self {
            permeability: Permeability::from_voxel_units(k, system.voxel),
            percolates,
            imbalance: per_flow(parts.net_inflow.abs()),
            iterations: history.len(),
            history,
            porosity: porosities.total,
            connected_porosity: porosities.connected,
            lambda_sensitivity: per_flow(parts.throats + scaled_contacts),
            label_sensitivities: parts
                .labels
                .dissipation
                .iter()
                .map(|&part| per_flow(part))
                .collect(),
            unknowns: spanning.unknowns(),
            effort: Effort::default(),
            field: Field {
                first_held: subdomain.held(system.model.size).start,
                first_own: own.start,
                pressures,
                cells: system.spanning.cells,
                pore_voxels_before: system.pore_voxels_before,
            },
        })
    }

    /// The pressure in each pore of the network; NaN off the spanning clusters.
    pub fn pore_pressures(&self) -> &[f64] {
        &self.field.pressures.pores
    }

    /// Writes the pressures of plane `z`, with x as the fastest index. Darcy cells have their own
    /// and pore voxels their pore's; all else, and all that is off the spanning clusters, is NaN.
    ///
    /// # Panics
    /// If `rock` and `network` are not those given to [`solve`](super::solve), or `out` is not the
    /// size of a plane.
    pub fn pressure_plane(&self, rock: &Rock, network: &Network, z: usize, out: &mut [f32]) {
        let [nx, ny, _] = rock.image.size().0;
        assert_eq!(out.len(), nx * ny, "the buffer must hold one plane");
        let Field { first_held, first_own, pressures, cells, pore_voxels_before } = &self.field;
        let (labels, z) = (&rock.image.labels()[nx * ny * (z - first_held)..], z - first_own);
        let owners = network.owners.as_ref().map(|owners| &owners[pore_voxels_before[z]..]);
        let mut owners = owners.unwrap_or_default().iter();
        for (out, &label) in out.iter_mut().zip(labels) {
            let owner = (rock.phases[label as usize] == Phase::Pore).then(|| owners.next());
            let pressure = owner.flatten().and_then(|&owner| pressures.pores.get(owner as usize));
            *out = pressure.map_or(f32::NAN, |&pressure| pressure as f32);
        }
        for (out, row) in out.chunks_mut(nx).zip(ny * z..) {
            let own = &pressures.cells[cells.before_row(row)..];
            cells.runs(row).flatten().zip(own).for_each(|(x, &pressure)| out[x] = pressure as f32);
        }
    }
}
