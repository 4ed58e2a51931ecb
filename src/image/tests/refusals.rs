//! Bad files are refused as bad input, with their cause.

use super::encode::{self, gzip, slice, tar, tiff_by_hand, zip};
use super::{SIZE, VALUES, open, refused, refused_in, replace, sized, survives_mangling, voxels};
use crate::image::{Caveat, Layout, Region, Sample, Size, Source, Voxel, crop};
use crate::units::Axis;
use std::fs;

#[test]
fn a_length_that_does_not_fit_comes_with_what_would() {
    let layout = sized(Size([10, 10, 5]));
    for (length, message) in [
        (1000, "16-bit voxels"),
        (400, "`size: [10, 10, 4]`"),
        (343, "`size: [7, 7, 7]`"),
        (564, "`offset: 64`"),
        (499, "take 500 bytes, but the data has 499"),
    ] {
        let bytes = vec![0; length];
        let members = [("a.raw", &bytes[..])];
        for file in [gzip(&bytes), tar(&members), gzip(&tar(&members)), zip(&members), bytes] {
            refused("a", file, &layout, message);
        }
    }
    refused("a.gz", [gzip(&[0; 400]), gzip(&[0; 99])].concat(), &layout, "the data has 499");
    refused("a.gz", [gzip(&[0; 400]), gzip(&[0; 500])].concat(), &layout, "the data has 900");
    refused("a.raw", [0; 27], &Layout::default(), "would fit [3, 3, 3]");
    refused("a.raw", [0; 1000], &Layout { sample: Some(Sample::U16), ..layout }, "byte order");
}

#[test]
fn sizes_that_cannot_be_true_are_refused_before_anything_is_allocated() {
    let meta = |size| {
        format!(
            "DimSize = {size}\nElementType = MET_UCHAR\nCompressedData = True\nElementDataFile = LOCAL\nxxxxx"
        )
    };
    let none = Layout::default();
    refused("a.mha", meta("9000 9000 9000"), &none, "too short to hold");
    refused("a.mha", meta("90000 90000 90000"), &none, "past the limit");
    refused("a.mha", meta("0 1 1"), &none, "holds no voxel");
    refused("a.mha", meta("2 2"), &none, "where 3 numbers belong");
    refused(
        "a.nrrd",
        format!("NRRD0004\n#{}", " ".repeat(1 << 24)),
        &none,
        "longer than the limit",
    );
    refused(
        "a.tif",
        tiff_by_hand([9000, 9000], "", &[], vec![vec![vec![0]]]),
        &none,
        "cannot hold",
    );
}

#[test]
fn image_commands_are_never_passed_over() {
    let data = "DimSize = 2 2 2\nElementDataFile = data.raw\n";
    for (text, line) in [
        (format!("{data}\nthreshold 0 128"), "line 4: `threshold 0 128`"),
        (format!("{data}someNewFilter 3"), "line 3"),
        (format!("{data}'''\ncropD 0 0 0 1 1 1\n'''"), "line 4"),
        (format!("void_range 0 1\n{data}"), "line 1"),
        (format!("direction z  # axis = z\n{data}"), "line 1"),
    ] {
        refused("a.mhd", text, &Layout::default(), line);
    }
}

const NRRD: &str = "NRRD0004\ntype: uchar\nsizes: 2 2 2\nencoding: raw\ndata file: data.raw\n";

/// Four slices with this description, whose resolution tags give an edge of 4.
fn stack(description: &str) -> Vec<u8> {
    tiff_by_hand([2, 2], description, &[], vec![vec![vec![0; 4]]; 4])
}

