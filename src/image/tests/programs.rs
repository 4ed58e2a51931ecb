//! Files that other programs wrote give the voxels that those were given.

use super::{SIZE, VALUES, assert_cuts, encode, replace, sized, survives_mangling, voxels};
use crate::image::{Block, Caveat, Layout, Region, Size, Source, crop};
use crate::units::Axis;
use std::path::{Path, PathBuf};
use std::{fs, process::Command};

fn files(folder: &Path) -> Vec<(PathBuf, String)> {
    let paths = fs::read_dir(folder).unwrap().map(|entry| entry.unwrap().path());
    let files: Vec<_> =
        paths.map(|p| (p.clone(), p.file_name().unwrap().display().to_string())).collect();
    assert!(files.len() > 4, "{folder:?}");
    files
}

fn assert_blocks_make_one_scan(folders: &Path) {
    for form in ["NETCDF4", "NETCDF3_CLASSIC"] {
        let folder = folders.join(format!("{form} 4 um"));
        let open = |name: &str| Source::open(&folder.join(name), &Layout::default());
        let whole = open("").unwrap();
        assert_cuts(&whole, &voxels());
        assert_eq!(
            (super::edge(&whole), whole.caveat(), whole.files().len()),
            (Some(4e-6), None, 3)
        );
        let block = Block { first: 2, slices: 2, total: 5 };
        assert_eq!(open("block00000001.nc").unwrap().caveat(), Some(Caveat::OneBlock(block)));
        for (lost, slice) in [(2, 4), (0, 0)] {
            fs::remove_file(folder.join(format!("block{lost:08}.nc"))).unwrap();
            let error = open("").unwrap_err().to_string();
            assert!(error.contains(&format!("no block holds slice {slice} of 5")), "{error}");
        }
    }
}

fn assert_links_are_followed(path: &Path) {
    let open = |name: Option<&str>| {
        Source::open(path, &Layout { dataset: name.map(String::from), ..Layout::default() })
    };
    let listed = open(None).unwrap_err().to_string();
    assert!(["`mask`", "`labels`", "`lost`"].iter().all(|name| listed.contains(name)), "{listed}");
    for (name, file) in [("labels", "chunks.h5"), ("group/labels", "contiguous.h5")] {
        let source = open(Some(name)).unwrap();
        assert_cuts(&source, &voxels());
        assert!(source.files()[0].ends_with(file));
    }
    assert!(open(Some("lost")).unwrap_err().to_string().contains("nowhere.h5"));
}

/// One test, as the writers take seconds to start.
#[test]
fn what_their_own_libraries_write_is_read_or_refused_by_name() {
    let (folder, voxels) = (tempfile::tempdir().unwrap(), voxels());
    fs::write(folder.path().join("reference.npy"), encode::npy(SIZE.0, "|u1", "False", &voxels))
        .unwrap();
    let mut python = Command::new("scripts/python");
    assert!(
        python.arg("tests/checks/write_images.py").arg(folder.path()).status().unwrap().success()
    );

    for (path, name) in files(&folder.path().join("good")) {
        let mut layout = if name.starts_with("sized") { sized(SIZE) } else { Layout::default() };
        if name.starts_with("several") {
            let error = Source::open(&path, &layout).unwrap_err().to_string();
            assert!(
                ["2 datasets", "`grey`", "`labels`"].iter().all(|w| error.contains(w)),
                "{error}"
            );
            layout.dataset = Some("labels".into());
        }
        let source = Source::open(&path, &layout).unwrap();
        assert_cuts(&source, &voxels);
        let voxel = super::edge(&source);
        assert_eq!(
            (voxel, source.is_boolean()),
            (name.contains("4 um").then_some(4e-6), false),
            "{name}"
        );

        // Whatever size is tried, the file is not raw data, and has no place for an offset.
        let bytes = fs::read(&path).unwrap();
        for length in [bytes.len(), bytes.len() - 64].into_iter().filter(|_| layout.size.is_none())
        {
            let wrong = Layout { size: Some(Size([length, 1, 1])), ..layout.clone() };
            let error = Source::open(&path, &wrong).unwrap_err().to_string();
            assert!(error.contains("the header says") && !error.contains("offset"), "{error}");
        }
        // These end in much that holds no voxel.
        let has_tail = name.contains("virtual") || name.contains("blocks");
        replace(&path, &bytes[..bytes.len() * 2 / if has_tail { 8 } else { 3 }]);
        let error = Source::open(&path, &layout).and_then(|source| source.histogram()).unwrap_err();
        assert!(error.is_bad_input() && !error.to_string().contains("offset:"), "{error}");
        replace(&path, bytes);
        survives_mangling(&path, &layout, 100);
    }
    assert_blocks_make_one_scan(&folder.path().join("blocks"));
    assert_links_are_followed(&folder.path().join("links/link.h5"));
    for (path, name) in files(&folder.path().join("true")) {
        let source = Source::open(&path, &Layout::default()).unwrap();
        let image = crop(&source, Region::whole(SIZE), Axis::X, &[0, 1]).unwrap();
        let expected = voxels.iter().map(|&value| u8::from(i32::from(value) != VALUES[0]));
        assert!(source.is_boolean() && image.labels().iter().copied().eq(expected), "{name}");
    }
    for (path, name) in files(&folder.path().join("bad")) {
        let error = Source::open(&path, &Layout::default()).unwrap_err();
        let words = error.to_string().replace(&name, "");
        assert!(
            error.is_bad_input() && words.contains(name.rsplit_once('.').unwrap().0),
            "{error}"
        );
    }
}

#[test]
#[cfg_attr(not(reference_data), ignore = "set MICRITE_DATA")]
fn one_volume_is_the_same_as_many_programs_save_it() {
    let (folder, size) = (super::data("formats/one-volume"), Size([14, 12, 10]));
    let reference = fs::read(folder.join("reference.npy")).unwrap();
    for (path, name) in files(&folder).into_iter().filter(|(_, name)| name != "README.md") {
        let is_bare = name.contains(".raw") || name.ends_with(".txt");
        let dataset = (name == "two-datasets.h5").then(|| "scan/labels".into());
        let layout = Layout { size: is_bare.then_some(size), dataset, ..Layout::default() };
        let source = Source::open(&path, &layout).unwrap();
        let image = crop(&source, Region::whole(source.size()), Axis::X, &[0, 1, 2, 3]).unwrap();
        assert!(image.size() == size && image.labels() == &reference[128..], "{name}");
        let expected = match &*name {
            "default-unit.ome.tif" | "mixed-units.ome.tif" | "volume.nii" => Some(4e-6),
            "imagej-3500nm.tif" => Some(3.5e-6),
            _ => None,
        };
        assert_eq!(super::edge(&source), expected, "{name}");
    }
}

#[test]
#[cfg_attr(not(reference_data), ignore = "set MICRITE_DATA")]
fn ketton_is_read_from_its_archive() {
    let size = Size([256; 3]);
    let read = |name: &str, layout| {
        let source = Source::open(&super::data(name), &layout).unwrap();
        let values = Vec::from_iter(source.histogram().unwrap().labels().unwrap().into_keys());
        crop(&source, Region::whole(size), Axis::X, &values).unwrap()
    };
    assert!(
        read("formats/ketton.zip", Layout::default())
            == read("rocks/ketton256.raw.gz", sized(size))
    );
}
