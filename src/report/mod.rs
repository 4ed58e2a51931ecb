//! What a run leaves for people and programs to read.

mod chart;
mod dag;
mod digits;
mod folder;
mod gallery;
mod join;
mod keyed;
mod latex;
mod layout;
mod manifest;
mod notes;
mod order;
mod page;
mod picture;
mod plots;
mod provenance;
mod rows;
mod run;
mod scale;
mod scope;
mod shown;
mod study;
mod svg;
mod table;
mod tabulate;
mod terminal;
mod view;
mod viewer;

pub use folder::Folder;
pub use manifest::Ending;
use notes::PlacedNote;
pub use run::Run;
use run::{NodeReport, SYNTHETIC};
use shown::Shown;
use table::{Table, TableRow};
pub use terminal::terminal;

use crate::Result;

/// Writes every table, the provenance and the page, and copies the files of the output steps.
pub fn write(run: &Run, folder: &mut Folder) -> Result<()> {
    for table in &run.tables {
        let name = &table.name;
        folder.write(&[&format!("{name}.csv")], &table.csv())?;
        if !table.rows.is_empty() {
            let (shown, notes) = (Shown::of(run, table, &table.rows), run.notes_on(table));
            folder.write(&["tables", &format!("{name}.md")], shown.markdown(&notes).as_bytes())?;
            let latex = latex::table(&shown, &notes);
            folder.write(&["tables", &format!("{name}.tex")], latex.as_bytes())?;
        }
    }
    folder.write(&["run.json"], &provenance::json(run))?;
    page::write(run, folder)?;
    for (step, item, entry) in run.exporters() {
        for file in &item.reported.exports {
            let mut parts = vec!["files", step];
            parts.extend(item.coords.values().map(|value| &**value).chain([file.as_str()]));
            folder.copy(&parts, entry, file)?;
        }
    }
    Ok(())
}
