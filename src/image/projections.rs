//! Counts chosen voxels along every line of an image, in each of the three directions.

use super::{Size, Source};
use crate::units::Axis;

pub(super) struct Projections {
    /// Along the rows, down the rows and through the slices of the file.
    lines: [Vec<u32>; 3],
    stored: Size,
    /// The axis of the file that each of x, y and z is.
    order: [usize; 3],
    rows: usize,
}

impl Projections {
    pub fn memory(image: Size) -> u64 {
        let [nx, ny, nz] = image.0;
        4 * (nx * ny + nx * nz + ny * nz) as u64
    }

    pub fn new(source: &Source) -> Self {
        let stored @ [nx, ny, nz] = source.in_file_order(source.size().0);
        let lines = [ny * nz, nx * nz, nx * ny].map(|count| vec![0; count]);
        Self { lines, stored: Size(stored), order: source.in_file_order([0, 1, 2]), rows: 0 }
    }

    /// Takes the file's next row.
    pub fn add(&mut self, ranks: &[u8], is_chosen: impl Fn(u8) -> bool) {
        let ([nx, ny, _], [along_x, along_y, along_z]) = (self.stored.0, &mut self.lines);
        let (y, z) = (self.rows % ny, self.rows / ny);
        let across = along_y[z * nx..].iter_mut().zip(&mut along_z[y * nx..]);
        let mut in_row = 0;
        for ((down, through), &rank) in across.zip(ranks) {
            let count = u32::from(is_chosen(rank));
            *down += count;
            *through += count;
            in_row += count;
        }
        along_x[self.rows] = in_row;
        self.rows += 1;
    }

    /// The chosen voxels on the line along an axis through a voxel.
    pub fn line(&self, axis: Axis, at: [usize; 3]) -> usize {
        let ([nx, ny, _], [x, y, z]) = (self.stored.0, self.order.map(|axis| at[axis]));
        let stored = self.order[axis as usize];
        self.lines[stored][[z * ny + y, z * nx + x, y * nx + x][stored]] as usize
    }

    /// The chosen voxels in each slice across an axis.
    pub fn slices(&self, axis: Axis) -> Vec<usize> {
        let (image, [u, v]) = (self.order.map(|axis| self.stored.0[axis]), super::across(axis));
        let in_row = |slice: usize, row: usize| {
            let mut at = [slice; 3];
            (at[u], at[v]) = (0, row);
            self.line(Axis::ALL[u], at)
        };
        let in_slice = |slice| (0..image[v]).map(|row| in_row(slice, row)).sum();
        (0..image[axis as usize]).map(in_slice).collect()
    }
}
