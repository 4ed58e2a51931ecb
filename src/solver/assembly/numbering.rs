//! From one rank's slots to the rows of the whole system.

use super::compress::{Compressed, RowTerm, compress};
use super::{Ghost, NONE, Subassembly};
use crate::ranks::{Rows, Team};
use crate::solver::node::{FIRST_FREE, Link};
use bytemuck::{Pod, Zeroable};
use std::ops::Range;

/// The row, in the whole system, of an end that has a fixed pressure.
const NO_ROW: usize = usize::MAX;

/// Gives each slot that has links a *place*: this rank's own rows come first, and then its ghosts.
pub(super) struct Numbering {
    /// By slot.
    pub places: Vec<u32>,
    /// By rank: the places of its ghosts here, and the own rows that are ghosts there.
    pub ghosts: Vec<Range<usize>>,
    pub wanted: Vec<Vec<u32>>,
    /// How many rows each rank has.
    pub counts: Vec<usize>,
}

/// A link as one of its ends sees it. The ends are places, or between ranks the rows of the whole
/// system.
#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
struct HalfLink {
    near: u64,
    far: u64,
    conductance: f64,
}

impl Numbering {
    pub fn new(team: &Team, part: &Subassembly) -> Self {
        let mut is_row = vec![false; part.nodes.end];
        part.links.iter().flat_map(|link| link.ends).for_each(|end| is_row[end as usize] = true);
        is_row[part.nodes.start..][..FIRST_FREE].fill(false);
        // By rank: the slots of its linked ghosts here, and their slots there.
        let mut slots_here = vec![Vec::new(); team.count()];
        let mut slots_there = vec![Vec::new(); team.count()];
        for &Ghost { here, rank, there } in &part.ghosts {
            if is_row[here as usize] {
                is_row[here as usize] = false;
                slots_here[rank as usize].push(here as usize);
                slots_there[rank as usize].push(there);
            }
        }
        // All links of an unknown may lie on other ranks than its own.
        let mut wanted = team.all_to_all(|rank| &slots_there[rank][..]);
        wanted.iter().flatten().for_each(|&slot| is_row[slot as usize] = true);

        let mut places = vec![NONE; is_row.len()];
        let own = (0..is_row.len()).filter(|&slot| is_row[slot]);
        let count = own.clone().count();
        for (slot, place) in own.chain(slots_here.iter().flatten().copied()).zip(0..) {
            places[slot] = place;
        }
        let (mut ghosts, mut next) = (Vec::new(), count);
        for slots in &slots_here {
            ghosts.push(next..next + slots.len());
            next += slots.len();
        }
        wanted.iter_mut().flatten().for_each(|slot| *slot = places[*slot as usize]);
        Self { places, ghosts, wanted, counts: team.all_gather(&[count]).concat() }
    }

    /// For each rank, `value(row)` of the own rows that are its ghosts.
    pub fn for_others<T>(&self, value: impl Fn(usize) -> T) -> Vec<Vec<T>> {
        let values = |rows: &Vec<u32>| rows.iter().map(|&row| value(row as usize)).collect();
        self.wanted.iter().map(values).collect()
    }

    /// Sends each end of a link to the rank that owns it, and sums this rank's rows.
    pub fn rows(&self, team: &Team, links: &[Link]) -> Rows {
        let (first, count) = (self.counts[..team.rank()].iter().sum(), self.counts[team.rank()]);
        let (own, numbers) = (first..first + count, self.for_others(|row| first + row));
        let ghost_rows = team.all_to_all(|rank| &numbers[rank][..]).concat();
        let row_of = |place: u64| match (place as usize).checked_sub(count) {
            Some(ghost) => ghost_rows.get(ghost).copied().unwrap_or(NO_ROW),
            None => first + place as usize,
        };
        let halves = || {
            links.iter().flat_map(|&Link { ends, conductance }| {
                let [a, b] = ends.map(|slot| u64::from(self.places[slot as usize]));
                [
                    HalfLink { near: a, far: b, conductance },
                    HalfLink { near: b, far: a, conductance },
                ]
            })
        };
        let mut sent = vec![Vec::new(); team.count()];
        for half in halves().filter(|half| (count as u64..NONE.into()).contains(&half.near)) {
            let rank = self.ghosts.partition_point(|ghosts| ghosts.end <= half.near as usize);
            let [near, far] = [half.near, half.far].map(|place| row_of(place) as u64);
            sent[rank].push(HalfLink { near, far, ..half });
        }
        let received = team.all_to_all(|rank| &sent[rank][..]).concat();

        // The other ranks' rows that this one's are linked to. Their columns follow its own.
        let mut foreign: Vec<usize> = received.iter().map(|half| half.far as usize).collect();
        foreign.retain(|row| !own.contains(row) && *row != NO_ROW);
        foreign.extend(&ghost_rows);
        foreign.sort_unstable();
        foreign.dedup();
        let column_of = |row: usize| match own.contains(&row) {
            true => Some((row - first) as u32),
            false => foreign.binary_search(&row).ok().map(|at| (count + at) as u32),
        };
        let term = |row, far, conductance| RowTerm { row, column: column_of(far), conductance };
        let terms = || {
            let local = halves().filter(|half| (half.near as usize) < count);
            let local = local.map(|it| term(it.near as usize, row_of(it.far), it.conductance));
            let received = received.iter();
            local.chain(
                received.map(|it| term(it.near as usize - first, it.far as usize, it.conductance)),
            )
        };
        let Compressed { starts, columns, values } = compress(count, count + foreign.len(), terms);
        let members = (0..team.count()).filter(|&rank| self.counts[rank] > 0).collect();
        Rows { members, own, foreign, starts, columns, values }
    }
}
