//! What a case's labels are made of, as a field of an action.

use super::crop;
use crate::Result;
use crate::case::Case;
use crate::engine::{File, Input, Known};
use crate::flow::{Phase, Rock};
use crate::image::{Image, Size};
use crate::plan::{Builder, facts};
use crate::units::{Length, Permeability};
use serde::{Deserialize, Serialize};
use std::collections::BTreeMap;

/// What stored facts and the column `input` call the permeability of the label with this value.
pub fn input_name(value: i32) -> String {
    format!("label {value}")
}

/// The reverse of [`input_name`]. `None` for λ.
pub fn label_of_input(name: &str) -> Option<i32> {
    name.strip_prefix("label ")?.parse().ok()
}

/// One end of a range.
#[derive(Clone, Copy, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum Bound {
    Low,
    High,
}

const UPSCALED: crate::plan::Listing = crate::plan::Listing::headline("upscaled");

facts! {
    /// What a finer case gives the label that it stands for.
    pub struct Upscaled {
        porosity: f64 as Counted => UPSCALED,
        k_mD: Permeability => UPSCALED,
        count: usize => UPSCALED,
    }
}

/// By value in the case's image.
#[derive(Clone, Serialize, Deserialize)]
pub struct Labels(pub BTreeMap<i32, LabelPhase>);

/// A [`Phase`] whose values may come from a finer case.
#[derive(Clone, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum LabelPhase {
    Darcy {
        porosity: Input<f64>,
        permeability: Input<Permeability>,
    },
    #[serde(untagged)]
    Other(Phase),
}

impl Labels {
    /// With each permeability that has a range at its `end`.
    pub fn of(case: &Case, builder: &Builder, end: Option<Bound>) -> Result<Self> {
        let mut labels = BTreeMap::new();
        for (&value, label) in &case.scan()?.labels {
            let of_label = match (&label.finer, label.phase) {
                (Some(finer), _) => {
                    let finer = &builder.finer[&finer.name];
                    let porosity = finer.fact(Upscaled::porosity)?;
                    LabelPhase::Darcy { porosity, permeability: finer.k()? }
                }
                (None, Phase::Darcy { porosity, permeability }) => {
                    let at_end = label.range.zip(end).map(|(range, end)| range[end as usize]);
                    let permeability = at_end.unwrap_or(permeability).into();
                    LabelPhase::Darcy { porosity: porosity.into(), permeability }
                }
                (None, phase) => LabelPhase::Other(phase),
            };
            labels.insert(value, of_label);
        }
        Ok(Self(labels))
    }

    /// By rank, with `factor` on each permeability.
    pub fn phases(&self, factor: f64) -> Vec<Phase> {
        let phase = |of_label: &LabelPhase| match of_label {
            LabelPhase::Darcy { porosity, permeability } => Phase::Darcy {
                porosity: **porosity,
                permeability: Permeability::from_millidarcy(factor * permeability.millidarcy()),
            },
            LabelPhase::Other(phase) => *phase,
        };
        self.0.values().map(phase).collect()
    }

    pub fn load(&self, image: &File, size: Size, voxel: Length) -> Result<Rock> {
        Rock::new(Image::load(image.path()?, size)?, voxel, self.phases(1.0))
    }

    /// By rank.
    pub fn porosities(&self) -> impl Iterator<Item = Input<f64>> {
        self.0.values().map(|of_label| match of_label {
            LabelPhase::Darcy { porosity, .. } => porosity.clone(),
            LabelPhase::Other(phase) => f64::from(*phase == Phase::Pore).into(),
        })
    }

    /// Whether each label is a Darcy one, by rank.
    pub fn are_darcy(&self) -> impl Iterator<Item = bool> {
        self.0.values().map(|of_label| matches!(of_label, LabelPhase::Darcy { .. }))
    }

    /// Names the Darcy labels among sensitivities that are given by rank.
    pub fn sensitivities(&self, by_rank: &[f64]) -> impl Iterator<Item = (String, f64)> {
        let darcy = self.0.keys().zip(by_rank).zip(self.are_darcy()).filter(|(_, darcy)| *darcy);
        darcy.map(|((value, &share), _)| (input_name(*value), share))
    }

    /// The voxels of Darcy labels in an image, once it has been cut.
    pub fn darcy_voxels(&self, image: &File, known: &Known) -> Option<u64> {
        let counts = self.are_darcy().zip(known.of_maker(image, crop::Facts::counts)?);
        Some(counts.filter(|(darcy, _)| *darcy).map(|(_, count)| count).sum())
    }
}
