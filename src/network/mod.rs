//! Macropore networks: their elements, their files, and extracting them with pnextract.

mod elements;

pub use elements::Network;
pub(crate) use elements::{End, NO_OWNER, Pore, Throat};
