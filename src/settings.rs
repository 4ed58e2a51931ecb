//! Typed parameters, and the ones that a workflow, a case and `--set` can all give.

use crate::flow::hybrid::{self, Conductance, boomeramg::Amg};
use crate::flow::{Sides, Walls, dns};
use crate::units::{Axis, Permeability};
use crate::yaml::{Document, Fields, Yaml};
use crate::{Error, Result};
use serde::de::{self, DeserializeOwned, value::StrDeserializer};
use serde::{Deserialize, Serialize};
use serde_json::Value;
use std::collections::{BTreeMap, HashSet};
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
    /// Whether `--set` passes it on to the case behind a label. Nothing that changes that case's k
    /// does, so that a label has one value however the coarser rock is solved.
    pub reaches_finer: bool,
    /// Another parameter, and the word that it must have for this one to matter.
    pub needs: Option<(&'static str, &'static str)>,
    /// Whether to give it is to give that word too.
    pub selects: bool,
}

#[derive(Clone, Copy)]
pub enum Type {
    Number(f64, f64),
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

/// What solves a hybrid system.
#[derive(Clone, Copy, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum Method {
    Multigrid,
    Boomeramg,
    Distributed,
}

/// What makes the macropore network.
#[derive(Clone, Copy, Default, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum Extractor {
    #[default]
    Pnextract,
    Watershed,
}

/// The form of the conductances. The library's [`Conductance`] is closed, and has the first two.
#[derive(Clone, Copy, Default, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum Form {
    #[default]
    Xpm,
    Paper,
    Pnflow,
}

impl Form {
    /// The settings of a solve in this form, at the default tolerance.
    pub fn at(self, lambda: f64) -> hybrid::Params {
        let conductance = if self == Self::Paper { Conductance::Paper } else { Conductance::Xpm };
        let shape_factors = self == Self::Pnflow;
        hybrid::Params { lambda, conductance, shape_factors, ..Default::default() }
    }
}

/// What an inverse fit changes.
#[derive(Clone, Copy, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum Vary {
    Lambda,
    Labels,
}

impl Param {
    pub const fn new(name: &'static str, kind: Type, about: &'static str) -> Self {
        let (or_step, reaches_finer, selects) = (false, false, false);
        Self { name, about, kind, default: None, or_step, reaches_finer, needs: None, selects }
    }

    pub const fn or(self, default: &'static str) -> Self {
        Self { default: Some(default), ..self }
    }

    const fn or_step(self) -> Self {
        Self { or_step: true, ..self }
    }

    const fn reaches_finer(self) -> Self {
        Self { reaches_finer: true, ..self }
    }

    const fn needs(self, name: &'static str, word: &'static str) -> Self {
        Self { needs: Some((name, word)), ..self }
    }

