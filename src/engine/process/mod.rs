//! Runs a job in a process group of its own, which ends when the run does, however that ends.
//!
//! The job goes down the child's standard input, and the pipe then stays open as a lifeline. The
//! kernel closes it even if the run is killed outright, and the child then ends its whole group.

mod messages;
mod serve;

pub use serve::serve;

use super::Output;
use super::runner::{Launch, Runner, append_to};
use crate::error::IoContext;
use crate::{Error, Result};
use messages::{Reply, Request, appear};
use rustix::process::{self as system, Pid, Signal};
use std::fs::File;
use std::io::{self, Read, Write};
use std::os::unix::process::{CommandExt, ExitStatusExt};
use std::process::{Command, ExitStatus, Stdio};

/// The hidden subcommand that calls [`serve()`].
pub const SERVE_COMMAND: &str = "serve-node";

/// Set for a node's process, and so for every program that it starts.
pub(super) const WITHIN_NODE: &str = "MICRITE_WITHIN_NODE";

/// Where the process that serves a job is.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Host {
    Local,
    /// On another machine. The child here, such as `srun`, is a relay between the two.
    Remote,
}

/// Runs each job in a child of this process.
pub struct Process;

impl Process {
    pub(super) fn command() -> Command {
        // Unlike the program's path, this link still leads to the same build after an upgrade.
        let mut command = Command::new("/proc/self/exe");
        command.arg0("micrite");
        command
    }

    /// Runs a job through a [`Self::command`], to which the caller may have added variables.
    pub(super) fn run_with(command: &mut Command, launch: &Launch) -> Result<Output> {
        converse(command, launch, Host::Local, |status| {
            let error = Error::failed(format!("the node's process ended with {status}"));
            match status.signal() {
                Some(libc::SIGKILL) => {
                    error.fix("the system may have run out of memory: try a lower --memory")
                }
                _ => error,
            }
        })
    }
}

impl Runner for Process {
    fn run(&self, launch: &Launch) -> Result<Output> {
        Self::run_with(&mut Self::command(), launch)
    }
}

/// Has `command` serve a job. `died` makes the error if it ends without a reply.
pub(super) fn converse(
    command: &mut Command,
    launch: &Launch,
    host: Host,
    died: impl FnOnce(ExitStatus) -> Error,
) -> Result<Output> {
    let fault = |e: io::Error| Error::failed(format!("cannot start the node's process: {e}"));
    let remote = host == Host::Remote;
    let reads = if remote { launch.reads.clone() } else { Vec::new() };
    let request = Request { job: &launch.job, version: launch.action.version, reads };
    let request = serde_json::to_string(&request).map_err(|e| fault(e.into()))? + "\n";
    let mut child = command
        .arg(SERVE_COMMAND)
        .env("RAYON_NUM_THREADS", launch.job.cores.to_string())
        .env(WITHIN_NODE, "1")
        .stdin(Stdio::piped())
        .stdout(Stdio::piped())
        .stderr(append_to(&launch.log).at(&launch.log)?)
        .process_group(0)
        .spawn()
        .map_err(fault)?;
    // The child is reaped last, so until then its number cannot have passed to anyone else.
    let (pid, mut lifeline) = (Pid::from_child(&child), child.stdin.take());
    // A relay reads nothing while its job is queued, so a long request must not hold up a stop.
    let end_relay = move || {
        if remote {
            let _ = system::kill_process(pid, Signal::TERM);
        }
    };
    launch.stop.set(Some(Box::new(end_relay)));
    // A child that died early shows in its exit status, so failures of the pipes are passed over.
    if let Some(pipe) = &mut lifeline {
        let _ = pipe.write_all(request.as_bytes());
    }
    launch.stop.set(Some(Box::new(move || {
        drop(lifeline);
        end_relay();
    })));
    let mut printed = Vec::new();
    if let Some(pipe) = &mut child.stdout {
        let _ = pipe.read_to_end(&mut printed);
    }
    launch.stop.set(None);
    if !remote {
        // Nothing that the job started may go on writing.
        let _ = system::kill_process_group(pid, Signal::KILL);
    }
    let status = child.wait().map_err(fault)?;
    // A site's own scripts may print before and after the reply.
    let mut lines = printed.split(|&byte| byte == b'\n');
    let reply = lines.find_map(|line| serde_json::from_slice::<Result<Reply>>(line).ok());
    let Reply { output, lengths } = reply.unwrap_or_else(|| Err(died(status)))?;
    if remote {
        for (path, bytes) in &lengths {
            appear(path, || File::open(path)?.metadata().map(|now| now.len() >= *bytes))?;
        }
    }
    Ok(output)
}
