//! Numbers of two bytes, for what only preconditions an iteration.

use bytemuck::{Pod, Zeroable};

/// The upper half of an `f32`, also called bfloat16: the same range, and 8 significant bits.
#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(transparent)]
pub(crate) struct Rough(u16);

impl Rough {
    /// Rounds a finite number to the nearest.
    #[inline(always)]
    pub fn of(value: f32) -> Self {
        Self((value.to_bits().wrapping_add(1 << 15) >> 16) as u16)
    }

    #[inline(always)]
    pub fn get(self) -> f32 {
        f32::from_bits(u32::from(self.0) << 16)
    }
}
