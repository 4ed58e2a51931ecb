//! What the rock behind a result is made of, as links to the cuts that hold it.

use crate::engine::{Input, Known};
use crate::units::Permeability;
use serde::{Deserialize, Serialize};
use std::rc::Rc;

/// How much of its box a plug takes. The solvers know only the box.
#[derive(Clone, Copy, Serialize, Deserialize)]
pub struct Fill {
    /// Of its section across the flow. Where that varies, the harmonic mean, as slices in series.
    pub section: f64,
    pub volume: f64,
}

/// The field of an action whose results refer to the rock. It is absent unless that is a plug.
#[derive(Clone, Default, Serialize, Deserialize)]
pub struct Filling {
    #[serde(skip_serializing_if = "Option::is_none")]
    pub plug: Option<Input<Fill>>,
}

impl Filling {
    /// The rock's, given that of its box.
    pub fn k(&self, of_box: Permeability) -> Permeability {
        let of_plug =
            |fill: &Fill| Permeability::from_millidarcy(of_box.millidarcy() / fill.section);
        self.plug.as_deref().map_or(of_box, of_plug)
    }

    pub fn porosity(&self, of_box: f64) -> f64 {
        of_box / self.plug.as_ref().map_or(1.0, |fill| fill.volume)
    }
}

#[derive(Clone)]
pub struct Contents {
    /// Of each cut, the voxels of each label.
    pub counts: Vec<Input<Vec<u64>>>,
    /// Of each label, unless it is outside the rock.
    pub porosities: Rc<[Option<Input<f64>>]>,
    pub filling: Filling,
}

impl Contents {
    /// Of parts together. `None` unless all have contents, and are of one case.
    pub fn joined<'a>(mut parts: impl Iterator<Item = Option<&'a Self>>) -> Option<Self> {
        let mut all = parts.next()??.clone();
        for part in parts {
            let part = part.filter(|part| Rc::ptr_eq(&part.porosities, &all.porosities))?;
            all.counts.extend(part.counts.iter().cloned());
        }
        Some(all)
    }

    /// Pores and microporosity, as a share of the rock, once its cuts have run.
    pub fn porosity(&self, known: &Known) -> Option<f64> {
        let (mut open, mut rock) = (0.0, 0.0);
        for counts in &self.counts {
            for (count, porosity) in known.value(counts)?.into_iter().zip(&*self.porosities) {
                if let Some(porosity) = porosity {
                    open += count as f64 * known.value(porosity)?;
                    rock += count as f64;
                }
            }
        }
        Some(open / rock)
    }
}
