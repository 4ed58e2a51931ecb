//! Finds open margins: pore space that surrounds the rock, and is no part of it.
//!
//! Empty slices at a face of the image are margins. So are lines that run clear of all grain, if
//! they lie along the sides, as where a scan was turned. A fracture has such lines too, but they
//! lead into the rock.

mod section;
#[cfg(test)]
mod tests;

use super::{Classes, Cylinder, Outline, Region, Size, Source};
use super::{lookup::Lookup, projections::Projections};
use crate::Result;
use crate::units::Axis;
use section::Section;
use serde::{Deserialize, Serialize};

/// The ranks of the classes that [`Footprint::find`] takes. Every higher one is a kind of grain.
pub(crate) const PORE: u8 = 0;
pub(crate) const OUTSIDE: u8 = 1;
pub(crate) const GRAIN: u8 = 2;

/// A slice is empty with up to this share of the usual grain, which forgives noise.
const SPECKS_IN_SLICE: f64 = 0.1;
/// A line is clear with up to this share of grain. Rock varies far more among lines than slices.
const SPECKS_IN_LINE: f64 = 0.02;
/// In a shorter line, rock is too often clear by chance.
const SHORTEST_LINE: usize = 8;
/// A line through one sphere, post or rod meets one grain. Lines through rock meet more than this.
const GRAINS_IN_LINE: f64 = 1.2;
/// With this share of clear lines through its middle in every direction, a body is a lattice.
const LATTICE: f64 = 0.02;

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub(crate) struct Margins {
    pub slabs: Vec<EmptySlices>,
    /// The outline of the clear lines along each axis that has any.
    pub gaps: Vec<Outline>,
    /// The largest box that has neither, if any is left.
    pub within: Option<Region>,
}

/// Empty slices at one face.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub(crate) struct EmptySlices {
    pub axis: Axis,
    pub first: usize,
    /// The slice after its last.
    pub end: usize,
}

/// What [`Footprint::find`] makes of the grain in an image.
#[derive(Default)]
pub(crate) struct Footprint {
    /// `None` if there are none, or if the image is a made shape and no rock.
    pub margins: Option<Margins>,
    /// Whether the grain is its own mirror image along each axis, as in a unit cell of spheres.
    pub is_symmetric: bool,
}

impl Footprint {
    /// The peak bytes of [`Footprint::find`], beside its reader.
    pub fn memory(image: Size) -> u64 {
        4 * Projections::memory(image)
    }

    /// What lies beyond `mask` is outside.
    pub fn find(source: &Source, classes: &Classes, mask: Option<Cylinder>) -> Result<Self> {
        let count = GrainCount::take(source, classes, mask)?;
        let profiles = Axis::ALL.map(|axis| count.grain.slices(axis));
        let [Some(x), Some(y), Some(z)] = profiles.each_ref().map(|it| filled(it)) else {
            return Ok(Self::default());
        };
        let size = Size([x.len(), y.len(), z.len()]);
        let body = Region { origin: [x.start, y.start, z.start], size };
        if profiles.iter().zip([x, y, z]).all(|(all, body)| is_symmetric(&all[body])) {
            return Ok(Self { margins: None, is_symmetric: true });
        }
        Ok(Self { margins: Margins::around(body, &count), is_symmetric: false })
    }
}

impl Margins {
    /// `body` is the image without the empty slices at its faces.
    fn around(body: Region, count: &GrainCount) -> Option<Self> {
        let long =
            Axis::ALL.into_iter().filter(|&axis| body.size.0[axis as usize] >= SHORTEST_LINE);
        let sections: Vec<_> = long.map(|axis| Section::of(count, body, axis)).collect();

        let is_grainy = |section: &&Section| {
            count.grains[section.axis as usize] as f64 > GRAINS_IN_LINE * section.rock() as f64
        };
        let is_lattice = sections.iter().all(|section| section.clear_middle() > LATTICE);
        if sections.iter().filter(is_grainy).count() < 2 || is_lattice {
            return None;
        }

        let slabs: Vec<_> = Axis::ALL.into_iter().flat_map(|it| count.slabs(body, it)).collect();
        let (mut gaps, mut within) = (Vec::new(), Some(body));
        for (gap, rock) in sections.into_iter().filter_map(Section::split) {
            within = within.and_then(|within| within.overlap(rock.inscribed()));
            gaps.push(gap);
        }
        (!slabs.is_empty() || !gaps.is_empty()).then_some(Self { slabs, gaps, within })
    }
}

