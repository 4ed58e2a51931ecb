//! Knows a format by a file's first bytes.

use super::bytes::{Content, Packing};
use super::{convertible, extension, unreadable, unsupported};
use crate::{Error, Result};
use std::path::Path;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Format {
    Compressed(Packing),
    Tar,
    Zip,
    Tiff,
    Png,
    Bmp,
    MetaImage,
    Nrrd,
    Amira,
    Npy,
    Hdf5,
    NetCdf,
    Mat,
    Nifti,
    Vtk,
    Xml,
    Text,
    Foreign(&'static Foreign),
}

/// A format that is not read, but must not pass for raw data.
#[derive(Debug, PartialEq, Eq)]
pub(super) struct Foreign {
    pub name: &'static str,
    /// Bytes that it has, and where.
    marks: &'static [(usize, &'static [u8])],
    remedy: Remedy,
    pub ending: Tail,
}

/// Whether a format's voxels may end the file, bare, so that a case can read them by an offset.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Tail {
    Other,
    /// After a header whose length is a multiple of this.
    Voxels(u64),
    /// After a header that states their size and offset, which the case must repeat.
    Mrc,
}

#[derive(Debug, PartialEq, Eq)]
enum Remedy {
    Python(&'static str),
    Advice(&'static str),
}

const UNPACK: Remedy = Remedy::Advice("unpack it; zip, tar, gzip, xz, bzip2 and zstd are read");
const EXPORT: Remedy =
    Remedy::Advice("export the labels without loss, as a TIFF stack or a raw file");
const IMAGEIO: Remedy = Remedy::Python("imageio.v3.imread(FILE)");
const ITK: Remedy = Remedy::Python("SimpleITK.GetArrayFromImage(SimpleITK.ReadImage(FILE))");

#[rustfmt::skip]
static FOREIGN: &[Foreign] = {
    const fn known(name: &'static str, marks: &'static [(usize, &'static [u8])], remedy: Remedy) -> Foreign {
        Foreign { name, marks, remedy, ending: Tail::Other }
    }
    const fn bare(foreign: Foreign, ending: Tail) -> Foreign {
        Foreign { ending, ..foreign }
    }
    &[
        known("7-Zip", &[(0, b"7z\xbc\xaf\x27\x1c")], UNPACK),
        known("RAR", &[(0, b"Rar!\x1a\x07")], UNPACK),
        known("LZ4", &[(0, b"\x04\x22\x4d\x18")], UNPACK),
        known("lzip or LZMA", &[(0, b"LZIP\x01"), (0, b"\x5d\0\0\x80\0")], UNPACK),
        known("Unix compress", &[(0, b"\x1f\x9d\x90")], UNPACK),
        bare(known("DICOM", &[(128, b"DICM")], Remedy::Python("pydicom.dcmread(FILE).pixel_array")), Tail::Voxels(1)),
        bare(known("MRC", &[(208, b"MAP ")], Remedy::Python("mrcfile.read(FILE)")), Tail::Mrc),
        bare(known("FITS", &[(0, b"SIMPLE  =")], Remedy::Python("astropy.io.fits.getdata(FILE)")), Tail::Voxels(2880)),
        known("HDF4", &[(0, b"\x0e\x03\x13\x01")], Remedy::Python("pyhdf.SD.SD(FILE).select(0).get()")),
        bare(known("Scanco", &[(0, b"CTDATA-HEADER_V1"), (0, b"AIMDATA_V0")], Remedy::Python("itk.array_from_image(itk.imread(FILE))")), Tail::Voxels(1)),
        known("Zeiss CZI", &[(0, b"ZISRAWFILE")], Remedy::Python("czifile.imread(FILE).squeeze()")),
        known("Zeiss TXM or Office", &[(0, b"\xd0\xcf\x11\xe0\xa1\xb1")], Remedy::Python("dxchange.read_txrm(FILE)[0]")),
        known("Python pickle", &[(0, b"\x80\x04\x95"), (0, b"\x80\x05\x95"), (2, b"cnumpy")], Remedy::Python("pandas.read_pickle(FILE)")),
        known("two-file NIfTI", &[(344, b"ni1\0"), (4, b"ni2\0")], ITK),
        known("GIF", &[(0, b"GIF87a"), (0, b"GIF89a")], IMAGEIO),
        bare(known("Netpbm", &[(0, b"P1\n"), (0, b"P2\n"), (0, b"P4\n"), (0, b"P5\n"), (0, b"P6\n")], IMAGEIO), Tail::Voxels(1)),
        known("JPEG", &[(0, b"\xff\xd8\xff\xe0"), (0, b"\xff\xd8\xff\xe1"), (0, b"\xff\xd8\xff\xdb")], EXPORT),
        known("JPEG 2000", &[(4, b"jP  \r\n")], EXPORT),
        known("AVI or WebP", &[(8, b"AVI LIST"), (8, b"WEBPVP8")], EXPORT),
        known("PDF", &[(0, b"%PDF-")], EXPORT),
        known("HTML", &[(0, b"<!DOCTYPE html"), (0, b"<!doctype html"), (0, b"<html")], Remedy::Advice("a download may have saved a web page; fetch the image itself")),
        known("Git LFS pointer", &[(0, b"version https://git-lfs")], Remedy::Advice("fetch the image itself with `git lfs pull`")),
    ]
};

impl Foreign {
    pub fn refusal(&self) -> Error {
        let what = format!("the {} format", self.name);
        match self.remedy {
            Remedy::Python(load) => convertible(what, load),
            Remedy::Advice(advice) => unsupported(what).fix(advice),
        }
    }
}

const HDF5: &[u8] = b"\x89HDF\r\n\x1a\n";
/// Bytes that are looked at.
const START: usize = 4096 + HDF5.len();

impl Format {
    /// `None` for what may be raw data. The name decides only where the content does not, so that
    /// the right reader names the fault.
    pub fn of(content: &Content) -> Result<Option<Self>> {
        let (reader, mut start) = (content.open()?, vec![0; START]);
        let count = reader.read_at(&mut start, 0).map_err(unreadable)?;
        let late_hdf5 = || {
            // HDF5 may follow a user's block, whose length is a power of two.
            let length = content.length.filter(|_| content.is_direct()).unwrap_or(0);
            let mut found = [0; HDF5.len()];
            let mut places = (13..32).map(|power| 1 << power).take_while(|&at| at < length);
            places.any(|at| reader.read_exact_at(&mut found, at).is_ok() && found == HDF5)
        };
        let named = || Self::of_name(&content.name).filter(|format| format.name_decides());
        Ok(Self::of_start(&start[..count])
            .or_else(|| late_hdf5().then_some(Self::Hdf5))
            .or_else(named))
    }

    pub fn of_start(start: &[u8]) -> Option<Self> {
        let has =
            |at: usize, mark: &[u8]| start.get(at..).is_some_and(|rest| rest.starts_with(mark));
        let text = start.strip_prefix(b"\xef\xbb\xbf").unwrap_or(start).trim_ascii_start();
        let opens = |marks: &[&str]| marks.iter().any(|mark| text.starts_with(mark.as_bytes()));
        Some(match start {
            // The first file in a tar archive starts at byte 512, and may be HDF5.
            _ if is_tar(start) => Self::Tar,
            [b'P', b'K', 3, 4, ..] | [b'P', b'K', 5, 6, ..] => Self::Zip,
            _ if Packing::of(start).is_some() => Self::Compressed(Packing::of(start)?),
            [b'I', b'I', 42 | 43, 0, ..] | [b'M', b'M', 0, 42 | 43, ..] => Self::Tiff,
            [b'B', b'M', _, _, _, _, 0, 0, 0, 0, ..] => Self::Bmp,
            [b'C', b'D', b'F', 1 | 2 | 5, ..] => Self::NetCdf,
            _ if has(0, b"\x89PNG") => Self::Png,
            _ if has(0, b"\x93NUMPY") => Self::Npy,
            _ if [0, 512, 1024, 2048, 4096].iter().any(|&at| has(at, HDF5)) => Self::Hdf5,
            _ if has(0, b"MATLAB ") || has(124, b"\0\x01IM") || has(124, b"\x01\0MI") => Self::Mat,
            _ if has(344, b"n+1\0") || has(4, b"n+2\0") => Self::Nifti,
            _ if opens(&["NRRD000"]) => Self::Nrrd,
            _ if opens(&["# Amira", "# Avizo"]) => Self::Amira,
            _ if opens(&["# vtk DataFile"]) => Self::Vtk,
            _ if opens(&["<?xml", "<VTKFile"]) => Self::Xml,
            _ if opens(&["ObjectType", "NDims", "DimSize", "Comment ="]) => Self::MetaImage,
            _ => {
                let fits =
                    |foreign: &&Foreign| foreign.marks.iter().any(|(at, mark)| has(*at, mark));
                let foreign = FOREIGN.iter().find(fits).map(Self::Foreign);
                return foreign.or_else(|| is_text(start).then_some(Self::Text));
            }
        })
    }

    pub fn of_name(path: &Path) -> Option<Self> {
        Some(match extension(path).as_str() {
            "tif" | "tiff" | "btf" => Self::Tiff,
            "png" => Self::Png,
            "bmp" => Self::Bmp,
            "mhd" | "mha" => Self::MetaImage,
            "nrrd" | "nhdr" => Self::Nrrd,
            "am" => Self::Amira,
            "npy" => Self::Npy,
            "h5" | "hdf5" | "he5" => Self::Hdf5,
            "nc" => Self::NetCdf,
            "mat" => Self::Mat,
            "nii" => Self::Nifti,
            "vtk" => Self::Vtk,
            "vti" => Self::Xml,
            "npz" => Self::Zip,
            _ => return None,
        })
    }

    /// The names of the other formats have been given to raw files, which then must fit exactly.
    fn name_decides(self) -> bool {
        self.is_picture() || matches!(self, Self::MetaImage | Self::Nrrd | Self::Amira | Self::Npy)
    }

    pub fn is_picture(self) -> bool {
        matches!(self, Self::Tiff | Self::Png | Self::Bmp)
    }
}

/// The oldest form of tar has no mark but its checksum, in which its own field counts as spaces.
fn is_tar(start: &[u8]) -> bool {
    let Some(header) = start.get(..512) else { return false };
    let sum = |bytes: &[u8]| bytes.iter().map(|&byte| u32::from(byte)).sum::<u32>();
    let digits = String::from_utf8_lossy(&header[148..156]);
    let stated = u32::from_str_radix(digits.trim_matches([' ', '\0']), 8);
    header[257..].starts_with(b"ustar")
        || stated == Ok(sum(header) - sum(&header[148..156]) + sum(&[b' '; 8]))
}

/// Whether the bytes are numbers in text, perhaps among a few words. The labels of a raw file may
/// be those of digits and spaces too, but then they come in long runs.
fn is_text(start: &[u8]) -> bool {
    let wide = start.starts_with(b"\xff\xfe") || start.starts_with(b"\xfe\xff");
    let bytes: Vec<u8> = start.iter().copied().filter(|&byte| !wide || byte != 0).collect();
    let blank = |run: &[u8]| run.iter().all(|&byte| byte == run[0] && b"\r\n".contains(&byte));
    if bytes.iter().any(|byte| *byte < 32 && !b"\t\r\n".contains(byte))
        || bytes.windows(8).any(blank)
    {
        return false;
    }
    let text = String::from_utf8_lossy(&bytes);
    let lines = text.trim_start_matches(['\u{feff}', '\u{fffd}']).split(['\r', '\n']);
    let words = lines.flat_map(|line| line.split(['#', '%']).take(1));
    let mut words: Vec<_> = words.flat_map(|line| line.split([' ', '\t', ',', ';', '"'])).collect();
    // The last may have been cut.
    words.pop();
    words.retain(|word| !word.is_empty());
    let is_number =
        |word: &&str| word.len() <= 32 && word.parse().is_ok_and(|n: f64| n.abs() < 3e9);
    let late = &words[words.len() / 2..];
    words.len() >= 2 && 10 * late.iter().copied().filter(is_number).count() >= 9 * late.len()
}
