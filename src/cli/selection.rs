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
    /// Case files, xpm config.json files, or a folder of
    /// them; replaces the workflow's own list
    #[arg(verbatim_doc_comment, long = "case", value_name = "FILE")]
    cases: Vec<PathBuf>,
    /// Set a parameter, such as lambda=2.5 or axis=x,y;
    /// beats the case and the workflow
    #[arg(verbatim_doc_comment, long, value_name = "KEY=VALUE")]
    set: Vec<String>,
}

/// The words of the command line that follow no option.
struct Words<'a> {
    workflow: &'a Path,
    /// The second and later files of a pattern such as `--case samples/*.yaml`.
    cases: Vec<&'a PathBuf>,
}

impl Selection {
    pub fn workflow(&self) -> &Path {
        self.words().workflow
    }

    /// The workflow may stand before or after the files of a pattern.
    fn words(&self) -> Words<'_> {
        let first = &self.workflow;
        match self.more.split_last() {
            Some((last, between)) if first.is_file() && !case::is_workflow(first) => {
                Words { workflow: last, cases: [first].into_iter().chain(between).collect() }
            }
            _ => Words { workflow: first, cases: self.more.iter().collect() },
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
        let mut paths: Vec<_> = self.cases.iter().chain(self.words().cases).collect();
        // A pattern may match the workflows that lie among the cases.
        if !self.more.is_empty() && !paths.iter().all(|path| case::is_workflow(path)) {
            paths.retain(|path| !case::is_workflow(path));
        }
        for path in paths {
            cases.extend(loader.load_all(path)?);
        }
        if self.cases.is_empty() {
            for listed in &workflow.cases {
                cases
                    .extend(loader.load_all(&listed.path()?).map_err(|error| listed.blame(error))?);
            }
        }
        // A file that is named twice is one case.
        let mut seen = std::collections::HashSet::new();
        cases.retain(|case| seen.insert(Rc::as_ptr(case)));
        Ok(cases)
    }
}
