//! Multicolour Gauss-Seidel on a matrix in sliced ELLPACK form (Kreutzer et al., 2014).
//!
//! Products are sums of `g (xⱼ − xᵢ)`. Written as `Σ g xⱼ − diagonal xᵢ` they would lose, in single
//! precision, the weak links that hold an island of high conductance in place.

use super::Matrix;
use super::order::{LANES, NONE, Order};
use crate::solver::vector::{CHUNK, Real, tabulate, total, zeros};
use bytemuck::Zeroable;
use multiversion::multiversion;
use rayon::prelude::*;
use std::array::from_fn;
use std::ops::Range;

type Lanes<T> = [T; LANES];

/// The links of every row to either the earlier or the later colours.
struct Triangle<T> {
    /// Where each slice of rows begins in `columns`.
    starts: Vec<usize>,
    columns: Vec<SliceColumn<T>>,
}

/// One link for each row of a slice. Padding is all zeros.
#[derive(Zeroable)]
struct SliceColumn<T> {
    /// Counted from the start of the places that the row's colour can reach in this triangle.
    ends: Lanes<u32>,
    g: Lanes<T>,
}

impl<T: Real> Triangle<T> {
    /// `side` is 0 for the earlier colours, and 1 for the later.
    fn with_room(lengths: &[[u32; 2]], side: usize) -> Self {
        let mut starts = vec![0];
        let mut len = 0;
        for slice in lengths.chunks(LANES) {
            len += slice.iter().fold(0, |most, row| most.max(row[side])) as usize;
            starts.push(len);
        }
        Self { starts, columns: zeros(len) }
    }

    /// Adds `term(g, x[j])` over the links of each row of a slice.
    ///
    /// # Safety
    /// `x` must cover every place that the slice's colour can reach in this triangle.
    #[inline(always)]
    unsafe fn sum(&self, slice: usize, x: &[T], term: impl Fn(usize, T, T) -> T) -> Lanes<T> {
        let mut sums = [T::zero(); LANES];
        for SliceColumn { ends, g } in &self.columns[self.starts[slice]..self.starts[slice + 1]] {
            // SAFETY: `Smoother::new` checked each end against that reach. Checking here would
            // double the cost of the loop.
            let far: Lanes<T> = from_fn(|lane| unsafe { *x.get_unchecked(ends[lane] as usize) });
            sums = from_fn(|lane| sums[lane] + term(lane, g[lane], far[lane]));
        }
        sums
    }
}

/// One level's matrix. Its vectors are indexed by place in an [`Order`], and are 0 on padding.
pub(super) struct Smoother<T> {
    colours: Vec<Range<usize>>,
    lower: Triangle<T>,
    upper: Triangle<T>,
    dirichlet: Vec<T>,
    inverse_diagonal: Vec<T>,
}

