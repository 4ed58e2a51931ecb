//! The shear on a face whose neighbour to one side is closed.
//!
//! Such a neighbour adds a *weight* to the face's diagonal: 1 over the distance, in cells, at which
//! the velocity falls to 0. An open neighbour adds 1.
//!
//! | The closed neighbour | With `cubes` | With `smooth` |
//! |---|---|---|
//! | A step, with one open voxel | 2 | 1: on average the surface passes through that face |
//! | A flat wall, with no open voxel | 2 | 2 |
//! | A flat wall that has another across a gap of w faces | 2 | `1 / (½ − 1/3w)`, which makes a slit exact |
//! | Beyond a mirror, the inlet or the outlet | 0 | 0 |

use super::cells::Cells;
use crate::flow::Walls;
use crate::flow::boundaries::Border;
use crate::flow::voxels::{beside, ones};

const FLAT: f32 = 2.0;

/// A set of sides, with a bit for each.
pub(super) type SideSet = u8;

/// The four sides of a face that lies across `axis`.
#[inline(always)]
fn sideways(axis: usize) -> SideSet {
    0b11_1111 & !(0b11 << (2 * axis))
}

/// The face before the cell at `place` along `axis`. It is open.
#[derive(Clone, Copy)]
pub(super) struct Face {
    pub place: [usize; 3],
    pub axis: usize,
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
        let is_inside =
            |axis: usize| place[axis].wrapping_sub(1) < self.size[axis].saturating_sub(2);
        if is_inside(0) & is_inside(1) & is_inside(2) {
            return 0;
        }
        let is_at = |side: usize| place[side / 2] == (self.size[side / 2] - 1) * (side % 2);
        let sides = (0..6).filter(|&side| is_at(side) && counts(self.borders[side]));
        sides.fold(0, |set, side| set | 1 << side)
    }

    /// The sum of the weights on the four sides of a face, less the 4 that open neighbours give.
    /// `free` are the sides that take no shear.
    #[inline(always)]
    pub fn excess(&self, face: Face, free: SideSet) -> f32 {
        let [first, second] = face.open_beside;
        // A smooth step weighs the same as an open neighbour.
        let heavier = match self.walls {
            Walls::Cubes => !(first & second),
            Walls::Smooth => !(first | second),
        };
        let unlike_open = (sideways(face.axis) & (heavier | free)).count_ones() as f32;
        self.weights(face.place, face.axis, heavier & !free) - unlike_open
    }

    /// The sum of the weights of a face's neighbours on some `sides`, which are closed and no
    /// smooth steps.
    #[inline(always)]
    pub fn weights(&self, place: [usize; 3], axis: usize, sides: SideSet) -> f32 {
        let sides = sides & sideways(axis);
        match self.walls {
            Walls::Cubes => FLAT * sides.count_ones() as f32,
            Walls::Smooth => {
                let sides = ones([u64::from(sides)].into_iter());
                sides.fold(0.0, |sum, side| sum + self.flat(place, axis, side))
            }
        }
    }

    /// The weight of a flat wall on one side of a face, from the run of open faces that leads away
    /// from it.
    #[inline(always)]
    fn flat(&self, mut place: [usize; 3], axis: usize, side: usize) -> f32 {
        let gap = |width: usize| (1.0 / (0.5 - 1.0 / (3.0 * width as f64))) as f32;
        let (away, along) = (side ^ 1, side / 2);
        let at_inlet = place[axis] == 0;
        let mut width = 0;
        loop {
            (place, width) = (beside(place, away), width + 1);
            if place[along] >= self.size[along] {
                return match self.borders[away] {
                    Border::Open => FLAT,
                    Border::Wall => gap(width),
                    Border::Mirror => gap(2 * width),
                };
            }
            let before = if at_inlet { place } else { beside(place, 2 * axis) };
            match (self.cells.holds(before), self.cells.holds(place)) {
                (true, true) => {}
                (false, false) => return gap(width),
                _ => return FLAT,
            }
        }
    }
}
