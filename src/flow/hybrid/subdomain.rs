//! The part of an image that one rank works on: some z planes, and the pores centred in them.
//!
//! Every rank holds the whole network, which is small beside the image.

use super::model::HybridModel;
use crate::image::Size;
use crate::network::{End, Pore};
use crate::ranks::Team;
use crate::solver::assembly::Ghost;
use std::ops::Range;

/// By default, the whole image in one process.
#[derive(Clone, Default)]
pub(crate) struct Subdomain {
    pub team: Team,
    /// The first plane of each rank after rank 0.
    cuts: Vec<usize>,
}

impl Subdomain {
    /// All planes, for a team of one.
    pub fn whole(team: &Team) -> Self {
        Self { team: team.clone(), cuts: Vec::new() }
    }

    /// Shares out planes that have these weights, all above 0, in multiples of `grain` planes.
    /// `None` for a rank that is left without any, and that then takes no further part.
    pub fn new(team: &Team, weights: &[usize], grain: usize) -> Option<Self> {
        let grains: Vec<usize> = weights.chunks(grain).map(|it| it.iter().sum()).collect();
        let stretches = cut(&grains, team.count());
        let cuts = stretches[1..].iter().map(|stretch| grain * stretch.start).collect();
        Some(Self { team: team.first(stretches.len())?, cuts })
    }

    /// Its own planes, in an image of this size.
    pub fn planes(&self, size: Size) -> Range<usize> {
        let rank = self.team.rank();
        let start = rank.checked_sub(1).map_or(0, |before| self.cuts[before]);
        start..self.cuts.get(rank).copied().unwrap_or(size.0[2])
    }

    /// Those, and the plane on either side.
    pub fn held(&self, size: Size) -> Range<usize> {
        let planes = self.planes(size);
        planes.start.saturating_sub(1)..size.0[2].min(planes.end + 1)
    }

    /// The rank that owns a pore.
    pub fn rank_of(&self, pore: &Pore) -> usize {
        self.cuts.partition_point(|&cut| cut as f64 <= pore.centre[2])
    }

    /// The pores of other ranks, where pore 0 has the number `first`.
    pub fn ghosts(&self, pores: &[Pore], first: u32) -> Vec<Ghost> {
        let ghost = |(here, pore)| Ghost { here, rank: self.rank_of(pore) as u32, there: here };
        let own = self.team.rank() as u32;
        (first..).zip(pores).map(ghost).filter(|ghost| ghost.rank != own).collect()
    }

    /// This rank's share of [`HybridModel::throat_links`].
    pub fn throat_links(&self, model: &HybridModel) -> impl Iterator<Item = ([End; 2], f64)> {
        model.throat_links().filter(|link| match link.0 {
            [End::Pore(i), _] | [_, End::Pore(i)] => {
                self.rank_of(&model.network.pores[i as usize]) == self.team.rank()
            }
            _ => self.team.rank() == 0,
        })
    }

    /// Gives every rank the owner's value of each pore.
    pub fn complete(&self, pores: &[Pore], values: &mut [f64]) {
        let own = pores.iter().zip(&*values).filter(|it| self.rank_of(it.0) == self.team.rank());
        let all = self.team.all_gather(&own.map(|it| *it.1).collect::<Vec<_>>());
        let mut all: Vec<_> = all.into_iter().map(Vec::into_iter).collect();
        for (pore, value) in pores.iter().zip(values) {
            *value = all[self.rank_of(pore)].next().unwrap_or(f64::NAN);
        }
    }
}

/// Up to `parts` stretches in a row, with about equal weights and none empty.
fn cut(weights: &[usize], parts: usize) -> Vec<Range<usize>> {
    let mut left: usize = weights.iter().sum();
    let (mut stretches, mut end) = (Vec::new(), 0);
    while left > 0 {
        let (start, share, mut taken) = (end, left / (parts - stretches.len()), 0);
        while end < weights.len() && (taken == 0 || taken + weights[end] / 2 <= share) {
            taken += weights[end];
            end += 1;
        }
        left -= taken;
        stretches.push(start..end);
    }
    stretches
}

#[cfg(test)]
mod tests {
    use super::cut;
    use rand::{Rng, SeedableRng};

    #[test]
    fn cuts_cover_the_planes_evenly_and_none_is_empty() {
        assert_eq!(cut(&[5; 9], 3), [0..3, 3..6, 6..9]);
        assert_eq!(cut(&[7, 1], 5), [0..1, 1..2]);
        let mut random = rand_chacha::ChaCha8Rng::seed_from_u64(1);
        for _ in 0..2000 {
            let (planes, parts) = (random.random_range(1..40), random.random_range(1..12));
            let weight = |_| 1 + random.random_range(0..3) * random.random_range(0..50);
            let weights: Vec<usize> = (0..planes).map(weight).collect();
            let (stretches, total) = (cut(&weights, parts), weights.iter().sum::<usize>());
            assert!(stretches.len() <= parts);
            assert!(stretches.iter().cloned().flatten().eq(0..weights.len()));
            for stretch in stretches {
                let sum: usize = weights[stretch].iter().sum();
                assert!((1..=total / parts + 2 * weights.iter().max().unwrap()).contains(&sum));
            }
        }
    }
}
