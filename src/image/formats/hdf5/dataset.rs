//! The header of one HDF5 dataset: its type of number, and how its values are stored.

use super::super::axes::{Axes, Order};
use super::super::bytes::Content;
use super::super::{Header, Store, Stream, convertible, damaged};
use super::types::{coding, is_boolean};
use super::{Chunks, LOAD, attributes, file, index::Index};
use crate::Result;
use crate::image::limits;
use crate::units::Axis;
use hdf5_reader::messages::HdfMessage;
use hdf5_reader::messages::filter_pipeline::FilterDescription;
use hdf5_reader::messages::layout::{ChunkIndexing, DataLayout};
use hdf5_reader::{Dataset, Hdf5File};

pub(super) fn header(
    file: &Hdf5File,
    content: &Content,
    name: &str,
    dataset: &Dataset,
    axes: &Axes,
) -> Result<Header> {
    let (size, order) = (axes.size, axes.order());
    limits::check_size(size)?;
    let coding = coding(dataset.dtype())?;
    let (layout, filters) = storage(file, dataset)?;
    let base = file.superblock().base_address;
    let header = match layout {
        DataLayout::Contiguous { address, .. } if order != Order::Other => {
            let voxels = content.part(address.saturating_add(base), coding.length(size))?;
            Stream::of(voxels).header("HDF5", size, coding)?
        }
        layout => {
            let index = index(dataset, &layout, coding.sample.bytes(), filters)?;
            let chunks = Chunks {
                content: content.clone(),
                length: file.storage().len() + base,
                name: name.into(),
                axes: if order == Order::ZFastest {
                    Axis::Z.swap(axes.places)
                } else {
                    axes.places
                },
                is_turned: order == Order::Other,
                fill: dataset.fill_value().and_then(|fill| fill.value.clone()).unwrap_or_default(),
                inline: if let DataLayout::Compact { data } = layout { Some(data) } else { None },
                index,
            };
            Header::new("HDF5", size, coding, Store::Chunks(Box::new(chunks)))
        }
    };
    // The edges might follow the axes that are named, or keep their usual order.
    let spacing = attributes::spacing(dataset).map(|it| it.guessed(order != Order::XFastest));
    let (boolean, z_first) = (is_boolean(dataset), order == Order::ZFastest);
    Ok(axes.explain(Header { boolean, spacing, z_first, ..header }))
}

fn storage(file: &Hdf5File, dataset: &Dataset) -> Result<(DataLayout, Vec<FilterDescription>)> {
    let (mut layout, mut filters) = (None, Vec::new());
    for message in &file.get_or_parse_header(dataset.address()).map_err(damaged)?.messages {
        match message {
            // Those files would be no part of the cache key.
            HdfMessage::ExternalFiles(_) => return Err(convertible("data in other files", LOAD)),
            HdfMessage::FilterPipeline(pipeline) => filters.clone_from(&pipeline.filters),
            HdfMessage::DataLayout(message) => layout = Some(message.layout.clone()),
            _ => {}
        }
    }
    filters.iter().try_for_each(file::check_filter)?;
    match layout {
        None
        | Some(DataLayout::Contiguous { address: u64::MAX, .. })
        | Some(DataLayout::Chunked { address: u64::MAX, .. }) => {
            Err(damaged("no voxel was ever written to it"))
        }
        Some(layout) => Ok((layout, filters)),
    }
}

/// Any layout, seen as chunks.
fn index(
    dataset: &Dataset,
    layout: &DataLayout,
    width: usize,
    filters: Vec<FilterDescription>,
) -> Result<Index> {
    let shape = dataset.shape().to_vec();
    let chunk = shape.iter().map(|&n| n as u32).collect();
    let (largest, kind) = (shape.clone(), Some(ChunkIndexing::Implicit));
    let mut index = Index { address: 0, kind, shape, largest, chunk, width, filters };
    match layout {
        DataLayout::Compact { data } if data.len() as u64 != index.chunk_bytes() => {
            return Err(damaged("its values do not fill its shape"));
        }
        DataLayout::Compact { .. } => {}
        // Each plane is a chunk, and they follow one another.
        DataLayout::Contiguous { address, .. } => {
            index.address = *address;
            index.chunk.iter_mut().filter(|edge| **edge > 1).take(1).for_each(|edge| *edge = 1);
        }
        DataLayout::Chunked { address, chunk_indexing, .. } => {
            (index.address, index.kind) = (*address, chunk_indexing.clone());
            index.chunk = dataset.chunks().unwrap_or_default();
            index.largest = dataset.max_dims().unwrap_or(dataset.shape()).to_vec();
        }
    }
    let rank = index.shape.len();
    let is_sound = index.chunk.len() == rank
        && index.largest.len() == rank
        && index.largest.iter().zip(&index.shape).all(|(largest, length)| largest >= length)
        && (1..=file::CHUNK_BYTES).contains(&index.chunk_bytes());
    if is_sound { Ok(index) } else { Err(damaged("its chunks do not fit its shape")) }
}