#[test]
fn unequal_edges_are_taken_from_a_header_only_where_it_is_sure_of_them() {
    let voxel = |name: &str, bytes: &[u8], given: Option<[&str; 3]>| {
        let (_folder, source) =
            open(&[(name, bytes), ("data.raw", &[0; 8])], name, &Layout::default());
        let given = given.map(|edges| Voxel(edges.map(|edge| edge.parse().unwrap())));
        source
            .unwrap()
            .voxel(given)
            .map_or_else(|error| error.to_string(), |it| it.unwrap().to_string())
    };
    let (cube, long) = (Some(["4 um"; 3]), Some(["4 um", "4 um", "8 um"]));
    let meta = b"DimSize = 2 2 2\nElementSize = 1 1 2\nElementDataFile = data.raw".to_vec();
    let amira = b"# AmiraMesh BINARY 2.1\ndefine Lattice 2 2 2\nBoundingBox 0 1 0 1 0 3\nLattice { byte Data } @1\n@1\n00000000\n".to_vec();
    let nrrd = format!("{NRRD}spacings: 1 1 1\nunits: \"um\" \"um\" \"mm\"").into_bytes();
    let ome = stack(r#"<OME PhysicalSizeX="2" PhysicalSizeY="2" PhysicalSizeZ="3">"#);
    let (stated, implied) =
        (stack("ImageJ=1\nunit=micron\nspacing=8"), stack("ImageJ=1\nunit=micron"));
    for (name, bytes, given, outcome) in [
        ("a.mhd", &meta, None, "unequal: 1 × 1 × 2 (no unit)"),
        ("a.mhd", &meta, cube, "unequal"),
        ("a.mhd", &meta, long, "[4 um, 4 um, 8 um]"),
        ("a.am", &amira, long, "unequal: 1 × 1 × 3"),
        ("a.nhdr", &nrrd, None, "[1 um, 1 um, 1 mm]"),
        ("a.tif", &ome, None, "[2 um, 2 um, 3 um]"),
        ("a.tif", &ome, cube, "unequal"),
        ("a.tif", &stated, None, "[4 um, 4 um, 8 um]"),
        ("a.tif", &stated, cube, "is [4 um, 4 um, 8 um], not 4 um"),
        ("a.tif", &implied, None, "unequal: 4 × 4 × 1 um"),
        ("a.tif", &implied, cube, "4 um"),
    ] {
        let found = voxel(name, bytes, given);
        let is_refusal = outcome.starts_with(char::is_alphabetic);
        assert!(found == outcome || is_refusal && found.contains(outcome), "{found}");
    }
}

#[test]
fn further_axes_and_turned_stacks_are_refused() {
    for (name, bytes, message) in [
        ("a.nhdr", format!("{NRRD}kinds: vector domain domain").into(), "not supported"),
        ("a.tif", stack("ImageJ=1\nimages=4\nchannels=2\nslices=2"), "several channels"),
        ("a.tif", stack(r#"{"shape": [2, 2, 2, 2]}"#), "several channels"),
        ("a.tif", stack(r#"{"shape": [4, 2, 2], "axes": "XYZ"}"#), "the axes XYZ"),
        ("a.tif", stack("ImageJ=1\nimages=5"), "4 pages but describes 5"),
    ] {
        refused(name, bytes, &Layout::default(), message);
    }
}

#[test]
fn a_folder_must_hold_one_whole_series() {
    let (grey, none) = (slice("grey.png", [2, 1], &[0, 3]), Layout::default());
    let (wide, palette) =
        (slice("grey.png", [3, 1], &[0; 3]), slice("palette.png", [2, 1], &[0, 3]));
    for (name, bytes, message) in [
        ("s4.png", &grey, "gap in the numbering of the slices: s2.png is followed by s4.png"),
        ("s02.png", &grey, "the same number"),
        ("s2 copy.png", &grey, "s2 copy.png is not named like s1.png"),
        ("s3.png", &wide, "s3.png: it has 3×1 pixels"),
        ("s3.png", &palette, "palette differs"),
        ("s3.png", &vec![], "s3.png: the file is damaged"),
    ] {
        refused_in(&[("s1.png", &grey), ("s2.png", &grey), (name, bytes)], "", &none, message);
    }
    refused_in(&[("notes.txt", b"")], "", &none, "no TIFF, PNG or BMP");
    let lone = |files: &[(&str, &[u8])]| open(files, "s1.png", &none).1.unwrap().caveat();
    assert_eq!(lone(&[("s1.png", &grey), ("other2.png", &grey)]), None);
    assert_eq!(lone(&[("s1.png", &grey), ("s2.png", &grey)]), Some(Caveat::OneSlice(2)));
    let mut coloured = slice("rgb.bmp", [1, 1], &[3]);
    coloured[54] = 0;
    refused_in(&[("s1.bmp", &coloured)], "", &none, "coloured");

    let files = [("s1.png", &grey[..]), ("s2.png", &grey), ("preview.bmp", b""), ("._s3.png", b"")];
    assert_eq!(open(&files, "", &none).1.unwrap().size(), Size([2, 1, 2]));
}

#[test]
fn every_format_refuses_a_wrong_size_and_a_cut_file() {
    let folder = tempfile::tempdir().unwrap();
    for (path, _) in encode::every_format(folder.path(), SIZE.0, &voxels()) {
        let read = |size| Source::open(&path, &sized(size)).and_then(|source| source.histogram());
        assert!(read(Size([37, 21, 4])).unwrap_err().is_bad_input(), "{path:?}");
        let file = Source::open(&path, &sized(SIZE)).unwrap().files().last().unwrap().clone();
        let bytes = fs::read(&file).unwrap();
        // The labels of these Amira files are followed by another field.
        let spare = if path.extension().is_some_and(|e| e == "am") { SIZE.voxels() + 5 } else { 0 };
        replace(&file, &bytes[..(bytes.len() - spare) * 2 / 3]);
        assert!(read(SIZE).unwrap_err().is_bad_input(), "{path:?}");
        replace(&file, bytes);
    }
}

#[test]
fn damage_to_compressed_voxels_never_goes_unnoticed() {
    let folder = tempfile::tempdir().unwrap();
    encode::every_format(folder.path(), SIZE.0, &voxels());
    for name in [
        "rock.raw.gz",
        "rock.tar.gz",
        "rock.zip",
        "zlib.mha",
        "gzip.nrrd",
        "rock.raw.bz2",
        "two frames.raw.zst",
    ] {
        let path = folder.path().join(name);
        let read = || {
            let first_slice = Region::whole(Size([37, 21, 1]));
            crop(&Source::open(&path, &sized(SIZE))?, first_slice, Axis::X, &VALUES)
        };
        let (good, bytes) = (read().unwrap(), fs::read(&path).unwrap());
        for at in 0..bytes.len() {
            let mut changed = bytes.clone();
            changed[at] ^= 4;
            replace(&path, changed);
            assert!(read().ok().is_none_or(|image| image == good), "{name} at {at}");
        }
        replace(&path, &bytes[..bytes.len() - 2]);
        assert!(read().is_err(), "{name}");
    }
}

#[test]
fn mangled_images_are_read_or_refused_as_bad_input() {
    let (folder, size) = (tempfile::tempdir().unwrap(), Size([19, 5, 3]));
    for (path, is_raw) in encode::every_format(folder.path(), size.0, &voxels()[..size.voxels()]) {
        let layout = if is_raw { sized(size) } else { Layout::default() };
        survives_mangling(&path, &layout, 400);
    }
}
