//! Looks an image over, in one pass and without knowing what its labels mean, for signs that it is not a
//! plain block of rock of the size that it was given.

mod circle;
mod order;
mod round;
#[cfg(test)]
mod tests;
mod thumbnail;

pub(crate) use round::Round;

use super::{Classes, Region, Size, Source};
use super::{lookup::Lookup, sample::Coding};
use crate::Result;
use crate::units::Axis;
use serde::{Deserialize, Serialize};
use thumbnail::Thumbnail;

/// The voxels that are searched for the lengths of rows and slices, unless slices are larger.
const WINDOW: usize = 1 << 20;

#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub(crate) struct Findings {
    /// Its edges in another order, if the voxels fit that one better. Nothing else is then sought.
    pub better_size: Option<Size>,
    pub plug: Option<Round>,
    /// A value that covers the four sides along an axis, where there is no round plug.
    pub lining: Option<(Axis, i32)>,
}

/// The peak bytes of [`survey`], beside its reader.
pub(crate) fn survey_memory(image: Size) -> u64 {
    (window(image).len() * image.0[0] * image.0[1] + (8 << 20)) as u64
}

/// The slices in the middle that hold a few of the largest slices that `image` could have.
fn window(image: Size) -> std::ops::Range<usize> {
    let [nx, ny, nz] = image.0;
    let count = WINDOW.max(3 * (nx * ny).max(nx * nz).max(ny * nz)).div_ceil(nx * ny).min(nz);
    (nz - count) / 2..(nz + count) / 2
}

/// Grey levels show no shape until they are segmented. With `ranges`, which are the classes and
/// the number of each one's label, it finds those numbers in place of the image's values.
pub(crate) fn survey(source: &Source, ranges: Option<(&Classes, &[i32])>) -> Result<Findings> {
    let (image, mut palette) = (source.size(), Palette::new(source, ranges));
    let [_, ny, nz] = source.to_stored(image.0);
    let mut thumbnail = Thumbnail::new(Size(source.to_stored(image.0)));
    let window = if source.size_may_mislead() { window(image) } else { 0..0 };
    let (mut sequence, width) = (Vec::new(), source.sample().bytes());
    let wanted = (0..nz).filter(|z| window.contains(z) || thumbnail.has(2, *z));
    // Compressed slices cannot be passed over, so they are read in one go.
    let ranges: Vec<_> = match source.has_direct_slices() {
        true => wanted.map(|z| (z, 1)).collect(),
        false => vec![(0, nz)],
    };
    for (first, count) in ranges {
        let (origin, mut size) = (source.to_stored([0, 0, first]), source.to_stored(image.0));
        size[2] = count;
        let mut rows = first * ny;
        source.scan(Region { origin, size: Size(source.to_stored(size)) }, &mut |row| {
            let (y, z) = (rows % ny, rows / ny);
            rows += 1;
            if window.contains(&z) {
                sequence.extend(row.chunks_exact(width).map(|voxel| palette.code(voxel)));
            }
            if thumbnail.has(1, y) && thumbnail.has(2, z) {
                thumbnail.push_row(|x| palette.code(&row[x * width..][..width]));
            }
            Ok(())
        })?;
    }
    if let Some(size) = order::better(&sequence, image) {
        return Ok(Findings { better_size: Some(size), ..Findings::default() });
    }
    let views = Axis::ALL.map(|axis| thumbnail.view(axis, source.to_stored([0, 1, 2])));
    let value = |code| palette.value(code);
    let plug = views.iter().find_map(|view| round::find(view, value));
    let lining = views.iter().find_map(|view| Some((view.axis, value(view.lining()?)?)));
    Ok(Findings { better_size: None, lining: lining.filter(|_| plug.is_none()), plug })
}

/// Gives each value a code of one byte.
enum Palette<'a> {
    Ranges {
        lookup: Lookup,
        labels: &'a [i32],
    },
    Booleans,
    /// Each code's voxel, in the order in which they were met. Values beyond the 256th share the
    /// last code. One-byte voxels are their own codes.
    Values {
        coding: Coding,
        seen: Vec<u64>,
    },
}

impl<'a> Palette<'a> {
    fn new(source: &Source, ranges: Option<(&Classes, &'a [i32])>) -> Self {
        match ranges {
            Some((classes, labels)) => {
                Self::Ranges { lookup: Lookup::new(source, classes), labels }
            }
            None if source.is_boolean() => Self::Booleans,
            None => Self::Values { coding: source.coding(), seen: Vec::new() },
        }
    }

    #[inline]
    fn code(&mut self, voxel: &[u8]) -> u8 {
        match (self, voxel) {
            (Self::Ranges { lookup, .. }, _) => lookup.rank(voxel).unwrap_or(u8::MAX),
            (Self::Booleans, _) => voxel.iter().any(|&byte| byte != 0).into(),
            (Self::Values { .. }, [byte]) => *byte,
            (Self::Values { seen, .. }, _) => {
                let bits = voxel.iter().rev().fold(0, |bits, &byte| bits << 8 | u64::from(byte));
                if let Some(code) = seen.iter().position(|&known| known == bits) {
                    return code as u8;
                } else if seen.len() < 256 {
                    seen.push(bits);
                }
                (seen.len() - 1) as u8
            }
        }
    }

    /// `None` for a voxel that is no label, such as NaN.
    fn value(&self, code: u8) -> Option<i32> {
        match self {
            Self::Ranges { labels, .. } => labels.get(usize::from(code)).copied(),
            Self::Booleans => Some(code.into()),
            Self::Values { coding, seen } => {
                let width = coding.sample.bytes();
                let bits = if width == 1 { code.into() } else { seen[usize::from(code)] };
                let value = coding.values(&bits.to_le_bytes()[..width])[0];
                (f64::from(value as i32) == value).then_some(value as i32)
            }
        }
    }
}

/// How often each code occurs among some voxels.
struct Mix([usize; 256]);

impl Mix {
    fn of(codes: impl Iterator<Item = u8>) -> Self {
        let mut counts = [0; 256];
        codes.for_each(|code| counts[usize::from(code)] += 1);
        Self(counts)
    }

    fn share(&self, code: u8) -> f64 {
        self.0[usize::from(code)] as f64 / self.0.iter().sum::<usize>().max(1) as f64
    }

    /// The code that has at least `share`, which is over a half.
    fn mostly(&self, share: f64) -> Option<u8> {
        let most = (0..=255).max_by_key(|&code| self.0[usize::from(code)]);
        most.filter(|&code| self.share(code) >= share)
    }
}
