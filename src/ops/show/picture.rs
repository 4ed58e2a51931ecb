//! `picture`: a slice of a volume's labels and pressures, and the data of its 3-D view.

use crate::Result;
use crate::artifact::picture::{self, Picture, Scene, Slice};
use crate::artifact::preview::{self, PREVIEW, Preview, Thinning};
use crate::artifact::raster::{self, Material};
use crate::artifact::solved::{self, Inputs, Volume};
use crate::engine::{Action, File, Job, Known, Memory, Output, exactly};
use crate::error::IoContext;
use crate::flow::Phase;
use crate::image::Size;
use crate::network::{Network, Pore, Throat};
use crate::plan::{Builder, Draft, Equations, Op, Plan, params};
use serde::{Deserialize, Serialize};
use std::fs;
use std::os::unix::fs::FileExt;

/// With the previews' limits, these keep a volume's share of the page under 10 MB.
const MOST_PORES: usize = 30_000;
const MOST_THROATS: usize = 50_000;

pub static OP: Op =
    Op::new::<Params, Draw>("Puts a volume's labels, pressures and 3-D view in the report");

params! {
    struct Params {
        inputs: Inputs = group(),
    }
}

impl Plan for Params {
    fn plan(self, draft: Draft, builder: &mut Builder) -> Result<()> {
        if self.inputs.image.node.is_none() && self.inputs.network.is_none() {
            return Ok(());
        }
        let material = |phase| match phase {
            Phase::Pore => Material::Pore,
            Phase::Solid => Material::Solid,
            Phase::Darcy { .. } => Material::Darcy,
        };
        let (case, dns) = (draft.case()?, self.inputs.simulation());
        let draw = Draw {
            volume: Volume::of(&self.inputs, &draft)?,
            labels: case.labels().map(|(&value, label)| (value, material(label.phase))).collect(),
            dns: solved::file(dns, PREVIEW)?,
            model: dns.and_then(|dns| dns.made.equations),
        };
        builder.add(draft, draw)
    }
}

#[derive(Serialize, Deserialize)]
pub struct Draw {
    #[serde(flatten)]
    volume: Volume,
    labels: Vec<(i32, Material)>,
    dns: File,
    #[serde(skip_serializing_if = "Option::is_none")]
    model: Option<Equations>,
}

impl Action for Draw {
    const NAME: &str = "picture";
    const VERSION: u32 = 1;
    const LEANER: &str = "use `--set pictures=false`";
    type Facts = Picture;

    fn memory(&self, known: &Known) -> Memory {
        exactly(self.volume.memory(known, 1) + (16 << 20))
    }

    fn run(self, job: &Job) -> Result<Output<Picture>> {
        let Self { volume, labels, dns, model } = self;
        let (hybrid, dns) = (volume.preview(&volume.hybrid)?, volume.preview(&dns)?);
        let solves = [hybrid.as_ref(), dns.as_ref()];
        let slice =
            volume.size.map(|size| slice(job, &volume, size, labels, solves)).transpose()?;
        let scene = match volume.network(solves[0])? {
            Some((network, pressures)) => scene(job, &volume, &network, &pressures, solves[0])?,
            None => None,
        };
        let (Volume { axis, voxel, .. }, lambda) = (&volume, volume.lambda.as_deref().copied());
        let macro_dns = model == Some(Equations::Macro);
        Ok(Output::new(Picture { axis: *axis, voxel: *voxel, lambda, macro_dns, slice, scene }))
    }
}

fn save(job: &Job, name: &str, bytes: &[u8]) -> Result<()> {
    fs::write(job.out.join(name), bytes).at(&job.out)
}

