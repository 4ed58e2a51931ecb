//! Any format is read from within any archive or compression, and none passes for raw data.

use super::encode::{self, gzip, tar, zip, zstd};
use super::{SIZE, assert_cuts, open, refused, sized, voxels};
use crate::image::{Layout, Size, Source};
use std::{collections::HashSet, fs};

fn named(dataset: &str) -> Layout {
    Layout { dataset: Some(dataset.into()), ..Layout::default() }
}

#[test]
fn every_format_is_read_from_every_container() {
    let (folder, voxels) = (tempfile::tempdir().unwrap(), voxels());
    for (path, is_raw) in encode::every_format(folder.path(), SIZE.0, &voxels) {
        let layout = if is_raw { sized(SIZE) } else { Layout::default() };
        let mut paths = Source::open(&path, &layout).unwrap().files().to_vec();
        paths.extend((path.is_file() && !paths.contains(&path)).then_some(path.clone()));
        paths.reverse();
        let name = |path: &std::path::Path| format!("scan/{}", path.file_name().unwrap().display());
        let files: Vec<_> =
            paths.iter().map(|path| (name(path), fs::read(path).unwrap())).collect();
        let mut members: Vec<_> = files.iter().map(|(name, bytes)| (&**name, &bytes[..])).collect();
        members.push(("scan/README.md", b"Scanned dry."));
        let mut packed =
            vec![zip(&members), tar(&members), gzip(&tar(&members)), zstd(&tar(&members))];
        members.rotate_right(1);
        packed.push(gzip(&tar(&members)));
        if let [(_, bytes)] = &files[..] {
            packed.extend([gzip(bytes), zstd(bytes), bytes.clone()]);
        }
        for (index, bytes) in packed.iter().enumerate() {
            let name = format!("{} {index}", path.file_name().unwrap().display()).replace('.', " ");
            let (_folder, source) = open(&[(&name, bytes)], &name, &layout);
            assert_cuts(&source.unwrap(), &voxels);
        }
    }
}

/// So large that stepping back from slice to slice is more than memory serves.
#[test]
fn slices_may_lie_in_a_compressed_archive_in_any_order() {
    let size = Size([400, 300, 9]);
    let voxels: Vec<u8> = (0..size.voxels()).map(|i| (i / 4001 % 7) as u8).collect();
    let slice = |z: usize| encode::slice("grey.bmp", [400, 300], &voxels[z * 120_000..][..120_000]);
    let files = [4, 8, 0, 3, 7, 5, 2, 6, 1].map(|z| (format!("s{z}.bmp"), slice(z)));
    let archive = gzip(&tar(&files.each_ref().map(|(name, bytes)| (&**name, &bytes[..]))));
    let (_folder, source) = open(&[("a.tgz", &archive)], "a.tgz", &Layout::default());
    let (source, values) = (source.unwrap(), Vec::from_iter(0..7));
    let image = super::crop(&source, super::Region::whole(size), super::Axis::X, &values).unwrap();
    assert!(image.labels() == voxels && source.format() == "BMP slices in tar.gz");
}

#[test]
fn among_several_files_the_dataset_decides_and_enters_the_key() {
    let (voxels, npy) = (voxels(), |bytes: &[u8]| encode::npy(SIZE.0, "|u1", "False", bytes));
    let (grey, labels) = (npy(&vec![7; voxels.len()]), npy(&voxels));
    let inner = zip(&[("grey.npy", &grey), ("labels.npy", &labels)]);
    let members = [("a/grey.npy", &grey[..]), ("a/labels.npy", &labels), ("both.npz", &inner)];
    for archive in [zip(&members), gzip(&tar(&members))] {
        refused("a", &archive, &Layout::default(), "3 datasets: `a/grey`, `a/labels`, `both.npz`");
        refused("a", &archive, &named("label"), "no 3-D dataset `label`, but `a/grey`");
        let mut decodings = HashSet::new();
        for dataset in ["a/labels", "./a/labels.npy", "both.npz/labels", "a/grey", "both.npz/grey"]
        {
            let (_folder, source) = open(&[("a", &archive)], "a", &named(dataset));
            let source = source.unwrap();
            match dataset.contains("labels") {
                true => assert_cuts(&source, &voxels),
                false => assert_eq!(source.histogram().unwrap().counts.len(), 1),
            }
            decodings.insert(source.decoding());
        }
        assert_eq!(decodings.len(), 4);
    }
    refused("a.npy", labels, &named("labels"), "leave the dataset out");
}

#[test]
fn a_raw_file_does_not_hide_what_follows_it_in_an_archive() {
    let layout = sized(Size([2, 4, 1]));
    let header =
        |size| format!("DimSize = {size}\nElementType = MET_UCHAR\nElementDataFile = a.raw");
    let (same, other) = (header("2 4 1"), header("4 2 1"));
    for (second, message) in
        [(("b.raw", &[0; 8][..]), "2 datasets"), (("a.mhd", other.as_bytes()), "header says 4×2×1")]
    {
        let members = [("a.raw", &[0; 8][..]), second];
        for file in [tar(&members), gzip(&tar(&members)), zip(&members)] {
            refused("a", file, &layout, message);
        }
    }
    let archive = gzip(&tar(&[("a.raw", &[0; 8]), ("a.mhd", same.as_bytes())]));
    let (_folder, source) = open(&[("a", &archive)], "a", &layout);
    assert_eq!(source.unwrap().histogram().unwrap().labels(), Some([(0, 8)].into()));
}

