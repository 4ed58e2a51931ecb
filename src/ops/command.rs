//! `command`: runs a user's program, without a shell, in a folder that holds copies of its inputs.

use super::handover::{self, Handover};
use super::{Builder, Dim, Draft, Kind, Need, Op, Port};
use crate::engine::{Action, Cores, Job, Link, Output};
use crate::error::IoContext;
use crate::settings::{Param, Type};
use crate::units::Permeability;
use crate::yaml::Yaml;
use crate::{Error, Result, text};
use bytesize::ByteSize;
use serde::Deserialize;
use serde_json::json;
use std::collections::hash_map::Entry;
use std::collections::{BTreeMap, HashSet};
use std::fs;
use std::path::PathBuf;

static ACTION: Action = Action {
    memory: Some(|sizing| {
        let bytes = sizing.node.context["memory"].as_u64().unwrap_or(0);
        bytes..=bytes
    }),
    leaner: "lower the step's `memory`",
    ..Action::light("command", 1, run)
};

pub static OP: Op = Op {
    gives: &[Kind::Permeability, Kind::MacroModel, Kind::Reference],
    ports: &[Port { need: Need::Named, ..Port::new("inputs", Kind::Any) }],
    params: &[
        Param::new(
            "run",
            Type::Structure(|yaml| arguments(yaml).map(drop)),
            "The program and its arguments; a list within it is a sweep",
        ),
        Param::new(
            "files",
            Type::Structure(|yaml| files(yaml).map(drop)),
            "Files of yours that it reads: a list of paths, or a map from name to path",
        ),
        Param::new(
            "outputs",
            Type::Structure(|yaml| outputs(yaml).map(drop)),
            "The files that it writes",
        ),
        Param::new(
            "permeability",
            Type::Structure(|yaml| file_name(yaml).map(drop)),
            "A file that it writes, holding a value such as `154.4 mD`",
        ),
        Param::new(
            "memory",
            Type::Structure(|yaml| memory(yaml).map(drop)),
            "The memory to set aside for it, such as `8 GiB`",
        ),
        Param::new("cores", Type::Count(1, 1 << 20), "The cores to set aside for it").or("1"),
    ],
    over: Some(&[]),
    facts: &["k_mD"],
    ..Op::new(&ACTION, plan, "Runs a program of yours with declared inputs and outputs")
};

/// A name within the working folder, which cannot lead out of it.
fn file_name(yaml: &Yaml) -> Result<String> {
    match yaml.name()? {
        name if name.contains(['/', '\\']) || name == "." || name == ".." => {
            Err(yaml.error("this must be a plain file name").fix("leave out folders"))
        }
        name => Ok(name.to_owned()),
    }
}

fn outputs(yaml: &Yaml) -> Result<Vec<String>> {
    yaml.one_or_many().iter().map(file_name).collect()
}

fn memory(yaml: &Yaml) -> Result<u64> {
    let size = yaml
        .text()?
        .parse::<ByteSize>()
        .ok()
        .filter(|_| yaml.text().is_ok_and(|t| t.ends_with(char::is_alphabetic)));
    Ok(size.ok_or_else(|| yaml.error("expected a size with its unit, like `8 GiB`"))?.0)
}

fn files(yaml: &Yaml) -> Result<Vec<(String, PathBuf)>> {
    let existing = |yaml: &Yaml| match yaml.path()? {
        path if path.is_file() => Ok(path),
        path => Err(yaml
            .error(format!("{} is not a file", path.display()))
            .fix("paths start from the workflow's folder")),
    };
    if yaml.is_map() {
        return yaml
            .entries()?
            .iter()
            .map(|(name, path)| Ok((file_name(name)?, existing(path)?)))
            .collect();
    }
    let named =
        |path: PathBuf| (path.file_name().unwrap_or_default().to_string_lossy().into_owned(), path);
    yaml.one_or_many().iter().map(|path| existing(path).map(named)).collect()
}

/// The program, and the values that each argument takes.
fn arguments(yaml: &Yaml) -> Result<(Yaml, Vec<Vec<String>>)> {
    let list = yaml
        .list()
        .map_err(|error| error.fix("there is no shell: write `[program, argument, ...]`"))?;
    let (program, rest) = list.split_first().ok_or_else(|| yaml.error("name a program"))?;
    let values = |argument: &Yaml| {
        let values = argument
            .one_or_many()
            .iter()
            .map(|v| Ok(v.text()?.to_owned()))
            .collect::<Result<Vec<_>>>()?;
        let distinct =
            !values.is_empty() && values.iter().collect::<HashSet<_>>().len() == values.len();
        if distinct {
            Ok(values)
        } else {
            Err(argument.error("a sweep has one value or more, and none twice"))
        }
    };
    Ok((program.clone(), rest.iter().map(values).collect::<Result<_>>()?))
}

fn locate(program: &Yaml) -> Result<PathBuf> {
    let found = if program.text()?.contains('/') {
        which::which(program.path()?)
    } else {
        which::which(program.text()?)
    };
    let absolute = found.ok().and_then(|path| std::path::absolute(path).ok());
    absolute.ok_or_else(|| {
        program
            .error("there is no such program")
            .fix("put it on PATH, or give its path and make it executable")
    })
}

