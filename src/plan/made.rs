//! How a result was made. Later ops check it, and the tables and the methods paragraph tell it.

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
    ];

    /// That of a mean: what its parts have, if they were all made alike.
    pub fn of_all(mut parts: impl Iterator<Item = Self>) -> Self {
        let first = parts.next().unwrap_or_default();
        if parts.all(|part| part == first) { first } else { Self::default() }
    }
}
