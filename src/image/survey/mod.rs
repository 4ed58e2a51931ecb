//! Looks an image over, in one pass and without knowing what its labels mean, for signs that it is not a
//! plain block of rock of the size that it was given.

mod circle;
mod order;
mod palette;
mod round;
#[cfg(test)]
mod tests;
mod thumbnail;

pub(crate) use round::Round;

use super::{Classes, Region, Size, Source};
use crate::Result;
use crate::units::Axis;
use palette::Palette;
use serde::{Deserialize, Serialize};
use thumbnail::Thumbnail;

/// The voxels that are searched for the lengths of rows and slices, unless slices are larger.
const WINDOW: usize = 1 << 20;

#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub(crate) struct Findings {
    /// Its edges in another order, if the voxels fit that one better. Nothing else is then sought.
    pub better_size: Option<Size>,
    pub plug: Option<Round>,
    /// Sought only where there is no round plug.
    pub lining: Option<Lining>,
}

/// A value that covers the four sides along an axis. It is stored as a pair.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
#[serde(from = "(Axis, i32)", into = "(Axis, i32)")]
pub(crate) struct Lining {
    pub axis: Axis,
    pub value: i32,
}

impl From<(Axis, i32)> for Lining {
    fn from((axis, value): (Axis, i32)) -> Self {
        Self { axis, value }
    }
}

impl From<Lining> for (Axis, i32) {
    fn from(lining: Lining) -> Self {
        (lining.axis, lining.value)
    }
}

/// The labels of an image whose values are not labels as they are.
#[derive(Serialize, Deserialize)]
pub(crate) struct Segmentation {
    pub classes: Classes,
    /// The number of each label, by rank.
    pub numbers: Vec<i32>,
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

/// Grey levels show no shape until they are segmented. With `ranges`, the findings name the
/// numbers of labels in place of the image's values.
pub(crate) fn survey(source: &Source, ranges: Option<&Segmentation>) -> Result<Findings> {
    let (image, mut palette) = (source.size(), Palette::new(source, ranges));
    let [_, ny, nz] = source.in_file_order(image.0);
    let mut thumbnail = Thumbnail::new(Size(source.in_file_order(image.0)));
    let window = if source.size_may_mislead() { window(image) } else { 0..0 };
    let (mut sequence, width) = (Vec::new(), source.sample().bytes());
    let wanted = (0..nz).filter(|z| window.contains(z) || thumbnail.has(2, *z));
    // Compressed slices cannot be passed over, so they are read in one go.
    let reads: Vec<_> = match source.has_direct_slices() {
        true => wanted.map(|z| z..z + 1).collect(),
        false => std::iter::once(0..nz).collect(),
    };
    for slices in reads {
        let first = slices.start;
        let (origin, mut size) =
            (source.in_file_order([0, 0, first]), source.in_file_order(image.0));
        size[2] = slices.len();
        let mut rows = first * ny;
        source.scan(Region { origin, size: Size(source.in_file_order(size)) }, &mut |row| {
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
    let views = Axis::ALL.map(|axis| thumbnail.view(axis, source.in_file_order([0, 1, 2])));
    let value = |code| palette.value(code);
    let plug = views.iter().find_map(|view| round::find(view, value));
    let lining = views
        .iter()
        .find_map(|view| Some(Lining { axis: view.axis, value: value(view.lining()?)? }));
    Ok(Findings { better_size: None, lining: lining.filter(|_| plug.is_none()), plug })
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
