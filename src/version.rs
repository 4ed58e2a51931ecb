//! Which micrite this is: its release, and the commit that it was built from. No cache key has either.

use std::sync::OnceLock;

pub const RELEASE: &str = env!("CARGO_PKG_VERSION");

const DIGITS: usize = 12;

static COMMIT: OnceLock<Commit> = OnceLock::new();

/// The start of a commit's hash. The library cannot know it, so each program declares its own.
#[derive(Clone, Copy)]
pub struct Commit([u8; DIGITS]);

impl Commit {
    /// From a whole hash, or from text that starts with one.
    pub const fn from_hash(hash: &[u8]) -> Option<Self> {
        match hash.first_chunk() {
            Some(digits) => Some(Self(*digits)),
            None => None,
        }
    }

    /// From git's log of HEAD, whose last line starts with the commit before and the one now.
    pub const fn from_head_log(log: &[u8]) -> Option<Self> {
        let mut place = log.len().saturating_sub(1);
        while place > 0 && log[place - 1] != b'\n' {
            place -= 1;
        }
        while place < log.len() {
            place += 1;
            if log[place - 1] == b' ' {
                return Self::from_hash(log.split_at(place).1);
            }
        }
        None
    }

    /// Sets the commit of the running program, if that is known.
    pub fn declare(commit: Option<Self>) {
        if let Some(commit) = commit {
            COMMIT.get_or_init(|| commit);
        }
    }
}

pub fn commit() -> Option<&'static str> {
    str::from_utf8(&COMMIT.get()?.0).ok()
}

/// Like `0.3.0 (0123456789ab)`.
pub fn full() -> String {
    match commit() {
        Some(commit) => format!("{RELEASE} ({commit})"),
        None => RELEASE.to_owned(),
    }
}

/// Whether the [`full`] version of another program is this one's, as far as both know theirs.
pub fn could_be(other: &str) -> bool {
    match other.split_once(' ') {
        Some(_) if commit().is_some() => other == full(),
        Some((release, _)) => release == RELEASE,
        None => other == RELEASE,
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_commit_is_the_second_word_of_the_logs_last_line() {
        let [a, b, c] = ["a", "b", "c"].map(|digit| digit.repeat(40));
        let read = |log: &str| Commit::from_head_log(log.as_bytes()).map(|commit| commit.0);
        let first = format!("{a} {b} A Name <mail> 1 +0000\tclone\n");
        assert_eq!(read(&first), Some([b'b'; DIGITS]));
        assert_eq!(read(&format!("{first}{b} {c} A Name\n")), Some([b'c'; DIGITS]));
        assert_eq!(read(""), None);
    }
}
