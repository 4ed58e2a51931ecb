//! Which files a run writes, and which of an earlier run's it need not draw again.

use super::folder::relative;
use super::{Folder, Run, Shown, latex, page, provenance};
use crate::Result;
use crate::engine::{Entry, Status};
use std::os::unix::fs::MetadataExt;
use std::path::PathBuf;

/// A cached file that an output step hands to the user.
pub struct ExportedFile<'a> {
    /// The folders and the name that it gets in the output folder.
    parts: Vec<&'a str>,
    entry: &'a Entry,
    file: &'a str,
}

impl ExportedFile<'_> {
    /// Its path within the output folder.
    pub fn name(&self) -> String {
        relative(&self.parts)
    }

    pub fn cached(&self) -> PathBuf {
        self.entry.file(self.file)
    }
}

pub fn exports<'a>(run: &'a Run) -> Vec<ExportedFile<'a>> {
    let mut exports = Vec::new();
    for (step, item, entry) in run.exporters() {
        for file in &item.reported.exports {
            let mut parts = vec!["files", step];
            parts.extend(item.coords.values().map(|value| &**value).chain([file.as_str()]));
            exports.push(ExportedFile { parts, entry, file });
        }
    }
    exports
}

/// Writes the tables, the provenance and the page, and copies the files of the output steps.
/// `described` is the digest of the workflow, the cases and whatever other text they name.
pub fn write(run: &Run, described: blake3::Hash, folder: &mut Folder) -> Result<()> {
    let mut basis = basis(run, described);
    for table in &run.tables {
        let csv = table.csv();
        folder.write(&[&format!("{}.csv", table.name)], &csv)?;
        if let Some(basis) = &mut basis {
            basis.update(&csv);
        }
    }
    folder.write(&["run.json"], &provenance::json(run))?;
    for ExportedFile { parts, entry, file } in exports(run) {
        folder.copy(&parts, entry, file)?;
    }
    if basis.is_some_and(|basis| folder.keep_drawings(basis.finalize())) {
        return Ok(());
    }
    for table in run.tables.iter().filter(|table| !table.rows.is_empty()) {
        let name = &table.name;
        let (shown, notes) = (Shown::of(run, table, &table.rows), run.notes_on(table));
        folder.write(&["tables", &format!("{name}.md")], shown.markdown(&notes).as_bytes())?;
        folder
            .write(&["tables", &format!("{name}.tex")], latex::table(&shown, &notes).as_bytes())?;
    }
    page::write(run, folder)
}

/// A digest of all that the page, the figures and the typeset tables are made from, but for the
/// time and for whether a node ran or was cached. `None` if some node has no result.
fn basis(run: &Run, described: blake3::Hash) -> Option<blake3::Hasher> {
    let program = std::fs::metadata("/proc/self/exe").ok()?;
    let build = (program.len(), program.mtime(), program.mtime_nsec());
    let cases: Vec<_> = run.plan.cases.iter().map(|case| case.path.to_string_lossy()).collect();
    let sources = run.outcome.sources.iter().map(|(path, digest)| (path.to_string_lossy(), digest));
    let sources: Vec<_> = sources.collect();
    let limits = (run.limits.cores, run.limits.memory);
    let mut nodes = Vec::with_capacity(run.nodes.len());
    for report in &run.nodes {
        let (Status::Ran(entry) | Status::Cached(entry)) = report.status else { return None };
        // A node that was forced to run again has its old key and a new time.
        nodes.push((&report.node.name, &entry.key, entry.record.seconds.to_bits()));
    }
    let all = (build, &run.command, limits, cases, sources, nodes, &run.notes);
    let mut basis = blake3::Hasher::new();
    basis.update(described.as_bytes()).update(&serde_json::to_vec(&all).ok()?);
    Some(basis)
}
