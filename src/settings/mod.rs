//! The parameters that a workflow, a case and `--set` can all give.

mod choices;
mod param;

pub use choices::{Extractor, Form, Method, Vary};
pub use param::{Given, Param, Type, words};

use crate::flow::hybrid::boomeramg::Amg;
use crate::flow::{Sides, Walls, dns};
use crate::units::Axis;
use crate::yaml::{Document, Fields};
use crate::{Error, Result};
use std::collections::BTreeMap;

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
        .implies("solver", "boomeramg"),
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
