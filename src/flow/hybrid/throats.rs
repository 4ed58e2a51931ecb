//! The conductances and flow rates of a network's throats, in SI units.

use super::Params;
use super::model::HybridModel;
use crate::network::Network;
use crate::units::Length;

/// The conductance of each throat in m³, which is m³/(s Pa) at a viscosity of 1 Pa s.
pub fn throat_conductances(network: &Network, voxel: Length, params: &Params) -> Vec<f64> {
    let model = HybridModel::of_network(network, params);
    (0..network.throats.len()).map(|index| model.throat(index) * voxel.metres().powi(3)).collect()
}

/// The flow rate through each throat from its first end to its second, in m³/s for a pressure drop
/// of 1 Pa over the sample and a viscosity of 1 Pa s. It is 0 off the spanning clusters.
///
/// # Panics
/// If `pore_pressures` does not come from a solve of this network.
pub fn throat_flows(
    network: &Network,
    voxel: Length,
    params: &Params,
    pore_pressures: &[f64],
) -> Vec<f64> {
    let conductances = throat_conductances(network, voxel, params);
    let flows = network.throats.iter().zip(conductances).map(|(throat, g)| {
        let [from, to] = throat.ends.map(|end| end.pressure(pore_pressures));
        g * (from - to)
    });
    flows.map(|flow| if flow.is_nan() { 0.0 } else { flow }).collect()
}
