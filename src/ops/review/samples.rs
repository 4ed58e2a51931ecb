//! Signs that values are pooled or averaged as samples of one rock, and are not.

use super::{Finished, inputs};
use crate::artifact::labels::Upscaled;
use crate::case::Origin;
use crate::engine::Action;
use crate::image::Region;
use crate::note::{CalibrationNote, Note, UnlikeBoxes};
use crate::ops::calibrate::fit_lambda::{self, Fit};
use crate::ops::calibrate::overlap::is_crowded;
use crate::ops::calibrate::pool_lambda::{self, Pool};
use crate::ops::combine::{uncertainty::Interval, upscale::Upscale};
use crate::ops::solve::hybrid_solve;
use crate::plan::Place;
use crate::settings::Extractor;
use crate::units::{Axis, Permeability};
use std::collections::BTreeMap;

/// The λ₀ that any network of real rock has had lie well within this factor of 1.
const PLAUSIBLE: f64 = 50.0;
/// Boxes whose k differ by more than this factor are not of one material.
const SPREAD: f64 = 100.0;
/// One rock's λ₀ that differ by more than this factor do not transfer.
const SCATTER: f64 = 2.0;

pub(super) fn upscaled_k(nodes: &[Finished], own: &[usize]) -> Option<Permeability> {
    own.iter().map(|&i| &nodes[i]).find(|node| node.is::<Upscale>())?.fact(Upscaled::k_mD)
}

/// The distinct places of some nodes, in the order of their origins.
fn places(nodes: &[Finished], among: impl Iterator<Item = usize>) -> Vec<Place> {
    let mut places: Vec<_> = among.filter_map(|i| nodes[i].item?.site.place).collect();
    places.sort_by_key(|Place { region, flow }| (region.origin, region.size.0, *flow));
    places.dedup();
    places
}

/// The note on a pool whose boxes overlap. A pool that leaves one out gets none, and nor does a pool
/// over all cases if a case's own pool has it.
fn overlap(nodes: &[Finished], pool: usize) -> Option<CalibrationNote> {
    let worth = |node: &Finished| node.fact(pool_lambda::Facts::independent).flatten();
    let (node, found) = (&nodes[pool], worth(&nodes[pool])?);
    let is_told = || nodes.iter().any(|it| it.case().is_some() && worth(it).is_some());
    if node.node.planned::<Pool>()?.leaves_one_out() || (node.case().is_none() && is_told()) {
        return None;
    }
    Some(CalibrationNote::BoxesOverlap {
        count: node.fact(pool_lambda::Facts::count)?,
        independent: (10.0 * found).floor() / 10.0,
    })
}

/// Whether the bounds of an interval of k rest on a pool that overlap has left without one.
fn is_overlapped(nodes: &[Finished], interval: usize) -> bool {
    let mut pools = inputs(nodes, interval).into_iter().flat_map(|solve| inputs(nodes, solve));
    pools.any(|i| {
        nodes[i].fact(pool_lambda::Facts::independent).flatten().is_some_and(|it| it < 2.0)
    })
}

pub(super) fn review(nodes: &mut [Finished]) {
    for i in 0..nodes.len() {
        let note = match nodes[i].node.action.name {
            Upscale::NAME => not_one_material(nodes, i),
            Pool::NAME => overlap(nodes, i).or_else(|| same_rock_twice(nodes, i)),
            Fit::NAME => implausible(nodes, i),
            Interval::NAME if is_overlapped(nodes, i) => {
                // The pool's note on overlap already says why λ₀ adds nothing to the interval.
                nodes[i].notes.clear();
                None
            }
            _ => None,
        };
        let advice = scattered(nodes, i);
        nodes[i].notes.extend(note.into_iter().chain(advice).map(Note::from));
    }
}

