//! Lets runs change a folder one at a time, where file locks may not work.
//!
//! A run announces itself with a lease and then looks for others. Of two that come together at
//! least one sees the other, and steps back.

use super::interrupt::stop_if_interrupted;
use super::lease::{self, Lease, Life};
use std::hash::{BuildHasher, RandomState};
use std::path::{Path, PathBuf};
use std::time::Duration;
use std::{fs, io, thread};

/// The turn ends when this is dropped.
pub struct Turn {
    lease: Lease,
    _queue: Queue,
}

/// The last run to leave removes it.
struct Queue(PathBuf);

impl Drop for Queue {
    fn drop(&mut self) {
        let _ = fs::remove_dir(&self.0);
    }
}

impl Turn {
    /// `queue` is a folder for this purpose alone. `waiting` is called if another run is ahead.
    pub fn take(queue: &Path, waiting: impl FnOnce()) -> io::Result<Self> {
        let mut waiting = Some(waiting);
        loop {
            fs::create_dir_all(queue.parent().unwrap_or(queue))?;
            let taken = fs::create_dir(queue).or_else(|e| match e.kind() {
                io::ErrorKind::AlreadyExists => Ok(()),
                _ => Err(e),
            });
            match taken.and_then(|()| Lease::take(queue)) {
                Ok(lease) if is_alone(&lease, queue) => {
                    return Ok(Self { lease, _queue: Queue(queue.to_owned()) });
                }
                Err(e) if e.kind() != io::ErrorKind::NotFound => return Err(e),
                _ => {}
            }
            if let Some(tell) = waiting.take() {
                tell();
            }
            stop_if_interrupted()?;
            // A random pause keeps runs that stepped back together from meeting again.
            let random = RandomState::new().hash_one(0);
            thread::sleep(Duration::from_millis(20 + random % 200));
        }
    }

    /// Private, and removed with the turn.
    pub fn folder(&self) -> &Path {
        self.lease.folder()
    }
}

/// Also clears away what killed runs left.
fn is_alone(own: &Lease, queue: &Path) -> bool {
    for (folder, life) in lease::runs(queue) {
        match life {
            _ if folder.file_name() == own.folder().file_name() => {}
            Life::Active => return false,
            Life::Silent => {}
            Life::Over => _ = fs::remove_dir_all(folder),
        }
    }
    true
}
