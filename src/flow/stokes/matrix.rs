//! The momentum matrix `A`: a seven-point matrix for each of three lanes.

use super::faces::{View, store};
use super::grid::{Grid, Shape, ShapeTable};
use super::mesh::Cell;
use super::rough::Rough;
use bytemuck::Pod;
use wide::f32x4;

/// A cell's rows: `(A x)ᵢ = rest · xᵢ + Σ link · (xᵢ − xⱼ)`, with x = 0 on closed faces.
pub(crate) trait CellRows {
    fn link(&self, side: usize) -> f32x4;
    fn rest(&self) -> f32x4;
    /// 0 on a closed face, as is its inverse.
    fn diagonal(&self) -> f32x4;
    fn inverse(&self) -> f32x4;

    /// `Σ link · value(side)`.
    #[inline(always)]
    fn weigh(&self, value: impl Fn(usize) -> f32x4) -> f32x4 {
        let term = |side: usize| self.link(side) * value(side);
        (term(0) + term(1)) + (term(2) + term(3)) + (term(4) + term(5))
    }

    /// `Σ link · xⱼ`.
    #[inline(always)]
    fn gather(&self, x: View, cell: Cell) -> f32x4 {
        self.weigh(
            #[inline(always)]
            |side| x.at(cell.near[side]),
        )
    }

    /// `(A x)ᵢ`; anything finite on a closed face. Differences keep the digits of a smooth field.
    #[inline(always)]
    fn product(&self, x: View, cell: Cell) -> f32x4 {
        let own = x.at(cell.i);
        let links = self.weigh(
            #[inline(always)]
            |side| own - x.at(cell.near[side]),
        );
        self.rest() * own + links
    }
}

/// A matrix, as a small handle that loops can keep in registers.
pub(crate) trait MatrixView: Copy + Sync {
    fn row(self, cell: Cell) -> impl CellRows;
}

/// What owns the entries behind such a handle.
pub(crate) trait MomentumMatrix: Send + Sync {
    fn rows(&self) -> impl MatrixView;
}

/// Pore space alone needs no more than the shapes of its cells.
impl MomentumMatrix for &Grid {
    fn rows(&self) -> impl MatrixView {
        self.table()
    }
}

impl MatrixView for ShapeTable<'_> {
    #[inline(always)]
    fn row(self, cell: Cell) -> impl CellRows {
        self.shape(cell.i)
    }
}

impl CellRows for &Shape {
    #[inline(always)]
    fn link(&self, side: usize) -> f32x4 {
        if side < 2 { f32x4::ONE } else { self.volume() }
    }

    #[inline(always)]
    fn rest(&self) -> f32x4 {
        Shape::rest(self)
    }

    #[inline(always)]
    fn diagonal(&self) -> f32x4 {
        self.diagonal
    }

    #[inline(always)]
    fn inverse(&self) -> f32x4 {
        self.inverse
    }

    #[inline(always)]
    fn weigh(&self, value: impl Fn(usize) -> f32x4) -> f32x4 {
        (value(0) + value(1)) + self.volume() * ((value(2) + value(3)) + (value(4) + value(5)))
    }
}

/// The number type of a stored matrix.
pub(crate) trait Entry: Pod + Send + Sync {
    fn of(value: f32) -> Self;
    fn get(self) -> f32;
}

impl Entry for f32 {
    fn of(value: f32) -> Self {
        value
    }

    #[inline(always)]
    fn get(self) -> f32 {
        self
    }
}

impl Entry for Rough {
    fn of(value: f32) -> Self {
        Self::of(value)
    }

    #[inline(always)]
    fn get(self) -> f32 {
        self.get()
    }
}

/// What a cell holds of a [`StoredMatrix`], for each of its three lanes.
#[derive(Clone, Copy, Pod, bytemuck::Zeroable)]
#[repr(transparent)]
pub(crate) struct Entries<E>([[E; 3]; 4]);

impl<E: Entry> Entries<E> {
    /// `links` are those towards −x, −y and −z; the other three are the neighbours'. `rest` is what
    /// drag and walls add to the diagonal.
    pub fn new([x, y, z]: [f32x4; 3], rest: f32x4) -> Self {
        Self([x, y, z, rest].map(|lanes| store(lanes).map(E::of)))
    }
}

/// A matrix with entries for each cell: that of Brinkman flow, or of a coarse level.
pub(crate) struct StoredMatrix<E>(pub Vec<Entries<E>>);

impl<E: Entry> MomentumMatrix for StoredMatrix<E> {
    fn rows(&self) -> impl MatrixView {
        StoredView::<E>(bytemuck::cast_slice(&self.0))
    }
}

/// The numbers of all [`Entries`], one after another.
#[derive(Clone, Copy)]
struct StoredView<'a, E>(&'a [E]);

impl<E: Entry> MatrixView for StoredView<'_, E> {
    #[inline(always)]
    fn row(self, Cell { i, near }: Cell) -> impl CellRows {
        // A whole vector is read, so one number more than each three.
        let vector = |numbers: &[E]| f32x4::new(std::array::from_fn(|lane| numbers[lane].get()));
        let own = &self.0[12 * i..12 * i + 13];
        let far = |axis: usize| {
            let first = 12 * near[2 * axis + 1] + 3 * axis;
            vector(&self.0[first..first + 4])
        };
        let links = [vector(own), far(0), vector(&own[3..]), far(1), vector(&own[6..]), far(2)];
        StoredCellRows { links, rest: vector(&own[9..]) }
    }
}

struct StoredCellRows {
    links: [f32x4; 6],
    rest: f32x4,
}

impl CellRows for StoredCellRows {
    #[inline(always)]
    fn link(&self, side: usize) -> f32x4 {
        self.links[side]
    }

    #[inline(always)]
    fn rest(&self) -> f32x4 {
        self.rest
    }

    #[inline(always)]
    fn diagonal(&self) -> f32x4 {
        let [a, b, c, d, e, f] = self.links;
        ((self.rest + a) + (b + c)) + ((d + e) + f)
    }

    #[inline(always)]
    fn inverse(&self) -> f32x4 {
        self.diagonal().simd_gt(f32x4::ZERO) & (f32x4::ONE / self.diagonal())
    }
}
