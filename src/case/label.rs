//! One label of a case: the values that it takes, and what they are made of.

use super::Case;
use crate::flow::Phase;
use crate::image::Values;
use crate::units::Permeability;
use crate::{Error, Result};
use std::collections::BTreeMap;
use std::path::Path;
use std::rc::Rc;

/// By the number that each goes by in tables and exports, which is its value if it has just one.
/// A cropped image holds each label's rank in this order.
pub type Labels = BTreeMap<i32, Label>;

/// Reads the case of a finer scan.
pub(super) type Load<'a> = &'a mut dyn FnMut(&Path) -> Result<Rc<Case>>;

pub struct Label {
    /// Those of the image that it takes. None if it stands for what a cylinder masks.
    pub values: Vec<Values>,
    /// Holds zeros where `finer` supplies the values.
    pub phase: Phase,
    /// What the permeability might be at least and at most.
    pub range: Option<[Permeability; 2]>,
    /// A scan of this label's microporosity.
    pub finer: Option<Rc<Case>>,
    /// The share of the image that it is expected to have.
    pub fraction: Option<f64>,
    /// Whether it surrounds a plug. It is then solid to the solvers, and no part of the rock.
    pub outside: bool,
}

impl Label {
    pub const KEYS: [&str; 5] = ["value", "porosity", "permeability", "range", "from"];

    pub(super) fn new(phase: Phase) -> Self {
        Self { values: Vec::new(), phase, range: None, finer: None, fraction: None, outside: false }
    }

    pub fn is_darcy(&self) -> bool {
        matches!(self.phase, Phase::Darcy { .. })
    }

    pub(super) fn outside() -> Self {
        Self { outside: true, ..Self::new(Phase::Solid) }
    }

    pub(super) fn darcy(
        porosity: f64,
        permeability: Permeability,
        range: Option<[Permeability; 2]>,
    ) -> Result<Self> {
        if porosity > 1.0 {
            return Err(Error::input(format!("the porosity {porosity} is above 1"))
                .fix("give a fraction, not a percentage"));
        }
        if range.is_some_and(|[low, high]| {
            low.millidarcy() == 0.0 || low > permeability || high < permeability
        }) {
            return Err(Error::input("the range must lie above zero and hold the permeability")
                .fix("give the low end first"));
        }
        Ok(Self { range, ..Self::new(Phase::Darcy { porosity, permeability }) })
    }

    pub(super) fn finer(case: Rc<Case>) -> Self {
        let phase = Phase::Darcy { porosity: 0.0, permeability: Permeability::default() };
        Self { finer: Some(case), ..Self::new(phase) }
    }
}
