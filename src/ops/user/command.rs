//! `command`: runs a user's program, without a shell, in a folder that holds copies of its inputs.

use crate::artifact::handover::Handover;
use crate::engine::{Action, Cores, File, Job, Known, Memory, Output, exactly};
use crate::error::IoContext;
use crate::plan::{
    Builder, Dim, Draft, FoundProgram, Items, Kind, Op, Plan, ProgramName, Role, facts, params,
};
use crate::program::die_with_parent;
use crate::settings::Type;
use crate::units::Permeability;
use crate::yaml::Yaml;
use crate::{Error, Result, text};
use bytesize::ByteSize;
use serde::{Deserialize, Serialize};
use std::collections::hash_map::Entry;
use std::collections::{BTreeMap, HashSet};
use std::fs;
use std::path::PathBuf;
use std::rc::Rc;

pub static OP: Op = Op {
    gives: &[Kind::Permeability, Kind::MacroModel, Kind::Reference],
    over: Some(&[]),
    over_sweeps: true,
    ..Op::new::<Params, Command>("Runs a program of yours with declared inputs and outputs")
};

params! {
    struct Params {
        inputs: BTreeMap<Rc<str>, Items> = named(),
        /// The program and its arguments; a list within it is a sweep
        run: Option<CommandLine> = structure(|yaml| command_line(yaml).map(Some)),
        /// Files of yours that it reads: a list of paths, or a map from name to path
        files: Vec<UserFile> = structure(files),
        /// The files that it writes
        outputs: Vec<String> = structure(|yaml| yaml.one_or_many().iter().map(file_name).collect()),
        /// A file that it writes, holding a value such as `154.4 mD`
        permeability: Option<String> = structure(|yaml| file_name(yaml).map(Some)),
        /// The memory to set aside for it, such as `8 GiB`
        memory: u64 = structure(memory),
        /// The cores to set aside for it
        cores: usize = own(Type::Count(1, 1 << 20)).or("1"),
    }
}

facts! {
    struct Facts {
        k_mD: Permeability,
    }
}

struct CommandLine {
    program: Yaml,
    arguments: Vec<Argument>,
}

/// A file of the user's, and the name of its copy in the working folder.
struct UserFile {
    name: String,
    path: PathBuf,
}

struct Argument {
    values: Vec<String>,
    /// Whether they were written as a list, even of one.
    is_swept: bool,
}

/// A name within the working folder, which cannot lead out of it.
fn file_name(yaml: &Yaml) -> Result<String> {
    match yaml.name()? {
        name if name.contains(['/', '\\']) || name == "." || name == ".." => {
            Err(yaml.error("this must be a plain file name").fix("leave out folders"))
        }
        name => Ok(name.to_owned()),
    }
}

fn memory(yaml: &Yaml) -> Result<u64> {
    let text = yaml.text()?;
    match text.parse() {
        Ok(ByteSize(bytes)) if text.ends_with(char::is_alphabetic) => Ok(bytes),
        _ => Err(yaml.error("expected a size with its unit, like `8 GiB`")),
    }
}

fn files(yaml: &Yaml) -> Result<Vec<UserFile>> {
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
            .map(|(name, path)| Ok(UserFile { name: file_name(name)?, path: existing(path)? }))
            .collect();
    }
    let named = |path: PathBuf| UserFile {
        name: path.file_name().unwrap_or_default().to_string_lossy().into_owned(),
        path,
    };
    yaml.one_or_many().iter().map(|path| existing(path).map(named)).collect()
}

fn command_line(yaml: &Yaml) -> Result<CommandLine> {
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
            Ok(Argument { values, is_swept: argument.is_list() })
        } else {
            Err(argument.error("a sweep has one value or more, and none twice"))
        }
    };
    Ok(CommandLine {
        program: program.clone(),
        arguments: rest.iter().map(values).collect::<Result<_>>()?,
    })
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

