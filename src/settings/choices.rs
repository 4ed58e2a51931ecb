//! The values of the shared parameters that choose among a few words.

use crate::flow::hybrid::{self, Conductance};
use serde::{Deserialize, Serialize};

/// What solves a hybrid system.
#[derive(Clone, Copy, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum Method {
    Multigrid,
    Boomeramg,
    Distributed,
}

/// What makes the macropore network.
#[derive(Clone, Copy, Default, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum Extractor {
    #[default]
    Pnextract,
    Watershed,
}

/// The form of the conductances. The library's [`Conductance`] is closed, and has the first two.
#[derive(Clone, Copy, Default, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum Form {
    #[default]
    Xpm,
    Paper,
    Pnflow,
}

impl Form {
    /// The settings of a solve in this form, at the default tolerance.
    pub fn at(self, lambda: f64) -> hybrid::Params {
        let conductance = if self == Self::Paper { Conductance::Paper } else { Conductance::Xpm };
        let shape_factors = self == Self::Pnflow;
        hybrid::Params { lambda, conductance, shape_factors, ..Default::default() }
    }
}

/// What an inverse fit changes.
#[derive(Clone, Copy, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum Vary {
    Lambda,
    Labels,
}
