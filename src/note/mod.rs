//! Warnings for the user. A note is data, a kind with its figures, and is text only when shown.
//!
//! Each topic has a file. To add a note, add a variant to the `notes!` of its topic, and hand it to
//! `Output::note_if` in an action, to `Builder::note` while planning, or to a case's `notes`.
//! A variant's name in kebab case is its `kind` in `run.json` and in the cache, so it must be
//! unique among all topics and never change. Its sentence may change freely.

// A figure's name ends in its unit, like `k_mD`.
#![allow(non_snake_case)]

mod calibration;
mod case;
mod declare;
mod image;
mod run;
mod solve;
mod span;
mod stored;
#[cfg(test)]
mod tests;
mod workflow;

pub use calibration::*;
pub use case::*;
pub use image::*;
pub use run::*;
pub use solve::*;
pub use span::Span;
pub use stored::read_stored;
pub use workflow::*;

use serde::{Deserialize, Serialize};
use std::fmt;

macro_rules! topics {
    ($($topic:ident($type:ty),)*) => {
        /// Serialises as its `kind`, with its `figures` if it has any.
        #[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
        #[serde(untagged)]
        pub enum Note {
            $($topic($type),)*
        }

        $(impl From<$type> for Note {
            fn from(note: $type) -> Self {
                Self::$topic(note)
            }
        })*

        impl fmt::Display for Note {
            fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
                match self {
                    $(Self::$topic(note) => note.fmt(f),)*
                }
            }
        }

        impl Note {
            #[cfg(test)]
            const VARIANTS: &[&[&str]] = &[$(<$type>::VARIANTS),*];

            fn spans(&mut self) -> Vec<&mut Span> {
                match self {
                    $(Self::$topic(note) => note.spans(),)*
                }
            }
        }
    };
}

topics! {
    Solve(SolveNote),
    Calibration(CalibrationNote),
    Image(ImageNote),
    Case(CaseNote),
    Workflow(WorkflowNote),
    Run(RunNote),
}

impl Note {
    /// The same for notes that are shown as one: those that differ in nothing but their [`Span`]s.
    pub fn identity(&self) -> String {
        let mut note = self.clone();
        for span in note.spans() {
            *span = Span::from(0.0);
        }
        serde_json::to_string(&note).expect("plain data serialises")
    }

    /// Widens its spans to cover those of a note with the same identity.
    pub fn absorb(&mut self, mut other: Self) {
        for (own, other) in self.spans().into_iter().zip(other.spans()) {
            own.cover(*other);
        }
    }
}