impl Plan for Params {
    fn plan(self, mut draft: Draft, builder: &mut Builder) -> Result<()> {
        let Self { inputs, run, files, mut outputs, permeability, memory, cores } = self;
        let missing = || Error::input("`run` is missing").fix("add `run: [program, argument]`");
        let CommandLine { program, arguments } = run.ok_or_else(missing)?;
        let name =
            ProgramName { typed: program.text()?.to_owned(), from_workflow: program.path()? };
        let FoundProgram { path, is_link } = match builder.programs.entry(name) {
            Entry::Occupied(known) => known.into_mut(),
            Entry::Vacant(slot) => {
                let path = locate(&program)?;
                slot.insert(FoundProgram { is_link: path.is_symlink(), path })
            }
        }
        .clone();
        outputs.extend(permeability.clone());
        outputs.sort();
        outputs.dedup();
        let mut seen = HashSet::new();
        let names = inputs.keys().map(|name| &**name).chain(files.iter().map(|file| &*file.name));
        for name in names.chain(outputs.iter().map(String::as_str)) {
            if !seen.insert(name) {
                let cause = format!("`{name}` names two of this step's inputs, files and outputs");
                return Err(Error::input(cause).fix("rename one"));
            }
        }
        // Each input gets a folder of its name; gathered ones get numbered folders within it.
        let mut handovers = BTreeMap::new();
        for (name, items) in &inputs {
            for (number, item) in (1..).zip(&**items) {
                let folder =
                    if draft.gathers { format!("{name}/{number}") } else { name.to_string() };
                handovers.insert(handovers.len(), Handover::of(item, folder)?);
            }
        }
        if permeability.is_some() {
            draft.item.gives_k(Facts::k_mD, Role::Program);
        }
        draft.item.reported.exports = outputs.clone();
        let source = |UserFile { name, path }| {
            (name.clone(), File::source(vec![path]).keyed_as(format!("file {name}")))
        };
        let command = Command {
            program: File::source(vec![path]),
            called: program.text()?.rsplit('/').next().filter(|_| is_link).map(String::from),
            arguments: Vec::new(),
            files: files.iter().map(|file| file.name.clone()).collect(),
            sources: files.into_iter().map(source).collect(),
            inputs: handovers,
            outputs,
            permeability,
            reserved_cores: cores,
            reserved_bytes: memory,
        };
        let count =
            arguments.iter().fold(1_usize, |count, it| count.saturating_mul(it.values.len()));
        builder.check_room(count)?;
        // Each combination of the arguments' values, with the last argument changing fastest.
        for combination in 0..count {
            let (mut draft, mut command, mut stride) = (draft.clone(), command.clone(), count);
            for (position, Argument { values, is_swept }) in (1..).zip(&arguments) {
                stride /= values.len();
                let value = &values[combination / stride % values.len()];
                if *is_swept {
                    let dim = Dim::Sweep(format!("{}.{position}", draft.step));
                    draft.item.coords.insert(dim, value.replace(char::is_control, " ").into());
                }
                command.arguments.push(value.clone());
            }
            builder.add(draft, command)?;
        }
        Ok(())
    }
}

#[derive(Clone, Serialize, Deserialize)]
struct Command {
    program: File,
    /// Some programs are many in one, and go by the name of the link that they are called by.
    called: Option<String>,
    arguments: Vec<String>,
    /// The names of the user's files, and those files.
    files: Vec<String>,
    sources: BTreeMap<String, File>,
    inputs: BTreeMap<usize, Handover>,
    outputs: Vec<String>,
    permeability: Option<String>,
    #[serde(skip)]
    reserved_cores: usize,
    #[serde(skip)]
    reserved_bytes: u64,
}

impl Action for Command {
    const NAME: &str = "command";
    const VERSION: u32 = 1;
    const LEANER: &str = "make the program need less, and say so in the step's `memory`";
    type Facts = Option<Facts>;

    fn memory(&self, _: &Known) -> Memory {
        exactly(self.reserved_bytes)
    }

    fn cores(&self) -> Cores {
        Cores::Exactly(self.reserved_cores)
    }

    fn run(self, job: &Job) -> Result<Output<Option<Facts>>> {
        // Copies, so that the program can harm neither the user's files nor the cache.
        for (name, file) in &self.sources {
            fs::copy(file.path()?, job.scratch.join(name)).at(&job.scratch)?;
        }
        self.inputs.values().try_for_each(|input| input.deliver(&job.scratch))?;
        let program = self.program.path()?;
        let command =
            duct::cmd(program, &self.arguments).dir(&job.scratch).stdin_null().unchecked();
        let finished = die_with_parent(command, rustix::process::Signal::KILL).run();
        let status = finished
            .map_err(|e| Error::failed(format!("cannot run {}: {e}", program.display())))?
            .status;
        if !status.success() {
            return Err(Error::failed(format!("{} ended with {status}", program.display())));
        }
        for name in &self.outputs {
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
            if linked {
                fs::copy(&written, &kept).at(&kept)?;
            } else {
                fs::rename(&written, &kept).at(&kept)?;
            }
        }
        let Some(name) = self.permeability else { return Ok(Output::new(None)) };
        let k =
            text::read(&job.out.join(&name), 1 << 10).and_then(|text| text.parse::<Permeability>());
        let k = k.map_err(|error| Error::failed(format!("the program's `{name}`: {error}")))?;
        Ok(Output::new(Some(Facts { k_mD: k })))
    }
}
