//! What an op declares, so that a workflow can be checked before anything runs.

use super::params::{Keys, Need, Port, Spec};
use super::{Builder, Columns, Dim, Draft, FactSpec, Kind, Listing, Precision};
use crate::Result;
use crate::engine::{Action, Routine};
use crate::settings::{self, Param};

/// Implemented by an op's struct of parameters.
pub trait Plan: Keys {
    /// Adds the nodes, if any, for one combination of inputs and parameter values.
    fn plan(self, draft: Draft, builder: &mut Builder) -> Result<()>;
}

pub struct Op {
    pub name: &'static str,
    pub about: &'static str,
    pub keys: &'static [Spec],
    pub plan: fn(Draft, &mut Builder) -> Result<()>,
    pub action: Routine,
    /// The other actions that it may plan.
    pub also: &'static [Routine],
    /// See [`Columns::COLUMNS`].
    pub facts: Option<&'static [FactSpec]>,
    pub gives: &'static [Kind],
    /// Whether it fans out over the cases even without inputs.
    pub per_case: bool,
    /// If it gathers, the dimensions that `over` defaults to.
    pub over: Option<&'static [Dim]>,
    /// Whether `over` may name a sweep too.
    pub over_sweeps: bool,
    /// Parameters that decide only where it runs. Of a sweep it takes the first value.
    pub unswept: &'static [&'static str],
}

impl Op {
    /// An op with the parameters `P`, which has the name and the facts of the action `A`.
    pub const fn new<P: Plan, A: Action<Facts: Columns>>(about: &'static str) -> Self {
        Self {
            name: A::NAME,
            about,
            keys: P::KEYS,
            plan: |draft, builder| P::read(&draft)?.plan(draft, builder),
            action: Routine::of::<A>(),
            also: &[],
            facts: A::Facts::COLUMNS,
            gives: &[],
            per_case: false,
            over: None,
            over_sweeps: false,
            unswept: &[],
        }
    }

    fn specs(&self) -> impl Iterator<Item = &'static Spec> {
        self.keys.iter().flat_map(|spec| match spec {
            Spec::Group(specs) => specs,
            one => std::slice::from_ref(one),
        })
    }

    pub fn ports(&self) -> impl Iterator<Item = &'static Port> {
        self.specs().filter_map(|spec| if let Spec::Port(port) = spec { Some(port) } else { None })
    }

    pub fn params(&self) -> impl Iterator<Item = &'static Param> {
        self.specs().filter_map(|spec| match spec {
            Spec::Shared(name) | Spec::Port(Port { name, need: Need::OrValue, .. }) => {
                Some(settings::shared(name).expect("an op names only shared parameters as such"))
            }
            Spec::Own(param) => Some(param),
            _ => None,
        })
    }

    /// Its tables, each with its facts.
    pub fn listings(&self) -> Vec<(Listing, Vec<&'static str>)> {
        let mut all: Vec<(Listing, Vec<_>)> = Vec::new();
        for &FactSpec { name, listing, .. } in self.facts.unwrap_or_default() {
            let Some(listing) = listing else { continue };
            match all.iter_mut().find(|known| known.0 == listing) {
                Some((_, facts)) => facts.push(name),
                None => all.push((listing, vec![name])),
            }
        }
        all
    }

    pub fn precision(&self, fact: &str) -> Precision {
        let spec = self.facts.unwrap_or_default().iter().find(|spec| spec.name == fact);
        spec.map(|spec| spec.precision).unwrap_or_default()
    }
}
