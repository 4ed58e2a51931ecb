//! The commands that a run offers, to measure what it has not.

use crate::case::Case;
use crate::plan::label;
use crate::report::Run;

/// The keys that choose the rock and its flow, which another workflow needs too.
const OF_THE_FLOW: [&str; 4] = ["axis", "threshold_shift", "walls", "sides"];

/// For more cases than these, the user fills in which to run.
const MOST_CASES: usize = 3;

pub struct Commands<'a> {
    pub run: &'a Run<'a>,
    pub cases: &'a [&'a Case],
}

/// One `--set`.
pub struct SetFlag {
    key: String,
    values: Vec<String>,
}

impl SetFlag {
    pub fn new(key: &str, values: impl IntoIterator<Item: ToString>) -> Self {
        Self { key: key.into(), values: values.into_iter().map(|it| it.to_string()).collect() }
    }

    /// Sweeps are left out, as they would multiply the work. Each axis has a k of its own, though.
    fn chooses_flow(&self) -> bool {
        OF_THE_FLOW.contains(&&*self.key) && (self.values.len() == 1 || self.key == "axis")
    }
}

impl Commands<'_> {
    /// This run again, with a `change` to what it was given.
    pub fn again(&self, change: Option<SetFlag>) -> String {
        self.line(&self.run.workflow.name, self.given(), change)
    }

    pub fn direct(&self, change: Option<SetFlag>) -> String {
        self.line("direct", self.given().filter(SetFlag::chooses_flow), change)
    }

    /// A workflow that extracts networks. If this run has none, it takes the watershed, which comes
    /// nearest to a DNS, unless the cases choose for themselves.
    pub fn with_network(&self, workflow: &str) -> String {
        let has_network =
            self.run.nodes.iter().any(|it| it.item.is_some_and(|it| it.made.extractor.is_some()));
        let is_chosen =
            has_network || self.cases.iter().all(|case| case.settings.contains_key("extractor"));
        let watershed = (!is_chosen).then(|| SetFlag::new("extractor", ["watershed"]));
        let kept = self.given().filter(|it| it.chooses_flow() || it.key == "extractor");
        self.line(workflow, kept, watershed)
    }

    fn given(&self) -> impl Iterator<Item = SetFlag> {
        self.run
            .plan
            .set
            .iter()
            .map(|(key, given)| SetFlag::new(key, given.values.iter().map(label)))
    }

    fn line(
        &self,
        workflow: &str,
        kept: impl Iterator<Item = SetFlag>,
        change: Option<SetFlag>,
    ) -> String {
        let mut assignments: Vec<_> = kept.collect();
        if let Some(change) = change {
            assignments.retain(|it| it.key != change.key);
            assignments.push(change);
        }
        let mut line = format!("micrite run {}", quoted(workflow));
        if self.cases.len() > MOST_CASES {
            line += " --case FILE";
        } else {
            for case in self.cases {
                line += &format!(" --case {}", quoted(&case.path.to_string_lossy()));
            }
        }
        for SetFlag { key, values } in assignments {
            let values: Vec<_> = values.iter().map(|value| quoted(value)).collect();
            line += &format!(" --set {key}={}", values.join(","));
        }
        line
    }
}

fn quoted(word: &str) -> String {
    shlex::try_quote(word).map_or(word.to_owned(), String::from)
}
