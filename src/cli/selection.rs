//! The arguments that say what to compute: a workflow, its cases, and settings.

use crate::case::{Case, Loader};
use crate::workflow::{self, Plan, Workflow};
use crate::{Result, settings};
use clap::Args;
use std::path::PathBuf;
use std::rc::Rc;

#[derive(Args)]
pub struct Selection {
    /// A YAML file, or a built-in workflow
    pub workflow: PathBuf,
    /// A case file, an xpm config.json, or a folder of cases; replaces the workflow's own list
    #[arg(long = "case", value_name = "FILE")]
    cases: Vec<PathBuf>,
    /// Set a parameter, such as lambda=2.5 or axis=[x,y]; beats the case and the workflow
    #[arg(long, value_name = "KEY=VALUE")]
    set: Vec<String>,
}

impl Selection {
    pub fn has_cases(&self, workflow: &Workflow) -> bool {
        !(self.cases.is_empty() && workflow.cases.is_empty())
    }

    /// Checks everything that can be checked without running a node.
    pub fn plan(&self, workflow: &Workflow) -> Result<Plan> {
        let set = settings::from_arguments(&self.set)?;
        let (mut loader, mut cases) = (Loader::default(), Vec::<Rc<Case>>::new());
        for path in &self.cases {
            cases.extend(loader.load_all(path)?);
        }
        for listed in workflow.cases.iter().filter(|_| self.cases.is_empty()) {
            cases.extend(loader.load_all(&listed.path()?).map_err(|error| listed.blame(error))?);
        }
        let mut seen = std::collections::HashSet::new();
        cases.retain(|case| seen.insert(Rc::as_ptr(case)));
        workflow::expand(workflow, &cases, &set)
    }
}
