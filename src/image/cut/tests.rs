//! Cuts hold the right voxels in the right order, however they are turned.

use super::*;
use crate::image::{Image, Layout, Mask};

fn source(size: Size, bytes: &[u8]) -> (tempfile::NamedTempFile, Source) {
    let file = tempfile::NamedTempFile::new().unwrap();
    std::fs::write(&file, bytes).unwrap();
    let source = Source::open(file.path(), &Layout { size: Some(size), ..Layout::default() });
    (file, source.unwrap())
}

/// A NumPy file in which z is the fastest index.
fn fortran_order(size: Size, bytes: &[u8]) -> Vec<u8> {
    let [nx, ny, nz] = size.0;
    let text = format!("{{'descr': '|u1', 'fortran_order': True, 'shape': ({nz}, {ny}, {nx})}}");
    let voxels = (0..bytes.len()).map(|i| bytes[size.index([i / nz / ny, i / nz % ny, i % nz])]);
    [b"\x93NUMPY\x01\x00\x76\x00", format!("{text:118}").as_bytes(), &Vec::from_iter(voxels)]
        .concat()
}

#[test]
fn each_axis_takes_the_place_of_x_in_slabs_of_any_depth() {
    let (size, folder) = (Size([87, 75, 70]), tempfile::tempdir().unwrap());
    let [labels, pores] = ["labels", "pores"].map(|name| folder.path().join(name));
    for (kinds, z_first) in [(251, false), (5, false), (5, true)] {
        let bytes: Vec<u8> = (0..size.voxels()).map(|i| (i * i / 7 % kinds) as u8 + 3).collect();
        let (_file, source) =
            source(size, &if z_first { fortran_order(size, &bytes) } else { bytes.clone() });
        let values: Vec<i32> = (3..).take(kinds).collect();
        let classes = Classes::listed(&values);
        let is_pore: Vec<_> = (0..kinds).map(|rank| rank % 3 == 1).collect();
        for part in [[85, 71, 67], [1, 41, 9], [9, 1, 33], [32, 32, 1], [1, 1, 1]] {
            let region = Region { origin: [2, 3, 1], size: Size(part) };
            for (axis, slices) in
                [Axis::X, Axis::Y, Axis::Z].into_iter().flat_map(|a| [(a, 5), (a, 32), (a, 99)])
            {
                let (cut, turned) = (Cut::new(&source, region, axis), Size(axis.swap(part)));
                let depth = cut.depth().min(slices);
                let files = Files { labels: &labels, pores: &pores };
                let counts = cut.write_in_slabs(depth, &classes, &is_pore, files).unwrap();
                let (image, [nx, ny, _]) = (Image::load(&labels, turned).unwrap(), turned.0);
                let mut expected = vec![0; kinds];
                for (i, &label) in image.labels().iter().enumerate() {
                    let [x, y, z] = axis.swap([i % nx, i / nx % ny, i / nx / ny]);
                    assert_eq!(
                        label + 3,
                        bytes[size.index([x + 2, y + 3, z + 1])],
                        "{part:?} {axis}"
                    );
                    expected[usize::from(label)] += 1;
                }
                assert_eq!(counts.voxels, expected);
                let rows = || image.labels().chunks(nx);
                let runs = rows().flat_map(|row| row.chunk_by(|a, b| a == b));
                let is_pore = |rank: u8| rank % 3 == 1;
                let phases = rows().flat_map(|row| row.chunk_by(|&a, &b| is_pore(a) == is_pore(b)));
                assert_eq!(counts.label_runs, runs.count() as u64);
                assert_eq!(counts.pore_runs, phases.filter(|run| is_pore(run[0])).count() as u64);
                assert!(Mask::load(&pores).unwrap() == Mask::of(&image, |rank| rank % 3 == 1));
                // Some file systems flush a file that is emptied and written again, which is slow.
                [&labels, &pores].into_iter().for_each(|path| std::fs::remove_file(path).unwrap());
            }
        }
    }
}

#[test]
fn a_mask_takes_any_value_outside_its_cylinder_and_lends_its_own_to_none_within() {
    let (size, folder) = (Size([20, 17, 15]), tempfile::tempdir().unwrap());
    let [labels, pores] = ["labels", "pores"].map(|name| folder.path().join(name));
    let region = Region { origin: [2, 1, 3], size: Size([17, 15, 11]) };
    for (axis, z_first) in Axis::ALL.into_iter().flat_map(|axis| [(axis, false), (axis, true)]) {
        let cylinder = Cylinder { axis, centre: [8.0, 7.5], radius: 6.2, ends: [4, 13] };
        let holds = |at: [usize; 3]| cylinder.span(0, at).contains(&at[0]);
        let at = |i: usize, [nx, ny, _]: [usize; 3]| [i % nx, i / nx % ny, i / nx / ny];
        let cut = |within: u8| {
            let value = |i| if holds(at(i, size.0)) { within } else { 9 };
            let bytes: Vec<_> = (0..size.voxels()).map(value).collect();
            let (_file, source) =
                source(size, &if z_first { fortran_order(size, &bytes) } else { bytes });
            let cut = Cut {
                mask: Some(Surround { cylinder, rank: 1 }),
                ..Cut::new(&source, region, Axis::Y)
            };
            let mut classes = Classes::listed(&[0, 1, 2]);
            classes.0[1].clear();
            cut.write(&classes, &[true, false, false], &labels, &pores)
        };
        assert!(cut(1).unwrap_err().to_string().contains("does not list label 1"));
        cut(2).unwrap();
        let image = Image::load(&labels, Size([15, 17, 11])).unwrap();
        for (i, &rank) in image.labels().iter().enumerate() {
            let [y, x, z] = at(i, [15, 17, 11]);
            assert_eq!(rank, 1 + u8::from(holds([x + 2, y + 1, z + 3])));
        }
    }
}

