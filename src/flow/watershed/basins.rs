//! The watershed: each pore voxel follows its highest face neighbour up to a peak.

use super::distance::{Height, Heights};
use super::space::{Scratch, Space};
use crate::{Error, Result};
use bytemuck::{Pod, Zeroable};
use std::array::from_fn;

/// Voxels within a slab, and peaks, are numbered below this.
const MAX_COUNT: usize = 1 << 31;
/// The number of a voxel in the plane before or after a slab.
const OUTSIDE: u32 = u32::MAX;
/// Among the [`exits`]: the root is a peak, so it leads nowhere.
const IS_PEAK: u32 = u32::MAX;

/// Where a voxel leads: to another by its number, or to a root. The top bit says which.
#[derive(Clone, Copy)]
struct Pointer(u32);

impl Pointer {
    const TO_ROOT: u32 = MAX_COUNT as u32;

    fn to_root(root: usize) -> Self {
        Self(Self::TO_ROOT | root as u32)
    }

    fn root(self) -> Option<usize> {
        (self.0 >= Self::TO_ROOT).then_some((self.0 & !Self::TO_ROOT) as usize)
    }
}

/// A voxel that another may lead to.
#[derive(Clone, Copy)]
struct Candidate {
    key: u64,
    number: u32,
    z: usize,
}

/// The least and the greatest coordinates of some voxels, both included.
#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
pub(super) struct Bounds {
    pub low: [u32; 3],
    pub high: [u32; 3],
}

impl Bounds {
    const EMPTY: Self = Self { low: [u32::MAX; 3], high: [0; 3] };

    fn of_voxel(place: [usize; 3]) -> Self {
        let place = place.map(|at| at as u32);
        Self { low: place, high: place }
    }

    pub fn union(self, other: Self) -> Self {
        Self {
            low: from_fn(|axis| self.low[axis].min(other.low[axis])),
            high: from_fn(|axis| self.high[axis].max(other.high[axis])),
        }
    }
}

/// A peak, or a voxel just outside a slab, with the voxels that lead to it.
#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
pub(super) struct Root {
    pub place: [u32; 3],
    /// The bits of a [`Height`].
    pub height: u32,
    /// The count of its voxels.
    pub volume: u64,
    pub bounds: Bounds,
}

impl Root {
    fn new(place: [usize; 3], height: u32) -> Self {
        Self { place: place.map(|at| at as u32), height, volume: 0, bounds: Bounds::EMPTY }
    }

    /// See [`Height::key`].
    pub fn key(&self) -> u64 {
        Height(self.height).key(self.place.map(|at| at as usize))
    }

    /// Takes in so many more voxels, which lie within `bounds`.
    pub fn absorb(&mut self, volume: u64, bounds: Bounds) {
        self.bounds = self.bounds.union(bounds);
        self.volume += volume;
    }
}

/// A plane's keys, and the numbers of its voxels within the slab, inside a border of zeros.
#[derive(Default)]
struct HeightPlane {
    keys: Vec<u64>,
    numbers: Vec<u32>,
    /// Where its pore voxels lie in those.
    filled: Vec<usize>,
}

