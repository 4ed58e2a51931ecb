//! The one error type: a cause, a location, a fix, and whether the input or the computation is at fault.

use annotate_snippets::{Level, Renderer, Snippet};
use serde::{Deserialize, Serialize};
use std::{fmt, io, ops::Range, path::Path};

/// A result whose error is an [`Error`].
pub type Result<T, E = Error> = std::result::Result<T, E>;

/// Why something could not be done, in words for the user.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Error {
    bad_input: bool,
    cause: String,
    fix: Option<String>,
    location: Option<Box<Location>>,
}

/// Where in the user's text a fault lies.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) struct Location {
    pub file: String,
    pub line: Option<Line>,
}

#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) struct Line {
    /// From 1.
    pub number: usize,
    pub text: String,
    /// A range of the bytes of `text`.
    pub underlined: Range<usize>,
}

/// A longer line, as a program may write, is not shown. Its column is given instead.
const LONGEST_SHOWN_LINE: usize = 400;

impl Error {
    /// The user's files or arguments are wrong (exit status 2).
    pub(crate) fn input(cause: impl Into<String>) -> Self {
        Self { bad_input: true, cause: cause.into(), fix: None, location: None }
    }

    /// A computation, a program or the machine failed (exit status 1).
    pub(crate) fn failed(cause: impl Into<String>) -> Self {
        Self { bad_input: false, cause: cause.into(), fix: None, location: None }
    }

    /// Says what the user can do about it.
    pub(crate) fn fix(self, fix: impl Into<String>) -> Self {
        Self { fix: Some(fix.into()), ..self }
    }

    /// Gives it a location, unless it has one.
    pub(crate) fn or_at(self, location: impl FnOnce() -> Location) -> Self {
        Self { location: self.location.or_else(|| Some(Box::new(location()))), ..self }
    }

    /// The cause alone, without its location or the fix.
    pub(crate) fn cause(&self) -> &str {
        &self.cause
    }

    /// What the user can do about it.
    pub(crate) fn advice(&self) -> Option<&str> {
        self.fix.as_deref()
    }

    pub(crate) fn without_fix(&self) -> Self {
        Self { fix: None, ..self.clone() }
    }

    /// Puts `subject: ` before the cause.
    pub(crate) fn about(self, subject: impl fmt::Display) -> Self {
        self.reword(|cause| format!("{subject}: {cause}"))
    }

    /// Rewrites the cause and keeps the rest.
    pub(crate) fn reword(self, cause: impl FnOnce(&str) -> String) -> Self {
        Self { cause: cause(&self.cause), ..self }
    }

    /// Whether the input is at fault, as opposed to a computation or the machine.
    pub fn is_bad_input(&self) -> bool {
        self.bad_input
    }
}

impl fmt::Display for Error {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let cause = &self.cause;
        match self.location.as_deref() {
            None => f.write_str(cause)?,
            Some(Location { file, line: None }) => write!(f, "{file}: {cause}")?,
            Some(Location { file, line: Some(Line { number, text, underlined }) })
                if text.len() > LONGEST_SHOWN_LINE =>
            {
                let column = text[..underlined.start].chars().count() + 1;
                write!(f, "{file}:{number}:{column}: {cause:.400}")?
            }
            Some(Location { file, line: Some(Line { number, text, underlined }) }) => {
                let snippet = Snippet::source(text).line_start(*number).origin(file);
                let snippet = snippet.annotation(Level::Error.span(underlined.clone()));
                let message = Level::Error.title(cause).snippet(snippet);
                let rendered = Renderer::plain().render(message).to_string();
                f.write_str(rendered.strip_prefix("error: ").unwrap_or(&rendered))?
            }
        }
        self.fix.iter().try_for_each(|fix| write!(f, "\nhelp: {fix}"))
    }
}

impl std::error::Error for Error {}

/// Names the file in an I/O error.
pub(crate) trait IoContext<T> {
    /// For a file of micrite's own, where a fault is the machine's.
    fn at(self, path: &Path) -> Result<T>;
    /// For a file that the user named, where a fault is bad input.
    fn reading(self, path: &Path) -> Result<T>;
}

impl<T> IoContext<T> for io::Result<T> {
    fn at(self, path: &Path) -> Result<T> {
        self.map_err(|cause| {
            let error = Error::failed(format!("{}: {cause}", path.display()));
            match cause.kind() {
                io::ErrorKind::StorageFull | io::ErrorKind::QuotaExceeded => error.fix(
                    "free some space (`micrite gc` may help) and run again; finished work is kept",
                ),
                _ => error,
            }
        })
    }

    fn reading(self, path: &Path) -> Result<T> {
        self.map_err(|cause| Error::input(format!("cannot read {}: {cause}", path.display())))
    }
}
