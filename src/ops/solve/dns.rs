//! `dns`: Stokes flow in the pores, with or without flow in Darcy voxels, unless the case gives k.

use super::hybrid_solve::SENSITIVITIES;
use crate::Result;
use crate::artifact::boundaries;
use crate::artifact::crop::{self, LABELS, PORES};
use crate::artifact::fields::{self, PRESSURE, VELOCITY};
use crate::artifact::flow_sample::FlowSample;
use crate::artifact::labels::Labels;
use crate::artifact::network::memory_by_watershed;
use crate::artifact::preview::Preview;
use crate::engine::{Action, Cores, File, Job, Known, Memory, Output, Routine};
use crate::flow::{Boundaries, Census, Phase, Rock, Walls, dns};
use crate::image::{Mask, Size};
use crate::note::{DnsScope, SolveNote};
use crate::plan::{
    Builder, Draft, Equations, Filling, Item, Kind, Listing, Op, Plan, Role, facts, params,
};
use crate::units::{Length, Permeability};
use bytesize::ByteSize;
use serde::{Deserialize, Serialize};
use std::borrow::Cow;
use std::rc::Rc;

pub static OP: Op = Op {
    gives: &[Kind::Permeability, Kind::Reference, Kind::Dns],
    also: &[Routine::of::<Given>()],
    ..Op::new::<Params, Dns>("Simulates flow on the voxels, unless the case gives the result")
};

params! {
    struct Params {
        image: Rc<Item> = one(Kind::Image),
        dns_tolerance: f64 = shared(),
        viscosity_factor: f64 = shared(),
        refine: usize = shared(),
        dns_model: dns::Model = shared(),
        boundaries: boundaries::Params = group(),
        /// Flow in the pores alone, or in Darcy voxels too; `full` follows `dns_model`
        model: Asked = word().or("macro"),
    }
}

#[derive(Clone, Copy, PartialEq, Deserialize)]
#[serde(rename_all = "kebab-case")]
enum Asked {
    Macro,
    Full,
    Brinkman,
    StokesDarcy,
}

/// Throats whose width rounds to under 3 voxels get a note, if the pores have this share of the
/// dissipation.
const NARROW: f64 = 2.95;
const PORES_MATTER: f64 = 0.25;
/// The share that viscosity adds to a label's drag that gets a note.
const VISCOUS: f64 = 0.05;
/// Stepped walls that cause this share of the dissipation move k by about 2 %, and get a note.
const STEPPED: f64 = 0.1;

const TABLE: Listing = Listing { after_step: 4, ..Listing::detail("dns") };

facts! {
    pub struct Facts {
        model: Equations => TABLE,
        source: Source => TABLE,
        k_mD: Permeability => TABLE,
        percolates: bool => TABLE,
        open_voxels: u64 => TABLE,
        iterations: usize => TABLE,
        imbalance: f64 as OfFields => TABLE,
        porosity: Option<f64> as Counted => TABLE,
        throat_width: Option<f64> => TABLE,
        grid_error_percent: Option<f64> as Percent => TABLE,
        side_share_percent: Option<f64> as Percent => TABLE,
        input: Option<Vec<String>> => SENSITIVITIES,
        sensitivity: Option<Vec<f64>> as OfFields => SENSITIVITIES,
        /// The estimated error after each iteration, where there is an estimate.
        history: Vec<Option<f64>>,
    }
}

#[derive(Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum Source {
    Computed,
    Given,
}

