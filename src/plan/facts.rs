//! The facts that an action gives, and the tables that show them.

use crate::engine::Facts;

/// One of the ops' own tables, which gets a row from each node that has facts for it.
#[derive(Clone, Copy, PartialEq)]
pub struct Listing {
    pub name: &'static str,
    /// Whether it is an answer, as opposed to detail.
    pub headline: bool,
    /// Whether programs can count on it: it is written even if it is empty, and no dimension but
    /// the case comes before its facts.
    pub fixed: bool,
    /// How many of its last facts stand after the column `step`. Facts that a later release adds go
    /// there, so that no older column moves.
    pub after_step: usize,
}

impl Listing {
    pub const fn detail(name: &'static str) -> Self {
        Self { name, headline: false, fixed: false, after_step: 0 }
    }

    pub const fn headline(name: &'static str) -> Self {
        Self { name, headline: true, fixed: false, after_step: 0 }
    }
}

/// A column of `results.csv`.
#[derive(Clone, Copy, PartialEq)]
pub enum Column {
    KMacro,
    K,
    KMacroDns,
    Lambda0,
    KCalibrated,
    KDns,
    KExperiment,
}

impl Column {
    /// In the order of the variants.
    pub const NAMES: &[&str] = &[
        "k_macro_mD",
        "k_mD",
        "k_macro_dns_mD",
        "lambda0",
        "k_calibrated_mD",
        "k_dns_mD",
        "k_experiment_mD",
    ];

    pub fn name(self) -> &'static str {
        Self::NAMES[self as usize]
    }
}

/// How many digits of a fact mean something, given the tolerances of the solves behind it.
#[derive(Clone, Copy, Default)]
pub enum Precision {
    /// Its relative error is that of k.
    #[default]
    LikeK,
    /// It is read off the pressure or the flow, whose error is the square root of that of k.
    OfFields,
    /// A difference or a share in percent, of numbers that are as good as k.
    Percent,
    /// A share of counted voxels, on which no tolerance bears.
    Counted,
}

/// A fact as `facts!` declares it.
pub struct FactSpec {
    pub name: &'static str,
    pub precision: Precision,
    pub listing: Option<Listing>,
}

pub trait Columns {
    /// The facts that a workflow's tables can name. `None` if they are the action's own fields,
    /// which only planning can tell.
    const COLUMNS: Option<&[FactSpec]> = Some(&[]);
}

impl Columns for () {}

impl<T: Columns> Columns for Option<T> {
    const COLUMNS: Option<&[FactSpec]> = T::COLUMNS;
}

impl Columns for Facts {
    const COLUMNS: Option<&[FactSpec]> = None;
}

/// Declares a struct of facts. A field with `=> LISTING` is a column of that table, and each field
/// has a typed name, like `Facts::k_mD`, by which other nodes link to it. `as PRECISION` after its
/// type says how it is rounded, if not like k.
///
/// Stored results lack a fact that is added later, so make that one an `Option`.
macro_rules! facts {
    (@precision) => { $crate::plan::Precision::LikeK };
    (@precision $name:ident) => { $crate::plan::Precision::$name };
    (@listing) => { None };
    (@listing $listing:expr) => { Some($listing) };
    ($(#[$meta:meta])* $vis:vis struct $name:ident {
        $($(#[$about:meta])* $fact:ident: $type:ty $(as $precision:ident)? $(=> $listing:expr)?,)*
    }) => {
        $(#[$meta])*
        #[derive(serde::Serialize)]
        #[allow(non_snake_case)]
        $vis struct $name {
            $($(#[$about])* pub $fact: $type,)*
        }

        #[allow(non_upper_case_globals, dead_code)]
        impl $name {
            $(pub const $fact: $crate::engine::Fact<$type> =
                $crate::engine::Fact::named(stringify!($fact));)*
        }

        impl $crate::plan::Columns for $name {
            const COLUMNS: Option<&[$crate::plan::FactSpec]> = Some(&[$($crate::plan::FactSpec {
                name: stringify!($fact),
                precision: $crate::plan::facts!(@precision $($precision)?),
                listing: $crate::plan::facts!(@listing $($listing)?),
            }),*]);
        }
    };
}
pub(crate) use facts;
