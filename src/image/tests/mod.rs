//! Reading every format, refusing bad files, and surviving mangled ones.

#[path = "../../../tests/cli/encode.rs"]
mod encode;
mod reading;
mod refusals;

use super::{Layout, Size, Source};
use crate::Result;

const SIZE: Size = Size([37, 21, 5]);
const VALUES: [i32; 4] = [0, 3, 130, 255];

/// Runs of uneven length, with no symmetry that could hide an exchanged or reversed axis.
fn voxels() -> Vec<u8> {
    (0..SIZE.voxels()).map(|i| VALUES[(i * i / 997 + i / 5) % 7 % 4] as u8).collect()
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
