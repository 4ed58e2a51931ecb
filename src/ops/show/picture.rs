//! `picture`: a slice of a volume's labels and fields, and the data of its 3-D view.

use super::scene;
use crate::Result;
use crate::artifact::flow_sample::{FLOW_SAMPLE, FlowSample};
use crate::artifact::picture::{self, Picture, Slice};
use crate::artifact::preview::{self, PREVIEW, Preview, Thinning};
use crate::artifact::raster::{self, Material};
use crate::artifact::viewed::{self, Inputs, Viewed};
use crate::engine::{Action, File, Job, Known, Memory, Output, exactly};
use crate::error::IoContext;
use crate::flow::Phase;
use crate::image::Size;
use crate::plan::{Builder, Draft, Equations, Op, Plan, params};
use serde::{Deserialize, Serialize};
use std::fs;
use std::os::unix::fs::FileExt;

pub static OP: Op =
    Op::new::<Params, Draw>("Puts a volume's labels, fields and 3-D view in the report");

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
            volume: Viewed::of(&self.inputs, &draft)?,
            labels: case.labels().map(|(&value, label)| (value, material(label.phase))).collect(),
            dns: viewed::file(dns, PREVIEW)?,
            flow: viewed::file(dns.filter(|_| self.inputs.network.is_none()), FLOW_SAMPLE)?,
            model: dns.and_then(|dns| dns.made.equations),
        };
        builder.add(draft, draw)
    }
}

#[derive(Serialize, Deserialize)]
pub struct Draw {
    #[serde(flatten)]
    volume: Viewed,
    labels: Vec<(i32, Material)>,
    dns: File,
    /// The DNS's velocities, which are shown where there is no network to show.
    flow: File,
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
        let Self { volume, labels, dns, flow, model } = self;
        let flow =
            flow.optional().zip(volume.size).map(|(path, size)| FlowSample::load(path, size));
        let samples = Samples {
            hybrid: volume.preview(&volume.hybrid)?,
            dns: volume.preview(&dns)?,
            flow: flow.transpose()?,
        };
        let slice =
            volume.size.map(|size| slice(job, &volume, size, labels, &samples)).transpose()?;
        let hybrid = samples.hybrid.as_ref();
        let scene = if let Some((network, pressures)) = volume.network(hybrid)? {
            scene::of_network(&job.out, volume.size, &network, &pressures, hybrid)?
        } else if let Some((flow, size)) = samples.flow.zip(volume.size) {
            Some(scene::of_streamlines(&job.out, size, &flow.lines)?)
        } else {
            None
        };
        let (Viewed { axis, voxel, .. }, lambda) = (&volume, volume.lambda.as_deref().copied());
        let macro_dns = model == Some(Equations::Macro);
        Ok(Output::new(Picture { axis: *axis, voxel: *voxel, lambda, macro_dns, slice, scene }))
    }
}

/// What the solves have left of their fields.
struct Samples {
    hybrid: Option<Preview>,
    dns: Option<Preview>,
    flow: Option<FlowSample>,
}

fn slice(
    job: &Job,
    volume: &Viewed,
    size: Size,
    labels: Vec<(i32, Material)>,
    samples: &Samples,
) -> Result<Slice> {
    let (thinning, z, path) = (Thinning::slice(size), preview::middle(size), volume.image.path()?);
    let png = |name, pixels: &[u8], palette: &[raster::Colour]| {
        fs::write(job.out.join(name), raster::png(thinning.size.0[0], pixels, palette)?)
            .at(&job.out)
    };
    let mut plane = vec![0; size.0[0] * size.0[1]];
    let start = size.index([0, 0, z]) as u64;
    fs::File::open(path).and_then(|file| file.read_exact_at(&mut plane, start)).at(path)?;
    png(picture::LABELS, &thinning.pick(&plane), &raster::label_palette(&labels))?;

    // A slice in which nothing flows would be a blank.
    let [hybrid, dns] = [&samples.hybrid, &samples.dns].map(|solve| {
        solve
            .as_ref()
            .map(|preview| &preview.slice)
            .filter(|slice| slice.iter().any(|p| !p.is_nan()))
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
    let speeds = samples.flow.as_ref().map_or(&[][..], |flow| &flow.speeds);
    let speed_decades = raster::decades(speeds);
    if let Some([low, high]) = speed_decades {
        let shade = |&speed: &f32| match speed > 0.0 {
            true => raster::shade((speed.log10() - low as f32) / (high - low) as f32),
            false => raster::shade(f32::NAN),
        };
        let pixels: Vec<_> = speeds.iter().map(shade).collect();
        png(picture::SPEED, &pixels, &raster::palette(raster::SPEED))?;
    }
    Ok(Slice {
        voxels: [size.0[0], size.0[1]],
        step: thinning.step,
        position: volume.region.map_or(0, |region| volume.axis.swap(region.origin)[2]) + z,
        labels,
        difference,
        speed_decades,
    })
}
