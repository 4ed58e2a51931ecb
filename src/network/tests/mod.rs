//! Tests of network files and of the real pnextract.

mod extraction;
mod files;

use crate::image::{Image, Mask, Size};

fn mask(size: [usize; 3], is_pore: impl Fn([usize; 3]) -> bool) -> Mask {
    let [nx, ny, nz] = size;
    let labels = (0..nx * ny * nz).map(|i| u8::from(is_pore([i % nx, i / nx % ny, i / nx / ny])));
    Mask::of(&Image::new(Size(size), labels.collect()).unwrap(), |label| label == 1)
}
