//! Any network of conductances: its links, and its nodes, of which the two of fixed pressure come
//! first.

pub(crate) const INLET: u32 = 0;
pub(crate) const OUTLET: u32 = 1;
/// The first node whose pressure is unknown.
pub(crate) const FIRST_FREE: usize = 2;

/// A conductance between two unknowns.
#[derive(Clone, Copy)]
pub(crate) struct Link {
    pub ends: [u32; 2],
    pub conductance: f64,
}

/// Sets `out` to `factor` times what flows out of each unknown. Returns the dissipation.
pub(crate) fn outflows(links: &[Link], pressures: &[f64], factor: f64, out: &mut [f64]) -> f64 {
    out.fill(0.0);
    let mut dissipation = 0.0;
    for &Link { ends: [a, b], conductance } in links {
        let drop = pressures[a as usize] - pressures[b as usize];
        let flow = conductance * drop;
        out[a as usize] += factor * flow;
        out[b as usize] -= factor * flow;
        dissipation += flow * drop;
    }
    dissipation
}
