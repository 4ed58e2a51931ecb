//! What could move a run's k: each influence as far as the run measured it, or the command that
//! would. They are not independent, so no overall interval is made of them.

use super::commands::{Commands, SetFlag};
use super::estimate::{Estimate, Swept, THRESHOLD_SHIFT};
use super::words::{Extremes, change, figure};
use crate::artifact::boundaries::sides_at_outline;
use crate::case::{Case, MEAN, WHOLE};
use crate::image::Values;
use crate::note::{Note, SolveNote};
use crate::ops::solve::dns::{self, Dns};
use crate::ops::solve::hybrid_solve;
use crate::plan::{Item, Role};
use crate::report::NodeReport;
use crate::report::group::grouped;
use crate::report::scope::Scope;
use crate::report::table_view::TableView;
use crate::settings::Extractor;
use serde::Serialize;
use std::collections::HashSet;

/// In voxels. Whether the scan catches a narrower throat is a matter of chance.
const RESOLVED: f64 = 3.0;
/// Widths are told to one decimal, and the verdict must agree with what is told.
const HALF_A_DECIMAL: f64 = 0.05;
/// A box that has under this share of the largest one's voxels says little about the rock.
const COMPARABLE: f64 = 0.25;

#[derive(Serialize)]
pub struct Influence {
    pub name: &'static str,
    pub measured: bool,
    pub finding: String,
    /// What would measure it.
    pub command: Option<String>,
}

enum Assessment {
    Measured(String),
    /// With the command that would measure it.
    Unmeasured(String),
    /// Not measured either, but with a sentence on what the run shows of its size.
    Gauged {
        sign: String,
        command: String,
    },
    /// With the reason why no command can measure it.
    Unmeasurable(&'static str),
}
use Assessment::{Gauged, Measured, Unmeasurable, Unmeasured};

impl Influence {
    fn new(name: &'static str, assessment: Assessment) -> Self {
        let unmeasured = |finding, command| Self { name, measured: false, finding, command };
        match assessment {
            Measured(finding) => Self { name, measured: true, finding, command: None },
            Unmeasured(command) => unmeasured("Not measured.".into(), Some(command)),
            Gauged { sign, command } => unmeasured(format!("Not measured. {sign}"), Some(command)),
            Unmeasurable(reason) => unmeasured(format!("Not measured: {reason}."), None),
        }
    }
}

struct Assessor<'a> {
    scope: &'a Scope<'a>,
    estimate: &'a Estimate<'a>,
    /// The cases that the k is of, less any that are only a network.
    cases: &'a [&'a Case],
    commands: Commands<'a>,
}

/// How far k differs between the boxes of one rock.
struct Spread {
    /// Which k, as it starts a sentence.
    subject: &'static str,
    boxes: usize,
    k: Extremes,
}

pub fn all(scope: &Scope, estimate: &Estimate) -> Vec<Influence> {
    let cases: Vec<_> = scope.run.plan.studied_cases().filter(|case| case.scan.is_some()).collect();
    if cases.is_empty() {
        return Vec::new();
    }
    let commands = Commands { run: scope.run, cases: &cases };
    let assessor = Assessor { scope, estimate, cases: &cases, commands };
    let assessments = [
        ("Throats", assessor.throats()),
        ("Threshold", Some(assessor.threshold())),
        ("Labels", assessor.labels()),
        ("Boxes", Some(assessor.boxes())),
        ("Cuts", assessor.cuts()),
        ("Sides", assessor.sides()),
        ("Network", assessor.network()),
    ];
    assessments.into_iter().filter_map(|(name, it)| Some(Influence::new(name, it?))).collect()
}

