//! What a run and the process that serves one of its jobs tell each other.

use crate::engine::record::Fingerprint;
use crate::engine::{Output, interrupt};
use crate::{Error, Result};
use serde::{Deserialize, Serialize};
use std::path::{Path, PathBuf};
use std::time::{Duration, Instant};
use std::{fs, io, thread};

/// How long a file that another machine wrote may take to show. NFS clients remember what a folder
/// holds for up to a minute.
const LATENCY: Duration = Duration::from_secs(90);

/// What the child is sent.
#[derive(Serialize, Deserialize)]
pub(super) struct Request<J> {
    pub job: J,
    /// Of the job's action.
    pub version: u32,
    /// The files that the child must be able to see first.
    pub reads: Vec<(PathBuf, Fingerprint)>,
}

/// What the child sends back, unless it is an error.
#[derive(Serialize, Deserialize)]
pub(super) struct Reply {
    pub output: Output,
    /// The length of each file that the job left.
    pub lengths: Vec<(PathBuf, u64)>,
}

/// Waits until this machine `sees` a file that a message names as the sender does.
pub(super) fn appear(path: &Path, sees: impl Fn() -> io::Result<bool>) -> Result<()> {
    let start = Instant::now();
    while !sees().unwrap_or(false) {
        if start.elapsed() > LATENCY || interrupt::interruption().is_some() {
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
