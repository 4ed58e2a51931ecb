//! A multigrid V-cycle for `A x = b`, with red-black Gauss-Seidel smoothing, in a single vector.
//!
//! With D the diagonal, Σ the sum over a cell's links, and e the coarser level's solution:
//!
//! | Pass | Cells | Sets |
//! |---|---|---|
//! | 1 | Red | `t = b / D` |
//! | 2 | Black | `t = (b + Σ t) / D` |
//! | 3 | Red | The coarser level's right-hand side, from the residual `Σ t` |
//! | 4 | Black | `x = t + Σ e / D` |
//! | 5 | Red | `x = t + Σ x / D` |
//!
//! No pass after the second needs b, so it is never stored, and x takes the place of t. The map
//! from b to x is linear, symmetric and positive definite.

use super::faces::{Faces, View, lanes, load, store};
use super::levels::CoarseLevel;
use super::matrix::{CellRows, MatrixView, MomentumMatrix};
use super::mesh::{Cell, Mesh, NoSum, Term, Window};
use crate::flow::voxels::{BLACK, RED};
use crate::solver::cg::Parabola;
use std::ops::Add;
use wide::f32x4;

/// The planes that one task of pass 4 takes. It spreads e over those and two more.
const PLANES: usize = 8;

/// How good a cycle's x is as a direction for `A x = b`, or one cell's part of that.
#[derive(Clone, Copy, Default)]
pub(super) struct Quality<T = f64> {
    /// `xᵀ b`.
    slope: T,
    /// `xᵀ A x`.
    curvature: T,
}

impl Quality {
    /// The multiple of x that is closest to the solution.
    pub fn best_scale(self) -> f64 {
        Parabola { curvature: self.curvature, slope: self.slope }.best_step()
    }

    /// The dissipation of that multiple.
    pub fn dissipation(self) -> f64 {
        self.best_scale() * self.slope
    }
}

impl<T: Add<Output = T>> Add for Quality<T> {
    type Output = Self;

    #[inline(always)]
    fn add(self, other: Self) -> Self {
        Self { slope: self.slope + other.slope, curvature: self.curvature + other.curvature }
    }
}

impl Term for Quality<f32x4> {
    const ZERO: Self = Self { slope: f32x4::ZERO, curvature: f32x4::ZERO };
    type Total = Quality;

    #[inline(always)]
    fn total(self) -> Quality {
        Quality { slope: self.slope.total(), curvature: self.curvature.total() }
    }
}

/// Passes 1 and 2. `force` gives a cell's b, and a term of the sum that is returned. It may read
/// what the cell's entry of `x` holds.
pub(super) fn begin<S: Term>(
    mesh: &Mesh,
    rows: impl MatrixView,
    x: &mut [Faces],
    force: impl Fn(Cell, &Faces) -> (f32x4, S) + Sync + Copy,
) -> S::Total {
    let first = |colour| mesh.cells.first(colour);
    let (red, black) = x.split_at_mut(first(BLACK));
    let in_red = mesh.sweep(
        RED,
        mesh.whole(RED),
        &mut red[first(RED)..],
        #[inline(always)]
        move |cell, t| {
            let (b, term) = force(cell, t);
            *t = store(b * rows.row(cell).inverse());
            term
        },
    );
    let red = View::new(red);
    let in_black = mesh.sweep(
        BLACK,
        mesh.whole(BLACK),
        black,
        #[inline(always)]
        move |cell, t| {
            let ((b, term), row) = (force(cell, t), rows.row(cell));
            *t = store((b + row.gather(red, cell)) * row.inverse());
            term
        },
    );
    in_red + in_black
}

/// Passes 3 to 5, with the cycle on the `levels` below between them.
pub(super) fn finish(
    mesh: &Mesh,
    rows: impl MatrixView,
    levels: &mut [CoarseLevel],
    x: &mut [Faces],
) -> Quality {
    if let Some((level, below)) = levels.split_first_mut() {
        restrict(mesh, rows, x, level);
        let coarse = level.matrix.rows();
        begin(&level.mesh, coarse, &mut level.x, read_in_place);
        finish(&level.mesh, coarse, below, &mut level.x);
    }
    correct_black(mesh, rows, levels.first(), x) + relax_red(mesh, rows, x)
}

