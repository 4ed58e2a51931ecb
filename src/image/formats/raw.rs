//! Files of bare voxels, as they are, gzipped or alone in an archive.

use super::stream::{Packing, Stream, cube_edge};
use super::{Header, Kind, archive, damaged, extension, first_bytes, open_file};
use crate::image::{Layout, Sample, sample::Coding};
use crate::{Error, Result};
use flate2::bufread::MultiGzDecoder;
use std::io::{BufReader, Seek};
use std::path::Path;

pub(super) const GZIP: &[u8] = b"\x1f\x8b\x08";

pub(super) fn open(path: &Path, layout: &Layout) -> Result<Header> {
    let (file, end) = open_file(path)?;
    let rewound = || (&file).rewind().map(|()| BufReader::new(&file)).map_err(damaged);
    let is_tar = |start: &[u8]| start.get(257..262) == Some(b"ustar");
    let start = first_bytes(&file, 512)?;
    let (format, start, packing, length) = if start.starts_with(GZIP) {
        let inner = first_bytes(MultiGzDecoder::new(rewound()?), 512)?;
        if Kind::of_content(&inner).is_some() || inner.starts_with(b"ObjectType") {
            return Err(Error::input(
                "only raw files are read through gzip, and this has a header",
            )
            .fix("unpack it with gunzip"));
        }
        match is_tar(&inner) {
            true => {
                let length = archive::find_in_tar_gzip(rewound()?)?;
                ("raw in tar.gz", 0, Packing::TarGzip, Some(length))
            }
            false => ("raw in gzip", 0, Packing::Gzip, None),
        }
    } else if is_tar(&start) {
        let (start, length) = archive::find_in_tar(rewound()?)?;
        ("raw in tar", start, Packing::Bare, Some(length))
    } else if start.starts_with(b"PK\x03\x04") {
        ("raw in zip", 0, Packing::Zip, Some(archive::find_in_zip(rewound()?)?))
    } else if ["xz", "bz2", "zst", "7z", "rar"].contains(&extension(path).as_str()) {
        return Err(Error::input("this kind of compression is not read")
            .fix("unpack the file, and compress it with gzip if it is to stay small"));
    } else {
        ("raw", 0, Packing::Bare, Some(end))
    };
    let Some(size) = layout.size else {
        let cube = length.and_then(|length| cube_edge(length, 1));
        let hint = cube.map(|n| format!("; its length would fit [{n}, {n}, {n}]"));
        return Err(Error::input("a raw file does not state its size").fix(format!(
            "give `size: [nx, ny, nz]` in a case or `--size nx,ny,nz` to a command, with the fastest index first{}",
            hint.unwrap_or_default()
        )));
    };
    let coding = Coding::new(layout.sample.unwrap_or(Sample::U8), layout.endian)?;
    let stream = Stream { start, packing, skip: layout.offset.unwrap_or(0) };
    stream.header(format, path, size, coding, length)
}
