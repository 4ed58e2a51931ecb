//! A case: one rock, as its file describes it, with every path opened and every value checked.

mod doubts;
mod given;
mod label;
mod labels;
mod numbering;
mod parse;
mod plug;
mod scan;
mod sheet;
mod space;
mod values;
mod volumes;
mod xpm;

pub use given::GivenDns;
pub use label::{Label, Labels};
#[cfg(test)]
pub use parse::keys;
pub use parse::{Loader, is_workflow};
pub use plug::Plug;
pub use scan::{Origin, Scan};
#[cfg(test)]
pub use values::RANGE_KEYS;
pub use volumes::{MEAN, NamedBox, Rules, WHOLE};

use crate::network::Statoil;
use crate::note::CaseNote;
use crate::settings::Settings;
use crate::units::{Length, Permeability};
use crate::{Error, Result};
use std::path::PathBuf;

/// Stands in the `case` column for all cases together.
pub const ALL: &str = "all";

pub struct Case {
    pub name: String,
    pub path: PathBuf,
    /// Absent if the case is only a network.
    pub scan: Option<Scan>,
    /// A network of the whole image along x, to use in place of extracting one.
    pub network: Option<(PathBuf, Statoil)>,
    /// The edge of the cubes that are solved.
    pub voxel: Length,
    pub subvolumes: Rules,
    pub dns: GivenDns,
    pub experiment: Option<Permeability>,
    /// What tables of published values call this rock.
    pub published: Option<String>,
    pub settings: Settings,
    pub notes: Vec<CaseNote>,
}

impl Case {
    /// Its labels by number; none if it is only a network.
    pub fn labels(&self) -> impl Iterator<Item = (&i32, &Label)> {
        self.scan.iter().flat_map(|scan| &scan.labels)
    }

    pub fn scan(&self) -> Result<&Scan> {
        let missing = || Error::input(format!("the case `{}` has no image", self.name));
        self.scan.as_ref().ok_or_else(|| missing().fix("add `image` and `labels` to the case"))
    }

    pub fn is_synthetic(&self) -> bool {
        matches!(self.scan, Some(Scan { origin: Origin::Synthetic { .. }, .. }))
    }

    pub fn is_microporous(&self) -> bool {
        self.labels().any(|(_, label)| label.is_darcy())
    }

    /// Whether its labels are cut from ranges of values, whose ends `threshold_shift` moves.
    pub fn has_threshold(&self) -> bool {
        self.scan.as_ref().is_some_and(Scan::has_threshold)
    }

    /// Whether any label's permeability has a `range`, which is not a range of values.
    pub fn has_ranges(&self) -> bool {
        self.labels().any(|(_, label)| label.range.is_some())
    }
}
