//! Margins of several shapes are found with their box, and fractures and unit cells have none.

use super::*;
use crate::image::{Layout, Values, synthetic};

type Point = [f64; 3];

/// Of rock of 0 for pore and 1 for grain, with the value that `over` gives wherever it gives one.
/// 2 is outside.
fn margins(size: [usize; 3], seed: u64, over: impl Fn(Point) -> Option<u8>) -> Option<Margins> {
    let image = synthetic(Size(size), seed, &[(0, 0.25), (1, 0.75)], 8.0).unwrap();
    let [nx, ny, _] = size;
    let at = |i: usize| [i % nx, i / nx % ny, i / nx / ny].map(|index| index as f64 + 0.5);
    let voxels = image.labels().iter().enumerate().map(|(i, &it)| over(at(i)).unwrap_or(it));
    let file = tempfile::NamedTempFile::new().unwrap();
    std::fs::write(&file, voxels.collect::<Vec<_>>()).unwrap();
    let layout = Layout { size: Some(Size(size)), ..Layout::default() };
    let classes = Classes([0, 2, 1].map(|value| vec![Values::One(value)]).into());
    Footprint::find(&Source::open(file.path(), &layout).unwrap(), &classes, None).unwrap().margins
}

const SIZE: [usize; 3] = [56, 48, 40];

fn open_where(is_open: impl Fn(Point) -> bool) -> Option<Margins> {
    margins(SIZE, 1, |at| is_open(at).then_some(0))
}

#[test]
fn empty_slices_are_named_and_left_out_of_the_box() {
    let found = open_where(|[x, y, _]| !(5.0..54.0).contains(&x) || y > 47.0).unwrap();
    let slabs = [(Axis::X, 0, 5), (Axis::X, 54, 56), (Axis::Y, 47, 48)];
    assert_eq!(found.slabs, slabs.map(|(axis, first, end)| EmptySlices { axis, first, end }));
    assert_eq!(found.within, Some(Region { origin: [5, 0, 0], size: Size([49, 47, 40]) }));
    let beside_fracture = open_where(|[_, y, _]| y < 2.0 || (20.0..24.0).contains(&y)).unwrap();
    assert_eq!(beside_fracture.slabs, [EmptySlices { axis: Axis::Y, first: 0, end: 2 }]);
}

#[test]
fn specks_of_noise_do_not_hide_a_margin() {
    // About 4 % of the voxels.
    let is_speck = |at: Point| blake3::hash(bytemuck::bytes_of(&at)).as_bytes()[0] < 10;
    let found = margins(SIZE, 1, |at @ [x, _, z]| {
        (!(6.0..50.0).contains(&x) || z > 36.0).then(|| is_speck(at).into())
    });
    assert_eq!(found.unwrap().within, Some(Region { origin: [6, 0, 0], size: Size([44, 48, 36]) }));
}

#[test]
fn a_margin_of_any_shape_is_found_and_its_box_is_clear_of_it() {
    let shapes: [fn(Point) -> bool; 5] = [
        |[x, y, _]| {
            let (sin, cos) = 0.1_f64.sin_cos();
            let [x, y] = [x - 28.0, y - 24.0];
            (x * cos + y * sin).abs() > 28.0 || (y * cos - x * sin).abs() > 24.0
        },
        |[_, y, z]| y + z < 12.0,
        |[_, y, z]| z < 3.0 * (y / 4.0).sin(),
        |[x, _, z]| ((x - 28.0) / 28.0).hypot((z - 20.0) / 20.0) > 1.0,
        |[x, y, _]| x < 0.15 * y,
    ];
    for (i, shape) in shapes.into_iter().enumerate() {
        let found = open_where(shape).unwrap_or_else(|| panic!("shape {i}"));
        let Region { origin, size } = found.within.unwrap();
        assert!(!found.gaps.is_empty() && 2 * size.voxels() > Size(SIZE).voxels(), "shape {i}");
        let [nx, ny, _] = size.0;
        let at = |i: usize| [i % nx, i / nx % ny, i / nx / ny];
        let centre = |i| [0, 1, 2].map(|a| (origin[a] + at(i)[a]) as f64 + 0.5);
        assert!((0..size.voxels()).all(|i| !shape(centre(i))), "shape {i}");
    }
}

#[test]
fn in_a_plug_only_open_space_is_a_margin() {
    let plug = |gap: f64, air: f64| {
        margins(SIZE, 1, |[x, y, z]| match (x - 28.0).hypot(y - 24.0) {
            radius if radius > 22.0 || z > 37.0 => Some(2),
            radius => (radius > 22.0 - gap || z < air).then_some(0),
        })
    };
    assert_eq!(plug(0.0, 0.0), None);
    assert_eq!(plug(0.0, 6.0).unwrap().slabs, [EmptySlices { axis: Axis::Z, first: 0, end: 6 }]);
    assert_eq!(plug(1.5, 0.0).unwrap().gaps[0].axis, Axis::Z);
}

#[test]
fn plain_and_fractured_rock_have_none() {
    for size in [SIZE, [24, 24, 24], [40, 22, 18], [90, 70, 1], [64, 64, 9]] {
        for seed in 0..8 {
            assert_eq!(margins(size, seed, |_| None), None, "{size:?} {seed}");
        }
    }
    let fractures: [fn(Point) -> bool; 5] = [
        |[_, y, _]| (20.0..28.0).contains(&y),
        |[_, y, _]| (2.0..5.0).contains(&y),
        |[x, ..]| (20.0..23.0).contains(&x),
        |[_, y, z]| (y - z - 4.0).abs() < 3.0,
        |[_, y, z]| (y - 24.0).abs() < 0.15 * (z - 15.0),
    ];
    for (i, fracture) in fractures.into_iter().enumerate() {
        assert_eq!(open_where(fracture), None, "fracture {i}");
    }
}

#[test]
fn cells_and_arrays_of_spheres_and_posts_have_none() {
    let simple: &[Point] = &[[0.5; 3]];
    let body_centred: &[Point] = &[[0.0; 3], [0.5; 3]];
    let face_centred: &[Point] = &[[0.0; 3], [0.0, 0.5, 0.5], [0.5, 0.0, 0.5], [0.5, 0.5, 0.0]];
    for (centres, touching) in [(simple, 0.5), (body_centred, 0.433), (face_centred, 0.353)] {
        for size in [[24, 24, 24], [48, 24, 24], [48, 48, 48], [72, 72, 24], [48, 48, 1]] {
            for (filling, offset) in [(0.5, 0.0), (0.8, 0.3), (1.0, 0.0), (1.0, 0.5)] {
                let is_grain = |at: Point| {
                    let apart = |a: usize, centre: &Point| {
                        let cells = (at[a] - offset) / 24.0 - centre[a];
                        if size[a] == 1 { 0.0 } else { (cells - cells.round()).powi(2) }
                    };
                    let distance = |centre| (0..3).map(|a| apart(a, centre)).sum::<f64>().sqrt();
                    centres.iter().any(|centre| distance(centre) < filling * touching)
                };
                let found = margins(size, 0, |at| Some(is_grain(at).into()));
                assert_eq!(found, None, "{centres:?} {size:?} {filling} {offset}");
            }
        }
    }
}
