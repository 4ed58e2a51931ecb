//! The staggered grid: which faces of the cells are open, and what lies around them.
//!
//! A layer of cells beyond the outlet holds the outlet's faces, and its pressure.

use super::cells::{Cells, mark};
use super::faces::{Faces, View, lanes, load, store};
use super::mesh::{Cell, Mesh, NoSum};
use super::walls::{Face, SideSet, WallRule};
use crate::flow::Walls;
use crate::flow::boundaries::Border;
use crate::flow::voxels::{BLACK, Bits, RED};
use crate::solver::vector::{Real, in_parallel};
use rustc_hash::FxHashMap;
use wide::f32x4;

/// The planes whose shapes one task lists.
const PLANES: usize = 8;

/// The cells that carry flow.
pub(crate) struct Grid {
    pub mesh: Mesh,
    /// Of the voxels, so without the cells beyond the outlet.
    size: [usize; 3],
    borders: [Border; 6],
    walls: Walls,
    /// For each cell: the number of its shape, above the bits of its [`CellKind`].
    codes: Vec<u32>,
    /// Most cells are like many others, so each shape is held once.
    shapes: Vec<Shape>,
}

/// Which faces of a cell are open, in the three lowest bits, and where along x it lies.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub(crate) struct CellKind(u8);

impl CellKind {
    const AT_INLET: u8 = 8;
    const BEYOND_OUTLET: u8 = 16;
    const BITS: u32 = 6;

    /// Whether the cell's −x face lies on the inlet.
    #[inline(always)]
    pub fn at_inlet(self) -> bool {
        self.0 & Self::AT_INLET != 0
    }

    /// Such a cell has one face, the outlet's, and its pressure is not an unknown.
    #[inline(always)]
    pub fn beyond_outlet(self) -> bool {
        self.0 & Self::BEYOND_OUTLET != 0
    }

    /// Whether the face before the cell along an axis is open.
    #[inline(always)]
    pub fn is_open(self, axis: usize) -> bool {
        self.0 >> axis & 1 == 1
    }

    /// 1 for a face on the inlet or the outlet. No viscous flux crosses those, so it lacks one link
    /// along x.
    #[inline(always)]
    fn missing_link(self) -> f32x4 {
        lanes(u8::from(self.at_inlet() | self.beyond_outlet()))
    }

    /// 1 for each open face.
    #[inline(always)]
    pub fn open(self) -> f32x4 {
        lanes(self.0)
    }
}

/// A cell's three rows of the momentum matrix of pore space.
///
/// Smooth walls make many shapes, and sweeps are only fast while the common ones stay in the
/// processor's caches. So it holds two vectors, and the others are worked out from those.
#[repr(align(32))]
pub(crate) struct Shape {
    /// 0 on a closed face. The spare fourth lane holds the control volume of the face along x.
    pub diagonal: f32x4,
    /// Of the diagonal, and also 0 on a closed face. Dividing in each sweep would be slower.
    pub inverse: f32x4,
}

impl Shape {
    /// The control volume of each face: ½ at the inlet and the outlet, and else 1.
    #[inline(always)]
    pub fn volume(&self) -> f32x4 {
        f32x4::new([self.diagonal.as_array()[3], 1.0, 1.0, 1.0])
    }

    /// The diagonal, less the six links that it would have if all neighbours were open. On a closed
    /// face it means nothing.
    #[inline(always)]
    pub fn rest(&self) -> f32x4 {
        self.diagonal - all_links(self.volume())
    }

    /// The sum of the weights on the four sides of each open face, less 4.
    #[inline(always)]
    pub fn excess(&self, kind: CellKind) -> f32x4 {
        (self.rest() + kind.missing_link()) / self.volume()
    }
}

/// The sum of a face's six links: 1 for each along x, and its control volume for the others.
#[inline(always)]
fn all_links(volume: f32x4) -> f32x4 {
    volume * 4.0 + 2.0
}

/// All that a [`Shape`] follows from.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
struct ShapeKey {
    kind: CellKind,
    /// The bits of [`WallRule::excess`] of each face.
    excess: [u32; 3],
}

impl ShapeKey {
    const CLOSED: Self = Self { kind: CellKind(0), excess: [0; 3] };

