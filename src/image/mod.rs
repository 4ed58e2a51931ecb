//! Segmented images: their geometry, and reading them from files.

mod grid;

pub(crate) use grid::Region;
pub use grid::{Image, Size};
