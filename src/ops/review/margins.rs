//! Open margins that the volumes of a run take in.

use crate::case::Scan;
use crate::image::margins::{EmptySlices, Margins};
use crate::image::{Cylinder, Outline, Region, across};
use crate::note::{ImageNote, Margin, MarginEffect, MarginFix};
use crate::plan::Place;

/// A volume with less than this share of its voxels in a gap only grazes it.
const GRAZED: f64 = 1e-3;

pub(super) fn note(scan: &Scan, found: &Margins, places: &[Place]) -> Option<ImageNote> {
    let takes_slab = |slab: &EmptySlices, region: Region| {
        let start = region.origin[slab.axis as usize];
        start < slab.end && start + region.size.0[slab.axis as usize] > slab.first
    };
    let takes_gap = |gap: &Outline, region: Region| {
        gap.shared(region) as f64 > GRAZED * region.size.voxels() as f64
    };
    let regions = || places.iter().map(|place| place.region);
    let slabs: Vec<_> =
        found.slabs.iter().filter(|it| regions().any(|r| takes_slab(it, r))).collect();
    let gaps: Vec<_> = found.gaps.iter().filter(|it| regions().any(|r| takes_gap(it, r))).collect();
    if slabs.is_empty() && gaps.is_empty() {
        return None;
    }
    let is_beside_flow = |slab: &&EmptySlices| {
        places.iter().any(|place| place.flow != slab.axis && takes_slab(slab, place.region))
    };
    let only_at_ends = gaps.is_empty() && !slabs.iter().any(is_beside_flow);
    let plug = found.within.filter(|_| only_at_ends).and_then(|within| shorter_plug(scan, within));
    let fix = match (plug, found.within) {
        (Some(cylinder), _) => MarginFix::Cylinder { cylinder },
        (None, Some(Region { origin, size })) => MarginFix::Box { origin, size: size.0 },
        (None, None) => MarginFix::Label,
    };
    let slabs =
        slabs.iter().map(|it| Margin::Slices { axis: it.axis, first: it.first, last: it.end - 1 });
    Some(ImageNote::OpenMargin {
        margins: slabs.chain(gaps.iter().map(|gap| Margin::Gap { axis: gap.axis })).collect(),
        effect: if only_at_ends { MarginEffect::OpenEnds } else { MarginEffect::Bypass },
        fix,
    })
}

/// The `cylinder` that ends a marked plug where its `rock` does, and takes nothing from its sides.
fn shorter_plug(scan: &Scan, rock: Region) -> Option<String> {
    let outline = scan.plug.outline.get()?;
    let (axis, first) = (outline.axis, rock.origin[outline.axis as usize]);
    let ends = [first, first + rock.size.0[axis as usize]];
    if let Some(mask) = scan.plug.mask {
        return Some(Cylinder { ends, ..mask }.to_string());
    }
    let centre = across(axis).map(|side| scan.size.0[side] as f64 / 2.0);
    let widest = Cylinder { axis, centre, radius: centre[0].min(centre[1]), ends };
    outline.lies_within(&widest).then(|| format!("{{ axis: {axis}, ends: {ends:?} }}"))
}
