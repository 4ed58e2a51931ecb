//! Macropore networks: their elements, their files, and extracting them with pnextract.

mod bundle;
mod elements;
mod extract;
mod missed;
mod records;
mod statoil;
mod store;
#[cfg(test)]
mod tests;
mod velems;

pub use elements::Network;
pub(crate) use elements::{End, NO_OWNER, Pore, ShapeFactors, Throat};
pub use extract::{PoreSpace, extract};
pub(crate) use extract::{extract_check, extract_memory, extract_with};
pub(crate) use statoil::Statoil;
