//! The edges of a voxel as a header states them.

use crate::units::Length;
use std::fmt;

#[derive(Clone, Debug)]
pub(in crate::image) struct Spacing {
    /// Along x and y, and along z if the header says. All are finite and above zero.
    pub edges: Vec<f64>,
    /// A unit that [`Length`] knows.
    unit: Option<&'static str>,
}

impl Spacing {
    /// The first edge, if there is a unit.
    pub fn length(&self) -> Option<Length> {
        format!("{} {}", self.edges[0], self.unit?).parse().ok()
    }
}

impl fmt::Display for Spacing {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let edges: Vec<_> = self.edges.iter().map(f64::to_string).collect();
        write!(f, "{} {}", edges.join(" × "), self.unit.unwrap_or("(no unit)"))
    }
}
