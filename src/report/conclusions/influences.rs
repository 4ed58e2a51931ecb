//! What could move a run's k: each influence as far as the run measured it, or the command that
//! would. They are not independent, so no overall interval is made of them.

use super::estimate::{Estimate, Swept, THRESHOLD_SHIFT};
use super::words::{Extremes, change, figure};
use crate::case::{Case, MEAN, WHOLE};
use crate::image::Values;
use crate::ops::solve::dns::{self, Dns};
use crate::ops::solve::hybrid_solve;
use crate::plan::{Role, label};
use crate::report::NodeReport;
use crate::report::scope::Scope;
use crate::report::view::grouped;
use crate::settings::Extractor;
use serde::Serialize;

/// In voxels. Whether the scan catches a narrower throat is a matter of chance.
const RESOLVED: f64 = 3.0;

#[derive(Serialize)]
pub struct Influence {
    pub name: &'static str,
    pub measured: bool,
    pub finding: String,
    /// What would measure it.
    pub command: Option<String>,
}

enum Finding {
    Measured(String),
    /// With the command that would measure it.
    Unmeasured(String),
    /// With the reason why no command can.
    Unmeasurable(&'static str),
}
use Finding::{Measured, Unmeasurable, Unmeasured};

struct Assessor<'a> {
    scope: &'a Scope<'a>,
    estimate: &'a Estimate<'a>,
    /// Those that the k is of, less any that are only a network.
    cases: Vec<&'a Case>,
}

pub fn all(scope: &Scope, estimate: &Estimate) -> Vec<Influence> {
    let cases = scope.run.plan.studied_cases().filter(|case| case.scan.is_some()).collect();
    let assessor = Assessor { scope, estimate, cases };
    if assessor.cases.is_empty() {
        return Vec::new();
    }
    let findings = [
        ("Throats", assessor.throats()),
        ("Threshold", Some(assessor.threshold())),
        ("Labels", assessor.labels()),
        ("Boxes", Some(assessor.boxes())),
        ("Sides", Some(assessor.sides())),
        ("Network", assessor.network()),
    ];
    let influence = |(name, finding)| {
        let (measured, finding, command) = match finding? {
            Measured(finding) => (true, finding, None),
            Unmeasured(command) => (false, "Not measured.".into(), Some(command)),
            Unmeasurable(reason) => (false, format!("Not measured: {reason}."), None),
        };
        Some(Influence { name, measured, finding, command })
    };
    findings.into_iter().filter_map(influence).collect()
}

