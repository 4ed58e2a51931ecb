//! Reading every format, refusing bad files, and surviving mangled ones.

mod arrays;
mod containers;
#[path = "../../../tests/cli/encode.rs"]
mod encode;
mod programs;
mod reading;
mod refusals;

use super::{Layout, Region, Size, Source, crop};
use crate::{Result, mangle::mangle, units::Axis};
use std::fs;
use std::path::{Path, PathBuf};

const SIZE: Size = Size([37, 21, 5]);
const VALUES: [i32; 4] = [0, 3, 130, 255];

/// Runs of uneven length, with no symmetry that could hide an exchanged or reversed axis.
fn voxels() -> Vec<u8> {
    (0..SIZE.voxels()).map(|i| VALUES[(i * i / 997 + i / 5) % 7 % 4] as u8).collect()
}

/// The edge that its header states, in metres.
fn edge(source: &Source) -> Option<f64> {
    source.voxel(None).unwrap().map(|voxel| voxel.edge(source.size()).metres())
}

fn sized(size: Size) -> Layout {
    Layout { size: Some(size), ..Layout::default() }
}

/// Writes `files` into a fresh folder, and opens `name` within it.
fn open(
    files: &[(&str, &[u8])],
    name: &str,
    layout: &Layout,
) -> (tempfile::TempDir, Result<Source>) {
    let folder = tempfile::tempdir().unwrap();
    files.iter().for_each(|(name, bytes)| std::fs::write(folder.path().join(name), bytes).unwrap());
    let source = Source::open(&folder.path().join(name), layout);
    (folder, source)
}

fn data(folder: &str) -> PathBuf {
    Path::new(&std::env::var_os("MICRITE_DATA").unwrap()).join(folder)
}

/// Asserts that the whole and a part of `source` are those of `voxels`, along each axis.
fn assert_cuts(source: &Source, voxels: &[u8]) {
    let path = source.path();
    assert_eq!(source.size(), SIZE, "{path:?}");
    let count = |value| voxels.iter().filter(|&&v| i32::from(v) == value).count() as u64;
    let counts = source.histogram().unwrap().labels().unwrap();
    assert_eq!(counts, VALUES.map(|v| (v, count(v))).into(), "{path:?}");
    for region in [Region::whole(SIZE), Region { origin: [17, 4, 1], size: Size([18, 13, 3]) }] {
        for axis in [Axis::X, Axis::Y, Axis::Z] {
            let image = crop(source, region, axis, &VALUES).unwrap();
            let [nx, ny, _] = image.size().0;
            assert_eq!(axis.swap(image.size().0), region.size.0);
            for (i, &label) in image.labels().iter().enumerate() {
                let at = axis.swap([i % nx, i / nx % ny, i / nx / ny]);
                let value = voxels[SIZE.index([0, 1, 2].map(|a| region.origin[a] + at[a]))];
                assert_eq!(VALUES[usize::from(label)], i32::from(value), "{path:?} along {axis}");
            }
        }
    }
}

/// Asserts that the first voxel of `name` cannot be had, for the reason in `message`.
#[track_caller]
fn refused_in(files: &[(&str, &[u8])], name: &str, layout: &Layout, message: &str) {
    let (_folder, source) = open(files, name, layout);
    let read = |source: Source| crop(&source, Region::whole(Size([1; 3])), Axis::X, &VALUES);
    let error = source.and_then(read).unwrap_err();
    assert!(error.is_bad_input() && error.to_string().contains(message), "{error}");
    assert!(error.to_string().contains("\nhelp: "), "{error}");
}

#[track_caller]
fn refused(name: &str, bytes: impl AsRef<[u8]>, layout: &Layout, message: &str) {
    refused_in(&[(name, bytes.as_ref()), ("data.raw", &[0; 8])], name, layout, message);
}

/// Some file systems flush a file that is emptied and written again, which is slow.
fn replace(path: &Path, bytes: impl AsRef<[u8]>) {
    fs::remove_file(path).unwrap();
    fs::write(path, bytes).unwrap();
}

/// Damages the file at `path`, or the first slice there, in many ways. None may cause a panic.
fn survives_mangling(path: &Path, layout: &Layout, ways: u64) {
    let first = || Source::open(path, layout).unwrap().files()[0].clone();
    let file = if path.is_dir() { first() } else { path.into() };
    let bytes = fs::read(&file).unwrap();
    for seed in 0..ways {
        replace(&file, mangle(&bytes, seed));
        let read = Source::open(path, layout).and_then(|source| {
            let _ = source.voxel(None);
            // Chunks that were never written take no room, so a small file may claim any size.
            let part = Size(source.size().0.map(|n| n.min(100)));
            source.scan(Region::whole(part), &mut |_| Ok(()))
        });
        assert!(read.err().is_none_or(|error| error.is_bad_input()), "{path:?} {seed}");
    }
    replace(&file, bytes);
}
