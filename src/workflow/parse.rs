//! Reads a workflow file. Names of steps are still text here; `check` resolves them.

use super::BUILT_IN;
use crate::ops::OPS;
use crate::plan::params::{Need, Port};
use crate::plan::{Dim, Op};
use crate::settings::{self, Settings};
use crate::yaml::{Document, Fields, Yaml, near_miss};
use crate::{Error, Result};
use std::collections::BTreeMap;
use std::path::Path;

pub const KEYS: [&str; 7] =
    ["description", "extends", "cases", "params", "steps", "outputs", "tables"];
/// The table that every run writes.
pub const RESULTS: &str = "results";
const MAX_EXTENSIONS: usize = 8;

#[derive(Default)]
pub(super) struct Parsed {
    pub description: String,
    pub cases: Vec<Yaml>,
    pub params: Settings,
    /// The steps that `params` names in place of values.
    pub param_steps: BTreeMap<&'static str, Yaml>,
    pub steps: Vec<ParsedStep>,
    pub outputs: Vec<Yaml>,
    pub tables: Vec<(String, Yaml)>,
}

pub(super) struct ParsedStep {
    pub name: String,
    /// Where its name is written.
    pub key: Yaml,
    pub op: &'static Op,
    pub inputs: Vec<ParsedInput>,
    pub params: Settings,
    pub over: Option<Over>,
    pub when: Option<&'static str>,
    pub tabulate: bool,
}

pub(super) struct ParsedInput {
    pub port: &'static Port,
    /// The user's name for it in a port that takes several steps, and otherwise the port's.
    pub name: String,
    /// The name of the step that gives it.
    pub step: Yaml,
}

/// The dimensions that a step gathers.
pub(super) struct Over {
    pub dims: Vec<Dim>,
    pub yaml: Yaml,
}

/// The keys that a step of this op may have.
pub fn step_keys(op: &Op) -> Vec<&'static str> {
    let mut keys = vec!["op", "when", "tabulate"];
    keys.extend(op.over.map(|_| "over"));
    keys.extend(op.ports().filter(|port| port.need != Need::OrValue).map(|port| port.name));
    keys.extend(op.params().map(|param| param.name));
    keys
}

/// A built-in workflow by its name, or else the file at `path`.
pub(super) fn open(name: &str, path: &Path) -> Result<Yaml> {
    if let Some((name, text)) = BUILT_IN.iter().find(|(built_in, _)| *built_in == name) {
        return Document::parse(&format!("built-in workflow {name}"), None, (*text).to_owned());
    }
    if !path.is_file() {
        return Err(Error::input(format!(
            "`{name}` is neither a workflow file nor a built-in workflow"
        ))
        .fix(near_miss(name.trim_end_matches(".yaml"), BUILT_IN.map(|(name, _)| name))));
    }
    Document::read(path)
}

/// `depth` counts the workflows that extend this one.
pub(super) fn parse(yaml: &Yaml, depth: usize) -> Result<Parsed> {
    let is_case = |(key, _): &(Yaml, Yaml)| key.scalar() == Some("image");
    if yaml.entries()?.iter().any(is_case) {
        return Err(yaml
            .error("this is a case, not a workflow")
            .fix("run it with `micrite run permeability --case FILE`"));
    }
    let fields = yaml.fields(&KEYS)?;
    let mut parsed = match fields.get("extends") {
        None => fields.need("steps").map(|_| Parsed::default())?,
        Some(base) if depth >= MAX_EXTENSIONS => {
            return Err(base.error(format!(
                "workflows extend each other in a cycle, or more than {MAX_EXTENSIONS} deep"
            )));
        }
        Some(base) => {
            parse(&open(base.text()?, &base.path()?).map_err(|e| base.blame(e))?, depth + 1)?
        }
    };
    if let Some(description) = fields.get("description") {
        parsed.description = description.text()?.trim().to_owned();
    }
    parsed.cases = fields.get("cases").map_or(parsed.cases, Yaml::one_or_many);
    for (key, value) in fields.read("params", Yaml::entries)?.unwrap_or_default() {
        let param = settings::shared(key.text()?)
            .ok_or_else(|| key.unknown("parameter", settings::names()))?;
        parsed.params.remove(param.name);
        parsed.param_steps.remove(param.name);
        if param.or_step && names_a_step(&value) {
            parsed.param_steps.insert(param.name, value);
        } else {
            parsed.params.insert(param.name, param.read(&value)?);
        }
    }
    let steps = fields.read("steps", Yaml::entries)?.unwrap_or_default();
    let inherited = parsed.steps.len();
    for (key, value) in &steps {
        let step = step(key, value)?;
        match parsed.steps[..inherited].iter_mut().find(|old| old.name == step.name) {
            Some(old) => *old = step,
            None => parsed.steps.push(step),
        }
    }
    parsed.outputs.extend(steps.into_iter().map(|(key, _)| key));
    parsed.outputs = fields.get("outputs").map_or(parsed.outputs, Yaml::one_or_many);
    for (key, table) in fields.read("tables", Yaml::entries)?.unwrap_or_default() {
        let name = identifier(&key)?;
        let taken = OPS.iter().flat_map(|op| op.listings()).map(|(table, _)| table.name);
        if taken.chain([RESULTS]).any(|taken| taken.eq_ignore_ascii_case(name)) {
            return Err(key
                .error(format!("micrite writes a table `{name}` of its own"))
                .fix("choose another name"));
        }
        parsed.tables.retain(|(old, _)| old != name);
        parsed.tables.push((name.to_owned(), table));
    }
    Ok(parsed)
}

