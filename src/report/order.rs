//! The order in which tables and figures list cases.

use crate::case::Case;
use crate::workflow::PlannedRun;
use std::collections::HashMap;

/// As they were given, except that names which first differ in a number come in its order.
pub fn cases(plan: &PlannedRun) -> Vec<&Case> {
    let mut cases: Vec<_> = plan.cases.iter().map(|case| &**case).collect();
    let mut stems = HashMap::new();
    for case in &cases {
        let next = stems.len();
        stems.entry(stem(&case.name)).or_insert(next);
    }
    cases.sort_by_cached_key(|case| (stems[stem(&case.name)], natural(&case.name)));
    cases
}

/// Each case's place in that order, by name.
pub fn ranks(plan: &PlannedRun) -> HashMap<&str, usize> {
    cases(plan).into_iter().map(|case| case.name.as_str()).zip(0..).collect()
}

/// What comes before the first digit.
fn stem(name: &str) -> &str {
    name.split(|c: char| c.is_ascii_digit()).next().unwrap_or(name)
}

/// A run of digits, or of other characters. Numbers sort first, and shorter ones before longer.
#[derive(PartialEq, Eq, PartialOrd, Ord)]
enum Chunk<'a> {
    Number { length: usize, digits: &'a [u8] },
    Text(&'a [u8]),
}

/// Sorts `plug2` before `plug10`.
fn natural(name: &str) -> Vec<Chunk<'_>> {
    let mut chunks = Vec::new();
    for run in name.as_bytes().chunk_by(|a, b| a.is_ascii_digit() == b.is_ascii_digit()) {
        if run[0].is_ascii_digit() {
            let leading_zeros = run.iter().take_while(|&&digit| digit == b'0').count();
            let digits = &run[leading_zeros..];
            chunks.push(Chunk::Number { length: digits.len(), digits });
        } else {
            chunks.push(Chunk::Text(run));
        }
    }
    chunks
}
