//! NIfTI-1 and NIfTI-2 images in one file.

use super::bytes::{Content, number};
use super::{Header, Spacing, Stream, convertible, damaged, unsupported};
use crate::Result;
use crate::image::{Endian, Sample, Size, sample::Coding};

/// Where the fields lie in one version of the header.
struct Places {
    /// The bytes of a dimension, of a real number and of `xyzt_units`.
    dim_width: usize,
    real_width: usize,
    units_width: usize,
    datatype: usize,
    dim: usize,
    pixdim: usize,
    vox_offset: usize,
    scl_slope: usize,
    xyzt_units: usize,
    /// Of the header.
    length: u64,
}

const VERSIONS: [Places; 2] = [
    Places {
        dim_width: 2,
        real_width: 4,
        units_width: 1,
        datatype: 70,
        dim: 40,
        pixdim: 76,
        vox_offset: 108,
        scl_slope: 112,
        xyzt_units: 123,
        length: 348,
    },
    Places {
        dim_width: 8,
        real_width: 8,
        units_width: 4,
        datatype: 12,
        dim: 16,
        pixdim: 104,
        vox_offset: 168,
        scl_slope: 176,
        xyzt_units: 500,
        length: 540,
    },
];

pub(super) fn open(content: &Content) -> Result<Header> {
    let bytes = content.first(540)?;
    // The header opens with its own length, which tells the version and the byte order.
    let mut forms = VERSIONS.iter().flat_map(|places| [(places, false), (places, true)]);
    let (places, big) = forms
        .find(|&(places, big)| number(&bytes[..], 4, big).is_ok_and(|n| n == places.length))
        .ok_or_else(|| damaged("it does not start as a NIfTI file does"))?;
    let whole = |at: usize, width| number(bytes.get(at..).unwrap_or_default(), width, big);
    let &Places { dim_width, real_width, .. } = places;
    let real = |at: usize, index: usize| {
        let bits = whole(at + index * real_width, real_width);
        bits.map(|bits| {
            if real_width == 4 { f32::from_bits(bits as u32).into() } else { f64::from_bits(bits) }
        })
    };

    let dim = |index: u64| whole(places.dim + index as usize * dim_width, dim_width);
    let dims = (1..=dim(0)?.min(7)).map(dim).collect::<Result<Vec<_>>>()?;
    let size = match dims[..] {
        [x, y] => Size([x as usize, y as usize, 1]),
        [x, y, z, ref rest @ ..] if rest.iter().all(|&n| n <= 1) => {
            Size([x, y, z].map(|n| n as usize))
        }
        _ => return Err(unsupported(format_args!("an image of the dimensions {dims:?}"))),
    };
    let sample = match whole(places.datatype, 2)? {
        2 => Sample::U8,
        4 => Sample::I16,
        8 => Sample::I32,
        16 => Sample::F32,
        64 => Sample::F64,
        256 => Sample::I8,
        512 => Sample::U16,
        768 => Sample::U32,
        1024 => Sample::I64,
        1280 => Sample::U64,
        other => return Err(unsupported(format_args!("NIfTI's datatype {other}"))),
    };
    let (slope, intercept) = (real(places.scl_slope, 0)?, real(places.scl_slope, 1)?);
    if slope.is_normal() && (slope != 1.0 || intercept.is_normal()) {
        let load = "nibabel.load(FILE).get_fdata().T";
        return Err(convertible("a NIfTI file that rescales its values", load));
    }
    let start = match real_width {
        4 => real(places.vox_offset, 0)? as u64,
        _ => whole(places.vox_offset, 8)?,
    };
    let voxels = Stream::of(content.after(start.max(places.length + 4)));
    let header = voxels.header("NIfTI", size, Coding::new(sample, Some(Endian::big_if(big)))?)?;

    let edges = [real(places.pixdim, 1)?, real(places.pixdim, 2)?, real(places.pixdim, 3)?];
    let unit = match whole(places.xyzt_units, places.units_width)? & 7 {
        1 => "m",
        // ITK calls every spacing millimetres, so one of 1 or more is unset or in other units.
        2 if edges[0] < 1.0 => "mm",
        3 => "um",
        _ => "",
    };
    let spacing = Spacing::new(&edges, &[unit]).map(|spacing| spacing.binding(unit != "mm"));
    Ok(Header { spacing, ..header })
}