/// These are parts of cache keys since the first release.
#[test]
fn the_decodings_of_stored_results_stay() {
    let folder = tempfile::tempdir().unwrap();
    encode::every_format(folder.path(), SIZE.0, &voxels());
    for (name, way) in [
        ("rock.raw", "bare from byte 0, offset 0"),
        ("rock.raw.gz", "gzip from byte 0, offset 0"),
        ("rock.tar", "bare from byte 1536, offset 0"),
        ("rock.tar.gz", "targzip from byte 0, offset 0"),
        ("rock.zip", "zip from byte 0, offset 0"),
        ("pnextract.mhd", "gzip from byte 0, offset 0"),
        ("zlib.mha", "zlib from byte 140, offset 0"),
        ("fortran.npy", "bare from byte 128, offset 0, z fastest"),
        ("rle.am", "runs(5484) from byte 256, offset 0"),
        ("rock.tif", "TIFF pages"),
        ("grey png", "slices"),
    ] {
        let source = Source::open(&folder.path().join(name), &sized(SIZE)).unwrap();
        assert_eq!(source.decoding(), format!("37×21×5 uint8, little-endian, {way}"));
    }
}

#[test]
fn an_offset_into_a_known_format_holds_only_where_its_header_agrees() {
    let header = "# vtk DataFile Version 3.0\nrock\nBINARY\nDATASET STRUCTURED_POINTS\nDIMENSIONS 4 2 1\nPOINT_DATA 8\nCOLOR_SCALARS a 1\n";
    let (file, start) = ([header.as_bytes(), &[0; 8]].concat(), header.len() as u64);
    let at = |size, offset| Layout { offset: Some(offset), ..sized(Size(size)) };
    let (_folder, source) = open(&[("a", &file)], "a", &at([4, 2, 1], start));
    assert!(source.unwrap().decoding().ends_with(&format!("bare from byte 0, offset {start}")));
    refused("a", &file, &at([2, 4, 1], start), "leave the offset out");
    refused("a", &file, &at([4, 2, 2], start - 8), "leave the offset out");
    for (name, text) in [
        ("a.mhd", "DimSize = 4 2 2\nElementType = MET_UCHAR\nHeaderSize = -1\nElementDataFile = a"),
        (
            "a.nhdr",
            "NRRD0004\ntype: uchar\nsizes: 4 2 2\nencoding: raw\nbyte skip: -1\ndata file: a",
        ),
    ] {
        let files = [(name, text.as_bytes()), ("a", &file)];
        super::refused_in(&files, name, &Layout::default(), "the header says 4×2×1");
    }
}

#[test]
fn formats_that_are_not_read_are_named_whatever_size_fits_them() {
    let at = |position: usize, mark: &[u8]| {
        [&vec![0; position], mark, &vec![0; 1000 - position - mark.len()]].concat()
    };
    for (file, message) in [
        (at(128, b"DICM"), "pydicom.dcmread(FILE)"),
        (at(208, b"MAP "), "mrcfile.read(FILE)"),
        (at(0, b"7z\xbc\xaf\x27\x1c"), "7-Zip"),
        (at(0, b"<!DOCTYPE html>"), "web page"),
    ] {
        for size in [[10, 10, 10], [9, 9, 9]] {
            refused("a.raw", &file, &sized(Size(size)), message);
            refused("a.raw.gz", gzip(&file), &sized(Size(size)), message);
        }
    }
    refused("a.h5", [0; 1000], &sized(Size([9; 3])), "does not start as a .h5 file does");
    let looped = "DimSize = 2 2 2\nElementDataFile = a.mhd";
    refused("a.mhd", looped, &Layout::default(), "lead on and on");
}

#[test]
fn text_is_told_from_labels_that_look_like_it() {
    let (layout, text) = (sized(Size([2, 2, 2])), "0 3\n3 0\n0 0\n3 3\n");
    refused("a.txt", text, &sized(Size([4, 2, 2])), "take 16 numbers, but the text has 8");
    refused("a.txt", text, &sized(Size([2, 2, 1])), "would fit `size: [2, 2, 2]`");
    refused("a.txt", text, &Layout::default(), "would fit [2, 2, 2]");
    refused("a.txt", text, &Layout { offset: Some(8), ..layout.clone() }, "this is text");
    refused(
        "a.txt",
        format!("label\n{text}"),
        &layout,
        "line 1 of the voxels: \"label\" is not a number",
    );
    let (_folder, source) =
        open(&[("a.txt", text.replace("0 0", "0 0.5").as_bytes())], "a.txt", &layout);
    assert!(source.unwrap().histogram().unwrap().counts.iter().any(|it| it.value == 0.5));
    refused("a.txt", "0101\0\n".repeat(3), &layout, "does not start as a .txt file does");
    let sheet = text.replace(' ', ",").replace('3', "\"3\"").replace('\n', "\r\n,,,,,,,,,\r\n");
    let (_folder, source) = open(&[("a", sheet.as_bytes())], "a", &layout);
    assert_eq!(source.unwrap().histogram().unwrap().labels(), Some([(0, 4), (3, 4)].into()));
    let runs = [[b'2'; 20], [b'\n'; 20]].concat().repeat(5);
    for (name, bytes) in [("a.raw", text.as_bytes()), ("a.bin", &runs)] {
        let (_folder, source) = open(&[(name, bytes)], name, &sized(Size([bytes.len(), 1, 1])));
        assert_eq!(source.unwrap().format(), "raw");
    }
}
