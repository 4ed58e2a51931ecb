//! The clusters that touch both inlet and outlet, labelled run by run along x.

use super::bits::{Bits, from_left, ones};
use super::model::Model;
use super::planes::Contact;
use crate::network::End;
use crate::solver::sets::Sets;
use rayon::prelude::*;

/// The cells and pores that carry flow: the unknowns.
pub(crate) struct Spanning {
    pub cells: Bits,
    pub pores: Vec<bool>,
}

impl Spanning {
    /// `cells` are all Darcy cells of the image, and `contacts` those of each plane.
    pub(super) fn find(model: &Model, cells: &Bits, contacts: &[Vec<Contact>]) -> Self {
        let [nx, ny, nz] = model.size.0;
        let heads = Bits::from_rows(nx, ny * nz, |row, heads| {
            let row = cells.row(row);
            heads.iter_mut().enumerate().for_each(|(w, head)| *head = row[w] & !from_left(row, w));
        });
        // The members of the sets are the pores, and then the runs of cells.
        let pores = model.network.pores.len();
        let run_at = |x, row| pores + heads.rank(x, row) + usize::from(heads.get(x, row)) - 1;
        let sets = Sets::new(pores + heads.count());
        contacts.par_iter().enumerate().for_each(|(z, contacts)| {
            for row in ny * z..ny * (z + 1) {
                let earlier = [(row > ny * z).then(|| row - 1), row.checked_sub(ny)];
                for other in earlier.into_iter().flatten() {
                    // Two runs that overlap do so where the later one begins.
                    let (a, b) = (cells.row(row), cells.row(other));
                    let meets = |w: usize| a[w] & b[w] & (heads.row(row)[w] | heads.row(other)[w]);
                    for x in ones((0..a.len()).map(meets)) {
                        sets.join(run_at(x, row), run_at(x, other));
                    }
                }
            }
            for contact in contacts {
                let [x, y, _] = contact.position(z);
                sets.join(contact.pore as usize, run_at(x, y + ny * z));
            }
        });
        let mut at_face = [Vec::new(), Vec::new()];
        for (ends, _) in model.throat_links() {
            match ends {
                [End::Pore(a), End::Pore(b)] => sets.join(a as usize, b as usize),
                [End::Pore(i), face] | [face, End::Pore(i)] => {
                    at_face[usize::from(face == End::Outlet)].push(i as usize);
                }
                _ => {}
            }
        }
        let mut touches = vec![[false; 2]; pores + heads.count()];
        for (face, x) in [0, nx - 1].into_iter().enumerate() {
            let runs = (0..ny * nz).filter(|&row| cells.get(x, row)).map(|row| run_at(x, row));
            for member in runs.chain(at_face[face].iter().copied()) {
                touches[sets.find(member)][face] = true;
            }
        }
        let spans = |member| touches[sets.find(member)] == [true; 2];
        let cells = Bits::from_rows(nx, ny * nz, |row, words| {
            words.copy_from_slice(cells.row(row));
            for (run, member) in cells.runs(row).zip(pores + heads.before_row(row)..) {
                if !spans(member) {
                    run.for_each(|x| words[x / 64] &= !(1 << (x % 64)));
                }
            }
        });
        Self { cells, pores: (0..pores).map(spans).collect() }
    }

    /// Whether a throat with these ends belongs to a spanning cluster.
    pub fn holds(&self, ends: [End; 2]) -> bool {
        ends.iter().all(|end| !matches!(*end, End::Pore(i) if !self.pores[i as usize]))
    }

    pub fn unknowns(&self) -> usize {
        self.cells.count() + self.pores.iter().filter(|&&spans| spans).count()
    }
}
