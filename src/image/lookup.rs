//! Turns the voxels of a file into the ranks of their labels.

use super::classes::{Classes, Scale, Values};
use super::{Source, sample::Coding};

/// In a table, the entry of a value that no label takes: one bit above those of any rank.
const UNLISTED: u16 = 256;

pub(super) struct Lookup {
    coding: Coding,
    way: Way,
}

enum Way {
    /// Consecutive one-byte labels: the common case, and one that vectorises.
    Shift {
        first: u8,
        last: u8,
    },
    /// A table for one-byte voxels.
    Bytes(Box<[u16; 256]>),
    /// A table for two-byte voxels.
    Pairs(Vec<u16>),
    Search(Scale),
}

impl Lookup {
    pub fn new(source: &Source, classes: &Classes) -> Self {
        let (coding, scale) = (source.coding(), source.scale(classes));
        // Any byte but 0 is True, which is 1, unless the case lists that byte itself.
        let meant = |value: f64| {
            let is_listed =
                || classes.0.iter().flatten().any(|it| *it == Values::One(value as i32));
            if source.is_boolean() && value != 0.0 && !is_listed() { 1.0 } else { value }
        };
        let entry = |value| scale.piece(meant(value)).rank.map_or(UNLISTED, u16::from);
        let table: Vec<u16> = coding.every_value().into_iter().map(entry).collect();
        let way = match coding.sample.bytes() {
            1 => {
                let first = table.iter().position(|&rank| rank == 0).unwrap_or(0);
                let run = table[first..].iter().zip(0..).take_while(|&(&a, b)| a == b).count();
                match run > 0 && run == table.iter().filter(|&&rank| rank != UNLISTED).count() {
                    true => Way::Shift { first: first as u8, last: (run - 1) as u8 },
                    false => Way::Bytes(Box::new(std::array::from_fn(|code| table[code]))),
                }
            }
            2 => Way::Pairs(table),
            _ => Way::Search(scale),
        };
        Self { coding, way }
    }

    /// Writes the rank of each voxel in a row, and says whether each has one.
    pub fn apply(&self, row: &[u8], ranks: &mut [u8]) -> bool {
        // The bits of all entries together, which show whether any was `UNLISTED`.
        let mut seen = 0;
        match &self.way {
            &Way::Shift { first, last } => {
                ranks.iter_mut().zip(row).for_each(|(rank, code)| *rank = code.wrapping_sub(first));
                return ranks.iter().fold(0, |largest, &rank| rank.max(largest)) <= last;
            }
            Way::Bytes(table) => {
                for (rank, &code) in ranks.iter_mut().zip(row) {
                    let entry = table[usize::from(code)];
                    (*rank, seen) = (entry as u8, seen | entry);
                }
            }
            Way::Pairs(table) => {
                for (rank, &code) in ranks.iter_mut().zip(row.as_chunks().0) {
                    let entry = table[usize::from(u16::from_le_bytes(code))];
                    (*rank, seen) = (entry as u8, seen | entry);
                }
            }
            Way::Search(scale) => {
                // Neighbours mostly share a label, so a search is needed only where that changes.
                let mut piece = scale.piece(f64::NAN);
                for (rank, value) in ranks.iter_mut().zip(self.coding.values(row)) {
                    if !piece.holds(value) {
                        piece = scale.piece(value);
                        seen |= piece.rank.map_or(UNLISTED, u16::from);
                    }
                    *rank = piece.rank.unwrap_or(0);
                }
            }
        }
        seen < UNLISTED
    }

    /// The rank of one voxel.
    pub fn rank(&self, voxel: &[u8]) -> Option<u8> {
        let mut rank = [0];
        self.apply(voxel, &mut rank).then_some(rank[0])
    }

    /// The voxels of a row that have no rank.
    pub fn strays(&self, row: &[u8]) -> Vec<u8> {
        let voxels = row.chunks_exact(self.coding.sample.bytes());
        voxels.filter(|voxel| self.rank(voxel).is_none()).flatten().copied().collect()
    }
}
