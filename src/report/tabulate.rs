//! Gathers the facts of finished nodes into tables, a row for each case, volume, axis and sweep.

use super::digits::{Rounding, Tolerances};
use super::group::{Group, grouped};
use super::join::{Finding, Joined, join};
use super::keyed::{KeyedRow, KeyedTable};
use super::table::Cell;
use super::{Table, order};
use crate::case::ALL;
use crate::engine::{Facts, Known, NodeId, Status};
use crate::ops::OPS;
use crate::plan::{Column, Coords, Dim, Item, Listing, Made, Precision, Role, label};
use crate::workflow::{PlannedRun, PlannedStep, RESULTS, TableSpec};
use std::collections::HashMap;
use std::rc::Rc;

struct Gatherer<'a> {
    plan: &'a PlannedRun,
    statuses: &'a [Status],
    known: Known<'a>,
    case_order: HashMap<&'a str, usize>,
    tolerances: Tolerances,
}

/// `results` comes first. It and each fixed listing are there even if they have no rows.
pub fn tabulate(plan: &PlannedRun, statuses: &[Status]) -> Vec<Table> {
    let case_order = order::ranks(plan);
    let known = plan.graph.known(|id| Some(statuses[id.0].entry()?.facts()));
    let gatherer = Gatherer { plan, statuses, known, case_order, tolerances: Tolerances::of(plan) };
    let mut tables = vec![gatherer.results()];
    let own = plan.tables.iter().map(|spec| gatherer.own_table(spec));
    tables.extend(own.filter(|table| !table.rows.is_empty()));
    for (listing, facts) in OPS.iter().flat_map(|op| op.listings()) {
        // Two ops may fill one table.
        if tables.iter().any(|table| table.name == listing.name) {
            continue;
        }
        let table = gatherer.listing(listing, &facts);
        tables.extend((listing.fixed || !table.rows.is_empty()).then_some(table));
    }
    tables
}

