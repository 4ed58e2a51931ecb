//! Pairs up the results of a step's inputs: each combination that agrees in its shared dimensions.

use super::check::{Edge, Step};
use super::parse::Over;
use crate::case::Case;
use crate::note::WorkflowNote;
use crate::plan::{Builder, Coords, Dim, Draft, Item, Items, Lookup, Site};
use crate::yaml::near_miss;
use crate::{Error, Result, settings};
use std::collections::{BTreeSet, HashMap, HashSet};
use std::rc::Rc;

/// The results of one input that a node takes together: one, unless the step gathers.
pub(super) struct Group {
    coords: Coords,
    items: Items,
}

/// Groups an input's results by what remains once the step's `over` is taken out.
pub(super) fn group(step: &Step, edge: &Edge, items: &[Rc<Item>]) -> Vec<Group> {
    let over = step
        .parsed
        .over
        .as_ref()
        .map_or(step.parsed.op.over.unwrap_or_default(), |over| &over.dims);
    let ignored = edge.port.ignores.map(Dim::named);
    let (mut groups, mut index) = (Vec::<(Coords, Vec<_>)>::new(), HashMap::new());
    for item in items {
        let mut coords = item.coords.clone();
        coords.retain(|dim, _| !over.contains(dim) && Some(dim) != ignored.as_ref());
        let i = *index.entry(coords.clone()).or_insert(groups.len());
        if i == groups.len() {
            groups.push((coords, Vec::new()));
        }
        groups[i].1.push(Rc::clone(item));
    }
    groups.into_iter().map(|(coords, items)| Group { coords, items: items.into() }).collect()
}

/// Refuses an `over` that names a dimension which no input has, or that would split the cases.
pub(super) fn check_over(step: &Step, groups: &[Vec<Group>]) -> Result<()> {
    let Some(Over { dims, yaml }) = &step.parsed.over else { return Ok(()) };
    let items = || groups.iter().flatten().flat_map(|group| &*group.items);
    // A shared parameter is a dimension only while it has several values.
    let absent = |dim: &&Dim| {
        settings::shared(dim.name()).is_none() && !items().any(|item| item.coords.contains_key(dim))
    };
    if let Some(dim) = dims.iter().find(absent).filter(|_| items().next().is_some()) {
        let known: BTreeSet<_> =
            items().flat_map(|item| item.coords.keys().map(Dim::name)).collect();
        let cause = format!("no input of this step has the dimension `{}`", dim.name());
        return Err(yaml.error(cause).fix(near_miss(dim.name(), known)));
    }
    let is_ragged = |groups: &Vec<Group>| {
        groups.iter().any(|group| !group.coords.keys().eq(groups[0].coords.keys()))
    };
    if dims.contains(&Dim::Case) && groups.iter().any(is_ragged) {
        let cause = format!(
            "the step `{}` gathers all cases, but they sweep different parameters",
            step.parsed.name
        );
        return Err(Error::input(cause).fix("sweep them all alike with --set, or run them apart"));
    }
    Ok(())
}

/// A draft for the inputs of each node. `groups` has one list for each of the step's edges.
/// `replaced` says whether a case has a value of its own in place of an edge.
pub(super) fn combine(
    step: &Step,
    groups: &[Vec<Group>],
    cases: &[Rc<Case>],
    replaced: impl Fn(&Edge, Option<&Case>) -> bool,
    builder: &mut Builder,
) -> Result<Vec<Draft>> {
    let op = step.parsed.op;
    let start = |case: Option<&Rc<Case>>| {
        let coords = case.iter().map(|case| (Dim::Case, case.name.as_str().into())).collect();
        let item = Item { gives: op.gives, coords, case: case.cloned(), ..Item::default() };
        Draft { item, gathers: step.parsed.over.is_some(), ..Draft::default() }
    };
    let mut all: Vec<_> = if op.per_case {
        cases.iter().map(|case| start(Some(case))).collect()
    } else {
        vec![start(None)]
    };
    for (edge, groups) in step.edges.iter().zip(groups) {
        let mut lookup = Lookup::new(groups.iter().map(|group| &group.coords));
        let cases_there: HashSet<_> =
            groups.iter().map(|group| group.coords.get(&Dim::Case)).collect();
        let mut unmatched = false;
        for partial in std::mem::take(&mut all) {
            if replaced(edge, partial.item.case.as_deref()) {
                all.push(partial);
                continue;
            }
            let matches = lookup.matches(&partial.item.coords);
            builder.check_room(all.len() + matches.len())?;
            // An input may be switched off, wholly or for a case. Any other gap could be a slip.
            if matches.is_empty() && !groups.is_empty() {
                let has_this_case = cases_there.contains(&partial.item.coords.get(&Dim::Case));
                let is_studied = |name: &str| cases.iter().any(|case| case.name == name);
                let has_any_case = cases_there.iter().flatten().any(|name| is_studied(name));
                if has_this_case || !has_any_case {
                    note_passed_over(step, edge, &partial, builder);
                    unmatched = true;
                }
            }
            all.extend(matches.into_iter().map(|i| with_input(partial.clone(), edge, &groups[i])));
        }
        if all.is_empty() && unmatched {
            let cause = format!(
                "`{}` has no result for the same case, volume and axis as the other inputs",
                edge.name
            );
            return Err(Error::input(cause).fix(
                "derive the inputs from one `subvolume` step, or check the names in a CSV file",
            ));
        }
    }
    Ok(all)
}

/// Notes that a step leaves out the result that `partial` has so far, as `edge` has none to match.
fn note_passed_over(step: &Step, edge: &Edge, partial: &Draft, builder: &mut Builder) {
    let first_input = step.edges.iter().find_map(|it| partial.written.inputs.get(&it.input_name()));
    if let Some(id) = first_input.and_then(|items| items[0].node) {
        let (step, input) = (step.parsed.name.to_string(), edge.name.to_string());
        builder.note(id, WorkflowNote::StepPassesOver { step, input });
    }
}

/// Adds an input to a draft, which takes its case and its site from the first input that has them.
fn with_input(mut draft: Draft, edge: &Edge, group: &Group) -> Draft {
    let (item, first) = (&mut draft.item, &group.items[0]);
    item.coords.extend(group.coords.clone());
    // Whether the step leaves these dimensions as they are, and does not gather them.
    let kept = |dims: &[Dim]| {
        dims.iter().all(|dim| first.coords.contains_key(dim) == group.coords.contains_key(dim))
    };
    if item.case.is_none() && kept(&[Dim::Case]) {
        item.case = first.case.clone();
    }
    if item.site.volume.is_none() && kept(&[Dim::Case, Dim::Subvolume, Dim::Part]) {
        item.site = match kept(&[Dim::Axis]) {
            true => first.site.clone(),
            false => Site { volume: first.site.volume.clone(), ..Site::default() },
        };
    }
    draft.written.inputs.insert(edge.input_name(), group.items.clone());
    draft
}
