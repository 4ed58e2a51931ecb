//! Each run's private folder, and whether the run that owns one is still alive.
//!
//! No file lock decides that, because on many shared file systems a lock is local to one machine.
//! A folder's name says which process owns it, and the owner touches it at intervals for the sake
//! of machines that cannot see that process.

use std::path::{Path, PathBuf};
use std::sync::mpsc::{RecvTimeoutError, Sender, channel};
use std::time::Duration;
use std::{fs, io, thread};
use tempfile::TempDir;

const PREFIX: &str = "micrite-run-";
const HEARTBEAT: Duration = Duration::from_secs(30);
/// Many heartbeats, and more than clocks and cached file times are out by.
const SILENT: Duration = Duration::from_secs(15 * 60);
/// Longer than a batch job stays suspended.
const ABANDONED: Duration = Duration::from_secs(7 * 24 * 3600);

/// The folder is removed when this is dropped.
pub(super) struct Lease {
    _beating: Sender<()>,
    folder: TempDir,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Life {
    Active,
    /// On another machine, and probably dead. Its folder stays.
    Silent,
    Over,
}

impl Lease {
    pub fn take(tmp: &Path) -> io::Result<Self> {
        let pid = std::process::id();
        let owner = machine()
            .zip(stat(pid))
            .map(|(machine, Stat { start_time, .. })| format!("{machine}-{pid}-{start_time}"));
        let prefix = format!("{PREFIX}{}-", owner.unwrap_or_default());
        let folder = tempfile::Builder::new().prefix(&prefix).tempdir_in(tmp)?;
        let ((beating, ended), beat) = (channel(), folder.path().join("beat"));
        thread::Builder::new().spawn(move || {
            while ended.recv_timeout(HEARTBEAT) == Err(RecvTimeoutError::Timeout) {
                let _ = fs::write(&beat, "").and_then(|()| fs::remove_file(&beat));
            }
        })?;
        Ok(Self { _beating: beating, folder })
    }

    pub fn folder(&self) -> &Path {
        self.folder.path()
    }
}

/// What each run has left in `tmp`, and how that run is.
pub(super) fn runs(tmp: &Path) -> impl Iterator<Item = (PathBuf, Life)> {
    fs::read_dir(tmp).into_iter().flatten().flatten().filter_map(|item| {
        let name = item.file_name();
        let life = seen_from_here(name.to_str()?.strip_prefix(PREFIX)?).unwrap_or_else(|| {
            let touched = item.metadata().and_then(|metadata| metadata.modified());
            match touched.ok().and_then(|time| time.elapsed().ok()).unwrap_or_default() {
                age if age > ABANDONED => Life::Over,
                age if age > SILENT => Life::Silent,
                _ => Life::Active,
            }
        });
        Some((item.path(), life))
    })
}

/// `owner` is `MACHINE-PID-START-RANDOM`. `None` if this process cannot tell how that one is.
fn seen_from_here(owner: &str) -> Option<Life> {
    let [on, pid, start, _] = owner.split('-').collect::<Vec<_>>()[..] else { return None };
    let pid: u32 = pid.parse().ok().filter(|_| machine().is_some_and(|here| here == on))?;
    let gone = rustix::process::test_kill_process(rustix::process::Pid::from_raw(pid as i32)?)
        == Err(rustix::io::Errno::SRCH);
    if gone {
        return Some(Life::Over);
    }
    // `/proc` may hide the processes of other users.
    let stat = stat(pid)?;
    Some(if stat.has_ended || stat.start_time != start { Life::Over } else { Life::Active })
}

/// The same for all processes that can see each other's numbers, and for no others.
pub(super) fn machine() -> Option<String> {
    let boot = fs::read_to_string("/proc/sys/kernel/random/boot_id").ok()?;
    let numbering = fs::read_link("/proc/self/ns/pid").ok()?;
    // A `/proc` from outside this container would describe other processes.
    if fs::read_link("/proc/self").ok()?.to_str()? != std::process::id().to_string() {
        return None;
    }
    Some(format!("{:.16}", blake3::hash(format!("{boot}{numbering:?}").as_bytes()).to_hex()))
}

/// What the kernel says of a process.
struct Stat {
    /// Tells it from a later process with the same number.
    start_time: String,
    /// Whether it only waits for its parent to take its exit status.
    has_ended: bool,
}

fn stat(pid: u32) -> Option<Stat> {
    let stat = fs::read_to_string(format!("/proc/{pid}/stat")).ok()?;
    let fields: Vec<_> = stat.rsplit_once(") ")?.1.split(' ').collect();
    // After the program's name come its state, and 19 fields later its start (see proc(5)).
    Some(Stat { start_time: fields.get(19)?.to_string(), has_ended: fields[0] == "Z" })
}

#[cfg(test)]
mod tests {
    use super::*;
    use std::time::SystemTime;

    #[test]
    fn a_run_here_is_judged_by_its_process_and_one_elsewhere_by_its_heartbeat() {
        let (here, pid) = (machine().unwrap(), std::process::id());
        let start = stat(pid).unwrap().start_time;
        for (owner, age, expected) in [
            (format!("{here}-{pid}-{start}-a"), 2 * ABANDONED, Life::Active),
            (format!("{here}-{pid}-1{start}-a"), Duration::ZERO, Life::Over),
            (format!("{here}-{}-1-a", i32::MAX), Duration::ZERO, Life::Over),
            (format!("there-{}-1-a", i32::MAX), 2 * HEARTBEAT, Life::Active),
            ("there-1-1-a".into(), 2 * SILENT, Life::Silent),
            ("there-1-1-a".into(), 2 * ABANDONED, Life::Over),
        ] {
            let tmp = tempfile::tempdir().unwrap();
            let folder = tmp.path().join(format!("{PREFIX}{owner}"));
            fs::create_dir(&folder).unwrap();
            fs::File::open(&folder).unwrap().set_modified(SystemTime::now() - age).unwrap();
            assert_eq!(runs(tmp.path()).collect::<Vec<_>>(), [(folder, expected)]);
        }
    }
}
