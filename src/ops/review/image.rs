//! Signs that an image is not what its case says.

use super::{Finished, margins};
use crate::artifact::crop::Facts as Cut;
use crate::case::{Case, Label, Scan};
use crate::flow::{Phase, Sides};
use crate::image::margins::Margins;
use crate::image::{Findings, Lining, Outline, Round, Size, across};
use crate::note::{ImageNote, PlugEffect, PlugFix, SolveNote};
use crate::ops::image::margins::{FindMargins, Found};
use crate::ops::image::survey::{Survey, Surveyed};
use crate::plan::{Kind, Place, Role};

/// No rock has this share of resolved pores, and swapped labels of most rocks do.
const MOST_PORE: f64 = 0.6;
/// A plug that keeps less than this share between its ends gets a note.
const TRIMMED: f64 = 0.95;

/// What the passes over a case's whole image, and its cuts, have found.
struct Signs<'a> {
    scan: &'a Scan,
    survey: Findings,
    margins: Option<Margins>,
    /// The share of pore voxels in all cuts together, if it is more than rock has.
    too_porous: Option<f64>,
    /// A symmetric shape of pore and solid is no scan, and may be as open as it likes.
    is_unit_cell: bool,
}

/// `own` are the indices of the case's nodes. Gives the notes on the case as a whole.
pub(super) fn review(case: &Case, nodes: &mut [Finished], own: &[usize]) -> Vec<ImageNote> {
    let Some(scan) = &case.scan else { return Vec::new() };
    let results: Vec<_> = own.iter().map(|&i| &nodes[i]).collect();
    let signs = Signs::gather(scan, &results);
    let places: Vec<_> = results.iter().copied().filter_map(place_of_cut).collect();
    let slots: Vec<_> = results.iter().copied().filter_map(place_of_slot).collect();
    for &i in own {
        signs.revise(&mut nodes[i], &slots);
    }
    let wrong_size = |better: Size| ImageNote::WrongSize { given: scan.size.0, better: better.0 };
    let notes =
        [signs.survey.better_size.map(wrong_size), signs.open_space(&places), trimmed_plug(scan)];
    notes.into_iter().flatten().collect()
}

fn place_of_cut(node: &Finished) -> Option<Place> {
    node.item.filter(|item| item.is(Kind::Image))?.site.place
}

/// That of a result whose volume is one voxel thick, and was solved between walls.
fn place_of_slot(node: &Finished) -> Option<Place> {
    let place = node.item.filter(|item| item.made.sides == Some(Sides::Wall))?.site.place?;
    let [_, width, depth] = place.flow.swap(place.region.size.0);
    (width == 1 || depth == 1).then_some(place)
}

impl<'a> Signs<'a> {
    fn gather(scan: &'a Scan, results: &[&Finished]) -> Self {
        let survey = results.iter().find(|node| node.is::<Survey>());
        let survey = survey.and_then(|node| node.fact(Surveyed::findings)).unwrap_or_default();
        // The margins of a scrambled image mean nothing.
        let search = results.iter().find(|node| node.is::<FindMargins>());
        let search = search.filter(|_| survey.better_size.is_none());
        let margins = search.and_then(|node| node.fact(Found::margins)?);
        let (mut pores, mut rock) = (0.0, 0.0);
        for cut in results.iter().filter(|node| place_of_cut(node).is_some()) {
            pores += cut.fact(Cut::pore_voxels).unwrap_or(0) as f64;
            let fill = cut.fact(Cut::plug).flatten().map_or(1.0, |fill| fill.volume);
            rock += fill * cut.fact(Cut::voxels).unwrap_or(0) as f64;
        }
        let too_porous = (pores > MOST_PORE * rock).then_some(pores / rock);
        let is_unit_cell = search.and_then(|node| node.fact(Found::is_symmetric)) == Some(true)
            && !scan.labels.values().any(Label::is_darcy);
        Self { scan, survey, margins, too_porous, is_unit_cell }
    }

    /// The likeliest reason why some volumes hold space that is no part of the rock.
    fn open_space(&self, places: &[Place]) -> Option<ImageNote> {
        let (scan, mostly_pore) = (self.scan, self.too_porous.is_some());
        let plug = || unmarked_plug(scan, self.survey.plug.as_ref()?, places, mostly_pore);
        if self.is_unit_cell {
            return plug();
        }
        let margin = || margins::note(scan, self.margins.as_ref()?, places);
        let swapped =
            || Some(ImageNote::LabelsSwapped { pore_percent: (100.0 * self.too_porous?).round() });
        plug()
            .or_else(margin)
            .or_else(swapped)
            .or_else(|| lining(scan, self.survey.lining?, places))
    }

    /// Adds the notes on one node's volume, and drops those of its own that they explain.
    fn revise(&self, node: &mut Finished, slots: &[Place]) {
        let Some(item) = node.item else { return };
        if self.survey.better_size.is_some() {
            node.drop_solve_notes(SolveNote::blames_narrow_pores);
            if item.role() == Role::Macro {
                node.drop_solve_notes(SolveNote::says_closed);
            }
        }
        let Some(place) = item.site.place else { return };
        let is_slot = slots.contains(&place);
        let flatness = match place.region.size.0[place.flow as usize] {
            _ if is_slot => Some(ImageNote::OneVoxelThick),
            1 => Some(ImageNote::OneVoxelLong),
            _ => None,
        };
        if let Some(note) = flatness {
            node.drop_solve_notes(SolveNote::blames_narrow_pores);
            if item.is(Kind::Image) {
                node.notes.push(note.into());
            }
        }
        // Mirrors would not help where the flow goes round the rock.
        let is_bypassed = || self.open_space(&[place]).is_some_and(|note| note.says_bypassed());
        node.drop_solve_notes(|note| *note == SolveNote::DragAtSides && (is_slot || is_bypassed()));

        let is_given = matches!(item.role(), Role::Dns(_)) && node.node.inputs().is_empty();
        let outline = self.scan.plug.outline.get();
        if (is_given || item.role() == Role::Program)
            && outline.is_some_and(|outline| !outline.holds(place.region))
        {
            node.notes.push(ImageNote::PlugSectionAssumed.into());
        }
    }
}

fn trimmed_plug(scan: &Scan) -> Option<ImageNote> {
    let &Outline { axis, ends: [first, end], kept, .. } = scan.plug.outline.get()?;
    let left_out_percent = (100.0 * (1.0 - kept)).round();
    (kept < TRIMMED).then_some(ImageNote::PlugTrimmed { axis, first, end, left_out_percent })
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
fn lining(scan: &Scan, Lining { axis, value }: Lining, places: &[Place]) -> Option<ImageNote> {
    let touches_side = |Place { region, .. }: &Place| {
        let at_side = |&a: &usize| {
            region.origin[a] == 0 || region.origin[a] + region.size.0[a] == scan.size.0[a]
        };
        across(axis).iter().any(at_side)
    };
    let is_open = scan.labels.get(&value)?.phase == Phase::Pore && scan.plug.mask.is_none();
    (is_open && places.iter().any(touches_side)).then_some(ImageNote::PoreLining { axis })
}
