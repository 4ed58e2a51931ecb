//! The shear on a face whose neighbour to one side is closed.
//!
//! Such a neighbour adds a *weight* to the face's diagonal: 1 over the distance, in cells, at which
//! the velocity falls to 0. An open neighbour adds 1.
//!
//! | The closed neighbour | With `cubes` | With `smooth` |
//! |---|---|---|
//! | A step, with one open voxel | 2 | 1: on average the surface passes through that face |
//! | A flat wall, with no open voxel | 2 | 2 |
//! | A flat wall that has another across a gap of w faces | 2 | `1 / (½ − 1/(3w))`, which makes a slit exact |
//! | Beyond a mirror, the inlet or the outlet | 0 | 0 |

use super::cells::Cells;
use crate::flow::Walls;
use crate::flow::boundaries::Border;
use std::array::from_fn;
use std::hint::select_unpredictable;

const FLAT: f32 = 2.0;

/// A set of sides. Bits 0 to 5 stand for −x, +x, −y, +y, −z and +z.
pub(super) type SideSet = u8;

/// The four sides of a face that lies across `axis`.
#[inline(always)]
fn sideways(axis: usize) -> SideSet {
    0b11_1111 & !(0b11 << (2 * axis))
}

/// The face before a cell along one axis.
#[derive(Clone, Copy)]
pub(super) struct Face {
    pub is_open: bool,
    /// The sides on which its two voxels have an open neighbour. At the inlet, where it has one
    /// voxel, that stands for both.
    pub open_beside: [SideSet; 2],
}

/// The rule for the walls of one grid.
pub(super) struct WallRule<'a> {
    pub cells: &'a Cells,
    /// Of the voxels, so without the cells beyond the outlet.
    pub size: [usize; 3],
    pub borders: [Border; 6],
    pub walls: Walls,
}

impl WallRule<'_> {
    /// The sides on which the cell at `place` lies at a border that takes no shear.
    #[inline(always)]
    pub fn free_sides(&self, place: [usize; 3]) -> SideSet {
        self.border_sides(place, |border| border != Border::Wall)
    }

    /// Those on which it lies at a border that is a wall.
    #[inline(always)]
    pub fn walled_sides(&self, place: [usize; 3]) -> SideSet {
        self.border_sides(place, |border| border == Border::Wall)
    }

    #[inline(always)]
    fn border_sides(&self, place: [usize; 3], counts: impl Fn(Border) -> bool) -> SideSet {
        // That is `1 <= place < size - 1`, in one comparison.
        let is_inside =
            |axis: usize| place[axis].wrapping_sub(1) < self.size[axis].saturating_sub(2);
        if is_inside(0) & is_inside(1) & is_inside(2) {
            return 0;
        }
        let is_at = |side: usize| place[side / 2] == (self.size[side / 2] - 1) * (side % 2);
        let sides = (0..6).filter(|&side| is_at(side) && counts(self.borders[side]));
        sides.fold(0, |set, side| set | 1 << side)
    }

    /// For each of the three faces of a cell: the sum of the weights on its four sides, less the 4
    /// that open neighbours give. `free` are the sides that take no shear.
    #[inline(always)]
    pub fn excess(&self, place: [usize; 3], faces: [Face; 3], free: SideSet) -> [f32; 3] {
        let (mut walls, mut unlike_open) = ([0; 3], [0.0; 3]);
        for (axis, Face { is_open, open_beside: [first, second] }) in faces.into_iter().enumerate()
        {
            // A smooth step weighs the same as an open neighbour.
            let heavier = match self.walls {
                Walls::Cubes => !(first & second),
                Walls::Smooth => !(first | second),
            };
            let sides = if is_open { sideways(axis) } else { 0 };
            walls[axis] = sides & heavier & !free;
            unlike_open[axis] = (sides & (heavier | free)).count_ones() as f32;
        }
        let weights = self.weights(place, walls);
        from_fn(|axis| weights[axis] - unlike_open[axis])
    }

    /// For each of the three faces of a cell: the sum of the weights of its neighbours on some
    /// `sides`, which are closed and no smooth steps.
    #[inline(always)]
    pub fn weights(&self, place: [usize; 3], sides: [SideSet; 3]) -> [f32; 3] {
        let sides: [SideSet; 3] = from_fn(|axis| sides[axis] & sideways(axis));
        if self.walls == Walls::Cubes {
            return sides.map(|sides| FLAT * sides.count_ones() as f32);
        }
        // One loop over all faces, a byte for each, is mispredicted less often than three.
        let mut left = u32::from_le_bytes([sides[0], sides[1], sides[2], 0]);
        let mut sums = [0.0; 3];
        while left != 0 {
            let bit = left.trailing_zeros() as usize;
            let (axis, side) = (bit / 8, bit % 8);
            sums[axis] += self.flat(place, axis, side);
            left &= left - 1;
        }
        sums
    }

    /// The weight of a flat wall on one side of a face, from the run of open faces that leads away
    /// from it.
    #[inline(always)]
    fn flat(&self, place: [usize; 3], axis: usize, side: usize) -> f32 {
        let (along, strides) = (side / 2, self.cells.strides());
        let leads_up = side.is_multiple_of(2);
        let step = select_unpredictable(leads_up, strides[along], strides[along].wrapping_neg());
        let to_border =
            select_unpredictable(leads_up, self.size[along] - place[along], place[along] + 1);
        // At the inlet a face has one voxel, which stands for both.
        let back = if place[axis] == 0 { 0 } else { strides[axis] };
        let mut bit = place[0] + place[1] * strides[1] + place[2] * strides[2];
        for width in 1..to_border {
            bit = bit.wrapping_add(step);
            let (before, after) = (self.cells.holds(bit - back), self.cells.holds(bit));
            if !(before & after) {
                let is_step = before | after;
                return select_unpredictable(is_step, FLAT, gap(width));
            }
        }
        match self.borders[side ^ 1] {
            Border::Open => FLAT,
            Border::Wall => gap(to_border),
            Border::Mirror => gap(2 * to_border),
        }
    }
}

/// The weight of either wall of a slit that is so many faces wide: `1 / (½ − 1/(3w))`.
#[inline(always)]
fn gap(width: usize) -> f32 {
    let width = width as u32 as f32;
    6.0 * width / (3.0 * width - 2.0)
}
