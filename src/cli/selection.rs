//! The arguments that say what to compute: a workflow, its cases, and settings.

use crate::case::{self, Case, Loader};
use crate::workflow::{self, PlannedRun, Workflow};
use crate::{Result, settings};
use clap::Args;
use std::path::{Path, PathBuf};
use std::rc::Rc;

#[derive(Args)]
pub struct Selection {
    /// A YAML file, or a built-in workflow
    workflow: PathBuf,
    /// What a shell leaves after the first file of `--case samples/*.yaml`
    #[arg(hide = true, requires = "cases")]
    more: Vec<PathBuf>,
    /// A case file, an xpm config.json, or several, or a folder of them; replaces the workflow's own list
    #[arg(long = "case", value_name = "FILE")]
    cases: Vec<PathBuf>,
    /// Set a parameter, such as lambda=2.5 or axis=[x,y]; beats the case and the workflow
    #[arg(long, value_name = "KEY=VALUE")]
    set: Vec<String>,
}

impl Selection {
    pub fn workflow(&self) -> &Path {
        self.words().0
    }

    /// The workflow, which stands before or after the files of a pattern, and those files.
    fn words(&self) -> (&Path, Vec<&PathBuf>) {
        let first = &self.workflow;
        match self.more.split_last() {
            Some((last, between)) if first.is_file() && !case::is_workflow(first) => {
                (last, [first].into_iter().chain(between).collect())
            }
            _ => (first, self.more.iter().collect()),
        }
    }

    pub fn has_cases(&self, workflow: &Workflow) -> bool {
        !(self.cases.is_empty() && workflow.cases.is_empty())
    }

    /// Checks everything that can be checked without running a node.
    pub fn plan(&self, workflow: &Workflow) -> Result<PlannedRun> {
        self.plan_for(workflow, &self.cases(workflow)?)
    }

    pub fn plan_for(&self, workflow: &Workflow, cases: &[Rc<Case>]) -> Result<PlannedRun> {
        workflow::expand(workflow, cases, &settings::from_arguments(&self.set)?)
    }

    pub fn cases(&self, workflow: &Workflow) -> Result<Vec<Rc<Case>>> {
        let (mut loader, mut cases) = (Loader::default(), Vec::<Rc<Case>>::new());
        let mut paths: Vec<_> = self.cases.iter().chain(self.words().1).collect();
        // A pattern may match the workflows that lie among the cases.
        if !self.more.is_empty() && !paths.iter().all(|path| case::is_workflow(path)) {
            paths.retain(|path| !case::is_workflow(path));
        }
        for path in paths {
            cases.extend(loader.load_all(path)?);
        }
        for listed in workflow.cases.iter().filter(|_| self.cases.is_empty()) {
            cases.extend(loader.load_all(&listed.path()?).map_err(|error| listed.blame(error))?);
        }
        let mut seen = std::collections::HashSet::new();
        cases.retain(|case| seen.insert(Rc::as_ptr(case)));
        Ok(cases)
    }
}