impl Plan for Params {
    fn plan(self, mut draft: Draft, builder: &mut Builder) -> Result<()> {
        let Self { image, dns_tolerance, viscosity_factor, refine, dns_model, .. } = self;
        let asked = self.model;
        let model = match (asked, dns_model) {
            (Asked::Macro, _) => Equations::Macro,
            (Asked::StokesDarcy, _) | (Asked::Full, dns::Model::StokesDarcy) => {
                Equations::StokesDarcy
            }
            _ => Equations::Full,
        };
        let (case, full) = (draft.case()?, model != Equations::Macro);
        draft.item.gives_k(Facts::k_mD, Role::Dns(model));
        // A case does not say which equations its full DNS had, so it answers for none by name.
        let may_quote = matches!(asked, Asked::Macro | Asked::Full) && !image.site.own_box;
        let volume = image.site.volume.as_deref().unwrap_or_default();
        if let Some(k) = case.dns.get(volume, draft.item.axis()?, full).filter(|_| may_quote) {
            let model = if full { Equations::Full } else { model };
            draft.item.ignores.extend(OP.params().map(|param| param.name));
            return builder.add(draft, Given { model, source: Source::Given, k });
        }
        draft.item.made.equations = Some(model);
        draft.item.made.tolerance = Some(dns_tolerance);
        draft.item.ignores.extend((asked != Asked::Full).then_some("dns_model"));
        draft.item.ignores.extend((model != Equations::Full).then_some("viscosity_factor"));
        let dns = Dns {
            model,
            size: image.size()?,
            voxel: case.voxel,
            dns_tolerance,
            refine,
            viscosity_factor: (model == Equations::Full).then_some(viscosity_factor),
            labels: full.then(|| Labels::of(&case, builder, None)).transpose()?,
            image: image.file(if full { LABELS } else { PORES })?,
            filling: image.filling(),
            boundaries: self.boundaries.apply(&mut draft.item)?,
        };
        dns.params().check()?;
        builder.add(draft, dns)
    }
}

/// Its facts are its fields.
#[derive(Serialize, Deserialize)]
struct Given {
    model: Equations,
    source: Source,
    #[serde(rename = "k_mD")]
    k: Permeability,
}

impl Action for Given {
    const NAME: &str = "given-dns";
    const VERSION: u32 = 1;
    type Facts = Self;

    fn run(self, _: &Job) -> Result<Output<Self>> {
        Ok(Output::new(self).noting([SolveNote::DnsGiven]))
    }
}

#[derive(Serialize, Deserialize)]
pub struct Dns {
    model: Equations,
    size: Size,
    voxel: Length,
    dns_tolerance: f64,
    pub refine: usize,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub viscosity_factor: Option<f64>,
    /// Without them, `image` is the pore mask.
    #[serde(skip_serializing_if = "Option::is_none")]
    labels: Option<Labels>,
    image: File,
    #[serde(flatten)]
    filling: Filling,
    #[serde(flatten)]
    boundaries: Boundaries,
}

impl Dns {
    fn params(&self) -> dns::Params {
        let defaults = dns::Params::default();
        dns::Params {
            darcy: self.model != Equations::Macro,
            model: if self.model == Equations::StokesDarcy {
                dns::Model::StokesDarcy
            } else {
                dns::Model::Brinkman
            },
            viscosity_factor: self.viscosity_factor.unwrap_or(defaults.viscosity_factor),
            refine: self.refine,
            tolerance: self.dns_tolerance,
            walls: self.boundaries.walls,
            sides: self.boundaries.sides,
        }
    }

    /// Once the image has been cut.
    fn census(&self, known: &Known) -> Option<Census> {
        let darcy = self.labels.as_ref().and_then(|labels| labels.darcy_voxels(&self.image, known));
        Some(Census { darcy_voxels: darcy.unwrap_or(0), ..crop::census(&self.image, known)? })
    }
}

impl Action for Dns {
    const NAME: &str = "dns";
    const VERSION: u32 = 1;
    const OPTIONAL: &[&str] = &[PRESSURE, VELOCITY];
    type Facts = Facts;

    fn memory(&self, known: &Known) -> Memory {
        let bytes = |census| dns::memory(self.size, census, &self.params());
        Some(match self.census(known) {
            Some(census) => bytes(census)..=bytes(census),
            None => bytes(Census::default())..=bytes(Census::all_open(self.size)),
        })
    }

