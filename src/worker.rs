//! What the `micrite-worker` program needs from the library. No promise covers it.

pub use crate::ranks::{
    Assignment, BoomerAmg, Hypre, Identity, Progress, Ranks, Report, Rows, Setup, Team,
};
pub use crate::version::full as version;

use crate::artifact::hybrid_task::HybridTask;
use crate::flow::watershed::Extraction;
use crate::ranks::Task;
use crate::{Error, Result};
use serde_json::Value;

/// Does this rank's part of an assignment, and gives the output for its report.
pub fn run(assignment: &Assignment, team: &Team) -> Result<Value> {
    match assignment.kind.as_str() {
        HybridTask::NAME => assignment.run::<HybridTask>(team),
        Extraction::NAME => assignment.run::<Extraction>(team),
        kind => Err(Error::failed(format!("this worker knows no task `{kind}`"))
            .fix("build micrite and its worker together")),
    }
}

/// An error of the worker's own.
pub fn failure(cause: String, fix: Option<&str>) -> Error {
    match fix {
        Some(fix) => Error::failed(cause).fix(fix),
        None => Error::failed(cause),
    }
}