impl<'a> Gatherer<'a> {
    fn facts(&self, node: Option<NodeId>) -> Option<&'a Facts> {
        Some(self.statuses[node?.0].entry()?.facts())
    }

    fn lambda(&self, item: &Item) -> Option<Rc<str>> {
        Some(label(&self.known.value(item.lambda.solved_at.as_ref()?)?.into()))
    }

    /// An item's coordinates, with its volume as tables name it and the λ that it was solved at.
    fn row(&self, item: &Item) -> Coords {
        let mut row = item.coords.clone();
        row.remove(&Dim::Part);
        row.extend(item.site.volume.clone().map(|volume| (Dim::Subvolume, volume)));
        if let Some(lambda) = self.lambda(item).filter(|_| item.role() != Role::Calibrated) {
            // Another input's sweep of λ still tells rows apart.
            let swept =
                row.insert(Dim::named("lambda"), lambda.clone()).filter(|swept| *swept != lambda);
            row.extend(swept.map(|swept| (Dim::named("other_lambda"), swept)));
        }
        row
    }

    fn rounding(&self, step: &PlannedStep, item: &Item, fact: &str) -> Rounding {
        let repeated = item.reported.repeats.iter().find(|(own, _)| *own == fact);
        let source = repeated.map_or(item.node, |&(_, node)| self.plan.graph.id_of(node));
        source
            .map(|node| self.tolerances.rounding(node, step.op.precision(fact)))
            .unwrap_or_default()
    }

    /// A fitted λ is known as well as the k that was solved at it.
    fn lambda_rounding(&self, item: &Item) -> Rounding {
        item.node.map(|node| self.tolerances.rounding(node, Precision::LikeK)).unwrap_or_default()
    }

    /// `None` if the item's node has a result that lacks the fact.
    fn finding(
        &self,
        step: &'a PlannedStep,
        item: &'a Item,
        column: usize,
        fact: &str,
    ) -> Option<Finding<'a>> {
        let value = match self.facts(item.node) {
            Some(facts) => Some(facts.get(fact)?),
            None => None,
        };
        let rounding = self.rounding(step, item, fact);
        Some(Finding { row: self.row(item), column, step: &step.name, item, value, rounding })
    }

    fn tabulated(&self) -> impl Iterator<Item = (&'a PlannedStep, &'a Item)> {
        let steps = self.plan.steps.iter().filter(|step| step.tabulate);
        steps.flat_map(|step| step.items.iter().map(move |item| (step, item)))
    }

    fn results(&self) -> Table {
        let mut findings = Vec::new();
        for (step, item) in self.tabulated() {
            for &(column, fact) in &item.reported.columns {
                findings.extend(self.finding(step, item, column as usize, fact));
            }
        }
        let mut columns = Column::NAMES.iter().map(|&name| name.into()).collect();
        let rows = join(&findings, &mut columns);
        // A parameter that is swept has its column already.
        let is_swept = |name| {
            let dim = Dim::named(name);
            rows.iter().any(|row| row.key.contains_key(&dim))
        };
        let made: Vec<_> = Made::COLUMNS.iter().filter(|made| !is_swept(made.name)).collect();
        let keyed = |row: &Joined| {
            let items = || row.findings.iter().flatten().map(|finding| finding.item);
            let porosity =
                items().find_map(|item| item.site.contents.as_ref()?.porosity(&self.known));
            let mut last_cells = vec![Cell { value: porosity.into(), rounding: Rounding::COUNTED }];
            for column in &made {
                let words = items().filter_map(|item| (column.word)(&item.made));
                last_cells.push(Cell::of(each_once(words)));
            }
            KeyedRow { last_cells, ..self.keyed(row) }
        };
        let last_columns = ["porosity"].into_iter().chain(made.iter().map(|column| column.name));
        let table = KeyedTable {
            name: RESULTS,
            fixed: &[Dim::Case, Dim::Subvolume, Dim::Axis, Dim::named("lambda")],
            columns,
            last_columns: last_columns.map(String::from).collect(),
            rows: rows.iter().map(keyed).collect(),
        };
        Table { headline: true, ..table.into_table(&self.case_order) }
    }

    /// A table that the workflow defines.
    fn own_table(&self, spec: &TableSpec) -> Table {
        let mut findings = Vec::new();
        for step in &self.plan.steps {
            for (column, spec) in spec.columns.iter().enumerate() {
                for source in spec.sources.iter().filter(|source| source.step == step.name) {
                    let items = step.items.iter();
                    findings.extend(
                        items.filter_map(|item| self.finding(step, item, column, &source.fact)),
                    );
                }
            }
        }
        let mut columns = spec.columns.iter().map(|column| column.name.clone()).collect();
        let rows = join(&findings, &mut columns).iter().map(|row| self.keyed(row)).collect();
        let table =
            KeyedTable { name: &spec.name, fixed: &[], columns, last_columns: Vec::new(), rows };
        Table { headline: true, caption: self.caption(spec), ..table.into_table(&self.case_order) }
    }

    /// The workflow's caption, and then what must be said of the facts that the table shows.
    fn caption(&self, spec: &TableSpec) -> String {
        let mut sentences = vec![spec.caption.clone()];
        for step in &self.plan.steps {
            let remarks = self.remarks(spec, step);
            let differ = remarks.len() > 1;
            for Group { name: remark, items: mut cases } in remarks {
                cases.sort_by_key(|case| (self.case_order.get(case), *case));
                cases.dedup();
                let sentence =
                    if differ { format!("{}: {remark}", cases.join(", ")) } else { remark };
                if !sentences.contains(&sentence) {
                    sentences.push(sentence);
                }
            }
        }
        sentences.join(" ").trim().to_owned()
    }

    /// The remarks of a step that bear on a table. Each names the group of the cases that have it.
    fn remarks(&self, spec: &TableSpec, step: &'a PlannedStep) -> Vec<Group<&'a str>> {
        let is_shown = |facts: &[&str]| {
            spec.sources().any(|it| it.step == step.name && facts.contains(&&*it.fact))
        };
        let remark = |item: &'a Item| {
            let remark = item.reported.remark.filter(|it| is_shown(it.on))?;
            let case = item.coords.get(&Dim::Case).map_or("", |name| name);
            Some(((remark.sentence)(self.facts(item.node)?)?, case))
        };
        grouped(step.items.iter().filter_map(remark))
    }

    /// One of an op's own tables: a row for each of its nodes.
    fn listing(&self, listing: Listing, facts: &[&str]) -> Table {
        let (mut rows, step_at) = (Vec::new(), facts.len() - listing.after_step);
        let has_it = |step: &PlannedStep| {
            step.op.facts.unwrap_or_default().iter().any(|fact| fact.listing == Some(listing))
        };
        for (step, item) in self.tabulated().filter(|(step, _)| has_it(step)) {
            let Some(found) = self.facts(item.node) else { continue };
            let mut row = self.row(item);
            // A swept parameter that is also one of the facts has its column already.
            row.retain(|dim, _| !facts.contains(&dim.name()));
            row.entry(Dim::Case).or_insert_with(|| ALL.into());
            if item.role() == Role::Calibrated {
                row.extend(self.lambda(item).map(|lambda| (Dim::named("lambda"), lambda)));
            }
            let cell = |fact: &&str| Cell {
                value: found.get(*fact).cloned().unwrap_or_default(),
                rounding: self.rounding(step, item, fact),
            };
            let mut cells: Vec<_> = facts.iter().map(cell).collect();
            if cells.iter().any(|cell| !cell.value.is_null()) {
                cells.insert(step_at, Cell::of(step.name.as_str()));
                rows.push(KeyedRow {
                    key: row,
                    key_rounding: self.lambda_rounding(item),
                    cells,
                    last_cells: Vec::new(),
                });
            }
        }
        let mut columns: Vec<_> = facts.iter().map(|fact| fact.to_string()).collect();
        columns.insert(step_at, "step".into());
        let fixed: &[Dim] = if listing.fixed { &[Dim::Case] } else { &[] };
        let table =
            KeyedTable { name: listing.name, fixed, columns, last_columns: Vec::new(), rows };
        Table { headline: listing.headline, ..table.into_table(&self.case_order) }
    }

    fn keyed(&self, row: &Joined) -> KeyedRow {
        let mut items = row.findings.iter().flatten().map(|finding| finding.item);
        let cell = |finding: &Option<&Finding>| match finding {
            Some(Finding { value: Some(value), rounding, .. }) => {
                Cell { value: (*value).clone(), rounding: *rounding }
            }
            _ => Cell::default(),
        };
        KeyedRow {
            key: row.key.clone(),
            key_rounding: items
                .find(|item| item.lambda.solved_at.is_some())
                .map(|item| self.lambda_rounding(item))
                .unwrap_or_default(),
            cells: row.findings.iter().map(cell).collect(),
            last_cells: Vec::new(),
        }
    }
}

/// Each word once, like `pnextract+watershed` for a row that two networks fill.
fn each_once<'a>(words: impl Iterator<Item = &'a str>) -> Option<String> {
    let mut words: Vec<_> = words.collect();
    words.sort_unstable();
    words.dedup();
    (!words.is_empty()).then(|| words.join("+"))
}
