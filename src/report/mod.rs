//! What a run leaves for people and programs to read.

mod chart;
mod dag;
mod folder;
mod page;
pub mod picture;
mod plots;
mod provenance;
pub mod raster;
mod scale;
mod svg;
mod table;
mod view;
mod viewer;
pub mod vtk;

pub use folder::Folder;
pub use table::Table;

use crate::engine::{Limits, Node, Status};
use std::collections::BTreeMap;
use std::path::PathBuf;

const SYNTHETIC: &str = "Synthetic rock";

/// A finished run.
pub struct Run<'a> {
    pub workflow: &'a str,
    pub description: &'a str,
    pub command: Vec<String>,
    /// RFC 3339.
    pub started: String,
    pub seconds: f64,
    pub limits: Limits,
    /// Each case's name and file.
    pub cases: Vec<(&'a str, &'a std::path::Path)>,
    /// The digest of each file that came from outside the cache.
    pub sources: &'a BTreeMap<PathBuf, String>,
    pub tables: Vec<Table>,
    pub notes: Vec<Note>,
    /// In the graph's order, so a `NodeId` is an index.
    pub nodes: Vec<NodeReport<'a>>,
}

pub struct NodeReport<'a> {
    pub node: &'a Node,
    pub status: &'a Status,
    /// Its case, volume, axis and swept values, as far as it has them, joined by `/`.
    pub place: String,
}

/// A warning, and the cases or volumes that it is about.
#[derive(serde::Serialize)]
pub struct Note {
    pub text: String,
    pub places: Vec<String>,
}

impl std::fmt::Display for Note {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        match self.places.len() {
            0 => f.write_str(&self.text),
            1..=6 => write!(f, "{}: {}", self.places.join(", "), self.text),
            n => write!(f, "{} and {} more: {}", self.places[..5].join(", "), n - 5, self.text),
        }
    }
}

impl Run<'_> {
    /// Writes every table, the provenance and the page.
    pub fn write(&self, folder: &mut Folder) -> crate::Result<()> {
        for table in &self.tables {
            folder.write(&[&format!("{}.csv", table.name)], &table.csv())?;
            if !table.rows.is_empty() {
                folder.write(
                    &["tables", &format!("{}.md", table.name)],
                    table.markdown().as_bytes(),
                )?;
                folder
                    .write(&["tables", &format!("{}.tex", table.name)], table.latex().as_bytes())?;
            }
        }
        folder.write(&["run.json"], &provenance::json(self))?;
        page::write(self, folder)
    }

    /// The nodes of an action that have a result, with their indices.
    fn finished(&self, action: &str) -> impl Iterator<Item = (usize, &NodeReport<'_>)> {
        let nodes = self.nodes.iter().enumerate();
        nodes.filter(move |(_, report)| {
            report.node.action.name == action && report.status.entry().is_some()
        })
    }

    fn synthetic_cases(&self) -> impl Iterator<Item = &str> {
        let makers = self.nodes.iter().filter(|report| report.node.action.name == "synthetic");
        makers.map(|report| report.place.as_str())
    }

    /// The mark on whatever shows all of the run's cases.
    fn synthetic(&self) -> Option<&'static str> {
        match self.synthetic_cases().count() {
            0 => None,
            all if all == self.cases.len() => Some(SYNTHETIC),
            _ => Some("Includes synthetic rock"),
        }
    }

    /// A node's place as a chart names it, without the case if the run has only one.
    fn short_place(&self, report: &NodeReport) -> String {
        let rest = match self.cases[..] {
            [(case, _)] => report.place.strip_prefix(case).and_then(|rest| rest.strip_prefix('/')),
            _ => None,
        };
        rest.unwrap_or(&report.place).replace('/', ", ")
    }
}
