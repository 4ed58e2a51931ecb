//! The coarser levels of the momentum matrix.
//!
//! Walls hold the velocity at 0, so unlike pressure it needs no search for strong links: plain
//! blocks of 2×2×2 cells serve, and the three components share them as SIMD lanes.

use super::cells::{Cells, mark};
use super::faces::{Faces, lanes};
use super::matrix::{CellRows, Entries, MatrixView, MomentumMatrix, StoredMatrix};
use super::mesh::Mesh;
use super::rough::Rough;
use crate::flow::voxels::{BLACK, RED};
use crate::solver::vector::{in_parallel, zeros};
use wide::f32x4;

/// A face whose diagonal is this many times its links is held mostly by drag or walls. It needs no
/// coarse correction, and would pin its whole block (Notay, 2010, leaves out such rows too).
const DIAGONAL_DOMINANCE: f32 = 1.6;
/// Piecewise constant blocks make a Laplacian twice too stiff (Braess, 1995), so coarse links are
/// weakened. At exactly 1/2 the cycle would overshoot where blocks are partly filled.
const COARSE_LINKS: f32 = 0.6;
/// Drag sums exactly and walls act as links do, so the rest of the diagonal lies between.
const COARSE_WALLS: f32 = 0.8;
/// On the first coarse level it is less, which suits pores of a few cells. On every level, the
/// overshoots would add up in wide ones.
const FIRST_COARSE_WALLS: f32 = 0.6;

/// A coarser level, and how the red cells of the one above map to it.
pub(super) struct CoarseLevel {
    /// For each of those red cells: its block, and a bit for each lane that takes part.
    pub blocks: Vec<u32>,
    pub members: Vec<u8>,
    pub mesh: Mesh,
    pub matrix: StoredMatrix<Rough>,
    /// The right-hand side, which a cycle turns into the solution.
    pub x: Vec<Faces>,
}

/// All levels below a matrix, down to one that smoothing alone settles.
pub(super) fn below(mesh: &Mesh, rows: impl MatrixView) -> Vec<CoarseLevel> {
    let next =
        |level: &CoarseLevel| CoarseLevel::below(&level.mesh, level.matrix.rows(), COARSE_WALLS);
    std::iter::successors(CoarseLevel::below(mesh, rows, FIRST_COARSE_WALLS), next).collect()
}

/// A block's rows of the coarser matrix, while its cells are added up.
#[derive(Clone, Copy, Default)]
struct BlockSums {
    links: [f32x4; 3],
    rest: f32x4,
}

impl CoarseLevel {
    fn below(fine: &Mesh, rows: impl MatrixView, walls: f32) -> Option<Self> {
        let members = members(fine, rows);
        let size = fine.cells.size.map(|n| n.div_ceil(2));
        let mesh = Mesh::new(Cells::new(size, |z, plane| {
            for (colour, z) in
                [RED, BLACK].into_iter().flat_map(|it| [(it, 2 * z), (it, 2 * z + 1)])
            {
                let members = &members[fine.cells.within(colour, z..z + 1)];
                for (&lanes, [x, y, _]) in members.iter().zip(fine.cells.places(colour, z)) {
                    if lanes != 0 {
                        mark(plane, size[0], [x / 2, y / 2]);
                    }
                }
            }
        }));
        if mesh.cells.count() == 0 {
            return None;
        }
        let (mut entries, mut blocks) = (mesh.zeros(), fine.zeros::<u32>());
        let planes = mesh.cells.slabs(1, &mut entries).into_iter();
        in_parallel(planes.zip(fine.cells.slabs(2, &mut blocks)), 1, |(plane, mut blocks)| {
            let numbering = plane.numbering();
            let mut sums = vec![BlockSums::default(); numbering.len()];
            fine.visit(
                blocks.planes.clone(),
                #[inline(always)]
                |cell, place| {
                    let Some(block) = mesh.cells.number(place.map(|at| at / 2)) else { return };
                    *blocks.at(cell.i) = block as u32;
                    let (row, own) = (rows.row(cell), lanes(members[cell.i]));
                    let member = |side: usize| lanes(members[cell.near[side]]);
                    let sums = &mut sums[numbering.of(block)];
                    for axis in 0..3 {
                        let leaves_block = [COARSE_LINKS, 0.0][place[axis] % 2];
                        let link = row.link(2 * axis) * member(2 * axis);
                        sums.links[axis] += own * link * leaves_block;
                    }
                    // To the members, the faces that are left out are walls.
                    let rest = row.rest() + row.weigh(|side| f32x4::ONE - member(side));
                    sums.rest += own * rest * walls;
                },
            );
            for (entries, sums) in plane.values.into_iter().flatten().zip(sums) {
                *entries = Entries::new(sums.links, sums.rest);
            }
        });
        let reds = fine.cells.within(RED, 0..fine.cells.size[2]).end;
        let mut of_reds = zeros(reds);
        of_reds.copy_from_slice(&blocks[..reds]);
        let (members, x) = (members[..reds].to_vec(), mesh.zeros());
        Some(Self { blocks: of_reds, members, mesh, matrix: StoredMatrix(entries), x })
    }
}

/// For each cell, a bit for each lane that needs a coarse correction.
fn members(mesh: &Mesh, rows: impl MatrixView) -> Vec<u8> {
    let (mut open, mut members) = (mesh.zeros::<u8>(), mesh.zeros::<u8>());
    let bits = |mask: f32x4| mask.to_bitmask() as u8 & 7;
    mesh.update(
        &mut open,
        #[inline(always)]
        move |cell, open| *open = bits(rows.row(cell).diagonal().simd_gt(f32x4::ZERO)),
    );
    let open = &open[..];
    mesh.update(
        &mut members,
        #[inline(always)]
        move |cell, members| {
            let row = rows.row(cell);
            let linked = row.weigh(|side| lanes(open[cell.near[side]]));
            *members = bits((linked * row.inverse() * DIAGONAL_DOMINANCE).simd_gt(f32x4::ONE));
        },
    );
    members
}
