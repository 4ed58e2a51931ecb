//! Lists the members of a group by their links alone. The crate's own listing passes over links to
//! other files, and fails as a whole at one member that it cannot read.

use hdf5_reader::btree_v1::collect_btree_v1_leaves_storage;
use hdf5_reader::btree_v2::{BTreeV2Header, BTreeV2Record, collect_btree_v2_records_storage};
use hdf5_reader::error::Result as Outcome;
use hdf5_reader::fractal_heap::FractalHeap;
use hdf5_reader::io::Cursor;
use hdf5_reader::local_heap::LocalHeap;
use hdf5_reader::messages::HdfMessage;
use hdf5_reader::messages::link::{self, LinkMessage, LinkTarget};
use hdf5_reader::messages::link_info::LinkInfoMessage;
use hdf5_reader::messages::symbol_table_msg::SymbolTableMessage;
use hdf5_reader::symbol_table::SymbolTableNode;
use hdf5_reader::{Hdf5File, group::Group};

pub(super) enum GroupEntry {
    Here { name: String },
    Elsewhere { name: String, file: String, path: String },
}

impl From<LinkMessage> for GroupEntry {
    fn from(LinkMessage { name, target, .. }: LinkMessage) -> Self {
        match target {
            LinkTarget::External { filename, path } => {
                Self::Elsewhere { name, file: filename, path }
            }
            _ => Self::Here { name },
        }
    }
}

pub(super) fn members(file: &Hdf5File, group: &Group) -> Outcome<Vec<GroupEntry>> {
    let mut members = Vec::new();
    for message in &file.get_or_parse_header(group.address())?.messages {
        match message {
            HdfMessage::Link(link) => members.push(link.clone().into()),
            HdfMessage::LinkInfo(info) => members.extend(in_heap(group, info)?),
            HdfMessage::SymbolTable(table) => members.extend(in_table(group, table)?),
            _ => {}
        }
    }
    Ok(members)
}

/// A group with many links keeps them in a heap, which a B-tree indexes.
fn in_heap(group: &Group, info: &LinkInfoMessage) -> Outcome<Vec<GroupEntry>> {
    let (storage, offsets, lengths) = (group.storage(), group.offset_size(), group.length_size());
    if Cursor::is_undefined_offset(info.fractal_heap_address, offsets) {
        return Ok(Vec::new());
    }
    let heap = FractalHeap::parse_at_storage(storage, info.fractal_heap_address, offsets, lengths)?;
    let tree =
        BTreeV2Header::parse_at_storage(storage, info.btree_name_index_address, offsets, lengths)?;
    let mut members = Vec::new();
    for record in
        collect_btree_v2_records_storage(storage, &tree, offsets, lengths, None, &[], None)?
    {
        if let BTreeV2Record::LinkNameHash { heap_id, .. } = record {
            let bytes = heap.get_object_storage(&heap_id, storage, offsets, lengths)?;
            members
                .push(link::parse(&mut Cursor::new(&bytes), offsets, lengths, bytes.len())?.into());
        }
    }
    Ok(members)
}

/// The oldest kind of group, which has no links to other files.
fn in_table(group: &Group, table: &SymbolTableMessage) -> Outcome<Vec<GroupEntry>> {
    /// A node's signature, its version, and in the last two bytes the count of its entries.
    const HEAD: usize = 8;
    let (storage, offsets, lengths) = (group.storage(), group.offset_size(), group.length_size());
    let names = LocalHeap::parse_at_storage(storage, table.heap_address, offsets, lengths)?;
    let nodes = collect_btree_v1_leaves_storage(
        storage,
        table.btree_address,
        offsets,
        lengths,
        None,
        &[],
        None,
    )?;
    let mut members = Vec::new();
    for (_, address) in nodes {
        let head = storage.read_range(address, HEAD)?;
        let count = usize::from(u16::from_le_bytes([head[6], head[7]]));
        let entry_bytes = 2 * usize::from(offsets) + 24;
        let bytes = storage.read_range(address, HEAD + count * entry_bytes)?;
        for entry in SymbolTableNode::parse(&mut Cursor::new(&bytes), offsets, lengths)?.entries {
            let name = names.get_string_storage(entry.link_name_offset, storage)?;
            members.push(GroupEntry::Here { name });
        }
    }
    Ok(members)
}
