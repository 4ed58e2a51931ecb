//! BoomerAMG on a system whose links are spread over ranks.
//!
//! Each link lies on one rank, which has a *slot* for both of its ends. An unknown is one rank's
//! own, and its slots on other ranks are *ghosts*. As in the substructuring of finite elements, a
//! residual is *additive*: its true value is the sum over an unknown's slots. A solution is
//! *consistent*: each slot has the whole value. Products with the matrix, and each rank's share of
//! a scalar product between the two kinds, then need no messages.

mod compress;
mod numbering;

use super::node::Link;
use crate::ranks::{BoomerAmg, Progress, Setup, Team};
use crate::{Error, Result};
use numbering::Numbering;
use std::ops::Range;

/// The row of a slot that is fixed, or has no link.
const NONE: u32 = u32::MAX;

/// A copy of an unknown that `rank` owns, with its number on this rank and on that one.
#[derive(Clone, Copy)]
pub(crate) struct Ghost {
    pub here: u32,
    pub rank: u32,
    pub there: u32,
}

/// One rank's links. Its slots are its cells, then the next rank's first cells, then its nodes.
pub(crate) struct Subassembly {
    pub links: Vec<Link>,
    /// The slots of the nodes.
    pub nodes: Range<usize>,
    ghosts: Vec<Ghost>,
}

impl Subassembly {
    /// One without links. `cells` counts this rank's `own_cells` and those of the next rank that it
    /// has slots for. `ghosts` are those among the nodes, by their numbers as nodes.
    pub fn new(
        team: &Team,
        own_cells: usize,
        cells: usize,
        nodes: usize,
        ghosts: &[Ghost],
    ) -> Result<Self> {
        if cells + nodes >= NONE as usize {
            let cause = format!("{} unknowns are too many for one rank", cells + nodes);
            return Err(Error::input(cause).fix("raise `ranks`"));
        }
        let (first_nodes, rank) = (team.all_gather(&[cells as u32]).concat(), team.rank() as u32);
        let of_cells = (0..).zip(own_cells as u32..cells as u32);
        let of_cells = of_cells.map(|(there, here)| Ghost { here, rank: rank + 1, there });
        let of_nodes = ghosts.iter().map(|&Ghost { here, rank, there }| Ghost {
            here: cells as u32 + here,
            rank,
            there: first_nodes[rank as usize] + there,
        });
        let ghosts = of_cells.chain(of_nodes).collect();
        Ok(Self { links: Vec::new(), nodes: cells..cells + nodes, ghosts })
    }

    /// Adds a link, unless it conducts nothing. Repeated links add up.
    #[inline]
    pub fn link(&mut self, a: usize, b: usize, conductance: f64) {
        if conductance > 0.0 {
            self.links.push(Link { ends: [a as u32, b as u32], conductance });
        }
    }
}

/// The system of all ranks, with BoomerAMG's hierarchy.
pub(crate) struct Assembly {
    team: Team,
    numbering: Numbering,
    /// Absent on a rank without rows.
    amg: Option<Box<dyn BoomerAmg>>,
    /// By place.
    values: Vec<f64>,
}

impl Assembly {
    /// `part` is dropped before the hierarchy is built, unless it is only borrowed.
    pub fn new(
        team: &Team,
        part: impl std::borrow::Borrow<Subassembly>,
        setup: Setup,
    ) -> Result<Self> {
        let hypre = team.hypre.as_ref().ok_or_else(|| Error::failed("only a rank has hypre"))?;
        let numbering = Numbering::new(team, part.borrow());
        hypre.identity().check(&numbering.counts)?;
        let rows = numbering.rows(team, &part.borrow().links);
        drop(part);
        let amg = (!rows.own.is_empty()).then(|| hypre.boomeramg(rows, setup)).transpose()?;
        let values = vec![0.0; numbering.ghosts.last().map_or(0, |ghosts| ghosts.end)];
        Ok(Self { team: team.clone(), numbering, amg, values })
    }

    /// Solves for the additive right-hand side `b(slot)`. A rank without rows learns no progress.
    pub fn solve(&mut self, b: impl Fn(usize) -> f64) -> Progress {
        let Self { team, numbering, amg, values } = self;
        for (slot, &place) in numbering.places.iter().enumerate().filter(|it| *it.1 != NONE) {
            values[place as usize] = b(slot);
        }
        let mut shares = numbering.for_others(|_| 0.0);
        team.all_to_all_into(|rank| &values[numbering.ghosts[rank].clone()], &mut shares);
        for (&row, share) in numbering.wanted.iter().flatten().zip(shares.iter().flatten()) {
            values[row as usize] += share;
        }
        let (own, mut rest) = values.split_at_mut(numbering.counts[team.rank()]);
        let progress = amg.as_mut().map(|amg| amg.solve(own)).unwrap_or_default();
        let solved = numbering.for_others(|row| own[row]);
        let ghosts = numbering.ghosts.iter().filter_map(|them| rest.split_off_mut(..them.len()));
        team.all_to_all_into(|rank| &solved[rank][..], &mut ghosts.collect::<Vec<_>>());
        progress
    }

    /// The consistent solution in a slot; 0 if it is fixed or has no link.
    #[inline]
    pub fn value(&self, slot: usize) -> f64 {
        self.values.get(self.numbering.places[slot] as usize).copied().unwrap_or(0.0)
    }
}
