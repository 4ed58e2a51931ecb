//! How the program ends.

use crate::Error;

/// From the best to the worst, so that the greatest of several is that of the run.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub enum Exit {
    Success,
    /// A computation, a program or the machine failed.
    Failure,
    BadInput,
    Interrupted {
        signal: u8,
    },
}

impl Exit {
    pub fn of(error: &Error) -> Self {
        if error.is_bad_input() { Self::BadInput } else { Self::Failure }
    }

    pub fn status(self) -> u8 {
        match self {
            Self::Success => 0,
            Self::Failure => 1,
            Self::BadInput => 2,
            // As a shell reports a death by that signal.
            Self::Interrupted { signal } => 128 + signal,
        }
    }
}
