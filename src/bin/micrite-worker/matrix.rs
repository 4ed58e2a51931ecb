//! Turns a rank's links into the compressed rows that hypre takes.

use crate::sys::{BigInt, Int};
use micrite::flow::hybrid::boomeramg::worker::{Link, Rows};
use std::ops::Range;

/// A rank's rows, one after the other, each with its diagonal first.
pub struct Matrix {
    pub rows: Range<usize>,
    /// By row: its entries, and how many of them lie in other ranks' columns.
    pub lengths: Vec<Int>,
    pub foreign: Vec<Int>,
    pub columns: Vec<BigInt>,
    pub values: Vec<f64>,
}

impl Matrix {
    pub fn new(rows: &Rows) -> Self {
        let count = rows.own.len();
        let (mut lengths, mut foreign) = (vec![1; count], vec![0; count]);
        for link in rows.inner.iter().filter(|link| (link.ends[1] as usize) < count) {
            link.ends.iter().for_each(|&end| lengths[end as usize] += 1);
        }
        for link in &rows.outer {
            lengths[link.ends[0] as usize] += 1;
            foreign[link.ends[0] as usize] += 1;
        }
        // By row: where its diagonal lies, and where its next entry goes.
        let mut entries = 0;
        let place = |&length: &Int| {
            entries += length as usize;
            [entries - length as usize, entries - length as usize + 1]
        };
        let mut places: Vec<[usize; 2]> = lengths.iter().map(place).collect();
        let (mut columns, mut values) = (vec![0; entries], vec![0.0; entries]);
        let mut add = |slot: usize, column: Option<usize>, conductance: f64| {
            let [diagonal, next] = &mut places[slot];
            columns[*diagonal] = (rows.own.start + slot) as BigInt;
            values[*diagonal] += conductance;
            if let Some(column) = column {
                (columns[*next], values[*next]) = (column as BigInt, -conductance);
                *next += 1;
            }
        };
        for &Link { ends, conductance } in &rows.inner {
            let [a, b] = ends.map(|end| end as usize);
            add(a, (b < count).then_some(rows.own.start + b), conductance);
            if b < count {
                add(b, Some(rows.own.start + a), conductance);
            }
        }
        for &Link { ends: [a, b], conductance } in &rows.outer {
            add(a as usize, Some(rows.ghosts[b as usize - rows.first_ghost()]), conductance);
        }
        Self { rows: rows.own.clone(), lengths, foreign, columns, values }
    }
}

/// The right-hand side: each row's conductance to the inlet, whose pressure is 1.
pub fn inflow(rows: &Rows) -> Vec<f64> {
    let mut inflow = vec![0.0; rows.own.len()];
    for link in rows.inner.iter().filter(|link| link.ends[1] as usize == rows.inlet()) {
        inflow[link.ends[0] as usize] += link.conductance;
    }
    inflow
}
