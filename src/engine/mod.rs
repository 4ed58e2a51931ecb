//! Runs a graph of nodes within limits and caches what they make. It knows nothing of rock.

mod cache;
mod digest;
mod execute;
mod explain;
mod gc;
mod graph;
mod job;
mod journal;
mod limits;
mod process;
mod recipe;
mod record;
mod schedule;
mod status;

pub use cache::{Cache, replace_file, write_atomically};
pub use explain::{Forecast, forecast};
pub use gc::collect;
pub use graph::{Action, Cores, Graph, Link, Node, NodeId, Sizing};
pub use job::{Facts, Job, Output};
pub use journal::{Journal, Past};
pub use limits::Limits;
pub use process::{SERVE_COMMAND, serve};
pub use recipe::Recipe;
pub use record::Entry;
pub use schedule::{Options, run};
pub use status::{Observer, Outcome, Status};