/// The file is sparse, so it takes no room.
#[test]
fn a_core_of_billions_of_voxels_is_estimated_at_a_few_slices() {
    let (size, file) = (Size([2000, 2000, 2200]), tempfile::NamedTempFile::new().unwrap());
    file.as_file().set_len(size.voxels() as u64).unwrap();
    let source =
        Source::open(file.path(), &Layout { size: Some(size), ..Layout::default() }).unwrap();
    for (axis, megabytes) in [(Axis::X, 4..8), (Axis::Y, 8..12), (Axis::Z, 128..160)] {
        let bytes = Cut::new(&source, Region::whole(size), axis).memory();
        assert!(megabytes.contains(&(bytes / 1_000_000)), "{bytes} along {axis}");
    }
}

#[test]
fn unlisted_labels_are_counted_within_the_region() {
    let (_file, source) = source(Size([4, 2, 1]), &[0, 1, 7, 9, 7, 1, 2, 9]);
    let region = Region::whole(Size([3, 2, 1]));
    for values in [&[0, 1][..], &[0, 1, 200], &[-1, 0, 1]] {
        let error = crop(&source, region, Axis::X, values).unwrap_err();
        assert!(error.to_string().contains("labels 2 (1 voxel), 7 (2 voxels)\n"), "{error}");
        assert!(error.is_bad_input());
    }
    let image = crop(&source, region, Axis::X, &[0, 1, 2, 7]).unwrap();
    assert_eq!(image.labels(), [0, 1, 3, 3, 1, 2]);
}

#[test]
fn grey_levels_and_regions_outside_are_refused() {
    let size = Size([10, 10, 1]);
    let (_file, source) = source(size, &Vec::from_iter(0..100));
    let refusal = |origin| crop(&source, Region { origin, size }, Axis::X, &[0]).unwrap_err();
    assert!(refusal([0, 0, 0]).to_string().contains("looks unsegmented"));
    assert!(refusal([0, 1, 0]).to_string().contains("outside the image of 10×10×1"));
    assert!(refusal([usize::MAX, 0, 0]).to_string().contains("outside"));
}

/// The cubes of an image whose voxel at each place in cubes has `label`, of which 0 is pore.
fn resampled(
    size: Size,
    stretch: [f64; 3],
    axis: Axis,
    label: impl Fn([f64; 3]) -> u8,
) -> Vec<[u8; 2]> {
    let at = |i: usize, [nx, ny, _]: [usize; 3]| [i % nx, i / nx % ny, i / nx / ny];
    let centre =
        |at: [usize; 3], edges: [f64; 3]| [0, 1, 2].map(|a| (at[a] as f64 + 0.5) * edges[a]);
    let bytes: Vec<_> = (0..size.voxels()).map(|i| label(centre(at(i, size.0), stretch))).collect();
    let ((_file, source), folder) = (source(size, &bytes), tempfile::tempdir().unwrap());
    let [labels, pores] = ["labels", "pores"].map(|name| folder.path().join(name));
    let region = Region { origin: [1, 0, 1], size: Size(size.0.map(|n| n - 1)) };
    let cut = Cut { stretch: Some(Stretch(stretch)), ..Cut::new(&source, region, axis) };
    cut.write(&Classes::listed(&[0, 1, 2]), &[true, false, false], &labels, &pores).unwrap();
    let cubes = Stretch(stretch).cubes(region);
    let image = Image::load(&labels, Size(axis.swap(cubes.size.0))).unwrap();
    assert!(Mask::load(&pores).unwrap() == Mask::of(&image, |rank| rank == 0));
    let beside_truth = |(i, &found): (usize, &u8)| {
        let local = axis.swap(at(i, image.size().0));
        [found, label(centre([0, 1, 2].map(|a| cubes.origin[a] + local[a]), [1.0; 3]))]
    };
    image.labels().iter().enumerate().map(beside_truth).collect()
}

#[test]
fn unequal_voxels_become_cubes_that_follow_the_true_walls() {
    let size = Size([24, 20, 12]);
    for (stretch, axis, wrong) in [
        ([1.0, 1.0, 2.0], Axis::X, 0.11),
        ([1.0, 1.0, 2.7], Axis::Z, 0.11),
        ([1.5, 1.0, 3.0], Axis::Y, 0.11),
    ] {
        let ball = |at: [f64; 3]| match at.iter().map(|it| (it - 11.0).powi(2)).sum::<f64>() {
            ..64.0 => 0,
            _ => 1 + u8::from(at[1] > 10.0),
        };
        let cubes = resampled(size, stretch, axis, ball);
        let count =
            |is_counted: fn(&&[u8; 2]) -> bool| cubes.iter().filter(is_counted).count() as f64;
        let pores = count(|[_, truth]| *truth == 0);
        assert!(count(|[found, truth]| found != truth) < wrong * pores, "{stretch:?}");
        assert!((count(|[found, _]| *found == 0) / pores - 1.0).abs() < 0.04, "{stretch:?}");
    }
    let threads = |[x, y, _]: [f64; 3]| ((x as usize * y as usize) % 3) as u8;
    assert!(resampled(size, [1.0, 1.0, 2.5], Axis::Y, threads).iter().all(|[a, b]| a == b));
}
