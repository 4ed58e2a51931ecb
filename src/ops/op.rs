//! What an op declares, so that a workflow can be checked before anything runs.

use super::{Builder, Dim, Draft};
use crate::Result;
use crate::engine::Action;
use crate::settings::{self, Param};

pub struct Op {
    pub name: &'static str,
    pub about: &'static str,
    pub action: &'static Action,
    /// Adds the nodes, if any, for one combination of inputs and parameters.
    pub plan: fn(Draft, &mut Builder) -> Result<()>,
    pub gives: &'static [Kind],
    pub ports: &'static [Port],
    /// The shared parameters that it takes.
    pub shared: &'static [&'static str],
    pub params: &'static [Param],
    /// Whether it fans out over the cases even without inputs.
    pub per_case: bool,
    /// If it gathers, the dimensions that `over` defaults to.
    pub over: Option<&'static [Dim]>,
    /// The facts that tables can show. `*` stands for any.
    pub facts: &'static [&'static str],
    /// Tables that get a row, with these facts, from each of its nodes.
    pub tables: &'static [(&'static str, &'static [&'static str])],
}

impl Op {
    pub const fn new(
        action: &'static Action,
        plan: fn(Draft, &mut Builder) -> Result<()>,
        about: &'static str,
    ) -> Self {
        Self {
            name: action.name,
            about,
            action,
            plan,
            gives: &[],
            ports: &[],
            shared: &[],
            params: &[],
            per_case: false,
            over: None,
            facts: &[],
            tables: &[],
        }
    }

    /// The shared parameters that it takes, then its own.
    pub fn all_params(&self) -> impl Iterator<Item = &'static Param> {
        self.shared.iter().filter_map(|name| settings::shared(name)).chain(self.params)
    }
}

/// What a step's result can be used as.
#[derive(Clone, Copy, PartialEq)]
pub enum Kind {
    Image,
    Network,
    Permeability,
    MacroModel,
    Reference,
    Hybrid,
    Dns,
    Fit,
    Lambda,
    /// Only for ports.
    Any,
}

impl Kind {
    pub fn describe(self) -> &'static str {
        match self {
            Self::Image => "an image",
            Self::Network => "a network",
            Self::Permeability => "a permeability",
            Self::MacroModel => "a macro-only permeability",
            Self::Reference => "a DNS permeability",
            Self::Hybrid => "a hybrid solve",
            Self::Dns => "a DNS",
            Self::Fit => "a fitted λ₀",
            Self::Lambda => "a λ",
            Self::Any => "a step",
        }
    }
}

/// A key of a step that names another step.
pub struct Port {
    pub name: &'static str,
    pub takes: Kind,
    pub need: Need,
    /// A sweep of the input that makes no difference to this op.
    pub ignores: Option<&'static str>,
}

#[derive(Clone, Copy, PartialEq)]
pub enum Need {
    Required,
    /// If a shared parameter has the port's name, that may be given instead.
    Optional,
    /// A map of any number of steps, under names of the user's.
    Named,
}

impl Port {
    pub const fn new(name: &'static str, takes: Kind) -> Self {
        Self { name, takes, need: Need::Required, ignores: None }
    }

    pub const fn optional(name: &'static str, takes: Kind) -> Self {
        Self { need: Need::Optional, ..Self::new(name, takes) }
    }
}
