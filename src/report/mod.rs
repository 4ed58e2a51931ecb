//! What a run leaves for people and programs to read.

// A finished run, and the parts of it that are shown together.
mod group;
mod notes;
mod order;
mod run;
mod scope;

// From facts to tables at full precision.
mod join;
mod keyed;
mod table;
mod table_view;
mod tabulate;

// Tables and sentences as people read them.
mod conclusions;
mod digits;
mod latex;
mod layout;
mod prose;
mod shown;
mod terminal;

// The kinds of chart, and what they are drawn with.
mod chart;
mod row_chart;
mod scale;
mod svg;

// Which figures a run gets.
mod dag;
mod picture;
mod plots;
mod study;
mod threshold;

// `report.html`.
mod gallery;
mod page;
mod viewer;

// The output folder.
mod folder;
mod manifest;
mod provenance;
mod writing;

pub use folder::Folder;
pub use manifest::Ending;
pub use notes::PlacedNote;
pub use run::Run;
use run::{Fate, NodeReport, SYNTHETIC};
use shown::Shown;
use table::{Table, TableRow};
pub use terminal::{hanging, terminal};
pub use writing::{exports, write};