    const fn selects(self, name: &'static str, word: &'static str) -> Self {
        Self { selects: true, ..self.needs(name, word) }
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
            Type::Flag => ["true", "yes"]
                .contains(&yaml.word("value", &["true", "false", "yes", "no"])?)
                .into(),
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

pub type Settings = BTreeMap<&'static str, Given>;

/// The parameters that a workflow's `params`, a case and `--set` can give.
pub static SHARED: &[Param] = &[
    Param::new("lambda", Type::Number(1e-6, 1e6), "The multiplier λ on the network's conductances")
        .or("1")
        .or_step(),
    Param::new("axis", Type::Word(words::<Axis>), "The direction of flow").or("x"),
    Param::new(
        "threshold_shift",
        Type::Number(-1e38, 1e38),
        "What is added to every stated end of a label's range of values",
    )
    .or("0"),
    Param::new("extractor", Type::Word(words::<Extractor>), "What extracts the macropore network")
        .or("pnextract"),
    Param::new("conductance", Type::Word(words::<Form>), "The form of the conductances").or("xpm"),
    Param::new("parts", Type::Count(1, 1000), "How many parts a core is cut into along the flow")
        .or("1"),
    Param::new("tolerance", Type::Number(1e-12, 0.1), "The relative error of k in network solves")
        .or("1e-6")
        .reaches_finer(),
    Param::new("dns_tolerance", Type::Number(1e-9, 0.1), "The relative error of k in DNS")
        .or("1e-3"),
    Param::new("dns_model", Type::Word(words::<dns::Model>), "The equations of the full DNS")
        .or("brinkman"),
    Param::new(
        "walls",
        Type::Word(words::<Walls>),
        "The grains' surface in a DNS and the watershed; by default `cubes`, which gives too low a k",
    ),
    Param::new(
        "sides",
        Type::Word(words::<Sides>),
        "The four faces along the flow; by default `wall`",
    ),
    Param::new("solver", Type::Word(words::<Method>), "The solver of the hybrid system")
        .or("multigrid")
        .reaches_finer(),
    Param::new("ranks", Type::Count(1, 1 << 20), "The MPI ranks of `boomeramg` and `distributed`")
        .or("2")
        .reaches_finer()
        .needs("solver", "distributed"),
    Param::new("amg", Type::Word(words::<Amg>), "BoomerAMG's set-up")
        .or("tuned")
        .reaches_finer()
        .selects("solver", "boomeramg"),
    Param::new(
        "viscosity_factor",
        Type::Number(1e-9, 1e9),
        "In Brinkman DNS, a Darcy voxel's viscosity is this over its porosity",
    )
    .or("100"),
    Param::new(
        "refine",
        Type::Count(1, 16),
        "With `walls: cubes`, DNS splits each voxel's edge into this many",
    )
    .or("1"),
    Param::new(
        "target",
        Type::Permeability,
        "The permeability that an inverse fit aims at; by default the experiment",
    ),
    Param::new("vary", Type::Word(words::<Vary>), "What an inverse fit changes").or("lambda"),
    Param::new(
        "uncut",
        Type::Flag,
        "Also solve a split core in one piece, and give the bias of cutting",
    )
    .or("false"),
    Param::new("direct", Type::Flag, "Also solve a core by Stokes-Darcy DNS").or("false"),
    Param::new("interval", Type::Flag, "Solve a core at the ends of its inputs' ranges too")
        .or("true"),
    Param::new("pictures", Type::Flag, "Put slices and 3-D views in the report").or("true"),
    Param::new("export", Type::Flag, "Write fields and networks for ParaView").or("false"),
];

pub fn shared(name: &str) -> Option<&'static Param> {
    SHARED.iter().find(|param| param.name == name)
}

pub fn names() -> impl Iterator<Item = &'static str> {
    SHARED.iter().map(|param| param.name)
}

/// The parameters that a step's `when` can name.
pub fn switches() -> Vec<&'static str> {
    SHARED.iter().filter(|param| matches!(param.kind, Type::Flag)).map(|param| param.name).collect()
}

/// The shared parameters among `fields`.
pub fn from_fields(fields: &Fields) -> Result<Settings> {
    let given = SHARED.iter().filter_map(|param| Some((param, fields.get(param.name)?)));
    given.map(|(param, yaml)| Ok((param.name, param.read(yaml)?))).collect()
}

/// Reads `KEY=VALUE` arguments. A later one beats an earlier one.
pub fn from_arguments(arguments: &[String]) -> Result<Settings> {
    let mut settings = Settings::new();
    for argument in arguments {
        let Some((key, value)) = argument.split_once('=') else {
            return Err(Error::input(format!("`--set {argument}` has no value"))
                .fix("write KEY=VALUE, like `--set lambda=2.5`"));
        };
        // `x,y` and `1,2,4` are lists, but `2,5` may be a decimal and is left to be refused.
        let decimal = value.replacen(',', "", 1).bytes().all(|byte| byte.is_ascii_digit());
        let text = match value.contains(',') && !value.contains('[') && !decimal {
            true => format!("{key}: [{value}]"),
            false => format!("{key}: {value}"),
        };
        let fields = Document::parse("--set", None, text)?.fields(&names().collect::<Vec<_>>())?;
        settings.extend(from_fields(&fields)?);
    }
    Ok(settings)
}
