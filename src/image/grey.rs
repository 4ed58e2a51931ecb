//! Grey levels: the threshold that a histogram suggests, and signs that it is a poor one.

use super::{Histogram, Region, Size, Source};
use crate::{Result, units::Axis};
use serde::{Deserialize, Serialize};

/// The share of the voxels at each end that bins leave out, so that a few bright ones do not
/// squeeze the others.
const TAIL: f64 = 5e-4;
/// Two modes have a valley between them that is under this share of the lower one.
const VALLEY: f64 = 0.8;

/// A histogram in bins of one width.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub(crate) struct Bins {
    /// The lower end of the first.
    pub start: f64,
    pub width: f64,
    /// Of all voxels.
    pub shares: Vec<f64>,
}

impl Bins {
    /// At most `count` of them. `None` if no voxel holds a finite number.
    pub fn of(histogram: &Histogram, count: usize) -> Option<Self> {
        let finite = || histogram.counts.iter().filter(|(value, _)| value.is_finite());
        let start = histogram.quantile(TAIL).max(finite().next()?.0);
        let last = histogram.quantile(1.0 - TAIL).min(finite().next_back()?.0).max(start);
        let within: Vec<_> = finite().filter(|(value, _)| (start..=last).contains(value)).collect();
        // Levels that lie evenly apart would make a comb of bins that are no multiple of their step.
        let steps = within.windows(2).map(|pair| pair[1].0 - pair[0].0);
        let step = steps.reduce(f64::min).unwrap_or(1.0).max((last - start) * 1e-9);
        let width = step * (((last - start) / step + 1.0) / count as f64).ceil();
        let bin = |value: f64| (((value - start + step / 2.0) / width) as usize).min(count - 1);
        let (mut shares, voxels) = (vec![0.0; bin(last) + 1], histogram.voxels() as f64);
        for &(value, count) in within {
            shares[bin(value)] += count as f64 / voxels;
        }
        Some(Self { start, width, shares })
    }

    /// The lower end of one.
    pub fn edge(&self, bin: usize) -> f64 {
        self.start + bin as f64 * self.width
    }

    /// The lower end of the first, and the upper end of the last.
    pub fn ends(&self) -> [f64; 2] {
        [self.start, self.edge(self.shares.len())]
    }

    /// Whether a valley parts the highest bin up to `threshold` from the highest above it.
    fn has_modes_around(&self, threshold: f64) -> bool {
        let last = self.shares.len() - 1;
        let smoothed = |i: usize| {
            self.shares[i.saturating_sub(1)] + 2.0 * self.shares[i] + self.shares[last.min(i + 1)]
        };
        let peak = |is_low: bool| {
            let side = (0..=last).filter(|&bin| (self.edge(bin) <= threshold) == is_low);
            side.max_by(|&a, &b| smoothed(a).total_cmp(&smoothed(b)))
        };
        peak(true).zip(peak(false)).is_some_and(|(low, high)| {
            (low..high).any(|bin| smoothed(bin) < VALLEY * smoothed(low).min(smoothed(high)))
        })
    }
}

/// The value that parts dark voxels from bright ones best.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Threshold {
    /// The last of the dark ones.
    pub value: f64,
    /// How far another person might move it: a tenth of the way from the mean of the dark voxels
    /// to that of the bright ones, in one digit.
    pub step: f64,
    pub has_two_modes: bool,
}

impl Threshold {
    /// Otsu's (1979): it makes the variance between the two sides greatest. `None` unless there
    /// are two values.
    pub fn otsu(histogram: &Histogram) -> Option<Self> {
        let finite = histogram.counts.iter().filter(|(value, _)| value.is_finite());
        let levels: Vec<_> = finite.map(|&(value, count)| (value, count as f64)).collect();
        let voxels: f64 = levels.iter().map(|(_, count)| count).sum();
        let sum: f64 = levels.iter().map(|(value, count)| value * count).sum();
        let (mut dark, mut dark_sum, mut greatest, mut best) = (0.0, 0.0, 0.0, None);
        for (&(value, count), &(next, _)) in levels.iter().zip(levels.get(1..)?) {
            dark += count;
            dark_sum += value * count;
            let contrast = (sum - dark_sum) / (voxels - dark) - dark_sum / dark;
            let variance = dark * (voxels - dark) * contrast * contrast;
            if variance > greatest {
                (greatest, best) = (variance, Some((value.midpoint(next), contrast)));
            }
        }
        let (between, contrast) = best?;
        let step: f64 = format!("{:.0e}", contrast / 10.0).parse().ok()?;
        let (value, step) = if histogram.is_whole {
            (between.floor(), step.round().max(1.0))
        } else {
            let decimals = (1.0 - step.log10().floor()).max(0.0) as usize;
            (format!("{between:.decimals$}").parse().ok()?, step)
        };
        Some(Self { value, step, has_two_modes: Bins::of(histogram, 48)?.has_modes_around(value) })
    }
}

