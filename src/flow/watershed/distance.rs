//! The distance from each pore voxel to the nearest that is not pore, and the height made from it.
//!
//! Inlet and outlet are no walls, and nor are sides that are mirrors.

use super::space::Space;
use crate::Result;
use crate::flow::boundaries::Border;
use crate::flow::voxels::{Bits, ones};
use multiversion::multiversion;
use std::collections::VecDeque;
use std::ops::Range;

/// Distances stop here. A wider void is cut into pores on a lattice, which bounds what one pore
/// adds to a tile.
pub(super) const REACH: usize = 63;
/// Distances are summed as whole multiples of 1 over this, so that equal heights are exactly so.
const UNIT: f64 = 64.0;
/// The values that a pass takes at once.
const LANES: usize = 16;
/// The bits that the square of a distance needs, up to that of [`REACH`].
const SQUARE_BITS: u32 = 12;
const SQUARE_MASK: u32 = (1 << SQUARE_BITS) - 1;
/// The weight of a voxel's own distance beside the sum of the 27 in its 3×3×3 box, so that their
/// mean counts half as much.
const OWN_WEIGHT: u32 = 2 * 27;

/// The distance plus half its 3×3×3 mean, above [`SQUARE_BITS`] that hold the square of the
/// distance. The mean rounds off the ridges that voxels leave.
#[derive(Clone, Copy, PartialEq, PartialOrd)]
pub(super) struct Height(pub u32);

impl Height {
    /// In voxels, from this voxel's centre to that of the nearest wall voxel.
    pub fn distance(self) -> f64 {
        f64::from(self.0 & SQUARE_MASK).sqrt()
    }

    /// Orders voxels by height. 0 is below every pore voxel.
    ///
    /// Ties fall towards the points of a lattice, just too far apart for their peaks to merge. A
    /// flat crack or a vast void thus becomes a regular grid of pores, which a network suits best.
    #[inline(always)]
    pub fn key(self, place: [usize; 3]) -> u64 {
        let period = 4 << ((self.0 & SQUARE_MASK | 1).ilog2() / 2);
        // In quarters of a voxel, so that none lies midway between two points.
        let offset = |at: usize| (4 * (at & (period - 1))).abs_diff(2 * period - 1) as u64;
        let square = offset(place[0]).pow(2) + offset(place[1]).pow(2) + offset(place[2]).pow(2);
        u64::from(self.0 >> SQUARE_BITS) << 32 | u64::from(!(square as u32))
    }
}

/// The distances in one plane, with a margin: see [`Heights::stride`].
#[derive(Default)]
struct DistancePlane {
    squares: Vec<u16>,
    /// In [`UNIT`]s.
    distances: Vec<u16>,
}

/// The heights of the pore voxels of consecutive planes.
pub(super) struct Heights {
    size: [usize; 3],
    /// By side.
    is_mirror: [bool; 6],
    /// The planes of `pores`.
    held: Range<usize>,
    pores: Bits,
    /// The next plane.
    z: usize,
    /// The planes `z − 1`, `z` and `z + 1`.
    window: VecDeque<DistancePlane>,
    /// The square root of each square, in [`UNIT`]s.
    roots: Vec<u16>,
    scratch: Vec<u16>,
}

impl Heights {
    pub fn new(space: &Space, planes: Range<usize>) -> Result<Self> {
        let size = space.size.0;
        let held = planes.start.saturating_sub(REACH + 1)..size[2].min(planes.end + REACH + 1);
        let root = |square| (UNIT * (square as f64).sqrt()).round() as u16;
        let roots = (0..=REACH * REACH).map(root).collect();
        let (pores, window) = (space.pores(held.clone())?, VecDeque::new());
        let is_mirror = space.boundaries.borders().map(|border| border == Border::Mirror);
        let mut this =
            Self { size, is_mirror, held, pores, z: planes.start, window, roots, scratch: vec![] };
        for z in [planes.start.wrapping_sub(1), planes.start] {
            let plane = this.distances(z, Default::default());
            this.window.push_back(plane);
        }
        Ok(this)
    }

    /// A row has [`REACH`] entries on either side, and a plane one row before and after it.
    fn stride(&self) -> usize {
        self.size[0].next_multiple_of(LANES) + 2 * REACH
    }

    fn row(&self, y: usize, z: usize) -> &[u64] {
        self.pores.row(y + self.size[1] * (z - self.held.start))
    }

    /// The places of the pore voxels of a plane, in file order.
    pub fn places(&self, z: usize) -> impl Iterator<Item = [usize; 3]> {
        (0..self.size[1])
            .flat_map(move |y| ones(self.row(y, z).iter().copied()).map(move |x| [x, y, z]))
    }