/// What one pass over the image counts.
struct GrainCount {
    image: Size,
    grain: Projections,
    /// Absent where nothing is outside, so that all else is pore.
    pore: Option<Projections>,
    /// The runs of one kind of grain along x, y and z.
    grains: [u64; 3],
}

impl GrainCount {
    fn take(source: &Source, classes: &Classes, mask: Option<Cylinder>) -> Result<Self> {
        let (image, lookup) = (source.size(), Lookup::new(source, classes));
        let [nx, ny, _] = source.in_file_order(image.0);
        let has_outside = mask.is_some() || !classes.0[usize::from(OUTSIDE)].is_empty();
        let mut grain = Projections::new(source);
        let mut pore = has_outside.then(|| Projections::new(source));
        // Each row of `slice` holds that of the slice before, until its own overwrites it.
        let (mut slice, mut ranks) = (vec![PORE; nx * ny], vec![PORE; nx]);
        let (mut grains, mut rows) = ([0; 3], 0);
        source.scan(Region::whole(image), &mut |row| {
            let (y, z) = (rows % ny, rows / ny);
            rows += 1;
            lookup.apply(row, &mut ranks);
            if let Some(cylinder) = mask {
                let inside = cylinder
                    .span(source.in_file_order([0, 1, 2])[0], source.in_file_order([0, y, z]));
                ranks[..inside.start.min(nx)].fill(OUTSIDE);
                ranks[inside.end.min(nx)..].fill(OUTSIDE);
            }
            grain.add(&ranks, |rank| rank >= GRAIN);
            pore.iter_mut().for_each(|pore| pore.add(&ranks, |rank| rank == PORE));
            grains[0] += starts(&ranks[..1], &[PORE]) + starts(&ranks[1..], &ranks);
            grains[1] += match y {
                0 => ranks.iter().filter(|&&rank| rank >= GRAIN).count() as u64,
                _ => starts(&ranks, &slice[(y - 1) * nx..]),
            };
            grains[2] += starts(&ranks, &slice[y * nx..]);
            slice[y * nx..][..nx].copy_from_slice(&ranks);
            Ok(())
        })?;
        Ok(Self { image, grain, pore, grains: source.in_file_order(grains) })
    }

    /// The slices before and behind `body` that are open, and not merely outside.
    fn slabs(&self, body: Region, axis: Axis) -> Vec<EmptySlices> {
        let (first, length) = (body.origin[axis as usize], body.size.0[axis as usize]);
        let pores = self.pore.as_ref().map(|pore| pore.slices(axis));
        let grain = self.grain.slices(axis).iter().sum::<usize>() / length;
        let open = |slices: std::ops::Range<usize>| {
            let is_open = |&slice: &usize| pores.as_ref().is_none_or(|it| 2 * it[slice] > grain);
            let mut open = slices.filter(is_open);
            let first = open.next()?;
            Some(EmptySlices { axis, first, end: open.next_back().unwrap_or(first) + 1 })
        };
        [0..first, first + length..self.image.0[axis as usize]]
            .into_iter()
            .filter_map(open)
            .collect()
    }
}

/// The voxels of grain whose neighbour `before` is of another kind.
fn starts(ranks: &[u8], before: &[u8]) -> u64 {
    let pairs = ranks.iter().zip(before);
    pairs.map(|(&rank, &before)| u32::from((rank >= GRAIN) & (rank != before))).sum::<u32>().into()
}

/// The slices from the first to the last that is not empty, given the grain in each.
fn filled(grain: &[usize]) -> Option<std::ops::Range<usize>> {
    let most = *grain.iter().max()?;
    let mut full: Vec<_> = grain.iter().filter(|&&count| 10 * count > most).collect();
    full.sort_unstable();
    let usual = **full.get(full.len() / 2)? as f64;
    let has_rock = |&count: &usize| count as f64 > SPECKS_IN_SLICE * usual;
    Some(grain.iter().position(has_rock)?..grain.iter().rposition(has_rock)? + 1)
}

/// Whether the grain in each slice is that of its mirror image, to within half a slice, as in a
/// unit cell.
fn is_symmetric(grain: &[usize]) -> bool {
    let from_mirror = |part: &[usize]| -> usize {
        part.iter().zip(part.iter().rev()).map(|(a, b)| a.abs_diff(*b)).sum()
    };
    let from_next: usize = grain.windows(2).map(|pair| pair[0].abs_diff(pair[1])).sum();
    let parts = [grain, &grain[1..], &grain[..grain.len() - 1]];
    parts.into_iter().any(|part| from_mirror(part) as f64 <= 0.6 * from_next as f64)
}