impl Assessor<'_> {
    /// Another workflow on the same cases, with the `--set` that chose the rock and its flow.
    fn command(&self, workflow: &str, more: &str) -> String {
        self.command_with(workflow, more, |key| {
            ["axis", "walls", "sides", "extractor"].contains(&key)
        })
    }

    /// This run again, with more arguments.
    fn again(&self, more: &str) -> String {
        self.command_with(&self.scope.run.workflow.name, more, |_| true)
    }

    fn command_with(&self, workflow: &str, more: &str, keeps: impl Fn(&str) -> bool) -> String {
        let quoted = |word: &str| shlex::try_quote(word).map_or(word.to_owned(), String::from);
        let case = match self.cases[..] {
            [only] => quoted(&only.path.to_string_lossy()),
            _ => "FILE".into(),
        };
        let mut words = vec![format!("micrite run {} --case {case}", quoted(workflow))];
        for (key, given) in &self.scope.run.plan.set {
            let is_idle = workflow == "direct" && *key == "extractor";
            if keeps(key) && !is_idle && !more.contains(&format!("--set {key}=")) {
                let values: Vec<_> = given.values.iter().map(label).collect();
                words.push(match &values[..] {
                    [only] => format!("--set {key}={only}"),
                    _ => format!("--set '{key}=[{}]'", values.join(",")),
                });
            }
        }
        words.extend((!more.is_empty()).then(|| more.to_owned()));
        words.join(" ")
    }

    /// `None` if nothing flows through pores.
    fn throats(&self) -> Option<Finding> {
        let mut simulations = self.scope.finished::<Dns>().peekable();
        let Some(&(first, _)) = simulations.peek() else {
            return Some(Unmeasured(self.command("direct", "")));
        };
        let mut widths = Vec::new();
        for (node, planned) in simulations {
            // Release 0.1.0 did not always store it.
            let Some(width) = node.fact(dns::Facts::throat_width) else { continue };
            widths.push(width.map(|cells| cells / planned.refine as f64));
        }
        if widths.is_empty() {
            return Some(Unmeasured(self.again(&format!("--force {}", first.node.step))));
        }
        let widths = Extremes::of(widths.into_iter().flatten())?;
        let verdict = match widths.low < RESOLVED {
            true => format!(" Under {RESOLVED}, k can be far off: only a finer scan tells."),
            false => String::new(),
        };
        let told = widths.told(|width| format!("{width:.1}"));
        Some(Measured(format!("Those that control the flow are {told} voxels wide.{verdict}")))
    }

    fn threshold(&self) -> Finding {
        let sweeps = self.estimate.sweeps(THRESHOLD_SHIFT);
        let spread = |sweep: &Vec<Swept>| {
            Extremes::of(sweep.iter().map(|point| point.k)).map_or(1.0, Extremes::ratio)
        };
        let Some(widest) = sweeps.iter().max_by(|a, b| spread(a).total_cmp(&spread(b))) else {
            return match self.cases.iter().find_map(|case| suggested_shift(case)) {
                Some(shift) => {
                    Unmeasured(self.again(&format!("--set {THRESHOLD_SHIFT}=-{shift},0,{shift}")))
                }
                None => Unmeasurable("it needs the grey scan, with labels given as ranges"),
            };
        };
        let (first, last) = (widest[0], widest[widest.len() - 1]);
        let unshifted = widest.iter().find(|point| point.at == 0.0 && point.k > 0.0);
        let relative = unshifted.map(|middle| {
            let [from, to] = [first, last].map(|end| change(100.0 * (end.k / middle.k - 1.0)));
            format!(" ({from} to {to})")
        });
        Measured(format!(
            "Shifting it from {} to {} takes k from {} to {} mD{}{}.",
            figure(first.at),
            figure(last.at),
            figure(first.k),
            figure(last.k),
            relative.unwrap_or_default(),
            if sweeps.len() > 1 { ", where it matters most" } else { "" },
        ))
    }

    /// `None` if no label is microporous.
    fn labels(&self) -> Option<Finding> {
        self.cases.iter().find(|case| case.is_microporous())?;
        // A DNS declares these two facts as a hybrid solve does.
        let of_labels = |node: &NodeReport| {
            let inputs = node.fact(hybrid_solve::Facts::input)?;
            let all = inputs.into_iter().zip(node.fact(hybrid_solve::Facts::sensitivity)??);
            Some(all.filter(|(input, _)| input != "lambda").map(|(_, it)| it).sum::<f64>())
        };
        let mut sums: Vec<_> =
            self.estimate.nodes.iter().filter_map(|node| of_labels(node)).collect();
        // A Brinkman DNS has none, and a network beside it may.
        let whose = if sums.is_empty() { "the network's k" } else { "k" };
        if sums.is_empty() {
            sums = self.scope.nodes.iter().filter_map(|node| of_labels(node)).collect();
        }
        let Some(sums) = Extremes::of(sums) else {
            let flows = self.estimate.rows.iter().any(|&row| self.estimate.k(row) > 0.0);
            let may_flow = flows || self.estimate.is_of_macropores();
            return may_flow.then(|| Unmeasured(self.command("direct", "")));
        };
        let told = sums.told(|sum| format!("{:.1}", 10.0 * sum.max(0.0)));
        Some(Measured(format!("10 % more microporous permeability adds {told} % to {whose}.")))
    }

    /// A core has the k of its parts, and the macro DNS of its subvolumes. The wider spread is told.
    fn boxes(&self) -> Finding {
        let results = &self.estimate.results;
        let is_box = |&row: &usize| ![WHOLE, MEAN].contains(&&*results.text(row, "volume"));
        let without_k = |&row: &usize| results.number(row, self.estimate.column).is_none();
        let sets = |column, rows: Vec<usize>| {
            let k = |row| Some((results.name(row, &["volume"]), results.number(row, column)?));
            grouped(rows.into_iter().filter_map(k))
                .into_iter()
                .map(|(_, k)| k)
                .filter(|k| k.len() > 1)
        };
        let (others, own): (Vec<_>, Vec<_>) = results.rows().filter(is_box).partition(without_k);
        let own = sets(self.estimate.column, own).map(|k| ("k", k));
        let others = sets("k_macro_dns_mD", others).map(|k| ("The macropores' k", k));
        let spread = |(subject, k): (_, Vec<f64>)| Some((subject, k.len(), Extremes::of(k)?));
        let spreads: Vec<_> = own.chain(others).filter_map(spread).collect();
        let widest = spreads.iter().max_by(|a, b| a.2.ratio().total_cmp(&b.2.ratio()));
        let Some(&(subject, count, k)) = widest else {
            return Unmeasured(self.command("size", ""));
        };
        let factor = if k.low > 0.0 {
            format!(", a factor of {}", figure(k.ratio()))
        } else {
            String::new()
        };
        let most = if spreads.len() > 1 { ", where it varies most" } else { "" };
        Measured(format!("{subject} is {} mD over {count} boxes{factor}{most}.", k.told(figure)))
    }

    fn sides(&self) -> Finding {
        let Estimate { results, nodes, .. } = self.estimate;
        let mirror_over_wall = |rows: Vec<usize>| {
            let k = |sides| {
                rows.iter()
                    .find(|&&row| results.text(row, "sides") == sides)
                    .map(|&row| self.estimate.k(row))
            };
            Some(100.0 * (k("mirror")? / k("wall").filter(|&k| k > 0.0)? - 1.0))
        };
        let pairs = match self.scope.run.sweeps("sides") {
            true => self.estimate.differing_in("sides"),
            false => Vec::new(),
        };
        if let Some(changes) = Extremes::of(pairs.into_iter().filter_map(mirror_over_wall)) {
            return Measured(format!(
                "Mirrors in place of walls change k by {}.",
                changes.told(change)
            ));
        }
        let both = "--set sides=wall,mirror";
        // Only a DNS and the watershed have mirror sides.
        let mut extractors = nodes.iter().filter_map(|node| node.item?.made.extractor);
        Unmeasured(match extractors.any(|it| it == Extractor::Pnextract) {
            true => self.command("direct", both),
            false => self.again(both),
        })
    }

    /// `None` if the k is no network's.
    fn network(&self) -> Option<Finding> {
        if self.estimate.is_of_dns() {
            return None;
        }
        let fits = &self.estimate.results;
        let lambda0 = Extremes::of(fits.rows().filter_map(|row| fits.number(row, "lambda0")));
        let is_calibrated = self.estimate.role == Role::Calibrated
            || self
                .estimate
                .nodes
                .iter()
                .any(|node| node.item.is_some_and(|it| it.lambda.is_stand_in.is_some()));
        Some(match lambda0.filter(|_| is_calibrated) {
            Some(lambda0) => {
                Measured(format!("It meets the macro DNS at λ₀ = {}.", lambda0.told(figure)))
            }
            None => Unmeasured(self.command("validate", "")),
        })
    }
}

/// A twentieth of the case's first threshold, to one digit. `None` if its image came segmented.
fn suggested_shift(case: &Case) -> Option<f64> {
    let values = case.labels().flat_map(|(_, label)| &label.values);
    let ranges = values.filter(|values| matches!(values, Values::Range { .. }));
    let mut ends = ranges.filter_map(|range| range.ends()).flatten();
    let threshold = ends.find(|end| end.is_finite() && *end != 0.0).unwrap_or(1.0);
    format!("{:.0e}", threshold.abs() / 20.0).parse().ok().filter(|_| case.has_threshold())
}