impl Assessor<'_> {
    /// `None` if nothing flows through pores.
    fn throats(&self) -> Option<Assessment> {
        let mut simulations = self.scope.finished::<Dns>().peekable();
        let Some(&(first, _)) = simulations.peek() else {
            let command = self.commands.direct(None);
            let narrow = Note::from(SolveNote::NarrowThroats);
            if self.scope.run.notes.iter().any(|placed| placed.note == narrow) {
                let sign = format!("The network's are under {RESOLVED} voxels wide.");
                return Some(Gauged { sign, command });
            }
            return Some(Unmeasured(command));
        };
        let mut widths = Vec::new();
        for (node, planned) in simulations {
            // Release 0.1.0 did not always store it.
            let Some(width) = node.fact(dns::Facts::throat_width) else { continue };
            widths.push(width.map(|cells| cells / planned.refine as f64));
        }
        if widths.is_empty() {
            return Some(Unmeasured(format!(
                "{} --force {}",
                self.commands.again(None),
                first.node.step
            )));
        }
        let widths = Extremes::of(widths.into_iter().flatten())?;
        let verdict = match widths.low < RESOLVED - HALF_A_DECIMAL {
            true => format!(" Under {RESOLVED}, k can be far off: only a finer scan tells."),
            false => String::new(),
        };
        let told = widths.told(|width| format!("{width:.1}"));
        Some(Measured(format!("Those that control the flow are {told} voxels wide.{verdict}")))
    }

    fn threshold(&self) -> Assessment {
        let sweeps =
            self.estimate.sweeps_among(&self.comparable(&self.estimate.rows), THRESHOLD_SHIFT);
        let spread = |sweep: &Vec<Swept>| {
            Extremes::of(sweep.iter().map(|point| point.k)).map_or(1.0, Extremes::ratio)
        };
        let Some(widest) = sweeps.iter().max_by(|a, b| spread(a).total_cmp(&spread(b))) else {
            return match self.cases.iter().find_map(|case| suggested_shift(case)) {
                Some(shift) => {
                    let sweep = SetFlag::new(THRESHOLD_SHIFT, [-shift, 0.0, shift]);
                    Unmeasured(self.commands.again(Some(sweep)))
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
    fn labels(&self) -> Option<Assessment> {
        if !self.cases.iter().any(|case| case.is_microporous()) {
            return None;
        }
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
            return may_flow.then(|| Unmeasured(self.commands.direct(None)));
        };
        let told = sums.told(|sum| format!("{:.1}", 10.0 * sum.max(0.0)));
        Some(Measured(format!("10 % more microporous permeability adds {told} % to {whose}.")))
    }

    /// The `rows` of the results, without the small boxes of a series of sizes.
    fn comparable(&self, rows: &[usize]) -> Vec<usize> {
        let Some(sizes) = TableView::of(self.scope, "size") else { return rows.to_vec() };
        let place = |view: &TableView, row| ["case", "volume"].map(|key| view.text(row, key));
        let mut small = HashSet::new();
        for case in grouped(sizes.rows().map(|row| (sizes.text(row, "case"), row))) {
            let voxels = |row: &usize| sizes.number(*row, "voxels").unwrap_or(0.0);
            let least = COMPARABLE * case.items.iter().map(voxels).fold(0.0, f64::max);
            let rows = case.items.iter().filter(|row| voxels(row) < least);
            small.extend(rows.map(|&row| place(&sizes, row)));
        }
        let is_small = |row| small.contains(&place(&self.estimate.results, row));
        rows.iter().copied().filter(|&row| !is_small(row)).collect()
    }

    /// That of a column, for each set of `rows` that differ only in their volume.
    fn spreads(&self, subject: &'static str, column: &str, rows: Vec<usize>) -> Vec<Spread> {
        let results = &self.estimate.results;
        let k = |row| Some((results.name(row, &["volume"]), results.number(row, column)?));
        let sets = grouped(rows.into_iter().filter_map(k)).into_iter().map(|set| set.items);
        let spread = |k: Vec<f64>| Some(Spread { subject, boxes: k.len(), k: Extremes::of(k)? });
        sets.filter(|k| k.len() > 1).filter_map(spread).collect()
    }

    /// A core has the k of its parts, and the macro DNS of its subvolumes. The wider spread is told.
    fn boxes(&self) -> Assessment {
        let Estimate { results, column, .. } = self.estimate;
        let is_box = |&row: &usize| ![WHOLE, MEAN].contains(&&*results.text(row, "volume"));
        let has_k = |&row: &usize| results.number(row, column).is_some();
        let boxes = self.comparable(&results.rows().filter(is_box).collect::<Vec<_>>());
        let (with_k, others) = boxes.into_iter().partition(has_k);
        let mut spreads = self.spreads("k", column, with_k);
        spreads.extend(self.spreads("The macropores' k", "k_macro_dns_mD", others));
        let widest = spreads.iter().max_by(|a, b| a.k.ratio().total_cmp(&b.k.ratio()));
        let Some(Spread { subject, boxes, k }) = widest else {
            return Unmeasured(self.commands.with_network("size"));
        };
        let factor = if k.low > 0.0 {
            format!(", a factor of {}", figure(k.ratio()))
        } else {
            String::new()
        };
        let most = if spreads.len() > 1 { ", where it varies most" } else { "" };
        Measured(format!("{subject} is {} mD over {boxes} boxes{factor}{most}.", k.told(figure)))
    }

    /// `None` unless a core was cut into several parts.
    fn cuts(&self) -> Option<Assessment> {
        let core = TableView::of(self.scope, "core")?;
        core.rows().find(|&row| core.text(row, "volume") == "part-2")?;
        Some(match Extremes::of(core.rows().filter_map(|row| core.number(row, "bias_percent"))) {
            Some(bias) => {
                Measured(format!("They change the network's k by {}.", bias.told(change)))
            }
            None => Gauged {
                sign: "Each usually raises k.".into(),
                command: self.commands.again(Some(SetFlag::new("uncut", [true]))),
            },
        })
    }

    /// `None` for whole plugs, whose outline is a wall whatever `sides` says.
    fn sides(&self) -> Option<Assessment> {
        let items = self.estimate.nodes.iter().filter_map(|node| node.item);
        let volumes: Vec<_> = items.filter(|item| item.site.place.is_some()).collect();
        let is_whole_plug = |item: &&Item| sides_at_outline(item).is_ok_and(|it| it == [true; 4]);
        if !volumes.is_empty() && volumes.iter().all(is_whole_plug) {
            return None;
        }
        if let Some(changes) = self.mirrors_against_walls() {
            let changes = changes.told(change);
            return Some(Measured(format!("Mirrors in place of walls change k by {changes}.")));
        }
        // pnextract refuses mirrors, and a k that the case gives has no sides to change.
        let uses_pnextract = |node: &&NodeReport| {
            node.item.is_some_and(|item| item.made.extractor == Some(Extractor::Pnextract))
        };
        let can_mirror = !self.scope.nodes.iter().any(uses_pnextract)
            && volumes.iter().all(|item| item.made.sides.is_some());
        let both = Some(SetFlag::new("sides", ["wall", "mirror"]));
        let command =
            if can_mirror { self.commands.again(both) } else { self.commands.direct(both) };

        let share = |node: &&NodeReport| node.fact(dns::Facts::side_share_percent)?;
        let shares = self.estimate.nodes.iter().filter_map(share).filter(|&share| share > 0.0);
        Some(match Extremes::of(shares) {
            Some(shares) => {
                let told = match shares.high < 1.0 {
                    true => "under 1".into(),
                    false => shares.told(|share| format!("{share:.0}")),
                };
                let sign = format!(
                    "They take {told} % of the dissipation, and often cost k two or three times that."
                );
                Gauged { sign, command }
            }
            None => Unmeasured(command),
        })
    }

    /// The changes of k in percent, if `sides` was swept.
    fn mirrors_against_walls(&self) -> Option<Extremes> {
        if !self.scope.run.sweeps("sides") {
            return None;
        }
        let change = |rows: Vec<usize>| {
            let k = |sides| {
                let row =
                    rows.iter().find(|&&row| self.estimate.results.text(row, "sides") == sides)?;
                Some(self.estimate.k(*row))
            };
            Some(100.0 * (k("mirror")? / k("wall").filter(|&k| k > 0.0)? - 1.0))
        };
        Extremes::of(self.estimate.differing_in("sides").into_iter().filter_map(change))
    }

    /// `None` if the k is no network's.
    fn network(&self) -> Option<Assessment> {
        let Estimate { results, role, nodes, .. } = self.estimate;
        if self.estimate.is_of_dns() {
            return None;
        }
        // Only a λ that comes from fits can have a stand-in.
        let has_fitted_lambda =
            |node: &&NodeReport| node.item.is_some_and(|item| item.lambda.is_stand_in.is_some());
        let is_calibrated = *role == Role::Calibrated || nodes.iter().any(has_fitted_lambda);
        let lambda0 = Extremes::of(results.rows().filter_map(|row| results.number(row, "lambda0")));
        Some(match lambda0.filter(|_| is_calibrated) {
            Some(lambda0) => {
                Measured(format!("It meets the macro DNS at λ₀ = {}.", lambda0.told(figure)))
            }
            None => Unmeasured(self.commands.with_network("validate")),
        })
    }
}

/// A twentieth of the case's first threshold, to one digit. `None` if its image came segmented.
fn suggested_shift(case: &Case) -> Option<f64> {
    if !case.has_threshold() {
        return None;
    }
    let values = case.labels().flat_map(|(_, label)| &label.values);
    let ranges = values.filter(|values| matches!(values, Values::Range { .. }));
    let mut ends = ranges.filter_map(|range| range.ends()).flatten();
    let threshold = ends.find(|end| end.is_finite() && *end != 0.0).unwrap_or(1.0);
    format!("{:.0e}", threshold.abs() / 20.0).parse().ok()
}
