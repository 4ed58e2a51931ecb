//! What the `micrite-worker` program needs from the library. No promise covers it.

pub use crate::ranks::{
    BoomerAmg, Hypre, Identity, Plan, Progress, Ranks, Report, Rows, Setup, Team,
};
pub use crate::version::full as version;

use crate::artifact::solve::Solve;
use crate::flow::watershed::Extraction;
use crate::ranks::Task;
use crate::{Error, Result};
use serde_json::Value;

/// Does this rank's part of a plan, and gives the output for its report.
pub fn run(plan: &Plan, team: &Team) -> Result<Value> {
    match plan.kind.as_str() {
        Solve::NAME => plan.run::<Solve>(team),
        Extraction::NAME => plan.run::<Extraction>(team),
        kind => Err(Error::failed(format!("this worker knows no task `{kind}`"))
            .fix("build micrite and its worker together")),
    }
}

/// An error of the worker's own.
pub fn failure(cause: String, fix: Option<&str>) -> Error {
    fix.into_iter().fold(Error::failed(cause), Error::fix)
}
