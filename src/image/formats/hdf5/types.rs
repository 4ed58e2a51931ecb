//! The types of number that an HDF5 dataset or attribute may hold.

use super::super::unsupported;
use crate::Result;
use crate::image::{Endian, Sample, sample::Coding};
use hdf5_reader::{ByteOrder, Dataset, Datatype};

pub(super) fn coding(datatype: &Datatype) -> Result<Coding> {
    let (sample, order) = match *datatype {
        Datatype::FixedPoint { size, signed, byte_order } => {
            (Sample::integer(size.into(), signed), byte_order)
        }
        Datatype::FloatingPoint { size: 4, byte_order } => (Some(Sample::F32), byte_order),
        Datatype::FloatingPoint { size: 8, byte_order } => (Some(Sample::F64), byte_order),
        Datatype::Bitfield { size: 1, .. } => (Some(Sample::U8), ByteOrder::LittleEndian),
        Datatype::Enum { ref base, .. } => return coding(base),
        _ => (None, ByteOrder::LittleEndian),
    };
    let sample = sample.ok_or_else(|| unsupported("this type of value"))?;
    Coding::new(sample, Some(Endian::big_if(order == ByteOrder::BigEndian)))
}

/// As h5py, PyTables and MATLAB store booleans.
pub(super) fn is_boolean(dataset: &Dataset) -> bool {
    match dataset.dtype() {
        Datatype::Enum { members, .. } => members.iter().map(|it| &it.name).eq(["FALSE", "TRUE"]),
        Datatype::Bitfield { .. } => true,
        _ => {
            let class = dataset.attribute("MATLAB_class").and_then(|class| class.read_string());
            class.is_ok_and(|class| class == "logical")
        }
    }
}
