//! Ends this rank when its launcher or micrite has died, however that happened.

use rustix::process::{Signal, getpid, getppid, kill_process};
use std::io::{self, Read};
use std::{thread, time::Duration};

/// Starts the threads that keep watch.
pub fn watch() {
    // The kernel's own signal follows the parent's thread, which a launcher may let go.
    let parent = getppid();
    thread::spawn(move || {
        while getppid() == parent {
            thread::sleep(Duration::from_millis(100));
        }
        die();
    });
    // micrite writes a byte and keeps the pipe open. A rank that gets none is not connected to it.
    thread::spawn(|| {
        if io::stdin().read_exact(&mut [0]).is_ok() {
            let _ = io::copy(&mut io::stdin(), &mut io::sink());
            die();
        }
    });
}

/// Exit handlers could block on MPI, so none may run.
fn die() {
    let _ = kill_process(getpid(), Signal::KILL);
}
