//! The command line: its arguments, and the exit status.

mod doctor;
mod dry_run;
mod events;
mod exit;
mod gc;
mod graph;
mod help;
mod init;
mod inspect;
mod inventory;
mod method;
mod plugs;
mod progress;
mod run;
mod schema;
mod selection;
mod show;
mod starter;

use crate::{Error, Result, engine, ops, version};
use clap::{Args, CommandFactory, Parser, Subcommand};
use events::{Audience, Event};
use exit::Exit;
use std::io::Write;
use std::path::PathBuf;
use std::process::ExitCode;
use std::sync::LazyLock;

static VERSION: LazyLock<String> = LazyLock::new(version::full);

#[derive(Parser)]
#[command(name = "micrite", version = VERSION.as_str(), about, after_help = help::OF_PROGRAM)]
struct Cli {
    #[command(subcommand)]
    command: Command,
}

#[derive(Subcommand)]
enum Command {
    /// Write a starter case for an image, or a demo study
    Init(init::Arguments),
    /// Run a workflow, computing only what is not cached
    Run(run::Arguments),
    /// Print an image's size, voxel size and label histogram
    Inspect(inspect::Arguments),
    /// Print a workflow's graph as DOT or Mermaid
    Graph(graph::Arguments),
    /// Print a node's files, log and provenance
    Show(show::Arguments),
    /// Remove cached results that the latest runs did not use
    Gc(gc::Arguments),
    /// Check that pnextract and MPI work, and say how to mend them
    Doctor(doctor::Arguments),
    /// Print a JSON Schema for editors
    Schema(schema::Arguments),
    /// Print a completion script for a shell
    #[command(
        after_help = "Example:\n  micrite completions bash > \\\n    ~/.local/share/bash-completion/completions/micrite"
    )]
    Completions { shell: clap_complete::Shell },
    #[command(name = engine::SERVE_COMMAND, hide = true)]
    Serve,
}

#[derive(Args)]
struct CacheArgument {
    /// The cache folder, which runs can share
    /// [env: MICRITE_CACHE]
    #[arg(
        verbatim_doc_comment,
        long = "cache",
        value_name = "DIR",
        env = "MICRITE_CACHE",
        hide_env = true,
        default_value = ".micrite"
    )]
    folder: PathBuf,
}

/// Runs the `micrite` program.
pub fn main() -> ExitCode {
    let done = |result: Result<()>| result.map(|()| Exit::Success);
    let command = match Cli::try_parse() {
        Ok(Cli { command }) => command,
        Err(mistake) => return refuse_arguments(&mistake),
    };
    let audience = match &command {
        Command::Run(arguments) => arguments.audience(),
        _ => Audience::Person,
    };
    let result = match command {
        Command::Run(arguments) => run::run(&arguments),
        Command::Init(arguments) => done(init::init(&arguments)),
        Command::Inspect(arguments) => done(inspect::inspect(&arguments)),
        Command::Graph(arguments) => done(graph::graph(&arguments)),
        Command::Show(arguments) => done(show::show(&arguments)),
        Command::Gc(arguments) => done(gc::gc(&arguments)),
        Command::Doctor(arguments) => doctor::doctor(&arguments),
        Command::Schema(arguments) => done(schema::schema(&arguments)),
        Command::Completions { shell } => {
            let mut script = Vec::new();
            clap_complete::generate(shell, &mut Cli::command(), "micrite", &mut script);
            done(print(&String::from_utf8_lossy(&script)))
        }
        Command::Serve => {
            done(engine::serve(ops::actions()).map_err(|e| Error::failed(e.to_string())))
        }
    };
    let exit = match result {
        Ok(exit) => exit,
        Err(error) => {
            audience.tell(&Event::error(&error, None));
            Exit::of(&error)
        }
    };
    ExitCode::from(exit.status())
}

/// clap also ends `--help` and `--version` this way.
fn refuse_arguments(mistake: &clap::Error) -> ExitCode {
    if !mistake.use_stderr() || !std::env::args_os().any(|word| word == "--events") {
        mistake.exit();
    }
    // Its first paragraph has the cause, and the others are about usage.
    let text = mistake.render().to_string();
    let cause = text.split("\n\n").next().unwrap_or_default().trim_start_matches("error: ");
    let error = Error::input(cause).fix("`micrite run --help` describes the options");
    Audience::Program.tell(&Event::error(&error, None));
    ExitCode::from(Exit::BadInput.status())
}

/// Writes results to standard output. A reader that has left, such as `head`, is no fault.
fn print(text: &str) -> Result<()> {
    let mut out = std::io::stdout().lock();
    match out.write_all(text.as_bytes()).and_then(|()| out.flush()) {
        Err(e) if e.kind() != std::io::ErrorKind::BrokenPipe => {
            Err(Error::failed(format!("cannot print: {e}")))
        }
        _ => Ok(()),
    }
}

/// Writes a line of progress or a message to standard error.
fn say(line: &str) {
    let _ = std::io::stderr().write_all(format!("{line}\n").as_bytes());
}
