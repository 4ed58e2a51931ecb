//! Plugs and wrong sizes are found, and plain rock and made-up shapes raise no doubt.

use super::*;
use crate::image::{Cylinder, Layout, Outline, synthetic};

fn with_source<T>(given: [usize; 3], bytes: &[u8], read: impl Fn(&Source) -> Result<T>) -> T {
    let file = tempfile::NamedTempFile::new().unwrap();
    std::fs::write(&file, bytes).unwrap();
    let layout = Layout { size: Some(Size(given)), ..Layout::default() };
    read(&Source::open(file.path(), &layout).unwrap()).unwrap()
}

fn plain_survey(source: &Source) -> Result<Findings> {
    survey(source, None)
}

/// Rock of 0 for pore and 1 for grain, with the value that `over` gives wherever it gives one.
fn rock(size: [usize; 3], pores: f64, over: impl Fn([f64; 3]) -> Option<u8>) -> Vec<u8> {
    let image = synthetic(Size(size), size[0] as u64, &[(0, pores), (1, 1.0 - pores)], 8.0);
    let [nx, ny, _] = size;
    let at = |i: usize| [i % nx, i / nx % ny, i / nx / ny].map(|index| index as f64 + 0.5);
    image.unwrap().labels().iter().enumerate().map(|(i, &it)| over(at(i)).unwrap_or(it)).collect()
}

#[test]
fn every_wrong_order_of_the_edges_is_found() {
    for size in [[60, 50, 40], [40, 40, 80], [80, 40, 40], [64, 32, 64], [90, 60, 1]] {
        let bytes = rock(size, 0.2, |_| None);
        for order in [[0, 1, 2], [2, 1, 0], [1, 0, 2], [0, 2, 1], [1, 2, 0], [2, 0, 1]] {
            let given = order.map(|a| size[a]);
            if size[2] > 1 || given[2] == 1 {
                let better_size = (given != size).then_some(Size(size));
                let expected = Findings { better_size, ..Findings::default() };
                assert_eq!(
                    with_source(given, &bytes, plain_survey),
                    expected,
                    "{size:?} as {given:?}"
                );
            }
        }
    }
}

#[test]
fn layers_ducts_lattices_and_tight_or_thin_rock_raise_no_doubt() {
    let shapes: [fn([f64; 3]) -> bool; 7] = [
        |[x, ..]| x % 10.0 < 5.0,
        |[_, y, _]| y % 2.0 < 1.0,
        |[.., z]| z % 2.0 < 1.0,
        |[.., z]| z < 9.0,
        |[_, y, z]| y % 16.0 < 5.0 && z % 16.0 < 5.0,
        |at| at.iter().map(|it| (it % 16.0 - 8.0).powi(2)).sum::<f64>() > 60.0,
        |[x, y, _]| (x % 32.0 - 16.0).abs().min((y % 32.0 - 16.0).abs()) < 6.0,
    ];
    for size in [[64, 32, 32], [32, 32, 16], [48, 32, 64], [96, 96, 3]] {
        let made = shapes.map(|shape| rock(size, 0.5, |at| Some(shape(at).into())));
        let natural = [0.002, 0.02, 0.2].map(|pores| rock(size, pores, |_| None));
        for (i, bytes) in made.iter().chain(&natural).enumerate() {
            let found = with_source(size, bytes, plain_survey);
            assert_eq!((found.better_size, found.plug), (None, None), "shape {i} of {size:?}");
        }
    }
}

#[test]
fn a_ball_is_no_plug() {
    for radius in (10..=24).step_by(2).map(f64::from) {
        let beyond =
            |at: [f64; 3]| at.iter().map(|it| (it - 24.0).powi(2)).sum::<f64>().sqrt() > radius;
        let bytes = rock([48; 3], 0.5, |at| Some(beyond(at).into()));
        assert_eq!(with_source([48; 3], &bytes, plain_survey).plug, None, "{radius}");
    }
}

#[test]
fn a_plug_is_found_along_any_axis_whatever_surrounds_it() {
    // Rings from the outside in, each with its inner radius.
    let surroundings: [&[(u8, f64)]; 5] = [
        &[(0, 27.0)],
        &[(1, 27.0)],
        &[(7, 27.0)],
        &[(0, 31.0), (1, 27.0)],
        &[(9, 31.0), (8, 28.5), (0, 27.0)],
    ];
    for (axis, rings) in Axis::ALL.into_iter().cycle().zip(surroundings) {
        let ([u, v], size) = (crate::image::across(axis), axis.swap([150, 66, 66]));
        let bytes = rock(size, 0.25, |at| {
            let (distance, along) = ((at[u] - 32.0).hypot(at[v] - 34.0), at[axis as usize]);
            let ring = rings.iter().find(|ring| distance > ring.1);
            ring.or(rings.last().filter(|_| along < 10.0)).map(|ring| ring.0)
        });
        let plug =
            with_source(size, &bytes, plain_survey).plug.unwrap_or_else(|| panic!("{rings:?}"));
        let Cylinder { centre, radius, ends, .. } = plug.cylinder;
        assert_eq!(plug.around, Vec::from_iter(rings.iter().map(|ring| i32::from(ring.0))));
        assert_eq!((plug.cylinder.axis, plug.marking().is_some()), (axis, rings[0].0 == 7));
        assert!((centre[0] - 32.0).hypot(centre[1] - 34.0) < 0.4, "{plug:?}");
        assert!((26.0..=27.0).contains(&radius) && plug.reach >= 27.0, "{plug:?}");
        assert!((10..=15).contains(&ends[0]) && ends[1] == 150, "{plug:?}");
    }
}

#[test]
fn a_tilted_plug_among_specks_gets_a_cylinder_within_it() {
    let speck = |[x, y, z]: [f64; 3]| u8::from((x * 12.99 + y * 78.23 + z * 37.72).sin() > 0.9999);
    let bytes = rock([90, 90, 80], 0.2, |at @ [x, y, z]| {
        ((x - 43.0 - z / 20.0).hypot(y - 45.0) > 40.0).then(|| speck(at))
    });
    let Cylinder { centre, radius, .. } =
        with_source([90, 90, 80], &bytes, plain_survey).plug.unwrap().cylinder;
    assert!((centre[0] - 45.0).abs() < 0.5 && (37.0..40.0).contains(&radius), "{radius}");
}

#[test]
fn the_outline_of_labels_is_that_of_their_cylinder() {
    for axis in Axis::ALL {
        let cylinder = Cylinder { axis, centre: [15.0, 16.5], radius: 13.3, ends: [3, 18] };
        let size = Size(axis.swap([20, 32, 32]));
        let bytes = rock(size.0, 0.2, |at| {
            let at = at.map(|it| it as usize);
            let holds = [0, 1, 2].map(|along| cylinder.span(along, at).contains(&at[along]));
            assert_eq!(holds, [holds[0]; 3]);
            (!holds[0]).then_some(5)
        });
        let classes = Classes::listed(&[5]).grouped(|_| 0, 1);
        let outline = with_source(size.0, &bytes, |source| Outline::of_labels(source, &classes));
        assert_eq!(outline, Outline::of_cylinder(&cylinder, size));
        assert!((outline.area() as f64 / (std::f64::consts::PI * 13.3 * 13.3) - 1.0).abs() < 0.02);
        // The largest square in a circle has twice the square of its radius.
        let inscribed = outline.inscribed();
        assert!(outline.holds(inscribed) && !outline.holds(outline.bounds()));
        assert!((inscribed.size.voxels() as f64 / (15.0 * 2.0 * 13.3 * 13.3) - 1.0).abs() < 0.1);
    }
}
