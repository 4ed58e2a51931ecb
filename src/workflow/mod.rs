//! Workflows: reading and checking them, expanding them over cases into a graph, and gathering
//! what the graph computed into tables.

mod builtin;
mod check;
mod combine;
mod expand;
mod join;
mod parse;
mod tabulate;
mod unfold;

pub use builtin::BUILT_IN;
pub use check::Workflow;
pub use expand::{Plan, expand};
#[cfg(test)]
pub use parse::{KEYS, step_keys};
pub use tabulate::tabulate;