fn plan(mut draft: Draft, builder: &mut Builder) -> Result<()> {
    let given = draft.structures.clone();
    let run = given
        .get("run")
        .ok_or_else(|| Error::input("`run` is missing").fix("add `run: [program, argument]`"))?;
    let (program, arguments) = arguments(run)?;
    let typed = (program.text()?.to_owned(), program.path()?);
    let (path, is_link) = match builder.programs.entry(typed) {
        Entry::Occupied(known) => known.into_mut(),
        Entry::Vacant(slot) => {
            slot.insert(locate(&program).map(|path| (path.clone(), path.is_symlink()))?)
        }
    };
    draft.node.links.push(Link::Source { paths: vec![path.clone()], field: "program".into() });
    // Some programs are many in one, and go by the name of the link that they are called by.
    draft.set("called", program.text()?.rsplit('/').next().filter(|_| *is_link));
    let files = given.get("files").map_or(Ok(Vec::new()), |yaml| files(yaml))?;
    let permeability = given.get("permeability").map(|yaml| file_name(yaml)).transpose()?;
    let mut outputs = given.get("outputs").map_or(Ok(Vec::new()), |yaml| outputs(yaml))?;
    outputs.extend(permeability.clone());
    outputs.sort();
    outputs.dedup();
    let mut names = HashSet::new();
    let inputs = draft.inputs.keys().copied().chain(files.iter().map(|(name, _)| name.as_str()));
    if let Some(name) =
        inputs.chain(outputs.iter().map(String::as_str)).find(|name| !names.insert(*name))
    {
        return Err(Error::input(format!(
            "`{name}` names two of this step's inputs, files and outputs"
        ))
        .fix("rename one"));
    }
    draft.set("files", files.iter().map(|(name, _)| name).collect::<Vec<_>>());
    for (name, path) in files {
        draft.node.links.push(Link::Source { paths: vec![path], field: format!("file {name}") });
    }
    handover::plan(&mut draft)?;
    draft.set("outputs", &outputs);
    draft.set("permeability", &permeability);
    (draft.item.gives_k, draft.item.exports) = (permeability.is_some(), outputs);
    draft.node.cores = Cores::Exactly(draft.take("cores").as_u64().unwrap_or(1) as usize);
    draft.node.context =
        json!({ "memory": given.get("memory").map(|yaml| memory(yaml)).transpose()? });
    let swept: Vec<_> = run.one_or_many().iter().map(Yaml::is_list).collect();
    let count = arguments.iter().fold(1_usize, |count, values| count.saturating_mul(values.len()));
    builder.has_room(count)?;
    for combination in 0..count {
        let (mut draft, mut stride, mut chosen) = (draft.clone(), count, Vec::new());
        for (position, values) in (1..).zip(&arguments) {
            stride /= values.len();
            let value = &values[combination / stride % values.len()];
            if swept[position] {
                let dim = Dim::Sweep(format!("{}.{position}", draft.node.step));
                draft.item.coords.insert(dim, value.replace(char::is_control, " ").into());
            }
            chosen.push(value);
        }
        draft.set("arguments", chosen);
        builder.add(draft)?;
    }
    Ok(())
}

fn run(job: &Job) -> Result<Output> {
    #[derive(Deserialize)]
    struct Params {
        arguments: Vec<String>,
        files: Vec<String>,
        inputs: BTreeMap<String, Handover>,
        outputs: Vec<String>,
        permeability: Option<String>,
    }
    let params: Params = job.params()?;
    // Copies, so that the program can harm neither the user's files nor the cache.
    for name in &params.files {
        fs::copy(job.file(&format!("file {name}"))?, job.scratch.join(name)).at(&job.scratch)?;
    }
    params.inputs.values().try_for_each(|input| input.deliver(job))?;
    let program = job.file("program")?;
    let command = duct::cmd(program, &params.arguments).dir(&job.scratch).stdin_null().unchecked();
    let finished = crate::network::die_with_parent(command, rustix::process::Signal::KILL).run();
    let status = finished
        .map_err(|e| Error::failed(format!("cannot run {}: {e}", program.display())))?
        .status;
    if !status.success() {
        return Err(Error::failed(format!("{} ended with {status}", program.display())));
    }
    for name in &params.outputs {
        let (written, kept) = (job.scratch.join(name), job.out.join(name));
        if !written.is_file() {
            return Err(Error::failed(format!(
                "{} did not write the file `{name}`",
                program.display()
            ))
            .fix("it must write each of `outputs` into the folder that it starts in"));
        }
        // A link, of either kind, would tie the cache to a file that can change.
        let linked = fs::symlink_metadata(&written)
            .is_ok_and(|m| m.is_symlink() || std::os::unix::fs::MetadataExt::nlink(&m) > 1);
        if linked { fs::copy(&written, &kept).map(drop) } else { fs::rename(&written, &kept) }
            .at(&kept)?;
    }
    let Some(name) = params.permeability else { return Ok(Output::default()) };
    let k = text::read(&job.out.join(&name), 1 << 10).and_then(|text| text.parse::<Permeability>());
    let k = k.map_err(|error| Error::failed(format!("the program's `{name}`: {error}")))?;
    Ok(Output::new(json!({ "k_mD": k })))
}
