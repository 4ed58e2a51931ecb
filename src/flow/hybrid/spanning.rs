//! The clusters that touch both inlet and outlet, through cells and pores and across ranks.

use super::model::{Contact, HybridModel};
use super::subdomain::Subdomain;
use crate::flow::voxels::{Bits, Clusters, Touches};
use crate::image::Size;
use crate::network::End;
use crate::ranks::Team;
use crate::solver::sets::Sets;
use rayon::prelude::*;
use std::ops::Range;

/// The cells and pores that carry flow: the unknowns.
pub(crate) struct Spanning {
    /// In the subdomain's planes, and the one above them.
    pub cells: Bits,
    /// Of the whole network.
    pub pores: Vec<bool>,
    /// How many more cells span in the rest of the image.
    elsewhere: usize,
}

impl Spanning {
    /// `cells` are all Darcy cells of those planes, and `contacts` those of each of the
    /// subdomain's.
    pub(super) fn find(
        model: &HybridModel,
        subdomain: &Subdomain,
        cells: &Bits,
        contacts: &[Vec<Contact>],
    ) -> Self {
        let ([nx, ny, _], own) = (model.size.0, subdomain.planes(model.size));
        let nz = subdomain.held(model.size).end - own.start;
        let pores = model.network.pores.len();
        let clusters = Clusters::new(Size([nx, ny, nz]), cells, pores);
        contacts.par_iter().enumerate().for_each(|(z, contacts)| {
            for contact in contacts {
                let [x, y, _] = contact.position(z);
                clusters.sets.join(contact.pore as usize, clusters.run_at(x, y + ny * z));
            }
        });
        let (mut at_inlet, mut at_outlet) = (Vec::new(), Vec::new());
        for (ends, _) in subdomain.throat_links(model) {
            match ends {
                [End::Pore(a), End::Pore(b)] => clusters.sets.join(a as usize, b as usize),
                [End::Pore(i), End::Inlet] | [End::Inlet, End::Pore(i)] => at_inlet.push(i),
                [End::Pore(i), End::Outlet] | [End::Outlet, End::Pore(i)] => at_outlet.push(i),
                _ => {}
            }
        }
        let (sets, mut touches) = (&clusters.sets, clusters.touches());
        at_inlet.into_iter().for_each(|pore| touches[sets.find(pore as usize)].inlet = true);
        at_outlet.into_iter().for_each(|pore| touches[sets.find(pore as usize)].outlet = true);
        if subdomain.team.count() > 1 {
            let seams = [clusters.runs_in(0..1), clusters.runs_in(own.len()..nz)];
            join_ranks(&subdomain.team, sets, pores, seams, &mut touches);
        }
        let spans = |member| touches[sets.find(member)].both();
        let cells = clusters.voxels_where(spans);
        let [in_all] = subdomain.team.sum([cells.before_row(ny * own.len())]);
        Self { elsewhere: in_all - cells.count(), cells, pores: (0..pores).map(spans).collect() }
    }

    /// Whether any cell of the whole image spans.
    pub fn has_cells(&self) -> bool {
        self.cells.count() + self.elsewhere > 0
    }

    /// Whether a throat with these ends belongs to a spanning cluster.
    pub fn holds(&self, ends: [End; 2]) -> bool {
        ends.iter().all(|end| !matches!(*end, End::Pore(i) if !self.pores[i as usize]))
    }

    /// Of the whole image.
    pub fn unknowns(&self) -> usize {
        self.cells.count() + self.elsewhere + self.pores.iter().filter(|&&spans| spans).count()
    }
}

/// Adds to `touches` the faces that each set reaches through other ranks.
///
/// Ranks have members in common: the `pores`, and the runs of two `seams`, which are a rank's first
/// plane and the next rank's. Only the sets that hold any of those are named to the others.
fn join_ranks(
    team: &Team,
    sets: &Sets,
    pores: usize,
    seams: [Range<usize>; 2],
    touches: &mut [Touches],
) {
    /// A set that touches the inlet or the outlet is paired with one of these names.
    const TOUCHES_INLET: usize = usize::MAX - 1;
    const TOUCHES_OUTLET: usize = usize::MAX;
    // A set that holds a pore has one as its root, and all ranks know pores by the same number.
    let name = |root| if root < pores { root } else { root * team.count() + team.rank() };
    let [lowest, above] = seams.map(|runs| runs.map(|run| sets.find(run)).collect::<Vec<_>>());
    let [_, theirs] = team.swap([&lowest.iter().map(|&root| name(root)).collect::<Vec<_>>(), &[]]);
    let mut pairs: Vec<_> = above.iter().zip(theirs).map(|(&root, it)| [name(root), it]).collect();
    pairs.extend((0..pores).map(|pore| [pore, sets.find(pore)]).filter(|[a, b]| a != b));
    let roots = distinct((0..pores).map(|pore| sets.find(pore)).chain(lowest).chain(above));
    for &root in &roots {
        pairs.extend(touches[root].inlet.then_some([name(root), TOUCHES_INLET]));
        pairs.extend(touches[root].outlet.then_some([name(root), TOUCHES_OUTLET]));
    }

    let pairs = team.all_gather(&distinct(pairs)).concat();
    let names = distinct(pairs.iter().flatten().copied());
    let index = |name: usize| names.partition_point(|&other| other < name);
    let (joined, mut reached) = (Sets::new(names.len()), vec![Touches::default(); names.len()]);
    for &[a, b] in pairs.iter().filter(|pair| pair[1] < TOUCHES_INLET) {
        joined.join(index(a), index(b));
    }
    for &[a, b] in &pairs {
        let reached = &mut reached[joined.find(index(a))];
        reached.inlet |= b == TOUCHES_INLET;
        reached.outlet |= b == TOUCHES_OUTLET;
    }
    for root in roots {
        if let Ok(index) = names.binary_search(&name(root)) {
            touches[root] = reached[joined.find(index)];
        }
    }
}

fn distinct<T: Ord>(items: impl IntoIterator<Item = T>) -> Vec<T> {
    let mut items: Vec<T> = items.into_iter().collect();
    items.sort_unstable();
    items.dedup();
    items
}
