//! `export`: a volume's labels, fields and network for ParaView, placed as in the case's image.

use super::export_network;
use crate::Result;
use crate::artifact::fields::{PRESSURE, VELOCITY};
use crate::artifact::viewed::{self, Inputs, Viewed};
use crate::artifact::vtk::Siting;
use crate::artifact::{crop, network};
use crate::engine::{Action, File, Job, Known, Memory, Output, Routine, exactly, is_default};
use crate::error::IoContext;
use crate::flow::hybrid;
use crate::plan::{Builder, Draft, Op, Plan, params};
use serde::{Deserialize, Serialize};
use std::convert::identity;

const LABELS_VTI: &str = "labels.vti";
const HYBRID_VTI: &str = "pressure.vti";
const DNS_PRESSURE_VTI: &str = "dns-pressure.vti";
const DNS_VELOCITY_VTI: &str = "dns-velocity.vti";
const NETWORK_VTP: &str = "network.vtp";

pub static OP: Op = Op {
    also: &[Routine::of::<export_network::NetworkCsv>()],
    ..Op::new::<Params, Export>("Writes a volume's labels, fields and network as VTK and CSV files")
};

params! {
    struct Params {
        inputs: Inputs = group(),
    }
}

impl Plan for Params {
    fn plan(self, mut draft: Draft, builder: &mut Builder) -> Result<()> {
        let (case, dns) = (draft.case()?, self.inputs.simulation());
        let hybrid = self.inputs.hybrid.as_ref().filter(|_| case.scan.is_some());
        let form =
            self.inputs.hybrid.as_ref().and_then(|solve| solve.made.form).unwrap_or_default();
        let shapes = self.inputs.network.as_ref().map(|it| network::shape_factors(it, form));
        let export = Export {
            shape_factors: shapes.transpose()?.unwrap_or_default(),
            volume: Viewed::of(&self.inputs, &draft)?,
            values: case.labels().map(|(&value, _)| value).collect(),
            pressure: viewed::file(hybrid, PRESSURE)?,
            dns_pressure: viewed::file(dns, PRESSURE)?,
            dns_velocity: viewed::file(dns, VELOCITY)?,
        };
        if self.inputs.network.is_some() {
            export_network::plan(&self.inputs, export.shape_factors.clone(), &draft, builder)?;
        }
        let files = [
            case.scan.as_ref().map(|_| LABELS_VTI),
            hybrid.map(|_| HYBRID_VTI),
            dns.map(|_| DNS_PRESSURE_VTI),
            dns.map(|_| DNS_VELOCITY_VTI),
            self.inputs.network.as_ref().map(|_| NETWORK_VTP),
        ];
        draft.item.reported.exports = files.into_iter().flatten().map(String::from).collect();
        if draft.item.reported.exports.is_empty() { Ok(()) } else { builder.add(draft, export) }
    }
}

#[derive(Serialize, Deserialize)]
struct Export {
    #[serde(flatten)]
    volume: Viewed,
    /// The labels' values in the user's image, by rank.
    #[serde(default, skip_serializing_if = "is_default")]
    values: Vec<i32>,
    shape_factors: File,
    pressure: File,
    #[serde(rename = "dns pressure")]
    dns_pressure: File,
    #[serde(rename = "dns velocity")]
    dns_velocity: File,
}

impl Action for Export {
    const NAME: &str = "export";
    const VERSION: u32 = 1;
    const LEANER: &str = crop::LEANER;
    type Facts = ();

    fn memory(&self, known: &Known) -> Memory {
        exactly(self.volume.memory(known, 12) + (4 << 20))
    }

    fn run(self, job: &Job) -> Result<Output<()>> {
        let volume = &self.volume;
        if let Some(region) = volume.region {
            self.fields(job, &Siting { region, axis: volume.axis, voxel: volume.voxel })?;
        }
        let preview = volume.preview(&volume.hybrid)?;
        if let Some((network, pressures)) = volume.network(preview.as_ref())? {
            let network = network.with_shape_factors(self.shape_factors.optional())?;
            let flows = hybrid::throat_flows(&network, volume.voxel, &volume.params(), &pressures);
            let path = job.out.join(NETWORK_VTP);
            volume.lines(&network, &pressures, flows).write(&path).at(&path)?;
        }
        Ok(Output::new(()))
    }
}

impl Export {
    fn fields(&self, job: &Job, grid: &Siting) -> Result<()> {
        let (labels, out) = (self.volume.image.path()?, job.out.join(LABELS_VTI));
        let values = &self.values;
        let value = |rank: u8| values[usize::from(rank)];
        if values.iter().all(|&value| u8::try_from(value).is_ok()) {
            grid.write(labels, &out, "label", |rank| [value(rank) as u8])?;
        } else {
            grid.write(labels, &out, "label", |rank| [value(rank)])?;
        }
        for (field, file) in [(&self.pressure, HYBRID_VTI), (&self.dns_pressure, DNS_PRESSURE_VTI)]
        {
            for source in field.paths() {
                grid.write(source, &job.out.join(file), "pressure", identity::<[f32; 1]>)?;
            }
        }
        for source in self.dns_velocity.paths() {
            let in_si_units =
                |u: [f32; 3]| grid.axis.swap(u).map(|u| u * grid.voxel.metres() as f32);
            grid.write(source, &job.out.join(DNS_VELOCITY_VTI), "velocity", in_si_units)?;
        }
        Ok(())
    }
}