/// Whether a value is a step, as opposed to a number or a list.
fn names_a_step(yaml: &Yaml) -> bool {
    yaml.scalar().is_some_and(|text| text.starts_with(char::is_alphabetic))
}

fn identifier(yaml: &Yaml) -> Result<&str> {
    let name = yaml.name()?;
    if name.starts_with(char::is_alphabetic)
        && name.chars().all(|c| c.is_alphanumeric() || "-_".contains(c))
    {
        return Ok(name);
    }
    Err(yaml
        .error(format!("`{name}` cannot be used as a name here"))
        .fix("start with a letter, then use letters, digits, - and _"))
}

fn step(key: &Yaml, yaml: &Yaml) -> Result<ParsedStep> {
    let entries = yaml.entries()?;
    let op = entries.iter().find(|(key, _)| key.scalar() == Some("op"));
    let (_, op) =
        op.ok_or_else(|| key.error("this step has no `op`").fix("add one, like `op: subvolume`"))?;
    let found = OPS.iter().find(|known| op.scalar() == Some(known.name));
    let op = *found.ok_or_else(|| op.unknown("op", OPS.iter().map(|op| op.name)))?;
    let fields = yaml.fields(&step_keys(op))?;
    let inputs = inputs(key, op, &fields)?;
    let mut params = Settings::new();
    for param in op.params() {
        let is_input = inputs.iter().any(|input| input.port.name == param.name);
        if !is_input && let Some(value) = fields.get(param.name) {
            params.insert(param.name, param.read(value)?);
        }
    }
    let over = fields.read("over", |yaml| over(op, yaml))?;
    Ok(ParsedStep {
        name: identifier(key)?.to_owned(),
        key: key.clone(),
        when: fields.read("when", |when| when.word("switch", &settings::switches()))?,
        tabulate: fields.read("tabulate", Yaml::flag)?.unwrap_or(true),
        op,
        inputs,
        params,
        over,
    })
}

/// The inputs of the step that is called `key`.
fn inputs(key: &Yaml, op: &Op, fields: &Fields) -> Result<Vec<ParsedInput>> {
    let mut inputs = Vec::new();
    for port in op.ports() {
        match (port.need, fields.get(port.name)) {
            (Need::Required, None) => {
                let cause = format!("`{}` needs `{}`", op.name, port.name);
                return Err(key.error(cause).fix(format!(
                    "add `{}:` and a step that gives {}",
                    port.name,
                    port.takes.describe()
                )));
            }
            (Need::Named, Some(map)) => {
                let map = if map.is_map() {
                    map.entries()?
                } else {
                    map.one_or_many().into_iter().map(|s| (s.clone(), s)).collect()
                };
                for (name, step) in map {
                    let name = identifier(&name).map_err(|e| {
                        e.fix("`inputs` names steps; list your own files under `files`")
                    })?;
                    inputs.push(ParsedInput { port, name: name.to_owned(), step });
                }
            }
            (need, Some(step)) if need != Need::OrValue || names_a_step(step) => {
                inputs.push(ParsedInput { port, name: port.name.to_owned(), step: step.clone() });
            }
            _ => {}
        }
    }
    Ok(inputs)
}

fn over(op: &Op, yaml: &Yaml) -> Result<Over> {
    // A sweep is called after its shared parameter, or `STEP.PARAMETER` if it is one step's alone.
    let is_sweep = |name: &str| name.contains('.') || settings::shared(name).is_some();
    let dim = |dim: &Yaml| match dim.scalar() {
        Some(name) if op.over_sweeps && is_sweep(name) => Ok(Dim::named(name)),
        _ => dim.word("dimension", &Dim::FIXED).map(Dim::named),
    };
    let dims = yaml.one_or_many().iter().map(dim).collect::<Result<_>>()?;
    Ok(Over { dims, yaml: yaml.clone() })
}
