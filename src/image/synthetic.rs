//! Makes a synthetic microporous rock: packed grains, with macropores where grains meet.
//!
//! Grains are the Voronoi cells of a jittered lattice, bent by noise. The edges of those cells form
//! one connected network, so pores that hug them percolate at a low porosity. Only arithmetic that
//! IEEE 754 fixes to the bit is used, which makes a seed give the same rock on every machine.

use super::{Image, Size, grid::zeroed, limits};
use crate::{Error, Result};
use rayon::prelude::*;
use std::array::from_fn;

/// Steps in which the two fields are ranked, and so the precision of the shares.
const LEVELS: usize = 1 << 16;

/// `fractions` holds each label with its share: pore first, then ever tighter microporosity, and
/// solid last. `grain` is the size of a typical grain in voxels.
pub(crate) fn synthetic(
    size: Size,
    seed: u64,
    fractions: &[(u8, f64)],
    grain: f64,
) -> Result<Image> {
    limits::check_size(size)?;
    let total: f64 = fractions.iter().map(|&(_, share)| share).sum();
    if !fractions.iter().all(|&(_, share)| share >= 0.0) || (total - 1.0).abs() > 0.01 {
        return Err(Error::input(format!("the labels' shares add up to {total:.4}"))
            .fix("give shares from 0 to 1 that add up to 1"));
    }
    if !(2.0..=1e6).contains(&grain) {
        return Err(Error::input(format!("a grain of {grain} voxels is out of range"))
            .fix("give 2 voxels or more; 12 to 30 resolves the pores"));
    }
    let mut labels = zeroed(size)?;
    let mut fields = vec![[0u16; 2]; labels.len()];
    let [nx, ny, _] = size.0;
    fields.par_chunks_mut(nx).enumerate().for_each(|(row, out)| {
        let mut rock = Rock::new(seed);
        for (x, out) in out.iter_mut().enumerate() {
            *out = rock.at([x, row % ny, row / ny].map(|i| i as f32 / (PITCH * grain as f32)));
        }
    });

    // The most open voxels become pores; the rest are shared out by the tightness of their grain.
    let (pore, grains) = (fractions[0], &fractions[1..]);
    let is_pore =
        allot(fields.iter().map(|field| field[0]), &[(true, pore.1), (false, total - pore.1)]);
    let rest = fields.iter().filter(|field| !is_pore[usize::from(field[0])]);
    let label = allot(rest.map(|field| field[1]), grains);
    labels.par_iter_mut().zip(&fields).for_each(|(out, &[closure, tightness])| {
        *out = if is_pore[usize::from(closure)] { pore.0 } else { label[usize::from(tightness)] };
    });
    Image::new(size, labels)
}

/// The peak bytes of [`synthetic`].
pub(crate) fn synthetic_memory(size: Size) -> u64 {
    (size.voxels() as u64).saturating_mul(5).saturating_add(8 << 20)
}

/// The class of each level, such that the classes take their shares of `levels` from the lowest up.
fn allot<T: Copy>(levels: impl Iterator<Item = u16>, shares: &[(T, f64)]) -> Vec<T> {
    let mut counts = vec![0u64; LEVELS];
    levels.for_each(|level| counts[usize::from(level)] += 1);
    let scale = counts.iter().sum::<u64>() as f64 / shares.iter().map(|s| s.1).sum::<f64>();
    let (mut classes, mut taken, mut due) = (Vec::with_capacity(LEVELS), 0, 0.0);
    for &(class, share) in shares {
        due += share * scale;
        while let Some(&count) = counts.get(classes.len())
            && taken as f64 + count as f64 / 2.0 <= due
        {
            classes.push(class);
            taken += count;
        }
    }
    classes
}

/// The lattice's pitch in grains. Slices cut most grains off centre, so they look smaller.
const PITCH: f32 = 1.3;

