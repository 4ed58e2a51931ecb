//! Values on the −x, −y and −z faces of each cell.
//!
//! The three share the cell's neighbours, so they travel as the first three lanes of one SIMD
//! vector. Only those are stored. The fourth lane holds anything, and nothing may depend on it.

use super::mesh::Term;
use wide::{f32x4, f64x4};

/// The stored values of one cell; 0 on a closed face.
pub(crate) type Faces = [f32; 3];

/// An array of [`Faces`], to be read a vector at a time.
#[derive(Clone, Copy)]
pub(crate) struct View<'a> {
    values: &'a [Faces],
    /// The entries that have another after them.
    readable: usize,
}

impl<'a> View<'a> {
    /// `values` must end in the padding of a colour, as the last entry cannot be read.
    pub fn new(values: &'a [Faces]) -> Self {
        Self { values, readable: values.len().saturating_sub(1) }
    }

    #[inline(always)]
    pub fn at(self, at: usize) -> f32x4 {
        assert!(at < self.readable);
        // SAFETY: the entry and the one after it lie within `values`. One load of 16 bytes is far
        // cheaper than two checked ones, and storing the fourth lane would take a third more memory.
        unsafe { self.values.as_ptr().add(at).cast::<f32x4>().read_unaligned() }
    }
}

#[inline(always)]
pub(crate) fn load(&[x, y, z]: &Faces) -> f32x4 {
    f32x4::new([x, y, z, 0.0])
}

#[inline(always)]
pub(crate) fn store(lanes: f32x4) -> Faces {
    let [x, y, z, _] = lanes.to_array();
    [x, y, z]
}

/// The three lowest bits as lanes of 0 or 1.
#[inline(always)]
pub(crate) fn lanes(bits: u8) -> f32x4 {
    static LANES: [f32x4; 8] = {
        let (mut table, mut i) = ([f32x4::ZERO; 8], 0);
        while i < 8 {
            table[i] = f32x4::new([(i & 1) as f32, (i >> 1 & 1) as f32, (i >> 2) as f32, 0.0]);
            i += 1;
        }
        table
    };
    LANES[usize::from(bits & 7)]
}

#[inline(always)]
pub(crate) fn widen(lanes: f32x4) -> f64x4 {
    let [a, b, c, d] = lanes.to_array();
    f64x4::new([a.into(), b.into(), c.into(), d.into()])
}

#[inline(always)]
pub(crate) fn narrow(lanes: f64x4) -> f32x4 {
    let [a, b, c, d] = lanes.to_array();
    f32x4::new([a as f32, b as f32, c as f32, d as f32])
}

/// The sum over the three faces.
#[inline(always)]
pub(crate) fn total(lanes: f64x4) -> f64 {
    let [x, y, z, _] = lanes.to_array();
    x + y + z
}

impl Term for f32x4 {
    const ZERO: Self = Self::ZERO;
    type Total = f64;

    #[inline(always)]
    fn total(self) -> f64 {
        total(widen(self))
    }
}
