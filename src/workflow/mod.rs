//! Workflows: reading and checking them, and expanding them over cases into a graph.

mod builtin;
mod check;
mod combine;
mod expand;
mod idle;
mod parse;
#[cfg(test)]
mod tests;
mod unfold;

pub use builtin::BUILT_IN;
pub use check::{TableSpec, Vertex, Workflow};
pub use expand::{PlannedRun, expand};
pub use parse::RESULTS;
#[cfg(test)]
pub use parse::{KEYS, step_keys};
pub use unfold::PlannedStep;