/// The values in a box of an image, with x the fastest index.
pub(crate) struct Patch {
    pub size: Size,
    pub values: Vec<f64>,
}

impl Patch {
    /// The box in the middle of an image, as far as the image has that size.
    pub fn middle(source: &Source, most: Size) -> Result<Self> {
        let image = source.size().0;
        let size = Size([0, 1, 2].map(|a| most.0[a].min(image[a])));
        let region = Region { origin: [0, 1, 2].map(|a| (image[a] - size.0[a]) / 2), size };
        let (mut values, rows_in_slice) = (vec![0.0; size.voxels()], source.to_stored(size.0)[1]);
        let mut rows = 0;
        source.scan(region, &mut |row| {
            for (i, value) in source.coding().values(row).into_iter().enumerate() {
                let stored = [i, rows % rows_in_slice, rows / rows_in_slice];
                values[size.index(source.to_stored(stored))] = value;
            }
            rows += 1;
            Ok(())
        })?;
        Ok(Self { size, values })
    }

    /// The voxels that share a face with the one at `index`.
    fn beside(&self, index: usize) -> impl Iterator<Item = usize> + use<> {
        let [nx, ny, nz] = self.size.0;
        let along = move |(count, stride): (usize, usize)| {
            let at = index / stride % count;
            [(at > 0).then(|| index - stride), (at + 1 < count).then_some(index + stride)]
        };
        [(nx, 1), (ny, nx), (nz, nx * ny)].into_iter().flat_map(along).flatten()
    }

    /// Their values.
    fn neighbours(&self, index: usize) -> impl Iterator<Item = f64> {
        self.beside(index).map(|index| self.values[index])
    }

    /// Whether open voxels lead from one face to the other along an axis.
    pub fn percolates(&self, axis: Axis, is_open: impl Fn(f64) -> bool) -> bool {
        let stride = self.size.0[..axis as usize].iter().product::<usize>();
        let length = self.size.0[axis as usize];
        let slice = |index: usize| index / stride % length;
        let mut unvisited: Vec<_> = self.values.iter().map(|&value| is_open(value)).collect();
        let mut front: Vec<_> = (0..unvisited.len()).filter(|&index| slice(index) == 0).collect();
        while let Some(index) = front.pop() {
            if std::mem::take(&mut unvisited[index]) {
                if slice(index) == length - 1 {
                    return true;
                }
                front.extend(self.beside(index).filter(|&next| unvisited[next]));
            }
        }
        false
    }

    /// The share of the voxels that a threshold leaves with no neighbour on their own side.
    pub fn speckle(&self, threshold: f64) -> f64 {
        let is_alone = |&index: &usize| {
            let is_dark = self.values[index] <= threshold;
            self.neighbours(index).all(|other| (other <= threshold) != is_dark)
        };
        (0..self.values.len()).filter(is_alone).count() as f64 / self.values.len() as f64
    }

    /// Of the voxels that are not `background`, the share of neighbours that have the same value.
    /// It is high where each grain has a number, and low in a scan, which has noise.
    pub fn evenness(&self, background: f64) -> f64 {
        let (mut pairs, mut alike) = (0, 0);
        for (index, &value) in self.values.iter().enumerate().filter(|(_, it)| **it != background) {
            for other in self.neighbours(index).filter(|&other| other != background) {
                pairs += 1;
                alike += u32::from(other == value);
            }
        }
        f64::from(alike) / f64::from(pairs.max(1))
    }
}
