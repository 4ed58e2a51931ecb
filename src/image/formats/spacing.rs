//! The edges of a voxel as a header states them.

use crate::units::Length;
use std::fmt;

#[derive(Clone, Debug)]
pub(in crate::image) struct Spacing {
    /// Along x and y, and along z if the header says. All are finite and above zero.
    pub edges: Vec<f64>,
    /// A unit that [`Length`] knows.
    unit: Option<&'static str>,
    /// False if the unit is only the format's default, which a case may overrule.
    pub binding: bool,
    /// Whether the header leaves an edge, or their order, to be guessed.
    pub guessed: bool,
}

struct Unit {
    symbol: &'static str,
    /// Of ten, in metres.
    power: i32,
    spellings: &'static [&'static str],
}

/// Inches are left out: they come from the dots per inch that programs write by default, not from
/// a scanner.
static UNITS: [Unit; 5] = [
    Unit { symbol: "nm", power: -9, spellings: &["nanometer", "nanometre"] },
    Unit {
        symbol: "um",
        power: -6,
        spellings: &["µm", "μm", "\\u00b5m", "&#181;m", "micron", "micrometer", "micrometre"],
    },
    Unit { symbol: "mm", power: -3, spellings: &["millimeter", "millimetre"] },
    Unit { symbol: "cm", power: -2, spellings: &["centimeter", "centimetre"] },
    Unit { symbol: "m", power: 0, spellings: &["meter", "metre"] },
];

impl Spacing {
    /// `units` go with the first edges, and the first of them also with any further edges. Edges
    /// that are zero or not a number are a header's way of stating none.
    pub fn new(edges: &[f64], units: &[&str]) -> Option<Self> {
        let unit = |axis: usize| known(units.get(axis).or(units.first())?);
        let units: Option<Vec<_>> = (0..edges.len()).map(unit).collect();
        let mut edges: Vec<_> = edges.iter().map(|edge| edge.abs()).collect();
        for (edge, unit) in edges.iter_mut().zip(units.iter().flatten()) {
            *edge *= 10f64.powi(unit.power - units.as_ref()?[0].power);
        }
        // Many headers have passed through single precision: 1.399999976 stands for 1.4.
        let edges: Vec<f64> = edges.iter().flat_map(|edge| format!("{edge:.6e}").parse()).collect();
        let unit = units.and_then(|units| Some(units.first()?.symbol));
        (edges.len() > 1 && edges.iter().all(|edge| edge.is_normal())).then_some(Self {
            edges,
            unit,
            binding: true,
            guessed: false,
        })
    }

    pub fn binding(self, binding: bool) -> Self {
        Self { binding, ..self }
    }

    pub fn guessed(self, guessed: bool) -> Self {
        Self { guessed, ..self }
    }

    pub fn is_unit(name: &str) -> bool {
        known(name).is_some()
    }

    /// The edges, if they are stated with a unit.
    pub fn lengths(&self) -> Option<Vec<Length>> {
        let unit = self.unit?;
        self.edges.iter().map(|edge| format!("{edge:e} {unit}").parse().ok()).collect()
    }
}

fn known(name: &str) -> Option<&'static Unit> {
    let name = name.trim().to_lowercase();
    let spelt = |names: &[&str]| names.contains(&name.trim_end_matches('s'));
    UNITS.iter().find(|unit| unit.symbol == name || spelt(unit.spellings))
}

impl fmt::Display for Spacing {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let edges: Vec<_> = self.edges.iter().map(f64::to_string).collect();
        write!(f, "{} {}", edges.join(" × "), self.unit.unwrap_or("(no unit)"))
    }
}
