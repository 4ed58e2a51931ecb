//! Runs a job in a process group of its own, which ends when the run does, however that ends.
//!
//! The job goes down the child's standard input, and the pipe then stays open as a lifeline. The
//! kernel closes it even if the run is killed outright, and the child then ends its whole group.

use super::interrupt::catch_interrupts;
use super::record::Fingerprint;
use super::runner::{Launch, Runner, append_to};
use super::{Job, Output, Routine};
use crate::error::IoContext;
use crate::{Error, Result};
use rustix::process::{self as system, Pid, Signal, WaitOptions, kill_current_process_group};
use serde::{Deserialize, Serialize};
use std::fs::{self, File};
use std::io::{self, Read, Write};
use std::os::fd::AsFd;
use std::os::unix::process::{CommandExt, ExitStatusExt};
use std::path::{Path, PathBuf};
use std::process::{Command, ExitStatus, Stdio};
use std::sync::atomic::{AtomicBool, Ordering};
use std::thread;
use std::time::{Duration, Instant};

/// The hidden subcommand that calls [`serve`].
pub const SERVE_COMMAND: &str = "serve-node";

/// How long a file that another machine wrote may take to show. NFS clients remember what a folder
/// holds for up to a minute.
const LATENCY: Duration = Duration::from_secs(90);

/// Set for a node's process, and so for every program that it starts.
pub(super) const WITHIN_NODE: &str = "MICRITE_WITHIN_NODE";

/// What the child is sent.
#[derive(Serialize, Deserialize)]
struct Request<J> {
    job: J,
    /// Of the job's action.
    version: u32,
    /// The files that the child must be able to see first.
    reads: Vec<(PathBuf, Fingerprint)>,
}

/// What the child sends back, unless it is an error.
#[derive(Serialize, Deserialize)]
struct Reply {
    output: Output,
    /// The length of each file that the job left.
    lengths: Vec<(PathBuf, u64)>,
}

/// Where the process that serves a job is.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Host {
    Local,
    /// On another machine. The child here only relays.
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

    pub(super) fn serve(command: &mut Command, launch: &Launch) -> Result<Output> {
        converse(command, launch, Host::Local, |status| {
            let error = Error::failed(format!("the node's process ended with {status}"));
            match status.signal() {
                Some(9) => error.fix("the system may have run out of memory: try a lower --memory"),
                _ => error,
            }
        })
    }
}

impl Runner for Process {
    fn run(&self, launch: &Launch) -> Result<Output> {
        Self::serve(&mut Self::command(), launch)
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

/// Waits until this machine `sees` a path as another one does.
fn appear(path: &Path, sees: impl Fn() -> io::Result<bool>) -> Result<()> {
    let start = Instant::now();
    while !sees().unwrap_or(false) {
        if start.elapsed() > LATENCY || super::interrupt::interruption().is_some() {
            let host = rustix::system::uname().nodename().to_string_lossy().into_owned();
            return Err(Error::failed(format!("{host} lacks {}, or has another", path.display()))
                .fix("every machine must see the cache and the inputs at the same paths"));
        }
        // To list a folder makes an NFS client ask the server again.
        for folder in path.ancestors().skip(1) {
            let _ = fs::read_dir(folder).map(|mut items| items.next());
        }
        thread::sleep(start.elapsed() / 4 + Duration::from_millis(10));
    }
    Ok(())
}

/// The child's side: runs the one job on standard input with one of `actions`.
pub fn serve(mut actions: impl Iterator<Item = Routine>) -> io::Result<()> {
    static ENDING: AtomicBool = AtomicBool::new(false);
    let mut request = String::new();
    io::stdin().read_line(&mut request)?;
    let Request::<Job> { job, version, reads } = serde_json::from_str(&request)?;
    let action = actions.find(|action| action.name == job.action && action.version == version);
    let action =
        action.ok_or_else(|| io::Error::other("no op here lists this action and version"))?;
    // Whatever the job or its programs print goes to the log, and not into the reply.
    let mut reply = File::from(io::stdout().as_fd().try_clone_to_owned()?);
    rustix::stdio::dup2_stdout(io::stderr())?;
    let _ = system::setpgid(None, None);
    let watchdog = thread::spawn(|| {
        let _ = io::copy(&mut io::stdin(), &mut io::sink());
        ENDING.store(true, Ordering::SeqCst);
        end_group();
    });
    let result = perform(action, &job, &reads);
    if ENDING.load(Ordering::SeqCst) {
        let _ = watchdog.join();
    }
    reply.write_all(format!("\n{}\n", serde_json::to_string(&result)?).as_bytes())
}

fn perform(action: Routine, job: &Job, reads: &[(PathBuf, Fingerprint)]) -> Result<Reply> {
    [&job.out, &job.scratch].into_iter().try_for_each(|path| appear(path, || path.try_exists()))?;
    reads
        .iter()
        .try_for_each(|(path, fingerprint)| appear(path, || Ok(fingerprint.matches(path))))?;
    let output = (action.run)(job)?;
    let files = fs::read_dir(&job.out).and_then(|items| {
        items.map(|item| item.and_then(|item| Ok((item.path(), item.metadata()?.len())))).collect()
    });
    let peak_bytes = Some(peak_bytes(output.helper_bytes));
    Ok(Reply { output: Output { peak_bytes, ..output }, lengths: files.at(&job.out)? })
}

/// Asks first, because an MPI launcher must pass the signal on to ranks outside the group.
fn end_group() {
    catch_interrupts();
    let _ = kill_current_process_group(Signal::TERM);
    for _ in 0..150 {
        if system::wait(WaitOptions::NOHANG).is_err() {
            break;
        }
        thread::sleep(Duration::from_millis(20));
    }
    let _ = kill_current_process_group(Signal::KILL);
}

/// The peak of this process plus that of the programs that it ran: the largest one, or all its
/// `helpers` together.
fn peak_bytes(helpers: u64) -> u64 {
    // For the process itself `getrusage` would count the parent's memory before `exec`.
    let status = fs::read_to_string("/proc/self/status").unwrap_or_default();
    let own =
        status.lines().find_map(|line| line.strip_prefix("VmHWM:")?.split_whitespace().next());
    let own: u64 = own.and_then(|kib| kib.parse().ok()).unwrap_or(0);
    // SAFETY: `rusage` is plain numbers, for which zeros are valid, and the call only fills it.
    let children = unsafe {
        let mut usage: libc::rusage = std::mem::zeroed();
        libc::getrusage(libc::RUSAGE_CHILDREN, &mut usage);
        usage.ru_maxrss as u64
    };
    1024 * own + helpers.max(1024 * children)
}
