//! Good files give the right voxels.

use super::{SIZE, assert_cuts, data, encode, open, sized, voxels};
use crate::image::{Cut, Endian, Image, Layout, Region, Sample, Size, Source, crop};
use crate::units::Axis;
use sha2::{Digest, Sha256};

#[test]
fn every_format_gives_the_same_crops() {
    let (folder, voxels) = (tempfile::tempdir().unwrap(), voxels());
    let mut with_unit = Vec::new();
    for (path, is_raw) in encode::every_format(folder.path(), SIZE.0, &voxels) {
        let source =
            Source::open(&path, &if is_raw { sized(SIZE) } else { Layout::default() }).unwrap();
        assert!(!source.decoding().contains("rock") && source.files().iter().all(|f| f.is_file()));
        if let Some(edge) = super::edge(&source) {
            assert_eq!(edge, 4e-6, "{path:?}");
            with_unit.push(path.file_name().unwrap().display().to_string());
        }
        assert_cuts(&source, &voxels);
    }
    let stating = "rock.nrrd rock.am big.am rle.am zip.am imagej.tif imagej contiguous.tif";
    assert_eq!(with_unit.join(" "), stating);
}

#[test]
fn raw_voxels_follow_the_layout() {
    let bytes = b"head\xff\xfe\x00\x01";
    let mut decodings = std::collections::HashSet::new();
    for (sample, endian, expected) in [
        (Sample::U16, Endian::Big, [1, 65534]),
        (Sample::U16, Endian::Little, [256, 65279]),
        (Sample::I16, Endian::Big, [-2, 1]),
    ] {
        let (sample, endian, offset) = (Some(sample), Some(endian), Some(4));
        let layout = Layout { size: Some(Size([2, 1, 1])), sample, endian, offset, dataset: None };
        for file in [bytes.to_vec(), encode::gzip(bytes), encode::tar(&[("a.raw", bytes)])] {
            let (_folder, source) = open(&[("a", &file)], "a", &layout);
            let source = source.unwrap();
            assert_eq!(
                source.histogram().unwrap().counts,
                expected.map(|value| crate::image::Level { value: value.into(), voxels: 1 })
            );
            assert!(decodings.insert(source.decoding()));
        }
    }
}

#[test]
fn headers_may_skip_bytes_and_name_other_formats() {
    let meta = |rest: &str| format!("DimSize = 2 1 2\r\nElementType = MET_UCHAR\r\n{rest}\r\n");
    let nrrd = |skip| {
        format!(
            "NRRD0004\ntype: uchar\nsizes: 2 1 2\nencoding: raw\nbyte skip: {skip}\ndatafile: é #1.raw"
        )
    };
    let utf16 = |text: String| text.encode_utf16().flat_map(u16::to_le_bytes).collect::<Vec<u8>>();
    let tiff = encode::tiff_by_hand([2, 1], "", &[], vec![vec![vec![1, 2]], vec![vec![3, 4]]]);
    for (name, header) in [
        ("a.mhd", meta("HeaderSize = 3\nElementDataFile = é #1.raw").into_bytes()),
        ("a.mhd", utf16(meta("HeaderSize = -1\nElementDataFile = é #1.raw"))),
        ("a.mhd", "\u{feff}ElementDataFile = b.tif # all else is in there".into()),
        ("a.nhdr", nrrd(3).into()),
        ("a.nhdr", nrrd(-1).into()),
    ] {
        let files = [(name, &header[..]), ("é #1.raw", &[9, 9, 9, 1, 2, 3, 4]), ("b.tif", &tiff)];
        let (_folder, source) = open(&files, name, &Layout::default());
        let image = crop(&source.unwrap(), Region::whole(Size([2, 1, 2])), Axis::X, &[1, 2, 3, 4]);
        assert_eq!(image.unwrap().labels(), [0, 1, 2, 3]);
    }
}

