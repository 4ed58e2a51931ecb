//! How much independent rock some boxes of one image hold.
//!
//! Two boxes' values are taken to correlate by the volume that they share, over the geometric mean
//! of their own. That is exact for averages of rock that is uncorrelated at their scale.

use crate::image::Region;
use crate::plan::Place;
use crate::units::Axis;

/// Boxes that are worth this share of their number pass for independent.
const NEARLY_ALL: f64 = 0.85;

/// The sum of the correlations of all pairs.
pub fn correlations(mut boxes: Vec<Region>) -> f64 {
    boxes.sort_by_key(|region| (region.origin, region.size.0));
    let with_later = |(i, a): (usize, &Region)| {
        let near = boxes[i + 1..].iter().take_while(|b| b.origin[0] < a.origin[0] + a.size.0[0]);
        let mean = |b: &Region| (a.size.voxels() as f64 * b.size.voxels() as f64).sqrt();
        near.map(|b| a.shared(*b) as f64 / mean(b)).sum::<f64>()
    };
    boxes.iter().enumerate().map(with_later).sum()
}

/// The number of independent boxes whose mean would be as certain as that of `count`.
pub fn independent(count: usize, correlations: f64) -> f64 {
    let count = count as f64;
    if correlations > 0.0 { count * count / (count + 2.0 * correlations) } else { count }
}

/// Whether the boxes of any one direction of flow overlap enough to matter.
pub fn is_crowded(places: &[Place]) -> bool {
    Axis::ALL.into_iter().any(|axis| {
        let boxes: Vec<_> =
            places.iter().filter(|it| it.flow == axis).map(|it| it.region).collect();
        let count = boxes.len();
        independent(count, correlations(boxes)) < NEARLY_ALL * count as f64
    })
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::image::Size;

    #[test]
    fn copies_count_once_and_halves_count_by_their_correlation() {
        let at = |x| Region { origin: [x, 0, 0], size: Size([10, 4, 4]) };
        let independent = |all: &[Region]| independent(all.len(), correlations(all.to_vec()));
        assert_eq!(independent(&[at(0), at(20), at(10)]), 3.0);
        assert_eq!(independent(&[at(0), at(10), at(0), at(10)]), 2.0);
        assert_eq!(independent(&[at(5), at(0)]), 2.0 / 1.5);
        let place = |x, flow| Place { region: at(x), flow };
        assert!(is_crowded(&[place(5, Axis::X), place(0, Axis::X)]));
        assert!(!is_crowded(&[place(0, Axis::X), place(0, Axis::Y), place(9, Axis::X)]));
    }
}
