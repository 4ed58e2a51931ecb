//! Opens an HDF5 file wherever its bytes lie, and knows the filters that its chunks may pass.

use super::super::bytes::{Packing, Reader};
use super::super::{convertible, damaged};
use crate::Result;
use hdf5_reader::error::{Error as Fault, Result as Outcome};
use hdf5_reader::messages::filter_pipeline::FilterDescription;
use hdf5_reader::{FilterRegistry, Hdf5File, Storage, StorageBuffer};
use std::io::Read;
use std::sync::Arc;

/// HDF5's own limit.
pub(super) const CHUNK_BYTES: u64 = u32::MAX as u64;

const LZF: u16 = 32000;
const PACKINGS: [(u16, Packing); 2] = [(307, Packing::Bzip2), (32015, Packing::Zstd)];

pub(super) fn open(reader: Reader, length: u64) -> Result<Hdf5File> {
    Hdf5File::from_storage(Arc::new(Bytes { reader, length })).map_err(damaged)
}

struct Bytes {
    reader: Reader,
    length: u64,
}

impl Storage for Bytes {
    fn len(&self) -> u64 {
        self.length
    }

    fn read_range(&self, offset: u64, length: usize) -> Outcome<StorageBuffer> {
        if offset.saturating_add(length as u64) > self.length {
            return Err(Fault::OffsetOutOfBounds(offset));
        }
        let mut bytes = vec![0; length];
        match self.reader.read_at(&mut bytes, offset)? == length {
            true => Ok(StorageBuffer::from_vec(bytes)),
            false => Err(Fault::OffsetOutOfBounds(offset)),
        }
    }
}

pub(super) fn filters() -> FilterRegistry {
    let mut filters = FilterRegistry::new();
    let invalid = || Fault::InvalidData("a chunk does not unpack".into());
    filters.register(LZF, Box::new(move |_, packed, _| lzf(packed).ok_or_else(invalid)));
    for (id, packing) in PACKINGS {
        let unpack = move |_: &_, packed: &[u8], _| {
            let mut bytes = Vec::new();
            packing.decoder(packed).take(CHUNK_BYTES).read_to_end(&mut bytes)?;
            Ok(bytes)
        };
        filters.register(id, Box::new(unpack));
    }
    filters
}

/// Filters 1 to 6 are HDF5's own.
pub(super) fn check_filter(filter: &FilterDescription) -> Result<()> {
    if matches!(filter.id, 1..=6 | LZF) || PACKINGS.iter().any(|&(id, _)| id == filter.id) {
        return Ok(());
    }
    let name = filter.name.as_deref().and_then(|name| name.split([' ', ';']).next());
    let what = format!("the HDF5 filter {} ({})", filter.id, name.unwrap_or("unnamed"));
    let error = convertible(what, super::LOAD);
    Err(error.reword(|cause| format!("{cause}; h5py reads it after `import hdf5plugin`")))
}

/// h5py's fast compression: runs of literal bytes, and copies of earlier ones.
fn lzf(packed: &[u8]) -> Option<Vec<u8>> {
    let (mut packed, mut bytes) = (packed.iter().copied(), Vec::new());
    while let Some(control) = packed.next().map(usize::from) {
        let mut length = control >> 5;
        if length == 0 {
            bytes.extend(packed.by_ref().take(control + 1));
            continue;
        } else if length == 7 {
            length += usize::from(packed.next()?);
        }
        let start =
            bytes.len().checked_sub(((control & 31) << 8) + usize::from(packed.next()?) + 1)?;
        (start..start + length + 2).for_each(|at| bytes.push(bytes[at]));
    }
    Some(bytes)
}
