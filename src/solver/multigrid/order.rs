//! An order of the unknowns in which Gauss-Seidel runs on many threads and vector lanes.
//!
//! Unknowns are sorted by colour, and no two of one colour are linked. Within a colour, nearby rows
//! are sorted by length, so that the rows of one slice need little padding.

use super::Matrix;
use crate::solver::vector::{Real, counts_to_starts, tabulate, zeros};
use rayon::prelude::*;
use std::ops::Range;

/// No unknown: padding, or the parent of one that needs no coarse correction.
pub(super) const NONE: u32 = u32::MAX;
/// The rows in a slice.
pub(super) const LANES: usize = 8;
/// Rows are sorted by length within windows of this many, which keeps neighbours in cache.
const WINDOW: usize = 2048;
/// A row with more links than this would spoil the checkerboard for its neighbours.
const HUB: usize = 16;

pub(super) struct Order {
    /// The place of each unknown.
    pub places: Vec<u32>,
    /// The unknown at each place; [`NONE`] where a colour is padded to whole slices.
    pub unknowns: Vec<u32>,
    /// The places of each colour.
    pub colours: Vec<Range<usize>>,
    /// How many links each place has to earlier colours, and to later ones.
    pub lengths: Vec<[u32; 2]>,
}

impl Order {
    pub fn new<T: Real>(matrix: &Matrix<T>) -> Self {
        let colour_of = colour(matrix);
        let mut counts: Vec<usize> = vec![];
        for &colour in &colour_of {
            counts.resize(counts.len().max(colour as usize + 1), 0);
            counts[colour as usize] += 1;
        }
        let mut len = 0;
        let mut colours = Vec::new();
        for count in counts {
            colours.push(len..len + count.next_multiple_of(LANES));
            len += count.next_multiple_of(LANES);
        }
        let mut unknowns: Vec<u32> = zeros(len);
        let mut free = colours.clone();
        for (i, &colour) in colour_of.iter().enumerate() {
            unknowns[free[colour as usize].start] = i as u32;
            free[colour as usize].start += 1;
        }
        free.into_iter().for_each(|padding| unknowns[padding].fill(NONE));
        colours.retain(|places| !places.is_empty());

        let length_of = tabulate(matrix.len(), |i| {
            let links = matrix.links(i);
            let earlier = links.iter().filter(|link| colour_of[link.0 as usize] < colour_of[i]);
            let earlier = earlier.count() as u32;
            [earlier, links.len() as u32 - earlier]
        });
        let length = |i: u32| length_of.get(i as usize).copied().unwrap_or_default();
        for places in &colours {
            unknowns[places.clone()].par_chunks_mut(WINDOW).for_each(|window| {
                sort_by_class(window, |i| {
                    // Exact for the usual short rows, and by powers of two for long ones.
                    let class = |n: u32| if n < 16 { n } else { (12 + n.ilog2()).min(31) };
                    let [earlier, later] = length(i).map(class);
                    (32 * earlier + later) as usize
                });
            });
        }
        let mut places = zeros(matrix.len());
        for (place, &i) in unknowns.iter().enumerate().filter(|(_, i)| **i != NONE) {
            places[i as usize] = place as u32;
        }
        let lengths = tabulate(len, |place| length(unknowns[place]));
        Self { places, unknowns, colours, lengths }
    }

    /// Leaves `len` unknowns where they are, for a level that is not smoothed.
    pub fn unchanged(len: usize) -> Self {
        let places: Vec<u32> = (0..len as u32).collect();
        Self { unknowns: places.clone(), places, colours: vec![], lengths: vec![] }
    }
}

/// A stable counting sort, for classes below 1024.
fn sort_by_class(items: &mut [u32], class: impl Fn(u32) -> usize) {
    let classed: Vec<_> = items.iter().map(|&item| (class(item), item)).collect();
    let mut next = [0_usize; 1024];
    classed.iter().for_each(|&(class, _)| next[class] += 1);
    counts_to_starts(&mut next);
    for (class, item) in classed {
        items[next[class]] = item;
        next[class] += 1;
    }
}

/// Colours 0 and 1 follow the checkerboard of the positions; what does not fit takes the first
/// colour that is free.
fn colour<T: Real>(matrix: &Matrix<T>) -> Vec<u32> {
    let wishes: Vec<u8> = tabulate(matrix.len(), |i| {
        let [x, y, z] = matrix.position(i);
        if matrix.links(i).len() > HUB { 2 } else { ((x ^ y ^ z) & 1) as u8 }
    });
    let mut colours = tabulate(matrix.len(), |i| {
        let rival = |j: usize| (j < i) & (wishes[j] == wishes[i]);
        let lost = matrix.links(i).iter().fold(false, |lost, link| lost | rival(link.0 as usize));
        if lost || wishes[i] == 2 { NONE } else { wishes[i].into() }
    });
    // For each colour, the last unknown that found it on a neighbour.
    let mut seen_by = vec![usize::MAX; 2];
    for i in 0..matrix.len() {
        if colours[i] == NONE {
            for &(j, _) in matrix.links(i) {
                if let Some(seen) = seen_by.get_mut(colours[j as usize] as usize) {
                    *seen = i;
                }
            }
            let free = seen_by.iter().position(|&seen| seen != i).unwrap_or(seen_by.len());
            seen_by.resize(seen_by.len().max(free + 1), usize::MAX);
            colours[i] = free as u32;
        }
    }
    colours
}
