//! The keys of a step, declared as a struct: its ports, which name other steps, and its parameters.

use super::{Draft, Item, Items, Kind};
use crate::settings::{Param, Type, words};
use crate::yaml::Yaml;
use crate::{Error, Result};
use serde::de::DeserializeOwned;
use std::collections::BTreeMap;
use std::rc::Rc;

/// Declares a struct whose fields are the keys of a step, each as `name: Type = key`, where `key`
/// comes from a function of this module. A doc comment is a parameter's help. The checker, the
/// schemas and the defaults follow from it.
macro_rules! declare {
    ($(#[$meta:meta])* $vis:vis struct $name:ident {
        $($(#[doc = $about:literal])* $field:ident: $type:ty = $key:expr,)*
    }) => {
        $(#[$meta])*
        $vis struct $name {
            $($(#[doc = $about])* pub $field: $type,)*
        }

        const _: () = {
            use $crate::plan::params::*;
            impl Keys for $name {
                const KEYS: &[Spec] = &[$({
                    const KEY: Key<$type> = $key;
                    KEY.spec(stringify!($field), concat!($($about),*), |yaml| KEY.check(yaml))
                }),*];

                fn read(_draft: &$crate::plan::Draft) -> $crate::Result<Self> {
                    Ok(Self { $($field: Key::<$type>::read($key, _draft, stringify!($field))?),* })
                }
            }
        };
    };
}
pub(crate) use declare;

pub trait Keys: Sized {
    const KEYS: &[Spec];
    fn read(draft: &Draft) -> Result<Self>;
}

/// A key as the checker sees it.
#[derive(Clone, Copy)]
pub enum Spec {
    Port(Port),
    Shared(&'static str),
    Own(Param),
    Group(&'static [Spec]),
}

#[derive(Clone, Copy)]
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
    Optional,
    /// The shared parameter of the port's name may be given instead.
    OrValue,
    /// A map of any number of steps, under names of the user's.
    Named,
}

/// A key whose value is a `T`. The functions below make one without a name, and [`Key::spec`] adds
/// the name and the help of the field that it is assigned to.
pub struct Key<T> {
    spec: Spec,
    read: fn(&Draft, &str) -> Result<T>,
    /// Present for a [`structure`], whose `read` then gives only its default.
    parse: Option<fn(&Yaml) -> Result<T>>,
}

impl<T> Key<T> {
    const fn new(spec: Spec, read: fn(&Draft, &str) -> Result<T>) -> Self {
        Self { spec, read, parse: None }
    }

    const fn port(takes: Kind, need: Need, read: fn(&Draft, &str) -> Result<T>) -> Self {
        Self::new(Spec::Port(Port { name: "", takes, need, ignores: None }), read)
    }

    /// See [`Port::ignores`].
    pub const fn ignoring(mut self, sweep: &'static str) -> Self {
        if let Spec::Port(port) = &mut self.spec {
            port.ignores = Some(sweep);
        }
        self
    }

    pub const fn spec(
        self,
        name: &'static str,
        about: &'static str,
        check: fn(&Yaml) -> Result<()>,
    ) -> Spec {
        match self.spec {
            Spec::Port(port) => Spec::Port(Port { name, ..port }),
            Spec::Shared(_) => Spec::Shared(name),
            Spec::Own(param) => {
                let kind = if self.parse.is_some() { Type::Structure(check) } else { param.kind };
                Spec::Own(Param { name, about: about.trim_ascii(), kind, ..param })
            }
            group => group,
        }
    }

    pub fn check(self, yaml: &Yaml) -> Result<()> {
        self.parse.map_or(Ok(()), |parse| parse(yaml).map(drop))
    }

    pub fn read(self, draft: &Draft, name: &str) -> Result<T> {
        match self.parse.zip(draft.written.structures.get(name)) {
            Some((parse, yaml)) => parse(yaml),
            None => (self.read)(draft, name),
        }
    }
}

impl<T: DeserializeOwned> Key<Option<T>> {
    /// Gives a parameter its default, in YAML.
    pub const fn or(mut self, default: &'static str) -> Key<T> {
        if let Spec::Own(param) = &mut self.spec {
            param.default = Some(default);
        }
        Key::new(self.spec, value)
    }
}

fn items(draft: &Draft, port: &str) -> Result<Items> {
    let found = draft.written.inputs.iter().find(|(input, _)| input.port == port);
    found.map(|(_, items)| items.clone()).ok_or_else(|| Error::input(format!("no `{port}`")))
}

fn first(draft: &Draft, port: &str) -> Result<Rc<Item>> {
    Ok(items(draft, port)?[0].clone())
}

fn value<T: DeserializeOwned>(draft: &Draft, name: &str) -> Result<T> {
    T::deserialize(draft.written.values.get(name).unwrap_or(&serde_json::Value::Null))
        .map_err(|cause| Error::failed(format!("the op misreads its parameter `{name}`: {cause}")))
}

/// A step that gives this kind of result.
pub const fn one(takes: Kind) -> Key<Rc<Item>> {
    Key::port(takes, Need::Required, first)
}

pub const fn optional(takes: Kind) -> Key<Option<Rc<Item>>> {
    Key::port(takes, Need::Optional, |draft, port| Ok(first(draft, port).ok()))
}

/// All the results of a step that differ only in the dimensions of `over`.
pub const fn gathered(takes: Kind) -> Key<Items> {
    Key::port(takes, Need::Required, items)
}

/// Any steps, under names of the user's.
pub const fn named() -> Key<BTreeMap<Rc<str>, Items>> {
    Key::port(Kind::Any, Need::Named, |draft, port| {
        let inputs = draft.written.inputs.iter().filter(|(input, _)| input.port == port);
        Ok(inputs.map(|(input, items)| (input.name.clone(), items.clone())).collect())
    })
}

pub enum StepOr<T> {
    Step(Rc<Item>),
    Value(T),
}

/// A step, or else the shared parameter of this name.
pub const fn step_or_shared<T: DeserializeOwned>(takes: Kind) -> Key<StepOr<T>> {
    Key::port(takes, Need::OrValue, |draft, name| {
        first(draft, name).map(StepOr::Step).or_else(|_| value(draft, name).map(StepOr::Value))
    })
}

/// The parameter of this name in [`crate::settings::SHARED`].
pub const fn shared<T: DeserializeOwned>() -> Key<T> {
    Key::new(Spec::Shared(""), value)
}

/// A parameter that only this op takes.
pub const fn own<T: DeserializeOwned>(kind: Type) -> Key<Option<T>> {
    Key::new(Spec::Own(Param::new("", kind, "")), value)
}

/// One of the variants of an enum.
pub const fn word<T: DeserializeOwned>() -> Key<Option<T>> {
    own(Type::Word(words::<T>))
}

/// A parameter that `parse` reads. It cannot be swept.
pub const fn structure<T: Default>(parse: fn(&Yaml) -> Result<T>) -> Key<T> {
    // `Key::spec` puts the real check in the place of this one.
    let spec = Spec::Own(Param::new("", Type::Structure(|_| Ok(())), ""));
    Key { parse: Some(parse), ..Key::new(spec, |_, _| Ok(T::default())) }
}

/// All the keys of another such struct.
pub const fn group<T: Keys>() -> Key<T> {
    Key::new(Spec::Group(T::KEYS), |draft, _| T::read(draft))
}
