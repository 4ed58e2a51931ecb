//! Arrays that libhdf5 and netCDF wrote, in every layout, give the values that those read.

use crate::image::{Layout, Region, Size, Source};
use std::process::Command;

/// In the order x, y, z, whatever that of the file.
fn values(source: &Source, region: Region) -> Vec<f64> {
    let (mut values, mut rows) = (vec![f64::NAN; region.size.voxels()], 0);
    let rows_in_slice = source.in_file_order(region.size.0)[1];
    let mut take = |row: &[u8]| {
        for (i, value) in source.coding().values(row).into_iter().enumerate() {
            let at = source.in_file_order([i, rows % rows_in_slice, rows / rows_in_slice]);
            values[region.size.index(at)] = value;
        }
        rows += 1;
        Ok(())
    };
    source.scan(region, &mut take).unwrap();
    values
}

/// `MICRITE_SEED` tries other files.
#[test]
fn every_layout_chunk_index_and_order_of_axes_is_read_as_libhdf5_reads_it() {
    let (folder, seed) = (tempfile::tempdir().unwrap(), std::env::var("MICRITE_SEED"));
    let mut python = Command::new("scripts/python");
    python.arg("tests/checks/write_hdf5.py").arg(folder.path()).arg(seed.as_deref().unwrap_or("1"));
    assert!(python.status().unwrap().success());

    let mut with_gaps = 0;
    for version in ["earliest", "v108", "v110", "v114", "latest"] {
        for name in (0..40).map(|number| format!("{version}-{number}")) {
            let open = |file: String, dataset| {
                let layout = Layout { dataset, ..Layout::default() };
                Source::open(&folder.path().join(file), &layout).unwrap()
            };
            let read = open(format!("{version}.h5"), Some(name.clone()));
            let expected = open(format!("{name}.npy"), None);
            let size = expected.size();
            assert_eq!(read.size(), size, "{name}");
            let part =
                Region { origin: size.0.map(|n| n / 3), size: Size(size.0.map(|n| n.div_ceil(2))) };
            for region in [Region::whole(size), part] {
                assert!(values(&read, region) == values(&expected, region), "{name}: {read:?}");
            }
            with_gaps += usize::from(read.decoding().contains(" within "));
        }
    }
    assert!(with_gaps >= 10, "only {with_gaps} datasets have room to grow between their chunks");
}
