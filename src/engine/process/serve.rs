//! The child's side: does one job, and ends its whole process group if the run goes away.

use super::messages::{Reply, Request, appear};
use crate::Result;
use crate::engine::interrupt::catch_interrupts;
use crate::engine::record::Fingerprint;
use crate::engine::{Job, Output, Routine};
use crate::error::IoContext;
use rustix::process::{self as system, Signal, WaitOptions, kill_current_process_group};
use std::fs::{self, File};
use std::io::{self, Write};
use std::os::fd::AsFd;
use std::path::PathBuf;
use std::sync::atomic::{AtomicBool, Ordering};
use std::thread;
use std::time::{Duration, Instant};

/// How long the job's programs get to end by themselves before they are killed.
const GRACE: Duration = Duration::from_secs(3);

/// Runs the one job on standard input with one of `actions`.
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
    // A job that failed because it was stopped must not reply. The watchdog ends this process.
    if ENDING.load(Ordering::SeqCst) {
        let _ = watchdog.join();
    }
    reply.write_all(format!("\n{}\n", serde_json::to_string(&result)?).as_bytes())
}

fn perform(action: Routine, job: &Job, reads: &[(PathBuf, Fingerprint)]) -> Result<Reply> {
    for folder in [&job.out, &job.scratch] {
        appear(folder, || folder.try_exists())?;
    }
    for (path, fingerprint) in reads {
        appear(path, || Ok(fingerprint.matches(path)))?;
    }
    let output = (action.run)(job)?;
    let files = fs::read_dir(&job.out).and_then(|items| {
        items.map(|item| item.and_then(|item| Ok((item.path(), item.metadata()?.len())))).collect()
    });
    let peak_bytes = Some(peak_bytes(output.helper_bytes));
    Ok(Reply { output: Output { peak_bytes, ..output }, lengths: files.at(&job.out)? })
}

/// Sends SIGTERM before SIGKILL, because an MPI launcher must pass the signal on to ranks outside the group.
fn end_group() {
    catch_interrupts();
    let _ = kill_current_process_group(Signal::TERM);
    let asked = Instant::now();
    // `wait` fails once no child is left.
    while asked.elapsed() < GRACE && system::wait(WaitOptions::NOHANG).is_ok() {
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
