//! The part of a run that a set of figures shows: all of it, or one rock.

use super::{NodeReport, Run, SYNTHETIC, Table, TableRow, order};
use crate::engine::Action;
use crate::plan::Dim;
use std::collections::HashMap;

pub struct Scope<'a> {
    pub run: &'a Run<'a>,
    /// Absent for the whole run.
    pub rock: Option<&'a str>,
    /// Whether it holds several rocks, not counting the finer scans behind their labels.
    pub is_study: bool,
    /// The mark that its figures bear.
    pub synthetic: Option<&'static str>,
    /// One for each of the run's tables.
    pub tables: Vec<ScopedRows<'a>>,
    /// By rock.
    pub nodes: Vec<&'a NodeReport<'a>>,
}

/// The rows of a table that lie within a scope.
pub struct ScopedRows<'a> {
    pub table: &'a Table,
    pub rows: Vec<&'a TableRow>,
}

impl<'a> Scope<'a> {
    pub fn whole(run: &'a Run<'a>) -> Self {
        let ranks = order::ranks(run.plan);
        let mut nodes: Vec<_> = run.nodes.iter().collect();
        nodes.sort_by_key(|it| it.rock().and_then(|rock| ranks.get(rock)).unwrap_or(&usize::MAX));
        Self {
            run,
            rock: None,
            is_study: run.plan.studied_cases().count() > 1,
            synthetic: run.synthetic(),
            tables: run
                .tables
                .iter()
                .map(|table| ScopedRows { table, rows: table.rows.iter().collect() })
                .collect(),
            nodes,
        }
    }

    /// One for each case, if this is a study.
    pub fn rocks(&self) -> Vec<Self> {
        let cases = order::cases(self.run.plan).into_iter().filter(|_| self.is_study);
        let mut rocks: Vec<_> = cases
            .map(|case| Self {
                run: self.run,
                rock: Some(&case.name),
                is_study: false,
                synthetic: case.is_synthetic().then_some(SYNTHETIC),
                tables: self
                    .tables
                    .iter()
                    .map(|it| ScopedRows { table: it.table, rows: Vec::new() })
                    .collect(),
                nodes: Vec::new(),
            })
            .collect();
        let index: HashMap<_, _> = rocks.iter().filter_map(|it| it.rock).zip(0_usize..).collect();
        for (i, ScopedRows { table, rows }) in self.tables.iter().enumerate() {
            let Some(column) = table.column("case") else { continue };
            for &row in rows {
                if let Some(&rock) = row[column].as_str().and_then(|name| index.get(name)) {
                    rocks[rock].tables[i].rows.push(row);
                }
            }
        }
        for &node in &self.nodes {
            if let Some(&rock) = node.rock().and_then(|name| index.get(name)) {
                rocks[rock].nodes.push(node);
            }
        }
        rocks
    }

    /// The nodes of an action that have a result, each with what was planned.
    pub fn finished<A: Action>(&self) -> impl Iterator<Item = (&'a NodeReport<'a>, &'a A)> {
        let finished = self.nodes.iter().filter(|report| report.has_result());
        finished.filter_map(|&report| Some((report, report.node.planned()?)))
    }

    pub fn is_complete(&self) -> bool {
        self.nodes.iter().all(|report| report.has_result())
    }

    /// A node's place as a chart names it, without the case if there is only one.
    pub fn short_place(&self, report: &NodeReport) -> String {
        let Some(item) = report.item else { return String::new() };
        let is_one = self.rock.is_some() || self.run.plan.cases.len() == 1;
        let skip = is_one && item.coords.len() > 1 && item.coords.contains_key(&Dim::Case);
        item.coordinates().skip(skip.into()).collect::<Vec<_>>().join(", ")
    }
}