/// What to compute for a run of rows of one colour.
#[derive(Clone, Copy)]
enum Pass<'a, T> {
    /// A sweep from zero, for this right-hand side.
    Forward(&'a [T]),
    /// The residual that the forward sweep leaves.
    Residual,
    /// A sweep in place, for this right-hand side.
    Backward(&'a [T]),
    /// The product with the vector whose whole is given.
    Product(&'a [T]),
}

impl<T: Real> Smoother<T> {
    pub fn new(matrix: &Matrix<T>, order: &Order) -> Self {
        let len = order.unknowns.len();
        let [mut lower, mut upper] = [0, 1].map(|side| Triangle::with_room(&order.lengths, side));
        let mut inverse_diagonal = zeros(len);
        let mut tasks = Vec::new();
        let mut columns_left = [&mut lower.columns[..], &mut upper.columns[..]];
        let mut inverses_left = &mut inverse_diagonal[..];
        for colour in &order.colours {
            for first in colour.clone().step_by(CHUNK) {
                let end = colour.end.min(first + CHUNK);
                let columns = [0, 1].map(|side| {
                    let starts = [&lower.starts, &upper.starts][side];
                    let width = starts[end / LANES] - starts[first / LANES];
                    columns_left[side].split_off_mut(..width).expect("room for every slice")
                });
                let inverses =
                    inverses_left.split_off_mut(..end - first).expect("one for each row");
                tasks.push((colour, first, columns, inverses));
            }
        }
        tasks.into_par_iter().for_each(|(colour, first, columns, inverses)| {
            for (place, inverse) in (first..).zip(inverses) {
                let i = order.unknowns[place];
                if i == NONE {
                    continue;
                }
                let mut next = [&lower.starts, &upper.starts]
                    .map(|starts| starts[place / LANES] - starts[first / LANES]);
                let mut diagonal = matrix.dirichlet(i as usize);
                for &(j, g) in matrix.links(i as usize) {
                    let far = order.places[j as usize] as usize;
                    assert!(!colour.contains(&far), "the link from {i} to {j} has no link back");
                    let side = usize::from(far >= colour.end);
                    let column = &mut columns[side][next[side]];
                    column.ends[place % LANES] = (far - side * colour.end) as u32;
                    column.g[place % LANES] = g;
                    next[side] += 1;
                    diagonal += g;
                }
                *inverse = if diagonal > T::zero() { diagonal.recip() } else { T::zero() };
            }
        });
        let dirichlet = tabulate(len, |place| match order.unknowns[place] {
            NONE => T::zero(),
            i => matrix.dirichlet(i as usize),
        });
        Self { colours: order.colours.clone(), lower, upper, dirichlet, inverse_diagonal }
    }

    pub fn len(&self) -> usize {
        self.dirichlet.len()
    }

    /// The bytes of matrix that one full product reads.
    pub fn bytes(&self) -> usize {
        size_of_val(&self.lower.columns[..]) + size_of_val(&self.upper.columns[..])
    }

    /// Sweeps forward from `x = 0`, and gives the residual `b − A x`.
    pub fn forward(&self, b: &[T], x: &mut [T], residual: &mut [T]) {
        self.colours.iter().for_each(|colour| self.sweep(Pass::Forward(b), colour, x));
        self.fill(Pass::Residual, x, residual);
    }

    /// Sweeps backward, which makes the cycle symmetric.
    pub fn backward(&self, b: &[T], x: &mut [T]) {
        self.colours.iter().rev().for_each(|colour| self.sweep(Pass::Backward(b), colour, x));
    }

    /// Sets `product` to `A x`.
    pub fn multiply(&self, x: &[T], product: &mut [T]) {
        self.fill(Pass::Product(x), x, product);
    }

    /// `xᵀ A x`, from half of the matrix.
    pub fn energy(&self, x: &[T]) -> f64 {
        assert_eq!(x.len(), self.len());
        let chunks = x.par_chunks(CHUNK).enumerate();
        total(chunks.map(|(chunk, own)| [energy(self, chunk * CHUNK, own, x)]))[0]
    }

    /// One slice of `A x`, where `own` is that slice of `x`.
    ///
    /// # Safety
    /// `sides` must be all of `x` before and after the slice's colour.
    #[inline(always)]
    unsafe fn outflow(&self, slice: usize, own: Lanes<T>, sides: [&[T]; 2]) -> Lanes<T> {
        let flux = |lane: usize, g: T, far: T| g * (own[lane] - far);
        // SAFETY: the caller's promise.
        let (below, above) = unsafe {
            (self.lower.sum(slice, sides[0], flux), self.upper.sum(slice, sides[1], flux))
        };
        let dirichlet = self.dirichlet.as_chunks::<LANES>().0[slice];
        from_fn(|lane| below[lane] + above[lane] + dirichlet[lane] * own[lane])
    }

    fn sweep(&self, pass: Pass<T>, colour: &Range<usize>, x: &mut [T]) {
        let (earlier, rest) = x.split_at_mut(colour.start);
        let (own, later) = rest.split_at_mut(colour.len());
        self.run(pass, colour, [earlier, later], own);
    }

    fn fill(&self, pass: Pass<T>, x: &[T], out: &mut [T]) {
        for colour in &self.colours {
            let sides = [&x[..colour.start], &x[colour.end..]];
            self.run(pass, colour, sides, &mut out[colour.clone()]);
        }
    }

    fn run(&self, pass: Pass<T>, colour: &Range<usize>, sides: [&[T]; 2], out: &mut [T]) {
        assert_eq!(sides.map(<[T]>::len), [colour.start, self.len() - colour.end]);
        out.par_chunks_mut(CHUNK).enumerate().for_each(|(chunk, out)| {
            rows(self, pass, colour.start + chunk * CHUNK, sides, out);
        });
    }
}

/// Runs a pass over the rows from `first`. `sides` are all places before and after
/// their colour.
#[multiversion(targets("x86_64+avx2"))]
fn rows<T: Real>(a: &Smoother<T>, pass: Pass<T>, first: usize, sides: [&[T]; 2], out: &mut [T]) {
    let [earlier, later] = sides;
    for (out, slice) in out.as_chunks_mut::<LANES>().0.iter_mut().zip(first / LANES..) {
        let lanes = |vector: &[T]| vector.as_chunks::<LANES>().0[slice];
        *out = match pass {
            Pass::Forward(b) => {
                // SAFETY: `run` checked the lengths of both sides.
                let inflow = unsafe { a.lower.sum(slice, earlier, |_, g, far| g * far) };
                let (b, inverse) = (lanes(b), lanes(&a.inverse_diagonal));
                from_fn(|lane| (b[lane] + inflow[lane]) * inverse[lane])
            }
            // SAFETY: as above.
            Pass::Residual => unsafe { a.upper.sum(slice, later, |_, g, far| g * far) },
            Pass::Backward(b) => {
                // SAFETY: as above.
                let outflow = unsafe { a.outflow(slice, *out, sides) };
                let (b, inverse) = (lanes(b), lanes(&a.inverse_diagonal));
                from_fn(|lane| out[lane] + (b[lane] - outflow[lane]) * inverse[lane])
            }
            // SAFETY: as above.
            Pass::Product(x) => unsafe { a.outflow(slice, lanes(x), sides) },
        };
    }
}

/// The dissipation in the links from the rows `own`, which begin at `first`, to earlier colours
/// and to fixed pressures.
#[multiversion(targets("x86_64+avx2"))]
fn energy<T: Real>(a: &Smoother<T>, first: usize, own: &[T], x: &[T]) -> f64 {
    let mut sums = [0.0; LANES];
    for (own, slice) in own.as_chunks::<LANES>().0.iter().zip(first / LANES..) {
        let term = |lane: usize, g: T, far: T| g * (own[lane] - far) * (own[lane] - far);
        // SAFETY: `Smoother::energy` checked that `x` covers every place.
        let links = unsafe { a.lower.sum(slice, x, term) };
        let dirichlet = a.dirichlet.as_chunks::<LANES>().0[slice];
        sums = from_fn(|l| sums[l] + (links[l] + dirichlet[l] * own[l] * own[l]).wide());
    }
    sums.iter().sum()
}
