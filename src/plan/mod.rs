//! The kit that ops are declared and planned with. It knows no op.

mod contents;
mod coords;
mod draft;
mod facts;
mod item;
mod made;
mod op;
pub mod params;
mod site;

pub use contents::{Contents, Fill, Filling};
pub use coords::{Coords, Dim, Lookup, label};
pub use draft::{Builder, Draft, FoundProgram, InputName, ProgramName};
pub(crate) use facts::facts;
pub use facts::{Column, Columns, FactSpec, Listing, Precision};
pub use item::{Item, Items, Kind, OfferedLambda, Remark, Role, each};
pub use made::{Equations, Made};
pub use op::{Op, Plan};
pub(crate) use params::declare as params;
pub use site::{Place, Site};
