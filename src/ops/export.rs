//! `export`: a volume's labels, fields and network for ParaView, placed as in the case's image.

use super::fields::{PRESSURE, VELOCITY};
use super::solved::{self, Volume};
use super::{Builder, Draft, Op, dns};
use crate::Result;
use crate::engine::{Action, Job, Output};
use crate::error::IoContext;
use crate::flow::hybrid::{self, Conductance};
use crate::network::{End, Network};
use crate::report::vtk::{Grid, Lines};
use serde::Deserialize;
use serde_json::json;
use std::convert::identity;

const LABELS_VTI: &str = "labels.vti";
const HYBRID_VTI: &str = "pressure.vti";
const DNS_PRESSURE_VTI: &str = "dns-pressure.vti";
const DNS_VELOCITY_VTI: &str = "dns-velocity.vti";
const NETWORK_VTP: &str = "network.vtp";

static ACTION: Action = Action {
    memory: Some(|sizing| {
        let bytes = solved::memory(sizing, 12) + (4 << 20);
        bytes..=bytes
    }),
    leaner: super::subvolume::LEANER,
    ..Action::light("export", 1, run)
};

pub static OP: Op = Op {
    ports: solved::PORTS,
    ..Op::new(&ACTION, plan, "Writes a volume's labels, fields and network as VTK files")
};

fn plan(mut draft: Draft, builder: &mut Builder) -> Result<()> {
    Volume::plan(&mut draft, builder)?;
    let mut files = Vec::new();
    if let Some(scan) = &draft.case()?.scan {
        draft.set("values", scan.labels.keys().collect::<Vec<_>>());
        files.push(LABELS_VTI);
        if let [solve] = draft.all("hybrid") {
            draft.file("pressure", solve, PRESSURE)?;
            files.push(HYBRID_VTI);
        }
    }
    if let Some(solve) = draft.all("dns").first().filter(|item| dns::is_computed(item, builder)) {
        draft.file("dns pressure", solve, PRESSURE)?;
        draft.file("dns velocity", solve, VELOCITY)?;
        files.extend([DNS_PRESSURE_VTI, DNS_VELOCITY_VTI]);
    }
    files.extend(draft.all("network").first().map(|_| NETWORK_VTP));
    if files.is_empty() {
        return Ok(());
    }
    draft.item.exports = files.into_iter().map(String::from).collect();
    builder.add(draft)
}

fn run(job: &Job) -> Result<Output> {
    #[derive(Deserialize)]
    struct Params {
        #[serde(default)]
        values: Vec<i32>,
        lambda: Option<f64>,
        conductance: Option<Conductance>,
    }
    let (volume, Params { values, lambda, conductance }): (Volume, _) =
        (job.params()?, job.params()?);
    if let Some(region) = volume.region {
        fields(job, &Grid { region, axis: volume.axis, voxel: volume.voxel }, &values)?;
    }
    let preview = volume.preview(job, "hybrid")?;
    if let Some((network, pressures)) = volume.network(job, preview.as_ref())? {
        let (lambda, conductance) = (lambda.unwrap_or(1.0), conductance.unwrap_or_default());
        let params = hybrid::Params { lambda, conductance, ..Default::default() };
        let flows = hybrid::throat_flows(&network, volume.voxel, &params, &pressures);
        let path = job.out.join(NETWORK_VTP);
        lines(&volume, &network, &pressures, flows).write(&path).at(&path)?;
    }
    Ok(Output::new(json!({})))
}

fn fields(job: &Job, grid: &Grid, values: &[i32]) -> Result<()> {
    let (labels, out) = (job.file("image")?, job.out.join(LABELS_VTI));
    let value = |rank: u8| values[usize::from(rank)];
    if values.iter().all(|&value| u8::try_from(value).is_ok()) {
        grid.write(labels, &out, "label", |rank| [value(rank) as u8])?;
    } else {
        grid.write(labels, &out, "label", |rank| [value(rank)])?;
    }
    for (field, file) in [("pressure", HYBRID_VTI), ("dns pressure", DNS_PRESSURE_VTI)] {
        for source in job.files(field) {
            grid.write(source, &job.out.join(file), "pressure", identity::<[f32; 1]>)?;
        }
    }
    for source in job.files("dns velocity") {
        let speed = |u: [f32; 3]| grid.axis.swap(u).map(|u| u * grid.voxel.metres() as f32);
        grid.write(source, &job.out.join(DNS_VELOCITY_VTI), "velocity", speed)?;
    }
    Ok(())
}

/// The pores come first among the points, then one for each throat's end at the inlet or outlet.
fn lines(volume: &Volume, network: &Network, pressures: &[f64], flows: Vec<f64>) -> Lines {
    let (d, origin) = (volume.voxel.metres(), volume.region.map_or([0; 3], |region| region.origin));
    let mut lines = Lines { flow_rates: flows, ..Lines::default() };
    let point = |lines: &mut Lines, at: [f64; 3], pressure, radius: f64, boundary| {
        let at = volume.axis.swap(at);
        lines.points.push([0, 1, 2].map(|a| (origin[a] as f64 + at[a]) * d));
        lines.pressures.push(pressure);
        lines.pore_radii.push(radius * d);
        lines.boundaries.push(boundary);
        lines.points.len() as i64 - 1
    };
    for (pore, &pressure) in network.pores.iter().zip(pressures) {
        point(&mut lines, pore.centre, pressure, pore.radius, 0);
    }
    for throat in &network.throats {
        let ends = [0, 1].map(|i| match throat.ends[i] {
            End::Pore(pore) => i64::from(pore),
            end => {
                let (at, boundary) =
                    (solved::position(network, throat, i), 1 + u8::from(end == End::Outlet));
                point(&mut lines, at, solved::pressure(end, pressures), 0.0, boundary)
            }
        });
        lines.ends.push(ends);
        lines.throat_radii.push(throat.radius * d);
    }
    lines
}
