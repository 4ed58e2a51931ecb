//! Which cells touch, and loops over the cells that hand each one its neighbours.

use super::cells::{Cells, NONE, Slab};
use crate::flow::voxels::{BLACK, RED, beside};
use crate::solver::vector::{in_parallel, zeros};
use bytemuck::Zeroable;
use multiversion::multiversion;
use std::array::from_fn;
use std::ops::{Add, Range};

/// The most cells in a segment.
const SEGMENT: usize = 128;
/// The segments that one task of a sweep takes.
const TASK: usize = 64;
/// The cells whose neighbours are decoded at once. With more, the decoding waits for memory.
const BLOCK: usize = 32;
/// The offsets that are decoded together: the six of each of four cells, which fill whole vectors.
const GROUP: usize = 24;
/// The offset that stands for no neighbour.
const ABSENT: u8 = u8::MAX;

/// Cells with their neighbours, which take one byte each.
pub(crate) struct Mesh {
    pub cells: Cells,
    /// For each cell and side: the neighbour's number, less the base of the cell's segment.
    offsets: Vec<[u8; 6]>,
    /// By colour.
    segments: [Vec<Segment>; 2],
}

/// Consecutive cells of one plane, whose neighbours on each side have numbers close together.
struct Segment {
    first: u32,
    end: u32,
    /// By side: the least number of a neighbour.
    bases: [u32; 6],
}

/// A cell's number, and those of its neighbours by side. Where there is none, the number is
/// [`Cells::missing`].
#[derive(Clone, Copy)]
pub(crate) struct Cell {
    pub i: usize,
    pub near: [usize; 6],
}

impl Cell {
    #[inline(always)]
    fn new(i: usize, &[a, b, c, d, e, f]: &[u32; 6]) -> Self {
        Self { i, near: [a as usize, b as usize, c as usize, d as usize, e as usize, f as usize] }
    }
}

/// Numbers the neighbours as entries of a part of an array, which saves the kernels a subtraction.
#[derive(Clone, Copy)]
pub(super) struct Window {
    /// The cell that the part begins with.
    pub first: usize,
    /// The entry of the part that stands for a missing neighbour.
    pub missing: usize,
}

impl Window {
    /// The same cell, with its neighbours numbered as in `other`.
    #[inline(always)]
    pub fn translate(self, cell: Cell, other: Self) -> Cell {
        let number =
            |j| if j == self.missing { other.missing } else { j + self.first - other.first };
        Cell { i: cell.i, near: from_fn(|side| number(cell.near[side])) }
    }
}

/// What a sweep adds up over its cells. The terms of a few cells are added as they are, and those
/// sums in double precision.
pub(super) trait Term: Copy + Add<Output = Self> {
    const ZERO: Self;
    type Total: Copy + Default + Add<Output = Self::Total> + Send;
    fn total(self) -> Self::Total;
}

impl Term for f64 {
    const ZERO: Self = 0.0;
    type Total = Self;

    #[inline(always)]
    fn total(self) -> Self {
        self
    }
}

/// The term of a sweep that adds nothing up.
#[derive(Clone, Copy, Default)]
pub(super) struct NoSum;

impl Add for NoSum {
    type Output = Self;

    fn add(self, _: Self) -> Self {
        self
    }
}

impl Term for NoSum {
    const ZERO: Self = Self;
    type Total = Self;

    fn total(self) -> Self {
        self
    }
}

impl Mesh {
    pub fn new(cells: Cells) -> Self {
        let mut offsets = zeros(cells.len());
        let planes = cells.each_slab(1, &mut offsets, |Slab { planes, values: [r, b], .. }| {
            [(RED, r), (BLACK, b)].map(|(colour, out)| link(&cells, colour, planes.start, out))
        });
        let mut segments = [Vec::new(), Vec::new()];
        for plane in planes {
            segments.iter_mut().zip(plane).for_each(|(all, more)| all.extend(more));
        }
        Self { cells, offsets, segments }
    }

    /// An array of zeros, with an entry for each cell.
    pub fn zeros<T: Zeroable>(&self) -> Vec<T> {
        zeros(self.cells.len())
    }

    /// The window that leaves the neighbours of one colour's cells with their own numbers.
    pub(super) fn whole(&self, colour: usize) -> Window {
        Window { first: 0, missing: self.cells.missing(colour) }
    }

    /// Lets `visit` write the entries of one colour, and adds up what it returns in a fixed order.
    /// `own` begins with the entry of that colour's first cell.
    pub(super) fn sweep<T: Send, S: Term>(
        &self,
        colour: usize,
        window: Window,
        mut own: &mut [T],
        visit: impl Fn(Cell, &mut T) -> S + Sync + Copy,
    ) -> S::Total {
        let tasks = self.segments[colour].chunks(TASK).map(|segments| {
            let cells = (segments[segments.len() - 1].end - segments[0].first) as usize;
            (segments, own.split_off_mut(..cells).expect("an entry for each cell"))
        });
        let sums = in_parallel(tasks, 1, |(segments, own)| {
            write(SegmentRun { segments, offsets: &self.offsets, window }, own, visit)
        });
        sums.into_iter().fold(Default::default(), Add::add)
    }

