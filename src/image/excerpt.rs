//! A box of an image's own values in memory, to judge a threshold or a guess at the labels by.

use super::{Region, Size, Source};
use crate::{Result, units::Axis};

/// x is the fastest index.
pub(crate) struct Excerpt {
    pub size: Size,
    pub values: Vec<f64>,
}

impl Excerpt {
    /// The box in the middle of an image, as far as the image has that size.
    pub fn middle(source: &Source, most: Size) -> Result<Self> {
        let image = source.size().0;
        let size = Size([0, 1, 2].map(|a| most.0[a].min(image[a])));
        let region = Region { origin: [0, 1, 2].map(|a| (image[a] - size.0[a]) / 2), size };
        let (mut values, rows_in_slice) =
            (vec![0.0; size.voxels()], source.in_file_order(size.0)[1]);
        let mut rows = 0;
        source.scan(region, &mut |row| {
            for (i, value) in source.coding().values(row).into_iter().enumerate() {
                let stored = [i, rows % rows_in_slice, rows / rows_in_slice];
                values[size.index(source.in_file_order(stored))] = value;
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

    /// The values of those voxels.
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