/// The roots of a slab. Each voxel's height and root go to the slab's scratch files.
pub(super) fn find(space: &Space, slab: usize) -> Result<Vec<Root>> {
    let ([nx, ny, nz], planes) = (space.size.0, space.planes(slab));
    let (stride, first) = (nx + 2, planes.start.saturating_sub(1));
    let mut source = Heights::new(space, first..nz.min(planes.end + 1))?;
    let (mut heights, mut pointers, mut roots) = (Vec::new(), Vec::new(), Vec::new());
    let mut window: [HeightPlane; 3] = from_fn(|_| {
        let len = stride * (ny + 2);
        HeightPlane { keys: vec![0; len], numbers: vec![0; len], filled: Vec::new() }
    });
    for next in first..=planes.end {
        window.rotate_left(1);
        let HeightPlane { keys, numbers, filled } = &mut window[2];
        filled.drain(..).for_each(|at| keys[at] = 0);
        if next < nz {
            let (plane, inside) = (source.next(), planes.contains(&next));
            if heights.len() + plane.len() >= MAX_COUNT {
                return Err(Error::input(format!("a plane of {nx}×{ny} voxels is too large"))
                    .fix("take subvolumes, or set `parts`"));
            }
            source.places(next).for_each(|place @ [x, y, _]| {
                let (at, n) = ((y + 1) * stride + x + 1, filled.len());
                keys[at] = Height(plane[n]).key(place);
                numbers[at] = if inside { (heights.len() + n) as u32 } else { OUTSIDE };
                filled.push(at);
            });
            heights.extend(plane.iter().filter(|_| inside));
        }
        if next <= planes.start {
            continue;
        }
        let [below, own, above] = &window;
        source.places(next - 1).for_each(|[x, y, z]| {
            let at = (y + 1) * stride + x + 1;
            let beside = [at - 1, at + 1, at - stride, at + stride].map(|at| (own, at, z));
            let mut best = Candidate { key: own.keys[at], number: own.numbers[at], z };
            for (plane, at, z) in
                beside.into_iter().chain([(below, at, z.wrapping_sub(1)), (above, at, z + 1)])
            {
                let other = Candidate { key: plane.keys[at], number: plane.numbers[at], z };
                best = std::hint::select_unpredictable(other.key > best.key, other, best);
            }
            if best.number == OUTSIDE || best.number == own.numbers[at] {
                roots.push(Root::new([x, y, best.z], heights[pointers.len()]));
                pointers.push(Pointer::to_root(roots.len() - 1));
            } else {
                pointers.push(Pointer(best.number));
            }
        });
    }
    let mut path = Vec::new();
    for (start, place) in planes.flat_map(|z| source.places(z)).enumerate() {
        let mut at = start;
        let root = loop {
            if let Some(root) = pointers[at].root() {
                break root;
            }
            path.push(at);
            at = pointers[at].0 as usize;
        };
        path.drain(..).for_each(|at| pointers[at] = Pointer::to_root(root));
        roots[root].absorb(1, Bounds::of_voxel(place));
    }
    let of_voxels: Vec<u32> = pointers.into_iter().map(|it| it.0 & !Pointer::TO_ROOT).collect();
    space.write(Scratch::Heights, slab, &heights)?;
    space.write(Scratch::Roots, slab, &of_voxels)?;
    Ok(roots)
}

/// For each root of a slab that lies outside it, that voxel's root in its own slab. The others
/// have [`IS_PEAK`].
pub(super) fn exits(space: &Space, slab: usize, roots: &[Root]) -> Result<Vec<u32>> {
    let (planes, mut exits) = (space.planes(slab), vec![IS_PEAK; roots.len()]);
    for z in [planes.start.wrapping_sub(1), planes.end].into_iter().filter(|&z| z < space.size.0[2])
    {
        let (pores, theirs) = (space.pores(z..z + 1)?, space.read_plane(Scratch::Roots, z)?);
        for (exit, root) in exits.iter_mut().zip(roots).filter(|it| it.1.place[2] as usize == z) {
            *exit = theirs[pores.rank(root.place[0] as usize, root.place[1] as usize)];
        }
    }
    Ok(exits)
}

/// The basins of the whole image.
pub(super) struct Basins {
    /// In file order.
    pub peaks: Vec<Root>,
    /// By slab and root: its basin, as an index into `peaks`.
    pub of_roots: Vec<Vec<u32>>,
}

impl Basins {
    pub fn join(space: &Space, roots: Vec<Vec<Root>>, exits: Vec<Vec<u32>>) -> Result<Self> {
        let mut peaks = Vec::new();
        // At first only the roots that are peaks have a basin.
        let mut basins: Vec<Vec<Option<u32>>> = Vec::new();
        for (roots, exits) in roots.iter().zip(&exits) {
            let mut of_slab = vec![None; roots.len()];
            for n in (0..roots.len()).filter(|&n| exits[n] == IS_PEAK) {
                of_slab[n] = Some(peaks.len() as u32);
                peaks.push(roots[n]);
            }
            basins.push(of_slab);
        }
        if peaks.len() >= MAX_COUNT {
            return Err(Error::input("the pore space has over 2³¹ peaks, so it is mostly noise")
                .fix("filter the image before it is segmented, or take subvolumes"));
        }
        for (slab, own) in roots.iter().enumerate() {
            for n in (0..own.len()).filter(|&n| exits[slab][n] != IS_PEAK) {
                // Follow the exits from slab to slab, up to a root that has its basin.
                let (mut in_slab, mut root) = (slab, n);
                let basin = loop {
                    if let Some(basin) = basins[in_slab][root] {
                        break basin;
                    }
                    let z = roots[in_slab][root].place[2] as usize;
                    (in_slab, root) = (space.slab_of(z), exits[in_slab][root] as usize);
                };
                basins[slab][n] = Some(basin);
                peaks[basin as usize].absorb(own[n].volume, own[n].bounds);
            }
        }
        let of_roots =
            basins.into_iter().map(|slab| slab.into_iter().flatten().collect()).collect();
        Ok(Self { peaks, of_roots })
    }
}
