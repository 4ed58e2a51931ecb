//! How a result was made. Later ops check it, and the tables and the methods paragraph tell it.

use crate::flow::{Sides, Walls};
use crate::settings::{Extractor, Form};
use serde::{Deserialize, Serialize};

/// Each field is absent where it does not apply or is not known, as for a value that was given.
#[derive(Clone, Copy, Default, PartialEq)]
pub struct Made {
    /// What extracted the network that it rests on.
    pub extractor: Option<Extractor>,
    /// Whether that network came from the case's files.
    pub imported: bool,
    /// The form of the network's conductances.
    pub form: Option<Form>,
    /// Those of its DNS, if one was computed.
    pub equations: Option<Equations>,
    /// Those of its DNS or watershed, or of the DNS that its λ was fitted to.
    pub walls: Option<Walls>,
    pub sides: Option<Sides>,
    /// Whether nobody chose them.
    pub walls_by_default: bool,
    pub sides_by_default: bool,
    /// The relative error of k that its solver allowed.
    pub tolerance: Option<f64>,
}

/// The equations of a DNS.
#[derive(Clone, Copy, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub enum Equations {
    /// Stokes flow in the pores alone.
    Macro,
    /// Stokes-Brinkman flow, or whatever gave the value in a case.
    Full,
    StokesDarcy,
}

/// One of the last columns of `results.csv`, which say how a row was made.
pub struct MadeColumn {
    pub name: &'static str,
    pub word: fn(&Made) -> Option<&'static str>,
}

impl Made {
    pub const COLUMNS: &[MadeColumn] = &[
        MadeColumn {
            name: "extractor",
            word: |made| match made.extractor? {
                _ if made.imported => Some("imported"),
                Extractor::Pnextract => Some("pnextract"),
                Extractor::Watershed => Some("watershed"),
            },
        },
        MadeColumn {
            name: "dns_model",
            word: |made| match made.equations? {
                Equations::Macro => None,
                Equations::Full => Some("brinkman"),
                Equations::StokesDarcy => Some("stokes-darcy"),
            },
        },
        MadeColumn {
            name: "walls",
            word: |made| match made.walls? {
                Walls::Cubes => Some("cubes"),
                Walls::Smooth => Some("smooth"),
            },
        },
        MadeColumn {
            name: "sides",
            word: |made| match made.sides? {
                Sides::Wall => Some("wall"),
                Sides::Mirror => Some("mirror"),
            },
        },
    ];

    /// Whether both have walls, and those differ.
    pub fn has_other_walls(&self, other: &Self) -> bool {
        self.walls.zip(other.walls).is_some_and(|(own, theirs)| own != theirs)
    }

    /// That of a mean: what its parts have, if they were all made alike.
    pub fn of_all(mut parts: impl Iterator<Item = Self>) -> Self {
        let first = parts.next().unwrap_or_default();
        if parts.all(|part| part == first) { first } else { Self::default() }
    }
}
