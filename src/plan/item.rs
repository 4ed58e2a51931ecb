//! One result of a step, as later steps see it while they are planned: where it lies, and what
//! it is.

use super::{Column, Coords, Dim, Equations, Filling, Made, Site};
use crate::case::Case;
use crate::engine::{Fact, Facts, File, Input, NodeId};
use crate::image::{Region, Size};
use crate::units::{Axis, Permeability};
use crate::{Error, Result};
use std::rc::Rc;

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

/// What a result's permeability is the permeability of.
#[derive(Clone, Copy, PartialEq)]
pub enum Role {
    /// The network alone.
    Macro,
    Hybrid,
    /// The hybrid system at the volume's own λ₀.
    Calibrated,
    /// The hybrid system with its inputs at one end of their ranges.
    Bound,
    Dns(Equations),
    /// Whatever a program of the user's computed.
    Program,
    Other,
}

impl Role {
    pub fn column(self) -> Option<Column> {
        match self {
            Self::Macro => Some(Column::KMacro),
            Self::Hybrid => Some(Column::K),
            Self::Calibrated => Some(Column::KCalibrated),
            Self::Dns(Equations::Macro) => Some(Column::KMacroDns),
            Self::Dns(_) => Some(Column::KDns),
            Self::Bound | Self::Program | Self::Other => None,
        }
    }
}

/// The permeability that a result gives.
#[derive(Clone, Copy)]
pub struct GivenK {
    pub value: Fact<Permeability>,
    pub role: Role,
    /// Its value at λ = 1, if it is proportional to λ.
    pub at_unit_lambda: Option<Fact<Permeability>>,
}

/// A λ that a result offers to solve at. It may turn out to be undefined.
#[derive(Clone, Copy)]
pub struct OfferedLambda {
    pub value: Fact<Option<f64>>,
    /// The low and high ends of its range.
    pub ends: Option<[Fact<Option<f64>>; 2]>,
    /// Whether it is the λ₀ of this very volume.
    pub own: bool,
}

/// What a result has to do with λ.
#[derive(Clone, Default)]
pub struct Lambda {
    pub offered: Option<OfferedLambda>,
    /// The λ that it holds at.
    pub solved_at: Option<Input<f64>>,
    /// If either was calibrated: whether λ₀ was undefined, so that 1 stands in for it.
    pub is_stand_in: Option<Input<bool>>,
}

/// What a result adds to the output folder.
#[derive(Clone, Default)]
pub struct Reported {
    /// The columns of `results.csv` that it fills, and with which facts.
    pub columns: Vec<(Column, &'static str)>,
    /// Its facts that only repeat a number of another node, and so are rounded as that node's are.
    pub repeats: Vec<(&'static str, NodeId)>,
    pub remark: Option<Remark>,
    /// Its files.
    pub exports: Vec<String>,
}

/// A sentence for the caption of each table that shows any of some facts.
#[derive(Clone, Copy)]
pub struct Remark {
    pub on: &'static [&'static str],
    pub sentence: fn(&Facts) -> Option<String>,
}

/// The results that a port gathers.
pub type Items = Rc<[Rc<Item>]>;

/// One fact of each of them.
pub fn each<T>(items: &[Rc<Item>], fact: Fact<T>) -> Result<Vec<Input<T>>> {
    items.iter().map(|item| item.fact(fact)).collect()
}

#[derive(Clone, Default)]
pub struct Item {
    pub gives: &'static [Kind],
    pub coords: Coords,
    /// Absent for the image of a case that is only a network.
    pub node: Option<NodeId>,
    pub case: Option<Rc<Case>>,
    pub site: Site,
    /// Absent where an op that can give a permeability was not asked to.
    pub k: Option<GivenK>,
    pub lambda: Lambda,
    pub made: Made,
    /// The parameters of its step that have no effect on it.
    pub ignores: Vec<&'static str>,
    pub reported: Reported,
}

impl Item {
    /// Says that it gives a permeability, which then fills the column of its role.
    pub fn gives_k(&mut self, value: Fact<Permeability>, role: Role) -> &mut GivenK {
        self.reported.columns.extend(role.column().map(|column| (column, value.0)));
        self.k.insert(GivenK { value, role, at_unit_lambda: None })
    }

    pub fn role(&self) -> Role {
        self.k.map_or(Role::Other, |k| k.role)
    }

    /// Takes over the λ that an input was solved at. A volume's own λ₀ is left out, because tables
    /// show results at that λ in a column of the same row, and not in a row for that λ.
    pub fn inherit_lambda(&mut self, input: &Self) {
        self.lambda.solved_at =
            input.lambda.solved_at.clone().filter(|_| input.role() != Role::Calibrated);
    }

    /// What turns the results of its box into those of its rock.
    pub fn filling(&self) -> Filling {
        self.site.contents.as_ref().map(|contents| contents.filling.clone()).unwrap_or_default()
    }

    pub fn is(&self, kind: Kind) -> bool {
        self.gives.contains(&kind)
    }

    pub fn id(&self) -> Result<NodeId> {
        self.node.ok_or_else(|| self.no_image())
    }

    pub fn fact<T>(&self, fact: Fact<T>) -> Result<Input<T>> {
        Ok(Input::fact(self.id()?, fact))
    }

    pub fn file(&self, name: &str) -> Result<File> {
        Ok(File::of(self.id()?, name))
    }

    pub fn k(&self) -> Result<Input<Permeability>> {
        self.fact(self.k.map(|k| k.value).ok_or_else(|| {
            Error::input("a step that this reads gives no permeability")
                .fix("give a `command` its `permeability` file, or `measured` its `column`")
        })?)
    }

    /// Its case, volume, axis and swept values, as far as it has them.
    pub fn coordinates(&self) -> impl Iterator<Item = String> {
        self.coords.iter().map(|(dim, value)| match dim {
            Dim::Sweep(name) => format!("{name}={value}"),
            _ => value.to_string(),
        })
    }

    pub fn axis(&self) -> Result<Axis> {
        self.coords.get(&Dim::Axis).map_or(Ok(Axis::X), |axis| axis.parse())
    }

    /// Its box in the cubes that are solved, which differ from the file's voxels if those are none.
    pub fn cubes(&self) -> Option<Region> {
        Some(self.case.as_ref()?.scan.as_ref()?.cubes(self.site.place?.region))
    }

    /// In those cubes, with flow along x.
    pub fn size(&self) -> Result<Size> {
        let (cubes, place) = self.cubes().zip(self.site.place).ok_or_else(|| self.no_image())?;
        Ok(Size(place.flow.swap(cubes.size.0)))
    }

    fn no_image(&self) -> Error {
        let name = self.case.as_ref().map_or("", |case| &case.name);
        Error::input(format!("this step needs an image, and the case `{name}` has none"))
            .fix("add `image` and `labels` to the case")
    }

    /// Refuses to combine results that are of different pieces of rock.
    pub fn same_place(&self, other: &Self) -> Result<()> {
        if self.site.place.zip(other.site.place).is_some_and(|(a, b)| a != b) {
            return Err(Error::input("the inputs of this step are of different volumes")
                .fix("derive them from one `subvolume` or `split` step"));
        }
        Ok(())
    }
}
