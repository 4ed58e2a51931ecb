//! Sums links into compressed rows, each of which begins with its diagonal, as hypre wants them.

use crate::solver::vector::counts_to_starts;

/// What one link adds to one row.
pub(super) struct RowTerm {
    pub row: usize,
    /// `None` if the far end has a fixed pressure.
    pub column: Option<u32>,
    pub conductance: f64,
}

pub(super) struct Compressed {
    /// Where each row begins in the other two, and where the last one ends.
    pub starts: Vec<usize>,
    pub columns: Vec<u32>,
    pub values: Vec<f64>,
}

/// `terms` is called twice, and must give the same both times.
pub(super) fn compress<I: Iterator<Item = RowTerm>>(
    rows: usize,
    width: usize,
    terms: impl Fn() -> I,
) -> Compressed {
    // Every row has a diagonal.
    let mut starts = vec![1; rows + 1];
    terms().for_each(|term| starts[term.row] += usize::from(term.column.is_some()));
    counts_to_starts(&mut starts);
    let (mut columns, mut values) = (vec![0; starts[rows]], vec![0.0; starts[rows]]);
    (0..rows).for_each(|row| columns[starts[row]] = row as u32);
    let mut last_filled = starts.clone();
    terms().for_each(|RowTerm { row, column, conductance }| {
        values[starts[row]] += conductance;
        if let Some(column) = column {
            last_filled[row] += 1;
            (columns[last_filled[row]], values[last_filled[row]]) = (column, -conductance);
        }
    });
    drop(last_filled);
    let mut matrix = Compressed { starts, columns, values };
    matrix.merge_repeats(width);
    matrix
}

impl Compressed {
    /// Adds up the entries of a row that have the same column, and closes the gaps.
    fn merge_repeats(&mut self, width: usize) {
        let Self { starts, columns, values } = self;
        let rows = starts.len() - 1;
        // By column: the entry in which it was last kept.
        let mut kept_at = vec![0; width];
        let mut kept = 0;
        for row in 0..rows {
            let entries = starts[row]..starts[row + 1];
            starts[row] = kept;
            for entry in entries {
                let earlier = &mut kept_at[columns[entry] as usize];
                if *earlier > starts[row] {
                    values[*earlier] += values[entry];
                } else {
                    (*earlier, columns[kept], values[kept]) = (kept, columns[entry], values[entry]);
                    kept += 1;
                }
            }
        }
        starts[rows] = kept;
        columns.truncate(kept);
        values.truncate(kept);
    }
}
