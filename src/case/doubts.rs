//! Values in a case that are allowed, and are most likely in the wrong unit.

use super::Case;
use crate::flow::Phase;
use crate::note::{CaseNote, LabelPermeability};
use crate::units::Permeability;

/// In metres: from electron tomography to a medical scanner.
const USUAL_VOXEL: std::ops::Range<f64> = 5e-10..1e-3;
/// In mD: a thousandth of a nanodarcy, which is tighter than any rock that has been measured.
const TIGHTEST: f64 = 1e-9;

impl Case {
    /// One note at most, as a wrong voxel makes the labels look wrong too.
    pub(super) fn doubt_of_units(&self) -> Option<CaseNote> {
        let longest = self.scan.as_ref()?.size.0.into_iter().max()? as f64 * self.voxel.metres();
        if !USUAL_VOXEL.contains(&self.voxel.metres()) {
            return Some(CaseNote::UnusualVoxel { voxel_m: self.voxel.metres(), image_m: longest });
        }
        let mut typed = Vec::new();
        for (&number, label) in self.labels() {
            if let Phase::Darcy { permeability, .. } = label.phase {
                let highest = label.range.map_or(permeability, |[_, high]| high);
                typed.push(LabelPermeability { label: number, k: highest });
            }
        }
        let is_tiny = |k: Permeability| k.millidarcy() > 0.0 && k.millidarcy() < TIGHTEST;
        self.too_permeable(&typed)
            .or_else(|| Some(CaseNote::LabelsTooTight { labels: chosen(&typed, is_tiny)? }))
    }

    /// `k` gives the permeability of a finer case by its name.
    pub fn doubt_of_finer_labels(
        &self,
        k: impl Fn(&str) -> Option<Permeability>,
    ) -> Option<CaseNote> {
        let of_finer = self.labels().filter_map(|(&number, label)| {
            Some(LabelPermeability { label: number, k: k(&label.finer.as_ref()?.name)? })
        });
        self.too_permeable(&of_finer.collect::<Vec<_>>())
    }

    /// An open channel one voxel wide has a k of 0.035 of the voxel's face.
    fn too_permeable(&self, labels: &[LabelPermeability]) -> Option<CaseNote> {
        let labels = chosen(labels, |k| k.in_voxel_units(self.voxel) > 1.0)?;
        let face = Permeability::from_voxel_units(1.0, self.voxel);
        Some(CaseNote::LabelsTooPermeable { labels, face_mD: face.millidarcy() })
    }
}

/// `None` if there are none.
fn chosen(
    labels: &[LabelPermeability],
    is_chosen: impl Fn(Permeability) -> bool,
) -> Option<Vec<LabelPermeability>> {
    let chosen: Vec<_> = labels.iter().filter(|label| is_chosen(label.k)).cloned().collect();
    (!chosen.is_empty()).then_some(chosen)
}