fn slice(
    job: &Job,
    volume: &Volume,
    size: Size,
    labels: Vec<(i32, Material)>,
    [hybrid, dns]: [Option<&Preview>; 2],
) -> Result<Slice> {
    let (thinning, z, path) = (Thinning::slice(size), preview::middle(size), volume.image.path()?);
    let png = |name, pixels: &[u8], palette: &[raster::Colour]| {
        save(job, name, &raster::png(thinning.size.0[0], pixels, palette)?)
    };
    let mut plane = vec![0; size.0[0] * size.0[1]];
    let start = size.index([0, 0, z]) as u64;
    fs::File::open(path).and_then(|file| file.read_exact_at(&mut plane, start)).at(path)?;
    png(picture::LABELS, &thinning.pick(&plane), &raster::label_palette(&labels))?;

    // A slice in which nothing flows would be a blank.
    let [hybrid, dns] = [hybrid, dns].map(|solve| {
        solve.map(|preview| &preview.slice).filter(|slice| slice.iter().any(|p| !p.is_nan()))
    });
    for (name, slice) in [(picture::HYBRID, hybrid), (picture::DNS, dns)] {
        if let Some(slice) = slice {
            let pixels: Vec<_> = slice.iter().map(|&p| raster::shade(p)).collect();
            png(name, &pixels, &raster::palette(raster::PRESSURE))?;
        }
    }
    let mut difference = None;
    if let Some((hybrid, dns)) = hybrid.zip(dns) {
        let differences: Vec<_> = hybrid.iter().zip(dns).map(|(a, b)| a - b).collect();
        let reach = raster::reach(&differences);
        let shade = |d: &f32| raster::shade(0.5 + 0.5 * d / reach as f32);
        let pixels: Vec<_> = differences.iter().map(shade).collect();
        png(picture::DIFFERENCE, &pixels, &raster::palette(raster::DIFFERENCE))?;
        difference = Some(reach);
    }
    Ok(Slice {
        voxels: [size.0[0], size.0[1]],
        step: thinning.step,
        position: volume.region.map_or(0, |region| volume.axis.swap(region.origin)[2]) + z,
        labels,
        difference,
    })
}

/// The `most` widest elements, those that carry flow before all others.
fn widest<T>(mut elements: Vec<T>, most: usize, rank: impl Fn(&T) -> (bool, f64)) -> Vec<T> {
    elements.sort_by(|a, b| {
        let (a, b) = (rank(a), rank(b));
        b.0.cmp(&a.0).then(b.1.total_cmp(&a.1))
    });
    elements.truncate(most);
    elements
}

/// `None` if there is nothing to see.
fn scene(
    job: &Job,
    volume: &Volume,
    network: &Network,
    pressures: &[f64],
    hybrid: Option<&Preview>,
) -> Result<Option<Scene>> {
    let cells = hybrid.map(|preview| &preview.cells).filter(|cells| cells.iter().any(|&c| c > 0));
    if network.pores.is_empty() && cells.is_none() {
        return Ok(None);
    }
    let pores: Vec<(&Pore, &f64)> = network.pores.iter().zip(pressures).collect();
    let pores = widest(pores, MOST_PORES, |(pore, p)| (!p.is_nan(), pore.radius));
    let ends = |throat: &Throat| throat.ends.map(|end| end.pressure(pressures));
    let flows = |throat: &Throat| ends(throat).iter().all(|p| !p.is_nan());
    let throats = widest(network.throats.iter().collect(), MOST_THROATS, |t| (flows(t), t.radius));

    let mut numbers = Vec::new();
    for (pore, pressure) in &pores {
        numbers.extend(pore.centre.into_iter().chain([**pressure, pore.radius]));
    }
    for throat in &throats {
        for (end, pressure) in ends(throat).into_iter().enumerate() {
            numbers.extend(solved::position(network, throat, end));
            numbers.push(if flows(throat) { pressure } else { f64::NAN });
        }
        numbers.push(throat.radius);
    }
    // Shaders cannot be trusted with NaN.
    let numbers: Vec<_> =
        numbers.iter().map(|&x| if x.is_nan() { -1.0 } else { x as f32 }).collect();
    let bytes = [bytemuck::cast_slice(&numbers), cells.map_or(&[][..], |cells| cells)].concat();
    save(job, picture::SCENE, &raster::deflate(&bytes).at(&job.out)?)?;
    let thinning = cells.and(volume.size).map(Thinning::volume);
    Ok(Some(Scene {
        extent: volume.size.map_or(network.extent, |size| size.0.map(|n| n as f64)),
        pores: [pores.len(), network.pores.len()],
        throats: [throats.len(), network.throats.len()],
        cells: thinning.map(|thinning| thinning.size),
        step: thinning.map_or(1, |thinning| thinning.step),
    }))
}