/// The two fields, in units of the lattice.
struct Rock {
    grains: Lattice<27>,
    /// The x, y and z of those grains' centres, from the corner of the cell in their middle.
    centres: [[f32; 27]; 3],
    coarse: Lattice<8>,
    fine: Lattice<8>,
}

impl Rock {
    fn new(seed: u64) -> Self {
        let key = |stream| mix(mix(seed) ^ stream);
        Self {
            grains: Lattice::new(key(1)),
            centres: [[0.0; 27]; 3],
            coarse: Lattice::new(key(2)),
            fine: Lattice::new(key(3)),
        }
    }

    /// How far a point is from being pore, and how tight its grain is there.
    fn at(&mut self, point: [f32; 3]) -> [u16; 2] {
        let coarse = self.coarse.noise(point.map(|p| 1.3 * p));
        let fine = self.fine.noise(point.map(|p| 4.1 * p));
        let bent = from_fn(|a| point[a] + 0.35 * coarse[a] + 0.09 * fine[a]);
        let (within, moved) = self.grains.enter(bent);
        let sites = &self.grains.points;
        if moved {
            let centre = |a: usize, i: usize| {
                ([i % 3, i / 3 % 3, i / 9][a]) as f32 - 0.5 + 0.9 * sites[i][a]
            };
            self.centres = from_fn(|a| from_fn(|i| centre(a, i)));
        }
        let mut squares = [0.0; 27];
        for (centres, at) in self.centres.iter().zip(within) {
            squares.iter_mut().zip(centres).for_each(|(sum, c)| *sum += (c - at) * (c - at));
        }
        // Numbers that are not negative sort as their bits do, and integers sort faster.
        let (mut nearest, mut owner) = ([u32::MAX; 3], 0);
        for (i, square) in squares.iter().enumerate() {
            let ([a, b, c], new) = (nearest, square.to_bits());
            owner = if new < a { i } else { owner };
            nearest = [a.min(new), b.min(a.max(new)), c.min(b.max(new))];
        }
        // The three nearest centres are equally far along an edge. Distance from the nearest
        // swells the pores at the corners and leaves throats between them.
        let [first, _, third] = nearest.map(|bits| f32::from_bits(bits).sqrt());
        let closure = 0.5 + 0.25 * (third - 2.0 * first + 0.1 * coarse[3]);
        let tightness = 0.5 + 0.6 * sites[owner][3] + 0.15 * (fine[3] + coarse[3]);
        [closure, tightness].map(|field| (field * LEVELS as f32) as u16)
    }
}

/// Four random numbers within ±0.5 at each lattice point, kept for the `N` points last asked for.
struct Lattice<const N: usize> {
    key: u64,
    cell: Option<[i64; 3]>,
    points: [[f32; 4]; N],
}

impl<const N: usize> Lattice<N> {
    fn new(key: u64) -> Self {
        Self { key, cell: None, points: [[0.0; 4]; N] }
    }

    /// Moves to the cell of `point`. Gives the point's place in it, and whether it is another cell.
    fn enter(&mut self, point: [f32; 3]) -> ([f32; 3], bool) {
        // Bending takes no point below −1, so the shift lets a cast round down.
        let point = point.map(|p| p + 1.0);
        let cell = point.map(|p| p as i64);
        let moved = self.cell.replace(cell) != Some(cell);
        if moved {
            let edge = if N == 8 { 2 } else { 3 };
            self.points = from_fn(|i| {
                let step = [i % edge, i / edge % edge, i / edge / edge];
                let bits =
                    (0..3).fold(self.key, |bits, a| mix(bits ^ (cell[a] as u64 + step[a] as u64)));
                from_fn(|k| f32::from((bits >> (16 * k)) as u16) / 65536.0 - 0.5)
            });
        }
        (from_fn(|a| point[a] - cell[a] as f32), moved)
    }
}

