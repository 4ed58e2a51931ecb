//! A parameter's name, type and default, and reading a value or a sweep of it.

use crate::Result;
use crate::units::Permeability;
use crate::yaml::{Document, Yaml};
use serde::de::{self, DeserializeOwned, value::StrDeserializer};
use serde_json::Value;
use std::collections::HashSet;
use std::fmt;

#[derive(Clone, Copy)]
pub struct Param {
    pub name: &'static str,
    pub about: &'static str,
    pub kind: Type,
    /// In YAML.
    pub default: Option<&'static str>,
    /// Whether a workflow may name a step in place of a value.
    pub or_step: bool,
    /// Whether `--set` also applies to the case behind a label. That is so only for parameters that
    /// leave k alone, so that a label has one value however the coarser rock is solved.
    pub reaches_finer: bool,
    /// The choice without which this parameter has no effect.
    pub needs: Option<Prerequisite>,
}

/// A word that another parameter must have.
#[derive(Clone, Copy)]
pub struct Prerequisite {
    pub param: &'static str,
    pub word: &'static str,
    /// Whether `param` defaults to `word` once the parameter that needs it is given.
    pub is_implied: bool,
}

#[derive(Clone, Copy)]
pub enum Type {
    /// From the least to the most.
    Number(f64, f64),
    /// A whole number, from the least to the most.
    Count(i64, i64),
    /// One of an enum's [`words`].
    Word(fn() -> &'static [&'static str]),
    Flag,
    /// Held in mD.
    Permeability,
    /// A structure that its op reads, checked by this function. It cannot be swept.
    Structure(fn(&Yaml) -> Result<()>),
}

/// The names of an enum's variants, which serde lists when it meets none of them.
pub fn words<T: DeserializeOwned>() -> &'static [&'static str] {
    #[derive(Debug)]
    struct Expected(&'static [&'static str]);
    impl fmt::Display for Expected {
        fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
            f.write_str(&self.0.join(", "))
        }
    }
    impl std::error::Error for Expected {}
    impl de::Error for Expected {
        fn custom<M>(_: M) -> Self {
            Self(&[])
        }
        fn unknown_variant(_: &str, expected: &'static [&'static str]) -> Self {
            Self(expected)
        }
    }
    T::deserialize(StrDeserializer::<Expected>::new("")).err().map_or(&[], |expected| expected.0)
}

impl Param {
    pub const fn new(name: &'static str, kind: Type, about: &'static str) -> Self {
        Self { name, about, kind, default: None, or_step: false, reaches_finer: false, needs: None }
    }

    pub const fn or(self, default: &'static str) -> Self {
        Self { default: Some(default), ..self }
    }

    pub(super) const fn or_step(self) -> Self {
        Self { or_step: true, ..self }
    }

    pub(super) const fn reaches_finer(self) -> Self {
        Self { reaches_finer: true, ..self }
    }

    pub(super) const fn needs(self, param: &'static str, word: &'static str) -> Self {
        Self { needs: Some(Prerequisite { param, word, is_implied: false }), ..self }
    }

    pub(super) const fn implies(self, param: &'static str, word: &'static str) -> Self {
        Self { needs: Some(Prerequisite { param, word, is_implied: true }), ..self }
    }

    pub fn default_value(&self) -> Option<Value> {
        let yaml = Document::parse(self.name, None, self.default?.to_owned());
        Some(yaml.and_then(|yaml| self.value(&yaml)).expect("defaults are valid"))
    }

    fn value(&self, yaml: &Yaml) -> Result<Value> {
        Ok(match self.kind {
            Type::Number(least, most) => yaml.number(least, most)?.into(),
            Type::Count(least, most) => yaml.integer(least, most)?.into(),
            Type::Word(words) => yaml.word(self.name, words())?.into(),
            Type::Flag => yaml.flag()?.into(),
            Type::Permeability => yaml.parse::<Permeability>()?.millidarcy().into(),
            Type::Structure(check) => check(yaml).map(|()| Value::Null)?,
        })
    }

    /// Reads a value, or a list of them, which is a sweep.
    pub fn read(&self, yaml: &Yaml) -> Result<Given> {
        let swept = yaml.is_list() && !matches!(self.kind, Type::Structure(_) | Type::Flag);
        let (mut values, mut seen) = (Vec::new(), HashSet::new());
        for item in if swept { yaml.one_or_many() } else { vec![yaml.clone()] } {
            let value = self.value(&item)?;
            if !seen.insert(value.clone()) {
                return Err(item.error("this value is in the list twice").fix("keep one"));
            }
            values.push(value);
        }
        if values.is_empty() {
            return Err(yaml.error("the list is empty").fix("give at least one value"));
        }
        Ok(Given { values, yaml: yaml.clone() })
    }
}

/// A parameter as someone gave it.
#[derive(Clone)]
pub struct Given {
    /// Never empty.
    pub values: Vec<Value>,
    pub yaml: Yaml,
}
