//! All that a run tells as it goes. Each event is data, which is printed as a line of JSON under
//! `--events` and as a sentence otherwise.

use super::{print, say};
use crate::Error;
use crate::engine::{self, Wait};
use crate::report::{PlacedNote, hanging};
use bytesize::ByteSize;
use rustix::event::{PollFd, PollFlags, poll};
use serde::Serialize;
use std::io::IsTerminal;
use std::path::Path;
use std::{fmt, io, thread};

/// The names here are public: docs/running.md lists them.
#[derive(Serialize)]
#[serde(tag = "event", rename_all = "snake_case")]
pub enum Event<'a> {
    Start {
        node: &'a str,
        cores: usize,
        #[serde(flatten)]
        count: Count,
    },
    Wait {
        node: &'a str,
        #[serde(rename = "for")]
        reason: Wait,
        #[serde(flatten)]
        count: Count,
    },
    End {
        node: &'a str,
        #[serde(flatten)]
        status: NodeStatus,
        #[serde(flatten)]
        count: Count,
    },
    Error {
        kind: Blame,
        node: Option<&'a str>,
        cause: String,
        fix: Option<&'a str>,
    },
    Interrupted {
        signal: u8,
    },
    /// Another run is writing to the output folder.
    Queue {
        out: &'a str,
    },
    /// A file in the output folder was removed or renamed.
    Folder {
        #[serde(skip)]
        change: String,
    },
    /// A file in the output folder is a copy of one in the cache.
    Export {
        file: &'a str,
        cached: &'a Path,
    },
    Note(&'a PlacedNote),
    Summary(Summary<'a>),
}

/// The nodes that have ended, out of all.
#[derive(Clone, Copy, Serialize)]
pub struct Count {
    pub done: usize,
    pub total: usize,
}

#[derive(Serialize)]
#[serde(tag = "status", rename_all = "snake_case")]
pub enum NodeStatus {
    Ran { seconds: f64, peak_bytes: Option<u64> },
    Cached,
    Failed,
    Skipped,
}

#[derive(Serialize)]
#[serde(rename_all = "snake_case")]
pub enum Blame {
    Input,
    Failure,
}

#[derive(Serialize)]
pub struct Summary<'a> {
    pub ran: usize,
    pub cached: usize,
    pub failed: usize,
    pub skipped: usize,
    pub seconds: f64,
    pub out: &'a str,
    /// False if the folder keeps the better results of an earlier run.
    pub written: bool,
    pub exit_status: u8,
}

impl<'a> Event<'a> {
    /// `node` is the one that failed, if the error is a node's.
    pub fn error(error: &'a Error, node: Option<&'a str>) -> Self {
        let kind = if error.is_bad_input() { Blame::Input } else { Blame::Failure };
        let cause = match node {
            Some(node) => format!("{node} failed: {}", error.without_fix()),
            None => error.without_fix().to_string(),
        };
        Self::Error { kind, node, cause, fix: error.advice() }
    }
}

impl fmt::Display for Count {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "[{}/{}]", self.done, self.total)
    }
}

impl fmt::Display for Event<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Start { node, cores: 1, count } => write!(f, "{count} start {node}"),
            Self::Start { node, cores, count } => {
                write!(f, "{count} start {node} on {cores} cores")
            }
            Self::Wait { node, reason, count } => match reason {
                Wait::Result => write!(f, "{count} wait  {node}, which another run is computing"),
                Wait::Memory => write!(f, "{count} wait  {node}, until another run frees memory"),
            },
            Self::End { node, status, count } => match status {
                NodeStatus::Ran { seconds, peak_bytes } => {
                    write!(f, "{count} ran   {node} in {seconds:.2} s")?;
                    peak_bytes.map_or(Ok(()), |bytes| write!(f, ", {}", ByteSize(bytes)))
                }
                NodeStatus::Cached => write!(f, "{count} have  {node}"),
                NodeStatus::Failed => write!(f, "{count} FAIL  {node}"),
                NodeStatus::Skipped => write!(f, "{count} skip  {node}"),
            },
            Self::Error { cause, fix: None, .. } => write!(f, "error: {cause}"),
            Self::Error { cause, fix: Some(fix), .. } => write!(f, "error: {cause}\nhelp: {fix}"),
            Self::Interrupted { .. } => f.write_str(
                "interrupted; finished work is cached, so the same command goes on from here",
            ),
            Self::Queue { out } => write!(f, "waiting for another run that writes to {out}"),
            Self::Folder { change } => f.write_str(change),
            Self::Export { file, .. } => write!(f, "exported {file}"),
            Self::Note(note) => write!(f, "note: {note}"),
            Self::Summary(summary) => summary.fmt(f),
        }
    }
}

impl fmt::Display for Summary<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Self { ran, cached, failed, skipped, seconds, out, .. } = self;
        write!(f, "{ran} ran, {cached} cached")?;
        if self.exit_status != 0 {
            write!(f, ", {failed} failed, {skipped} skipped")?;
        }
        match self.written {
            true => write!(f, " in {seconds:.2} s; results are in {out}"),
            false => write!(f, " in {seconds:.2} s; {out} keeps the results of an earlier run"),
        }
    }
}

/// Who reads what a run tells.
#[derive(Clone, Copy, PartialEq)]
pub enum Audience {
    Person,
    Program,
}

impl Audience {
    pub fn tell(self, event: &Event) {
        #[derive(Serialize)]
        struct Line<'a> {
            #[serde(flatten)]
            event: &'a Event<'a>,
            message: String,
        }
        let message = event.to_string();
        match self {
            Self::Person => say_fitted(&message),
            Self::Program => {
                // Only a path that is not UTF-8 cannot be written, and the run has refused those.
                if let Ok(line) = serde_json::to_string(&Line { event, message }) {
                    let _ = print(&(line + "\n"));
                }
            }
        }
    }
}

/// Stops the run, as SIGTERM would, once the pipe on standard output has no reader.
pub fn stop_when_nobody_reads() {
    thread::spawn(|| {
        let output = io::stdout();
        // With no event asked for, this returns only when the other end is closed.
        let mut watched = [PollFd::new(&output, PollFlags::empty())];
        if rustix::io::retry_on_intr(|| poll(&mut watched, None)).is_ok() {
            engine::terminate();
        }
    });
}

/// Wraps a message on a terminal. A log keeps it on one line, where it can be searched for.
pub fn say_fitted(message: &str) {
    if io::stderr().is_terminal() { say(&wrapped(message)) } else { say(message) }
}

/// Within 80 columns, but for the lines of a file that an error quotes and underlines.
fn wrapped(message: &str) -> String {
    let mut text = String::new();
    for line in message.lines() {
        let after_number = line.trim_start_matches(|c: char| c == ' ' || c.is_ascii_digit());
        if after_number.starts_with('|') || after_number.starts_with("-->") {
            text += &format!("{line}\n");
        } else {
            text += &hanging("", line, "");
        }
    }
    text.trim_end().to_owned()
}

#[test]
fn a_terminal_gets_messages_wrapped_and_quoted_lines_whole() {
    let long = "word ".repeat(20);
    let quoted = format!("12 | {long}!");
    let text = wrapped(&format!("error: {long}\n{quoted}\nhelp: mend it"));
    let lines: Vec<_> = text.lines().collect();
    assert!(lines[0].len() <= 80 && lines[1].starts_with("word"), "{text}");
    assert_eq!(lines[2..], [quoted.as_str(), "help: mend it"]);
}