    /// The same for the cells of some planes, on this thread. `own` has their entries.
    pub(super) fn sweep_planes<T, S: Term>(
        &self,
        colour: usize,
        planes: Range<usize>,
        window: Window,
        own: &mut [T],
        visit: impl FnMut(Cell, &mut T) -> S,
    ) -> S::Total {
        write(self.segment_run(colour, planes, window), own, visit)
    }

    /// [`Self::sweep`] over both colours of a whole array.
    pub(super) fn update<T: Send>(
        &self,
        values: &mut [T],
        visit: impl Fn(Cell, &mut T) + Sync + Copy,
    ) {
        for colour in [RED, BLACK] {
            let first = self.cells.first(colour);
            self.sweep(
                colour,
                self.whole(colour),
                &mut values[first..],
                #[inline(always)]
                move |cell, value| {
                    visit(cell, value);
                    NoSum
                },
            );
        }
    }

    /// Visits the cells of one colour in some planes, in order and on this thread.
    #[inline(always)]
    pub fn each(&self, colour: usize, planes: Range<usize>, visit: impl FnMut(Cell)) {
        read(self.segment_run(colour, planes, self.whole(colour)), visit);
    }

    /// Visits the cells of some planes with their places, on this thread.
    #[inline(always)]
    pub fn visit(&self, planes: Range<usize>, mut visit: impl FnMut(Cell, [usize; 3])) {
        for z in planes.start..planes.end.min(self.cells.size[2]) {
            for colour in [RED, BLACK] {
                let mut places = self.cells.places(colour, z);
                self.each(
                    colour,
                    z..z + 1,
                    #[inline(always)]
                    |cell| visit(cell, places.next().unwrap_or_default()),
                );
            }
        }
    }

    /// An array of one value for each cell, from its place too.
    pub fn map<T: Zeroable + Send>(&self, value: impl Fn(Cell, [usize; 3]) -> T + Sync) -> Vec<T> {
        let mut values = self.zeros();
        self.cells.each_slab(1, &mut values, |mut slab| {
            self.visit(slab.planes.clone(), |cell, place| *slab.at(cell.i) = value(cell, place));
        });
        values
    }

    fn segment_run(&self, colour: usize, planes: Range<usize>, window: Window) -> SegmentRun<'_> {
        let (cells, all) = (self.cells.within(colour, planes), &self.segments[colour]);
        let from = |cell: usize| all.partition_point(|segment| (segment.first as usize) < cell);
        let segments = &all[from(cells.start)..from(cells.end)];
        SegmentRun { segments, offsets: &self.offsets, window }
    }
}

/// Consecutive segments, with all that is needed to find their cells' neighbours.
#[derive(Clone, Copy)]
struct SegmentRun<'a> {
    segments: &'a [Segment],
    /// Of all cells.
    offsets: &'a [[u8; 6]],
    window: Window,
}

/// Calls `visit` with the number of the first cell of each block, and the block's neighbours.
#[inline(always)]
fn blocks(run: SegmentRun, mut visit: impl FnMut(usize, &[[u32; 6]])) {
    let SegmentRun { segments, offsets, window } = run;
    let mut near = [[0; 6]; BLOCK];
    for segment in segments {
        let cells = segment.first as usize..segment.end as usize;
        let bases: [u32; GROUP] =
            from_fn(|k| segment.bases[k % 6].wrapping_sub(window.first as u32));
        for (offsets, first) in offsets[cells.clone()].chunks(BLOCK).zip(cells.step_by(BLOCK)) {
            decode(offsets, &bases, window.missing as u32, &mut near);
            visit(first, &near[..offsets.len()]);
        }
    }
}

/// For a block of cells at once this vectorises, and has no branch: walls come in no order.
#[multiversion(targets("x86_64+avx2"))]
fn decode(offsets: &[[u8; 6]], bases: &[u32; GROUP], missing: u32, near: &mut [[u32; 6]; BLOCK]) {
    let number = |base: u32, offset: u8| match offset {
        ABSENT => missing,
        _ => base.wrapping_add(offset.into()),
    };
    let (groups, rest) = offsets.as_flattened().as_chunks::<GROUP>();
    let (near, last) = near.as_flattened_mut().split_at_mut(GROUP * groups.len());
    for (near, offsets) in near.as_chunks_mut::<GROUP>().0.iter_mut().zip(groups) {
        for k in 0..GROUP {
            near[k] = number(bases[k], offsets[k]);
        }
    }
    for ((near, &offset), &base) in last.iter_mut().zip(rest).zip(bases) {
        *near = number(base, offset);
    }
}