    fn shape(self) -> Shape {
        let volume = f32x4::ONE - self.kind.missing_link() * 0.5;
        let [x, y, z] = self.excess.map(f32::from_bits);
        let rest = volume * f32x4::new([x, y, z, 0.0]) - self.kind.missing_link();
        let (diagonal, open) = (rest + all_links(volume), self.kind.open().simd_gt(f32x4::ZERO));
        let [x, y, z] = store(open & diagonal);
        Shape {
            diagonal: f32x4::new([x, y, z, volume.as_array()[0]]),
            inverse: open & (f32x4::ONE / diagonal),
        }
    }
}

/// Numbers the keys as they first appear.
#[derive(Default)]
struct Catalogue {
    listed: Vec<ShapeKey>,
    numbers: FxHashMap<ShapeKey, u32>,
}

impl Catalogue {
    #[inline(always)]
    fn number(&mut self, key: ShapeKey) -> u32 {
        // Nearly every key is known, and a look-up is much faster than an entry.
        if let Some(&number) = self.numbers.get(&key) {
            return number;
        }
        let number = self.listed.len() as u32;
        self.listed.push(key);
        self.numbers.insert(key, number);
        number
    }
}

impl Grid {
    /// The grid of the `open` voxels of a box, which has these `borders` by side.
    pub fn new(size: [usize; 3], open: &Bits, borders: [Border; 6], walls: Walls) -> Self {
        let ([nx, ny, nz], has_outlet) = (size, borders[1] == Border::Open);
        let length = nx + usize::from(has_outlet);
        let mesh = Mesh::new(Cells::new([length, ny, nz], |z, plane| {
            for y in 0..ny {
                let row = open.row(y + ny * z);
                plane[y * length.div_ceil(64)..][..row.len()].copy_from_slice(row);
                if has_outlet && open.get(nx - 1, y + ny * z) {
                    mark(plane, length, [nx, y]);
                }
            }
        }));
        let (codes, shapes) = shapes(&mesh, &WallRule { cells: &mesh.cells, size, borders, walls });
        Self { mesh, size, borders, walls, codes, shapes }
    }

    /// From the inlet to the outlet.
    pub fn length(&self) -> f64 {
        self.size[0] as f64
    }

    /// What the sides of the box add to the diagonal of a cell's faces, if it lies at one.
    #[inline(always)]
    pub fn side_weights(&self, cell: Cell, place: [usize; 3]) -> Option<f32x4> {
        let Self { size, borders, walls, .. } = *self;
        let rule = WallRule { cells: &self.mesh.cells, size, borders, walls };
        let sides = rule.walled_sides(place);
        (sides != 0).then(|| {
            let of_face = |axis| if self.kind(cell.i).is_open(axis) { sides } else { 0 };
            load(&rule.weights(place, [0, 1, 2].map(of_face))) * self.table().shape(cell.i).volume()
        })
    }

    #[inline(always)]
    pub fn table(&self) -> ShapeTable<'_> {
        ShapeTable { codes: &self.codes, shapes: &self.shapes }
    }

    #[inline(always)]
    pub fn kind(&self, cell: usize) -> CellKind {
        self.table().kind(cell)
    }
}

/// The shapes of all cells, as a small handle that loops can keep in registers.
#[derive(Clone, Copy)]
pub(crate) struct ShapeTable<'a> {
    codes: &'a [u32],
    shapes: &'a [Shape],
}

impl<'a> ShapeTable<'a> {
    #[inline(always)]
    pub fn kind(self, cell: usize) -> CellKind {
        CellKind(self.codes[cell] as u8 & ((1 << CellKind::BITS) - 1))
    }

    #[inline(always)]
    pub fn shape(self, cell: usize) -> &'a Shape {
        &self.shapes[(self.codes[cell] >> CellKind::BITS) as usize]
    }
}

