//! Grey levels: the threshold that a histogram suggests, and signs that it is a poor one.

use super::{Histogram, Level};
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
        let finite = || histogram.counts.iter().filter(|it| it.value.is_finite());
        let start = histogram.quantile(TAIL).max(finite().next()?.value);
        let last = histogram.quantile(1.0 - TAIL).min(finite().next_back()?.value).max(start);
        let within: Vec<_> = finite().filter(|it| (start..=last).contains(&it.value)).collect();
        // Levels that lie evenly apart would make a comb of bins that are no multiple of their step.
        let steps = within.windows(2).map(|pair| pair[1].value - pair[0].value);
        let step = steps.reduce(f64::min).unwrap_or(1.0).max((last - start) * 1e-9);
        let width = step * (((last - start) / step + 1.0) / count as f64).ceil();
        let bin = |value: f64| (((value - start + step / 2.0) / width) as usize).min(count - 1);
        let (mut shares, voxels) = (vec![0.0; bin(last) + 1], histogram.voxels() as f64);
        for &Level { value, voxels: count } in within {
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

/// One way to part the levels into dark and bright.
struct Split {
    between: f64,
    /// The mean of the bright voxels less that of the dark ones.
    contrast: f64,
    /// Between the two sides, but for a constant factor.
    variance: f64,
}

impl Threshold {
    /// Otsu's (1979): it makes the variance between the two sides greatest. `None` unless there
    /// are two values.
    pub fn otsu(histogram: &Histogram) -> Option<Self> {
        let finite = histogram.counts.iter().filter(|it| it.value.is_finite());
        let levels: Vec<_> = finite.collect();
        let voxels: f64 = levels.iter().map(|it| it.voxels as f64).sum();
        let sum: f64 = levels.iter().map(|it| it.value * it.voxels as f64).sum();
        let (mut dark, mut dark_sum, mut best) = (0.0, 0.0, None::<Split>);
        for (level, next) in levels.iter().zip(levels.get(1..)?) {
            dark += level.voxels as f64;
            dark_sum += level.value * level.voxels as f64;
            let contrast = (sum - dark_sum) / (voxels - dark) - dark_sum / dark;
            let variance = dark * (voxels - dark) * contrast * contrast;
            if variance > best.as_ref().map_or(0.0, |best| best.variance) {
                best =
                    Some(Split { between: level.value.midpoint(next.value), contrast, variance });
            }
        }
        let Split { between, contrast, .. } = best?;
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
