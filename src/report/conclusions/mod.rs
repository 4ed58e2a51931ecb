//! What a run says in words: its answer, what could move its k, and how that was made.
//!
//! All of it comes from the tables and nodes, so a workflow of the user's own gets it too. Code
//! stands between backticks.

mod answer;
mod commands;
mod estimate;
mod influences;
mod methods;
mod words;

pub use influences::Influence;

use super::Run;
use super::scope::Scope;
use estimate::Estimate;
use serde::Serialize;

#[derive(Default, Serialize)]
pub struct Conclusions {
    /// A sentence or two.
    pub answer: Vec<String>,
    pub influences: Vec<Influence>,
    /// A paragraph for a paper. Empty if nothing was solved.
    pub methods: String,
}

impl Conclusions {
    pub fn of(run: &Run) -> Self {
        let scope = Scope::whole(run);
        let estimate = Estimate::best(&scope);
        Self {
            answer: answer::sentences(&scope, estimate.as_ref()),
            influences: estimate.map(|it| influences::all(&scope, &it)).unwrap_or_default(),
            methods: methods::paragraph(run),
        }
    }
}
