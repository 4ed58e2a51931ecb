//! Pores and throats: basins, merged where two peaks are bumps on one pore.

use super::basins::{Basins, Root};
use super::distance::Height;
use super::saddles::{Saddle, keep_highest};
use crate::image::Size;
use crate::network::{End, Network, Pore, Throat};
use std::cmp::Reverse;

/// Two peaks merge only if they lie within this share of the sum of their radii, plus one voxel.
/// Their inscribed spheres then overlap well.
const OVERLAP: f64 = 0.8;
/// They merge only if the saddle's radius is also at least this share of the lower peak's, so that
/// there is no real neck between them.
const NECK: f64 = 0.6;

/// The pores and throats of the whole image, before the throats have conductances.
pub(super) struct Graph {
    /// Each is its highest peak, with the volume and bounds of all its basins. In file order.
    pub pores: Vec<Root>,
    /// Sorted by their ends, which are indices into `pores`.
    pub throats: Vec<Saddle>,
    /// By slab and root: its pore.
    pub pore_of_roots: Vec<Vec<u32>>,
}

/// The distance between two peaks, in voxels.
fn separation(a: &Root, b: &Root) -> f64 {
    (0..3).map(|k| f64::from(a.place[k].abs_diff(b.place[k])).powi(2)).sum::<f64>().sqrt()
}

impl Graph {
    /// Merges basins into pores, from the highest saddle down. The saddles that are left become
    /// throats. `saddles` may hold a pair of basins more than once.
    pub fn merge(Basins { mut peaks, mut of_roots }: Basins, mut saddles: Vec<Saddle>) -> Self {
        keep_highest(&mut saddles);
        saddles.sort_by_key(|saddle| Reverse(saddle.height));
        // A union-find forest: each basin points at one that it has merged into, or at itself.
        let mut leaders: Vec<u32> = (0..peaks.len() as u32).collect();
        // The highest peak that a basin has merged into.
        let top = |leaders: &mut [u32], basin: u32| {
            let mut at = basin as usize;
            while leaders[at] as usize != at {
                leaders[at] = leaders[leaders[at] as usize];
                at = leaders[at] as usize;
            }
            at
        };
        for saddle in &saddles {
            let Some(basins) = saddle.between() else { continue };
            let mut pair = basins.map(|basin| top(&mut leaders, basin));
            pair.sort_by_key(|&peak| (peaks[peak].key(), peak));
            let [low, high] = pair.map(|peak| peaks[peak]);
            let [low_radius, high_radius] = [low, high].map(|peak| Height(peak.height).distance());
            if pair[0] != pair[1]
                && separation(&low, &high) <= OVERLAP * (low_radius + high_radius) + 1.0
                && Height(saddle.height).distance() >= NECK * low_radius
            {
                leaders[pair[0]] = pair[1] as u32;
                peaks[pair[1]].absorb(low.volume, low.bounds);
            }
        }
        // The basins that merged into no other are the pores. Only their `numbers` are read.
        let (mut pores, mut numbers) = (Vec::new(), Vec::new());
        for (basin, peak) in peaks.into_iter().enumerate() {
            numbers.push(pores.len() as u32);
            pores.extend((leaders[basin] as usize == basin).then_some(peak));
        }
        let mut pore = |basin| numbers[top(&mut leaders, basin)];
        of_roots.iter_mut().flatten().for_each(|basin| *basin = pore(*basin));
        // A saddle within one pore is no throat.
        saddles.retain_mut(|saddle| {
            let far = match saddle.far() {
                End::Pore(basin) => End::Pore(pore(basin)),
                end => end,
            };
            *saddle = Saddle::new(pore(saddle.near), far, saddle.height);
            saddle.far() != End::Pore(saddle.near)
        });
        keep_highest(&mut saddles);
        saddles.shrink_to_fit();
        Self { pores, throats: saddles, pore_of_roots: of_roots }
    }

    /// The indices of the throats whose `near` end is one of these pores. A throat has one such
    /// end, so exactly one tile owns and measures it.
    pub fn throats_from(&self, pores: &[u32]) -> impl Iterator<Item = usize> {
        let first = |pore: u32| self.throats.partition_point(|throat| throat.near < pore);
        pores.iter().flat_map(move |&pore| first(pore)..first(pore + 1))
    }

    /// The network, given a conductance for each throat. It lacks the owners of the voxels, which
    /// go straight to their file. All volume counts as the pores', so throats have none.
    pub fn network(&self, size: Size, conductances: Vec<f64>) -> Network {
        let extent = size.0.map(|edge| edge as f64);
        let centre = |pore: &Root| pore.place.map(|at| f64::from(at) + 0.5);
        // A distance ends at the centre of a wall voxel, and a radius at its face.
        let radius = |height| Height(height).distance() - 0.5;
        let pores = self.pores.iter().map(|pore| Pore {
            centre: centre(pore),
            radius: radius(pore.height),
            volume: pore.volume as f64,
        });
        let throats = self.throats.iter().map(|saddle| {
            let (own, near) = (End::Pore(saddle.near), &self.pores[saddle.near as usize]);
            let (ends, length) = match saddle.far() {
                End::Inlet => ([End::Inlet, own], centre(near)[0]),
                End::Outlet => ([own, End::Outlet], extent[0] - centre(near)[0]),
                far @ End::Pore(pore) => ([own, far], separation(near, &self.pores[pore as usize])),
            };
            Throat {
                ends,
                end_lengths: [0.0; 2],
                length,
                radius: radius(saddle.height),
                volume: 0.0,
            }
        });
        let (pores, throats, conductances) =
            (pores.collect(), throats.collect(), Some(conductances));
        Network { extent, pores, throats, conductances, ..Network::default() }
    }
}