impl Lattice<8> {
    /// Four smooth fields that pass through the lattice's numbers.
    fn noise(&mut self, point: [f32; 3]) -> [f32; 4] {
        let (within, p) = (self.enter(point).0, &self.points);
        let [x, y, z] = within.map(|t| t * t * (3.0 - 2.0 * t));
        let blend = |a: [f32; 4], b: [f32; 4], t: f32| from_fn(|k| a[k] + t * (b[k] - a[k]));
        let face = |p: &[[f32; 4]]| blend(blend(p[0], p[1], x), blend(p[2], p[3], x), y);
        blend(face(&p[..4]), face(&p[4..]), z)
    }
}

/// The output function of the SplitMix64 generator (Steele, Lea and Flood, 2014).
fn mix(bits: u64) -> u64 {
    let bits = bits.wrapping_add(0x9e37_79b9_7f4a_7c15);
    let bits = (bits ^ bits >> 30).wrapping_mul(0xbf58_476d_1ce4_e5b9);
    let bits = (bits ^ bits >> 27).wrapping_mul(0x94d0_49bb_1331_11eb);
    bits ^ bits >> 31
}

#[cfg(test)]
mod tests {
    use super::*;

    const SHARES: [(u8, f64); 5] = [(0, 0.10), (7, 0.2), (2, 0.25), (3, 0.0), (9, 0.45)];

    /// Whether pore voxels that share faces join the two ends of `axis`.
    fn percolates(image: &Image, axis: usize) -> bool {
        let n = image.size().0[0];
        let strides = [1, n, n * n];
        let mut open: Vec<bool> = image.labels().iter().map(|&label| label == 0).collect();
        let mut front: Vec<usize> =
            (0..open.len()).filter(|i| (i / strides[axis]).is_multiple_of(n)).collect();
        while let Some(i) = front.pop() {
            if !std::mem::take(&mut open[i]) {
                continue;
            }
            if i / strides[axis] % n == n - 1 {
                return true;
            }
            for stride in strides {
                front.extend((i / stride % n > 0).then(|| i - stride));
                front.extend((i / stride % n < n - 1).then(|| i + stride));
            }
        }
        false
    }

    #[test]
    fn shares_are_met_and_the_pores_percolate() {
        let mut spanning = 0;
        for seed in 0..40 {
            let image = synthetic(Size([48; 3]), seed, &SHARES, 12.0).unwrap();
            for (label, share) in SHARES {
                let count = image.labels().iter().filter(|&&other| other == label).count();
                assert!((count as f64 / 48f64.powi(3) - share).abs() <= 0.002 * share, "{seed}");
            }
            spanning += usize::from((0..3).all(|axis| percolates(&image, axis)));
        }
        assert!(spanning >= 39, "{spanning}");
    }

    #[test]
    fn a_seed_gives_one_rock_on_any_number_of_threads() {
        for threads in [1, 3] {
            let pool = rayon::ThreadPoolBuilder::new().num_threads(threads).build().unwrap();
            let image = pool.install(|| synthetic(Size([31, 20, 17]), 5, &SHARES, 9.0)).unwrap();
            // Pinned because cached results and published studies name a rock by its seed.
            assert_eq!(&blake3::hash(image.labels()).to_hex()[..16], "e37e2ccdea299213");
        }
    }

    #[test]
    fn one_label_may_take_everything_and_bad_shares_are_refused() {
        let rock = |shares: &[(u8, f64)]| synthetic(Size([9, 8, 7]), 1, shares, 4.0);
        assert_eq!(rock(&[(4, 1.0)]).unwrap().labels(), [4; 504]);
        assert_eq!(rock(&[(4, 1.0), (5, 0.0)]).unwrap().labels(), [4; 504]);
        assert_eq!(rock(&[(4, 0.0), (5, 1.0), (6, 0.0)]).unwrap().labels(), [5; 504]);
        for shares in [&[][..], &[(0, 0.5)], &[(0, -1.0), (1, 2.0)], &[(0, f64::NAN)]] {
            assert!(rock(shares).unwrap_err().is_bad_input());
        }
    }
}
