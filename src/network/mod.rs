//! Macropore networks: their elements, their files, and extracting them with pnextract.

mod bundle;
mod child;
mod elements;
mod extract;
mod pnextract;
mod records;
mod statoil;
mod store;
#[cfg(test)]
mod tests;
mod velems;

pub(crate) use child::die_with_parent;
pub use elements::Network;
pub(crate) use elements::{End, NO_OWNER, Pore, Throat};
pub use extract::{PoreSpace, extract};
pub(crate) use extract::{extract_check, extract_memory};
pub(crate) use pnextract::Pnextract;
pub(crate) use statoil::Statoil;
