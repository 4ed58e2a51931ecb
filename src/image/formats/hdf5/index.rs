//! Finds the chunks of a dataset in whichever index lists them, and unpacks them.

use super::file;
use hdf5_reader::btree_v1::{BTreeV1Key, collect_btree_v1_leaves_storage};
use hdf5_reader::chunk_index::{self, ChunkEntry};
use hdf5_reader::error::{Error as Fault, Result as Outcome};
use hdf5_reader::extensible_array::collect_extensible_array_chunk_entries_storage;
use hdf5_reader::filters::apply_pipeline_with_limit;
use hdf5_reader::fixed_array::collect_fixed_array_chunk_entries_storage;
use hdf5_reader::messages::filter_pipeline::FilterDescription;
use hdf5_reader::messages::layout::ChunkIndexing;
use hdf5_reader::{FilterRegistry, Hdf5File};

#[derive(Clone, Debug)]
pub(super) struct Index {
    pub address: u64,
    /// `None` for the B-tree of the oldest files.
    pub kind: Option<ChunkIndexing>,
    pub shape: Vec<u64>,
    /// What the dataset may grow to: h5py's `maxshape`.
    pub largest: Vec<u64>,
    /// The shape of one chunk.
    pub chunk: Vec<u32>,
    /// The bytes of one value.
    pub width: usize,
    pub filters: Vec<FilterDescription>,
}

impl Index {
    pub fn chunk_bytes(&self) -> u64 {
        self.chunk.iter().fold(self.width as u64, |bytes, &n| bytes.saturating_mul(n.into()))
    }

    /// Whether the room that is kept for growth moves any chunk's place in the index.
    pub fn has_gaps(&self) -> bool {
        let chunks = |shape: &[u64], axis: usize| shape[axis].div_ceil(self.chunk[axis].into());
        let moves_chunks = |axis: usize| {
            chunks(&self.largest, axis) != chunks(&self.shape, axis)
                && (0..axis).any(|slower| chunks(&self.shape, slower) > 1)
        };
        matches!(self.kind, Some(ChunkIndexing::Implicit | ChunkIndexing::FixedArray { .. }))
            && (0..self.shape.len()).any(moves_chunks)
    }

    /// The chunks that were written, from the `first` to the `last` along each axis.
    pub fn between(
        &self,
        file: &Hdf5File,
        first: &[u64],
        last: &[u64],
    ) -> Outcome<Vec<ChunkEntry>> {
        let (storage, bounds, rank) = (file.storage(), Some((first, last)), self.shape.len());
        let (offsets, lengths) = (file.superblock().offset_size, file.superblock().length_size);
        let Self { address, shape, largest, chunk, .. } = self;
        match self.kind {
            None => {
                let ranks = Some(rank as u32);
                let leaves = collect_btree_v1_leaves_storage(
                    storage, *address, offsets, lengths, ranks, chunk, bounds,
                )?;
                Ok(leaves.into_iter().filter_map(|(key, address)| entry(key, address)).collect())
            }
            Some(ChunkIndexing::SingleChunk { filtered_size, filters }) => {
                Ok(vec![chunk_index::single_chunk_entry(*address, filtered_size, filters, rank)])
            }
            Some(ChunkIndexing::BTreeV2) => chunk_index::collect_v2_chunk_entries_storage(
                storage,
                *address,
                offsets,
                lengths,
                rank as u32,
                chunk,
                bounds,
            ),
            // These two have a place for every chunk of the largest shape.
            Some(ChunkIndexing::Implicit) => chunk_index::collect_implicit_chunk_entries(
                *address,
                largest,
                chunk,
                self.width,
                bounds,
                storage.len(),
            ),
            Some(ChunkIndexing::FixedArray { .. }) => collect_fixed_array_chunk_entries_storage(
                storage, *address, offsets, lengths, largest, chunk, bounds,
            ),
            Some(ChunkIndexing::ExtensibleArray { .. }) => {
                let largest = Some(&largest[..]);
                collect_extensible_array_chunk_entries_storage(
                    storage, *address, offsets, lengths, shape, largest, chunk, bounds,
                )
            }
        }
    }

    /// The values of one chunk, with the last index the fastest.
    pub fn unpack(
        &self,
        file: &Hdf5File,
        entry: &ChunkEntry,
        known: &FilterRegistry,
    ) -> Outcome<Vec<u8>> {
        let length = self.chunk_bytes().min(file::CHUNK_BYTES) as usize;
        // Indices do not state the length of a chunk that passes no filter.
        let packed_length = if entry.size == 0 { length } else { entry.size as usize };
        let packed = file.storage().read_range(entry.address, packed_length)?;
        // A checksum may be among the filters, and adds its four bytes on the way.
        let (skipped, limit) = (entry.filter_mask, Some(length + 5));
        let bytes = apply_pipeline_with_limit(
            &packed,
            &self.filters,
            skipped,
            self.width,
            Some(known),
            limit,
        )?;
        match bytes.len() as u64 == self.chunk_bytes() {
            true => Ok(bytes),
            false => Err(Fault::InvalidData("a chunk has the wrong length".into())),
        }
    }
}

fn entry(key: BTreeV1Key, address: u64) -> Option<ChunkEntry> {
    let BTreeV1Key::RawData { chunk_size, filter_mask, offsets } = key else { return None };
    Some(ChunkEntry { address, size: chunk_size.into(), filter_mask, offsets })
}
