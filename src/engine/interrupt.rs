//! Notes Ctrl-C and SIGTERM, so that a run can end its jobs and keep what has finished.

use signal_hook::consts::{SIGINT, SIGTERM};
use std::io;
use std::sync::atomic::{AtomicUsize, Ordering};
use std::sync::{Arc, LazyLock};

static SIGNAL: LazyLock<Arc<AtomicUsize>> = LazyLock::new(Arc::default);

/// From now on Ctrl-C and SIGTERM are noted instead of ending this process.
pub(super) fn catch_interrupts() {
    for signal in [SIGINT, SIGTERM] {
        let _ = signal_hook::flag::register_usize(signal, Arc::clone(&SIGNAL), signal as usize);
    }
}

/// Sends this process SIGTERM, which ends it at once if no node has started yet.
pub fn terminate() {
    let _ = signal_hook::low_level::raise(SIGTERM);
}

/// The number of the signal that asked the run to stop.
pub(super) fn interruption() -> Option<u8> {
    Some(SIGNAL.load(Ordering::Relaxed) as u8).filter(|&signal| signal != 0)
}

pub(super) fn stop_if_interrupted() -> io::Result<()> {
    interruption().map_or(Ok(()), |_| Err(io::Error::other("interrupted")))
}
