//! Signs that an image is not what its case says.

use super::{Finished, margins};
use crate::artifact::crop::Facts as Cut;
use crate::case::{Case, Scan};
use crate::flow::Phase;
use crate::image::{Outline, Round, across};
use crate::note::{ImageNote, Note, PlugEffect, PlugFix, SolveNote};
use crate::ops::image::margins::{FindMargins, Found};
use crate::ops::image::survey::{Survey, Surveyed};
use crate::plan::{Kind, Place, Role};
use crate::units::Axis;

/// No rock has this share of resolved pores, and swapped labels of most rocks do.
const MOST_PORE: f64 = 0.6;

/// `own` are the places of the case's nodes.
pub(super) fn review(case: &Case, nodes: &mut [Finished], own: &[usize]) -> Vec<ImageNote> {
    let Some(scan) = &case.scan else { return Vec::new() };
    let (mut places, mut pores, mut rock) = (Vec::new(), 0.0, 0.0);
    for &i in own {
        let node = &mut nodes[i];
        let Some(place) =
            node.item.filter(|item| item.is(Kind::Image)).and_then(|it| it.site.place)
        else {
            continue;
        };
        places.push(place);
        pores += node.fact(Cut::pore_voxels).unwrap_or(0) as f64;
        let fill = node.fact(Cut::plug).flatten().map_or(1.0, |fill| fill.volume);
        rock += fill * node.fact(Cut::voxels).unwrap_or(0) as f64;
        node.notes.extend(flatness(place).map(Note::from));
    }
    let survey = own.iter().map(|&i| &nodes[i]).find(|node| node.is::<Survey>());
    let found = survey.and_then(|node| node.fact(Surveyed::findings)).unwrap_or_default();
    let search = own.iter().map(|&i| &nodes[i]).find(|node| node.is::<FindMargins>());
    let open = search.and_then(|node| node.fact(Found::margins)?);
    let margin = open
        .filter(|_| found.better_size.is_none())
        .and_then(|it| margins::note(scan, &it, &places));
    let mostly_pore = pores > MOST_PORE * rock;
    let mut notes = Vec::new();
    if let Some(better) = found.better_size {
        notes.push(ImageNote::WrongSize { given: scan.size.0, better: better.0 });
    }
    if let Some(plug) = found.plug.and_then(|it| unmarked_plug(scan, &it, &places, mostly_pore)) {
        notes.push(plug);
    } else if let Some(margin) = margin {
        notes.push(margin);
    } else if mostly_pore {
        notes.push(ImageNote::LabelsSwapped { pore_percent: (100.0 * pores / rock).round() });
    } else {
        notes.extend(found.lining.and_then(|it| lining(scan, it, &places)));
    }
    if let Some(&Outline { axis, ends: [first, end], kept, .. }) =
        scan.plug.outline.get().filter(|outline| outline.kept < 0.95)
    {
        let left_out_percent = (100.0 * (1.0 - kept)).round();
        notes.push(ImageNote::PlugTrimmed { axis, first, end, left_out_percent });
    }
    for &i in own {
        let Some(item) = nodes[i].item else { continue };
        // Scrambled or flat pores look narrow to an extractor and to a DNS.
        if found.better_size.is_some() || item.site.place.and_then(flatness).is_some() {
            nodes[i].drop_solve_notes(SolveNote::blames_narrow_pores);
        }
        if item.role() == Role::Macro && found.better_size.is_some() {
            nodes[i].drop_solve_notes(SolveNote::says_closed);
        }
        let is_given = matches!(item.role(), Role::Dns(_)) && nodes[i].node.inputs().is_empty();
        let outline = scan.plug.outline.get().zip(item.site.place);
        if (is_given || item.role() == Role::Program)
            && outline.is_some_and(|(outline, place)| !outline.holds(place.region))
        {
            nodes[i].notes.push(ImageNote::PlugSectionAssumed.into());
        }
    }
    notes
}

fn flatness(place: Place) -> Option<ImageNote> {
    match place.flow.swap(place.region.size.0) {
        [_, 1, _] | [_, _, 1] => Some(ImageNote::OneVoxelThick),
        [1, ..] => Some(ImageNote::OneVoxelLong),
        _ => None,
    }
}

/// If any volume takes in surroundings that the case has not marked as such.
fn unmarked_plug(
    scan: &Scan,
    plug: &Round,
    places: &[Place],
    mostly_pore: bool,
) -> Option<ImageNote> {
    let (found, label) = (plug.cylinder, |value: &i32| scan.labels.get(value));
    // A pipe or a rod is no rock.
    if plug
        .filling
        .as_ref()
        .and_then(label)
        .is_some_and(|it| !matches!(it.phase, Phase::Darcy { .. }))
    {
        return None;
    }
    let beyond =
        |centre: [f64; 2]| (centre[0] - found.centre[0]).hypot(centre[1] - found.centre[1]);
    let mask = scan.plug.mask;
    let reaches_out = |Place { region, .. }: &Place| {
        let farthest = [0, 1].map(|side| {
            let (axis, centre) = (across(found.axis)[side], found.centre[side]);
            let first = region.origin[axis] as f64 + 0.5;
            centre
                + (centre - first)
                    .abs()
                    .max((first + region.size.0[axis] as f64 - 1.0 - centre).abs())
        });
        beyond(farthest) > plug.reach
    };
    let unmarked: Vec<_> = plug.around.iter().filter_map(label).filter(|it| !it.outside).collect();
    let is_open = unmarked.iter().any(|label| label.phase != Phase::Solid);
    let is_masked =
        mask.is_some_and(|it| it.axis == found.axis && beyond(it.centre) + it.radius <= plug.reach);
    // The ends that were found may lie a little within the true ones.
    let passes_end = |Place { region, .. }: &Place| {
        let (axis, [first, end]) = (found.axis as usize, found.ends);
        let (start, slack) = (region.origin[axis], 2 + scan.size.0[axis] / 50);
        is_open && (start + slack < first || start + region.size.0[axis] > end + slack)
    };
    if unmarked.is_empty()
        || !places.iter().any(|it| (!is_masked && reaches_out(it)) || passes_end(it))
    {
        return None;
    }
    let effect = match is_open {
        true if is_masked || !places.iter().any(reaches_out) => PlugEffect::OpenEnds,
        true => PlugEffect::Bypass,
        false => PlugEffect::WholeBox,
    };
    let fix = match plug.marking() {
        Some(values) => PlugFix::ListOutside { values },
        None if mask.is_some() => PlugFix::ShrinkCylinder { cylinder: found.to_string() },
        None => PlugFix::AddCylinder { cylinder: found.to_string() },
    };
    Some(ImageNote::UnmarkedPlug { axis: found.axis, effect, fix, mostly_pore })
}

/// Pore space along all four sides of an image whose rock is not round.
fn lining(scan: &Scan, (axis, value): (Axis, i32), places: &[Place]) -> Option<ImageNote> {
    let touches_side = |Place { region, .. }: &Place| {
        let at_side = |&a: &usize| {
            region.origin[a] == 0 || region.origin[a] + region.size.0[a] == scan.size.0[a]
        };
        across(axis).iter().any(at_side)
    };
    let is_open = scan.labels.get(&value)?.phase == Phase::Pore && scan.plug.mask.is_none();
    (is_open && places.iter().any(touches_side)).then_some(ImageNote::PoreLining { axis })
}
