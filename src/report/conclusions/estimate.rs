//! The best k that a run has, which its answer gives and whose influences it lists.

use crate::plan::{Equations, Role};
use crate::report::NodeReport;
use crate::report::group::grouped;
use crate::report::scope::Scope;
use crate::report::table_view::TableView;
use crate::workflow::RESULTS;

pub const THRESHOLD_SHIFT: &str = "threshold_shift";

/// Best first.
const ROLES: [Role; 5] = [
    Role::Dns(Equations::StokesDarcy),
    Role::Calibrated,
    Role::Hybrid,
    Role::Dns(Equations::Macro),
    Role::Macro,
];

pub struct Estimate<'a> {
    pub results: TableView<'a>,
    /// What gave it. A Brinkman DNS counts as a Stokes-Darcy one here, as they share a column.
    pub role: Role,
    pub column: &'static str,
    /// The rows of `results` that have this k, without the parts of a core that has their mean.
    pub rows: Vec<usize>,
    /// The finished nodes that give it.
    pub nodes: Vec<&'a NodeReport<'a>>,
}

/// A k at one value of a swept parameter.
#[derive(Clone, Copy)]
pub struct Swept {
    pub at: f64,
    pub k: f64,
}

impl<'a> Estimate<'a> {
    pub fn best(scope: &'a Scope<'a>) -> Option<Self> {
        let results = TableView::of(scope, RESULTS)?;
        let named = ROLES.into_iter().filter_map(|role| Some((role, role.column()?.name())));
        let (role, column) = named.into_iter().find(|(_, column)| results.has(column))?;
        let rows = results
            .rows_without_parts()
            .filter(|&row| results.number(row, column).is_some())
            .collect();
        let gives_it = |node: &&NodeReport| {
            node.has_result() && node.item.is_some_and(|item| item.role().column() == role.column())
        };
        let nodes = scope.nodes.iter().copied().filter(gives_it).collect();
        Some(Self { results, role, column, rows, nodes })
    }

    pub fn k(&self, row: usize) -> f64 {
        self.results.number(row, self.column).unwrap_or(f64::NAN)
    }

    pub fn is_of_dns(&self) -> bool {
        matches!(self.role, Role::Dns(_))
    }

    pub fn is_of_macropores(&self) -> bool {
        matches!(self.role, Role::Macro | Role::Dns(Equations::Macro))
    }

    /// The sets of rows that differ only in a column, if they have two or more.
    pub fn differing_in(&self, column: &str) -> Vec<Vec<usize>> {
        self.differing_among(&self.rows, column)
    }

    fn differing_among(&self, rows: &[usize], column: &str) -> Vec<Vec<usize>> {
        let named = rows.iter().map(|&row| (self.results.name(row, &[column]), row));
        grouped(named).into_iter().map(|group| group.items).filter(|rows| rows.len() > 1).collect()
    }

    /// For each such set, k by the column's rising value.
    pub fn sweeps(&self, column: &str) -> Vec<Vec<Swept>> {
        self.sweeps_among(&self.rows, column)
    }

    /// The same, of only some `rows`.
    pub fn sweeps_among(&self, rows: &[usize], column: &str) -> Vec<Vec<Swept>> {
        let sweep = |rows: Vec<usize>| {
            let point = |row| Some(Swept { at: self.results.number(row, column)?, k: self.k(row) });
            let mut points: Vec<_> = rows.into_iter().filter_map(point).collect();
            points.sort_by(|a, b| a.at.total_cmp(&b.at));
            (points.len() > 1).then_some(points)
        };
        self.differing_among(rows, column).into_iter().filter_map(sweep).collect()
    }
}