/// The note on a pool of one case's fits to pnextract's networks, if they differ widely.
fn scattered(nodes: &[Finished], pool: usize) -> Option<CalibrationNote> {
    let node = &nodes[pool];
    if node.node.planned::<Pool>()?.leaves_one_out()
        || node.case().is_none()
        || node.item?.made.extractor? != Extractor::Pnextract
    {
        return None;
    }
    let fits = inputs(nodes, pool).into_iter();
    let fits = fits.filter(|&fit| implausible(nodes, fit).is_none());
    let values = fits.filter_map(|fit| nodes[fit].fact(fit_lambda::Facts::lambda0)?);
    (spread(values) > SCATTER).then_some(CalibrationNote::LambdaScatters { factor: SCATTER })
}

/// The largest over the smallest.
fn spread(values: impl Iterator<Item = f64>) -> f64 {
    let (low, high) =
        values.fold((f64::INFINITY, 0.0), |(low, high), it| (it.min(low), it.max(high)));
    high / low
}

/// A geometric mean suits separate samples of one material.
fn not_one_material(nodes: &[Finished], mean: usize) -> Option<CalibrationNote> {
    let solves = inputs(nodes, mean);
    let along = |axis: Axis| {
        let is_along = |&i: &usize| {
            nodes[i].item.and_then(|it| it.site.place).is_some_and(|it| it.flow == axis)
        };
        let solves: Vec<_> = solves.iter().copied().filter(is_along).collect();
        let places = places(nodes, solves.iter().copied());
        let k = solves.iter().filter_map(|&i| nodes[i].fact(hybrid_solve::Facts::k_mD));
        let k = k.map(Permeability::millidarcy).filter(|&k| k > 0.0);
        match places.len() {
            0 | 1 => None,
            _ if is_crowded(&places) => Some(UnlikeBoxes::Overlap),
            _ if are_layers(&places) => Some(UnlikeBoxes::Slabs),
            _ => (spread(k) > SPREAD).then_some(UnlikeBoxes::Differ),
        }
    };
    Axis::ALL.into_iter().find_map(along).map(|boxes| CalibrationNote::NotOneMaterial { boxes })
}

/// Whether the boxes, which are in the order of their origins, touch one another in a row.
fn are_layers(places: &[Place]) -> bool {
    let follows = |a: Region, b: Region, axis: usize| {
        b.origin[axis] == a.origin[axis] + a.size.0[axis] && a.has_section_of(b, Axis::ALL[axis])
    };
    (0..3).any(|axis| places.windows(2).all(|pair| follows(pair[0].region, pair[1].region, axis)))
}

/// A pool over cases counts each as another rock, which is wrong if they overlap in one image.
fn same_rock_twice(nodes: &[Finished], pool: usize) -> Option<CalibrationNote> {
    // The fits, by image and then by case.
    let mut images = BTreeMap::<_, BTreeMap<_, Vec<_>>>::new();
    for i in inputs(nodes, pool) {
        let Some((case, scan)) = nodes[i].case().and_then(|it| Some((it, it.scan.as_ref()?)))
        else {
            continue;
        };
        let image = match &scan.origin {
            Origin::File { path, source, .. } => (path.canonicalize().ok(), source.decoding()),
            Origin::Download { sha256, .. } => {
                (None, format!("{sha256} {:?}", scan.layout.dataset))
            }
            Origin::Synthetic { .. } => continue,
        };
        images.entry(image).or_default().entry(&case.name).or_default().push(i);
    }
    let is_shared = |cases: &BTreeMap<_, Vec<usize>>| {
        let each: Vec<_> = cases.values().map(|fits| places(nodes, fits.iter().copied())).collect();
        each.len() > 1 && !each.iter().any(|it| is_crowded(it)) && is_crowded(&each.concat())
    };
    images.values().any(is_shared).then_some(CalibrationNote::SameRockTwice)
}

/// A reference that was typed may have the wrong unit.
fn implausible(nodes: &[Finished], fit: usize) -> Option<CalibrationNote> {
    let lambda0 = nodes[fit].fact(fit_lambda::Facts::lambda0)??;
    let is_typed = inputs(nodes, fit).iter().any(|&i| nodes[i].node.inputs().is_empty());
    (is_typed && lambda0.ln().abs() > PLAUSIBLE.ln())
        .then_some(CalibrationNote::ImplausibleReference { factor: PLAUSIBLE })
}