    fn leaner(&self, known: &Known) -> String {
        if self.refine > 1 {
            return "use smaller subvolumes or a lower `refine`".into();
        }
        if self.model != Equations::StokesDarcy {
            return "use smaller subvolumes, or give the DNS value in the case".into();
        }
        let network = "run `permeability` with `extractor: watershed`";
        let Some(census) = self.census(known) else {
            let least = ByteSize(memory_by_watershed(self.size, Census::default()));
            return format!("{network}, which needs at least {least}, or use subvolumes");
        };
        let bytes = memory_by_watershed(self.size, census);
        if bytes < dns::memory(self.size, census, &self.params()) {
            format!("{network}, which needs about {}, or use subvolumes", ByteSize(bytes))
        } else {
            format!("use subvolumes, as the watershed would need about {}", ByteSize(bytes))
        }
    }

    fn cores(&self) -> Cores {
        crop::threads(self.size)
    }

    fn run(self, job: &Job) -> Result<Output<Facts>> {
        let Self { model, size, voxel, .. } = self;
        let rock = match &self.labels {
            Some(labels) => labels.load(&self.image, size, voxel)?,
            None => {
                let image = Mask::load(self.image.path()?)?.to_image();
                Rock::new(image, voxel, vec![Phase::Pore, Phase::Solid])?
            }
        };
        let porosity = self.labels.as_ref().map(|_| self.filling.porosity(rock.porosity()));
        let solution = dns::solve_within(Cow::Owned(rock), &self.params(), self.boundaries)?;
        let pressure = |z, plane: &mut [f32]| solution.pressure_plane(z, plane);
        Preview::of_field(size, pressure).save(&job.out)?;
        fields::keep(job, PRESSURE, size, pressure)?;
        fields::keep(job, VELOCITY, size, |z, plane| solution.velocity_plane(z, plane))?;
        let dns::Solution { permeability: k, percolates, open_voxels, iterations, .. } = solution;
        let k = self.filling.k(k);
        if percolates {
            FlowSample::of(&solution, size, k.in_voxel_units(voxel)).save(&job.out)?;
        }
        let k_md = k.millidarcy();
        eprintln!("k = {k_md} mD after {iterations} iterations on {open_voxels} open voxels");
        let labels = self.labels.as_ref().filter(|_| model == Equations::StokesDarcy && percolates);
        let (input, sensitivity) =
            labels.map(|it| it.sensitivities(&solution.label_sensitivities).unzip()).unzip();
        // What viscosity dissipates in a label adds to its drag. It must matter to k too.
        let shares = solution.viscous_shares.iter().zip(&solution.label_sensitivities);
        let shares = shares.filter(|&(viscous, drag)| *viscous > VISCOUS * drag);
        let added: f64 = shares.map(|(viscous, _)| viscous).sum();
        let walls = self.boundaries.walls;
        let is_narrow = solution.throat_width.is_some_and(|width| width < NARROW)
            && solution.pore_share > PORES_MATTER;
        let is_stepped = solution.darcy_wall_share > STEPPED;
        let facts = Facts {
            model,
            source: Source::Computed,
            k_mD: k,
            percolates,
            open_voxels,
            iterations,
            imbalance: solution.imbalance,
            porosity,
            throat_width: solution.throat_width,
            grid_error_percent: (percolates && walls == Walls::Cubes)
                .then(|| 100.0 * solution.grid_error()),
            side_share_percent: percolates.then_some(100.0 * solution.side_share),
            input,
            sensitivity,
            history: solution.history.into_iter().map(Some).collect(),
        };
        let dns = if model == Equations::Macro { DnsScope::Macro } else { DnsScope::Full };
        Ok(Output::new(facts)
            .note_if(!percolates, SolveNote::DnsClosed { dns })
            .note_if(is_narrow && walls == Walls::Smooth, SolveNote::NarrowThroats)
            .note_if(is_stepped && walls == Walls::Smooth, SolveNote::BrinkmanSteps)
            .note_if(added > VISCOUS / 2.0, SolveNote::BrinkmanDrag))
    }
}