#[test]
fn packed_bits_are_unpacked_from_the_highest() {
    let pages = vec![vec![vec![0b1010_0000, 0b1100_0000]]; 2];
    let tiff = encode::tiff_by_hand([10, 1], "", &[(258, vec![1])], pages);
    let (_folder, source) = open(&[("a.tif", &tiff)], "a.tif", &Layout::default());
    let region = Region { origin: [1, 0, 1], size: Size([9, 1, 1]) };
    let image = crop(&source.unwrap(), region, Axis::X, &[0, 1]).unwrap();
    assert_eq!(image.labels(), [0, 1, 0, 0, 0, 0, 0, 1, 1]);
}

/// The file is sparse, so it takes no room; reading all of it would take many seconds.
#[test]
fn a_crop_reaches_past_four_gigabytes() {
    use std::os::unix::fs::FileExt;
    let (size, file) = (Size([2000, 2000, 2200]), tempfile::NamedTempFile::new().unwrap());
    file.as_file().write_all_at(&[7], size.voxels() as u64 - 1).unwrap();
    let source = Source::open(file.path(), &sized(size)).unwrap();
    let region = Region { origin: [1998, 1999, 2198], size: Size([2, 1, 2]) };
    assert_eq!(crop(&source, region, Axis::Z, &[0, 7]).unwrap().labels(), [0, 0, 0, 1]);
    assert!(Cut::new(&source, region, Axis::Z).memory() < 8 << 20);
}

#[test]
fn a_saved_image_loads_only_at_its_size() {
    let (size, file) = (Size([200, 200, 210]), tempfile::NamedTempFile::new().unwrap());
    let image = Image::new(size, (0..size.voxels()).map(|i| (i % 251) as u8).collect()).unwrap();
    image.save(file.path()).unwrap();
    assert!(Image::load(file.path(), size).unwrap() == image);
    assert!(Image::load(file.path(), Size([200, 200, 200])).is_err());
}

#[test]
#[cfg_attr(not(reference_data), ignore = "set MICRITE_DATA")]
fn files_from_other_programs_decode_to_their_checksums() {
    let table = std::fs::read_to_string(data("formats/expected.tsv")).unwrap();
    assert!(table.lines().count() > 10);
    for line in table.lines().skip(1) {
        let [name, _, _, size, _, checksum, _] = line.split('\t').collect::<Vec<_>>()[..] else {
            panic!("{line}")
        };
        let source = Source::open(&data("formats").join(name), &Layout::default()).unwrap();
        assert_eq!(source.size().to_string(), size.replace('x', "×"));
        let values: Vec<i32> = source.histogram().unwrap().labels().unwrap().into_keys().collect();
        let image = crop(&source, Region::whole(source.size()), Axis::X, &values).unwrap();
        let bytes = |&i: &u8| {
            values[usize::from(i)].to_le_bytes().into_iter().take(source.sample().bytes())
        };
        let digest = Sha256::digest(image.labels().iter().flat_map(bytes).collect::<Vec<u8>>());
        assert_eq!(
            digest.iter().map(|b| format!("{b:02x}")).collect::<String>(),
            checksum,
            "{name}"
        );

        let voxel = source.voxel(None).map(|voxel| voxel.map(|it| it.edge(source.size()).metres()));
        match name {
            "LHMask.nrrd" => assert_eq!(voxel.unwrap(), Some(1.4e-6)),
            _ if name.starts_with("3DCT") => assert!(voxel.is_err()),
            _ => assert_eq!(voxel.unwrap(), None, "{name}"),
        }
    }
}

#[test]
#[cfg_attr(not(reference_data), ignore = "set MICRITE_DATA")]
fn real_rocks_are_read_from_their_archives() {
    for (name, size, values) in [
        ("Est_5phase250cubed4micron.tar.gz", [250; 3], vec![0, 1, 2, 3, 4]),
        ("Est_Nano.tar.gz", [191, 191, 192], vec![0, 255]),
        ("berea400.raw.gz", [400; 3], vec![0, 255]),
    ] {
        let source = Source::open(&data("rocks").join(name), &sized(Size(size))).unwrap();
        assert_eq!(
            Vec::from_iter(source.histogram().unwrap().labels().unwrap().into_keys()),
            values
        );
    }
}
