//! A figure that may differ from volume to volume.

use serde::{Deserialize, Serialize};
use std::fmt;

/// Notes that differ only in figures of this type become one, which gives their range.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub struct Span {
    pub low: f64,
    pub high: f64,
}

impl Span {
    pub(super) fn cover(&mut self, other: Self) {
        (self.low, self.high) = (self.low.min(other.low), self.high.max(other.high));
    }
}

impl From<f64> for Span {
    fn from(value: f64) -> Self {
        Self { low: value, high: value }
    }
}

/// Like `2.5` or `2.5 to 4.0`, with the decimals that the format asks for.
impl fmt::Display for Span {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let decimals = f.precision().unwrap_or(0);
        let [low, high] = [self.low, self.high].map(|end| format!("{end:.decimals$}"));
        if low == high { write!(f, "{low}") } else { write!(f, "{low} to {high}") }
    }
}
