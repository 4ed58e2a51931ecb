//! YAML as a tree whose every value can point back at its place in the file.

mod fields;
mod load;
mod node;

pub use fields::{Fields, closest, near_miss};
pub use node::{Document, Yaml};