/// The code of each cell, and the shapes that those refer to.
fn shapes(mesh: &Mesh, rule: &WallRule) -> (Vec<u32>, Vec<Shape>) {
    let mut neighbours = mesh.zeros::<SideSet>();
    for colour in [RED, BLACK] {
        let (window, first) = (mesh.whole(colour), mesh.cells.first(colour));
        mesh.sweep(
            colour,
            window,
            &mut neighbours[first..],
            #[inline(always)]
            move |cell, sides| {
                let is_there = |side: usize| u8::from(cell.near[side] != window.missing);
                *sides = (0..6).fold(0, |sides, side| sides | is_there(side) << side);
                NoSum
            },
        );
    }
    // Each slab numbers its shapes, and those numbers are then replaced by common ones.
    let mut codes = mesh.zeros::<u32>();
    let by_slab = mesh.cells.each_slab(PLANES, &mut codes, |mut slab| {
        let mut catalogue = Catalogue::default();
        mesh.visit(
            slab.planes.clone(),
            #[inline(always)]
            |cell, place| {
                *slab.at(cell.i) = catalogue.number(shape_key(rule, &neighbours, cell, place));
            },
        );
        catalogue.listed
    });
    let mut common = Catalogue::default();
    // The padding of an array has code 0.
    common.number(ShapeKey::CLOSED);
    let mut code = |it: ShapeKey| common.number(it) << CellKind::BITS | u32::from(it.kind.0);
    let renumbered: Vec<Vec<u32>> =
        by_slab.into_iter().map(|listed| listed.into_iter().map(&mut code).collect()).collect();
    assert!(common.listed.len() >> (32 - CellKind::BITS) == 0, "no rock has so many shapes");
    let slabs = mesh.cells.slabs(PLANES, &mut codes).into_iter().zip(&renumbered);
    in_parallel(slabs, 1, |(slab, renumbered)| {
        slab.values.into_iter().flatten().for_each(|code| *code = renumbered[*code as usize]);
    });
    (codes, common.listed.into_iter().map(ShapeKey::shape).collect())
}

/// `neighbours` has, for each cell, the sides on which there is another.
#[inline(always)]
fn shape_key(rule: &WallRule, neighbours: &[SideSet], cell: Cell, place: [usize; 3]) -> ShapeKey {
    let own = neighbours[cell.i];
    let at_inlet = place[0] == 0 && rule.borders[0] == Border::Open;
    let open_faces = (0..3).fold(0, |faces, axis| faces | (own >> (2 * axis) & 1) << axis);
    let kind = CellKind(match place[0] == rule.size[0] {
        true => 1 | CellKind::BEYOND_OUTLET,
        false if at_inlet => open_faces | 1 | CellKind::AT_INLET,
        false => open_faces,
    });
    let faces = std::array::from_fn(|axis| {
        let before = if axis == 0 && at_inlet { own } else { neighbours[cell.near[2 * axis]] };
        Face { is_open: kind.is_open(axis), open_beside: [before, own] }
    });
    let excess = rule.excess(place, faces, rule.free_sides(place)).map(f32::to_bits);
    ShapeKey { kind, excess }
}

/// The drop of `pressure` across each face of a cell; anything finite on a closed face. `inlet`
/// gives the pressure before a cell at the inlet.
#[inline(always)]
pub(crate) fn pressure_drop<P: Real>(
    pressure: &[P],
    cell: Cell,
    kind: CellKind,
    inlet: impl Fn(usize) -> P,
) -> [P; 3] {
    let before = |axis: usize| pressure[cell.near[2 * axis]];
    let (own, x) = (pressure[cell.i], if kind.at_inlet() { inlet(cell.i) } else { before(0) });
    [x - own, before(1) - own, before(2) - own]
}

/// The values on the +x, +y and +z faces of a cell.
#[inline(always)]
pub(super) fn far_faces(faces: View, cell: Cell) -> f32x4 {
    let face = |axis: usize| faces.at(cell.near[2 * axis + 1]).as_array()[axis];
    f32x4::new([face(0), face(1), face(2), 0.0])
}

/// The net flow into a cell. In double precision, what leaves one cell is exactly what enters the
/// next.
#[inline(always)]
pub(super) fn inflow(velocity: &[Faces], cell: Cell) -> f64 {
    let (near, far) = (&velocity[cell.i], |axis: usize| velocity[cell.near[2 * axis + 1]][axis]);
    let net = |axis: usize| f64::from(near[axis]) - f64::from(far(axis));
    net(0) + net(1) + net(2)
}