#[inline(always)]
fn read_in_place(_: Cell, b: &Faces) -> (f32x4, NoSum) {
    (load(b), NoSum)
}

/// Pass 3. Black cells have no residual, and that of a red cell is what the black ones added.
fn restrict(mesh: &Mesh, rows: impl MatrixView, t: &[Faces], level: &mut CoarseLevel) {
    let (blocks, members, t) = (&level.blocks[..], &level.members[..], View::new(t));
    level.mesh.cells.each_slab(1, &mut level.x, |plane| {
        let (z, numbering) = (plane.planes.start, plane.numbering());
        // The last entry takes what has no block, which spares a branch.
        let mut all = vec![f32x4::ZERO; numbering.len() + 1];
        let sums = &mut all[..];
        mesh.each(
            RED,
            2 * z..2 * z + 2,
            #[inline(always)]
            move |cell| {
                let at = numbering.of(blocks[cell.i] as usize).min(sums.len() - 1);
                sums[at] += lanes(members[cell.i]) * rows.row(cell).gather(t, cell);
            },
        );
        plane.values.into_iter().flatten().zip(all).for_each(|(b, sum)| *b = store(sum));
    });
}

/// Pass 4. Returns the black cells' part of the [`Quality`], which is `D x t` and `D x²`.
fn correct_black(
    mesh: &Mesh,
    rows: impl MatrixView,
    level: Option<&CoarseLevel>,
    x: &mut [Faces],
) -> Quality {
    let slabs = mesh.cells.each_slab(PLANES, x, |slab| {
        let planes = slab.planes.clone();
        let reds = mesh.cells.within(RED, planes.start.saturating_sub(1)..planes.end + 1);
        let mut spread = Vec::with_capacity(reds.len() + 1);
        if let Some(level) = level {
            let e = View::new(&level.x);
            let reds = level.blocks[reds.clone()].iter().zip(&level.members[reds.clone()]);
            spread.extend(reds.map(|(&block, &member)| lanes(member) * e.at(block as usize)));
        }
        spread.resize(reds.len() + 1, f32x4::ZERO);
        let (window, whole) =
            (Window { first: reds.start, missing: reds.len() }, mesh.whole(BLACK));
        let e = &spread[..];
        mesh.sweep_planes(
            BLACK,
            planes,
            window,
            slab.values[BLACK],
            #[inline(always)]
            move |cell, own| {
                let (row, t) = (rows.row(window.translate(cell, whole)), load(own));
                let x = t + row.weigh(|side| e[cell.near[side]]) * row.inverse();
                *own = store(x);
                let dx = row.diagonal() * x;
                Quality { slope: dx * t, curvature: dx * x }
            },
        )
    });
    slabs.into_iter().fold(Quality::default(), Add::add)
}

/// Pass 5. Returns the red cells' part of the [`Quality`], which is `D t²` and `x (D x − 2 Σ x)`.
fn relax_red(mesh: &Mesh, rows: impl MatrixView, x: &mut [Faces]) -> Quality {
    let first = |colour| mesh.cells.first(colour);
    let (red, black) = x.split_at_mut(first(BLACK));
    let (black, whole) = (View::new(black), mesh.whole(RED));
    let window = Window { first: first(BLACK), missing: whole.missing - first(BLACK) };
    mesh.sweep(
        RED,
        window,
        &mut red[first(RED)..],
        #[inline(always)]
        move |cell, own| {
            let (row, t) = (rows.row(window.translate(cell, whole)), load(own));
            let (linked, diagonal) = (row.gather(black, cell), row.diagonal());
            let x = t + linked * row.inverse();
            *own = store(x);
            Quality { slope: diagonal * t * t, curvature: x * (diagonal * x - (linked + linked)) }
        },
    )
}
