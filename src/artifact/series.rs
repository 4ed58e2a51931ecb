//! Parts of a rock that lie in series along the flow.

use crate::case::MEAN;
use crate::engine::Input;
use crate::plan::{Contents, Dim, Draft, Item};
use crate::units::Permeability;
use crate::{Error, Result, calibration};
use serde::{Deserialize, Serialize};
use std::rc::Rc;

/// The length of each part, in any one unit.
#[derive(Serialize, Deserialize)]
pub struct Lengths(Vec<f64>);

impl Lengths {
    /// Also puts the draft's result in the row of the parts' mean.
    pub fn of(parts: &[Rc<Item>], draft: &mut Draft) -> Result<Self> {
        check(parts)?;
        let voxel = |part: &Item| part.case.as_ref().map_or(1.0, |case| case.voxel.metres());
        let length = |part: &Rc<Item>| {
            // The length of a single part does not matter.
            let length =
                if parts.len() == 1 { part.site.length.unwrap_or(1.0) } else { part.site.length? };
            Some(length * (voxel(part) / voxel(&parts[0])))
        };
        let lengths: Option<Vec<f64>> = parts.iter().map(length).collect();
        draft.item.site.contents =
            Contents::joined(parts.iter().map(|it| it.site.contents.as_deref())).map(Rc::new);
        draft.item.site.volume =
            if let [only] = parts { only.site.volume.clone() } else { Some(MEAN.into()) };
        draft.item.inherit_lambda(&parts[0]);
        lengths.map(Self).ok_or_else(|| {
            Error::input("the lengths of these parts are not known").fix("give each a `length`")
        })
    }

    pub fn mean(&self, parts: &[Input<Permeability>]) -> Permeability {
        let parts: Vec<_> = self.0.iter().zip(parts).map(|(&length, k)| (length, **k)).collect();
        calibration::harmonic_mean(&parts)
    }

    /// How much of the mean's relative change comes from that of each part: its share of the
    /// resistance.
    pub fn weights(&self, parts: &[Input<Permeability>]) -> Vec<f64> {
        let resistances = || self.0.iter().zip(parts).map(|(length, k)| length / k.millidarcy());
        let total: f64 = resistances().sum();
        resistances().map(|resistance| resistance / total).collect()
    }
}

/// Refuses parts that the flow does not pass one after another. Gaps are allowed, as between
/// samples along a core, and so are parts from several scans.
fn check(parts: &[Rc<Item>]) -> Result<()> {
    let mut sorted: Vec<_> = parts.iter().collect();
    let start = |part: &Item| part.site.place.map(|it| it.region.origin[it.flow as usize]);
    sorted.sort_by_key(|part| (part.coords.get(&Dim::Case), start(part)));
    for (a, b) in sorted.iter().zip(sorted.iter().skip(1)) {
        let is_one_rock = a.coords.get(&Dim::Case) == b.coords.get(&Dim::Case);
        let fault = match a.site.place.zip(b.site.place) {
            _ if !is_one_rock => continue,
            _ if a.coords.get(&Dim::Axis) != b.coords.get(&Dim::Axis) => {
                "have flow along different axes"
            }
            Some((a, b)) if a.region.shared(b.region) > 0 => "overlap",
            Some((a, b)) if !a.region.has_section_of(b.region, a.flow) => {
                "lie side by side, or differ in section"
            }
            _ => continue,
        };
        let [a, b] = [a, b].map(|part| part.coordinates().collect::<Vec<_>>().join("/"));
        return Err(Error::input(format!("the parts are not in series: {a} and {b} {fault}"))
            .fix("cut them across the flow with `split` or `slabs`, or solve the whole image"));
    }
    Ok(())
}