    /// The heights in the next plane, in file order.
    pub fn next(&mut self) -> Vec<u32> {
        let (z, stride) = (self.z, self.stride());
        let spent = if self.window.len() == 3 { self.window.pop_front() } else { None };
        let plane = self.distances(z + 1, spent.unwrap_or_default());
        self.window.push_back(plane);
        self.z += 1;
        let [below, own, above] = [0, 1, 2].map(|k| &self.window[k].distances);
        let squares = &self.window[1].squares;
        let mut heights = Vec::new();
        self.places(z).for_each(|[x, y, _]| {
            let at = (y + 1) * stride + REACH + x;
            let mut sums = [0_u16; 4];
            for plane in [below, own, above] {
                for row in [at - stride, at, at + stride] {
                    let four = &plane[row - 1..row + 3];
                    sums = std::array::from_fn(|k| sums[k] + four[k]);
                }
            }
            let sum = u32::from(sums[0]) + u32::from(sums[1]) + u32::from(sums[2]);
            heights.push(
                (OWN_WEIGHT * u32::from(own[at]) + sum) << SQUARE_BITS | u32::from(squares[at]),
            );
        });
        heights
    }

    /// The exact transform, as a minimum along z, then y, then x (Saito and Toriwaki, 1994).
    fn distances(&mut self, z: usize, mut plane: DistancePlane) -> DistancePlane {
        let ([nx, ny, _], stride) = (self.size, self.stride());
        let mut across = std::mem::take(&mut self.scratch);
        let DistancePlane { squares, distances } = &mut plane;
        for values in [&mut *squares, &mut *distances, &mut across] {
            values.clear();
            values.resize((ny + 2) * stride, 0);
        }
        let Some(z) = self.plane_at(z) else {
            self.scratch = across;
            return plane;
        };
        for y in 0..ny {
            let row = &mut across[(y + 1) * stride + REACH..];
            for (w, mut open) in self.row(y, z).iter().copied().enumerate() {
                let mut k = 1;
                while open != 0 {
                    // The voxels whose neighbours k planes away on both sides are pore too.
                    let pores_in = |z| self.plane_at(z).map_or(0, |z| self.row(y, z)[w]);
                    let still =
                        if k < REACH { pores_in(z.wrapping_sub(k)) & pores_in(z + k) } else { 0 };
                    ones([open & !still].into_iter())
                        .for_each(|x| row[64 * w + x] = (k * k) as u16);
                    (open, k) = (open & still, k + 1);
                }
            }
        }
        let mut along = vec![u16::MAX / 2; stride];
        for y in 0..ny {
            let first = (y + 1) * stride + REACH;
            // The rows before the first and after the last hold 0, and so are walls.
            let steps =
                [y + usize::from(!self.is_mirror[2]), ny - y - usize::from(self.is_mirror[3])];
            minima(&across, first, stride, steps, &mut along[REACH..stride - REACH]);
            along[REACH + nx..].fill(u16::MAX / 2);
            minima(&along, REACH, 1, [REACH; 2], &mut squares[first..][..stride - 2 * REACH]);
            ones(self.row(y, z).iter().copied()).for_each(|x| {
                distances[first + x] = self.roots[usize::from(squares[first + x])];
            });
            // The mean reads one voxel beyond the inlet and the outlet.
            (distances[first - 1], distances[first + nx]) =
                (distances[first], distances[first + nx - 1]);
        }
        // It also reads one row beyond a mirror.
        for (side, from, to) in [(2, 1, 0), (3, ny, ny + 1)] {
            if self.is_mirror[side] {
                distances.copy_within(from * stride..(from + 1) * stride, to * stride);
            }
        }
        self.scratch = across;
        plane
    }

    /// The plane that stands for plane `z`, which has wrapped round if it lies below the image.
    /// Beyond a wall there is none. Beyond a mirror the nearest serves, as no reflection of a grain
    /// is nearer than the grain itself.
    #[inline(always)]
    fn plane_at(&self, z: usize) -> Option<usize> {
        let nz = self.size[2];
        match z.cast_signed() {
            ..0 => self.is_mirror[4].then_some(0),
            _ if z >= nz => self.is_mirror[5].then_some(nz - 1),
            _ => Some(z),
        }
    }
}

/// Sets `out[i]` to the least `values[first + i ± k stride] + k²` for k up to [`REACH`]. It takes no
/// more than these `steps` back and forth.
#[multiversion(targets("x86_64+avx2"))]
fn minima(values: &[u16], first: usize, stride: usize, steps: [usize; 2], out: &mut [u16]) {
    let at = |i: usize| -> [u16; LANES] { *values[i..].first_chunk().expect("rows are padded") };
    for (out, i) in out.as_chunks_mut::<LANES>().0.iter_mut().zip((first..).step_by(LANES)) {
        let mut best = at(i);
        for k in 1..=REACH {
            let square = (k * k) as u16;
            if !best.iter().fold(false, |any, &best| any | (best > square)) {
                break;
            }
            let (before, after) =
                (at(i - k.min(steps[0]) * stride), at(i + k.min(steps[1]) * stride));
            best = std::array::from_fn(|l| best[l].min(before[l].min(after[l]) + square));
        }
        *out = best;
    }
}