#[multiversion(targets("x86_64+avx2+popcnt+bmi1+bmi2"))]
fn read<F: FnMut(Cell)>(run: SegmentRun, mut visit: F) {
    blocks(
        run,
        #[inline(always)]
        |first, near| {
            for (near, i) in near.iter().zip(first..) {
                visit(Cell::new(i, near));
            }
        },
    );
}

/// `own` has an entry for each cell of the run.
#[multiversion(targets("x86_64+avx2"))]
fn write<T, S: Term, F: FnMut(Cell, &mut T) -> S>(
    run: SegmentRun,
    mut own: &mut [T],
    mut visit: F,
) -> S::Total {
    let mut total = S::Total::default();
    blocks(
        run,
        #[inline(always)]
        |first, near| {
            let own = own.split_off_mut(..near.len()).expect("an entry for each cell");
            let mut sum = S::ZERO;
            for ((near, own), i) in near.iter().zip(own).zip(first..) {
                sum = sum + visit(Cell::new(i, near), own);
            }
            total = total + sum.total();
        },
    );
    total
}

/// Writes the offsets of one colour's cells in plane `z`, and returns their segments.
#[multiversion(targets("x86_64+avx2+popcnt+bmi1+bmi2"))]
fn link(cells: &Cells, colour: usize, z: usize, offsets: &mut [[u8; 6]]) -> Vec<Segment> {
    let ([nx, ny, _], first) = (cells.size, cells.within(colour, z..z).start as u32);
    let (mut segments, mut offsets) = (Vec::new(), offsets.iter_mut());
    let mut segment = Segment { first, end: first, bases: [NONE; 6] };
    for (y, w) in (0..ny).flat_map(|y| (0..nx.div_ceil(64)).map(move |w| (y, w))) {
        let mut bits = cells.word([w, y, z], colour).bits;
        if bits == 0 {
            continue;
        }
        let word = |place| cells.word(place, 1 - colour);
        let along = [w.wrapping_sub(1), w, w + 1].map(|w| word([w, y, z]));
        let across: [_; 4] = from_fn(|side| word(beside([w, y, z], 2 + side)));
        while bits != 0 {
            let bit = bits.trailing_zeros() as usize;
            bits &= bits - 1;
            let near: [u32; 6] = from_fn(|side| match side {
                0 | 1 => {
                    // Counted from the first of the three words along x.
                    let bit = 63 + bit + 2 * side;
                    along[bit / 64].number(bit % 64)
                }
                _ => across[side - 2].number(bit),
            });
            // On each side the numbers rise, so the first is the least.
            let bases: [u32; 6] = from_fn(|side| segment.bases[side].min(near[side]));
            let too_far = |s: usize| (near[s] != NONE) & (near[s] - bases[s] >= ABSENT.into());
            let is_full = (segment.end - segment.first) as usize == SEGMENT;
            if is_full || (0..6).fold(false, |any, side| any | too_far(side)) {
                let next = Segment { first: segment.end, end: segment.end, bases: near };
                segments.push(std::mem::replace(&mut segment, next));
            } else {
                segment.bases = bases;
            }
            let offset = |side: usize| near[side].wrapping_sub(segment.bases[side]) as u8;
            *offsets.next().expect("an entry for each cell") =
                from_fn(|side| if near[side] == NONE { ABSENT } else { offset(side) });
            segment.end += 1;
        }
    }
    segments.extend((segment.end > segment.first).then_some(segment));
    segments
}

#[cfg(test)]
mod tests {
    use super::super::cells::mark;
    use super::*;

    #[test]
    fn neighbours_are_right_where_a_sparse_plane_lies_on_a_full_one() {
        let size = [330, 420, 2];
        let holds = |[x, y, z]: [usize; 3]| z == 0 || (y % 209 == 0 && x % 7 < 3);
        let mesh = Mesh::new(Cells::new(size, |z, plane| {
            let places = (0..size[0] * size[1]).map(|at| [at % size[0], at / size[0]]);
            places.filter(|&[x, y]| holds([x, y, z])).for_each(|at| mark(plane, size[0], at));
        }));
        let mut seen = 0;
        mesh.visit(0..2, |cell, place| {
            assert!(holds(place) && mesh.cells.number(place) == Some(cell.i));
            for (side, j) in cell.near.into_iter().enumerate() {
                let expected = mesh.cells.number(beside(place, side));
                assert_eq!(
                    j,
                    expected.unwrap_or(mesh.cells.missing(place.iter().sum::<usize>() % 2))
                );
            }
            seen += 1;
        });
        assert_eq!([seen, mesh.cells.count()], [330 * 420 + 3 * 142; 2]);
    }
}
