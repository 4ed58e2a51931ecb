//! Places boxes in an image, or in the plug within it.

use super::{NamedBox, WHOLE, plug};
use crate::image::{Outline, Region, Size};
use crate::units::Axis;
use crate::{Error, Result};
use rand::{RngCore, SeedableRng};
use rand_chacha::ChaCha8Rng;

/// Random places that are tried for a box in a plug, before it is put in the inscribed box.
const TRIES: usize = 200;

#[derive(Clone, Copy)]
pub(super) struct Space<'a> {
    pub image: Size,
    pub outline: Option<&'a Outline>,
    pub flow: Axis,
}

impl Space<'_> {
    fn whole(self) -> Region {
        self.outline.map_or(Region::whole(self.image), |it| it.whole(self.image, self.flow))
    }

    /// The largest box that holds only rock.
    pub fn inscribed(self) -> Region {
        self.outline.map_or(Region::whole(self.image), Outline::inscribed)
    }

    /// Discs along a plug keep its full section. Other cells would end in slivers at its rim.
    pub fn for_grid(self, counts: [usize; 3]) -> Region {
        let is_discs =
            |outline: &Outline| outline.axis == self.flow && self.flow.swap(counts)[1..] == [1, 1];
        if self.outline.is_some_and(is_discs) { self.whole() } else { self.inscribed() }
    }

    pub fn parts(self, count: usize) -> Result<Vec<NamedBox>> {
        let name = |i| if count == 1 { WHOLE.to_owned() } else { format!("part-{i}") };
        let regions = grid(self.whole(), self.flow.swap([count, 1, 1]));
        refuse_empty(&regions, self.image)?;
        self.checked((1..).map(name), regions)
    }

    /// Names the boxes, and refuses any that has no one section of a plug along the flow.
    pub fn checked(
        self,
        names: impl Iterator<Item = String>,
        regions: Vec<Region>,
    ) -> Result<Vec<NamedBox>> {
        let boxes: Vec<_> =
            names.zip(regions).map(|(name, region)| NamedBox { name, region }).collect();
        if let Some(outline) = self.outline {
            boxes.iter().try_for_each(|volume| plug::check(outline, volume, self.flow))?;
        }
        Ok(boxes)
    }

    /// In a plug, each holds only rock.
    pub fn random(self, count: usize, size: Size, seed: u64) -> Result<Vec<Region>> {
        // Boxes come from the raw stream, as the crate may change how it samples a range.
        let mut random = ChaCha8Rng::seed_from_u64(seed);
        let Some(outline) = self.outline else {
            return Ok((0..count).map(|_| random_box(&mut random, self.whole(), size)).collect());
        };
        let (bounds, inscribed, mut boxes) = (outline.bounds(), outline.inscribed(), Vec::new());
        for _ in 0..count {
            let frames = std::iter::repeat_n(bounds, TRIES).chain([inscribed]);
            let mut tries = frames.map(|frame| random_box(&mut random, frame, size));
            boxes.push(tries.find(|&region| outline.holds(region)).ok_or_else(|| {
                Error::input(format!("a box of {size} does not fit within the plug"))
                    .fix(format!("keep it within {}", inscribed.size))
            })?);
        }
        Ok(boxes)
    }
}

fn random_box(random: &mut ChaCha8Rng, frame: Region, size: Size) -> Region {
    let mut origin = frame.origin;
    for (axis, start) in origin.iter_mut().enumerate() {
        let places = frame.size.0[axis].saturating_sub(size.0[axis]) as u64 + 1;
        *start += (random.next_u64() % places) as usize;
    }
    Region { origin, size }
}

/// Counted along x first.
pub(super) fn grid(frame: Region, n: [usize; 3]) -> Vec<Region> {
    let cell = |i: usize| {
        let at = [i % n[0], i / n[0] % n[1], i / n[0] / n[1]];
        let cut = |a: usize, step: usize| frame.origin[a] + (at[a] + step) * frame.size.0[a] / n[a];
        let size = Size([0, 1, 2].map(|a| cut(a, 1) - cut(a, 0)));
        Region { origin: [0, 1, 2].map(|a| cut(a, 0)), size }
    };
    (0..Size(n).voxels()).map(cell).collect()
}

pub(super) fn nested(frame: Region, count: usize) -> Vec<Region> {
    let centred = |i: usize| {
        let size = frame.size.0.map(|edge| i * edge / count);
        let origin = [0, 1, 2].map(|a| frame.origin[a] + (frame.size.0[a] - size[a]) / 2);
        Region { origin, size: Size(size) }
    };
    (1..=count).map(centred).collect()
}

pub(super) fn refuse_empty(regions: &[Region], image: Size) -> Result<()> {
    if regions.iter().any(|region| region.size.voxels() == 0) {
        let cause = format!("an image of {image} voxels cannot be cut that finely");
        return Err(Error::input(cause).fix("ask for fewer pieces"));
    }
    Ok(())
}
