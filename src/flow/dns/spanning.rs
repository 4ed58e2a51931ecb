//! The open voxels that lie on a cluster from inlet to outlet.

use super::cells::{Cells, NONE, beside};
use super::medium::Medium;
use crate::Result;
use crate::solver::sets::Sets;
use rayon::prelude::*;

/// On the unrefined grid. An image whose open voxels cannot be numbered is refused.
pub(super) fn spanning(medium: &Medium) -> Result<Cells> {
    let (size, labels) = (medium.rock.image.size(), medium.rock.image.labels());
    let is_open = medium.materials.map(|material| material.is_some());
    let count = |labels: &[u8]| labels.iter().filter(|&&label| is_open[usize::from(label)]).count();
    super::check_count(labels.par_chunks(1 << 16).map(count).sum::<usize>() as f64)?;
    let open = Cells::new(size.0, |place| is_open[usize::from(labels[size.index(place)])]);

    let [nx, ny, nz] = size.0;
    let sets = Sets::new(open.len());
    (0..nz).into_par_iter().for_each(|z| {
        for layer in [z, nz + z] {
            open.each(layer, |i, place| {
                let before = [0, 2, 4].into_iter().map(|side| open.number(beside(place, side)));
                before.filter(|&j| j != NONE).for_each(|j| sets.join(i, j as usize));
            });
        }
    });
    let mut ends = vec![0_u8; open.len()];
    for (x, end) in [(0, 1), (nx - 1, 2)] {
        let face = (0..ny * nz).map(|row| open.number([x, row % ny, row / ny]));
        face.filter(|&i| i != NONE).for_each(|i| ends[sets.find(i as usize)] |= end);
    }
    Ok(Cells::new(size.0, |place| match open.number(place) {
        NONE => false,
        i => ends[sets.find(i as usize)] == 3,
    }))
}
